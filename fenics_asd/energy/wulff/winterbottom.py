"""An island at equilibrium: the Wulff shape cut to z ≥ σ (Winterbottom, 1967)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from fenics_asd.common.vectors import Floats, facing_outward
from fenics_asd.energy.gamma import Factored
from fenics_asd.energy.wulff.mesh import wulff_mesh
from fenics_asd.energy.wulff.shape import refinements, wulff_volume
from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import cut, with_substrate
from fenics_asd.geometry.limits import size_for
from fenics_asd.geometry.surface import Surface, trusted_surface

_TRIANGLES, _MOST_TRIANGLES = 2600, 200_000
"""Of the island by default; and of the whole shape that it is cut from."""


@dataclass(frozen=True)
class Winterbottom:
    energy: Factored
    sigma: float

    @cached_property
    def span(self) -> tuple[float, float]:
        """The Wulff shape's bottom and top: the σ at which an island lets go, and spreads."""
        factor, rotation, core = self.energy
        poles = factor * core(np.array([-rotation[2], rotation[2]]))
        if not core.quadric:
            heights = self._outlines[1][:, 2]
            poles = np.minimum(poles, [-heights.min(), heights.max()])
        return -float(poles[0]), float(poles[1])

    @property
    def wets_completely(self) -> bool:
        return self.sigma >= self.span[1] * (1 - 1e-12)

    @property
    def lets_go(self) -> bool:
        return self.sigma <= self.span[0] * (1 - 1e-12)

    @cached_property
    def volume(self) -> float:
        """w, the volume of the cut shape at its own size."""
        factor, _, core = self.energy
        whole = factor**3 * wulff_volume(core)
        if self.wets_completely:
            raise InputError(
                f"With σ = {self.sigma:.6g} the film wets the substrate completely, and has no "
                f"equilibrium shape. An island needs σ below {self.span[1]:.6g}."
            )
        if self.lets_go:
            return whole
        if core.quadric:
            t = self.sigma / self.span[1]
            return whole * (1 - t) ** 2 * (2 + t) / 4
        coarse, fine = (self._cut(*_hull(each)).volume for each in self._outlines)
        return max(2 * fine - coarse, fine / 2)

    def least_energy(self, volume: float) -> float:
        return float(3 * volume ** (2 / 3) * self.volume ** (1 / 3))

    def shape(self, volume: float, mesh_size: float | None) -> Surface:
        factor, rotation, core = self.energy
        length, own = factor * wulff_volume(core) ** (1 / 3), self.volume ** (1 / 3)
        if mesh_size is None:
            area = self._cut(*_hull(self._outlines[1])).area
            size = max(size_for(area, _TRIANGLES), size_for(6 * length**2, _MOST_TRIANGLES))
        else:
            size = mesh_size * own / volume ** (1 / 3)
        points, triangles = wulff_mesh(core, size / length)
        island = self._cut(length * points @ rotation.T, triangles, snap=0.3)
        return island.transformed(scale=(volume / island.volume) ** (1 / 3))

    @cached_property
    def _outlines(self) -> list[Floats]:
        """The corners of the two finest polyhedra around the Wulff shape."""
        factor, rotation, core = self.energy
        polyhedra, scale = refinements(core)
        return [factor * scale * each.vertices @ rotation.T for each in polyhedra[-2:]]

    def _cut(self, points: Floats, triangles: np.ndarray, snap: float = 0.0) -> Surface:
        level = 1.1 * self.span[0] if self.lets_go else self.sigma
        whole = trusted_surface(points - [0, 0, level], triangles)
        return cut(whole, with_substrate(whole), snap=snap)


def _hull(points: Floats) -> tuple[Floats, np.ndarray]:
    # Joggled, so that no triangle is flat and each has a side to face.
    triangles = ConvexHull(points, qhull_options="QJ").simplices.astype(np.int64)
    return points, facing_outward(points, triangles)
