"""Whole runs: `evolve` starts one, and `resume` continues it."""

import math
import shlex
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from fenics_asd.common.checks import unit_name
from fenics_asd.common.parallel import on_root, together, world
from fenics_asd.errors import InputError, RunStopped
from fenics_asd.flows.base import Flow, grains_of
from fenics_asd.flows.catalogue import flow_name, flow_recipe
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.surface import Surface
from fenics_asd.run.checkpoint import read_checkpoint
from fenics_asd.run.folder import RunFolder
from fenics_asd.run.frames import FrameSchedule, write_frame
from fenics_asd.run.grain_table import GRAINS, is_grain_table
from fenics_asd.run.history import history_row, history_type, read_history
from fenics_asd.run.interrupts import deferred_signals
from fenics_asd.run.progress import Progress
from fenics_asd.run.record import InputRecord, RunRecord
from fenics_asd.run.recorder import Recorder
from fenics_asd.run.result import Result
from fenics_asd.run.same_flow import flow_to_resume, probe_flow, require_same_law
from fenics_asd.run.summary import PathLike, final_figures
from fenics_asd.timestepping.settings import EQUILIBRIUM, FRAMES, TOLERANCE, end_time, output_times
from fenics_asd.timestepping.simulation import Simulation, take_snapshot
from fenics_asd.timestepping.snapshot import Ending
from fenics_asd.timestepping.state import State


def evolve(
    surface: Surface,
    flow: Flow,
    *,
    until: float | str,
    dt: float | str = "auto",
    tolerance: float = TOLERANCE,
    stabilizer: float | str = "auto",
    remesh: bool = True,
    stop_at_topology_change: bool = False,
    order: int | None = None,
    contact: str | None = None,
    max_triangles: int = MAX_TRIANGLES,
    times: Iterable[float] = (),
    output: PathLike | None = None,
    overwrite: bool = False,
    frames: int = FRAMES,
    progress: bool = True,
    length_unit: str | None = None,
    time_unit: str | None = None,
    comm: MPI.Comm | None = None,
) -> Result:
    """Evolve `surface` by `flow` until a time, or until "equilibrium".

    See `Simulation` for `dt`, `tolerance`, `stabilizer`, `remesh`, `order`, `contact`,
    `max_triangles` and `stop_at_topology_change`.

    Args:
        times: Times to land on exactly; their surfaces become frames and `Result.surfaces`.
        output: The run folder. Without one, nothing is written.
        overwrite: Replace a run that is already in that folder.
        frames: The most frames to write, besides the ends, `times` and changes of topology.
        progress: Show progress on standard error.
        length_unit: The name of the unit of length, such as "m", for the labels of pictures.
        time_unit: That of time, such as "s". Neither changes any number.

    Raises:
        InputError: An argument is at fault.
        RunStopped: The run could not reach its end; the error's `result` is what it did reach.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="egg")
        >>> result.status, result.surface.area < egg.area
        ('finished', True)
    """
    if not isinstance(frames, int) or frames < 0:
        raise InputError(f"The number of frames must be a whole number from 0 up, not {frames!r}.")
    until, times = _plain(until), output_times(times)
    units = {"length_unit": unit_name(length_unit), "time_unit": unit_name(time_unit)}
    simulation = Simulation(
        surface,
        flow,
        dt=dt,
        tolerance=tolerance,
        stabilizer=stabilizer,
        remesh=remesh,
        stop_at_topology_change=stop_at_topology_change,
        order=order,
        contact=contact,
        max_triangles=max_triangles,
        comm=comm,
    )
    simulation.steps(until)  # refuses a bad end before anything is written
    recipe, probe = flow_recipe(flow), None
    if output is not None and recipe is None:
        probe = on_root(
            simulation.comm, partial(probe_flow, flow, take_snapshot(simulation), until)
        )
    record = RunRecord(
        until=until,
        times=times,
        flow=flow_name(flow),
        energy=str(flow.energy),
        recipe=recipe,
        probe=probe,
        input=InputRecord.of(surface),
        triangles=len(surface.triangles),
        input_repairs=list(surface.repairs),
        frames=FrameSchedule(frames),
        units={key: name for key, name in units.items() if name},
    )

    def create() -> RunFolder | None:
        if output is None:
            return None
        if (
            grains_of(flow)
            and (table := Path(output, GRAINS)).exists()
            and not is_grain_table(table)
        ):
            raise InputError(f"{table} is not a run's own, and would be in its way. Rename it.")
        return RunFolder.create(Path(output), overwrite)

    with _opened(simulation.comm, create) as folder, simulation:
        recorder = Recorder(simulation, folder, record)
        recorder.checkpoint()  # first, so that a kill at any later moment can be resumed
        recorder.write(lambda folder: folder.rewind(record, False))
        try:
            return _Run(simulation, record, recorder, []).complete(progress)
        except InputError:
            if record.rows <= 1:  # such as a bad PETSc option: leave the folder free for a retry
                recorder.write(RunFolder.clear)
            raise


