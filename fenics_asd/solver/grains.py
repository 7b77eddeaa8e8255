"""A polycrystal on the distributed mesh: each triangle's grain, and the triple lines."""

from functools import partial

import numpy as np
from dolfinx import fem, la

from fenics_asd.common.vectors import Floats, Indices, sum_by, unit
from fenics_asd.flows.base import Flow, grains_of
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import half_edges
from fenics_asd.solver.kernels import Kernels, MeshData


def boundary_energies(surface: Surface, flow: Flow) -> Floats:
    """For each triangle: γ_b, or 0 on the free surface."""
    if not (isinstance(surface, Polycrystal) and (grains := grains_of(flow))):
        return np.zeros(len(surface.triangles))
    return surface.on_boundaries(partial(grains.energies, flow.energy))


class GrainMesh:
    """Sets the forms' values on the cells. Its own arrays cover this rank's own `nodes`."""

    def __init__(self, kernels: Kernels, data: MeshData, dofs: Indices, nodes: Indices) -> None:
        self._moving = moving = data.moving
        forms, surface, count = kernels.forms, moving.first, moving.vertex_count
        self._sums = fem.Function(data.space(forms.space)).x
        assert forms.grains
        energies = boundary_energies(surface, forms.flow)
        self.rate = forms.grains.boundary_mobility * float(energies.max())
        """M γ_b, at its greatest."""
        self._cell_values = (data[forms.boundary_energy].x.array, data[forms.axes].x.array)
        self._energies = energies[moving.cells]
        self._axes = np.tile(np.eye(3), (len(moving.cells), 1, 1))
        lines, is_free = np.empty((0, 2), dtype=np.int64), np.ones(len(energies), dtype=bool)
        if isinstance(surface, Polycrystal):
            lines, is_free = surface.triple_lines, surface.is_free
            if surface.texture:
                self._axes = surface.texture.rotations(moving.regions[:, 0]).swapaxes(1, 2)
        own = moving.vertices[nodes]
        self.is_on_surface = np.bincount(surface.triangles[is_free].ravel(), None, count)[own] > 0
        degrees = np.bincount(lines.ravel(), minlength=count)
        self._junctions = np.flatnonzero(degrees[own] > 0)
        self._is_line = ((degrees[own] == 2) & ~moving.fixed[nodes].any(axis=1))[self._junctions]
        # A line's direction at a vertex is from its lower neighbour to its higher one.
        ends, highest = np.vstack([lines, lines[:, ::-1]]), np.zeros(count, dtype=np.int64)
        np.maximum.at(highest, ends[:, 0], ends[:, 1])
        sides = np.column_stack(half_edges(moving.cell_nodes))
        sides = sides[(degrees[moving.vertices] > 0)[sides].all(axis=1)]
        sides = np.vstack([sides, sides[:, ::-1]])
        self._sides = sides[np.isin(moving.vertices[sides] @ [count, 1], ends @ [count, 1])]
        tails, heads = moving.vertices[self._sides].T
        self._signs, self._dofs = np.where(heads == highest[tails], 1, -1), dofs[self._sides[:, 0]]

    def load(self) -> None:
        for array, values in zip(self._cell_values, (self._energies, self._axes), strict=True):
            array[:] = values.ravel()

    def in_crystal(self, normals: Floats) -> Floats:
        return np.einsum("kij,kj->ki", self._axes, normals)

    def hold_along_lines(self, held: Floats, normals: Floats) -> None:
        """Of a force along the surface, keep the part along a triple line; at a point, none."""
        chords = np.diff(self._moving.offsets[self._sides], axis=1)[:, 0] * self._signs[:, None]
        sums = self._sums.array.reshape(-1, self._sums.block_size)
        sums[:, :3] = sum_by(self._dofs, chords, len(sums))
        self._sums.scatter_reverse(la.InsertMode.add)
        along, up = sums[self._junctions, :3], normals[self._junctions]
        along = unit(along - np.vecdot(along, up)[:, None] * up) * self._is_line[:, None]
        held[self._junctions] = np.vecdot(held[self._junctions], along)[:, None] * along
