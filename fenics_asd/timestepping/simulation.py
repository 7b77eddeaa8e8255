"""The time loop: choose a step, take it, check it, remesh, and yield the state."""

import copy
import gc
import logging
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn, Self

import numpy as np
from mpi4py import MPI

from fenics_asd.common import parallel
from fenics_asd.common.notices import working
from fenics_asd.common.vectors import Floats, point_text
from fenics_asd.energy.base import factored
from fenics_asd.energy.stabilizer.choice import make_stabilizer
from fenics_asd.errors import InputError, RunStopped, StabilizerWarning
from fenics_asd.flows.base import Flow, has_plain_energy, varying_rates
from fenics_asd.geometry.bodies import holds_material
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site
from fenics_asd.remeshing.remesher import RemeshResult, vanishing_bodies
from fenics_asd.remeshing.surgery import NOTHING_LEFT
from fenics_asd.solver.forms import MU
from fenics_asd.solver.measures import Measures
from fenics_asd.solver.stepper import Stepper, check_flow
from fenics_asd.solver.trial import Scheme, StepFailure, Trial
from fenics_asd.timestepping import limits
from fenics_asd.timestepping.controller import AutomaticSteps, FixedSteps
from fenics_asd.timestepping.invariants import require_invariants
from fenics_asd.timestepping.monitor import Crossing, MeshMonitor
from fenics_asd.timestepping.settings import (
    EQUILIBRIUM,
    TOLERANCE,
    Settings,
    end_time,
    output_times,
)
from fenics_asd.timestepping.snapshot import (
    TOPOLOGY_CHANGE,
    Snapshot,
    first_snapshot,
    make_remesher,
)
from fenics_asd.timestepping.stall import StallWatch
from fenics_asd.timestepping.state import State
from fenics_asd.timestepping.time_scale import is_solvable, natural_time

parallel.abort_on_uncaught_errors()

_log = logging.getLogger(__name__)

_EXTINCTION = ("extinction", "The surface has shrunk to nothing.")
_UNSOLVABLE = (
    "the equations cannot be solved for any step that would move the surface. Check the units of "
    "the flow's coefficients"
)
_AFTER_SURGERY = 12
"""The next step, in natural times of a ball of the narrowest width."""
_LONG_STEP = 20.0
"""Seconds, after which a step says that it goes on."""
_MOST_ATTEMPTS = 40
_FAILURES_BEFORE_RESCUE = 3
_REBUILDS_BETWEEN_COLLECTIONS = 8
_STEPS_BETWEEN_CORNER_SURVEYS = 8
_TOUCH = 0.02
"""A collision is located well enough by a step that uses this fraction of the gap."""


