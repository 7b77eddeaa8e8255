"""Draw triangles into an image through a depth buffer, with no display.

Matplotlib's 3D axes sort whole triangles, which goes wrong on non-convex shapes and is slow.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image

from fenics_asd.plotting import colours

_OVERSAMPLING = 2
_MARGIN = 0.03
_BATCH_PIXELS = 2_000_000


@dataclass(frozen=True, eq=False)
class Scene:
    """Loose triangles. Each array has a row for each."""

    corners: np.ndarray
    paint: np.ndarray
    levels: np.ndarray
    """At the corners, on the colour scale from 0 to 1. Where they are NaN, the paint shows."""
    has_edges: np.ndarray

    @classmethod
    def plain(cls, corners: np.ndarray, colour: tuple[float, ...]) -> "Scene":
        count = len(corners)
        paint, levels = np.tile(colour, (count, 1)), np.full((count, 3), np.nan)
        return cls(corners, paint, levels, np.zeros(count, dtype=bool))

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
    """Flat-shaded, on white."""
    width, height = camera.width * _OVERSAMPLING, camera.height * _OVERSAMPLING
    zoom = camera.pixels_per_length * _OVERSAMPLING
    corners = (scene.corners - camera.centre) @ camera.axes.T * zoom
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    drawn = np.abs(normals[:, 2]) > 1e-9  # pixels², so free of the user's units
    corners, normals = corners[drawn] * (1, -1, 1) + (width / 2, height / 2, 0), normals[drawn]
    normals *= (np.sign(normals[:, 2]) / np.linalg.norm(normals, axis=1))[:, None]

    owners, depth = _nearest_triangles(corners, width, height)
    rows, columns = np.nonzero(owners >= 0)
    owner = owners[rows, columns]
    paint = scene.paint[drawn][owner]
    levels = _evaluate(_planes(corners, scene.levels[drawn])[owner], columns, rows)
    paint[np.isfinite(levels)] = colours.ramp(levels[np.isfinite(levels)])

    light = colours.AMBIENT + (normals @ np.transpose(colours.LIGHTS)).clip(min=0).sum(axis=1)
    light = light[owner]
    # An outline wherever the depth jumps sets a near body off from one behind it.
    light[_stands_out(depth, 12 * _OVERSAMPLING)[rows, columns]] *= 0.55
    if edges:
        light[_stands_out(owners, 0)[rows, columns] & scene.has_edges[drawn][owner]] *= 0.6
    pixels = np.full((height, width, 3), 255, np.uint8)
    pixels[rows, columns] = (255 * paint * light[:, None]).clip(0, 255)
    return Image.fromarray(pixels).reduce(_OVERSAMPLING)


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


def _stands_out(values: np.ndarray, step: float) -> np.ndarray:
    """Where a pixel's value exceeds a neighbour's by more than `step`."""
    padded = np.pad(values, 1, mode="edge")
    neighbours = [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
    return values - np.minimum.reduce(neighbours) > step