def resume(
    folder: PathLike,
    *,
    until: float | str | None = None,
    flow: Flow | None = None,
    progress: bool = True,
    comm: MPI.Comm | None = None,
) -> Result:
    """Continue the run in `folder` from its checkpoint, on any number of ranks.

    Args:
        until: A new end; by default the one that the run was heading for.
        flow: The run's flow. Needed only if it or its energy is your own Python code.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="paused")
        >>> float(asd.resume("paused", until=0.02).history["time"][-1])
        0.02
    """
    comm, path = world() if comm is None else comm, Path(folder)
    with _opened(comm, lambda: RunFolder(path)) as opened:
        snapshot, record, latest_is_damaged = on_root(comm, lambda: read_checkpoint(path))
        record.until = record.until if until is None else _plain(until)
        is_given, settings = flow is not None, snapshot.settings
        flow = flow_to_resume(snapshot, record, flow, path)
        if (
            snapshot.run.ending
            and snapshot.run.ending[0] == Ending.TOPOLOGY_CHANGE
            and settings.remesh
        ):
            settings, snapshot.run.ending = replace(settings, stop_at_topology_change=False), None
        with Simulation(snapshot, flow, **vars(settings), comm=comm) as simulation:
            simulation.steps(record.until)
            if is_given:
                on_root(comm, partial(require_same_law, flow, snapshot, record, path))
            recorder = Recorder(simulation, opened, record)
            with together(comm):
                recorder.write(lambda folder: folder.rewind(record, latest_is_damaged))
            recorder.checkpoint()  # keeps a new end through a kill
            history = on_root(comm, lambda: read_history(path))[: record.rows]
            rows = [
                dict(zip(history.dtype.names or (), row, strict=True)) for row in history.tolist()
            ]
            return _Run(simulation, record, recorder, rows).complete(progress)


