"""The surface during a run: the solver on its present mesh, and the remesher that replaces that."""

import gc
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from mpi4py import MPI

from fenics_asd.common.parallel import on_root
from fenics_asd.common.vectors import Floats, point_text
from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of, has_plain_energy, has_translations
from fenics_asd.flows.bulk import keeps_volume
from fenics_asd.geometry.bodies import holds_material, relative_density
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.tetrahedra import TooManyNodes
from fenics_asd.remeshing.bulk import tetrahedra_for
from fenics_asd.remeshing.contact import Crossing, find_crossing
from fenics_asd.remeshing.editable import Values
from fenics_asd.remeshing.events import Event, EventKind
from fenics_asd.remeshing.remesher import Remeshed, vanishing_bodies
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.coupling import Fit
from fenics_asd.solver.forms import MU
from fenics_asd.solver.kernels import Kernels
from fenics_asd.solver.solves import Experience
from fenics_asd.solver.stepper import Stepper
from fenics_asd.solver.trial import Fault, Scheme, StepFailure, Trial
from fenics_asd.timestepping import limits
from fenics_asd.timestepping.monitor import is_survey_due
from fenics_asd.timestepping.recovery import Collision
from fenics_asd.timestepping.snapshot import Ending, Snapshot, make_remesher, named, tabled
from fenics_asd.timestepping.state import State

_EXTINCTION = (Ending.EXTINCTION, "The surface has shrunk to nothing.")
_ONE_GRAIN = (
    Ending.EXTINCTION,
    "The last boundary has shrunk to nothing: one grain fills the box.",
)
_MOST_STUCK = 8
_REBUILDS_BETWEEN_COLLECTIONS = 8
_STEPS_BETWEEN_CORNER_SURVEYS = 8
_FINE_PATIENCE = 16


