"""The time loop: choose a step, take it, check it, remesh, and yield the state."""

import copy
import logging
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import NoReturn, Self

from mpi4py import MPI

from fenics_asd.common import parallel
from fenics_asd.common.notices import working
from fenics_asd.common.vectors import point_text
from fenics_asd.energy.base import factored
from fenics_asd.energy.stabilizer.choice import make_stabilizer
from fenics_asd.errors import InputError, RunStopped, StabilizerWarning
from fenics_asd.flows.base import Flow, varying_rates
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.remesher import Remeshed
from fenics_asd.solver.stepper import check_flow
from fenics_asd.solver.trial import Fault, Scheme, StepFailure, Trial
from fenics_asd.timestepping.controller import AutomaticSteps, FixedSteps
from fenics_asd.timestepping.invariants import require_invariants
from fenics_asd.timestepping.limits import Wetting
from fenics_asd.timestepping.recovery import FAILURES_BEFORE_REPAIR, Collision, Recovery, Remedy
from fenics_asd.timestepping.sample import Sample
from fenics_asd.timestepping.settings import TOLERANCE, Settings, end_time, output_times
from fenics_asd.timestepping.snapshot import Ending, Snapshot, first_snapshot
from fenics_asd.timestepping.stall import StallWatch
from fenics_asd.timestepping.state import State
from fenics_asd.timestepping.time_scale import is_solvable, natural_times

parallel.abort_on_uncaught_errors()

_log = logging.getLogger(__name__)

_UNSOLVABLE = (
    "the equations cannot be solved for any step that would move the surface. Check the units of "
    "the flow's coefficients"
)
_LONG_STEP, _MANY_TRIANGLES = 20.0, 20_000
"""Seconds, after which a step says that it goes on; and the least mesh with such steps."""
_MOST_ATTEMPTS = 40


