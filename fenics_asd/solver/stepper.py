"""One time step on one triangulation: solve, move, and take it back if need be."""

from dataclasses import replace

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from fenics_asd.common.parallel import together
from fenics_asd.common.vectors import (
    Floats,
    Mask,
    across,
    point_text,
    rows,
    side_lengths,
    vertex_normals,
)
from fenics_asd.flows.base import Flow, conserved, varying_rates
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.flows.checking import check_declarations
from fenics_asd.formula.formula import Formula
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.solver.assembly import Assembler
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.bulk_forms import BulkForms
from fenics_asd.solver.coupling import CoupledAssembler
from fenics_asd.solver.forms import MU, StepForms, width_of
from fenics_asd.solver.install import check_install
from fenics_asd.solver.kernels import Kernels
from fenics_asd.solver.measures import Measurer, Measures
from fenics_asd.solver.mesh import MovingMesh
from fenics_asd.solver.solves import Experience, Solve, Solves
from fenics_asd.solver.trial import Estimate, Fault, Scheme, Shifts, StepFailure, Trial

_LONGEST_EXTRAPOLATION = 4
_STRAIN, _GROWING_STRAIN = 0.3, 1.0
"""A guess that changes this much along an edge, over its length, is halved."""
_ALIGNED = 0.2
"""Of a grain's radius: grains whose centroids spread less along an axis show no strain along it."""
_ENERGY_ROUND_OFF = 1e-14
_MASS_DEFECT = 1e-14
_STEP_DEFECT, _DRIFT, _ROUND_OFF = 3e-15, 3e-14, 1e-16
"""Iteration goes on until a step's relative volume error is below the first and the run's below
the second. If the run's is not, the step may add only the third."""


