"""What a stepper is asked for, and what it answers."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask
from fenics_asd.energy.stabilizer.choice import Stabilizer
from fenics_asd.solver.assembly import Sweep
from fenics_asd.solver.measures import Measures


class Fault(StrEnum):
    """Why a step cannot be accepted. A run that stops for it gives the value as its reason."""

    DIVERGED = "diverged"
    FOLDED = "folded"
    NAN = "nan"
    COLLISION = "collision"
    ENERGY_ROSE = "energy rose"
    VOLUME_CHANGED = "volume changed"
    TOO_SHORT = "step too short"
    COMPLETE_WETTING = "complete wetting"
    BAD_RATE = "bad rate"
    UNSOLVABLE = "unsolvable"
    BULK_TOO_LARGE = "bulk too large"


class StepFailure(Exception):
    """A step that cannot be accepted. Raised on all ranks together."""

    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(cause)
        self.fault = fault


@dataclass(frozen=True)
class Scheme:
    """How steps are taken."""

    stabilizer: Stabilizer
    order: int = 1
    tolerance: float = 0.0
    """Of automatic steps; zero with fixed ones."""
    dissipative: bool = False
    """Whether a second-order step that raises the energy gives way to the paper's."""
    solves_once: bool = False
    """Whether a step starts from the extrapolated motion, with no corrector."""
    unfolds: bool = False
    """Whether the remesher deals with triangles that turn over, so that no step fails for them."""

    @property
    def estimates(self) -> bool:
        """Whether a step's error is wanted."""
        return self.tolerance > 0

    @property
    def corrects(self) -> bool:
        return self.order == 2 or self.estimates


@dataclass(frozen=True)
class Estimate:
    """A step's error, at this rank's own vertices."""

    errors: Floats
    """How far the last solve moved its guess along the normal."""
    is_corrected: bool = True
    """Whether that guess was a solve's prediction, rather than the extrapolated motion."""
    is_growing: Mask | bool = False
    """Where the surface speeds up, as at a neck, so that errors grow rather than decay."""


@dataclass(frozen=True)
class Shifts:
    """How a step has moved whole grains."""

    grains: Indices
    translations: Floats
    strain: Floats
    """Along x, y and z."""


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
    estimate: Estimate | None = None
    shifts: Shifts | None = None
    has_folds: bool = False
    is_fallback: bool = False
    bulk_lag: float = 0.0
    """The share of the motion by which the bulk's step errs."""

    @property
    def rise(self) -> float:
        """The relative change of energy."""
        before = self.before
        return (self.after.energy - before.energy) / (before.scale + abs(before.bulk.energy))

    def closing(self, gaps: Floats, reach: float) -> Floats:
        """The share of its gap that each of this rank's own vertices has moved."""
        return abs(self.sweep.motion) / np.minimum(abs(gaps), reach)
