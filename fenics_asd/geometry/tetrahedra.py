"""A box of graded tetrahedra, made by Maubach's bisection.

The box is a block of near cubes, each cut into Kuhn's six tetrahedra. Three stages of bisection
add the cubes' centres, then their faces', then their edges', which leaves cubes of half the size.
So every node lies on a lattice, where one integer names it. The nodes alone describe the mesh:
a tetrahedron is bisected if the middle of its marked edge is among them.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask, across
from fenics_asd.errors import InputError

MAX_NODES = 2_000_000
"""About 11 million tetrahedra."""
_SPAN = 1.5
"""Of its size: no point of a tetrahedron is further from the node that bisects it."""
_AXES = np.vstack([np.eye(3, dtype=np.int64), -np.eye(3, dtype=np.int64)])
_DIAGONALS = np.array(list(itertools.product((-1, 1), repeat=3)))


class TooManyNodes(InputError):
    def __str__(self) -> str:
        return (
            f"The bulk's mesh would have more than {MAX_NODES:,} nodes, which is its limit. Give a "
            "larger mesh size, or a box that is smaller or less flat."
        )


def cube_counts(box: Floats) -> Floats:
    """Along each axis: the fewest that leave the cubes' sides within 12% of each other."""
    sides = box[1] - box[0]
    for least in range(1, 6):
        cubes = np.rint(least * sides / sides.min())
        if (sides / cubes).max() < 1.12 * (sides / cubes).min():
            break
    return cubes


