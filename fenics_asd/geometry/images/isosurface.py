"""A smooth surface around voxels."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices

_BLUR = 1.0
"""In voxels: the least that leaves no staircase."""


def voxel_area(shares: np.ndarray, voxel: Floats, walls: Sequence[int]) -> float:
    """Two thirds of the voxels' faces, which is right for a surface that faces every way."""
    padded = np.pad(shares.astype(np.float32), 1 - _at_walls(walls))
    faces = [float(abs(np.diff(padded, axis=2 - axis)).sum(dtype=float)) for axis in range(3)]
    return 2 / 3 * float(voxel.prod() * (faces / voxel).sum())


def smoothed(shares: np.ndarray, voxel: Floats, spacing: float) -> np.ndarray:
    """Positive in the material, of which each voxel holds a share.

    Its zero keeps the volume, and it is smooth enough to be contoured on a grid of this `spacing`.
    """
    blur = min(_BLUR, shares.sum(dtype=float) ** (1 / 3) / 5)  # a few voxels would be blurred away
    widths = np.maximum(blur, 0.7 * spacing / voxel[::-1])

    def blurred(field: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(field, widths, output=np.float32, mode="reflect")

    stage("smoothing the image")
    # Blurring alone would shrink what is curved. Adding back what a second blur takes does not.
    field = blurred(shares)
    field += field - blurred(field)
    level = float(np.quantile(field[:: 1 + field.size // 20_000_000], 1 - shares.mean(dtype=float)))
    top = min(float(field.max()), 1.0)
    field -= np.clip(level, 0.4 * top, 0.9 * top)
    return field


def isosurface(
    field: np.ndarray, voxel: Floats, spacing: float, walls: Sequence[int]
) -> tuple[Floats, Indices]:
    """Where the field is zero, on a grid of about this `spacing`, closed flat at the box.

    It passes straight through the `walls`, and is closed a cell beyond them.
    """
    from skimage.measure import marching_cubes

    box = np.array(field.shape) * voxel[::-1]
    counts = np.maximum(np.rint(box / spacing), 2)
    for axis, count in enumerate(counts):
        field = _resampled(field, axis, int(count))
    if field.max() <= 0:
        return np.empty((0, 3)), np.empty((0, 3), dtype=np.int64)
    # No vertex comes very near a node, where its triangles would have no area.
    least = 2e-3 * min(spacing / voxel.max(), 1)
    field = np.where(field > 0, np.maximum(field, least), np.minimum(field, -least))
    layers = 1 + _at_walls(walls)
    field = np.pad(field, layers, "edge")
    for axis in range(3):  # opposite values meet zero halfway, which is on the box
        ends = np.moveaxis(field, axis, 0)
        ends[[0, -1]] = -abs(ends[[0, -1]])
    stage("contouring the image")
    points, triangles, *_ = marching_cubes(field, 0.0)
    return ((points + 0.5 - layers[:, 0]) * box / counts)[:, ::-1], triangles.astype(np.int64)


def _at_walls(walls: Sequence[int]) -> Indices:
    """1 or 0 for both ends of the image's axes z, y and x."""
    return np.isin(range(6), walls).astype(np.int64).reshape(3, 2)[::-1]


def _resampled(field: np.ndarray, axis: int, count: int) -> np.ndarray:
    """At the centres of `count` cells along an axis, by Catmull and Rom's cubic."""
    size = field.shape[axis]
    places = (np.arange(count) + 0.5) * size / count - 0.5
    below, result = np.floor(places).astype(int), np.float32(0)
    for offset in (-1, 0, 1, 2):
        x = abs(places - below - offset)
        weights = np.where(x < 1, (1.5 * x - 2.5) * x**2 + 1, ((2.5 - 0.5 * x) * x - 4) * x + 2)
        weights = weights.astype(np.float32).reshape([-1 if a == axis else 1 for a in range(3)])
        result = result + weights * field.take(np.clip(below + offset, 0, size - 1), axis)
    return np.asarray(result)
