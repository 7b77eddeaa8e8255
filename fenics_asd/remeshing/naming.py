"""Say what a surgery did."""

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.geometry.bodies import count_bodies
from fenics_asd.geometry.planes import Side
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site
from fenics_asd.remeshing.events import EventKind
from fenics_asd.remeshing.volumes import vertex_labels

_AT_PLANES = {
    (True, True): (EventKind.HOLE_CLOSED, "closed on"),
    (True, False): (EventKind.ATTACHED, "reached"),
    (False, True): (EventKind.PINCH_OFF, "cut on"),
    (False, False): (EventKind.TORN, "opened on"),
}
"""By whether material was added, and whether the mirrored surface lost handles or came apart."""


def described(
    before: Surface, after: Surface, sites: list[Site], plugs: bool
) -> tuple[EventKind, str]:
    """Name the change by what it did to the numbers of bodies, pores and handles."""
    bodies, pores = np.subtract(count_bodies(after), count_bodies(before))
    pores = pores or after.solid.components - before.solid.components - bodies
    handles = after.genus - before.genus
    where = "at" if len(sites) == 1 else f"at {len(sites)} places, the first at"
    if not (bodies or pores or handles) and (
        rise := _mirrored_euler(after) - _mirrored_euler(before)
    ):
        planes = before.planes
        face = min(planes.faces, key=lambda each: planes.depths(sites[0].place, each))
        is_wall = planes.sides[face] == Side.WALL
        kind, done = _AT_PLANES[sites[0].fills, rise > 0]
        if kind == EventKind.PINCH_OFF and not is_wall:
            kind, done = EventKind.DETACHED, "left"
        return kind, f"{done} {'a wall' if is_wall else 'the substrate'} {where}"
    if not (bodies or pores or handles):
        done = "filled a crevice" if sites[0].fills else "blunted an edge"
        return EventKind.REPAIR, f"{done if plugs else 'smoothed a fold'} {where}"
    if sites[0].fills:
        choices = [
            (bodies < 0, EventKind.MERGED, "joined"),
            (pores > 0, EventKind.PORE_SEALED, "closed"),
            (handles > 0, EventKind.MERGED, "joined"),
            (handles < 0, EventKind.HOLE_CLOSED, "filled"),
        ]
    else:
        nearest = KDTree(after.points).query(sites[0].segments[0, 0])[1]
        is_inner = after.solid.component_volumes[vertex_labels(after.solid)[nearest]] < 0
        choices = [
            (pores < 0, EventKind.PORES_JOINED if is_inner else EventKind.PORE_OPENED, "torn"),
            (handles > 0, EventKind.TORN, "opened"),
            (bodies > 0 or handles < 0, EventKind.PINCH_OFF, "cut"),
        ]
    kind, done = next(
        ((k, d) for is_so, k, d in choices if is_so), (EventKind.VANISHED, "a thin part")
    )
    return kind, f"{done} {where}"


def _mirrored_euler(surface: Surface) -> float:
    """Its share of the Euler characteristic of the surface with all its images in the planes."""
    return float((0.5**surface.rim.counts).sum() - len(surface.triangles) / 2)
