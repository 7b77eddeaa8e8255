"""Say from a step's reduced numbers whether the remesher must look at the surface."""

from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.survey import Alarms
from fenics_asd.solver.trial import Trial


def is_survey_due(trial: Trial, alarms: Alarms, gap_used: float, repairs: bool) -> bool:
    """`gap_used` is the largest share of its gap that a vertex has moved since the last survey."""
    now = trial.after
    if alarms.close or now.strays or trial.has_folds or gap_used > tuning.STRIDE:
        return True
    if alarms.star_shaped and now.clearance < 0.8 * tuning.STAR_SHAPED * now.thickness:
        return True
    return repairs and (
        now.whole_area < alarms.area
        or now.smallest_sine < alarms.sine
        or now.shortest_edge < alarms.shortest
        or now.longest_edge > alarms.longest
    )
