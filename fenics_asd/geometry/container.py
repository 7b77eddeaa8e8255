"""The box that the bulk fills: as the user gives it, and as the sample's planes complete it."""

import math
from typing import Any

import numpy as np

from fenics_asd.common.checks import finite
from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import cut
from fenics_asd.geometry.planes import Planes, Side
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.tetrahedra import cube_counts
from fenics_asd.geometry.walls import FLUSH

type Box = list[list[float | None]]
"""The two ends along each axis. None is the sample's own plane, or else far away."""

_FAR = 50
"""Diameters. A far field at this distance speeds a ball's growth by under 1%."""
_MOST_CUBES = 5000
"""No cell is wider than the box is thin, so a thin one reaches only as far as these do."""


def as_box(given: Any) -> Box | None:
    if given is None:
        return None
    try:
        pairs = [axis.split(":") for axis in given.split(",")] if isinstance(given, str) else given
        box = [[_end(low), _end(high)] for low, high in pairs]
    except (TypeError, ValueError):
        box = []
    if len(box) != 3 or any(None not in ends and ends[0] >= ends[1] for ends in box):  # type: ignore[operator]
        raise InputError(
            f"Give the box as X0:X1,Y0:Y1,Z0:Z1, with each lower end first, not as {given!r:.60}."
        )
    return box


def box_text(box: Floats) -> str:
    return ",".join(f"{low:.7g}:{high:.7g}" for low, high in box.T)


def contained(surface: Surface, box: Box | None, far_field: bool) -> Surface:
    """With walls on the faces that are given, unless those are a far field."""
    planes, ends = surface.planes or Planes.around(surface.points), _ends(box)
    extent, flush = Planes.around(surface.points), FLUSH * surface.diameter
    is_touched = False
    for face in np.flatnonzero(np.isfinite(ends)).tolist():
        is_plane, outward = face in planes.faces, 1 if face % 2 else -1
        bound = (planes if is_plane else extent).bounds[face]
        clearance = outward * (ends[face] - bound)
        if clearance < (surface.mesh_size if far_field and not is_plane else -flush):
            what = f"has its {planes.sides[face]} at" if is_plane else "reaches"
            remedy = "clear of it" if far_field and not is_plane else "at or beyond that"
            raise InputError(
                f"The box does not hold the sample, which {what} {'xyz'[face // 2]} = {bound:.7g}. "
                f"Move the box's face from {ends[face]:.7g} to a place {remedy}."
            )
        if not (is_plane or far_field):
            planes, is_touched = (
                planes.with_side(face, Side.WALL, ends[face]),
                is_touched or clearance <= flush,
            )
    if far_field and len(planes.faces) == 6:
        raise InputError(
            "The sample has walls on all six sides, so no face is left for a far field. Leave out "
            "a wall, or the far field."
        )
    if not planes or planes == surface.planes:
        return surface
    if is_touched:
        return cut(surface, planes)
    walled = trusted_surface(surface.points, surface.triangles, surface.repairs, planes)
    walled.origin = surface.origin
    return walled


def corners(surface: Surface, box: Box | None) -> Floats:
    """(2, 3): the lowest and the highest corner, for a surface that is `contained`."""
    limits, given = surface.planes.limits, _ends(box).reshape(3, 2).T
    known = np.where(np.isfinite(limits), limits, given)
    extent = np.array([surface.points.min(axis=0), surface.points.max(axis=0)])
    for reach in np.geomspace(_FAR, 1, 20):
        found = np.where(
            np.isnan(known), extent + [[-reach], [reach]] * np.array(surface.diameter), known
        )
        if cube_counts(found).prod() <= _MOST_CUBES:
            break
    return found


def _end(given: Any) -> float | None:
    is_blank = given is None or (isinstance(given, str) and not given.strip())
    return None if is_blank else finite(given, "An end")


def _ends(box: Box | None) -> Floats:
    """By face, and NaN where none is given."""
    return np.full(6, math.nan) if box is None else np.array(box, dtype=float).ravel()
