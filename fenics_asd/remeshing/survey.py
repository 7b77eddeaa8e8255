"""Measure a surface's widths and sizes, and say when to look at it again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.geometry.limits import size_for
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import is_star_shaped
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.proximity import find_proximity
from fenics_asd.remeshing.quality import ALARM
from fenics_asd.remeshing.sizing import SLACK, Sizing, graded, graded_sizes

STRIDE = 0.15
"""Of its gap: the most that a vertex closes it in an automatic step, or moves unsurveyed."""

_SHARP = np.cos(np.radians(30))


@dataclass(frozen=True)
class Alarms:
    """What must change before the surface is worth another survey."""

    sine: float
    shortest: float
    longest: float
    area: float
    """Below this, the mesh may have triangles to spare."""
    star_shaped: bool
    close: bool
    """Two parts are about to touch: survey after every step."""
    narrowest: float
    gaps: Floats
    """How far each vertex is from a part that faces it; negative if material lies between."""


class Survey:
    """What is known of one surface."""

    def __init__(self, surface: Surface, values: Floats, sizing: Sizing, limit: int) -> None:
        self.surface, self.values = surface, values
        self.mesh = EditableMesh.of(surface, values)
        self.star_shaped = is_star_shaped(surface)
        self.sizing = sizing = sizing.suited_to(surface, limit)
        reach = max(6 * sizing.nominal, 2 * surface.thickness)
        self.near = find_proximity(self.mesh, np.inf if self.star_shaped else reach)
        self.sizes, self.affordable = graded_sizes(
            surface, self.mesh, self.near.widths, sizing, limit
        )
        if (
            self.star_shaped and not sizing.corner
        ):  # one compact body may be as coarse as its user made it
            self.sizes = np.minimum(2.5 * self.sizes, SLACK * sizing.nominal)
        # Whatever the budget, a closing tube is followed down to the narrowest width.
        if self.affordable.narrowest > sizing.narrowest:
            tubes = self.near.closing_tubes(self.affordable.narrowest)
            self.sizes[tubes] = np.minimum(
                self.sizes[tubes], np.maximum(0.3 * self.near.widths[tubes], sizing.floor)
            )
            self.sizes = graded(self.mesh, self.sizes)
        # It has no narrow place, but sharp edges, which its thin triangles represent.
        is_plain = self.sizes.min() >= min(sizing.nominal, self.sizes.max()) and not sizing.corner
        self.is_crystal = bool(is_plain and self.mesh.dihedral_cosines.min() < _SHARP)
        if self.is_crystal:
            self.sizes[:] = self.sizes.max()

    @cached_property
    def has_surplus(self) -> bool:
        if self.is_crystal:
            return False
        sizes = np.minimum(self.sizes, self.sizing.nominal)[self.mesh.triangles].mean(axis=1)
        return bool(len(sizes) > 1.3 * size_for(1, 1) ** 2 * (self.mesh.areas / sizes**2).sum())


def alarms_for(found: Survey) -> Alarms:
    mesh, sizing, gaps = found.mesh, found.sizing, found.near.gaps
    # At a low contact angle, the rim moves much further than the surface does along its normal.
    leverage = np.vecdot(mesh.vertex_normals, mesh.free_normals).clip(0.1, 1) if mesh.planes else 1
    signs = np.where(found.near.across_void, 1, -1)
    return Alarms(
        sine=min(ALARM.sine, 0.6 * float(mesh.sines.min())),
        shortest=min(ALARM.shortest * sizing.nominal, 0.6 * float(mesh.lengths.min())),
        longest=max(3 * sizing.nominal, 1.2 * float(mesh.lengths.max())),
        area=found.surface.area
        * (0.0 if found.is_crystal else 0.985 if found.has_surplus else 0.93),
        star_shaped=found.star_shaped,
        close=bool(gaps.min() < 3 * STRIDE * sizing.narrowest),
        narrowest=sizing.narrowest,
        gaps=np.maximum(gaps, sizing.narrowest) * leverage * signs,
    )
