"""A parameter that varies over a map, at any place."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from evmodels.results.parameters import Draws, Regression, Sampled
from evmodels.terms.links import LINKS
from evmodels.terms.places import SAME_PLACE, Gauges

_MANTISSA_BITS = 52


@dataclass(frozen=True)
class Field(Regression):
    """A formula, plus a smooth field, plus a nugget that is independent from place to place.

    The design is a `PlaceDesign`. At a gauge, with its own covariates, the value is the gauge's own, `at_gauges`.
    """

    gauges: Gauges
    at_gauges: Sampled

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where the design's matrix stands for the covariates."""
        matrix = np.asarray(matrix)
        points = matrix[:, -2:]
        positions = self.gauges.projection.positions(points)
        basis = self.gauges.basis
        weights, field_sd, nugget_sd = (
            Sampled(f"{self.stem}_{part}").at_matrix(draws, None) for part in ("field", "field_sd", "nugget_sd")
        )
        own = self.at_gauges.at_matrix(draws, None)[..., 0]

        smooth = self.predictor(draws, matrix) + weights[..., 0] @ basis.columns(positions).T
        # The basis fades to nothing across its margin, and the field's variance must not fade with it.
        independent_sd = np.hypot(nugget_sd, field_sd * basis.share_of_margin(positions))
        values = LINKS[self.link].inverse(np, smooth + independent_sd * _normal_deviates(own[:, 0], points))

        distance, gauge = self.gauges.nearest(positions)
        same_covariates = np.isclose(matrix, self.matrix(self.gauges.table)[gauge])[:, :-2].all(axis=1)
        is_gauge = (distance < SAME_PLACE) & same_covariates
        values[:, is_gauge] = own[:, gauge[is_gauge]]
        return values


def _normal_deviates(draw_keys: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A standard normal deviate for each draw and point, found by hashing the two.

    So a prediction needs no seed, and a place gets the same draws whichever other places or draws are asked for.
    """
    by_draw, first, second = (np.array(x + 0.0, dtype=np.float64).view(np.uint64) for x in (draw_keys, *points.T))
    bits = _mixed(_mixed(by_draw)[:, None] + _mixed(_mixed(first) + second))
    return ndtri(((bits >> np.uint64(64 - _MANTISSA_BITS)) + 0.5) / 2**_MANTISSA_BITS)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """The output function of the SplitMix64 generator."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
