"""Notice automatic steps that have collapsed: say so, and stop a run that cannot recover."""

import logging
from dataclasses import dataclass

from fenics_asd.solver.trial import Fault, StepFailure
from fenics_asd.timestepping.snapshot import RunState

_log = logging.getLogger(__name__)

_WINDOW = 200
_SLOW, _HOPELESS = 1e-4, 1e-8
"""What a window of steps adds to the time, as a share of it."""
_SHORT = 1e-4
"""Of the natural time: a step that no law should need for the sake of its own declarations."""
_MOST_BREACHES = 5


@dataclass
class StallWatch:
    speaks: bool
    _start: tuple[int, float, float] | None = None
    _cause: str = "the error estimate asks for them"
    _breaches: int = 0
    _warned: bool = False

    def is_hopeless(self, failure: StepFailure, dt: float, run: RunState) -> bool:
        """Short steps hide a false declaration in round-off, or behind the vertices' sliding."""
        self._cause = f"in longer ones {failure}"
        if failure.fault in (Fault.ENERGY_ROSE, Fault.VOLUME_CHANGED):
            self._breaches += dt < _SHORT * run.controller.natural_time
        return self._breaches >= _MOST_BREACHES

    def check(self, run: RunState, end: float) -> StepFailure | None:
        """After each step: the reason to stop, if there is one."""
        if self._start is None or any(event.changes_topology for event in run.events):
            self._start = (run.step, run.time, run.dt)  # short steps are due after surgery
        step, time, dt = self._start
        if run.step < step + _WINDOW:
            return None
        self._start = None
        share = (run.time - time) / max(run.time, min(run.controller.natural_time, end))
        if share > _SLOW or run.dt > 3 * dt:
            self._warned = False
            return None
        text = f"the steps have collapsed to {run.dt:.1e}, because {self._cause}"
        if share < _HOPELESS:
            return StepFailure(Fault.TOO_SHORT, text)
        if self.speaks and not self._warned:
            _log.warning("At t = %.6g %s. A larger tolerance may help.", run.time, text)
        self._warned = True
        return None
