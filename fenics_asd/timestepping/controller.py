"""The choice of each step's length, and of when a shape has stopped changing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.solver.trial import Trial

_FIRST_STEP = 1e-2
_LONGEST_STEP = 1e5
"""Both in natural times. Beyond the longest, the surface's mass is lost in round-off."""
_MESH_STEP = 40
"""In natural times of an edge. A mesh resolves little faster: in surface diffusion, 0.08 h⁴."""
_MOST_GROWTH = 2.0
_LOCAL, _LOCAL_CLOSING, _LOCAL_REFUSAL = 4, 12, 30
"""No vertex counts for more than so many times the allowed error, so that what happens in a few
places cannot set the step of the rest: in choosing a step; at a neck; and in refusing one."""
_CLOSING_WEIGHT = 3
"""Where a neck or a gap closes ever faster, errors grow. Elsewhere most of them decay."""
_MOST_ERROR = 2.5e-3
"""The slack ends here, since larger errors of the predictor are no longer corrected."""
_CLOSING = 0.25
"""Of their gaps: the most that the vertices move on average, so that no sheet skips another."""
_MOST_PARTS = 1e5
_SLACK = {1: 4, 2: 25}
"""By order, how far the estimate may exceed the tolerance. It counts errors that soon decay, and
in second order it is the predictor's, which the accepted step has corrected."""
_FIELD_FLOOR = 1e-3
"""Of the largest size that it has had: below this, a field's error counts absolutely."""
_CALM_STEPS = 3


@dataclass
class ControllerState:
    """All that the choice of steps remembers, which a checkpoint keeps."""

    natural_time: float = 0.0
    """Zero until it is needed."""
    proposal: float | None = None
    calm_steps: int = 0
    field_peaks: list[float] = field(default_factory=list)

    def begin(self, whole_time: float, edge_time: float) -> None:
        """Choose the first step, by the natural times of the sample and of a ball an edge wide."""
        self.proposal = min(_FIRST_STEP * whole_time, _MESH_STEP * edge_time)

    def at_equilibrium(self, trial: Trial, tolerance: float, bends: bool) -> bool:
        """Whether the normal motion and the fall of energy have been negligible for some steps."""
        # Sharp energies limit how far any one step can go, so a long step proves no more than this.
        share = min(trial.dt / (30 * self.natural_time), math.inf if bends else 1.0)
        # With bending, a body can drift for ever among shapes of equal energy, as a torus does.
        may_drift = bends and trial.after.relief == trial.after.thickness
        is_still = may_drift or trial.travel < tolerance * share
        calm = is_still and abs(trial.rise) < 0.1 * tolerance * share
        self.calm_steps = self.calm_steps + 1 if calm else 0
        return self.calm_steps >= _CALM_STEPS


class FixedSteps:
    """Steps that end at the multiples of `dt`, taken in parts only where they must be."""

    def __init__(self, state: ControllerState, dt: float) -> None:
        self._state, self._dt = state, dt
        self.allowed_error = 0.0

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        """The next step's length and end."""
        dt, part, slack = self._dt, self._state.proposal, 1e-6 * self._dt
        end = (math.floor((time + slack) / dt) + 1) * dt
        if end >= stop - slack:
            end = stop
        if part and end - time > 1.5 * part:
            return part, time + part
        return (dt if abs(end - time - dt) < 1e-9 * dt else end - time), end

    def accepts(self, trial: Trial, gaps: Floats, reach: float) -> bool:
        return True

    def shorten(self, dt: float, is_local: bool) -> bool:
        """A neck closes, and its stumps retract, faster than any fixed step can follow."""
        if is_local and dt > self._dt / _MOST_PARTS:
            self._state.proposal = dt / 4
            return True
        return False

    def remember(self, trial: Trial) -> None:
        if part := self._state.proposal:
            self._state.proposal = 2 * part if 2 * part < self._dt else None

    def outlasts_equilibrium(self, end: float) -> bool:
        return end == math.inf


