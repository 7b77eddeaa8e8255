"""Assemble a step's residual and Jacobian, each rank over its own triangles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from fenics_asd.common.vectors import TINY, Floats, Indices, unit
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.topology import members
from fenics_asd.solver.creep import rigid_part
from fenics_asd.solver.curvatures import Curvatures
from fenics_asd.solver.forms import MU
from fenics_asd.solver.grains import GrainMesh
from fenics_asd.solver.kernels import Kernels, MeshData
from fenics_asd.solver.mesh import MovingMesh, body_sums
from fenics_asd.solver.packing import PackedForm
from fenics_asd.solver.translations import Translations


@dataclass(frozen=True)
class Sweep:
    """A step's normal motion. `areas` and `motion` cover this rank's own `vertices`."""

    moving: MovingMesh
    vertices: Indices
    areas: Floats
    motion: Floats
    volume_defects: Floats
    """Each body's change of volume beyond the flux, with a round-off relative to |d| only."""
    deposited: float

    def rms(self, values: Floats) -> Floats:
        """The root mean square over the surface, of each column."""
        return np.sqrt(
            self.moving.total(self.areas @ values**2) / self.moving.total(self.areas.sum())
        )

    def mean(self, values: Floats) -> float:
        """Over the surface."""
        total, area = self.moving.total(np.array([self.areas @ values, self.areas.sum()]))
        return float(total / area)

    def largest(self, values: Floats) -> float:
        return float(self.moving.largest([values.max(initial=0)])[0])


