"""The length that the edges should have at each vertex."""

from dataclasses import dataclass, replace

import numpy as np

from fenics_asd.common.vectors import Floats, across, side_lengths
from fenics_asd.geometry.bodies import mirror_images
from fenics_asd.geometry.limits import MAX_TRIANGLES, size_for
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.editable import EditableMesh

GRADATION = 0.4
"""The most that the size changes over a unit of distance."""
SLACK = 1.65
"""Edges are left to stretch beyond the nominal size by this much more than beyond a graded one."""
_FLOOR = 0.4
"""Of the narrowest width."""
_LARGEST_TURN = 0.45
_CORNER_TURN, _CORNER_SIZE = 0.25, 0.7
"""With a corner energy: the turn along an edge, down to edges of this much of its width."""
_SPARE_TRIANGLES = 10_000
"""Grading may add up to twice these, and an eighth of what the nominal size takes."""
_ROOM = 0.6
"""Of the limit on triangles: what the sizes are planned for, since edges scatter around them."""


@dataclass(frozen=True)
class Sizing:
    nominal: float
    """The size where the surface is flat."""
    narrowest: float
    """No neck, hole or crevice is resolved below this width."""
    bulk: float = 0.0
    """The thickness 3V/A that it was made for, if known. A body that shrinks keeps its mesh."""
    turn: float = _LARGEST_TURN
    """The angle by which the normal may turn along an edge."""
    corner: float = 0.0
    """The length over which a corner energy rounds edges, if there is one."""

    @classmethod
    def of(cls, surface: Surface) -> "Sizing":
        """Going by area, so that a few fine places do not set the size for all."""
        sides = side_lengths(surface.points[surface.triangles])
        means = sides.mean(axis=1)
        typical = float(np.quantile(means, 0.65, weights=surface.areas, method="inverted_cdf"))
        return replace(cls.uniform(typical), nominal=max(typical, float(sides.max()) / 2))

    @classmethod
    def uniform(cls, size: float) -> "Sizing":
        return cls(size, 0.6 * size)

    @property
    def floor(self) -> float:
        return _FLOOR * self.narrowest

    def suited_to(self, surface: Surface, limit: int = MAX_TRIANGLES) -> "Sizing":
        """For the surface as it is now. All of it shrinks with the nominal size."""
        bulk = surface.thickness
        nominal = max(self.nominal, size_for(surface.area, _ROOM * limit))
        narrowest = min(self.narrowest * nominal / self.nominal, 0.25 * max(bulk, self.bulk / 3))
        return Sizing(
            nominal, narrowest, bulk, min(_LARGEST_TURN, (nominal / bulk) ** 0.5), self.corner
        )


def graded_sizes(
    surface: Surface, mesh: EditableMesh, widths: Floats, sizing: Sizing, limit: int
) -> tuple[Floats, Sizing]:
    """The size at each vertex, and the sizing with its floor raised as the budget demands.

    Curvature counts only as far as the surface turns right round, within the vertex's width. So
    neither a crease nor two flat walls that face each other are refined. With a corner
    energy, a crease is.
    """
    curvatures = mesh.at_vertices(mesh.turns / np.maximum(mesh.lengths, 1e-6 * sizing.floor))
    radii = 1 / np.maximum(curvatures, 1e-6 / sizing.nominal)
    sizes = sizing.turn * np.maximum.reduce([radii, widths / 2, widths - 2.5 * radii])
    if sizing.corner:
        sizes = np.minimum(sizes, np.maximum(_CORNER_TURN * radii, _CORNER_SIZE * sizing.corner))
    sizes = graded(mesh, np.clip(sizes, sizing.floor, SLACK * sizing.nominal))
    corners = np.minimum(sizes, sizing.nominal)[mesh.triangles]
    least, most = across(np.minimum, corners), across(np.maximum, corners)

    def count(floor: float) -> float:
        products = np.maximum(least, floor) * np.maximum(most, floor)
        return float(size_for(1, 1) ** 2 * (mesh.areas / products).sum())

    floor = sizing.floor
    plain = count(sizing.nominal)
    budget = min(plain + _SPARE_TRIANGLES + min(plain, _SPARE_TRIANGLES + plain / 8), _ROOM * limit)
    while floor < sizing.nominal and count(floor) > budget:
        floor *= 1.05
    sizes = np.minimum(np.maximum(sizes, floor), largest_sizes(surface))
    return sizes, replace(sizing, narrowest=floor / _FLOOR)


def largest_sizes(surface: Surface) -> Floats:
    """By vertex. However small a body is, it keeps enough triangles to be round."""
    radii = np.sqrt(
        np.bincount(surface.labels, surface.areas) * mirror_images(surface) / (4 * np.pi)
    )
    sizes = np.empty(len(surface.points))
    sizes[surface.triangles] = 0.4 * radii[surface.labels, None]
    return sizes


def graded(mesh: EditableMesh, sizes: Floats) -> Floats:
    """The largest sizes that are within the given ones and within the gradation."""
    tails, heads = np.vstack([mesh.ends, mesh.ends[:, ::-1]]).T
    rises = GRADATION * np.tile(mesh.lengths, 2)
    sizes = sizes.copy()
    while len(over := np.flatnonzero(sizes[heads] > (sizes[tails] + rises) * 1.001)):
        np.minimum.at(sizes, heads[over], sizes[tails[over]] + rises[over])
    return sizes