@dataclass(frozen=True, eq=False)
class Lattice:
    box: Floats
    """(2, 3): its lowest and its highest corner."""
    cubes: Indices
    """How many there are along each axis, before any bisection."""

    @classmethod
    def of(cls, box: Floats) -> "Lattice":
        cubes = cube_counts(box)
        if (cubes + 1).prod() > MAX_NODES:
            raise TooManyNodes
        return cls(box, cubes.astype(np.int64))

    @cached_property
    def depth(self) -> int:
        """How often the cubes can be halved, for a node's name to fit into 62 bits."""
        return int(62 - np.log2(self.cubes + 1.0).sum()) // 3

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(((self.cubes << self.depth) + 1).tolist())

    @property
    def finest(self) -> float:
        return float(self.size(3 * self.depth))

    def size(self, stages: ArrayLike) -> Floats:
        """After so many bisections: the side of the cube that six such tetrahedra would fill."""
        return np.cbrt(((self.box[1] - self.box[0]) / self.cubes).prod() / np.exp2(stages))

    def names(self, places: Indices) -> Indices:
        return places @ np.array([self.shape[1] * self.shape[2], self.shape[2], 1])

    def places(self, names: Indices) -> Indices:
        return np.column_stack(np.unravel_index(names, self.shape))

    def points(self, names: Indices) -> Floats:
        shares = self.places(names) / (self.cubes << self.depth)
        return (1 - shares) * self.box[0] + shares * self.box[1]

    def kuhn(self, cubes: Indices, axes: Indices) -> Indices:
        """(4, N): the tetrahedra that cross these cubes along the axes in this order.

        Neighbouring cubes are each other's mirror images, so their bisections agree.
        """
        is_odd, strides = cubes & 1, self.names(np.eye(3, dtype=np.int64)) << self.depth
        steps = np.take_along_axis((1 - 2 * is_odd) * strides, axes, axis=1)
        return np.cumsum(np.vstack([(cubes + is_odd) @ strides, steps.T]), axis=0)

    def linked(self, names: Indices, stage: int, other: int) -> Indices:
        """The nodes of the next stage that need these, or those of the last that these need."""
        later = max(stage, other)
        offsets = (_AXES if later % 3 else _DIAGONALS) << (self.depth - 1 - later // 3)
        places = (self.places(names)[:, None] + offsets).reshape(-1, 3)
        is_inside = across(np.logical_and, (places >= 0) & (places < self.shape))
        odd = across(np.add, places >> (self.depth - 1 - other // 3) & 1)
        return _distinct(self.names(places[is_inside & (odd == 3 - other % 3)]))


@dataclass(frozen=True)
class Location:
    """Where some points are in a mesh."""

    nodes: Indices
    weights: Floats
    """(N, 4): the barycentric coordinates."""
    sizes: Floats
    """Of the tetrahedra. See `Lattice.size`."""

    def interpolate(self, values: Floats) -> Floats:
        return np.vecdot(values[self.nodes], self.weights)


@dataclass(frozen=True, eq=False)
class Tetrahedra:
    lattice: Lattice
    names: Indices
    """Of the nodes, in ascending order."""

    @classmethod
    def graded(
        cls, lattice: Lattice, points: Floats, sizes: Floats, slope: float, reach: float
    ) -> "Tetrahedra":
        """At the distance r from a point, no larger than √(size² + (slope r)²).

        Beyond the `reach` they grow as r^(5/4), which spreads the error of a field 1/r evenly.
        """
        # That is `slope` times the distance from the point, if it is lifted out of space.
        tree = KDTree(np.column_stack([points, sizes / slope]), balanced_tree=False)
        corners = lattice.names(_block(lattice.cubes + 1) << lattice.depth)
        found = lattice.names(2 * _block(lattice.cubes) + 1 << lattice.depth - 1)
        stages: list[Indices] = []
        while len(found) and len(stages) < 3 * lattice.depth:
            if stage := len(stages):
                found = lattice.linked(found, stage - 1, stage)
            flat = np.pad(lattice.points(found), ((0, 0), (0, 1)))
            bound = lattice.size(stage) / slope
            bound = min(bound, max(reach * (bound / reach) ** 0.8, _SPAN * lattice.size(stage)))
            distances = tree.query(flat, distance_upper_bound=bound)[0]
            stages.append(found := found[distances < np.inf])
            if len(corners) + sum(map(len, stages)) > MAX_NODES:
                raise TooManyNodes
        for stage in range(len(stages) - 1, 0, -1):  # so that no node hangs
            needed = lattice.linked(stages[stage], stage, stage - 1)
            stages[stage - 1] = _distinct(np.concatenate([stages[stage - 1], needed]))
        return cls(lattice, np.sort(np.concatenate([corners, *stages])))

    @cached_property
    def points(self) -> Floats:
        return self.lattice.points(self.names)

    def on_faces(self, faces: list[int]) -> Mask:
        """Which nodes lie in any of these faces of the box."""
        places, last = self.lattice.places(self.names), np.subtract(self.lattice.shape, 1)
        return np.stack([places == 0, places == last], axis=2).reshape(-1, 6)[:, faces].any(axis=1)

    def cells(self) -> Indices:
        """(T, 4) node numbers, in no particular orientation."""
        cubes, orders = _block(self.lattice.cubes), list(itertools.permutations(range(3)))
        corners = self.lattice.kuhn(np.repeat(cubes, 6, axis=0), np.tile(orders, (len(cubes), 1)))
        corners, leaves = np.searchsorted(self.names, corners), list[Indices]()
        while corners.size:
            end = 3 - len(leaves) % 3
            middles, is_split = self._middles(corners, len(leaves))
            leaves.append(corners[:, ~is_split])
            corners = corners[:, is_split]
            corners = np.hstack([_half(corners, middles[is_split], end, far) for far in (0, 1)])
        return np.ascontiguousarray(np.hstack(leaves).T)

    def locate(self, points: Floats) -> Location:
        """A point outside the box counts as the nearest one inside."""
        lattice, (low, high) = self.lattice, self.lattice.box
        places = np.nan_to_num((points - low) / (high - low)).clip(0, 1) * lattice.cubes
        cubes = np.minimum(places.astype(np.int64), lattice.cubes - 1)
        shares = abs(places - (cubes + (cubes & 1)))
        axes = np.argsort(-shares, axis=1)
        corners = np.searchsorted(self.names, lattice.kuhn(cubes, axes))
        weights = -np.diff(np.take_along_axis(shares, axes, axis=1).T, axis=0, prepend=1, append=0)
        found = Location(np.empty_like(corners.T), np.empty_like(weights.T), np.empty(len(points)))
        left, stage = np.arange(len(points)), 0
        while len(left):
            end = 3 - stage % 3
            middles, is_split = self._middles(corners, stage)
            if not is_split.all():
                done, left, middles = left[~is_split], left[is_split], middles[is_split]
                found.nodes[done] = corners[:, ~is_split].T
                found.weights[done] = weights[:, ~is_split].T
                found.sizes[done] = lattice.size(stage)
                corners, weights = corners[:, is_split], weights[:, is_split]
            is_far, shared = weights[end] > weights[0], np.minimum(weights[0], weights[end])
            weights[[0, end]] -= shared
            corners = _half(corners, middles, end, is_far)
            weights, stage = _half(weights, 2 * shared, end, is_far), stage + 1
        return found

    def _middles(self, corners: Indices, stage: int) -> tuple[Indices, Mask]:
        """The node that bisects each of these (4, N) tetrahedra, and whether there is one."""
        names = (self.names[corners[0]] + self.names[corners[3 - stage % 3]]) >> 1
        numbers = np.minimum(np.searchsorted(self.names, names), len(self.names) - 1)
        return numbers, (self.names[numbers] == names) & (stage < 3 * self.lattice.depth)


def _half[T: NDArray](corners: T, middles: T, end: int, is_far: Mask | int) -> T:  # type: ignore[type-arg]
    """Of tetrahedra that are cut between their corners 0 and `end`: the half at one of the two."""
    half = corners.copy()
    half[:end], half[end] = np.where(is_far, corners[1 : end + 1], corners[:end]), middles
    return half


def _block(counts: Indices) -> Indices:
    return np.indices(tuple(counts)).reshape(3, -1).T


def _distinct(names: Indices) -> Indices:
    """`np.unique` hashes, which is slower."""
    names = np.sort(names)
    return names[np.diff(names, prepend=-1) > 0]