class AutomaticSteps:
    """Keeps each step's error near `tolerance`, of the local thickness and of a field's size."""

    def __init__(self, state: ControllerState, tolerance: float, order: int) -> None:
        self._state, self._tolerance, self._order = state, tolerance, order
        self._last: Trial | None = None
        self.allowed_error = min(tolerance * _SLACK[order], _MOST_ERROR + tolerance)
        """Of a step, over the thickness."""

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        """The next step's length and end."""
        natural = self._state.natural_time
        dt = min(self._state.proposal or _FIRST_STEP * natural, _LONGEST_STEP * natural)
        dt = min(dt, max(100 * natural, time / 10))  # time must not race off at the end
        left = stop - time
        if left <= 1.05 * dt:
            return left, stop
        if left < 8 * dt:  # even steps up to the stop keep the extrapolated start good
            dt = left / math.ceil(left / dt - 0.05)
        return dt, time + dt

    def accepts(self, trial: Trial, gaps: Floats, reach: float) -> bool:
        """Judge a step, given how far this rank's vertices are from parts that face them."""
        state, planned = self._state, self._state.proposal
        estimate = trial.estimate
        assert estimate
        sweep, now, errors = trial.sweep, trial.after, estimate.errors
        if now.relief < now.thickness:  # a film may rise or sink as a whole, whatever its relief
            level = sweep.mean(errors)
            errors = abs(errors - level) + abs(level) * now.relief / now.thickness
        norm: Callable[[Floats], Floats | float]
        if estimate.is_corrected:
            errors = abs(errors) / np.minimum(now.relief, abs(gaps) / 2) / self.allowed_error
            norm, power = sweep.rms, 1 / (self._order + 1)
        else:
            errors = abs(errors) / now.relief / self._tolerance
            norm, power = sweep.mean, 1 / 2
        is_closing = estimate.is_growing & (sweep.motion / gaps > 0)
        errors *= np.where(is_closing, _CLOSING_WEIGHT, 1)
        others = max(
            math.sqrt(self._field_error(trial) / self._tolerance),
            math.sqrt(trial.bulk_lag * trial.travel / (_SLACK[1] * self._tolerance)),
            sweep.mean(trial.closing(gaps, reach)) / _CLOSING,
            1e-6,
        )

        def excess_within(most: Floats | float) -> float:
            return max(float(norm(np.minimum(errors, most))) ** power, others)

        if excess_within(_LOCAL_REFUSAL) > 1.6:
            state.proposal = trial.dt * max(0.8 / excess_within(np.inf), 0.1)
            return False
        excess = excess_within(np.where(is_closing, _LOCAL_CLOSING, _LOCAL))
        # Damped, since a smooth sequence of steps is far cheaper to solve than a ragged one.
        growth = min(excess ** (-0.7 if excess < 1 else -1), _MOST_GROWTH)
        state.proposal = trial.dt * growth
        if planned and trial.dt < 0.5 * planned and excess < 1:
            state.proposal = planned  # a stop cut this step short
        return True

    def shorten(self, dt: float, is_local: bool) -> bool:
        self._state.proposal = dt / 4
        return True

    def remember(self, trial: Trial) -> None:
        """Note the accepted step."""
        self._last = trial
        if trial.fields.shape[1]:
            sizes = trial.sweep.rms(trial.fields)
            self._state.field_peaks = np.maximum(self._state.field_peaks or 0, sizes).tolist()

    def outlasts_equilibrium(self, end: float) -> bool:
        return end > 1000 * _LONGEST_STEP * self._state.natural_time

    def _field_error(self, trial: Trial) -> float:
        """A law steps its own fields, at worst by backward Euler: that errs by τ² c″/2."""
        if not trial.fields.shape[1]:
            return 0.0
        sweep, last, change = trial.sweep, self._last, trial.field_changes
        if last and last.sweep.moving is sweep.moving:
            bend = change - trial.dt / last.dt * last.field_changes
            errors = sweep.rms(bend) * trial.dt / (trial.dt + last.dt)
        else:  # as for exponential decay; a field that starts from zero has no size to go by yet
            first = sweep.rms(trial.fields - change)
            errors = sweep.rms(change) ** 2 / np.where(first > 0, 2 * first, np.inf)
        floor = _FIELD_FLOOR * np.array(self._state.field_peaks or 0.0)
        sizes = np.maximum(sweep.rms(trial.fields), floor)
        return float((errors / np.where(sizes > 0, sizes, np.inf)).max())
