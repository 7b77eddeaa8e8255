"""Small vector operations on arrays of points and triangles."""

from collections.abc import Iterable
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Floats = NDArray[np.float64]
type Indices = NDArray[np.int64]
type Mask = NDArray[np.bool_]

TINY = np.finfo(float).tiny


def as_numbers(value: object) -> Floats:
    """Empty if it is not an array of numbers."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def rows(table: NDArray[Any], numbers: ArrayLike) -> NDArray[Any]:
    """`table[numbers]`, several times as fast where the rows are short."""
    return table.take(np.asarray(numbers), axis=0)


def across(operation: np.ufunc, table: NDArray[Any]) -> NDArray[Any]:
    """`operation.reduce(table, axis=1)`, several times as fast where that axis is short."""
    return reduce(operation, table.swapaxes(0, 1))


def area_vectors(corners: Floats) -> Floats:
    """Area times normal, for triangles given as (..., 3, 3) corner positions."""
    # In this order NumPy's inner loop runs over the triangles, not over three axes.
    first = corners[..., 0, :]
    return cross(*(np.subtract(corners[..., i, :], first, order="F") for i in (1, 2))) / 2


def cross(a: Floats, b: Floats) -> Floats:
    """NumPy's, without its copies and checks, which take most of its time."""
    out = np.empty(np.broadcast(a, b).shape)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        out[..., i] = a[..., j] * b[..., k] - a[..., k] * b[..., j]
    return out


def side_lengths(corners: Floats) -> Floats:
    """Side i runs from corner i to the next."""
    return norms(corners.take([1, 2, 0], axis=-2) - corners)


def smallest_sines(corners: Floats) -> Floats:
    """The sine of each triangle's smallest angle."""
    a, b, c = np.moveaxis(side_lengths(corners), -1, 0)
    return 2 * norms(area_vectors(corners)) / _nonzero(np.maximum(np.maximum(a * b, b * c), c * a))


def norms(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / _nonzero(norms(vectors))[..., None]


def sum_by(groups: Indices, vectors: Floats, count: int) -> Floats:
    return np.stack([np.bincount(groups, column, count) for column in vectors.T], axis=1)


def vertex_normals(points: Floats, triangles: Indices) -> Floats:
    """Weighted by area."""
    vectors = np.repeat(area_vectors(rows(points, triangles)).T, 3, axis=1).T
    return unit(sum_by(triangles.ravel(), vectors, len(points)))


def facing_outward(points: Floats, triangles: Indices) -> Indices:
    """The triangles of a hull around the origin, each turned to face away from it."""
    return np.where(np.linalg.det(points[triangles])[:, None] > 0, triangles, triangles[:, ::-1])


def diameter(points: Floats) -> float:
    """The diagonal of the bounding box."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


@cache
def spiral(count: int) -> Floats:
    """Evenly spread directions (the Fibonacci lattice), from the north pole to the south."""
    i = np.arange(count) + 0.5
    z, angle = 1 - 2 * i / count, np.pi * (3 - np.sqrt(5)) * i
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def point_text(point: Iterable[float]) -> str:
    return "({:.4g}, {:.4g}, {:.4g})".format(*point)


def _nonzero(values: Floats) -> Floats:
    return np.maximum(values, TINY)
