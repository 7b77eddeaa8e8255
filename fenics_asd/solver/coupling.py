"""The surface's equations with the bulk's beside them: where the two meshes meet."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import TINY, Floats, point_text, rows, unit
from fenics_asd.geometry.volume import ball_radii
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.bulk import longest_sides
from fenics_asd.solver.assembly import Assembler, Sweep
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.forms import MU
from fenics_asd.solver.kernels import Kernels
from fenics_asd.solver.measures import Measures
from fenics_asd.solver.mesh import MovingMesh
from fenics_asd.solver.packing import PackedForm
from fenics_asd.solver.trial import Fault, StepFailure

_KINK, _OBLIQUE = 1 / 2, 1 / 36
"""ρK is the first times the mean distance of a cell's corners from the surface, which is exact for
a plane along the cells' faces; and the second times the cell's size, for all other planes."""
_LAPLACIAN = 2 * 3**0.5
"""The diagonal of a stiffness matrix on equilateral triangles."""
_FIRST_CYCLES = 30


@dataclass(frozen=True)
class Fit:
    """How the bulk's mesh suits the surface."""

    is_coarse: bool
    """Somewhere, the surface has left the fine cells."""
    is_fine: bool
    """Over a part of it, the cells are so small that they see its vertices as points."""
    reached: int | None
    """A face of the box that is no wall, and that the surface has come within an edge of."""


