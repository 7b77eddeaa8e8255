"""The bulk's u in a plane, with the material's outline on it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.colors import to_rgb

from fenics_asd.common.vectors import Floats, cross, diameter, unit
from fenics_asd.geometry.sections import Cut
from fenics_asd.plotting import colours
from fenics_asd.plotting.render import Scene
from fenics_asd.run.frames import Frame

NAME = "u"
_MARGIN = 0.25
"""Of the sample's diameter: how much is shown around it."""
_PIXELS_A_SAMPLE = 2


def default_plane(frame: Frame) -> str:
    """Across the sample's thinnest axis: in a wall that it meets there, or through its middle."""
    extent, is_met = np.ptp(frame.points, axis=0), frame.surface().rim.on.any(axis=0)
    axis = int(np.flatnonzero(extent < 1.2 * extent.min())[-1])
    if frame.planes.holds_film:  # it varies with the height above all
        return "y"
    walls = [frame.planes.bounds[face] for face in (2 * axis, 2 * axis + 1) if is_met[face]]
    return "xyz"[axis] + (f"={walls[0]!r}" if walls else "")


@dataclass(frozen=True)
class Sheet:
    """A rectangle in the plane of a cut, and a grid of points on it."""

    cut: Cut
    grid: Floats
    line_width: float
    mirrors: list[int]

    @classmethod
    def around(
        cls, corners: Floats, cut: Cut, frame: Frame, size: int, mirrors: list[int]
    ) -> "Sheet":
        assert frame.bulk
        box, margin = frame.bulk.box.copy(), _MARGIN * diameter(corners)
        for axis, end in (divmod(face, 2) for face in mirrors):
            box[end, axis] = 2 * box[end, axis] - box[1 - end, axis]
        low, high = np.clip([corners.min(axis=0) - margin, corners.max(axis=0) + margin], *box)
        low[cut.axis] = high[cut.axis] = cut.position
        pixel = (high - low).max() / size
        counts = np.ceil((high - low) / (_PIXELS_A_SAMPLE * pixel)).astype(int) + 1
        grid = np.stack(np.meshgrid(*map(np.linspace, low, high, counts), indexing="ij"), axis=-1)
        return cls(cut, grid.squeeze(cut.axis), 1.2 * pixel, mirrors)

    def values(self, frame: Frame) -> Floats:
        assert frame.bulk
        points, box = self.grid.reshape(-1, 3).copy(), frame.bulk.box
        for axis, end in (divmod(face, 2) for face in self.mirrors):
            points[:, axis] = box[end, axis] + (1 - 2 * end) * abs(points[:, axis] - box[end, axis])
        return frame.bulk(points).reshape(self.grid.shape[:2])

    def span(self, frames: Iterable[Frame]) -> tuple[float, float]:
        return colours.span(np.array([self.values(frame)[::2, ::2] for frame in frames]))

    def scene(self, frame: Frame, span: tuple[float, float], towards: Floats) -> Scene:
        """`towards` points at the viewer."""
        grid, levels = self.grid, (self.values(frame) - span[0]) / (span[1] - span[0])
        sheet = replace(Scene.plain(_triangles(grid), (0, 0, 0)), levels=_triangles(levels))
        heights = frame.points[:, self.cut.axis]
        is_cut = heights.min() <= self.cut.position <= heights.max()
        curves = self.cut.curves(frame.points, frame.triangles) if is_cut else []
        if not curves:
            return sheet
        ends = np.vstack([np.stack([each[:-1], each[1:]], axis=1) for each in curves])
        side = self.line_width / 2 * unit(cross(ends[:, 1] - ends[:, 0], towards))[:, None]
        quads = (
            np.stack([ends - side, ends + side]).transpose(1, 2, 0, 3) + self.line_width * towards
        )
        strokes = quads[:, [[0, 1, 1], [0, 1, 0]], [[0, 0, 1], [0, 1, 1]]].reshape(-1, 3, 3)
        return sheet + Scene.plain(strokes, to_rgb(colours.INK))


def _triangles(grid: Floats) -> Floats:
    """Of values on a grid: those at the corners of its triangles."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, *grid.shape[2:])
