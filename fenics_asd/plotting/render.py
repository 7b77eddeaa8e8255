"""Draw triangles into an image through a depth buffer, with no display.

Matplotlib's 3D axes sort whole triangles, which goes wrong on non-convex shapes and is slow.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from fenics_asd.common.vectors import area_vectors, unit
from fenics_asd.plotting import colours

_OVERSAMPLING = 2
_SHADOW_PAIRS = 24
_MARGIN = 0.03
_BATCH_PIXELS = 2_000_000


@dataclass(frozen=True, eq=False)
class Scene:
    """Loose triangles. Each array has a row for each, and most then one for each corner."""

    corners: np.ndarray
    normals: np.ndarray
    paint: np.ndarray
    """Two colours. The second shows where the `margins` are negative. NaN is by orientation."""
    margins: np.ndarray
    levels: np.ndarray
    """On the colour scale from 0 to 1. Where they are NaN, the paint shows."""
    has_edges: np.ndarray
    grains: np.ndarray
    """A line is drawn between different ones. 0 is none."""

    @classmethod
    def plain(cls, corners: np.ndarray, colour: np.ndarray | tuple[float, ...]) -> "Scene":
        """Flat-shaded, in one colour or in one for each triangle."""
        count, normals = len(corners), unit(area_vectors(corners))
        paint = np.zeros((count, 2, 3)) + np.reshape(colour, (-1, 1, 3))
        values = np.zeros((count, 3)), np.full((count, 3), np.nan)
        flags = np.zeros(count, dtype=bool), np.zeros(count, dtype=np.int64)
        return cls(corners, np.repeat(normals[:, None], 3, axis=1), paint, *values, *flags)

    def __add__(self, other: "Scene") -> "Scene":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Scene(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class Camera:
    """A parallel projection. The rows of `axes` point right, up and at the viewer."""

    axes: np.ndarray
    centre: np.ndarray
    pixels_per_length: float
    width: int
    height: int

    @classmethod
    def showing(
        cls, clouds: Iterable[np.ndarray], view: tuple[float, float], size: int
    ) -> "Camera":
        """The closest view of all the point clouds in an image whose longer side is `size`."""
        azimuth, elevation = np.radians(view)
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        towards = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
        axes = np.array([right, np.cross(towards, right), towards])
        seen = (points @ axes.T for points in clouds)
        corners = np.vstack([(points.min(axis=0), points.max(axis=0)) for points in seen])
        low, high = corners.min(axis=0), corners.max(axis=0)
        extent = (high - low)[:2]
        scale = (1 - 2 * _MARGIN) * size / extent.max()
        width, height = (round(side) for side in scale * extent + 2 * _MARGIN * size)
        return cls(axes, (low + high) / 2 @ axes, scale, width, height)


def render(scene: Scene, camera: Camera, edges: bool = False) -> Image.Image:
    """On white."""
    width, height = camera.width * _OVERSAMPLING, camera.height * _OVERSAMPLING
    zoom = camera.pixels_per_length * _OVERSAMPLING
    corners = (scene.corners - camera.centre) @ camera.axes.T * zoom
    facing = area_vectors(corners)[:, 2]
    drawn = np.flatnonzero(np.abs(facing) > 1e-9)  # pixels², so free of the user's units
    corners = corners[drawn] * (1, -1, 1) + (width / 2, height / 2, 0)
    owners, depth = _nearest_triangles(corners, width, height)
    rows, columns = np.nonzero(is_covered := owners >= 0)
    owner = owners[rows, columns]
    second, third = (
        _evaluate(_planes(corners, np.tile(each, (len(drawn), 1)))[owner], columns, rows)
        for each in np.eye(3)[1:]
    )
    weights, owner = np.column_stack([1 - second - third, second, third]).clip(0, 1), drawn[owner]

    paint = scene.paint[owner, (np.vecdot(weights, scene.margins[owner]) < 0).astype(int)]
    levels = np.vecdot(weights, scene.levels[owner])
    paint[np.isfinite(levels)] = colours.ramp(levels[np.isfinite(levels)])
    towards = (scene.normals @ camera.axes.T) * np.sign(facing)[:, None, None]
    normals = unit(np.einsum("pc,pci->pi", weights, towards[owner]))
    is_unpainted = np.isnan(paint[:, 0])
    paint[is_unpainted] = colours.orientations(normals[is_unpainted] @ camera.axes)
    light = colours.AMBIENT + (normals @ np.transpose(colours.LIGHTS)).clip(min=0).sum(axis=1)

    thickness = max(round(max(width, height) / 900), 1)
    grains = np.zeros_like(owners)
    grains[rows, columns] = scene.grains[owner]
    shade = 1 - colours.SHADOW * _hollows(depth, is_covered)
    # An outline wherever the depth jumps sets a near body off from one behind it.
    shade[_stands_out(depth, 0.04 * max(width, height), thickness)] *= colours.OUTLINE
    shade[_stands_out(grains, 0, thickness)] = colours.GRAIN_LINE
    light *= shade[rows, columns]
    if edges:
        light[_stands_out(owners, 0, 1)[rows, columns] & scene.has_edges[owner]] *= 0.6
    pixels = np.full((height, width, 3), 255, np.uint8)
    pixels[rows, columns] = (255 * paint * light[:, None]).clip(0, 255)
    return Image.fromarray(pixels).reduce(_OVERSAMPLING)


def _hollows(depth: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
    """From 0 to 1: how far a pixel lies behind the middle of pairs of pixels around it.

    That is zero on anything flat or convex, whatever its slope.
    """
    reach = colours.SHADOW_WIDTH * max(depth.shape)
    step = max(int(reach / 8), 1)  # shadows are soft, and need few pixels
    coarse = np.where(is_covered, depth, np.nan)[::step, ::step]
    margin, total = int(2 * reach / step) + 2, np.zeros_like(coarse)
    padded = np.pad(coarse, margin, constant_values=np.nan)
    for k in range(_SHADOW_PAIRS):
        radius = 2 * reach * (k + 1) / _SHADOW_PAIRS
        dy, dx = (round(radius / step * part(2.4 * k)) for part in (np.sin, np.cos))
        one, other = (
            padded[margin + sign * dy :, margin + sign * dx :][: len(coarse), : coarse.shape[1]]
            for sign in (1, -1)
        )
        total += np.nan_to_num(((one + other) / 2 - coarse) / radius).clip(0, 1)
    image = Image.fromarray(ndimage.uniform_filter(total / _SHADOW_PAIRS, 3).astype(np.float32))
    box = (0, 0, depth.shape[1] / step, depth.shape[0] / step)
    return np.array(image.resize(depth.shape[::-1], Image.Resampling.BILINEAR, box))


def _nearest_triangles(corners: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """For each pixel, the triangle nearest to the viewer (or −1), and its depth."""
    owners = np.full(height * width, -1)
    depth = np.full(height * width, corners[:, :, 2].min(initial=0) - width - height)
    planes = _planes(corners, corners[:, :, 2])
    for batch in _batches(corners):
        triangle, columns, rows = _covered_pixels(corners[batch], width, height)
        triangle += batch.start
        z, pixel = _evaluate(planes[triangle], columns, rows), rows * width + columns
        np.maximum.at(depth, pixel, z)
        wins = z == depth[pixel]
        owners[pixel[wins]] = triangle[wins]
    return owners.reshape(height, width), depth.reshape(height, width)


def _batches(corners: np.ndarray) -> Iterator[slice]:
    """Runs of triangles that cover a bounded number of pixels, to bound the memory."""
    covered = np.cumsum((np.ptp(corners[:, :, :2], axis=1) + 2).prod(axis=1))
    starts = np.unique(covered // _BATCH_PIXELS, return_index=True)[1].tolist()
    return map(slice, starts, [*starts[1:], len(corners)])


def _covered_pixels(corners: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The triangle, column and row of every pixel centre that lies in a triangle."""
    by_height = np.take_along_axis(corners, corners[:, :, 1].argsort(axis=1)[:, :, None], axis=1)
    triangle, rows = _pixels_between(by_height[:, 0, 1], by_height[:, 2, 1], height)
    top, middle, bottom = by_height[triangle].transpose(1, 0, 2)
    y = rows + 0.5

    def crossing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a[:, 0] + (y - a[:, 1]) * (b[:, 0] - a[:, 0]) / (b[:, 1] - a[:, 1])

    upper = (y < middle[:, 1])[:, None]
    one = crossing(top, bottom)
    other = crossing(np.where(upper, top, middle), np.where(upper, middle, bottom))
    span, columns = _pixels_between(np.minimum(one, other), np.maximum(one, other), width)
    return triangle[span], columns, rows[span]


def _pixels_between(low: np.ndarray, high: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """All pairs (i, pixel) with the pixel's centre in [low[i], high[i])."""
    first, stop = (np.ceil(end - 0.5).clip(0, size).astype(np.int64) for end in (low, high))
    counts = stop - first
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (stop - counts.cumsum())[index]


def _planes(corners: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each triangle, the a, b and c for which a x + b y + c takes `values` at the corners."""
    graph = np.dstack([corners[:, :, :2], values])
    normal = np.cross(graph[:, 1] - graph[:, 0], graph[:, 2] - graph[:, 0])
    offset = (normal * graph[:, 0]).sum(axis=1)
    return np.column_stack([-normal[:, :2], offset]) / normal[:, 2:]


def _evaluate(planes: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return planes[:, 0] * (columns + 0.5) + planes[:, 1] * (rows + 0.5) + planes[:, 2]


def _stands_out(values: np.ndarray, step: float, reach: int) -> np.ndarray:
    """Where a pixel's value exceeds that of one within reach by more than `step`."""
    return np.asarray(values - ndimage.minimum_filter(values, 2 * reach + 1) > step)
