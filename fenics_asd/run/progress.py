"""A progress bar on a terminal, and plain occasional lines in a batch log."""

import datetime
import math
import sys
import time
from collections import Counter
from typing import Self

from fenics_asd.timestepping.state import State

_AGREEING, _SPREAD = 5, 1.3
"""So many estimates of the whole, and those of the last quarter of steps, must be this close."""
_MOST_EVENTS = 3
_FIRST_LINE, _LONGEST_SILENCE = 5.0, 30.0


class Clock:
    """Estimates the time left, and gives it only while its estimates agree."""

    def __init__(self, end: float, automatic: bool) -> None:
        self._end, self._automatic = end, automatic
        self._marks: list[tuple[float, float]] = []
        self._totals: list[float] = []

    def seconds_left(self, state: State, now: float) -> float | None:
        """To be told of every step, with the clock's reading."""
        if self._end == math.inf or not state.time:
            return None
        # Automatic steps grow roughly in proportion to the time.
        scale = math.log if self._automatic else float
        self._marks.append((now, scale(state.time)))
        (began, _), (then, done) = self._marks[0], self._marks[(len(self._marks) - 1) // 2]
        if scale(state.time) <= done:
            return None
        left = (now - then) * (scale(self._end) - scale(state.time)) / (scale(state.time) - done)
        self._totals.append(now - began + left)
        count = len(self._totals)
        totals = self._totals[-max(count // 4, _AGREEING) :: max(count // 64, 1)]
        is_steady = count >= _AGREEING and max(totals) < _SPREAD * min(totals)
        return min(left, 1e9) if is_steady or (not self._automatic and count) else None


class Progress:
    """Shows time, energy, volume error and time left, on standard error."""

    def __init__(self, end: float, automatic: bool, shown: bool) -> None:
        self._clock, self._shown = Clock(end, automatic), shown
        self._first = 0.0
        self._next_update = 0.0
        self._bar = None
        if shown and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=None),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                refresh_per_second=4,
                transient=True,
                expand=True,
            )
            self._task = self._bar.add_task("compiling the forms", total=None)
            self._bar.start()

    def show(self, state: State) -> None:
        if not self._shown:
            return
        now = time.monotonic()
        self._first = self._first or now
        _tell(state)
        seconds = self._clock.seconds_left(state, now)
        if now < self._next_update:
            return
        elapsed = now - self._first
        clock = "" if seconds is None else f"  {datetime.timedelta(seconds=round(seconds))} left"
        error = "" if state.volume_error is None else f"  volume error {state.volume_error:+.0e}"
        text = f"t = {state.time:<9.4g} energy {state.energy:<9.7g}{error}{clock}"
        if self._bar:
            total = None if seconds is None else elapsed + seconds
            self._bar.update(self._task, description=text, completed=elapsed, total=total)
            self._next_update = now + 0.2
        else:
            print(f"step {state.step:<6} {text}", file=sys.stderr, flush=True)
            self._next_update = now + min(max(elapsed / 2, _FIRST_LINE), _LONGEST_SILENCE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()


def _tell(state: State) -> None:
    """A step's changes of topology: each, or if they are many their counts."""
    events = [event for event in state.events if event.changes_topology]
    counts = ", ".join(f"{count} {kind}" for kind, count in Counter(e.kind for e in events).items())
    for line in events if len(events) <= _MOST_EVENTS else [counts]:
        print(f"t = {state.time:.6g}  {line}", file=sys.stderr, flush=True)
