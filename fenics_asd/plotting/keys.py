"""The band under a picture: the axes, a scale bar, and the key to the colours."""

import math
import re
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from scipy.spatial import ConvexHull

from fenics_asd.common.vectors import Floats, area_vectors, spiral, unit
from fenics_asd.energy.crystal.families import FACET_ANGLE
from fenics_asd.energy.crystal.miller import family_text, plane_text
from fenics_asd.plotting import colours
from fenics_asd.plotting.render import Camera, Scene, render
from fenics_asd.plotting.scenes import Colouring
from fenics_asd.plotting.units import Units, round_length, suited

_TITLES = {"mu": "μ", "curvature": "curvature κ₁ + κ₂"}
_BAR, _RAMP, _BALL, _SWATCH = 110, 170, 130, 86
"""Widths, in pixels."""
_LEFT = 200


@dataclass(frozen=True)
class Key:
    camera: Camera
    colouring: Colouring
    units: Units

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height that it needs, in pixels."""
        colouring = self.colouring
        if colouring.name == "orientation":
            return _LEFT + _BALL + (50 if colouring.symmetry is None else 160), _BALL + 30
        if colouring.name == "facet":
            return _LEFT + 4 * _SWATCH, 50 + 20 * math.ceil(len(self._swatches()) / 4)
        return _LEFT + (_RAMP + 50 if colouring.span else 0), 76

    def draw(self, axes: Axes, width: float, fineness: int) -> None:
        """Into axes whose unit is `fineness` of the camera's pixels."""
        middle = self.size[1] / 2
        axes.set(xlim=(0, width), ylim=(0, self.size[1]), autoscale_on=False)
        axes.set_axis_off()
        for name, (right, up, _) in zip("xyz", self.camera.axes.T, strict=True):
            if (reach := np.hypot(right, up)) > 0.1:
                axes.plot([38, 38 + 22 * right], [middle, middle + 22 * up], c=colours.INK, lw=1)
                out = 22 + 8 / reach
                axes.text(38 + out * right, middle + out * up, name, ha="center", va="center")
        scale = self.camera.pixels_per_length / fineness
        length = round_length(_BAR / scale)
        pixels = length * scale
        axes.add_patch(Rectangle((84, middle - 8), pixels, 3, color=colours.INK, lw=0))
        axes.text(84 + pixels / 2, middle, self.units.length_text(length), ha="center")
        if self.colouring.span:
            self._draw_ramp(axes, width - _RAMP - 34, middle, *self.colouring.span)
        elif self.colouring.name == "orientation":
            self._draw_ball(axes, width - _BALL / 2 - 30, middle)
        elif self.colouring.name == "facet":
            for number, (name, colour) in enumerate(self._swatches()):
                x, y = width - (4 - number % 4) * _SWATCH, self.size[1] - 36 - 20 * (number // 4)
                axes.add_patch(Rectangle((x, y), 12, 12, color=tuple(colour), lw=0))
                axes.text(x + 16, y + 6, _typeset(name), va="center", size=7.5, parse_math=True)
            axes.text(width - 4 * _SWATCH, 10, f"facets to within {FACET_ANGLE:g}°", size=7.5)

    def _swatches(self) -> list[tuple[str, Floats]]:
        families = self.colouring.families
        rows = np.unique(families.rows).tolist() if families else []
        names = [family_text(families.names[row]) for row in rows] if families else []
        return list(zip([*names, "rounded"], colours.kinds(np.array([*rows, -1])), strict=True))

    def _draw_ramp(self, axes: Axes, left: float, middle: float, low: float, high: float) -> None:
        name, size = self.colouring.name, 1.0
        title = _TITLES.get(name, name)
        if name in ("height", "curvature") and self.units.length:
            most = max(abs(low), abs(high))
            size, word = suited(most if name == "height" else 1 / most, self.units.lengths)
            size, title = (
                (size, f"{title} ({word})")
                if name == "height"
                else (1 / size, f"{title} (1/{word})")
            )
        ramp = colours.ramp(np.linspace(0, 1, 128))[None]
        axes.imshow(ramp, extent=(left, left + _RAMP, middle - 6, middle + 6), aspect="auto")
        axes.text(left + _RAMP / 2, middle + 12, title, ha="center")
        for x, value in ((left, low), (left + _RAMP, high)):
            text = f"{value / size:.3g}".replace("-", "−")
            axes.text(x, middle - 10, text, ha="center", va="top", size=8)

    def _draw_ball(self, axes: Axes, x: float, y: float) -> None:
        """A ball has every orientation once. A crystal's facets, or else the axes, are marked."""
        directions, turn = spiral(12_000), self.camera.axes
        corners = directions[ConvexHull(directions).simplices]
        paint = self.colouring.paint(unit(area_vectors(corners)), np.empty(0, dtype=np.int64))
        ball = Scene.plain(corners, paint)
        image = render(ball, Camera(turn, np.zeros(3), _BALL - 2, 2 * _BALL, 2 * _BALL))
        axes.imshow(
            image,
            extent=(x - _BALL / 2, x + _BALL / 2, y - _BALL / 2, y + _BALL / 2),
            aspect="auto",
        )
        normals, names = np.vstack([np.eye(3), -np.eye(3)]), ["x", "y", "z", "−x", "−y", "−z"]
        if self.colouring.symmetry is not None:
            axes.text(x - _BALL / 2 - 6, y, "a grain's direction\nalong z", ha="right", size=7.5)
            seen = np.array([(0, 0, 1), (1, -1, 1), (0, -1, 1)])
            normals, names = unit(seen), [f"[{plane_text(each)[1:-1]}]" for each in seen]
        elif self.colouring.families:
            families = self.colouring.families.simplest_first()
            normals, names = families.normals, list(map(plane_text, families.planes))
        taken = np.empty((0, 2))
        for name, (right, up, towards) in zip(names, normals @ turn.T, strict=True):
            place = _BALL / 2 * np.array([right, up])
            if towards > 0.05 and not (abs(taken - place) < (36, 18)).all(axis=1).any():
                taken = np.vstack([taken, place])
                axes.plot(x + place[0], y + place[1], ".", c=colours.INK, ms=2)
                at = x + place[0], y + place[1] + 3
                axes.text(*at, _typeset(name), ha="center", size=6.5, parse_math=True)


def _typeset(name: str) -> str:
    """Matplotlib sets a combining bar on the digit itself."""
    return re.sub("(\\d)\u0305", r"$\\overline{\1}$", name)
