"""The report's fits under the named priors share one compiled density, and keep each prior's own posterior."""

from collections import OrderedDict

import numpy as np
import pytest

import evmodels as ev
from evmodels.inference import compiling
from evmodels.inference.reference import QuickReference
from evmodels.inference.structure import ModelGraph, structure
from evmodels.priors.interchangeable import Interchangeable
from evmodels.priors.own import NAMED
from evmodels.report import cross_checks

from support import gev_sample, gp_series, quietly

PRIORS = [NAMED[name]() for name in cross_checks._PRIORS]
YEARS = {"year": np.arange(40.0)}
MODELS = {
    "gev": lambda prior: ev.gev_model(gev_sample(40, 0.1, mu=5, sigma=2), prior=prior),
    "minima": lambda prior: ev.gev_model(-gev_sample(40, 0.1, mu=5, sigma=2), minima=True, prior=prior),
    "trend": lambda prior: ev.gev_model(gev_sample(40, 0.1, mu=5, sigma=2), data=YEARS, mu="year", prior=prior),
    "gp": lambda prior: ev.gp_model(gp_series(40, 0.1), 0, obs_per_year=10, prior=prior),
}


def log_densities(model):
    """At the same few points of the sampler's coordinates, some of them far out."""
    shapes = [rv.type.shape for rv in model.free_RVs]
    points = np.random.default_rng(0).normal(0, 3, (8, sum(int(np.prod(shape)) for shape in shapes)))
    reference = QuickReference(ModelGraph(model), shapes)
    return np.array([reference(point).logp for point in points])


@pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
def test_one_structure_gives_each_priors_own_density_up_to_a_constant(build):
    structures = set()
    for prior in PRIORS:
        shared = build(Interchangeable(prior))
        structures.add(structure(ModelGraph(shared)))
        assert np.ptp(log_densities(shared) - log_densities(build(prior))) < 1e-7, prior
    assert len(structures) == 1


def test_the_table_takes_one_compilation_and_reuses_the_main_fit(monkeypatch):
    analysis = quietly(ev.analyze, gev_sample(40, 0.1), obs_per_year=1, prior="flat", random_seed=1)
    fits = []

    def sample(model, **options):
        fits.append(ev.sample(model, **options))
        return fits[-1]

    compiled = OrderedDict()
    monkeypatch.setattr(compiling, "_compiled", compiled)
    monkeypatch.setattr(cross_checks, "sample", sample)
    table = cross_checks.prior_sensitivity(analysis)
    assert (len(compiled), len(fits)) == (1, 5)
    assert table.loc["flat", "median"] == pytest.approx(analysis.return_levels.loc[100, "median"])
    assert table["median"].nunique() == 6
