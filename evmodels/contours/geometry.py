"""Half-planes, and the convex polygon in which they intersect.

A half-plane is ``normal . x <= distance``. Angles are measured where each variable is divided by its scale, so that
they do not depend on the units.
"""

import numpy as np

_DIGITS = 15  # rounding to these makes the cosine of a right angle zero
_TOLERANCE = 1e-9  # as a share of the polygon's size


def unit_normals(angles: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """For angles in degrees, the normals in the data's own units, of shape (angle, 2)."""
    radians = np.radians(angles)
    normals = np.column_stack([np.cos(radians), np.sin(radians)]).round(_DIGITS) / scale
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def faces_zero(normals: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """Whether no projection on each normal can be above zero, since the `positive` variables cannot be below it."""
    return ((normals == 0) | ((normals < 0) & positive)).all(axis=-1)


def intersection(normals: np.ndarray, distances: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """The vertices, anticlockwise, of the region within every half-plane and not below zero where `positive`.

    The normals go once round the circle, in order. There are no vertices if the region is empty.
    """
    # The region lies within the hull of the points where neighbouring lines cross.
    neighbours = np.stack([normals, np.roll(normals, -1, axis=0)], axis=1)
    levels = np.stack([distances, np.roll(distances, -1)], axis=1)
    crossings = np.linalg.solve(neighbours, levels[..., None])[..., 0]
    size = np.ptp(crossings, axis=0)
    left, bottom = np.where(positive, 0.0, crossings.min(axis=0) - size)
    right, top = crossings.max(axis=0) + size
    vertices = np.array([[right, bottom], [right, top], [left, top], [left, bottom]])
    for normal, distance in zip(normals, distances, strict=True):
        vertices = _clipped(vertices, normal, distance)
    steps = np.abs(vertices - np.roll(vertices, 1, axis=0))
    vertices = vertices[(steps > _TOLERANCE * size).any(axis=1)]
    return np.where(positive, np.maximum(vertices, 0.0), vertices)


def _clipped(vertices: np.ndarray, normal: np.ndarray, distance: float) -> np.ndarray:
    """The part of a convex polygon that lies within one half-plane."""
    excess = vertices @ normal - distance
    kept = []
    for start in range(len(vertices)):
        end = (start + 1) % len(vertices)
        if excess[start] <= 0:
            kept.append(vertices[start])
        if np.sign(excess[start]) * np.sign(excess[end]) < 0:
            share = excess[start] / (excess[start] - excess[end])
            kept.append(vertices[start] + share * (vertices[end] - vertices[start]))
    return np.reshape(kept, (-1, 2))


def farthest_point(vertices: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The point of a polygon that lies farthest along a normal: a vertex, or the middle of an edge."""
    reach = vertices @ normal
    farthest = vertices[reach >= reach.max() - _TOLERANCE * np.ptp(reach)]
    return (farthest.min(axis=0) + farthest.max(axis=0)) / 2


def touches(vertices: np.ndarray, normal: np.ndarray, distance: float) -> bool:
    """Whether a polygon reaches the line of a half-plane, which its neighbours may have cut off."""
    reach = vertices @ normal
    return bool(reach.max() >= distance - _TOLERANCE * np.ptp(reach))
