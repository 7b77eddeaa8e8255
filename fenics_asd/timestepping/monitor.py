"""Watch the mesh during a run, and say when the remesher must look at it."""

import numpy as np

from fenics_asd.common.parallel import on_root
from fenics_asd.common.vectors import Floats, point_text, vertex_normals
from fenics_asd.remeshing.contact import STAR_SHAPED, Site, find_crossings
from fenics_asd.remeshing.proximity import find_swaps
from fenics_asd.remeshing.survey import STRIDE, Alarms
from fenics_asd.solver.stepper import Stepper
from fenics_asd.solver.trial import StepFailure, Trial

_LOCATED = 0.1
"""Of the narrowest width: walls that cross by moving less than this are joined where they are."""


class Crossing(StepFailure):
    """A step that would take the surface through itself or a plane."""

    def __init__(self, sites: list[Site], is_located: bool) -> None:
        place = point_text(sites[0].place)
        if sites[0].plane is not None:
            reason = "folded" if sites[0].is_fold else "collision"
            super().__init__(reason, f"the surface reached a plane at {place}")
        elif sites[0].is_fold:
            super().__init__("folded", f"triangles folded into each other near {place}")
        else:
            super().__init__("collision", f"two parts of the surface collided at {place}")
        self.sites = sites
        self.is_located = is_located
        """The walls were close enough before the step to be joined there."""


class MeshMonitor:
    """Judges ordinary steps from reduced numbers, and gathers the surface only if in doubt."""

    def __init__(self, stepper: Stepper, alarms: Alarms, repairs: bool) -> None:
        self._stepper, self._alarms, self._repairs = stepper, alarms, repairs

    def gaps(self, trial: Trial) -> Floats:
        """At this rank's own vertices."""
        return self._alarms.gaps[trial.sweep.vertices]

    def is_due(self, trial: Trial, gap_used: float) -> bool:
        alarms, now = self._alarms, trial.after
        if alarms.close or now.strays or gap_used > STRIDE:
            return True
        if alarms.star_shaped and now.clearance < 0.8 * STAR_SHAPED * now.thickness:
            return True
        return self._repairs and (
            now.area < alarms.area
            or now.smallest_sine < alarms.sine
            or now.shortest_edge < alarms.shortest
            or now.longest_edge > alarms.longest
        )

    def crossing(self, trial: Trial | None = None) -> Crossing | None:
        """Where the accepted surface, or the latest trial's, passes through itself."""
        surface, values = self._stepper.gather(trial)
        has_sheets = trial is not None and trial.after.census.is_endless.sum() > 1

        def search() -> list[Site]:
            sites = find_crossings(surface)
            return find_swaps(surface, values[:, :3]) if has_sheets and not sites else sites

        if not (sites := on_root(self._stepper.comm, search)):
            return None
        motion = abs(np.vecdot(values[:, :3], vertex_normals(surface.points, surface.triangles)))
        reach = _LOCATED * self._alarms.narrowest
        located = [site for site in sites if np.median(motion[site.vertices]) < reach]
        return Crossing(located or sites, bool(located))

    def require_no_contact(self, trial: Trial) -> None:
        is_safe = self._alarms.star_shaped and trial.after.clearance > 0
        if not is_safe and (crossing := self.crossing(trial)):
            raise crossing
