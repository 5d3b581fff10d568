import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev
from evmodels.errors import InputError

LON, LAT = (values.ravel() for values in np.meshgrid([350.0, 351, 352, 353], [52.0, 51, 50]))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draws_at(lon, lat):
    """The median is lon + 10 lat + period, and the 95% interval is 1.9 wide."""
    coords = {"return_period": [10, 100], "lon": ("row", lon), "lat": ("row", lat), "row": np.arange(len(lon))}
    values = np.linspace(-1, 1, 201)[:, None, None] + np.array([[10], [100]]) + lon + 10 * lat
    return xr.DataArray(values[None], coords, ("chain", "draw", "return_period", "row"), attrs={"units": "mm"})


def test_places_become_a_masked_grid_that_goes_to_netcdf(tmp_path):
    order = np.random.default_rng(1).permutation(12)[1:]
    ev.gridded_levels(draws_at(LON[order], LAT[order])).to_netcdf(tmp_path / "map.nc")
    level = xr.load_dataset(tmp_path / "map.nc")["return_level"]
    assert level.dims == ("return_period", "lat", "lon") and level.attrs["units"] == "mm"
    assert level.count() == 22
    assert abs(level - level.lon - 10 * level.lat - level.return_period).max() < 1e-9


@pytest.mark.parametrize("form", [lambda draws: draws, ev.credible_interval, ev.gridded_levels])
def test_each_form_gives_the_same_map(form):
    levels = form(draws_at(LON, LAT))
    ax = ev.plots.level_map(levels, 100, gauges=pd.DataFrame({"lon": [-9.0], "lat": [51.0]}))
    cells, gauges = ax.collections
    np.testing.assert_allclose(cells.get_array(), 100 + np.arange(350, 354) + 10 * np.arange(50, 53)[:, None])
    assert gauges.get_offsets().tolist() == [[351, 51]]
    assert cells.colorbar.ax.get_ylabel() == "100-year level (mm)"
    np.testing.assert_allclose(ev.plots.level_map(levels, 10, quantity="width").collections[0].get_array(), 1.9)


def test_scattered_places_are_dots():
    lon, lat = np.random.default_rng(1).uniform(size=(2, 9))
    draws = draws_at(lon, lat)
    dots, gauges = ev.plots.level_map(draws, 10, gauges=draws).collections
    np.testing.assert_allclose(dots.get_array(), 10 + lon + 10 * lat)
    np.testing.assert_allclose(gauges.get_offsets(), dots.get_offsets())
    with pytest.raises(InputError, match="scattered"):
        ev.gridded_levels(draws)


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda draws: draws, {"period": None}, "period="),
        (lambda draws: draws.rename(lon="a"), {}, "coordinates="),
        (lambda draws: draws.expand_dims(member=2), {}, "member"),
        (lambda draws: draws.isel(row=[0, 0, 1]), {}, "repeat"),
        (lambda draws: draws, {"gauges": {"x": [1], "y": [2]}}, "lon and lat"),
        (ev.credible_interval, {"prob": 0.5}, "Drop prob"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(InputError, match=message):
        ev.plots.level_map(change(draws_at(LON, LAT)), **{"period": 10, **options})
