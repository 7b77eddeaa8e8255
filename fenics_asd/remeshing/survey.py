"""Measure a surface's widths and sizes, and say when to look at it again."""

from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import ALARM, EditableMesh, Edited
from fenics_asd.remeshing.sizing import Sizing, graded_sizes, triangles_for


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
    reach: float = np.inf
    """Gaps that are wider than this are infinite."""


def is_star_shaped(surface: Surface) -> bool:
    if isinstance(surface, Polycrystal) or surface.planes or surface.components > 1:
        return False
    arms = surface.points[surface.triangles[:, 0]] - surface.points.mean(axis=0)
    return bool(np.vecdot(arms, surface.normals).min() > tuning.STAR_SHAPED * surface.thickness)


class Survey:
    """What is known of a surface before it is edited. It gives the mesh its sizes."""

    def __init__(self, mesh: EditableMesh, sizing: Sizing, limit: int, sight: float) -> None:
        self.mesh, surface, shapes = mesh, mesh.given, mesh.shapes
        self.sizing = sizing = sizing.suited_to(surface, limit)
        self._extremes = mesh.core.extremes()
        self.star_shaped = is_star_shaped(surface)
        self.reach, self.gaps = np.inf, np.full(len(surface.points), np.inf)
        if sight or not self.star_shaped:
            self.reach = max(sizing.reach, sight * sizing.bulk)
            self.gaps = mesh.gaps(self.reach, 2 * sizing.narrowest)
        widths = np.where(self.star_shaped, np.inf, abs(self.gaps))
        sizes, self.affordable = graded_sizes(mesh, widths, sizing, limit)
        if self.star_shaped and not sizing.corner:  # it may be as coarse as its user made it
            sizes = np.minimum(sizes / tuning.FLOOR, tuning.SLACK * sizing.nominal)
        # Whatever the budget, a closing tube is followed down to the narrowest width.
        if self.affordable.narrowest > sizing.narrowest:
            tubes = mesh.surgeon(sizing.aim).closing_tubes(self.affordable.narrowest)
            wanted = np.maximum(tuning.FLOOR * abs(self.gaps[tubes]), sizing.floor)
            sizes[tubes] = np.minimum(sizes[tubes], wanted)
        # It has no narrow place, but sharp edges, which its thin triangles represent.
        is_plain = sizes.min() >= min(sizing.nominal, sizes.max()) and not sizing.corner
        is_plain &= not isinstance(surface, Polycrystal)
        self.is_crystal = bool(is_plain and shapes.cosines.min() < tuning.SHARP)
        self.sizes = mesh.set_sizes(sizes.max() if self.is_crystal else sizes)
        self._wanted = triangles_for(shapes.areas, np.minimum(self.sizes, sizing.nominal))

    def has_surplus(self, surface: Surface) -> bool:
        return not self.is_crystal and len(surface.triangles) > tuning.SURPLUS * self._wanted

    def alarms(self, edited: Edited | None) -> Alarms:
        """For the surface that was surveyed, or for what has been made of it."""
        surface, sizing = edited.surface if edited else self.mesh.given, self.sizing
        gaps = self.gaps[edited.origins] if edited else self.gaps
        sine, shortest, longest = self.mesh.core.extremes() if edited else self._extremes
        loss = tuning.WORTHWHILE * (0.5 if self.has_surplus(surface) else 2)
        # What a repair could not mend must get worse before it is tried again.
        return Alarms(
            sine=min(ALARM.sine, tuning.WORSENING * sine),
            shortest=min(ALARM.shortest * sizing.nominal, tuning.WORSENING * shortest),
            longest=max(
                ALARM.longest * tuning.SLACK * sizing.nominal,
                (1 + tuning.STRIDE) * longest,
            ),
            area=0.0 if self.is_crystal else (1 - loss) * float(surface.areas.sum()),
            star_shaped=self.star_shaped,
            close=bool(abs(gaps).min() < 3 * tuning.STRIDE * sizing.narrowest),
            narrowest=sizing.narrowest,
            gaps=np.copysign(np.maximum(abs(gaps), sizing.narrowest), gaps),
            reach=self.reach,
        )
