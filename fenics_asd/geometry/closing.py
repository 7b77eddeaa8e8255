"""Put a surface between walls, or onto the substrate."""

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.clipping import clipped, clipped_grains
from fenics_asd.geometry.planes import BOTTOM, Planes, Side
from fenics_asd.geometry.polycrystal import Polycrystal, remade
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.walls import FLUSH, Walls, wall_faces, walled


def between_walls(surface: Surface, walls: Walls) -> Surface:
    """With walls on the faces of its bounding box."""
    planes, box = surface.planes, Planes.around(surface.points)
    named = wall_faces(walls)
    # An axis that is named without a sign is content with the wall that it has.
    taken = {face for face in named if planes.sides[face] == Side.WALL}
    if not (faces := [face for face in named if not taken & {face, face ^ 1}]):
        return surface
    if Side.BULK in planes.sides:
        raise InputError("The material is a half-space, with no wall behind it: leave that out.")
    for face in planes.faces:
        box = box.with_side(face, planes.sides[face], planes.bounds[face])
    return cut(surface, walled(box, faces))


def with_substrate(surface: Surface) -> Planes:
    """Its planes, with the substrate in place of whatever is at the bottom."""
    planes = surface.planes or Planes.around(surface.points)
    return planes.with_side(BOTTOM, Side.SUBSTRATE, 0.0)


def cut(surface: Surface, planes: Planes, tolerance: float = 0.0, snap: float = 0.0) -> Surface:
    """The free surface of what lies inside the planes. See `clipped`."""
    tolerance = max(tolerance, FLUSH * surface.diameter)
    points, triangles, regions = surface.points, surface.triangles, None
    if isinstance(surface, Polycrystal):
        points, triangles, regions = clipped_grains(
            points, triangles, surface.regions, planes, tolerance, snap
        )
    else:
        points, triangles, _ = clipped(points, triangles, planes, tolerance, snap)
    if not len(triangles):
        cause = (
            "The sample lies wholly below the substrate z = 0. Shift it up."
            if planes.has_substrate and np.all(surface.points[:, 2] <= tolerance)
            else "All of the surface lies in the walls, so none is free to move. Leave a wall out: "
            "x- or x+ is the lower or the upper one alone."
        )
        raise InputError(cause)
    inside = remade(surface, points, triangles, regions, planes)
    inside.repairs, inside.origin = surface.repairs, surface.origin
    return inside