class Stepper:
    """Advances a surface by a flow, as long as its triangles stay connected as they are.

    `values` has a row for each of the surface's vertices: the last d, μ, then the flow's fields.
    """

    def __init__(
        self,
        surface: Surface,
        values: Floats,
        kernels: Kernels,
        scheme: Scheme,
        comm: MPI.Comm,
        time: float = 0.0,
        experience: Experience | None = None,
        bulk: Bulk | None = None,
    ) -> None:
        self._moving = moving = MovingMesh(surface, comm)
        self._flow, self._forms = kernels.forms.flow, kernels.forms
        self.comm, self._scheme = comm, scheme
        self.coupling = CoupledAssembler(moving, kernels, bulk) if bulk else None
        self._assembler = self.coupling or Assembler(moving, kernels)
        self._measurer = Measurer(self._assembler.data, surface, kernels)
        self.at_nodes = values[moving.vertices]
        self.at_nodes[
            :, :MU
        ] *= ~moving.fixed  # remeshing blends the rim's motion with its neighbours'
        if isinstance(surface, Polycrystal):  # fields live on the free surface
            self.at_nodes[~np.isin(moving.vertices, surface.free_vertices), MU + 1 :] = 0
        self._load_accepted(time, 1.0)
        self.measures = measures = self._measure()
        h = surface.mesh_size
        sizes = np.sqrt(measures.whole_area / (4 * np.pi)), self._energy_density / h, h
        self._solves = Solves(
            self._assembler, sizes, scheme.tolerance, self._is_balanced, experience or Experience()
        )
        self._has_risen = self._has_moved = False
        self._evaluated_on: Measures | None = None
        self._offsets = moving.offsets
        self._functions: dict[str, fem.Function] = {}
        self._begin_next_step()

    def attempt(self, time: float, dt: float, drift: float = 0.0, last_dt: float = 0.0) -> Trial:
        """Solve a step and move the mesh by it; then `accept` it, `undo` it, or attempt anew.

        `drift` is the relative volume error of the run so far. `last_dt` is the length of the last
        step, if its motion is a guide to this one's.
        """
        scheme = self._scheme
        self._drift = drift
        if self._has_moved and self._assembler.translations:
            self._assembler.translations.weigh(self.gather()[0])
        self._has_moved = False
        self._solves.begin_attempt()
        try:
            if scheme.order == 1:
                estimate = self._first_order_errors(time, dt) if scheme.estimates else None
                return replace(self._papers_step(time, dt), estimate=estimate)
            try:
                trial = self._second_order_step(time, dt, last_dt)
            except StepFailure:
                if scheme.estimates:  # a shorter step is the better remedy
                    raise
                return replace(self._papers_step(time, dt), is_fallback=True)
            if self._rises(trial):
                paper = self._papers_step(time, dt)
                return replace(paper, estimate=trial.estimate, is_fallback=True)
            return trial
        finally:
            self._solves.end_attempt()

    def _rises(self, trial: Trial) -> bool:
        return self._scheme.dissipative and trial.rise > _ENERGY_ROUND_OFF

    def _papers_step(self, time: float, dt: float) -> Trial:
        guess = self._unmoved() if self._flow.corner_energy else None
        self._solve(Solve.PAPER, time + dt / 2, dt, guess)
        return self._with_least_sliding(Solve.PAPER, time, dt, guess)

    def _with_least_sliding(
        self, kind: Solve, time: float, dt: float, guess: Floats | None
    ) -> Trial:
        """Move by the latest solve. With bending, let the vertices slide just enough to descend.

        Left to slide freely, they would lower the discrete bending energy by spoiling the mesh.
        """
        held = self._move(time, dt)
        if not (self._flow.corner_energy and self._rises(held)):
            self._has_risen = False
            return held
        if self._scheme.estimates and not self._has_risen:
            # More often the step is too long to be stable. Sliding would hide that, and creep on.
            self._has_risen = True
            raise StepFailure(Fault.ENERGY_ROSE, f"the energy rose by {held.rise:.2g} of itself")

        def slid(share: float) -> Trial:
            self._solve(kind, time + dt / 2, dt, guess, share)
            return self._move(time, dt)

        free = slid(1.0)
        if self._rises(free):  # it overshoots, but the first part of the way is downhill
            shares = [4.0**-power for power in range(1, 5)]
        else:
            shares = [min(2 * held.rise / (held.rise - free.rise), 1.0), 1.0]
        for share in shares:
            if not self._rises(trial := slid(share)):
                break
        return trial

    def _unmoved(self) -> Floats:
        rest = self.at_nodes.copy()
        rest[:, :MU] = 0
        return rest

    def _second_order_step(self, time: float, dt: float, last_dt: float) -> Trial:
        """Extrapolate the motion, predict from that, and correct the prediction."""
        normal_part, is_guided = self._assembler.normal_part, dt < _LONGEST_EXTRAPOLATION * last_dt
        guess = self.at_nodes.copy()
        guess[:, :MU] *= dt / last_dt if is_guided else 0
        if is_guided and self._scheme.solves_once and not self._forms.uses_time:
            damped = self._damped(guess)
            errors = normal_part(self._solve(Solve.SINGLE, time + dt / 2, dt, damped) - guess)
            trial = self._with_least_sliding(Solve.SINGLE, time, dt, damped)
            return replace(trial, estimate=Estimate(errors, is_corrected=False))
        # At the step's end, so that a law that changes with time shows in the errors.
        predicted = self._solve(Solve.PREDICTOR, time + dt, dt, self._damped(guess, True))
        surprise, motion = normal_part(predicted - guess), normal_part(predicted)
        is_growing = np.vecdot(predicted[:, :MU] - guess[:, :MU], guess[:, :MU]) > 0
        is_surprised = self._moving.total(4 * surprise @ surprise - motion @ motion) > 0
        if is_surprised and not self._scheme.solves_once:
            predicted = self._solve(
                Solve.SECOND_PREDICTOR, time + dt, dt, self._damped(predicted, is_growing)
            )
        damped = self._damped(predicted, is_growing)
        errors = normal_part(self._solve(Solve.CORRECTOR, time + dt / 2, dt, damped) - predicted)
        if self._forms.uses_time and is_guided:  # both solves may come after a sudden change
            errors = np.where(abs(errors) < abs(surprise) / 2, surprise / 2, errors)
        estimate = Estimate(errors, is_growing=surprise * (motion - surprise) > 0)
        trial = self._with_least_sliding(Solve.CORRECTOR, time, dt, damped)
        return replace(trial, estimate=estimate)

    def _damped(self, guess: Floats, is_growing: Mask | bool = False) -> Floats:
        """Without the motion that would distort the mesh, as at a fresh scar.

        The step is then of first order there, and lags behind what it cannot follow. Where the
        motion is growing, as at a closing neck, a lag is not made up later, so less is damped.
        """
        if not self._scheme.estimates:
            return guess
        corners, means = self._moving.cell_nodes, self._assembler.neighbourhood_means
        changes, edges = (
            side_lengths(rows(each, corners)) for each in (guess[:, :MU], self._offsets)
        )
        strains = means(across(np.maximum, changes / edges) ** 4)
        strains /= np.where(is_growing, _GROWING_STRAIN, _STRAIN) ** 4
        damped, rigid = guess.copy(), self._assembler.rigid_part(guess)
        damping = 1 + means(across(np.add, strains[corners]) / 3)[:, None]
        damped[:, :MU] = rigid + (guess[:, :MU] - rigid) / damping
        return damped

    def _first_order_errors(self, time: float, dt: float) -> Estimate:
        predicted = self._solve(Solve.PREDICTOR, time + dt, dt, self._unmoved())
        better = self._solve(Solve.SECOND_PREDICTOR, time + dt / 2, dt, predicted)
        return Estimate(self._assembler.normal_part(better - predicted))

    def _stand_at(self, displacement: Floats | None) -> None:
        """Put the mesh, and Z with it, at the accepted surface or so far from it."""
        if displacement is None:
            self.undo()
            measures = self.measures
        else:
            self._moving.place(self._offsets + displacement)
            measures = self._measurer.measure()
        if measures is not self._evaluated_on:
            stabilizer, self._evaluated_on = self._scheme.stabilizer, measures
            normals, grains = measures.normals, self._assembler.grains
            k = stabilizer.constant or stabilizer(grains.in_crystal(normals) if grains else normals)
            self._assembler.update_energy_matrix(k)

    def _measure(self) -> Measures:
        """With the energy that the flow itself lowers, for the loaded unknowns."""
        measures = self._measure_surface()
        if not self.coupling:
            return measures
        bulk = self.coupling.bulk.totals(measures.volume)
        return replace(measures, energy=measures.energy + bulk.energy, bulk=bulk)

    def _measure_surface(self) -> Measures:
        measures, (stated, bending) = self._measurer.measure(), self._assembler.own_energies()
        if stated is None and not bending:
            return measures
        surface = measures.scale if stated is None else stated
        energy = measures.energy - measures.scale + surface + bending
        corner = self._flow.corner_energy
        # A membrane can lose all its energy. Its scale stays that of a sphere's.
        scale = abs(surface) + bending + (8 * np.pi * corner.epsilon**2 if corner else 0)
        return replace(measures, energy=energy, scale=scale or measures.scale)

    def _load_accepted(self, time: float, dt: float) -> None:
        self._assembler.set_time(time, dt)
        self._assembler.load_at_nodes(self.at_nodes)

    @property
    def _energy_density(self) -> float:
        return self.measures.scale / self.measures.whole_area

    def columns(self, time: float, dt: float) -> dict[str, float]:
        """What planes, bulk and flow add to the history, after a step of this end and length."""
        if self._forms.integrals:
            self.undo()
            self._load_accepted(time, dt or 1.0)
        bulk = self.coupling.columns(self.measures) if self.coupling else {}
        return self.measures.columns | bulk | self._assembler.integrals()

    def require_positive_rates(self, time: float) -> None:
        """On the accepted surface, for the coefficients that could not be checked beforehand."""
        corners = self._moving.cell_nodes
        for what, formula in varying_rates(self._flow).items():
            centres = self._offsets[corners].mean(axis=1) + self._moving.centre
            values = self.at_nodes[corners, MU + 1 :].mean(axis=1).T
            fields = dict(zip(self._flow.fields, values, strict=False))
            with np.errstate(all="ignore"):
                rates = formula.evaluate(self.measures.normals, centres, time, fields)
            rates = np.where(np.isfinite(rates), rates, -np.inf)
            rates[~self._moving.is_free] = np.inf
            if self._moving.largest([-rates.min(initial=0)])[0] > 0:
                where = f"near {point_text(self._place_of(rates))} at t = {time:.6g}"
                raise StepFailure(Fault.BAD_RATE, f"the {what} {formula} is not positive {where}")

    def _move(self, time: float, dt: float) -> Trial:
        """Move the mesh by the loaded displacement, and see that it is still a surface."""
        at_nodes, sweep = self._assembler.at_nodes(), self._assembler.sweep()
        lag = self.coupling.lag() if self.coupling else 0.0
        self._moving.place(self._offsets + at_nodes[:, :MU])
        self._assembler.set_time(time + dt, dt)
        measures = self._measure()
        cosines = np.einsum("ij,ij->i", self.measures.normals, measures.normals)
        cosine = -self._moving.largest([-cosines.min(initial=1.0)])[0]
        # This is also the condition under which an energy that is not even must fall.
        if not (cosine > 0 or (self._scheme.unfolds and cosine >= -1)):
            place = point_text(self._place_of(cosines))
            raise StepFailure(Fault.FOLDED, f"a triangle folded over near {place}")
        if (measures.compact_volumes * self.measures.compact_volumes <= 0).any():
            raise StepFailure(Fault.FOLDED, "a body turned inside out")
        if not np.isfinite(measures.energy):
            raise StepFailure(Fault.NAN, "the energy became NaN")
        iterations = self._solves.iterations
        fields = self._assembler.field_changes()
        travel = sweep.mean(abs(sweep.motion)) / measures.relief
        trial = Trial(dt, iterations, at_nodes, self.measures, measures, sweep, travel, *fields)
        if moved := self._assembler.translations:
            shifts = Shifts(
                moved.numbers, moved.values, moved.strain(_ALIGNED * measures.thickness)
            )
            trial = replace(trial, shifts=shifts)
        return replace(trial, has_folds=not cosine > 0, bulk_lag=lag)

    def accept(self, trial: Trial) -> None:
        self._offsets = self._moving.offsets
        self.measures, self.at_nodes = trial.after, trial.at_nodes
        self._solves.accept()
        self._has_moved = True
        if self.coupling:
            self.coupling.bulk.accept()
        self._begin_next_step()

    def undo(self) -> None:
        if self._moving.offsets is not self._offsets:
            self._moving.place(self._offsets)

    def estimate_mu(self) -> None:
        """Set μ before any step is taken, from its own equation with d = 0."""
        size = self._energy_density / self.measures.whole_area**0.5
        self.at_nodes[:, MU] = self._solves.estimate_mu(self.at_nodes, size)
        if self.coupling:
            self.coupling.estimate_bulk()

    def gather(self, trial: Trial | None = None) -> tuple[Surface, Floats]:
        """The accepted surface, or the latest trial's, and its `values`. Collective."""
        offsets = self._moving.offsets if trial else self._offsets
        points = self._moving.points_at(offsets)
        table = self._moving.gather(np.hstack([points, (trial or self).at_nodes]))
        return self._moving.surface_at(table[:, :3].copy()), table[:, 3:]

    def functions(self) -> dict[str, fem.Function]:
        """The accepted unknowns as DOLFINx functions, which later calls overwrite. Collective."""
        names = ("mu", *self._flow.fields)
        if not self._functions:
            scalars = fem.functionspace(self._moving.mesh, ("Lagrange", 1))
            vectors = fem.functionspace(self._moving.mesh, ("Lagrange", 1, (3,)))
            self._functions = {name: fem.Function(scalars, name=name) for name in names}
            self._functions["displacement"] = fem.Function(vectors, name="displacement")
            self._function_dofs = [self._moving.dofs_of_nodes(each) for each in (scalars, vectors)]
        scalar_dofs, vector_dofs = self._function_dofs
        for slot, name in enumerate(names, MU):
            self._functions[name].x.array[scalar_dofs] = self.at_nodes[:, slot]
        self._functions["displacement"].x.array.reshape(-1, 3)[vector_dofs] = self.at_nodes[:, :MU]
        return self._functions

    def close(self) -> None:
        if self._assembler.translations:
            self._assembler.translations.close()
        if self.coupling:
            self.coupling.close()
        self._solves.close()

    def _begin_next_step(self) -> None:
        self._stand_at(None)
        if self._flow.fields:
            self._assembler.table(self._forms.previous)[self._assembler.dofs] = self.at_nodes

    def _solve(
        self, kind: Solve, time: float, dt: float, guess: Floats | None, sliding: float = 0.0
    ) -> Floats:
        """The unknowns at the nodes."""
        self._stand_at(guess[:, :MU] / 2 if guess is not None else None)
        self._assembler.begin(time, dt, guess, sliding)
        self._solves.solve(kind, dt, self.at_nodes, guess)
        return self._assembler.at_nodes()

    def _is_balanced(self) -> bool:
        """Whether the loaded unknowns keep to round-off what the flow conserves."""
        if self._assembler.mass_defect() > _MASS_DEFECT:
            return False
        if self._flow.conserves is None:
            return True
        defects, now = self._assembler.sweep().volume_defects, self.measures
        volumes = np.where(now.census.is_endless, abs(now.volume), abs(now.volumes))
        if self._moving.planes:  # they can cut off a corner of any size
            volumes = np.maximum(volumes, 1e-3 * abs(now.volume))
        total = defects.sum() / (abs(now.volume) if self._moving.planes else volumes.sum())
        own = (
            abs(total) if conserved(self._flow) == "total volume" else abs(defects / volumes).max()
        )
        allowed = max(_DRIFT, abs(self._drift) + _ROUND_OFF)
        return bool(own <= _STEP_DEFECT and abs(self._drift + total) <= allowed)

    def _place_of(self, badness: Floats) -> Floats:
        """Where the triangle with the least value is."""
        moving = self._moving
        own = (np.inf, [0.0] * 3)
        if len(badness):
            cell = int(np.argmin(badness))
            centroid = self._offsets[moving.cell_nodes[cell]].mean(axis=0) + moving.centre
            own = (float(np.nan_to_num(badness[cell], nan=-np.inf)), centroid.tolist())
        return np.array(min(moving.comm.allgather(own))[1])


def initial_values(surface: Surface, flow: Flow) -> Floats:
    """No displacement, no μ yet, and the flow's starting fields."""
    values = np.zeros((len(surface.points), width_of(flow)))
    for name, source in flow.initial_fields().items():
        normals = vertex_normals(surface.points, surface.triangles)
        formula = Formula(source, "nxt", what=f"initial {name}")
        values[:, MU + 1 + flow.fields.index(name)] = formula.evaluate(normals, surface.points)
    return values


def check_flow(flow: Flow, comm: MPI.Comm) -> None:
    """Refuse a faulty law before anything is compiled or written."""
    check_install(comm)
    check_declarations(flow)
    with together(comm):
        StepForms(flow, corrects=False).check()
        if bulk := bulk_of(flow):
            BulkForms(bulk).terms()
