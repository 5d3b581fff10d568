"""What any family must satisfy. A new one is tested here as soon as it is listed."""

import numpy as np
import pytest
from scipy import integrate

from evmodels import families
from evmodels.families.lookup import BUILT_IN
from evmodels.likelihoods.positive import positive_values
from evmodels.models.maxima import maxima_model
from evmodels.models.parts.positive import positive_model

from support import Z, fit, quietly

FAMILIES = BUILT_IN.values()
# Values of a shape, by its link.
TRIED = {"identity": (-0.3, 0.0, 0.4), "log": (0.6, 1.0, 2.5), "logit": (0.2, 0.5, 0.8)}


@pytest.fixture(params=[(family, i) for family in FAMILIES for i in range(3)], ids=lambda p: f"{p[0].name}-{p[1]}")
def case(request):
    family, place = request.param
    return family, [np.float64(TRIED[shape.link][place]) for shape in family.shapes]


def test_a_family_is_found_by_its_name(case):
    assert families.family_named(case[0].name) == case[0]


def test_at_log_mass_inverts_log_mass(case):
    family, shapes = case
    log_mass = np.log([0.9, 0.3, 1e-3, 1e-9])
    w = family.at_log_mass(np, log_mass, *shapes)
    np.testing.assert_allclose(family.log_mass(np, w, *shapes), log_mass, rtol=1e-6)


def test_the_density_integrates_to_the_mass(case):
    family, shapes = case
    sigma, masses = 2.0, np.array([0.8, 0.01])
    low, high = sigma * family.at_log_mass(np, np.log(masses), *shapes)
    between = integrate.quad(lambda y: np.exp(family.log_density(np, np.float64(y), sigma, *shapes)), low, high)[0]
    survival = -np.expm1(-masses) if family.of_maxima else masses
    assert between == pytest.approx(survival[0] - survival[1], rel=1e-6)


def test_more_mass_than_there_is_lies_below_the_threshold(case):
    family, shapes = case
    assert not family.is_positive or family.of_maxima or family.at_log_mass(np, np.log([1.5]), *shapes) < 0
    assert family.has_location or family.log_mass(np, np.array([-0.5]), *shapes) >= 0


def test_the_initial_values_are_near_the_truth(case):
    family, shapes = case
    sample = families.Distribution(family, 0.0, 2.0, tuple(shapes)).quantile(np, np.linspace(0.001, 0.999, 999))
    initial = family.initial_values(sample)
    assert set(initial) == {parameter.name for parameter in family.parameters}
    assert 0.2 < initial["sigma"] < 20


def test_the_mass_ends_with_the_support(case):
    family, shapes = case
    _, upper = family.support(np, *shapes)
    assert np.isfinite(family.log_mass(np, np.array([min(upper - 1e-6, 5)]), *shapes))
    assert upper > 1e6 or family.log_mass(np, np.array([upper + 1e-6]), *shapes) == -np.inf


def test_a_fit_finds_the_parameters_of_its_own_draws(case):
    family, shapes = case
    y = families.Distribution(family, 0.0, 2.0, tuple(shapes)).quantile(np, np.random.default_rng(0).uniform(size=400))
    if family.of_maxima:
        model = maxima_model(family.log_base**y if family.log_base else y, family=family, blocks_per_year=1)
    else:
        model = positive_model(family, quietly(positive_values, y), {}, "mdi")
    posterior = fit(model, draws=200, checks=False).posterior
    for parameter, truth in zip(family.parameters[::-1], [*shapes[::-1], 2.0, 0.0], strict=False):
        draws = posterior[parameter.name]
        assert abs(draws.mean() - truth) < Z * draws.std()