class CoupledAssembler(Assembler):
    """P takes u to the vertices, and its transpose takes their uptake out of the bulk."""

    def __init__(self, moving: MovingMesh, kernels: Kernels, bulk: Bulk) -> None:
        super().__init__(moving, kernels)
        self.bulk, self._trace = bulk, self.data[self.forms.trace]
        changing = self.data[self.forms.unknowns], self._trace
        self._residual, self._uptake = (
            PackedForm(self.data.form(each), *changing)
            for each in (kernels.residual, kernels.uptake)
        )
        bulk.load(bulk.previous)
        self._conductance, self._P = self.data.form(kernels.conductance), PETSc.Mat()
        self._at_vertices, self._at_nodes = (
            PETSc.Vec().createMPI((size, None), comm=moving.comm)
            for size in (self.owned, len(bulk.values))
        )

    def begin(self, time: float, dt: float, guess: Floats | None, sliding: float = 0.0) -> None:
        super().begin(time, dt, guess, sliding)
        bulk, tetrahedra = self.bulk, self.bulk.tetrahedra
        bulk.begin(time, dt)
        points = self.moving.mesh.geometry.x[self._own_nodes]
        self._location = at = tetrahedra.locate(points)
        self._P.destroy()
        self._P = bulk.interpolation(at)
        areas = self._vector(self._area_vectors)
        self._areas, normals = areas[:, MU].copy(), unit(areas[:, :MU] * self._is_free)
        heights = np.vecdot(rows(tetrahedra.points, at.nodes) - points[:, None], normals[:, None])
        width = _KINK * np.vecdot(at.weights, abs(heights)) + _OBLIQUE * at.sizes
        self._require_coefficients(time)
        self._free_share = np.maximum(self.to_vertices(np.ones_like(bulk.values)), TINY)
        self._diffusivities = self._coefficient(bulk.diffusivities)
        self.table(self.forms.trace)[: self.owned, 1] = width / self._diffusivities
        self.load_bulk(bulk.previous)
        self.conductances = self._vector(self._conductance)[:, MU].copy()
        """How much more each vertex takes up, per rise of u."""
        self._uptake.outdate()

    def load_bulk(self, values: Floats) -> None:
        self._latest_sweep = None
        self.bulk.load(values)
        at_vertices = self.bulk.flow.undercooling + self.to_vertices(self.bulk.values)
        self.table(self.forms.trace)[: self.owned, 0] = at_vertices
        self._trace.x.scatter_forward()

    def bulk_residual(self) -> Floats:
        return self.bulk.residual() + self.to_nodes(self._vector(self._uptake)[:, MU])

    def lag(self) -> float:
        """Of the latest solve, while the mesh still stands where that put it."""
        return self.bulk.lag(self._vector(self._uptake)[:, MU] ** 2 / self.conductances)

    def to_vertices(self, at_nodes: Floats) -> Floats:
        self._at_nodes.array[:] = at_nodes
        self._P.mult(self._at_nodes, self._at_vertices)
        return self._at_vertices.array_r.copy()

    def to_nodes(self, at_vertices: Floats) -> Floats:
        self._at_vertices.array[:] = at_vertices
        self._P.multTranspose(self._at_vertices, self._at_nodes)
        return self._at_nodes.array_r.copy()

    def jacobian(self, matrix: PETSc.Mat) -> None:
        """The surface's block, with the `robin` conductances in place of the true ones.

        They have a resistance r in series, which stands for the bulk's, 1/(2Kk), at the wavenumber
        k at which that equals the surface's own, τγk². Capacity, the sample's size and surface
        diffusion each put a bound on it.
        """
        super().jacobian(matrix)
        bulk, K, diagonal = self.bulk, self._diffusivities, matrix.getDiagonal()
        kinds = diagonal.array.reshape(-1, self.forms.width)
        compliance = bulk.dt * abs(kinds[:, :MU].sum(axis=1)) / (2 * _LAPLACIAN)
        mobility = abs(kinds[:, MU] - self.conductances) / _LAPLACIAN
        wavenumbers = np.maximum(
            np.cbrt(1 / (2 * K * compliance)),
            np.sqrt(self._coefficient(bulk.capacities) / (K * bulk.dt)),
        )
        least = self.moving.total(self._areas.sum()) ** -0.5
        outer = 2 * np.maximum(K * np.maximum(wavenumbers, least), np.sqrt(mobility / compliance))
        self.robin = 1 / (1 / self.conductances + 1 / (outer * self._areas))
        kinds[:, MU] += self.robin - self.conductances
        matrix.setDiagonal(diagonal)
        diagonal.destroy()

    def set_up_cycle(self, conductances: Floats) -> None:
        self._at_vertices.array[:] = np.sqrt(conductances)
        scaled = self._P.copy()
        scaled.diagonalScale(self._at_vertices)
        term = scaled.transposeMatMult(scaled)
        self.bulk.set_up_cycle(term)
        scaled.destroy(), term.destroy()

    def estimate_bulk(self) -> None:
        """Without capacity, u follows from the loaded μ even before any step is taken."""
        if self.moving.largest([self.bulk.masses.max(initial=0)])[0] == 0:
            self.set_up_cycle(self.conductances)
            for _ in range(_FIRST_CYCLES):
                self.load_bulk(self.bulk.values - self.bulk.cycle(self.bulk_residual()))
            self.bulk.accept()

    def sweep(self) -> Sweep:
        """What the bulk has stored in the step counts as the first body's."""
        if self._latest_sweep is None:
            stored = self.bulk.stored_by(self.bulk.values - self.bulk.previous)
            super().sweep().volume_defects[0] += stored
        return super().sweep()

    def fit(self) -> Fit:
        """With the cells that the latest solve used, and the mesh as it stands."""
        moving, lattice = self.moving, self.bulk.tetrahedra.lattice
        points, cells = moving.mesh.geometry.x, self._location.sizes
        edges = self.neighbourhood_means(longest_sides(rows(points, moving.cell_nodes)))
        points, edges = points[self._own_nodes], edges[self._own_nodes]
        ratios = cells / np.maximum(edges, lattice.finest)
        gaps = np.stack([points - lattice.box[0], lattice.box[1] - points], axis=2).reshape(-1, 6)
        nearness = (edges[:, None] - gaps).max(axis=0, initial=-np.inf)
        coarsest, *nearness = moving.largest([ratios.max(initial=0), *nearness])
        fine, area = moving.total([self._areas[ratios < tuning.FINE_CELL].sum(), self._areas.sum()])
        reached = next((face for face in self.bulk.open_faces if nearness[face] > 0), None)
        return Fit(coarsest > tuning.COARSE_CELL, fine > tuning.FINE_SHARE * area, reached)

    def columns(self, now: Measures) -> dict[str, float]:
        """What a bulk adds to the history."""
        volumes = now.compact_volumes
        radii = ball_radii(volumes[(volumes > 0) & (volumes < np.inf)])
        return {
            "mean_radius": float(radii.mean()) if len(radii) else np.nan,
            "stored": now.bulk.stored,
            "bulk_nodes": len(self.bulk.tetrahedra.names),
        }

    def close(self) -> None:
        for each in (self._P, self._at_vertices, self._at_nodes):
            each.destroy()

    def _coefficient(self, at_nodes: Floats) -> Floats:
        """At the vertices, from those nodes of their cells that are not held."""
        return self.to_vertices(at_nodes) / self._free_share

    def _require_coefficients(self, time: float) -> None:
        bulk = self.bulk
        for fault, is_bad in (
            ("diffusivity is not positive", ~(bulk.diffusivities > 0)),
            ("capacity is negative", ~(bulk.masses >= 0)),
        ):
            if self.moving.largest([float(is_bad.any())])[0]:
                place = point_text(
                    bulk.tetrahedra.points[bulk.whole(is_bad.astype(float)).argmax()]
                )
                cause = f"the bulk's {fault} near {place} at t = {time:.6g}"
                raise StepFailure(Fault.BAD_RATE, cause)
