"""The prior that `analyze` chooses, and what it says of the choice."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app

from support import gp_series, grid_posterior, midpoints, quietly, sea_level


def analyze(y, **options):
    return quietly(ev.analyze, y, random_seed=1, progressbar=False, **options)


def chance_below(level, maxima):
    """That the 100-year level is below this one, by integration on a grid."""

    def log_density(mu, log_sigma, xi):
        log_likelihood = stats.genextreme.logpdf(maxima, -xi, mu, np.exp(log_sigma)).sum(axis=-1)
        return log_likelihood + stats.t.logpdf(xi[..., 0], 2, scale=0.2)

    mesh, mass = grid_posterior(
        log_density, mu=midpoints(3.4, 4.4, 50), log_sigma=midpoints(-3.2, 0, 30), xi=midpoints(-1, 0.9, 38)
    )
    return mass[stats.genextreme.ppf(0.99, -mesh["xi"], mesh["mu"], np.exp(mesh["log_sigma"])) < level].sum()


def test_twelve_years_of_sea_levels_give_a_usable_upper_limit():
    twelve = sea_level().iloc[48:60]
    automatic, earlier = analyze(twelve, obs_per_year=1), analyze(twelve, obs_per_year=1, prior="mdi")
    level = automatic.return_levels.loc[100]
    assert level["lower"] < 4.69 < level["upper"]  # Coles (2001) finds 4.69 from all 65 years
    assert chance_below(level["upper"], twelve.to_numpy()) == pytest.approx(0.975, abs=4 * np.sqrt(0.025 / 1000))
    assert level["upper"] < earlier.return_levels.loc[100, "upper"] / 2
    assert earlier.return_levels.loc[100, "upper"] > 15
    assert dict(earlier.choices)["prior"].startswith("The prior is MDI(")

    own, under_mdi = re.findall(r"([\d.]+) \([\d.]+ to ([\d.]+)\)", dict(automatic.choices)["prior"])
    assert float(own[0]) == pytest.approx(level["median"], abs=0.05)
    assert float(under_mdi[1]) > 15


def test_a_tail_too_heavy_for_the_usual_prior_gets_mdi():
    analysis = analyze(stats.genextreme(-1.3).ppf((np.random.default_rng(0).permutation(80) + 0.5) / 80), years=80)
    assert analysis.prior == "mdi"
    assert "pressed against" in dict(analysis.choices)["prior"]
    assert float(analysis.idata["posterior"]["xi"].median()) == pytest.approx(1.3, abs=0.15)
    assert not any("piled" in warning for warning in analysis.warnings)


def test_an_average_over_thresholds_is_compared_at_its_leading_threshold():
    analysis = analyze(gp_series(200, 0.1), years=40, draws=250)
    assert analysis.fit_record.prior.startswith("WeaklyInformative")
    assert f"most weight, {analysis.threshold_weights['weight'].idxmax():.4g}," in dict(analysis.choices)["prior"]


@pytest.mark.parametrize(("words", "prior"), [([], "WeaklyInformative"), (["--prior", "mdi"], "MDI")])
def test_the_command_has_the_same_default(tmp_path, words, prior):
    ev.datasets.portpirie().to_csv(tmp_path / "sea.csv", index=False)
    result = CliRunner().invoke(app, ["analyze", str(tmp_path / "sea.csv"), "--json", "--seed", "1", *words])
    assert json.loads(result.stdout)["prior"].startswith(prior)
