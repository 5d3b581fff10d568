"""The options of `analyze` that shape its fits."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict

from evmodels import arguments
from evmodels.analysis.plan import Blocks
from evmodels.families import GEV, Family
from evmodels.records.clusters import Run

if TYPE_CHECKING:
    import pymc as pm

    from evmodels._compat import Result
    from evmodels.report.findings import PriorArgument

_FEWEST_STEPS = 10  # as in `sample`
_USUAL_DRAWS = 1000


class Sampling(TypedDict):
    """The options that go to `sample` as they are."""

    draws: int
    tune: int | None
    target_accept: float | None


def checked_sampling(draws: int, tune: int | None, target_accept: float | None) -> Sampling:
    """The sampler's options, refused now if `sample` would refuse them later."""
    return Sampling(
        draws=arguments.count("draws", draws, _FEWEST_STEPS),
        tune=None if tune is None else arguments.count("tune", tune, _FEWEST_STEPS),
        target_accept=None if target_accept is None else arguments.probability("target_accept", target_accept),
    )


@dataclass(frozen=True)
class Settings:
    """See `analyze` for the fields. `sign` is -1 for minima."""

    model: str
    sign: float
    threshold: float | None
    threshold_method: str
    kind: str
    run: Run | None
    resolution: float | str | None
    obs_per_year: float | None
    years: float | None
    blocks: Blocks
    prior: "PriorArgument"
    positive: bool | str
    sampling: Sampling
    seed: int
    progressbar: bool
    family: Family = GEV
    exposure: Any = None

    @property
    def minima(self) -> bool:
        """Whether the low extremes are wanted."""
        return self.sign < 0

    @property
    def chooses_prior(self) -> bool:
        """Whether the prior is left to `analyze`."""
        return isinstance(self.prior, str) and self.prior.lower() == "auto"

    @property
    def chooses_sampler(self) -> bool:
        """Whether the sampler's settings are left to `analyze`, with draws enough for a sound fit."""
        is_given = self.sampling["tune"] is not None or self.sampling["target_accept"] is not None
        return not is_given and self.sampling["draws"] >= _USUAL_DRAWS

    def with_smallest_steps(self) -> "Settings":
        """The last resort, for a posterior on which even the most careful run of `sample` stumbled."""
        return replace(self, sampling=Sampling(draws=self.sampling["draws"], tune=2000, target_accept=0.999))

    def sample(self, model: "pm.Model", seed: int) -> "Result":
        """One model's posterior, which is too quick to need a progress bar."""
        from evmodels.inference.sampling import sample

        return sample(model, random_seed=seed, progressbar=False, checks=False, **self.sampling)
