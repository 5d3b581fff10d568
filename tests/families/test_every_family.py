"""What any family must satisfy. A new one is tested here as soon as it is exported."""

import numpy as np
import pytest
from scipy import integrate

from evmodels import families

FAMILIES = [family for family in vars(families).values() if isinstance(family, families.Family)]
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
    assert family.at_log_mass(np, np.log([1.5]), *shapes) < 0
    assert family.log_mass(np, np.array([-0.5]), *shapes) >= 0


def test_the_initial_values_are_near_the_truth(case):
    family, shapes = case
    sample = 2.0 * family.at_log_mass(np, np.log(np.linspace(0.001, 0.999, 999)), *shapes)
    initial = family.initial_values(sample)
    assert set(initial) == {parameter.name for parameter in family.parameters}
    assert 0.2 < initial["sigma"] < 20


def test_the_mass_ends_with_the_support(case):
    family, shapes = case
    _, upper = family.support(np, *shapes)
    assert np.isfinite(family.log_mass(np, np.array([min(upper - 1e-6, 5)]), *shapes))
    assert upper > 1e6 or family.log_mass(np, np.array([upper + 1e-6]), *shapes) == -np.inf
