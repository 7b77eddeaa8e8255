"""The planes that close an open surface: a substrate, and mirror walls."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask, across
from fenics_asd.geometry import topology

BOTTOM, TOP = 4, 5
"""The faces of a box are numbered by axis, the lower first."""


class Side(StrEnum):
    OPEN = "open"
    WALL = "wall"
    SUBSTRATE = "substrate"
    BULK = "bulk"
    """The material goes on for ever. Its volume is counted from the face, which stops nothing."""


@dataclass(frozen=True)
class Planes:
    """The six faces of a box: what each is, and where along its axis. False if all are open."""

    sides: tuple[Side, ...] = (Side.OPEN,) * 6
    bounds: tuple[float, ...] = (0.0,) * 6

    @classmethod
    def around(cls, points: Floats) -> "Planes":
        """The bounding box, open on all sides."""
        box = np.column_stack([points.min(axis=0), points.max(axis=0)])
        return cls(bounds=tuple(box.ravel().tolist()))

    def with_side(self, face: int, side: Side, bound: float | None = None) -> "Planes":
        sides, bounds = list(self.sides), list(self.bounds)
        sides[face], bounds[face] = side, bounds[face] if bound is None else float(bound)
        return Planes(tuple(sides), tuple(bounds))

    def moved(self, scale: float, shift: Floats) -> "Planes":
        bounds = np.array(self.bounds) * scale + np.repeat(shift, 2)
        return Planes(self.sides, tuple(bounds.tolist()))

    def __bool__(self) -> bool:
        return any(side != Side.OPEN for side in self.sides)

    def __str__(self) -> str:
        names = {Side.WALL: "a wall at", Side.SUBSTRATE: "the substrate at"}
        names[Side.BULK] = "bulk material, counted from"
        return "; ".join(
            f"{names[side]} {'xyz'[face // 2]} = {self.bounds[face]:.6g}"
            for face, side in enumerate(self.sides)
            if side != Side.OPEN
        )

    @cached_property
    def faces(self) -> list[int]:
        """Those that the surface cannot pass."""
        return [face for face, side in enumerate(self.sides) if side in (Side.WALL, Side.SUBSTRATE)]

    @property
    def has_substrate(self) -> bool:
        return self.sides[BOTTOM] == Side.SUBSTRATE

    @property
    def has_walls(self) -> bool:
        return Side.WALL in self.sides

    @cached_property
    def limits(self) -> Floats:
        """(2, 3): the least and the greatest coordinates that a vertex may have."""
        limits = np.tile([-np.inf, np.inf], 3)
        limits[self.faces] = np.take(self.bounds, self.faces)
        return limits.reshape(3, 2).T

    def section(self, axis: int) -> float:
        """The box's area across an axis; infinite unless four planes surround that."""
        return float(np.delete(self.limits[1] - self.limits[0], axis).prod())

    @property
    def capacity(self) -> float:
        """The box's volume; infinite unless all six faces are closed."""
        return float((self.limits[1] - self.limits[0]).prod())

    @property
    def holds_film(self) -> bool:
        """Whether the material has a height over every point of the floor."""
        floor, top = self.sides[BOTTOM:]
        return self.section(2) < math.inf and floor != Side.OPEN and top == Side.OPEN

    @cached_property
    def datum(self) -> Floats:
        """The corner that volumes are measured from."""
        is_open = np.reshape([side == Side.OPEN for side in self.sides], (3, 2))
        low, high = np.reshape(self.bounds, (3, 2)).T
        return np.where(is_open[:, 0] & ~is_open[:, 1], high, low)

    def wrapped(self, volumes: Floats) -> Floats:
        """In a closed box, a surface bounds a body and a pore alike. This takes the smaller."""
        if (whole := self.capacity) == math.inf:
            return volumes
        return volumes - whole * np.rint(volumes / whole)

    def depths(self, points: Floats, face: int) -> Floats:
        """How far inside a face the points are."""
        return (points[..., face // 2] - self.bounds[face]) * (-1 if face % 2 else 1)

    def reflected(self, points: Floats, face: int) -> Floats:
        images = points.copy()
        images[..., face // 2] = 2 * self.bounds[face] - points[..., face // 2]
        return images

    def held_inside(self, old: Floats, new: Floats) -> Floats:
        """The new points, but at most halfway from the old ones to any plane."""
        return np.clip(new, *((old + each) / 2 for each in self.limits)) if self else new


NO_PLANES = Planes()


@dataclass(frozen=True)
class Rim:
    """The edges at which a surface ends on its planes."""

    half_edges: Indices
    ends: Indices
    """(K, 2), in the order of the edge's triangle."""
    faces: Indices
    """The plane that each lies in."""
    on: Mask
    """(V, 6): the planes that each vertex slides in."""

    @classmethod
    def of(cls, points: Floats, triangles: Indices, planes: Planes) -> "Rim":
        on, none = np.zeros((len(points), 6), dtype=bool), np.empty(0, dtype=np.int64)
        if not planes.faces:
            return cls(none, none.reshape(0, 2), none, on)
        bits = sum((planes.depths(points, face) == 0) << face for face in planes.faces)
        at_corners = np.asarray(bits, dtype=np.uint8)[triangles]
        shared = (at_corners & at_corners[:, [1, 2, 0]]).ravel()
        edges = np.flatnonzero(shared > 0)
        ends = triangles.ravel()[np.column_stack([edges, topology.next_corner(edges)])]
        keys = np.minimum(*ends.T) * len(points) + np.maximum(*ends.T)
        _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
        edges, ends = edges[counts[inverse] == 1], ends[counts[inverse] == 1]
        faces = np.log2(shared[edges], dtype=float).astype(np.int64)
        on[ends, faces[:, None]] = True
        return cls(edges, ends, faces, on)

    @cached_property
    def fixed(self) -> Mask:
        """(V, 3): the coordinates that cannot change."""
        return self.on[:, ::2] | self.on[:, 1::2]

    @cached_property
    def counts(self) -> Indices:
        """How many planes each vertex slides in."""
        return across(np.add, self.on.astype(np.int64))


def strays(points: Floats, on: Mask, planes: Planes) -> Mask:
    """(V, 6): vertices that have reached a plane, though they are not `on` the rim there."""
    found = np.zeros_like(on)
    for face in planes.faces:
        found[:, face] = (planes.depths(points, face) <= 0) & ~on[:, face]
    return found
