import numpy as np
import pytest

import evmodels as ev

from support import assert_mean, fit, mean_error, quietly

WINTER = ev.datasets.winter()


def model_of(data, **options):
    return quietly(ev.heffernan_tawn_model, data, **{"given": "x", "quantile": 0.95, "margins": "laplace", **options})


def published_conditions(alpha, beta, x, y, v):
    """Theorem 1 of Keef, Papastathopoulos and Tawn (2013), case by case, for arrays of draws."""
    z, holds = (y - alpha[:, None] * x) / x ** beta[:, None], True
    for pick in (np.min, np.max):
        for a, q, limit in ((alpha, pick(z, axis=1), pick(y - x)), (-alpha, -pick(z, axis=1), -pick(y + x))):
            turn = 1 - beta * q * v ** (beta - 1)
            with np.errstate(all="ignore"):
                dip = (1 - 1 / beta) * (beta * q) ** (1 / (1 - beta)) * (1 - a) ** (-beta / (1 - beta)) + limit
            holds &= (a <= np.minimum(np.minimum(1, turn), 1 - v ** (beta - 1) * q + limit / v)) | (
                (turn < a) & (a <= 1) & (dip > 0)
            )
    return holds


@pytest.mark.parametrize(("case", "seed"), [("1", 1), ("2", 1), ("1", 5)])
def test_the_constraints_agree_with_the_published_conditions(case, seed):
    data = ev.simulate.willems_case(case, 30_000 if seed == 1 else 2000, random_seed=seed)
    x, y = data[data["x"] > data["x"].quantile(0.95)].to_numpy().T
    fits = [
        fit(model_of(data, constrained=on), draws=1000 if on else 4000, log_likelihood=False) for on in (True, False)
    ]
    inside = [
        published_conditions(*(f.posterior[name].values.ravel() for name in ("alpha", "beta")), x, y, x.max() + 1)
        for f in fits
    ]
    assert inside[0].all()
    for diagnosis in map(ev.diagnose, fits):
        assert diagnosis.r_hat <= 1.01
        assert diagnosis.ess >= 400
        assert diagnosis.divergences < 0.0025 * diagnosis.draws
    for name in ("alpha", "beta", "mu", "psi"):
        free, kept = fits[1].posterior[name].values[..., 0], inside[1].reshape(4, -1)
        filtered = free[kept].mean()
        assert_mean(fits[0].posterior[name][..., 0], filtered, mean_error(kept * (free - filtered)) / kept.mean())


def test_binding_constraints_are_noticed_and_formulas_refuse_them():
    with pytest.warns(ev.FitWarning, match="bind for 'NO2'"):
        ev.heffernan_tawn_model(WINTER, given="NO", variables=["NO2"], quantile=0.7)
    with pytest.raises(ev.InputError, match="cannot hold with formulas"):
        model_of(
            ev.simulate.willems_case("1.1", 2000, random_seed=1), variables=["y"], alpha="direction", constrained=True
        )
