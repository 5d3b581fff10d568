"""The log density, its gradient and the pointwise terms of every factory stay what release faca550 computed.

Run as a script with that release first on the path, this file adds the values of any new case. It replaces none.
"""

import json
import zlib
from math import prod
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

import evmodels as ev
from evmodels.inference.compiling import compiled_density

from catalogue import FACTORIES, GAUGES, LARGEST, MAXIMA, RATE, SERIES, YEARS
from support import quietly

PINNED = Path(__file__).parent.parent / "fixtures" / "densities.json"
N_POINTS = 2
TOLERANCE = 1e-10
# These hold a Hessian from differences of a gradient, whose last digits depend on the processor.
FROM_DIFFERENCES = {"gp_run": 1e-7, "idf": 1e-7, "idf_fixed": 1e-7}
# The release itself differs by this much between the two stacks.
BETWEEN_STACKS = {"gev_own": 1e-9, "spatial_storms": 1e-9}

TIME = {"t": np.arange(len(SERIES))}
CAPPED_MAXIMA = ev.censor(np.clip(MAXIMA, 2.7, 4), below=MAXIMA < 2.7, above=MAXIMA > 4)
CAPPED_SERIES = ev.censor(SERIES.clip(upper=3), above=SERIES > 3)
HISTORIC = ev.Historic(4.5, 60, [4.8, 5.5], 1)
RAIN = SERIES.where(SERIES.index % 5 > 0, 0)
LOW_FLOWS = np.r_[np.exp(-MAXIMA), 0, 0]
DURATIONS = ev.simulate.duration_maxima(20, ["10min", "1h", "6h"], mu=3, sigma=0.5, random_seed=0)
CASES = FACTORIES | {
    "gev_minima": lambda: ev.gev_model(-MAXIMA, minima=True, prior="weakly_informative"),
    "gev_gumbel": lambda: ev.gev_model(MAXIMA, xi=0, prior="flat"),
    "gev_fixed_scale": lambda: ev.gev_model(-MAXIMA, minima=True, sigma=0.5, prior="jeffreys"),
    "gev_shape_alone": lambda: ev.gev_model(MAXIMA, mu=3, sigma=0.5, prior="martins_stedinger"),
    "gev_formulas": lambda: ev.gev_model(MAXIMA, data=YEARS, mu="year", sigma="year", xi="year"),
    "gev_censored": lambda: ev.gev_model(CAPPED_MAXIMA, prior="normal"),
    "gev_censored_trend": lambda: ev.gev_model(CAPPED_MAXIMA, data=YEARS, mu="year"),
    "gev_rounded": lambda: ev.gev_model(ev.censor(MAXIMA.round(1), resolution=0.1)),
    "gev_historic": lambda: ev.gev_model(MAXIMA, historic=HISTORIC),
    "gev_low_flows": lambda: ev.gev_model(LOW_FLOWS, minima=True, positive=True),
    "gev_empirical": lambda: ev.gev_model(MAXIMA, prior="empirical_bayes"),
    "gev_own": lambda: ev.gev_model(MAXIMA, prior={"xi": pm.Normal.dist(0.0, 0.25)}),
    "gev_elicited": lambda: ev.gev_model(MAXIMA, prior=ev.priors.Crowder((2.5, 3.5, 4.5), (3, 4, 2, 1))),
    "r_largest_trend": lambda: ev.r_largest_model(-LARGEST, data={"t": np.arange(20)}, mu="t", minima=True),
    "gp_minima": lambda: ev.gp_model(-SERIES, -2, minima=True, xi=-0.1, **RATE),
    "gp_low_flows": lambda: ev.gp_model(SERIES, 0.8, minima=True, positive=True, **RATE),
    "gp_formulas": lambda: ev.gp_model(SERIES, 2, data=TIME, sigma="t", p_exceed="t", **RATE),
    "gp_capped": lambda: ev.gp_model(CAPPED_SERIES, 2, **RATE),
    "gp_historic": lambda: ev.gp_model(SERIES, 2, historic=HISTORIC, **RATE),
    "gp_rounded": lambda: ev.gp_model(SERIES.round(1), 1.5, resolution=0.1, **RATE),
    "point_process_trend": lambda: ev.point_process_model(SERIES, 2, data=TIME, mu="t", **RATE),
    "censored_pot_minima": lambda: ev.censored_pot_model(-SERIES, k=40, minima=True, prior="mdi"),
    "extended_gp_rounded": lambda: ev.extended_gp_model(RAIN.round(1), **RATE),
    "extended_gp_censored": lambda: ev.extended_gp_model(RAIN, censor_below=0.8, xi=0.1, prior="empirical_bayes"),
    "idf_fixed": lambda: ev.idf_model(DURATIONS, xi=0.1, offset=0, prior="empirical_bayes", reference="6h"),
    "regional_minima": lambda: ev.regional_gev_model(-GAUGES, dim="year", minima=True, shared_storms=False),
    "regional_storms": lambda: ev.regional_gev_model(GAUGES + GAUGES.isel(site=0, drop=True), dim="year"),
    "spatial_storms": lambda: ev.spatial_gev_model(GAUGES + GAUGES.isel(site=0, drop=True), dim="year", n_basis=10),
}


def evaluated(name):
    """The numbers at a few of the sampler's points, by the name of each variable and not by its place."""
    model = quietly(CASES[name])
    density, start = compiled_density(model)
    binding = density.bind(model, start)
    sizes = {rv.name: prod(rv.type.shape) for rv in model.free_RVs}
    found = {}
    for place in range(N_POINTS):
        generators = {key: np.random.default_rng([zlib.crc32(key.encode()), place]) for key in sizes}
        at_point = binding.evaluate(np.concatenate([generators[key].uniform(-1, 1, n) for key, n in sizes.items()]))
        slopes = np.split(at_point.gradient, np.cumsum(list(sizes.values()))[:-1])
        terms = model.evmodels_blueprint.pointwise({key: np.asarray(x)[None] for key, x in at_point.kept.items()})[0]
        found[f"log density {place}"] = [at_point.logp]
        found[f"terms {place}"] = [len(terms), terms.sum(), terms @ np.linspace(0, 1, len(terms))]
        found |= {f"gradient {place} in {key}": slope.tolist() for key, slope in zip(sizes, slopes, strict=True)}
    return found


@pytest.mark.parametrize("name", CASES)
def test_the_density_is_that_of_the_release(name):
    pinned, found = json.loads(PINNED.read_text())[name], evaluated(name)
    assert set(found) == set(pinned)
    tolerance = (FROM_DIFFERENCES | BETWEEN_STACKS).get(name, TOLERANCE)
    for key, values in pinned.items():
        assert np.isfinite(values).all()
        np.testing.assert_allclose(found[key], values, rtol=tolerance, atol=tolerance, err_msg=key)


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    pinned |= {name: evaluated(name) for name in CASES if name not in pinned}
    PINNED.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(x)}' for name, x in pinned.items()) + "\n}\n")
