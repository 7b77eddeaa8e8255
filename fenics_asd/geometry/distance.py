"""The paper's manifold distance."""

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.booleans import Solids
from fenics_asd.geometry.planes import Planes, Side
from fenics_asd.geometry.surface import Surface, trusted_surface


def manifold_distance(first: Surface, second: Surface) -> float:
    """How much two shapes differ: the volume inside one but not the other, 2|A ∪ B| − |A| − |B|.

    Examples:
        >>> low, high = (asd.shapes.cuboid(1, 1, c, mesh_size=0.5) for c in (1, 2))
        >>> round(asd.manifold_distance(low, high), 9)
        1.0
    """
    if not (isinstance(first, Surface) and isinstance(second, Surface)):
        raise InputError("The distance is between two Surfaces: use `read_surface` on files first.")
    bulk = [[side == Side.BULK for side in each.planes.sides] for each in (first, second)]
    if bulk[0] != bulk[1]:
        raise InputError("Only one of the two is a half-space, so their distance is endless.")
    size = max(first.diameter, second.diameter)
    if any(bulk[0]):  # one floor for both
        face, both = bulk[0].index(True), np.vstack([first.points, second.points])
        floor = Planes.around(both).bounds[face] + (size if face % 2 else -size) / 8
        first, second = (
            trusted_surface(s.points, s.triangles, (), s.planes.with_side(face, Side.BULK, floor))
            for s in (first, second)
        )
    solids = Solids(first.points.mean(axis=0), size)
    a, b = (solids.solid(each.solid.points, each.solid.triangles) for each in (first, second))
    return float(max(2 * (a + b).volume() - a.volume() - b.volume(), 0.0) * solids.size**3)
