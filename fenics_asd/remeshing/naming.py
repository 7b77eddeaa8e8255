"""Say what a surgery did."""

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Indices
from fenics_asd.geometry import topology
from fenics_asd.geometry.bodies import count_bodies
from fenics_asd.geometry.planes import Side
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site
from fenics_asd.remeshing.events import EventKind
from fenics_asd.remeshing.volumes import vertex_labels


def described(
    before: Surface, after: Surface, sites: list[Site], plugs: bool
) -> tuple[EventKind, str]:
    """Name the change by what it did to the numbers of bodies, pores and handles."""
    new = after.component_volumes
    bodies, pores = np.subtract(count_bodies(after), count_bodies(before))
    handles = after.genus - before.genus
    where = "at" if len(sites) == 1 else f"at {len(sites)} places, the first at"
    if (faces := np.flatnonzero(_footprints(after) != _footprints(before))).size and not (
        bodies or pores or handles
    ):
        plane = "the substrate" if before.planes.sides[faces[0]] == Side.SUBSTRATE else "a wall"
        if sites[0].fills:
            return EventKind.ATTACHED, f"reached {plane} {where}"
        return EventKind.DETACHED, f"left {plane} {where}"
    if not (bodies or pores or handles):
        done = "filled a crevice" if sites[0].fills else "blunted an edge"
        return EventKind.REPAIR, f"{done if plugs else 'smoothed a fold'} {where}"
    if sites[0].fills:
        choices = [
            (bodies < 0, EventKind.MERGED, "joined"),
            (pores > 0, EventKind.PORE_SEALED, "closed"),
            (handles > 0, EventKind.MERGED, "joined"),
            (handles < 0, EventKind.HOLE_CLOSED, "cut"),
        ]
    else:
        nearest = KDTree(after.points).query(sites[0].segments[0, 0])[1]
        is_inner = new[vertex_labels(after)[nearest]] < 0
        choices = [
            (pores < 0, EventKind.PORES_JOINED if is_inner else EventKind.PORE_OPENED, "torn"),
            (handles > 0, EventKind.TORN, "opened"),
            (bodies > 0 or handles < 0, EventKind.PINCH_OFF, "cut"),
        ]
    kind, done = next(((k, d) for is_so, k, d in choices if is_so), (EventKind.VANISHED, "a speck"))
    return kind, f"{done} {where}"


def _footprints(surface: Surface) -> Indices:
    """For each face of the box, the number of lines along which the surface meets it."""
    rim, counts = surface.rim, np.zeros(6, dtype=np.int64)
    for face in np.unique(rim.faces):
        used, ends = topology.compacted(rim.ends[rim.faces == face])
        counts[face] = topology.connected(ends[:, 0], ends[:, 1], len(used)).max() + 1
    return counts
