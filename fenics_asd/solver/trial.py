"""What a stepper is asked for, and what it answers."""

from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.energy.stabilizer.choice import Stabilizer
from fenics_asd.solver.assembly import Sweep
from fenics_asd.solver.measures import Measures


class StepFailure(Exception):
    """A step that cannot be accepted. Raised on all ranks together."""

    def __init__(self, reason: str, cause: str, place: Floats | None = None) -> None:
        super().__init__(cause)
        self.reason, self.place = reason, place


@dataclass(frozen=True)
class Scheme:
    """How steps are taken."""

    stabilizer: Stabilizer
    order: int = 1
    tolerance: float = 0.0
    """Of automatic steps; zero with fixed ones."""
    dissipative: bool = False
    """Whether a second-order step that raises the energy gives way to the paper's."""

    @property
    def estimates(self) -> bool:
        """Whether a step's error is wanted."""
        return self.tolerance > 0

    @property
    def corrects(self) -> bool:
        return self.order == 2 or self.estimates


@dataclass(frozen=True)
class Trial:
    """A solved step that has not been accepted yet."""

    dt: float
    iterations: int
    at_nodes: Floats
    before: Measures
    after: Measures
    sweep: Sweep
    travel: float
    """The mean normal motion, over the thickness."""
    fields: Floats
    field_changes: Floats
    """At this rank's own vertices, for the fields whose law uses their previous values."""
    errors: Floats | None = None
    """At the same vertices, how far the corrector moved the predicted surface along its normal."""
    is_fallback: bool = False

    @property
    def rise(self) -> float:
        """The relative change of energy."""
        return (self.after.energy - self.before.energy) / self.before.scale

    def crowding(self, gaps: Floats, opening: float = 1.0) -> float:
        """The largest fraction of its gap that a vertex has moved; `opening` weighs retreats."""
        shares = self.sweep.motion / gaps
        return self.sweep.largest(np.maximum(shares, -opening * shares))
