"""A triangulation that is being edited, and its connectivity."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fenics_asd.common.vectors import (
    TINY,
    Floats,
    Indices,
    Mask,
    area_vectors,
    norms,
    rows,
    side_lengths,
    sum_by,
    unit,
)
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import NO_PLANES, Planes, Rim
from fenics_asd.geometry.surface import Surface, trusted_surface


@dataclass(frozen=True)
class EditableMesh:
    """An oriented triangulation, with `values` that travel with its vertices.

    It may be a patch of a surface. Edges along the patch's border are not listed. Those of the rim
    are, with their one triangle on both sides, as in a mirror.
    """

    points: Floats
    triangles: Indices
    values: Floats = field(default_factory=lambda: np.empty(0))
    origins: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """For each vertex, the one that it descends from in the surface that is being edited."""
    planes: Planes = NO_PLANES

    @classmethod
    def of(cls, surface: Surface, values: Floats | None = None) -> "EditableMesh":
        count = len(surface.points)
        values = np.empty((count, 0)) if values is None else values
        return cls(surface.points, surface.triangles, values, np.arange(count), surface.planes)

    def surface(self) -> Surface:
        return trusted_surface(self.points, self.triangles, planes=self.planes)

    def renumbered(self, sources: Indices, triangles: Indices) -> "EditableMesh":
        """With copies of these vertices, and triangles that refer to the copies."""
        points, values, origins = self.points[sources], self.values[sources], self.origins[sources]
        return EditableMesh(points, triangles, values, origins, self.planes)

    def compacted(self) -> "EditableMesh":
        """Without the vertices that no triangle uses."""
        return self.renumbered(*topology.compacted(self.triangles))

    def ordered(self, keys: Indices) -> "EditableMesh":
        """With the vertices sorted by `keys`, then by origin. Bodies are numbered in that order."""
        order = np.lexsort((self.origins, keys))
        return self.renumbered(order, np.argsort(order)[self.triangles])

    def part(self, faces: Mask) -> "EditableMesh":
        return replace(self, triangles=self.triangles[faces]).compacted()

    @cached_property
    def corners(self) -> Floats:
        return rows(self.points, self.triangles)

    @cached_property
    def area_vectors(self) -> Floats:
        return area_vectors(self.corners)

    @cached_property
    def areas(self) -> Floats:
        return norms(self.area_vectors)

    @cached_property
    def normals(self) -> Floats:
        return unit(self.area_vectors)

    @cached_property
    def sides(self) -> Floats:
        return side_lengths(self.corners)

    @cached_property
    def longest_sides(self) -> Floats:
        a, b, c = self.sides.T
        return np.maximum(np.maximum(a, b), c)

    @cached_property
    def sines(self) -> Floats:
        """Of each triangle's smallest angle."""
        a, b, c = self.sides.T
        return 2 * self.areas / np.maximum(np.maximum(a * b, b * c), np.maximum(c * a, TINY))

    @cached_property
    def vertex_normals(self) -> Floats:
        return unit(self.faces_of_vertices @ self.area_vectors)

    @cached_property
    def rim(self) -> Rim:
        return Rim.of(self.points, self.triangles, self.planes)

    @cached_property
    def free_normals(self) -> Floats:
        """The vertices' normals, but those of the rim within its planes."""
        return unit(self.vertex_normals * ~self.rim.fixed) if self.planes else self.vertex_normals

    @cached_property
    def faces_of_vertices(self) -> sparse.csr_array:
        count = len(self.triangles)
        entries = (np.ones(3 * count), self.triangles.ravel(), 3 * np.arange(count + 1))
        return sparse.csc_array(entries, (len(self.points), count)).tocsr()

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        tails, heads = np.hstack([topology.half_edges(self.triangles), self.rim.ends.T[::-1]])
        return sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(self.points),) * 2)

    @cached_property
    def mirrored_neighbours(self) -> sparse.csr_array:
        """Weights for averaging, in which the rim's edges count half since they have no image."""
        tails, heads = np.hstack([self.rim.ends.T, self.rim.ends.T[::-1]])
        halves = sparse.csr_array((np.full(len(tails), 0.5), (tails, heads)), self.neighbours.shape)
        return self.neighbours - halves if len(tails) else self.neighbours

    def widened(self, vertices: Mask, rings: int = 1) -> Mask:
        for _ in range(rings):
            vertices = vertices | (self.neighbours @ vertices > 0)
        return vertices

    def at_vertices(self, edge_values: Floats | Mask) -> Floats:
        """The largest at each vertex, and at least zero."""
        largest = np.zeros(len(self.points))
        np.maximum.at(largest, self.ends.ravel(), np.repeat(edge_values.astype(float), 2))
        return largest

    @cached_property
    def _half_edges(self) -> Indices:
        """For each edge, the corners at which it starts in its two triangles."""
        twins = np.repeat(self.rim.half_edges[:, None], 2, axis=1)
        return np.vstack([topology.paired_half_edges(self.triangles), twins])

    @cached_property
    def is_rim(self) -> Mask:
        """By edge."""
        return self._half_edges[:, 0] == self._half_edges[:, 1]

    @cached_property
    def ends(self) -> Indices:
        """Each edge's vertices a, b."""
        first = self._half_edges[:, 0]
        return self.triangles.ravel()[np.column_stack([first, topology.next_corner(first)])]

    @cached_property
    def faces(self) -> Indices:
        """Each edge's triangles (a, b, c) and (b, a, d)."""
        return self._half_edges // 3

    @cached_property
    def wings(self) -> Indices:
        """Each edge's opposite vertices c, d."""
        return self.triangles[self.faces, (self._half_edges + 2) % 3]

    @cached_property
    def lengths(self) -> Floats:
        return self.sides.ravel()[self._half_edges[:, 0]]

    @cached_property
    def local_sizes(self) -> Floats:
        """The longest edge at each vertex."""
        return self.at_vertices(self.lengths)

    @cached_property
    def longest_edges(self) -> Indices:
        """Of each triangle of a whole surface."""
        edges = np.empty_like(self.triangles, order="C")
        edges.ravel()[self._half_edges] = np.arange(len(self.ends))[:, None]
        return edges[np.arange(len(edges)), self.sides.argmax(axis=1)]

    @cached_property
    def dihedral_cosines(self) -> Floats:
        """Between the normals of each edge's triangles."""
        return np.vecdot(*rows(self.normals, self.faces.T))

    @cached_property
    def turns(self) -> Floats:
        """About the angle between the normals at each edge's ends."""
        turns, rim = norms(np.subtract(*rows(self.vertex_normals, self.ends.T))), self.is_rim
        a, b = self.ends[rim].T
        in_plane = ~(self.rim.fixed[a] & self.rim.fixed[b])
        ours, theirs = (unit(self.vertex_normals[each] * in_plane) for each in (a, b))
        turns[rim] = norms(ours - theirs)
        return turns

    def bulges(self, crease_cosine: float) -> Floats:
        """How far a smooth surface through the vertices lies above each edge's middle."""
        a, b = self.ends.T
        along = self.points[b] - self.points[a]
        # Max's weights give the exact normals of a sphere, but would bend a flat face towards the
        # small triangles of a fillet. Normals weighted by area do not, and so limit them.
        squares = (self.sides / self.sides.max()) ** 2
        weights = 1 / np.maximum(squares * np.roll(squares, 1, axis=1), 1e-60)
        weighted = (weights[..., None] * self.area_vectors[:, None]).reshape(-1, 3)
        exact = unit(sum_by(self.triangles.ravel(), weighted, len(self.points)))
        slopes = np.array(
            [
                np.vecdot(exact[b] - exact[a], along),
                -4 * np.vecdot(self.vertex_normals[a], along),
                4 * np.vecdot(self.vertex_normals[b], along),
            ]
        )
        least = np.maximum(slopes.min(axis=0), 0) + np.minimum(slopes.max(axis=0), 0)
        on_crease = self.at_vertices(self.dihedral_cosines < crease_cosine) > 0
        return np.where(on_crease[a] | on_crease[b], 0, least / 8)

    def other_diagonals(self, edges: Indices) -> Indices:
        """The two triangles (K, 2, 3) that flipping each edge would make."""
        (a, b), (c, d) = self.ends[edges].T, self.wings[edges].T
        return np.stack([np.column_stack([c, a, d]), np.column_stack([d, b, c])], axis=1)

    def flippable(self, edges: Indices) -> Indices:
        """Positions of those `edges` that can all be flipped at once. Earlier ones win."""
        if not len(edges):
            return edges
        c, d = np.sort(self.wings[edges], axis=1).T
        # No edge but the rim's may lie in a plane.
        is_flat = self.is_rim[edges] | (self.rim.on[c] & self.rim.on[d]).any(axis=1)
        free = np.flatnonzero((self.neighbours[c, d] + self.neighbours[d, c] == 0) & ~is_flat)
        free = free[np.sort(np.unique((c * len(self.points) + d)[free], return_index=True)[1])]
        # A vertex keeps three edges or more if it loses at most one beyond its sixth.
        ends = self.ends[edges[free]]
        is_poor = np.diff(self.faces_of_vertices.indptr)[ends] < 6
        owners = np.repeat(np.arange(len(free)), 2)
        claims = np.concatenate([self.faces[edges[free]].ravel(), len(self.areas) + ends[is_poor]])
        return free[disjoint(np.concatenate([owners, owners[is_poor.ravel()]]), claims)]

    def flipped(self, edges: Indices) -> "EditableMesh":
        triangles = self.triangles.copy()
        triangles[self.faces[edges]] = self.other_diagonals(edges)
        return replace(self, triangles=triangles) if len(edges) else self


def disjoint(owners: Indices, claims: Indices) -> Indices:
    """Owners whose claims do not overlap. A lower number wins (Luby's algorithm)."""
    if not len(owners):
        return owners
    count = owners.max() + 1
    chosen, taken = np.zeros(count, dtype=bool), np.zeros(claims.max() + 1, dtype=bool)
    for _ in range(6):
        first = np.full(len(taken), count)
        np.minimum.at(first, claims, owners)
        wins = (np.bincount(owners, first[claims] != owners, count) == 0)[owners]
        chosen[owners[wins]] = taken[claims[wins]] = True
        is_open = (np.bincount(owners, taken[claims], count) == 0)[owners]
        owners, claims = owners[is_open], claims[is_open]
        if not len(owners):
            break
    return np.flatnonzero(chosen)
