"""Decide whether a surveyed mesh needs edits that keep its topology, and what they may cost."""

from dataclasses import replace

from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import ALARM, DEGENERATE, GOOD, POOR
from fenics_asd.remeshing.survey import Survey


def at_junctions(found: Survey, fills_pores: bool) -> dict[str, int]:
    """Contract what has shrunk away, and part the junctions that tension pulls apart."""
    aim = found.affordable.aim
    done = {"contracted": found.mesh.surgeon(aim).drop_grains(fills_pores)}
    done["parted"] = found.mesh.core.part_junctions(aim.floor)
    return {kind: count for kind, count in done.items() if count}


def repair(
    found: Survey,
    energy: float,
    gain: float,
    shrinkage: float,
    limit: int,
    urgent: bool,
    is_due: bool,
) -> dict[str, int]:
    """Make the edits that are due, and give a count of each kind.

    Args:
        energy: The surface's.
        gain: What the last step took off it. Coarsening may spend half, so that it still falls.
        shrinkage: The thickness over the first one. A body that shrinks keeps its mesh.
        urgent: Neither wait for the alarm, nor spare the allowance.
        is_due: Do not wait for the alarm.
    """
    mesh, surface = found.mesh, found.mesh.given
    aim = replace(
        found.affordable.aim,
        goal=GOOD,
        needed=ALARM if urgent else DEGENERATE,
        allowance=tuning.MENDING * energy,
        limit=max(limit, len(surface.triangles)),
    )
    if isinstance(surface, Polycrystal):
        # Boundaries travel far, and their triangles need constant care.
        aim = replace(aim, allowance=max(aim.allowance, min(gain / 4, tuning.COARSENING * energy)))
    is_due = is_due or urgent or bool(mesh.faulty(aim, ALARM))
    spare: list[int] = []
    if found.has_surplus(surface) and gain / 2 > 5 * tuning.MENDING * energy:
        allowance = min(gain / 2, tuning.COARSENING * energy)
        coarse = replace(aim, spare=tuning.SPARE * shrinkage, allowance=allowance)
        spare = mesh.spare(coarse)
        if len(spare) > (2 if is_due else 6) * tuning.WORTHWHILE * len(surface.points):
            aim = coarse
    if not (is_due or aim.spare):
        return {}
    return mesh.improve(
        aim, mesh.faulty(aim, GOOD._replace(sine=POOR.sine)) + (spare if aim.spare else [])
    )
