"""Keep a run's folder up to date, on rank 0, while all ranks step."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fenics_asd.common import views
from fenics_asd.energy.base import families_of
from fenics_asd.flows.base import grains_of
from fenics_asd.flows.bulk import keeps_volume
from fenics_asd.flows.catalogue import added_terms
from fenics_asd.geometry.container import box_text
from fenics_asd.run.folder import RunFolder
from fenics_asd.run.record import RunRecord
from fenics_asd.run.summary import FORMAT_VERSION, library_versions
from fenics_asd.timestepping.simulation import Simulation, take_snapshot
from fenics_asd.timestepping.snapshot import energy_of
from fenics_asd.timestepping.state import State

_log = logging.getLogger(__name__)

_CHECKPOINT_SHARE = 0.01
_CHECKPOINT_SECONDS = (3.0, 600.0)


class Recorder:
    """Every rank calls every method. `folder` is None on all but rank 0, and without output.

    A failed write is kept in `failure` rather than raised, so that the ranks stay in step.
    Nothing more is written after it, and the last checkpoint stays true.
    """

    def __init__(self, simulation: Simulation, folder: RunFolder | None, record: RunRecord) -> None:
        self._simulation, self._folder, self._record = simulation, folder, record
        start = take_snapshot(simulation)
        self.settings, self._planes = start.settings, start.surface.planes
        self.energy = energy_of(simulation.flow)
        self._box = {"box": box_text(start.bulk.box)} if start.bulk else {}
        record.note_command()
        self.path = simulation.comm.bcast(folder and folder.path)
        self.failure: OSError | None = None
        self.timings = {"setup": 0.0, "steps": 0.0, "output": 0.0}
        self._began = time.monotonic()
        self._next_checkpoint = self._began + _CHECKPOINT_SECONDS[0]

    def write(self, action: Callable[[RunFolder], object]) -> None:
        if self._folder and not self.failure:
            try:
                action(self._folder)
            except OSError as error:
                self.failure = error

    def add_frame(self, state: State) -> None:
        frames, energy = self._record.frames, self.energy
        if self.path and state.step != frames.last_step:
            _ = state.surface, state.bulk
            frames.note(state)
            self.write(lambda folder: folder.add_frame(state, energy, frames.times))

    @property
    def checkpoint_is_due(self) -> bool:
        return self._folder is not None and time.monotonic() >= self._next_checkpoint

    def checkpoint(self) -> None:
        if not self.path:
            return
        started = time.monotonic()
        snapshot = take_snapshot(self._simulation)
        record = replace(self._record, elapsed=self._elapsed)
        self.write(lambda folder: folder.write_checkpoint(snapshot, record))
        now, (soonest, latest) = time.monotonic(), _CHECKPOINT_SECONDS
        self._next_checkpoint = now + min(max((now - started) / _CHECKPOINT_SHARE, soonest), latest)

    def summarise(self, status: str, reason: str, message: str, final: Any) -> dict[str, Any]:
        record, ranks = self._record, self._simulation.comm.size
        ends = {"until": record.until, "times": record.times, "ranks": ranks}
        flow = self._simulation.flow
        added = added_terms(flow) | ({"planes": str(self._planes)} if self._planes else {})
        summary = {
            "format_version": FORMAT_VERSION,
            "status": status,
            "reason": reason,
            "message": message,
            "settings": record.described(self.settings)
            | added
            | self._box
            | ends
            | {"keeps_volume": keeps_volume(flow)},
            "versions": library_versions(),
            "final": final,
            "timings": self.timings | {"total": self._elapsed},
        }
        if families := families_of(flow.energy):
            summary["facets"] = families.stored()
        if grains := grains_of(flow):
            summary["symmetry"] = grains.point_group(flow.energy).round(12).ravel().tolist()
        self.write(lambda folder: folder.write_summary(summary))
        return summary

    def write_report(self) -> None:
        """A failure to draw costs the run nothing."""
        if self._folder and not self.failure:
            try:
                views.write_report(self._folder.path)
            except Exception as error:
                _log.warning("The results are saved, but report.html could not be made: %s", error)

    @property
    def _elapsed(self) -> float:
        return self._record.elapsed + time.monotonic() - self._began