class Simulation:
    """Evolves `surface` by `flow`, on all the ranks of `comm` (by default, all there are).

    Use it in a `with` block, or `close` it, to free the solver's memory at once.

    Args:
        dt: The time step, or "auto" to choose each from an error estimate.
        tolerance: An automatic step's error in the normal motion, relative to the size 3V/A.
        stabilizer: k in Z_k: "auto", "minimal", "minimal+C", "constant" or a number.
        remesh: Whether to repair the mesh and change the topology. False is the paper's scheme.
        order: The order in time, 1 or 2. By default 2 with automatic steps, and 1 with fixed ones.
        stop_at_topology_change: End the run just before the first change of topology.
        contact: What surfaces that touch do: "merge", or "stop" the run, as without remeshing.
        max_triangles: The mesh is kept below this, by making it coarser if need be.
    """

    def __init__(
        self,
        surface: Surface | Snapshot,
        flow: Flow,
        *,
        dt: float | str = "auto",
        tolerance: float = TOLERANCE,
        stabilizer: float | str = "auto",
        remesh: bool = True,
        stop_at_topology_change: bool = False,
        order: int | None = None,
        contact: str | None = None,
        max_triangles: int = MAX_TRIANGLES,
        comm: MPI.Comm | None = None,
    ) -> None:
        switches = bool(remesh), bool(stop_at_topology_change)
        settings = Settings(dt, tolerance, stabilizer, *switches, order, contact, max_triangles)
        self.flow, self.comm = flow, parallel.world() if comm is None else comm
        check_flow(flow, self.comm)
        self._stabilizer = make_stabilizer(factored(flow.energy), settings.stabilizer)
        if self._stabilizer.warning and self.comm.rank == 0:
            warnings.warn(self._stabilizer.warning, StabilizerWarning, stacklevel=2)
        if not isinstance(surface, Snapshot):
            surface = parallel.on_root(self.comm, partial(first_snapshot, surface, flow, settings))
        self._start, self._settings, self._run = surface, settings, surface.run
        self._alarms = surface.alarms
        self._remesher = make_remesher(flow, surface.sizing, settings)
        is_dissipative = flow.dissipates_energy and flow.flux is None
        self._scheme = Scheme(
            self._stabilizer,
            order=settings.order or 1,
            tolerance=settings.tolerance if settings.dt == "auto" else 0.0,
            dissipative=is_dissipative and not self._stabilizer.warning,
        )
        self._controller = (
            FixedSteps(self._run.controller, settings.dt)
            if isinstance(settings.dt, float)
            else AutomaticSteps(self._run.controller, settings.tolerance, self._scheme.order)
        )
        self._is_steady = flow.flux is None and not any(
            rate.uses_time for rate in varying_rates(flow).values()
        )
        self._wetting = limits.Wetting.of(flow, surface.surface.planes)
        if self._wetting.spreading and self.comm.rank == 0:
            _log.warning("This run can reach no equilibrium: %s.", self._wetting.spreading)
        self._is_unresolved = False
        self._stall = StallWatch(speaks=self.comm.rank == 0)
        self._built: Stepper | None = None
        self._state: State | None = None
        self._refusal: str | None = None
        self._rebuilds, self._announced, self._closed = 0, False, False

    def steps(
        self, until: float | str, *, times: Iterable[float] = (), gather: bool = True
    ) -> Iterator[State]:
        """Yield the state after every step up to `until`, a time or "equilibrium".

        The first call yields step 0 too. Steps land exactly on `until` and on each of `times`.
        Without `gather`, a state's surface and functions are fetched only when they are asked
        for, which all ranks must then do together and before the next step.

        Raises:
            RunStopped: No further step can be taken; `state` is the last good one.
        """
        end, now, dt = end_time(until), self._run.time, self._settings.dt
        if end < now:
            raise InputError(f"The run is already at t = {now:g}: choose a later end than {end:g}.")
        if end == math.inf and self.flow.flux is not None:
            raise InputError("With a flux there need be no equilibrium: give an end time.")
        if end == math.inf and not self._is_steady:
            raise InputError("A mobility that changes with time needs an end time: give one.")
        if isinstance(dt, float) and 1e9 * dt < end - now < math.inf:
            raise InputError(
                f"Steps of {dt:g} would take {(end - now) / dt:.1g} steps to reach {end:g}. "
                "Check their units, or let the steps be automatic."
            )
        if end < math.inf and self.ending and self.ending[0] == EQUILIBRIUM:
            self._run.ending = None
        states = self._loop([*(t for t in output_times(times) if t < end), end])
        return (_gathered(state) if gather else state for state in states)

    @property
    def state(self) -> State:
        """The latest state. Collective at first use, which compiles the forms."""
        self._state = self._state or self._describe()
        return self._state

    @property
    def ending(self) -> tuple[str, str] | None:
        """Why the flow came to an end of its own, as a short key and a sentence."""
        return self._run.ending

    def close(self) -> None:
        """Free the solver's memory and communicators. Collective."""
        self._closed = True
        self._drop_stepper()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Any other error may be one rank's alone, and that rank must not wait for the rest.
        if kind is None or self.comm.size == 1 or issubclass(kind, (InputError, RunStopped)):
            self.close()

    def _loop(self, stops: list[float]) -> Iterator[State]:
        run = self._run
        if not self._announced:
            self._announced = True
            yield self.state
        for stop in stops:
            while run.time < stop and not run.ending:
                self._find_natural_time(stops[-1])
                task = working(f"Taking step {run.step + 1}", _LONG_STEP)
                with task if self.comm.rank == 0 else nullcontext():
                    found = self._find_step(stop)
                if not found:
                    return
                trial, landing, crowding = found
                is_due = self._monitor.is_due(trial, run.gap_used + crowding)
                self._accept(trial, landing, crowding, stops[-1])
                if self._remesher.sizing.corner and run.step % _STEPS_BETWEEN_CORNER_SURVEYS == 1:
                    is_due = True
                if self._settings.remesh and self._wetting.lets_go(trial.after):
                    self._remesh(self._remesher.let_go)
                elif not self._let_bodies_vanish(urgent=False) and is_due and not run.ending:
                    self._remesh(self._remesher.survey)
                run.events, run.pending_events = run.pending_events, []
                self._state = self._describe()
                yield self._state
                self._require_progress(trial.after, stops[-1])

    def _require_progress(self, now: Measures, end: float) -> None:
        """Stop a run that could go on for ever, or that only seems to be at rest."""
        run = self._run
        if self._settings.dt == "auto" and (stall := self._stall.check(run, end)):
            self._stop(stall)
        if self._wetting.is_spread_out(now, self._remesher.sizing):
            self._stop(self._wetting.failure())
        if run.ending and run.ending[0] == EQUILIBRIUM and run.travel < self._settings.tolerance:
            check = partial(is_solvable, self._stepper.gather()[0], self.flow, self._stabilizer)
            if not parallel.on_root(self.comm, check):
                run.ending = None
                self._stop(StepFailure("unsolvable", _UNSOLVABLE))

    def _find_step(self, stop: float) -> tuple[Trial, float, float] | None:
        """An acceptable trial, the time at which it lands, and its crowding; or the flow's end."""
        run, controller = self._run, self._controller
        failure, failures = StepFailure("step too short", "the error estimate could not be met"), 0
        drift = self.state.volume_error or 0.0
        for _ in range(_MOST_ATTEMPTS):
            dt, landing = controller.propose(run.time, stop)
            if not landing > run.time:
                break
            crowding = 0.0
            try:
                self._stepper.require_positive_rates(landing)
                trial = self._stepper.attempt(run.time, dt, drift, run.guiding_dt)
                require_invariants(self.flow, trial, drift, self._scheme.dissipative)
                gaps = self._monitor.gaps(trial)
                crowding = trial.crowding(gaps)
                if not controller.accepts(trial, gaps):
                    continue
                may_be_last = landing == stop or run.controller.calm_steps
                if may_be_last or self._monitor.is_due(trial, run.gap_used + crowding):
                    self._monitor.require_no_contact(trial)
                return trial, landing, crowding
            except StepFailure as error:
                failure, failures = error.with_traceback(None), failures + 1
            self._stepper.undo()
            goes_on = self._recover(failure, failures, dt, crowding)
            if run.ending:
                return None
            if not goes_on:
                break
        self._stop(failure)

    def _recover(self, failure: StepFailure, failures: int, dt: float, crowding: float) -> bool:
        """Join what collided, shorten the step, or repair the mesh. False if nothing is left."""
        automatic, merges = self._settings.dt == "auto", self._settings.merges
        if failure.reason == "bad rate":
            return False
        if isinstance(failure, Crossing) and (site := failure.sites[0]).plane == BOTTOM:
            if self._wetting.spreading and site.is_fold:
                return False
            if self._wetting.repels and self._settings.remesh and site.fills:
                _ = self.state.surface
                return self._remesh(self._remesher.let_go)
        if automatic and self._stall.is_hopeless(failure, dt, self._run):
            return False
        may_cut = self._settings.remesh and not self._alarms.star_shaped
        if isinstance(failure, Crossing) and failure.reason == "collision":
            if merges and failure.is_located and self._rescue(failure.sites, urgent=False):
                return True
            if automatic and crowding < _TOUCH and (failure.is_located or not merges):
                return False
            may_cut = merges
        shorter = self._controller.shorten(dt, failure, may_cut)
        rescue_now = failures % _FAILURES_BEFORE_RESCUE == 0 if shorter else failures == 1
        sites = _folds(failure) if may_cut and failures > _FAILURES_BEFORE_RESCUE else []
        return (rescue_now and not self._run.ending and self._rescue(sites, urgent=True)) or shorter

    def _accept(self, trial: Trial, landing: float, crowding: float, end: float) -> None:
        run = self._run
        self._stepper.accept(trial)
        self._controller.remember(trial)
        run.step, run.time, run.dt = run.step + 1, landing, trial.dt
        run.iterations, run.body_volumes = trial.iterations, trial.before.compact_volumes.tolist()
        run.fallbacks += trial.is_fallback
        run.guiding_dt = 0.0 if trial.is_fallback else trial.dt
        run.travel += trial.travel
        run.gap_used += crowding
        run.expected_volume += trial.sweep.deposited
        may_settle = (
            self._is_steady
            and not self._wetting.spreading
            and self._controller.outlasts_equilibrium(end)
        )
        bends = bool(self.flow.corner_energy)
        if may_settle and run.controller.at_equilibrium(trial, self._settings.tolerance, bends):
            early = "" if end == math.inf else ", long before the end time"
            run.ending = (EQUILIBRIUM, f"The shape has stopped changing{early}.")

    def _rescue(self, sites: list[Site], urgent: bool) -> bool:
        """After a failed step, deal early with whatever was about to close, vanish or crush."""
        _ = self.state.surface  # the last good one, should the run stop after all
        survey = partial(self._remesher.survey, urgent=urgent, sites=sites)
        return self._let_bodies_vanish(urgent) or self._remesh(survey)

    def _let_bodies_vanish(self, urgent: bool) -> bool:
        run, before = self._run, np.array(self._run.body_volumes)
        bodies = vanishing_bodies(
            before, self._stepper.measures.compact_volumes, run.min_volume, urgent
        )
        if not len(bodies):
            return False
        if not holds_material(np.delete(before, bodies), self._start.surface.planes):
            run.ending = _EXTINCTION
        elif self._settings.stop_at_topology_change:
            run.ending = (TOPOLOGY_CHANGE, "A body has shrunk to nothing.")
        elif self._settings.remesh:
            keep = self.flow.conserves is not None
            self._remesh(partial(self._remesher.remove_bodies, bodies=bodies, keep_volume=keep))
        else:
            return False
        return True

    def _remesh(self, action: Callable[[Surface, Floats], RemeshResult]) -> bool:
        """Hand the surface to the remesher, on rank 0, and say whether that changed it."""
        run = self._run
        result = parallel.on_root(self.comm, partial(action, *self._stepper.gather()))
        self._alarms, self._refusal, run.gap_used = result.alarms, result.refusal, 0.0
        if (held := result.withheld) and self._settings.stop_at_topology_change:
            first = f"change of topology: {held.kind} at {point_text(held.place or ())}"
            run.ending = (TOPOLOGY_CHANGE, f"Stopped, as asked, at the first {first}.")
        if result.refusal == NOTHING_LEFT and (self.flow.flux or not self.flow.conserves):
            run.ending = _EXTINCTION
        if result.finest > 1.5 * (width := self._remesher.sizing.corner) > 0:
            if self.comm.rank == 0 and not self._is_unresolved:
                limits.announce_unresolved(width, result.finest)
            self._is_unresolved = True
        if result.events:
            before, events = self._stepper.measures, result.events
            self._rebuild(result.surface, result.values)
            if not has_plain_energy(self.flow):  # the remesher knows only ∫γ and the wetting
                jump = (self._stepper.measures.energy - before.energy) / before.scale
                rest = jump - sum(event.energy_change for event in events[:-1])
                events = [*events[:-1], replace(events[-1], energy_change=rest)]
            run.pending_events += events
            if any(event.place for event in result.events):
                run.guiding_dt = 0.0
                self._slow_down(result.surface, result.alarms.narrowest)
            run.body_volumes = self._stepper.measures.compact_volumes.tolist()
        return bool(result.events)

    def _slow_down(self, surface: Surface, width: float) -> None:
        """Shorten the next step to suit a feature of this width, which no step has yet moved."""
        if self._settings.dt == "auto":
            search = partial(
                natural_time, surface, self.flow, self._stabilizer, width, self._run.time
            )
            self._run.controller.shorten_to(_AFTER_SURGERY * parallel.on_root(self.comm, search))

    def _rebuild(self, surface: Surface, values: Floats) -> None:
        self._drop_stepper()
        if self._rebuilds % _REBUILDS_BETWEEN_COLLECTIONS == 0 or len(values) > 50_000:
            gc.collect()  # old meshes sit in reference cycles, each holding MPI communicators
        self._built = Stepper(surface, values, self.flow, self._scheme, self.comm, self._run.time)

    def _drop_stepper(self) -> None:
        if self._built:
            self._built.close()
        self._built, self._rebuilds = None, self._rebuilds + 1
        self._controller.remember(None)

    def _stop(self, failure: StepFailure) -> NoReturn:
        run, automatic = self._run, self._settings.dt == "auto"
        run.controller.proposal = (automatic and run.dt) or None
        advice = ""
        if self._wetting.spreading and failure.reason in ("folded", "diverged", "step too short"):
            failure = self._wetting.failure()
        if failure.reason == "collision" and self._refusal:
            advice = f" They could not be joined: {self._refusal}. Try a smaller mesh size."
        if failure.reason in ("diverged", "folded"):
            if not automatic:
                advice = " Try automatic steps, or a shorter step (time scales as length⁴)."
            elif not self._settings.remesh:
                advice = " Mesh repair, which is switched off, may get past this."
        self._stepper.undo()
        if crossing := self._monitor.crossing():
            place = point_text(crossing.sites[0].place)
            advice += f" The last surface already crosses itself near {place}: use a frame."
        where = f"in step {run.step + 1}, at t = {run.time:.6g}"
        raise RunStopped(f"Stopped {where}: {failure}.{advice}", failure.reason)

    @property
    def _stepper(self) -> Stepper:
        """Built at first use, so that a checkpoint can be written before anything is compiled."""
        if self._closed:
            raise RuntimeError("This simulation is closed.")
        if self._built is None:
            start, time = self._start, self._run.time
            self._built = Stepper(
                start.surface, start.values, self.flow, self._scheme, self.comm, time
            )
            if self._run.step == 0:
                self._built.estimate_mu()
        return self._built

    @property
    def _monitor(self) -> MeshMonitor:
        return MeshMonitor(self._stepper, self._alarms, self._settings.remesh)

    def _find_natural_time(self, end: float) -> None:
        state = self._run.controller
        if not state.natural_time and (self._settings.dt == "auto" or end == math.inf):
            surface, gap = self._stepper.gather()[0], float(abs(self._alarms.gaps).min())
            search = partial(natural_time, surface, self.flow, self._stabilizer)
            state.natural_time = parallel.on_root(self.comm, search)
            if gap < 3 * self._alarms.narrowest or any(event.place for event in self._run.events):
                self._slow_down(surface, self._alarms.narrowest)

    def _describe(self) -> State:
        run, now = self._run, self._stepper.measures
        edition = (run.step, self._rebuilds)

        def latest() -> Stepper:
            if edition != (run.step, self._rebuilds):
                raise RuntimeError("The simulation has moved on from this state: use it sooner.")
            return self._stepper

        def gather() -> tuple[Surface, dict[str, Any]]:
            surface, values = latest().gather()
            return surface, dict(zip(("mu", *self.flow.fields), values.T[MU:], strict=False))

        drift = (now.volume - run.expected_volume) / run.first_volume
        return State(
            step=run.step,
            time=run.time,
            dt=run.dt,
            energy=now.energy,
            volume=now.volume,
            area=now.area,
            triangles=now.census.triangles,
            components=len(now.volumes),
            min_angle=now.min_angle,
            iterations=run.iterations,
            event="; ".join(map(str, run.events)),
            genus=now.census.genus,
            length=now.volume / now.area,
            bodies=now.census.bodies,
            pores=now.census.pores,
            columns=self._stepper.columns(run.time, run.dt),
            volume_error=drift if self.flow.conserves else None,
            travel=run.travel,
            fallbacks=run.fallbacks,
            events=tuple(run.events),
            _gather=gather,
            _functions=lambda: latest().functions(),
        )


def _folds(failure: StepFailure) -> list[Site]:
    if isinstance(failure, Crossing):
        return [site for site in failure.sites if site.is_fold]
    place = failure.place
    return [] if place is None else [Site(np.array([[place, place]]), fills=True, is_fold=True)]


def _gathered(state: State) -> State:
    """Fetch everything now, so that one rank alone can use it later."""
    _ = state.surface, state.functions
    return state


def take_snapshot(simulation: Simulation) -> Snapshot:
    """Everything but the flow that the simulation can be continued from. Collective."""
    start, stepper = simulation._start, simulation._built
    surface, values = stepper.gather() if stepper else (start.surface, start.values)
    return replace(
        start,
        surface=surface,
        values=values,
        settings=simulation._settings,
        alarms=simulation._alarms,
        run=copy.deepcopy(simulation._run),
        energy=simulation._remesher.energy.scale(surface),
    )
