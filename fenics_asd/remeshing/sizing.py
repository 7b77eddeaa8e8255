"""The length that the edges should have at each vertex."""

from dataclasses import dataclass, replace

import numpy as np

from fenics_asd.common.vectors import Floats, side_lengths
from fenics_asd.geometry.bodies import mirror_images
from fenics_asd.geometry.limits import MAX_TRIANGLES, size_for
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import Aim, EditableMesh
from fenics_asd.remeshing.volumes import vertex_labels


@dataclass(frozen=True)
class Sizing:
    nominal: float
    """The size where the surface is flat."""
    narrowest: float
    """No neck, hole or crevice is resolved below this width."""
    bulk: float = 0.0
    """The thickness 3V/A that it was made for, if known. A body that shrinks keeps its mesh."""
    turn: float = tuning.TURN
    """The angle by which the normal may turn along an edge."""
    corner: float = 0.0
    """The length over which a corner energy rounds edges, if there is one."""
    voxel: float = 0.0
    """Of the image that the sample was read from, which shows nothing finer."""

    @classmethod
    def of(cls, surface: Surface) -> "Sizing":
        """Going by area, so that a few fine places do not set the size for all."""
        sides = side_lengths(surface.points[surface.triangles])
        means = sides.mean(axis=1)
        typical = float(np.quantile(means, 0.65, weights=surface.areas, method="inverted_cdf"))
        return replace(cls.uniform(typical), nominal=max(typical, float(sides.max()) / 2))

    @classmethod
    def uniform(cls, size: float) -> "Sizing":
        return cls(size, tuning.NARROWEST * size)

    @property
    def floor(self) -> float:
        return tuning.FLOOR * self.narrowest

    @property
    def reach(self) -> float:
        """A part that is wider than this needs no edges below the nominal size."""
        return 2 * self.nominal / self.turn

    @property
    def aim(self) -> Aim:
        """To mend what is poor, at any cost."""
        return Aim(self.nominal, self.floor, self.turn)

    def suited_to(self, surface: Surface, limit: int = MAX_TRIANGLES) -> "Sizing":
        """For the surface as it is now. All of it shrinks with the nominal size."""
        bulk = surface.thickness
        nominal = max(self.nominal, size_for(surface.areas.sum(), tuning.ROOM * limit))
        widest = tuning.BULK_SHARE * max(bulk, self.bulk / 3)
        narrowest = min(self.narrowest * nominal / self.nominal, widest)
        turn = min(tuning.TURN, (nominal / bulk) ** 0.5)
        return Sizing(nominal, narrowest, bulk, turn, self.corner, self.voxel)


def triangles_for(areas: Floats, sizes: Floats | float) -> float:
    return float(size_for(1, 1) ** 2 * (areas / sizes**2).sum())


def graded_sizes(
    mesh: EditableMesh, widths: Floats, sizing: Sizing, limit: int
) -> tuple[Floats, Sizing]:
    """The size at each vertex, and the sizing with its floor raised as the budget demands.

    Curvature counts only as far as the surface turns right round, within the vertex's width. So
    neither a crease nor two flat walls that face each other are refined. With a corner
    energy, a crease is.
    """
    areas, nominal = mesh.shapes.areas, sizing.nominal
    radii = 1 / np.maximum(mesh.shapes.curvatures, 1e-6 / nominal)
    sizes = np.maximum.reduce([radii, widths / 2, widths - tuning.CREASE_WIDTH * radii])
    sizes *= sizing.turn
    if sizing.corner:
        finest = tuning.CORNER_SIZE * sizing.corner
        sizes = np.minimum(sizes, np.maximum(tuning.CORNER_TURN * radii, finest))
    sizes = mesh.set_sizes(np.clip(sizes, sizing.floor, tuning.SLACK * nominal))
    floor = max(sizing.floor, min(tuning.VOXELS * sizing.voxel, tuning.NARROWEST * nominal))
    plain, spare = triangles_for(areas, nominal), tuning.SPARE_TRIANGLES
    budget = min(plain + spare + min(plain, spare + plain / 8), tuning.ROOM * limit)
    while floor < nominal and triangles_for(areas, sizes.clip(floor, nominal)) > budget:
        floor *= 1.05
    sizes = np.minimum(np.maximum(sizes, floor), largest_sizes(mesh.given))
    return sizes, replace(sizing, narrowest=floor / tuning.FLOOR)


def largest_sizes(surface: Surface) -> Floats:
    """By vertex. However small a body is, it keeps enough triangles to be round."""
    areas = np.bincount(surface.labels, surface.areas) * mirror_images(surface)
    return tuning.FLOOR * np.sqrt(areas / (4 * np.pi))[vertex_labels(surface)]
