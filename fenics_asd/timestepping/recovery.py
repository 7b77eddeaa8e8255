"""What to do after each kind of failure of a step."""

from dataclasses import dataclass
from enum import Enum, auto

from fenics_asd.remeshing.contact import Crossing
from fenics_asd.solver.trial import Fault, StepFailure
from fenics_asd.timestepping.settings import Settings


class Remedy(Enum):
    STOP = auto()
    SHORTEN = auto()
    """A fixed step only gets one try after a repair of the mesh."""
    SUBDIVIDE = auto()
    """The fault may lie in one place, so even a fixed step is taken in parts."""
    LET_GO = auto()
    """Lift the sample off the substrate."""
    END = auto()
    """The run has reached the contact at which it ends."""


_REMEDIES = {
    Fault.BAD_RATE: Remedy.STOP,
    Fault.NAN: Remedy.SHORTEN,
    Fault.ENERGY_ROSE: Remedy.SHORTEN,
    Fault.VOLUME_CHANGED: Remedy.SHORTEN,
    Fault.DIVERGED: Remedy.SUBDIVIDE,
    Fault.FOLDED: Remedy.SUBDIVIDE,
    Fault.COLLISION: Remedy.SUBDIVIDE,
}
FAILURES_BEFORE_REPAIR = 3


class Collision(StepFailure):
    """A step that would take the surface through itself or a plane."""

    def __init__(self, crossing: Crossing) -> None:
        super().__init__(Fault.FOLDED if crossing.is_fold else Fault.COLLISION, str(crossing))
        self.crossing = crossing


@dataclass(frozen=True)
class Recovery:
    settings: Settings
    may_vanish: bool
    """Whether the flow can take all the material."""

    def remedy(self, failure: StepFailure, has_necks: bool) -> Remedy:
        settings, remedy = self.settings, _REMEDIES[failure.fault]
        may_cut = settings.remesh and has_necks
        if isinstance(failure, Collision):
            crossing = failure.crossing
            if crossing.is_landing:
                return Remedy.LET_GO
            is_last = crossing.withheld or (crossing.is_extinct and self.may_vanish)
            if crossing.is_located and is_last:
                return Remedy.END
            if not crossing.is_fold:
                if crossing.is_located and not settings.merges and settings.dt == "auto":
                    return Remedy.STOP
                may_cut = settings.merges
        return Remedy.SHORTEN if remedy == Remedy.SUBDIVIDE and not may_cut else remedy

    def advice(self, failure: StepFailure) -> str:
        """For the user, when nothing has helped."""
        if isinstance(failure, Collision) and (refusal := failure.crossing.refusal):
            return f" That could not be mended: {refusal}. Try a smaller mesh size."
        if failure.fault not in (Fault.DIVERGED, Fault.FOLDED):
            return ""
        if self.settings.dt != "auto":
            return " Try automatic steps, or a shorter step (time scales as length⁴)."
        return (
            ""
            if self.settings.remesh
            else " Mesh repair, which is switched off, may get past this."
        )
