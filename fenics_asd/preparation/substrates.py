"""Set a sample down on the substrate."""

import logging

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import cut, with_substrate
from fenics_asd.geometry.planes import BOTTOM, NO_PLANES, Side
from fenics_asd.geometry.polycrystal import remade
from fenics_asd.geometry.surface import Surface
from fenics_asd.preparation.bare_substrate import without_thin_film
from fenics_asd.remeshing.volumes import with_volumes

_log = logging.getLogger(__name__)

_SNAP = 0.25


def on_substrate(given: Surface, bare_below: float | None = None) -> Surface:
    """Cut at z = 0, and open where it lies flat there. `repairs` says what that did."""
    if given.planes.has_substrate:
        return given
    surface, planes, notes = without_thin_film(given, bare_below), given.planes, []
    if planes.sides[BOTTOM] == Side.WALL and (gap := planes.bounds[BOTTOM]) > 0:
        surface = surface.transformed(shift=(0, 0, -gap))
        notes.append(
            f"lowered it by {gap:.6g}, so that the substrate takes its lowest wall's place"
        )
    if Side.BULK in planes.sides[BOTTOM + 1 :]:
        raise InputError("The material lies above this surface, so no substrate can be under it.")
    planes = with_substrate(surface)
    exact = cut(surface, planes)
    # A scan's flat face is flat only to within a small part of an edge.
    flush = 0.02 * min(surface.mesh_size, surface.thickness / 2, np.ptp(surface.points[:, 2]))
    placed = cut(surface, planes, flush, _SNAP)
    groups = np.zeros(placed.components, dtype=np.int64)
    placed = with_volumes(placed, np.array([exact.volume]), groups)
    if (lowest := given.points[:, 2].min()) < -flush:
        notes.append(
            f"cut off what lay below the substrate, down to z = {lowest:.4g}, "
            f"which leaves a volume of {placed.volume:.6g}"
        )
    for note in notes:
        _log.warning("The sample does not stand on z = 0: %s.", note)
    placed.repairs, placed.origin = (*surface.repairs, *notes), given.origin
    return placed


def without_substrate(given: Surface) -> Surface:
    if not given.planes.has_substrate:
        return given
    if given.wetted_area:
        raise InputError(
            "The surface is open, and only the plane z = 0 closes it. Give the substrate with "
            "--contact-angle DEGREES or --substrate SIGMA (substrate=Substrate(...) on the flow)."
        )
    planes = given.planes.with_side(BOTTOM, Side.OPEN) or NO_PLANES
    free = remade(given, given.points, given.triangles, planes=planes)
    free.repairs = given.repairs
    return free
