"""Set a sample down on the substrate, or lift it off."""

import logging
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import cut, with_substrate
from fenics_asd.geometry.planes import BOTTOM, NO_PLANES, Side
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.patch import Allowance
from fenics_asd.remeshing.quality import GOAL, INPUT_CREASE, Aim, whole_patch
from fenics_asd.remeshing.repair import repaired
from fenics_asd.remeshing.sizing import Sizing, largest_sizes
from fenics_asd.remeshing.volumes import with_volumes

_log = logging.getLogger(__name__)

_SNAP = 0.25
_LIFT = 0.25
"""Of the thickness."""


def on_substrate(given: Surface) -> Surface:
    """Cut at z = 0, and open where it lies flat there. `repairs` says what that did."""
    if given.planes.has_substrate:
        return given
    surface, planes, notes = given, given.planes, []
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
    flush = 0.02 * min(surface.mesh_size, surface.thickness / 2)
    placed = cut(surface, planes, flush, _SNAP)
    groups = np.zeros(placed.components, dtype=np.int64)
    placed = with_volumes(placed, np.array([exact.volume]), groups)
    if (lowest := surface.points[:, 2].min()) < -flush:
        notes.append(
            f"cut off what lay below the substrate, down to z = {lowest:.4g}, "
            f"which leaves a volume of {placed.volume:.6g}"
        )
    for note in notes:
        _log.warning("The sample does not stand on z = 0: %s.", note)
    placed.repairs, placed.origin = (*given.repairs, *notes), given.origin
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
    return trusted_surface(given.points, given.triangles, given.repairs, planes)


def lifted(surface: Surface, values: Floats, sizing: Sizing) -> tuple[Surface, Floats, float]:
    """The sample closed underneath and raised clear of the substrate; its values; and how far."""
    solid, count = surface.solid, len(surface.triangles)
    is_kept = (solid.points[solid.triangles, 2] == 0).all(axis=1)
    is_kept[:count] = True
    values = values[KDTree(surface.points).query(solid.points)[1]]
    mesh = replace(EditableMesh.of(solid, values), planes=surface.planes).part(is_kept)
    was_wet, height = mesh.points[:, 2] == 0, max(sizing.narrowest, _LIFT * surface.thickness)
    mesh = replace(mesh, points=mesh.points + np.array([0, 0, height]))
    aim = Aim(sizing, spare=0.6, needed=GOAL, crease_cosine=INPUT_CREASE)
    patch = whole_patch(mesh, aim, np.minimum(largest_sizes(mesh.surface()), sizing.nominal))
    result = repaired(mesh.surface(), patch, mesh.widened(was_wet), aim, Allowance())
    return *(result[:2] if result else (mesh.surface(), mesh.values)), height
