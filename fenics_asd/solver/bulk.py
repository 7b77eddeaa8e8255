"""The bulk's equation on one distributed mesh of tetrahedra, which outlives the surface's."""

from dataclasses import dataclass, replace

import numpy as np
from dolfinx import fem, la
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc

from fenics_asd.common.vectors import TINY, Floats, Mask
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.tetrahedra import Location, Tetrahedra
from fenics_asd.remeshing.bulk import transferred
from fenics_asd.solver.bulk_forms import DOMAIN, ELEMENT
from fenics_asd.solver.kernels import BulkKernels
from fenics_asd.solver.measures import BulkTotals
from fenics_asd.solver.mesh import distributed
from fenics_asd.solver.options import BULK_CYCLE, BULK_PREFIX, as_defaults


@dataclass(frozen=True)
class _Term:
    form: fem.Form
    varies: bool
    """With the time or with the last u, so that it is assembled again."""


class Bulk:
    """M (u − u_old)/τ + A u + f, for u less the undercooling. All its methods are collective.

    Arrays hold this rank's own nodes, unless they are said to be whole.
    """

    def __init__(
        self, field: BulkField, planes: Planes, kernels: BulkKernels, comm: MPI.Comm, time: float
    ) -> None:
        self.comm, self.tetrahedra, self._field = comm, field.mesh, field
        self._kernels, self._planes = kernels, planes
        self.flow, self._time = kernels.forms.flow, kernels.forms.step.time
        mesh, _ = distributed(field.points, field.mesh.cells(), DOMAIN, comm)
        space = fem.functionspace(mesh, ELEMENT)
        nodes = np.empty(len(mesh.geometry.x), dtype=np.int64)
        nodes[space.dofmap.list] = mesh.geometry.input_global_indices[mesh.geometry.dofmaps[0]]
        self._nodes = nodes[: space.dofmap.index_map.size_local]
        self._numbers = np.argsort(np.concatenate(comm.allgather(self._nodes))).astype(
            PETSc.IntType
        )
        """Whole: each node's row."""
        self.open_faces = [face for face in range(6) if face not in planes.faces]
        self.is_held: Mask = field.mesh.on_faces(self.open_faces if self.flow.far_field else [])
        """Whole."""
        self._is_free = ~self.is_held[self._nodes]
        self._old, self._buffer = fem.Function(space), fem.Function(space).x
        self._terms = {
            name: _Term(kernel.on_bulk(space, self._old), name in kernels.varying)
            for name, kernel in kernels.terms.items()
        }
        self._operator = petsc.create_matrix(self._terms["operator"].form, "aij")
        self._operator.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._in, self._out = self._operator.createVecs()
        self._cycle, self._matrix = PETSc.KSP().create(comm), PETSc.Mat()
        self._vectors = dict.fromkeys(("masses", "load"), np.zeros(len(self._nodes)))
        self._assembled_at: float | None = None
        self._is_new = True
        self._start_from(field)
        self.begin(time, 1.0)

    @property
    def masses(self) -> Floats:
        return self._vectors["masses"]

    @property
    def diffusivities(self) -> Floats:
        return self._vectors["diffusivities"] / self._vectors["volumes"]

    @property
    def capacities(self) -> Floats:
        return self.masses / self._vectors["volumes"]

    def _start_from(self, field: BulkField) -> None:
        self.load(field.changes[self._nodes])
        self.accept()

    def load(self, values: Floats) -> None:
        self.values = values * self._is_free

    def accept(self) -> None:
        self.previous, self._assembled_at = self.values, None
        self._old.x.array[: len(self._nodes)] = self.values
        self._old.x.scatter_forward()

    def begin(self, time: float, dt: float) -> None:
        """Assemble the terms that are out of date."""
        self.dt, self._time.value[...] = dt, time
        for name, term in self._terms.items():
            if self._is_new or (term.varies and time != self._assembled_at):
                if name == "operator":
                    self._assemble_operator(term.form)
                else:
                    self._vectors[name] = self._assembled(term.form)
        self._is_new, self._assembled_at = False, time

    def residual(self) -> Floats:
        known = self.masses * (self.values - self.previous) / self.dt + self._vectors["load"]
        return self._diffused(self.values) + known * self._is_free

    def jacobian_times(self, values: Floats) -> Floats:
        return self._diffused(values) + self.masses / self.dt * values

    def diagonal(self) -> Floats:
        return self._operator.getDiagonal(self._out).array_r + self.masses / self.dt

    def stored_by(self, values: Floats) -> float:
        """θ times their integral."""
        return self._sum(self.masses * values)

    def totals(self, volume: float) -> BulkTotals:
        """For the loaded u, beside material of this volume."""
        level, stored = self.flow.undercooling, self.stored_by(self.values)
        energy = self.stored_by(self.values**2) / 2
        if self.flow.far_field:  # it supplies the material, at its own potential
            return BulkTotals(stored, energy - level * volume)
        return BulkTotals(stored, energy + level * stored, level**2 / 2 * self._sum(self.masses))

    def lag(self, at_surface: Floats) -> float:
        """Backward Euler's relative error: its own share of all that the step dissipates.

        `at_surface` is what this rank's vertices dissipate in their uptake, per time.
        """
        numerical = self.stored_by((self.values - self.previous) ** 2) / 2
        within = abs(self._sum(self.values * self._diffused(self.values)))
        physical = self.dt * (within + self._sum(at_surface))
        return numerical / max(numerical + physical, TINY)

    def interpolation(self, at: Location) -> PETSc.Mat:
        """From the nodes that are not held, to this rank's points."""
        starts = np.arange(0, at.nodes.size + 1, 4, dtype=PETSc.IntType)
        weights = at.weights * ~self.is_held[at.nodes]
        return PETSc.Mat().createAIJ(
            ((len(at.nodes), None), (len(self._nodes), None)),
            csr=(starts, self._numbers[at.nodes].ravel(), weights.ravel()),
            comm=self.comm,
        )

    def set_up_cycle(self, surface_term: PETSc.Mat) -> None:
        """For the Jacobian with that added, whose entries lie within the tetrahedra."""
        is_first = not self._matrix
        if is_first:
            self._matrix = self._operator.duplicate()
        matrix, diagonal = self._matrix, self.diagonal()
        self._operator.copy(matrix, PETSc.Mat.Structure.SAME)
        self._in.array[:] = diagonal
        matrix.setDiagonal(self._in)
        matrix.axpy(1, surface_term, PETSc.Mat.Structure.SUBSET)
        self._scale = 1 / self._in.min()[1]  # PETSc's pivots have absolute tolerances
        matrix.scale(self._scale)
        self._cycle.setOperators(matrix)
        with as_defaults(BULK_CYCLE if is_first else {}):
            if is_first:
                self._cycle.setOptionsPrefix(BULK_PREFIX)
                self._cycle.setFromOptions()
            self._cycle.setUp()
            self._cycle.getPC().setUpOnBlocks()

    def cycle(self, right: Floats) -> Floats:
        self._in.array[:] = self._scale * right
        self._cycle.solve(self._in, self._out)
        return self._out.array_r.copy()

    def moved_to(self, mesh: Tetrahedra, time: float) -> "Bulk":
        """Another, with the accepted u on that mesh, and as much stored."""
        field = self.gather()
        blank = replace(field, mesh=mesh, changes=np.zeros(len(mesh.names)))
        new = Bulk(blank, self._planes, self._kernels, self.comm, time)
        masses, new_masses = self.whole(self.masses), new.whole(new.masses)
        new._start_from(transferred(field, masses, mesh, new_masses, new.is_held))
        return new

    def whole(self, values: Floats) -> Floats:
        return np.concatenate(self.comm.allgather(values))[self._numbers]

    def gather(self) -> BulkField:
        """The accepted u, on every rank."""
        return replace(self._field, changes=self.whole(self.previous))

    def close(self) -> None:
        for each in (self._cycle, self._matrix, self._operator, self._in, self._out):
            each.destroy()

    def _diffused(self, values: Floats) -> Floats:
        self._in.array[:] = values
        self._operator.mult(self._in, self._out)
        return self._out.array_r.copy()

    def _assemble_operator(self, form: fem.Form) -> None:
        matrix = self._operator
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, form)
        matrix.assemble()
        if self.flow.far_field:
            matrix.getDiagonal(self._out)
            matrix.zeroRowsColumns(self._numbers[self._nodes[~self._is_free]])
            matrix.setDiagonal(self._out)

    def _assembled(self, form: fem.Form) -> Floats:
        self._buffer.array[:] = 0
        fem.assemble_vector(self._buffer.array, form)
        self._buffer.scatter_reverse(la.InsertMode.add)
        return self._buffer.array[: len(self._nodes)].copy()

    def _sum(self, values: Floats) -> float:
        return float(self.comm.allreduce(values.sum()))