class Simulation:
    """A run that you step through yourself, on all the ranks of `comm` (by default, all).

    Use it in a `with` block, or `close` it, to free the solver's memory at once.

    Args:
        dt: The time step, or "auto" to choose each from an error estimate.
        tolerance: An automatic step's error in the normal motion, relative to the size 3V/A.
            Unless it is given, a surface read from an image gets one that suits its voxels.
        stabilizer: k in Z_k: "auto", "minimal", "minimal+C", "constant" or a number.
        remesh: Whether to repair the mesh and change the topology. False is the paper's scheme.
        order: The order in time, 1 or 2. By default 2 with automatic steps, and 1 with fixed ones.
        stop_at_topology_change: End the run just before the first change of topology.
        contact: What surfaces that touch do: "merge", or "stop" the run, as without remeshing.
        max_triangles: The mesh is kept below this, by making it coarser if need be.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> with asd.Simulation(egg, asd.SurfaceDiffusion()) as simulation:
        ...     areas = [state.area for state in simulation.steps(until=0.01)]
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
        if not isinstance(settings.tolerance, type(TOLERANCE)):
            surface = replace(surface, settings=settings)
        self._settings, self._run = settings, _ = surface.settings, surface.run
        is_automatic = settings.dt == "auto"
        is_dissipative = flow.dissipates_energy and flow.flux is None
        self._scheme = Scheme(
            self._stabilizer,
            order=settings.order or 1,
            tolerance=settings.tolerance if is_automatic else 0.0,
            dissipative=is_dissipative and not self._stabilizer.warning,
            solves_once=settings.solves_once,
            unfolds=is_automatic and settings.remesh,
        )
        self._sample = Sample(surface, flow, self._scheme, self.comm)
        self._recovery = Recovery(settings, self._sample.may_vanish)
        self._controller = (
            FixedSteps(self._run.controller, settings.dt)
            if isinstance(settings.dt, float)
            else AutomaticSteps(self._run.controller, settings.tolerance, self._scheme.order)
        )
        self._is_steady = flow.flux is None and not any(
            rate.uses_time for rate in varying_rates(flow).values()
        )
        self._wetting = Wetting.of(flow, surface.surface.planes)
        if self._wetting.spreading and self.comm.rank == 0:
            _log.warning("This run can reach no equilibrium: %s.", self._wetting.spreading)
        self._stall = StallWatch(speaks=self.comm.rank == 0)
        self._state: State | None = None
        self._announced = False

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
        if end < math.inf and self.ending and self.ending[0] == Ending.EQUILIBRIUM:
            self._run.ending = None
        states = self._loop([*(t for t in output_times(times) if t < end), end])
        return (_gathered(state) if gather else state for state in states)

    @property
    def state(self) -> State:
        """The latest state. Collective at first use, which compiles the forms."""
        self._state = self._state or self._sample.state()
        return self._state

    @property
    def ending(self) -> tuple[str, str] | None:
        """Why the flow came to an end of its own, as a short key and a sentence."""
        return self._run.ending

    def close(self) -> None:
        """Free the solver's memory and communicators. Collective."""
        self._sample.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Any other error may be one rank's alone, and that rank must not wait for the rest.
        if kind is None or self.comm.size == 1 or issubclass(kind, (InputError, RunStopped)):
            self.close()

    def _loop(self, stops: list[float]) -> Iterator[State]:
        run, sample = self._run, self._sample
        if not self._announced:
            self._announced = True
            yield self.state
        for stop in stops:
            while run.time < stop and not run.ending:
                self._find_natural_time(stops[-1])
                task = working(f"Taking step {run.step + 1}", _LONG_STEP)
                may_be_long = sample.stepper.measures.census.triangles > _MANY_TRIANGLES
                with task if self.comm.rank == 0 and may_be_long else nullcontext():
                    found = self._find_step(stop)
                if not found:
                    return
                trial, landing, remeshed = found
                self._accept(trial, landing, stops[-1])
                fit = sample.bulk_fit()
                if remeshed and not run.ending:
                    sample.adopt(remeshed)
                if self._settings.remesh and self._wetting.lets_go(sample.stepper.measures):
                    sample.let_go()
                else:
                    sample.drop_vanishing_bodies(self._controller.allowed_error)
                failure = sample.follow_with_bulk(fit) if fit else None
                run.events, run.pending_events = run.pending_events, []
                self._state = sample.state()
                yield self._state
                if failure:
                    self._stop(failure)
                self._require_progress(trial, stops[-1])

    def _find_step(self, stop: float) -> tuple[Trial, float, Remeshed | None] | None:
        """An acceptable trial, the time at which it lands, and any survey; or the flow's end."""
        run, controller, sample = self._run, self._controller, self._sample
        failure, failures = StepFailure(Fault.TOO_SHORT, "the error estimate could not be met"), 0
        drift = self.state.volume_error or 0.0
        for _ in range(_MOST_ATTEMPTS):
            dt, landing = controller.propose(run.time, stop)
            if not landing > run.time:
                break
            try:
                sample.stepper.require_positive_rates(landing)
                trial = sample.stepper.attempt(run.time, dt, drift, run.guiding_dt)
                require_invariants(self.flow, trial, drift, self._scheme.dissipative)
                if not controller.accepts(trial, sample.gaps(trial), sample.alarms.reach):
                    continue
                may_be_last = landing == stop or bool(run.controller.calm_steps)
                return trial, landing, sample.inspect(trial, controller.allowed_error, may_be_last)
            except StepFailure as error:
                failure, failures = error.with_traceback(None), failures + 1
            sample.stepper.undo()
            goes_on = self._recover(failure, failures, dt)
            if run.ending:
                return None
            if not goes_on:
                break
        self._stop(failure)

    def _recover(self, failure: StepFailure, failures: int, dt: float) -> bool:
        """Prepare another attempt. False if there is nothing left to try."""
        sample = self._sample
        remedy = self._recovery.remedy(failure, has_necks=not sample.alarms.star_shaped)
        if remedy == Remedy.END and isinstance(failure, Collision):
            sample.end_at(failure.crossing.withheld, failure.crossing.is_extinct)
        is_hopeless = self._settings.dt == "auto" and self._stall.is_hopeless(
            failure, dt, self._run
        )
        if remedy in (Remedy.STOP, Remedy.END) or is_hopeless:
            return False
        shorter = remedy != Remedy.LET_GO and self._controller.shorten(
            dt, remedy == Remedy.SUBDIVIDE
        )
        if (
            failures % FAILURES_BEFORE_REPAIR
            if shorter
            else failures > 1 and remedy != Remedy.LET_GO
        ):
            return shorter
        _ = self.state.surface, self.state.bulk  # the last good one, should the run stop after all
        return (sample.let_go() if remedy == Remedy.LET_GO else sample.repair()) or shorter

    def _accept(self, trial: Trial, landing: float, end: float) -> None:
        run = self._run
        self._sample.stepper.accept(trial)
        self._controller.remember(trial)
        run.step, run.time, run.dt = run.step + 1, landing, trial.dt
        run.iterations, run.body_volumes = trial.iterations, trial.before.compact_volumes.tolist()
        run.fallbacks += trial.is_fallback
        run.guiding_dt = 0.0 if trial.is_fallback else trial.dt
        run.travel += trial.travel
        if trial.shifts:
            run.add(trial.shifts)
        run.expected_volume += trial.sweep.deposited
        may_settle = (
            self._is_steady
            and not self._wetting.spreading
            and self._controller.outlasts_equilibrium(end)
        )
        bends = bool(self.flow.corner_energy)
        if may_settle and run.controller.at_equilibrium(trial, self._settings.rest, bends):
            early = "" if end == math.inf else ", long before the end time"
            run.ending = (Ending.EQUILIBRIUM, f"The shape has stopped changing{early}.")

    def _require_progress(self, trial: Trial, end: float) -> None:
        """Stop a run that could go on for ever, or that only seems to be at rest."""
        run, sample = self._run, self._sample
        if self._settings.dt == "auto" and (stall := self._stall.check(run, end)):
            self._stop(stall)
        if self._wetting.is_spread_out(trial.after, sample.remesher.sizing):
            self._stop(self._wetting.failure())
        is_at_rest = run.ending and run.ending[0] == Ending.EQUILIBRIUM
        if is_at_rest and run.travel < self._settings.rest:
            check = partial(is_solvable, sample.gather()[0], sample.kernels, self._stabilizer)
            if not parallel.on_root(self.comm, check):
                run.ending = None
                self._stop(StepFailure(Fault.UNSOLVABLE, _UNSOLVABLE))

    def _stop(self, failure: StepFailure) -> NoReturn:
        run = self._run
        run.controller.proposal = (self._settings.dt == "auto" and run.dt) or None
        if self._wetting.spreading and failure.fault in (
            Fault.FOLDED,
            Fault.COLLISION,
            Fault.DIVERGED,
            Fault.TOO_SHORT,
        ):
            failure = self._wetting.failure()
        advice = self._recovery.advice(failure)
        self._sample.stepper.undo()
        if crossing := self._sample.crossing():
            place = point_text(crossing.place)
            advice += f" The last surface already crosses itself near {place}: use a frame."
        where = f"in step {run.step + 1}, at t = {run.time:.6g}"
        raise RunStopped(f"Stopped {where}: {failure}.{advice}", failure.fault.value)

    def _find_natural_time(self, end: float) -> None:
        state, sample = self._run.controller, self._sample
        if not state.natural_time and (self._settings.dt == "auto" or end == math.inf):
            surface = sample.gather()[0]
            search = partial(natural_times, surface, sample.kernels, self._stabilizer)
            times = parallel.on_root(self.comm, search)
            state.natural_time = max(times)
            if self._settings.dt == "auto":
                of_edge = parallel.on_root(self.comm, partial(search, surface.mesh_size))
                state.begin(min(times), min(of_edge))


def _gathered(state: State) -> State:
    """Fetch everything now, so that one rank alone can use it later."""
    _ = state.surface, state.bulk, state.functions
    return state


def take_snapshot(simulation: Simulation) -> Snapshot:
    """Everything but the flow that the simulation can be continued from. Collective."""
    sample = simulation._sample
    surface, values = sample.gather()
    return replace(
        sample.start,
        surface=surface,
        values=values,
        alarms=sample.alarms,
        bulk=sample.gather_bulk(),
        run=copy.deepcopy(simulation._run),
        energy=sample.remesher.energy.scale(surface),
    )
