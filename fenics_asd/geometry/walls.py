"""Decide where a sample's planes are, from the walls that the user names and from its rim."""

import re
from collections.abc import Sequence

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, area_vectors, diameter
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import BOTTOM, NO_PLANES, Planes, Side

type Walls = str | Sequence[str] | None

FLUSH = 2e-6
"""Of the diameter: nearer to a plane than this is in it. That covers six printed digits."""


def wall_faces(walls: Walls) -> list[int]:
    """Of "xy", "x,y" or "x-,y": the faces of the box. A sign picks the lower or the upper one."""
    is_list = isinstance(walls, list | tuple | set)
    text = ",".join(map(str, walls or ())) if is_list else "" if walls is None else str(walls)
    if not re.fullmatch(r"([\s,]*[xyz][+-]?)*[\s,]*", text.lower()):
        raise InputError(
            f"Name the walls by their axes, as in x,y, not {walls!r:.60}. "
            "x- or x+ is the lower or the upper wall alone."
        )
    ends = {"": (0, 1), "-": (0,), "+": (1,)}
    named = re.findall(r"([xyz])([+-]?)", text.lower())
    return sorted({2 * "xyz".index(axis) + end for axis, sign in named for end in ends[sign]})


def walled(planes: Planes, faces: Sequence[int]) -> Planes:
    """With walls on those of these faces that are open."""
    for face in faces:
        if planes.sides[face] == Side.OPEN:
            planes = planes.with_side(face, Side.WALL)
    return planes


def planes_of_rim(points: Floats, triangles: Indices, faces: Sequence[int]) -> Planes:
    """Walls on those of the `faces` in which the rim lies, and a substrate if it lies in z = 0."""
    is_open = topology.faces_per_edge(triangles) == 1
    if not is_open.any():
        return NO_PLANES
    ends = np.column_stack(topology.half_edges(triangles))[is_open]
    box, flush = Planes.around(points), FLUSH * diameter(points)

    def holds_rim(face: int) -> bool:
        is_in = abs(box.depths(points, face)) <= flush
        return bool(is_in[ends].all(axis=1).any() and not is_in[triangles].all(axis=1).any())

    planes = walled(box, [face for face in faces if holds_rim(face)])
    if BOTTOM not in planes.faces and abs(box.bounds[BOTTOM]) <= flush and holds_rim(BOTTOM):
        planes = planes.with_side(BOTTOM, Side.SUBSTRATE, 0.0)
    for axis in {face // 2 for face in faces} - {face // 2 for face in planes.faces}:
        raise InputError(
            f"The surface is open, but its rim lies in neither face of its box along "
            f"{'xyz'[axis]}. Leave out that wall."
        )
    return planes if planes else NO_PLANES


def onto_planes(points: Floats, triangles: Indices, planes: Planes) -> Floats:
    """The points, with the rim put exactly into the planes that it is flush with."""
    ends = np.column_stack(topology.half_edges(triangles))[topology.faces_per_edge(triangles) == 1]
    points, flush = points.copy(), FLUSH * diameter(points)
    for face in planes.faces:
        is_in = (abs(planes.depths(points[ends], face)) <= flush).all(axis=1)
        points[ends[is_in], face // 2] = planes.bounds[face]
    return points


def with_bulk(points: Floats, triangles: Indices, planes: Planes) -> Planes:
    """If the surface parts the box and nothing closes it behind, that is a half-space."""
    for axis, net in enumerate(area_vectors(points[triangles]).sum(axis=0)):
        face = 2 * axis + int(net < 0)
        if abs(net) > planes.section(axis) / 2 and planes.sides[face] == Side.OPEN:
            heights = points[:, axis] * np.sign(net)
            # From zero if the surface is clear of that, so that a film has the volume expected.
            is_clear = heights.min() > 1e-12 * diameter(points)
            depth = 0.0 if is_clear else heights.min() - planes.section(axis) ** 0.5 / 4
            return planes.with_side(face, Side.BULK, depth * np.sign(net))
    return planes
