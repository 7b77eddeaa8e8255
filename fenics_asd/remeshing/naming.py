"""Say what was done at a scar."""

from typing import Any

import numpy as np

from fenics_asd.common.vectors import TINY
from fenics_asd.geometry.bodies import compact_volumes
from fenics_asd.geometry.planes import BOTTOM, Side
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, regions_of
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.editable import Edited
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event, EventKind
from fenics_asd.remeshing.volumes import vertex_labels


def events_of(
    scars: list[Any], before: Surface, edited: Edited, energy: Energy, are_all: bool = True
) -> list[Event]:
    """One for each change of topology, and one for all other scars of each kind.

    The core knows each scar's energy before the volume was given back. They share the rest, if
    they `are_all` that was done.
    """
    own = np.array([scar.energy for scar in scars]) / energy.scale(before)
    shares = abs(own) + TINY
    rest = energy.change(before, edited.surface) - own.sum() if are_all else 0.0
    changes = own + rest * shares / shares.sum()
    is_free = regions_of(edited.surface)[:, 1] == VOID
    is_on_surface = (
        np.bincount(edited.surface.triangles[is_free].ravel(), None, len(edited.origins)) > 0
    )
    old, new = vertex_labels(before), vertex_labels(edited.surface)
    is_pore = (compact_volumes(before) < 0)[old]
    events: list[Event] = []
    routine: dict[str, list[Event]] = {}
    for scar, change in zip(scars, changes.tolist(), strict=True):
        left = edited.numbers[scar.vertices]
        left = left[(left >= 0) & is_on_surface[left]]
        pieces, is_standing = len(np.unique(new[left])), edited.surface.rim.on[left, BOTTOM].any()
        are_apart = len(np.unique(old[scar.origins])) > 1
        kind, done = _named(scar, pieces, is_standing, are_apart, is_pore[scar.origins], before)
        event = Event(kind, change, f"{done} at", tuple(scar.place))
        (events if event.changes_topology else routine.setdefault(done, [])).append(event)
    for done, alike in routine.items():
        where = "at" if len(alike) == 1 else f"at {len(alike)} places, the first at"
        change = sum(event.energy_change for event in alike)
        events.append(Event(EventKind.REPAIR, change, f"{done} {where}", alike[0].place))
    return events


def _named(
    scar: Any, pieces: int, is_standing: bool, are_apart: bool, pores: np.ndarray, before: Surface
) -> tuple[EventKind, str]:
    """By whether material was added, and whether the surface and its images gained a handle."""
    fills, planes = scar.region == 0, before.planes
    if not pieces and (scar.euler or not isinstance(before, Polycrystal)):
        return EventKind.VANISHED, "a thin part"
    if abs(scar.euler) < 0.1:
        done = "filled a crevice" if fills else "blunted an edge"
        return EventKind.REPAIR, "smoothed a fold" if scar.is_fold else done
    place = np.array(scar.place)
    face = min(planes.faces, key=lambda each: planes.depths(place, each), default=None)
    is_wall = face is not None and planes.sides[face] == Side.WALL
    plane = "a wall" if is_wall else "the substrate"
    if scar.euler > 0:
        if fills:
            return (
                (EventKind.PORE_SEALED, "closed")
                if pieces > 1
                else (EventKind.HOLE_CLOSED, "filled")
            )
        if pieces == 1 and not is_wall and scar.euler < 1.5 and not is_standing:
            return EventKind.DETACHED, "left the substrate"
        return EventKind.PINCH_OFF, "cut"
    if fills:
        return (
            (EventKind.ATTACHED, f"reached {plane}")
            if scar.plane >= 0
            else (EventKind.MERGED, "joined")
        )
    if are_apart and pores.all():
        return EventKind.PORES_JOINED, "torn"
    if pores.any() and (are_apart or scar.plane >= 0):
        return EventKind.PORE_OPENED, "torn"
    return EventKind.TORN, f"opened on {plane}" if scar.plane >= 0 else "opened"