class Assembler:
    """The compiled forms of one mesh.

    Vectors hold this rank's own vertices, a row of `width` values each, in the space's order.
    The unknowns and the residual have `rows`, since the grains' translations may follow.
    """

    def __init__(self, moving: MovingMesh, kernels: Kernels) -> None:
        self.moving, self.forms, self.data = moving, kernels.forms, MeshData(moving)
        forms, data = self.forms, self.data
        space = data.space(forms.space)
        self.owned = space.dofmap.index_map.size_local
        self.dofs = moving.dofs_of_nodes(space)
        self._own_nodes = nodes = np.argsort(self.dofs)[: self.owned]
        self.own_vertices = moving.vertices[nodes]
        self.labels = moving.node_labels[nodes]
        self._bodies = members(self.labels, moving.components)
        self._buffer, self._u = fem.Function(space).x, data[forms.unknowns].x
        self._unknowns = self._u.array.reshape(-1, forms.width)
        is_line = moving.on[nodes, BOTTOM] & moving.planes.has_substrate
        is_fixed = np.zeros((self.owned, forms.width), dtype=bool)
        is_fixed[:, :MU] = moving.fixed[nodes]
        is_fixed[:, -1] = is_line & bool(forms.flow.corner_energy)
        self.grains = GrainMesh(kernels, data, self.dofs, nodes) if forms.grains else None
        if self.grains and not kernels.translations:
            is_fixed[:, MU:] = ~self.grains.is_on_surface[:, None]
        self._is_free = ~is_fixed[:, :MU]
        self._fixed = np.flatnonzero(is_fixed)
        """The unknowns that are zero, and have no equation."""

        u = data[forms.unknowns]
        self._residual, self._sweep, self._volume_gradient = (
            PackedForm(data.form(each), u)
            for each in (kernels.residual, kernels.sweep, kernels.volume_gradient)
        )
        if self.grains:  # only now, as packing needs them zero
            self.grains.load()
        self.translations = None
        if self.grains and kernels.translations and isinstance(moving.first, Polycrystal):
            tension = float(forms.flow.energy((0, 0, 1)))
            self.translations = Translations(kernels, data, nodes, tension)
        self.rows = self.owned + (self.translations.rows if self.translations else 0)
        self._jacobian, self._Z = data.form(kernels.jacobian), data.form(kernels.energy_matrix)
        self._latest_sweep: Sweep | None = None
        self._hold: Floats | None = None
        self._force = data.form(kernels.sliding_force)
        self._area_vectors = data.form(kernels.area_vectors)
        self._boundary_vectors = data.form(kernels.boundary_vectors)
        self._known_force = data.form(kernels.known_force)
        self._stated_energy = data.form(kernels.stated_energy)
        self._integrals = {name: data.form(each) for name, each in kernels.integrals.items()}
        self._curvatures = None
        if kernels.tension:
            self._curvatures = Curvatures(kernels, data, moving.on[nodes], is_line, self._vector)
        flow = forms.flow
        self._densities = [MU + 1 + flow.fields.index(name) for name in flow.density_fields]
        self._constraints, self._columns, self._rows, self._corner = (
            list(map(data.form, each))
            for each in (kernels.constraints, kernels.columns, kernels.rows, kernels.corner)
        )

    def table(self, symbol: Any) -> Floats:
        """The values of a function of the unknowns' space, a row for each vertex."""
        return self.data[symbol].x.array.reshape(-1, self.forms.width)

    def begin(self, time: float, dt: float, guess: Floats | None, sliding: float = 0.0) -> None:
        """Set up a solve from a guess at the nodes; or with None, the paper's.

        From a guess, only the share `sliding` of the force along the surface acts.
        """
        if self.forms.corrects:
            self.table(self.forms.guess)[self.dofs] = 0 if guess is None else guess
        self._hold = None
        self._residual.outdate()
        self._sweep.outdate()
        self._volume_gradient.outdate()
        self.set_time(time, dt)
        if self._curvatures:
            self._curvatures.update()
        if self._known_force:
            self._hold = -self._free(self._known_force)[:, :MU]
        if guess is not None:
            areas = self._vector(self._area_vectors).copy()
            if self.grains:
                inner = ~self.grains.is_on_surface
                areas[inner] = self._vector(self._boundary_vectors)[inner]
            self._normals = unit(areas[:, :MU]) * self._is_free
            normals = unit(self._normals) if self.moving.planes else self._normals
            known = np.zeros_like(normals) if self._hold is None else self._hold
            force = self._free(self._force)[:, :MU] - known
            held = force - np.vecdot(force, normals)[:, None] * normals
            if self.grains:
                self.grains.hold_along_lines(held, normals)
            if self._known_force:
                held -= rigid_part(self.moving, self._own_nodes, known, normals, areas[:, MU])
            self._hold = known + (1 - sliding) * held
        if self.translations:
            self.translations.hold(self._hold)

    def set_time(self, time: float, dt: float) -> None:
        self.forms.step.time.value[...] = time
        self.forms.step.dt.value[...] = dt
        self.forms.mirrored_area.value[...] = self.moving.mirrored_area

    def own_energies(self) -> tuple[float | None, float]:
        """On the mesh as it stands: the energy that the flow states, and the corner energy."""
        corner, bending = self.forms.flow.corner_energy, 0.0
        if self._curvatures and (corner or self._stated_energy):
            bending = float(self.moving.total(self._curvatures.update()))
        stated = float(self._scalars([self._stated_energy])[0]) if self._stated_energy else None
        return stated, corner.epsilon**2 * bending if corner else 0.0

    def integrals(self) -> dict[str, float]:
        """The flow's own columns of the history."""
        if self._curvatures and self._integrals:
            self._curvatures.update()
        values = self._scalars(list(self._integrals.values()))
        return dict(zip(self._integrals, values.tolist(), strict=True))

    def mass_defect(self) -> float:
        """What the latest residual leaves unbalanced of the densities' integrals, relatively."""
        if not self._densities:
            return 0.0
        amounts = self.sweep().areas @ abs(self._unknowns[: self.owned, self._densities])
        defects, masses = self.moving.total([self._unbalanced, amounts])
        return float((abs(defects) * self.forms.step.dt.value / np.maximum(masses, TINY)).max())

    def load_at_nodes(self, at_nodes: Floats) -> None:
        self._latest_sweep = None
        self._unknowns[self.dofs] = at_nodes

    def update_energy_matrix(self, k: Floats | float) -> None:
        """Interpolate Z_k into DG0 on the mesh as it now stands."""
        self.data[self.forms.k].x.array[:] = k
        self._residual.outdate()
        Z = self.data[self.forms.Z].x.array
        Z[:] = 0
        fem.assemble_vector(Z, self._Z)

    def load(self, values: Floats, multipliers: Floats) -> None:
        """Set the unknowns at which everything else is assembled."""
        self._latest_sweep = None
        u = self._u
        values = values.reshape(self.rows, -1)
        self._unknowns[: self.owned] = values[: self.owned]
        if self.translations:
            self.translations.load(values[self.owned :])
            self._residual.outdate()
            self._sweep.outdate()
        u.array[self._fixed] = 0
        u.scatter_forward()
        for function, value in zip(self.forms.multipliers, multipliers, strict=True):
            self.data[function].x.array[:] = value
            self._residual.outdate()

    def at_nodes(self) -> Floats:
        """The loaded unknowns at every local geometry node."""
        return self._unknowns.take(self.dofs, axis=0)

    def field_changes(self) -> tuple[Floats, Floats]:
        """At this rank's own vertices: the fields that remember, and their change in the step."""
        new, old = (
            self.table(each)[: self.owned, self.forms.evolving]
            for each in (self.forms.unknowns, self.forms.previous)
        )
        return new, new - old

    def neighbourhood_means(self, at_cells: Floats) -> Floats:
        """At every local node, the mean over its triangles."""
        sums = self._buffer.array.reshape(-1, self.forms.width)
        corners = self.dofs[self.moving.cell_nodes].ravel()
        sums[:, 0] = np.bincount(corners, np.repeat(at_cells, 3), len(sums))
        sums[:, 1] = np.bincount(corners, minlength=len(sums))
        self._buffer.scatter_reverse(la.InsertMode.add)
        self._buffer.scatter_forward()
        return (sums[:, 0] / sums[:, 1])[self.dofs]

    def normal_part(self, at_nodes: Floats) -> Floats:
        """Of a displacement, at this rank's own vertices, where the latest guess put them."""
        own = (at_nodes[:, :MU] - self.rigid_part(at_nodes))[self._own_nodes]
        return np.vecdot(own, self._normals)

    def rigid_part(self, at_nodes: Floats) -> Floats | float:
        """Of a displacement: what only carries a whole grain along."""
        return self.translations.rigid_part(at_nodes) if self.translations else 0.0

    def residual(self) -> Floats:
        residual = self._free(self._residual)
        if self._hold is not None:
            residual[:, :MU] += self._hold
        self._unbalanced = residual[:, self._densities].sum(axis=0)
        return (
            np.vstack([residual, self.translations.residual()]) if self.translations else residual
        )

    def constraints(self) -> Floats:
        return self._scalars(self._constraints)

    def create_matrix(self, kind: str) -> PETSc.Mat:
        if self.translations:
            return self.translations.create_matrix(kind)
        return petsc.create_matrix(self._jacobian, kind)

    def jacobian(self, matrix: PETSc.Mat) -> None:
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, self._jacobian)
        if self.translations:
            self.translations.add_jacobian(matrix)
        matrix.assemble()
        if self.moving.planes or self.grains:
            self._hold_fixed(matrix)

    def _hold_fixed(self, matrix: PETSc.Mat) -> None:
        """Each fixed unknown keeps only a diagonal entry, of the size that its kind has."""
        diagonal = matrix.getDiagonal()
        kinds = diagonal.array.reshape(-1, self.forms.width)
        typical = self.moving.total(kinds.sum(axis=0)) / self.moving.vertex_count
        typical[typical == 0] = 1  # with no free surface, no vertex has a μ
        diagonal.array[self._fixed] = typical[self._fixed % self.forms.width]
        rows = (self._fixed + matrix.getOwnershipRange()[0]).astype(PETSc.IntType)
        matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        matrix.zeroRowsColumns(rows)
        matrix.setDiagonal(diagonal)
        diagonal.destroy()

    def border(self) -> tuple[Floats, Floats, Floats]:
        """The Jacobian's columns, rows and corner for the global unknowns."""
        shape = (len(self._rows), self.owned, self.forms.width)
        columns = np.reshape([self._free(form).copy() for form in self._columns], shape)
        rows = np.reshape([self._free(form).copy() for form in self._rows], shape)
        corner = self._scalars(self._corner)
        return columns, rows, corner.reshape(len(rows), len(rows))

    def volume_gradient(self) -> Floats:
        """At the loaded displacement."""
        return self._free(self._volume_gradient)[:, :MU].copy()

    def sweep(self) -> Sweep:
        """How the loaded displacement moves the surface along its normal."""
        if self._latest_sweep is None:
            areas, swept, deposited, migrated = self._vector(self._sweep).T[:4].copy()
            *defects, total = self.moving.total(
                [*body_sums(swept - deposited, self._bodies), deposited.sum()]
            )
            self._latest_sweep = Sweep(
                self.moving,
                self.own_vertices,
                areas,
                (swept + migrated) / areas,
                np.array(defects),
                float(total),
            )
        return self._latest_sweep

    def _free(self, form: fem.Form | PackedForm | None) -> Floats:
        """As `_vector`, but with nothing for the fixed unknowns."""
        values = self._vector(form)
        self._buffer.array[self._fixed] = 0
        return values

    def _vector(self, form: fem.Form | PackedForm | None) -> Floats:
        """A view that the next assembly overwrites."""
        values = self._buffer.array
        values[:] = 0
        if isinstance(form, PackedForm):
            form.assemble(values)
        elif form is not None:
            fem.assemble_vector(values, form)
        self._buffer.scatter_reverse(la.InsertMode.add)
        return values.reshape(-1, self.forms.width)[: self.owned]

    def _scalars(self, forms: list[fem.Form | None]) -> Floats:
        if not forms:
            return np.empty(0)
        return self.moving.total([0.0 if f is None else fem.assemble_scalar(f) for f in forms])
