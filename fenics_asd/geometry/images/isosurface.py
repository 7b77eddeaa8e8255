"""A smooth surface around voxels."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices, Mask

_BLUR = 1.0
"""In voxels: the least that leaves no staircase."""
_NOISY = 0.005
"""The share of the surface's voxels that stand alone. A smooth body has a tenth of it."""
_UNSUPPORTED = 0.2
"""A voxel that smoothing leaves further than this on the wrong side is a speck or a hair."""
_SWEEPS, _MARGIN, _GAIN, _BUMP = 12, 0.12, 2.5, 0.8
"""Each sweep pushes voxels towards this margin, by bumps this many voxels wide. The margin is about
what a voxel beside the surface has on average, and it keeps a neck wide enough to mesh."""
_GREY_BLUR = 0.5
"""In voxels: enough to take faint noise."""


def is_noisy(mask: Mask) -> bool:
    padded, alike = np.pad(mask, 1, "edge"), np.zeros(mask.shape, dtype=np.uint8)
    for axis in range(3):
        for first in (0, 2):
            window = [slice(1, -1)] * 3
            window[axis] = slice(first, first + mask.shape[axis])
            alike += padded[tuple(window)] == mask
    return bool(np.count_nonzero(alike <= 1) > _NOISY * np.count_nonzero(alike < 6))


def shares_of(values: np.ndarray, mask: Mask, threshold: float) -> np.ndarray:
    """How much of each voxel its grey says is material, with one half at the threshold."""
    excess = np.nan_to_num(values.astype(np.float32) - np.float32(threshold), nan=-np.inf)
    some = excess.ravel()[:: 1 + excess.size // 1_000_000]
    sides = [abs(np.median(side)) for side in (some[some > 0], some[some <= 0]) if len(side)]
    contrast = 2 * min(sides)
    if not 0 < contrast < np.inf:
        return mask
    # Where the greys jump within one voxel, they know no more than the mask.
    steps = [abs(np.diff(excess, axis=axis)[np.diff(mask, axis=axis)]) for axis in range(3)]
    is_sharp = not np.median(np.concatenate([*steps, [np.inf]])) < 0.8 * contrast
    return mask if is_sharp else np.clip(0.5 + excess / contrast, 0, 1)


def faithful(shares: np.ndarray) -> np.ndarray:
    """Of an image without noise: positive in the material, with every voxel on its own side.

    Greys are only lightly smoothed. A mask is smoothed and then pushed back, by smooth bumps, where
    it has crossed a voxel: after Lempitsky, *Surface extraction from binary volumes* (2010).
    """
    if shares.dtype != bool:
        return _sharpened(shares, _GREY_BLUR) - 0.5
    field, signs = _sharpened(shares, _BLUR) - 0.5, np.where(shares, np.float32(1), np.float32(-1))
    signs *= signs * field > -_UNSUPPORTED
    for _ in range(_SWEEPS):
        field += ndimage.gaussian_filter(
            signs * np.maximum(_MARGIN - signs * field, 0) * _GAIN, _BUMP, mode="reflect"
        )
    return field


def _sharpened(shares: np.ndarray, widths: Floats | float) -> np.ndarray:
    """Blurring alone would shrink what is curved. Adding back what a second blur takes does not."""
    field = ndimage.gaussian_filter(shares, widths, output=np.float32, mode="reflect")
    return np.asarray(2 * field - ndimage.gaussian_filter(field, widths, mode="reflect"))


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

    stage("smoothing the image")
    field = _sharpened(shares, widths)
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
