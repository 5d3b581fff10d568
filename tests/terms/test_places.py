"""The projection and the basis of a field."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy.spatial.distance import cdist, pdist

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.terms.field_basis import FieldBasis, matern_amplitude
from evmodels.terms.projection import EARTH_RADIUS, Projection

POSITIONS = np.r_[[[-1, -0.6], [1, 0.6]], np.random.default_rng(0).uniform(-0.6, 0.6, (10, 2))]


def test_the_basis_and_the_spectrum_are_those_of_pymc():
    basis = FieldBasis.around(POSITIONS, 30)
    orders = np.array(basis.orders)
    counts = orders.max(axis=0)
    process = pm.gp.HSGP(counts.tolist(), basis.half_sides, cov_func=pm.gp.cov.Matern32(2, ls=0.4))
    columns, amplitude = pytensor.function([], process.prior_linearized(POSITIONS), mode=INTERPRETED)()
    kept = (orders[:, 1] - 1) * counts[0] + orders[:, 0] - 1
    np.testing.assert_allclose(basis.columns(POSITIONS), columns[:, kept], atol=1e-12)
    np.testing.assert_allclose(matern_amplitude(np, basis.squared_frequencies, 0.4), amplitude[kept], rtol=1e-6)


def test_the_basis_gives_the_matern_covariance():
    basis = FieldBasis.around(POSITIONS, 100)
    root = basis.columns(POSITIONS) * matern_amplitude(np, basis.squared_frequencies, 0.5)
    r = np.sqrt(3) * cdist(POSITIONS, POSITIONS) / 0.5
    # The frequencies left out hold 2% of the variance, and at a corner each of two edges takes 3%.
    np.testing.assert_allclose(root @ root.T, (1 + r) * np.exp(-r), atol=0.09)


@pytest.mark.parametrize("centre", [(8, 47), (180, -17), (0, 65), (359, 86)])
def test_degrees_keep_their_great_circle_distances(centre):
    points = centre + 3 * POSITIONS
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    projection = Projection.around(("lon", "lat"), points, degrees=True)
    lon, lat = np.radians(points.T)
    chords = pdist(np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))
    found = pdist(projection.positions(points)) * projection.half_length
    np.testing.assert_allclose(found, 2 * EARTH_RADIUS * np.arcsin(chords / 2), rtol=1e-3)
    eastward = np.column_stack([points[:, 0] % 360, points[:, 1]])
    np.testing.assert_allclose(projection.positions(eastward), projection.positions(points), atol=1e-10)


def test_a_line_of_sites_lies_along_the_first_axis():
    points = np.arange(9.0)[:, None] * [300, 300] + 5e6
    positions = Projection.around(("x", "y"), points, degrees=False).positions(points)
    np.testing.assert_allclose(np.abs(positions[[0, -1]]), [[1, 0], [1, 0]], atol=1e-9)


def test_a_network_round_the_world_is_doubted():
    with pytest.warns(ev.FitWarning, match="no flat map"):
        Projection.around(("lon", "lat"), 70 * POSITIONS, degrees=True)