class _Run:
    """Takes a simulation to its end: records it, shows progress, and stops cleanly when told."""

    def __init__(
        self, simulation: Simulation, record: RunRecord, recorder: Recorder, rows: list[Any]
    ) -> None:
        self._simulation, self._record, self._recorder = simulation, record, recorder
        self._comm, self._rows = simulation.comm, rows
        self._surfaces: dict[float, Surface] = {}

    def complete(self, progress: bool) -> Result:
        with deferred_signals(self._recorder.path is not None) as signals:
            self._recorder.summarise("running", "running", "The run has not ended.", None)
            try:
                self._loop(progress and self._comm.rank == 0, signals)
            except RunStopped as stop:
                status = "interrupted" if stop.reason == "signal" else "stopped"
                result = self._finish(status, stop.reason, str(stop))
            except Exception as error:  # it may be this rank's alone, so nothing is gathered
                self._recorder.summarise("stopped", "error", f"It failed with {error!r}.", None)
                raise
            else:
                ending = self._simulation.ending or ("end time", "Reached the end time.")
                result = self._finish("finished", *ending)
        if result.status != "finished":
            stop_error = RunStopped(result.message, result.summary["reason"])
            stop_error.result = result
            raise stop_error
        return result

    def _loop(self, show_progress: bool, signals: list[int]) -> None:
        record, recorder, first = self._record, self._recorder, self._record.rows
        end, times = end_time(record.until), set(record.times)
        phase, mark = "setup", time.monotonic()
        with Progress(end, recorder.settings.dt == "auto", show_progress) as progress:
            for state in self._simulation.steps(record.until, times=times, gather=False):
                stepped = time.monotonic()
                recorder.timings[phase] += stepped - mark
                if state.time in times:
                    self._surfaces[state.time] = state.surface
                progress.show(state)
                if state.step == record.rows:  # unlike the state that a resumed run starts from
                    if state.step == first:
                        recorder.write(RunFolder.drop_final_files)
                    self._rows.append(history_row(state))
                    recorder.write(partial(RunFolder.add_row, state=state))
                    record.rows += 1
                    if state.time in times or record.frames.wants(state, end):
                        recorder.add_frame(state)
                self._attend(state, signals)
                phase, mark = "steps", time.monotonic()
                recorder.timings["output"] += mark - stepped

    def _attend(self, state: State, signals: list[int]) -> None:
        """Act, on all ranks together, on what only some of them know."""
        recorder = self._recorder
        own = (max(signals, default=0), recorder.failure is not None, recorder.checkpoint_is_due)
        signalled, failed, due = map(max, zip(*self._comm.allgather(own), strict=True))
        if failed:
            raise RunStopped("A file could not be written.", "write failed")
        if signalled:
            raise RunStopped(
                f"Interrupted by {signal.Signals(signalled).name} at t = {state.time:.6g}. "
                f"Continue with {self._resume_command()}.",
                "signal",
            )
        if due:
            recorder.checkpoint()

    def _finish(self, status: str, reason: str, message: str) -> Result:
        state, energy = self._simulation.state, self._recorder.energy
        recorder, surface, bulk = self._recorder, state.surface, state.bulk
        if status != "interrupted":  # so that resuming leaves the same frames as not stopping
            recorder.add_frame(state)
        recorder.checkpoint()
        recorder.write(lambda folder: write_frame(folder.path / "final.vtu", state, energy))
        row = history_row(state)
        final = {name: None if value != value else value for name, value in row.items()}
        final |= on_root(self._comm, lambda: final_figures(state, self._simulation.flow))
        summary = recorder.summarise(status, reason, message, final)
        if failure := self._comm.bcast(recorder.failure):
            message = (
                f"Cannot write to {recorder.path}: {failure.strerror or failure}. What was written "
                f"before is kept. Make room there, then continue with {self._resume_command()}."
            )
            recorder.failure = None  # there may be room for one small file
            summary = recorder.summarise("stopped", "write failed", message, final)
        elif status != "interrupted":  # a queue's grace period is short
            recorder.write_report()
        rows = [tuple(each.get(name, math.nan) for name in row) for each in self._rows]
        summary, history = self._comm.bcast(summary), np.array(rows, dtype=history_type(row))
        self._comm.barrier()
        ends = self._surfaces, recorder.path, bulk
        return Result(surface, state.point_data, history, summary, *ends)

    def _resume_command(self) -> str:
        if self._record.recipe is None:
            return "fenics_asd.resume(folder, flow=...) in Python"
        return f"`fenics-asd resume {shlex.quote(str(self._recorder.path))}`"


@contextmanager
def _opened(comm: MPI.Comm, opener: Callable[[], RunFolder | None]) -> Iterator[RunFolder | None]:
    """The folder on rank 0, and None on the others."""
    folder = None
    with ExitStack() as stack:
        with together(comm):
            if comm.rank == 0 and (folder := opener()):
                stack.callback(folder.close)
        yield folder


def _plain(until: Any) -> float | str:
    end = end_time(until)
    return EQUILIBRIUM if end == math.inf else end
