"""The grains' translations, as further blocks of the step's sparse system.

The forms know them as two vectors on each triangle. Sums over a grain's triangles turn those forms'
rows and columns into the grain's own. The last rank holds them, after its vertices and laid out as
a vertex is: t in the place of d, and nothing in that of μ.
"""

from functools import cached_property

import numpy as np
from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc
from scipy import sparse

from fenics_asd.common.vectors import Floats, Indices, sum_by
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.polycrystal import VOID, Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.solver.forms import MU
from fenics_asd.solver.kernels import Kernels, MeshData

_WIDTH = MU + 1


class Translations:
    """`nodes` are this rank's own. `tension` is a typical γ, which is the size of d's equations."""

    def __init__(self, kernels: Kernels, data: MeshData, nodes: Indices, tension: float) -> None:
        self._moving = moving = data.moving
        self._nodes, surface, comm = nodes, moving.first, moving.comm
        assert isinstance(surface, Polycrystal)
        self.numbers, count = surface.numbers, len(surface.numbers)
        self.rows = count if comm.rank == comm.size - 1 else 0
        self.values = np.zeros((count, 3))
        self._space, self._function = data.space(kernels.forms.space), data[kernels.forms.shifts]
        self._forces, *self._blocks = map(data.form, kernels.translations)
        self._matrices = [petsc.create_matrix(form, "aij") for form in self._blocks]

        is_grain = surface.regions != VOID
        sides = np.searchsorted(self.numbers, surface.regions)
        of_vertices = np.empty(moving.vertex_count, dtype=np.int64)
        of_vertices[surface.triangles] = sides[:, :1]
        self._of_nodes = of_vertices[moving.vertices]
        behind, front = sides[is_grain[:, 1]].T
        self._clusters = clusters = topology.connected(behind, front, count)

        # A grain does not move across a wall that it touches, nor at all on a substrate.
        rim, self._is_free = surface.rim, np.ones((count, 3), dtype=bool)
        for side in range(2):
            is_own = is_grain[rim.half_edges // 3, side]
            grains, faces = sides[rim.half_edges // 3, side][is_own], rim.faces[is_own]
            self._is_free[grains, faces // 2] = False
            self._is_free[grains[(faces == BOTTOM) & surface.planes.has_substrate]] = False
        # A cluster's forces sum to zero. In place of its first grain's, its centre of mass is held.
        self._is_adrift = (sum_by(clusters, 1.0 * ~self._is_free, count) == 0)[clusters]
        firsts = np.unique(clusters, return_index=True)[1][clusters]
        has_force = self._is_free & ~(self._is_adrift & (firsts == np.arange(count))[:, None])
        places = np.arange(count * _WIDTH).reshape(count, _WIDTH)
        self._has_force, self._firsts, self._tension = has_force, firsts, tension
        self.weigh(surface)

        def incidence(cells: Indices, is_used: np.ndarray) -> sparse.csr_array:
            weights = is_used[sides[cells]] & is_grain[cells, :, None]
            entries = np.arange(weights.size), places[sides[cells], :MU].ravel()
            return sparse.csr_array((1.0 * weights.ravel(), entries), (weights.size, places.size))

        self._spread = incidence(moving.cells, self._is_free)
        self._spread_all = incidence(np.concatenate(comm.allgather(moving.cells)), self._is_free)
        self._summed = incidence(moving.cells, has_force).T.tocsr()
        self._net_hold = np.zeros((count, 3))
        self._degrees = np.bincount(surface.triangles.ravel())[moving.vertices[nodes]]
        self._sizes = np.bincount(sides[is_grain], minlength=count)

    def weigh(self, surface: Surface) -> None:
        """Take the grains' volumes and centroids from the surface that the next step starts at."""
        assert isinstance(surface, Polycrystal)
        table, clusters = surface.grains(), self._clusters
        self._volumes, self._centroids = table["volume"], table["centroid"]
        self._shares = self._volumes / np.bincount(clusters, self._volumes)[clusters]
        places = np.arange(len(table) * _WIDTH).reshape(-1, _WIDTH)
        grain, axis = np.nonzero(self._is_adrift)
        idle = np.concatenate([places[:, :MU][~self._is_free], places[:, MU]])
        rows = np.concatenate([places[self._firsts[grain], axis], idle])
        columns = np.concatenate([places[grain, axis], idle])
        entries = self._tension * np.concatenate([self._shares[grain], np.ones(len(idle))])
        self._frame = sparse.csr_array((entries, (rows, columns)), (places.size,) * 2)

    def load(self, own: Floats) -> None:
        """From this rank's `rows` of the unknowns. Collective."""
        comm = self._moving.comm
        table = comm.bcast(own, root=comm.size - 1)
        self.values = table[:, :MU] * self._is_free
        self._function.x.array[:] = self._spread @ table.ravel()

    def hold(self, force: Floats | None) -> None:
        """The force that keeps vertices from sliding has a small sum, which all grains share."""
        self._net_hold[:] = 0
        if force is not None:
            own = self._clusters[self._of_nodes[self._nodes]]
            sums = self._moving.total(sum_by(own, force, len(self.values)))
            self._net_hold[:] = sums[self._clusters] * self._shares[:, None]
            self._net_hold *= self._is_adrift & self._has_force

    def residual(self) -> Floats:
        forces = np.zeros(self._summed.shape[1])
        fem.assemble_vector(forces, self._forces)
        sums = self._moving.total(self._summed @ forces).reshape(-1, _WIDTH)
        sums += (self._frame @ np.pad(self.values, [(0, 0), (0, 1)]).ravel()).reshape(sums.shape)
        sums[:, :MU] += self._net_hold
        return sums[: self.rows]

    def create_matrix(self, kind: str) -> PETSc.Mat:
        """The vertices' Jacobian can be assembled into it as into a matrix of its own."""
        moving, numbering, count = self._moving, self._space.dofmap.index_map, len(self.values)
        size, whole = numbering.size_local + self.rows, moving.vertex_count + count
        # A vertex meets no more vertices, nor grains, than it has triangles, and one more.
        most = np.concatenate([2 * self._degrees + 3, (3 * self._sizes + count)[: self.rows]])
        matrix = PETSc.Mat().create(moving.comm)
        matrix.setSizes([(size * _WIDTH, whole * _WIDTH)] * 2, _WIDTH)
        matrix.setType(kind)
        repeats = 1 if "baij" in kind else _WIDTH
        matrix.setPreallocationNNZ(
            tuple(
                np.repeat(repeats * np.minimum(most, room), repeats).astype(PETSc.IntType)
                for room in (size, whole - size)
            )
        )
        local = np.arange(numbering.size_local + numbering.num_ghosts, dtype=np.int32)
        numbers = numbering.local_to_global(local).astype(PETSc.IntType)
        mapping = PETSc.LGMap().create(numbers, _WIDTH, moving.comm)
        matrix.setLGMap(mapping, mapping)
        mapping.destroy()
        return matrix

    def add_jacobian(self, matrix: PETSc.Mat) -> None:
        blocks = []
        for own, form in zip(self._matrices, self._blocks, strict=True):
            own.zeroEntries()
            petsc.assemble_matrix(own, form).assemble()
            shape = own.getLocalSize()[0], own.getSize()[1]
            blocks.append(sparse.csr_array(own.getValuesCSR()[::-1], shape))
        columns, rows, corner = blocks
        first, last = self._space.dofmap.index_map.local_range[0], self._moving.vertex_count
        for (i, j), part in (
            ((first, last), columns @ self._spread_all),
            ((last, 0), self._summed @ rows),
            (
                (last, last),
                self._summed @ corner @ self._spread_all + self._frame * bool(self.rows),
            ),
        ):
            part.eliminate_zeros()
            found = part.tobsr((_WIDTH, _WIDTH))
            own_rows = np.repeat(np.arange(len(found.indptr) - 1), np.diff(found.indptr))
            _add(matrix, i + own_rows, j + found.indices, found.data)
        _add(matrix, *self._pattern, np.zeros((len(self._pattern[0]), _WIDTH, _WIDTH)))

    @cached_property
    def _pattern(self) -> tuple[Indices, Indices]:
        """All blocks that can be other than zero, and their transposes, which a factor needs."""
        moving, count, last = self._moving, len(self.values), self._moving.vertex_count
        dofmap = self._space.dofmap
        corners = dofmap.index_map.local_to_global(dofmap.list.ravel()).reshape(-1, 3)
        sides = last + np.searchsorted(self.numbers, moving.regions)
        sides = np.where(moving.regions == VOID, sides[:, :1], sides)
        whole = last + count
        keys = [sides[:, :, None] * whole + np.hstack([corners, sides])[:, None]]
        keys.append((last + self._firsts) * whole + last + np.arange(count))
        one, other = np.divmod(np.unique(np.concatenate([each.ravel() for each in keys])), whole)
        return np.concatenate([one, other]), np.concatenate([other, one])

    def rigid_part(self, at_nodes: Floats) -> Floats:
        """Of displacements at the local nodes: their mean over each node's grain."""
        own, count = self._of_nodes[self._nodes], len(self.values)
        table = np.column_stack([at_nodes[self._nodes, :MU], np.ones(len(own))])
        sums = self._moving.total(sum_by(own, table, count))[self._of_nodes]
        return sums[:, :MU] / sums[:, MU:] * ~self._moving.fixed

    def strain(self, least: float) -> Floats:
        """Along each axis: the slope of the translations against the centroids, within clusters.

        It is zero where the centroids spread over less than the `least` length.
        """
        count = len(self.values)
        arms, moves = (
            each - sum_by(self._clusters, self._shares[:, None] * each, count)[self._clusters]
            for each in (self._centroids, self.values)
        )
        spread, weights = self._volumes @ arms**2, self._volumes
        return (
            weights @ (arms * moves) / np.where(spread > least**2 * weights.sum(), spread, np.inf)
        )

    def close(self) -> None:
        for each in self._matrices:
            each.destroy()


def _add(matrix: PETSc.Mat, rows: Indices, columns: Indices, blocks: Floats) -> None:
    if len(rows):
        places = (each.astype(PETSc.IntType)[:, None] for each in (rows, columns))
        matrix.setValuesBlockedRCV(*places, blocks.reshape(len(rows), -1), PETSc.InsertMode.ADD)