class Sample:
    """All its methods are collective. Remeshing itself is done on rank 0."""

    def __init__(self, start: Snapshot, flow: Flow, scheme: Scheme, comm: MPI.Comm) -> None:
        self.start, self.alarms, self.rebuilds = start, start.alarms, 0
        self.remesher = make_remesher(flow, start.surface.planes, start.sizing, start.settings)
        self.may_vanish = not (keeps_volume(flow) and start.surface.area)
        self.flow, self._scheme, self._comm = flow, scheme, comm
        self._run, self._settings = start.run, start.settings
        self._experience, self._is_unresolved, self._is_closed = Experience(), False, False
        self._built: Stepper | None = None
        self._bulk: Bulk | None = None
        self._stuck = 0

    @cached_property
    def kernels(self) -> Kernels:
        return Kernels(self.flow, self._scheme.corrects, self._comm)

    @property
    def stepper(self) -> Stepper:
        """Built at first use, so that a checkpoint can be written before anything is compiled."""
        if self._is_closed:
            raise RuntimeError("This simulation is closed.")
        if self._built is None:
            if (u := self.start.bulk) and (kernels := self.kernels.bulk):
                self._bulk = Bulk(u, self.start.surface.planes, kernels, self._comm, self._run.time)
            self.rebuild(self.start.surface, self.start.values)
            if self._run.step == 0:
                try:
                    self.stepper.estimate_mu()
                except StepFailure as failure:
                    raise InputError(f"The run cannot start: {failure}. Check bulk_law.") from None
        assert self._built
        return self._built

    def gather(self) -> tuple[Surface, Floats]:
        return self._built.gather() if self._built else (self.start.surface, self.start.values)

    def gather_bulk(self) -> BulkField | None:
        return self._bulk.gather() if self._bulk else self.start.bulk

    def rebuild(self, surface: Surface, values: Floats) -> None:
        self._drop_stepper()
        if self.rebuilds % _REBUILDS_BETWEEN_COLLECTIONS == 0 or len(values) > 50_000:
            gc.collect()  # old meshes sit in reference cycles, each holding MPI communicators
        self._built = Stepper(
            surface,
            values,
            self.kernels,
            self._scheme,
            self._comm,
            self._run.time,
            self._experience,
            self._bulk,
        )

    def close(self) -> None:
        self._is_closed = True
        self._drop_stepper()
        if self._bulk:
            self._bulk.close()

    def state(self) -> State:
        run, now, flow = self._run, self.stepper.measures, self.flow
        edition = (run.step, self.rebuilds)

        def latest() -> Stepper:
            if edition != (run.step, self.rebuilds):
                raise RuntimeError("The simulation has moved on from this state: use it sooner.")
            return self.stepper

        def gather() -> tuple[Surface, dict[str, Any]]:
            surface, values = latest().gather()
            return surface, dict(zip(("mu", *flow.fields), values.T[MU:], strict=False))

        def gather_bulk() -> BulkField | None:
            latest()
            return self.gather_bulk()

        columns = self.stepper.columns(run.time, run.dt)
        if grains_of(flow):
            columns["density"] = on_root(self._comm, partial(relative_density, gather()[0]))
        if has_translations(flow):
            columns |= {f"shrinkage_{k}": 1 - s for k, s in zip("xyz", run.stretches, strict=True)}
        drift = (now.material - run.expected_volume) / max(run.first_volume, abs(now.bulk.stored))
        return State(
            step=run.step,
            time=run.time,
            dt=run.dt,
            energy=now.energy + now.bulk.first_energy,
            volume=now.volume,
            area=now.area,
            triangles=now.census.triangles,
            components=len(now.volumes),
            min_angle=now.min_angle,
            iterations=run.iterations,
            event="; ".join(map(str, run.events)),
            genus=now.census.genus,
            length=now.volume / now.area if now.area else np.nan,
            bodies=now.census.bodies,
            pores=now.census.pores,
            columns=columns,
            volume_error=drift if flow.conserves else None,
            travel=run.travel,
            fallbacks=run.fallbacks,
            events=tuple(run.events),
            translations=run.translations,
            _gather=gather,
            _functions=lambda: latest().functions(),
            _bulk=gather_bulk,
        )

    def gaps(self, trial: Trial) -> Floats:
        """At this rank's own vertices."""
        return self.alarms.gaps[trial.sweep.vertices]

    def inspect(self, trial: Trial, tolerance: float, may_be_last: bool) -> Remeshed | None:
        """Survey a trial's surface if that is due. Raises `Collision` unless it is fit to go on."""
        run, alarms = self._run, self.alarms
        run.gap_used += trial.sweep.largest(trial.closing(self.gaps(trial), alarms.reach))
        is_due = is_survey_due(trial, alarms, run.gap_used, self._settings.remesh)
        is_due |= (
            bool(self.remesher.sizing.corner) and run.step % _STEPS_BETWEEN_CORNER_SURVEYS == 0
        )
        # Any face may be about to vanish.
        is_due |= self._settings.remesh and bool(grains_of(self.flow))
        if not (is_due or (may_be_last and self.crossing(trial))):
            return None
        gain = trial.before.energy - trial.after.energy
        survey = partial(self.remesher.after_step, gain=abs(gain), tolerance=tolerance)
        outcome = self._on_root(survey, trial)
        if isinstance(outcome, Crossing):
            raise Collision(outcome)
        # One that is held back for long would act as a wall.
        self._stuck = self._stuck + 1 if outcome.stuck else 0
        if outcome.stuck and self._stuck > _MOST_STUCK:
            raise Collision(replace(outcome.stuck, refusal="no edit there leaves a valid surface"))
        return outcome

    def crossing(self, trial: Trial | None = None) -> Crossing | None:
        """Where the accepted surface, or the latest trial's, passes through itself."""
        return on_root(self._comm, partial(find_crossing, self.stepper.gather(trial)[0]))

    def repair(self) -> bool:
        """After failed steps, deal early with whatever was about to close, vanish or crush."""
        survey = partial(self.remesher.survey, urgent=True)
        return self.drop_vanishing_bodies(np.inf) or self.adopt(self._on_root(survey))

    def let_go(self) -> bool:
        return self.adopt(self._on_root(self.remesher.let_go))

    def drop_vanishing_bodies(self, share: float) -> bool:
        """One with less than this `share` of the volume is not followed through its last steps."""
        run, before, now = self._run, np.array(self._run.body_volumes), self.stepper.measures
        spared = share * now.area * now.thickness / 3
        if not len(bodies := vanishing_bodies(before, now.compact_volumes, run.min_volume, spared)):
            return False
        if not holds_material(np.delete(before, bodies), self.start.surface.planes):
            if not self.may_vanish:
                return False
            run.ending = _EXTINCTION
        elif self._settings.stop_at_topology_change:
            run.ending = (Ending.TOPOLOGY_CHANGE, "A body has shrunk to nothing.")
        elif self._settings.remesh:
            keep = self.flow.conserves is not None
            remove = partial(self.remesher.remove_bodies, bodies=bodies, keep_volume=keep)
            self.adopt(self._on_root(remove))
        else:
            return False
        return True

    def bulk_fit(self) -> Fit | None:
        """After a step, and before the surface is remeshed."""
        return self.stepper.coupling.fit() if self.stepper.coupling else None

    def follow_with_bulk(self, fit: Fit) -> StepFailure | None:
        """Make the bulk's mesh anew if that is due. Gives the reason to stop, if it cannot be."""
        run, old = self._run, self._bulk
        assert old
        if fit.reached is not None and not run.ending:
            run.ending = (Ending.FAR_FIELD, limits.far_field_text(old, fit.reached))
        # A new mesh may be too fine as well, as beside a neck, so that is not asked in every step.
        if run.ending or not (fit.is_coarse or (fit.is_fine and run.step % _FINE_PATIENCE == 0)):
            return None
        (surface, values), before = self.gather(), self.stepper.measures
        try:
            mesh = on_root(self._comm, partial(tetrahedra_for, surface, old.tetrahedra.lattice))
        except TooManyNodes as error:
            cause = str(error).removeprefix("The").rstrip(".")
            return StepFailure(Fault.BULK_TOO_LARGE, f"the{cause}")
        self._bulk = old.moved_to(mesh, run.time)
        old.close()
        self.rebuild(surface, values)
        change = (self.stepper.measures.energy - before.energy) / before.scale
        detail = f"the bulk's mesh was made anew with {len(mesh.names)} nodes"
        run.pending_events.append(Event(EventKind.REPAIR, change, detail))
        return None

    def end_at(self, withheld: Event | None, is_extinct: bool) -> None:
        """End the run, if it is to end before a change of topology or has nothing left."""
        if withheld and self._settings.stop_at_topology_change:
            first = f"change of topology: {withheld.kind} at {point_text(withheld.place or ())}"
            self._run.ending = (Ending.TOPOLOGY_CHANGE, f"Stopped, as asked, at the first {first}.")
        if is_extinct and self.may_vanish:
            self._run.ending = _EXTINCTION if self.start.surface.area else _ONE_GRAIN

    def adopt(self, result: Remeshed) -> bool:
        """Go on with what the remesher has made of the surface. False if that is the same."""
        run, events = self._run, result.events
        self.alarms, run.gap_used = result.alarms, 0.0
        self.end_at(result.withheld, result.is_extinct)
        if result.finest > 1.5 * (width := self.remesher.sizing.corner) > 0:
            if self._comm.rank == 0 and not self._is_unresolved:
                limits.announce_unresolved(width, result.finest)
            self._is_unresolved = True
        if not events:
            return False
        before = self.stepper.measures
        self.rebuild(result.surface, tabled(result.values, self.flow))
        now = self.stepper.measures
        if before.bulk.energy or not has_plain_energy(self.flow):  # the remesher knows neither
            jump = (now.energy - before.energy) / before.scale
            rest = jump - sum(event.energy_change for event in events[:-1])
            events = [*events[:-1], replace(events[-1], energy_change=rest)]
        run.pending_events += events
        # Between grains, even a repair may drop a pore or change the order of the bodies.
        is_same = len(now.volumes) == len(before.volumes) and np.allclose(
            now.compact_volumes, before.compact_volumes, rtol=0.01, atol=0
        )
        if not is_same or any(each.changes_topology for each in events):
            run.body_volumes = now.compact_volumes.tolist()
        return True

    def _on_root[T](self, action: Callable[[Surface, Values], T], trial: Trial | None = None) -> T:
        surface, values = self.stepper.gather(trial)
        return on_root(self._comm, lambda: action(surface, named(values, self.flow)))

    def _drop_stepper(self) -> None:
        if self._built:
            self._built.close()
        self._built, self.rebuilds = None, self.rebuilds + 1
