"""The rules that edits follow: what may move, what is a crease, and what they may cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenics_asd.common.vectors import (
    Floats,
    Indices,
    Mask,
    norms,
    unit,
)
from fenics_asd.remeshing.editable import EditableMesh

FAIR_SINE, GOOD_SINE = 0.2, 0.35
"""An edit may always leave triangles as good as this: one that mends, and one that coarsens."""
LEAST_ALIGNMENT = 0.9
"""A sound triangle turns by at most 25 degrees."""


@dataclass
class Allowance:
    """How much energy the edits may still add."""

    density: Callable[[Floats], Floats] = norms
    """γ of unit normals."""
    pressure: float = 0.0
    """The energy that restoring a unit of volume costs."""
    left: float = np.inf
    sigma: float = 0.0
    """What a unit of wetted area saves. An edit changes that area by as much as ∫n₃."""

    def energies(self, vectors: Floats) -> Floats:
        """The energies of triangles with these area vectors."""
        flat = vectors.reshape(-1, 3)
        areas = norms(flat)
        if self.density is not norms and len(flat):
            areas = areas * self.density(np.where(areas[:, None] > 0, unit(flat), [0.0, 0.0, 1.0]))
        return (areas - self.sigma * flat[:, 2]).reshape(vectors.shape[:-1])

    def spend(self, costs: Floats, regardless: Mask | None = None) -> Mask:
        """Which of these edits it pays for: those that it must, then the cheapest."""
        regardless = np.zeros(len(costs), dtype=bool) if regardless is None else regardless
        order = np.lexsort((costs, ~regardless))
        paid = np.empty(len(costs), dtype=bool)
        paid[order] = np.cumsum(costs[order]) <= self.left
        paid |= regardless | (costs <= 0)
        self.left -= costs[paid].sum()
        return paid


@dataclass(frozen=True)
class Patch:
    """A mesh whose last two `values` are each vertex's size and looseness, and the rules for it.

    Where surgery has left it loose, a surface has no shape to keep.
    """

    mesh: EditableMesh
    held: Mask
    """By origin: vertices that no edit may touch, among them the patch's border."""
    crease_cosine: float
    floor: float
    """Creases closer together than half of this may be merged."""

    def on(self, mesh: EditableMesh) -> "Patch":
        return self if mesh is self.mesh else replace(self, mesh=mesh)

    @cached_property
    def free_vertices(self) -> Mask:
        return ~self.held[self.mesh.origins]

    @cached_property
    def free(self) -> Mask:
        """By edge, as are `sizes`, `loose` and `creases`."""
        return self.free_vertices[self.mesh.ends[:, 0]] & self.free_vertices[self.mesh.ends[:, 1]]

    @cached_property
    def sizes(self) -> Floats:
        return self._along_edges(self.mesh.values[:, -2])

    @cached_property
    def loose(self) -> Mask:
        return self._along_edges(self.mesh.values[:, -1]) > 0.3

    @cached_property
    def creases(self) -> Mask:
        return (self.mesh.dihedral_cosines < self.crease_cosine) & ~self.loose

    @cached_property
    def crease_counts(self) -> Indices:
        """By vertex: two along a crease, and any other number but zero at a corner."""
        return np.bincount(self.mesh.ends[self.creases].ravel(), minlength=len(self.mesh.points))

    def _along_edges(self, values: Floats) -> Floats:
        return (values[self.mesh.ends[:, 0]] + values[self.mesh.ends[:, 1]]) / 2


def ranking(values: Floats) -> Indices:
    """Ascending by whole numbers. Equals are scrambled, so that many can be chosen at once."""
    scrambled = np.arange(len(values)) * 0.6180339887498949 % 1
    return np.argsort(np.floor(values + 0.37) + scrambled)
