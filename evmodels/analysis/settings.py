"""The options of `analyze` that shape its fits."""

from dataclasses import dataclass
from typing import TypedDict

import pymc as pm

from evmodels._compat import Result
from evmodels.analysis.plan import Blocks
from evmodels.inference.sampling import sample
from evmodels.records.clusters import Run
from evmodels.report.findings import PriorArgument


class Sampling(TypedDict):
    """The options that go to `sample` as they are."""

    draws: int
    tune: int | None
    target_accept: float | None


@dataclass(frozen=True)
class Settings:
    """See `analyze` for the fields. `sign` is -1 for minima."""

    model: str
    sign: float
    threshold: float | None
    run: Run | None
    resolution: float | str | None
    obs_per_year: float | None
    years: float | None
    blocks: Blocks
    prior: PriorArgument
    sampling: Sampling
    seed: int
    progressbar: bool

    @property
    def minima(self) -> bool:
        """Whether the low extremes are wanted."""
        return self.sign < 0

    def sample(self, model: pm.Model, seed: int) -> Result:
        """One model's posterior, which is too quick to need a progress bar."""
        return sample(model, random_seed=seed, progressbar=False, **self.sampling)
