"""The curves in which a plane cuts a surface."""

import re
from dataclasses import dataclass

import numpy as np

from fenics_asd.common.checks import finite
from fenics_asd.common.vectors import Floats, Indices, diameter
from fenics_asd.errors import InputError
from fenics_asd.geometry.clipping import clipped
from fenics_asd.geometry.planes import Planes, Rim, Side


@dataclass(frozen=True)
class Cut:
    """A plane across an axis."""

    axis: int
    position: float

    @classmethod
    def of(cls, text: str, points: Floats) -> "Cut":
        """From "z=0.5"; or from "z", through the middle of the points."""
        if not (found := re.fullmatch(r"\s*([xyz])\s*(?:=(.*))?", str(text).lower())):
            raise InputError(f"Name the plane as x, y or z, or as in z=0.5, not {text!r:.60}.")
        axis = "xyz".index(found[1])
        low, high = float(points[:, axis].min()), float(points[:, axis].max())
        position = (low + high) / 2 if found[2] is None else finite(found[2], "The plane's place")
        if not low <= position <= high:
            raise InputError(
                f"The plane {text} misses the surface, whose {found[1]} runs from {low:.6g} to "
                f"{high:.6g}."
            )
        return cls(axis, position)

    def part(
        self, points: Floats, triangles: Indices, below: bool
    ) -> tuple[Floats, Indices, Planes]:
        """What lies on one side, and the plane that closes it."""
        planes = Planes.around(points).with_side(2 * self.axis + below, Side.WALL, self.position)
        return *clipped(points, triangles, planes, 1e-12 * diameter(points))[:2], planes

    def curves(self, points: Floats, triangles: Indices) -> list[Floats]:
        below = bool(points[:, self.axis].min() < self.position)
        points, triangles, planes = self.part(points, triangles, below)
        following = dict(Rim.of(points, triangles, planes).ends.tolist())
        curves = []
        for start in [*sorted(following.keys() - following.values()), *following]:
            chain = [start]
            while chain[-1] in following:
                chain.append(following.pop(chain[-1]))
            if len(chain) > 1:
                curves.append(points[np.array(chain)])
        return curves
