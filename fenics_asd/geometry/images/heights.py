"""A height map as the surface of a half-space, between walls in x and y."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, area_vectors
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions
from fenics_asd.geometry.limits import checked_mesh_size, require_made
from fenics_asd.geometry.planes import BOTTOM, Planes
from fenics_asd.geometry.surface import Origin, Surface, trusted_surface
from fenics_asd.geometry.walls import walled, with_bulk

_STEEPEST, _FLATTEST = 30, 1e-7
"""Root mean square slopes beyond which the heights' unit must be wrong."""
_NO_DATA, _HUGE = (-999, -9999, -99999, -32767, -32768), 1e30
"""What programs write for a pixel that was not measured."""


def surface_of_heights(
    image: Image,
    options: ImageOptions,
    walls: Sequence[int],
    scale: float,
    size: float | None,
    limit: int,
) -> Surface:
    """With a vertex at the centre of each pixel, or on a grid of the mesh `size`."""
    if options.threshold is not None or options.label is not None:
        raise InputError(
            "It is 2D, so it is a height map: leave out the threshold and the label, or give all "
            "the slices of a 3D image."
        )
    if BOTTOM + 1 in walls:
        raise InputError("A height map has its walls in x and y, and none above: leave out z.")
    _require_no_gaps(image)
    own_unit = image.voxel_size[2] if image.voxel_size else 1.0
    if len(options.voxel_size or ()) in (1, 2) and own_unit != 1:
        raise InputError(
            f"The file's heights are in units of {own_unit:g} {image.unit}. Leave out "
            "--voxel-size, or give it three numbers, the last being that unit in yours."
        )
    given = options.voxel_size or image.voxel_size or (1.0,)
    pixel, unit = np.ones(2) * given[:2], given[2] if len(given) == 3 else 1.0
    source = "" if options.voxel_size else ", as none was given (--voxel-size)"
    if image.voxel_size and not options.voxel_size:
        source = f", in {image.unit}, from the file" if image.unit else ", from the file"
    notes = [
        *image.notes,
        f"took it as a height map, with pixels of {pixel[0]:.4g} × {pixel[1]:.4g} and heights "
        f"in units of {unit:.4g}{source}",
    ]
    heights, pixel = scale * unit * image.values.astype(float), scale * pixel
    slope = np.hypot(*(np.diff(heights, axis=1 - i).std() / pixel[i] for i in (0, 1)))
    if slope > _STEEPEST:
        raise InputError(
            f"Its typical slope is {slope:.3g}, so the heights and the pixels differ in their "
            "units. Give both with --voxel-size DX,DY,UNIT."
        )
    if 0 < slope < _FLATTEST:
        notes.append(f"its typical slope is only {slope:.1e}: check the heights' unit")
    box, counts = pixel * heights.shape[::-1], np.array(heights.shape[::-1])
    if size:
        counts = np.maximum(np.rint(box / checked_mesh_size(size, box.prod(), limit)), 2)
    require_made(int(2 * (counts + 1).prod()), limit)
    points, triangles = _grid(_resampled(heights, counts[::-1].astype(int)), box)
    shadows = area_vectors(points[triangles])[:, 2]
    points[:, 2] += heights.mean() - shadows @ points[triangles, 2].mean(axis=1) / shadows.sum()
    points[:, :2] += pixel * image.corner[:2]
    planes = with_bulk(points, triangles, walled(Planes.around(points), range(BOTTOM)))
    surface = trusted_surface(points, triangles, notes, planes)
    surface.origin = Origin(voxel=float(slope * pixel.prod() ** 0.5))
    return surface


def _require_no_gaps(image: Image) -> None:
    values = image.values.astype(float)
    is_gap, is_marked = ~(abs(values) < _HUGE), np.isin(values, _NO_DATA)
    rest = values[~is_gap & ~is_marked]
    if len(rest):  # among other heights, such a value is one of them
        is_gap |= is_marked & (values < rest.min() - np.ptp(rest))
    if is_gap.any():
        row, column = np.argwhere(is_gap)[0]
        raise InputError(
            f"It has {counted(is_gap.sum(), 'pixel')} with no height (NaN, or a no-data value), "
            f"the first in row {row + image.corner[1] + 1}, column {column + image.corner[0] + 1}. "
            "Fill in what is missing, or take another part with --crop."
        )


def _resampled(heights: Floats, shape: Indices) -> Floats:
    if tuple(shape) == heights.shape:
        return heights
    ratios = np.divide(heights.shape, shape)
    smooth = ndimage.gaussian_filter(heights, np.maximum(ratios - 1, 0) / 2, mode="reflect")
    return np.asarray(ndimage.zoom(smooth, 1 / ratios, order=3, mode="reflect", grid_mode=True))


def _grid(heights: Floats, box: Floats) -> tuple[Floats, Indices]:
    """The pixels' centres, and a row of vertices in each wall, which the surface meets squarely."""
    x, y = (
        np.concatenate([[0], (np.arange(count) + 0.5) * length / count, [length]])
        for count, length in zip(heights.shape[::-1], box, strict=True)
    )
    z = np.pad(heights, 1, "edge")
    numbers = np.arange(z.size).reshape(z.shape)
    a, b, c, d = numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return np.stack([*np.meshgrid(x, y), z], axis=-1).reshape(-1, 3), triangles
