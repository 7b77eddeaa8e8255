"""Which family of facets each triangle of a surface belongs to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_asd.common.checks import positive
from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.energy.crystal.miller import Miller
from fenics_asd.errors import InputError
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface

FACET_ANGLE = 5.0
"""In degrees: how far a triangle may tilt from a facet, and still count as on it."""


@dataclass(frozen=True, eq=False)
class Families:
    """The planes of a facet table, in the laboratory's axes."""

    names: list[Miller]
    """The table's rows."""
    normals: Floats
    planes: Indices
    """Each normal's own indices (hkl)."""
    rows: Indices
    """The row that each normal belongs to: the first, if several are equivalent."""

    def of(self, normals: Floats, angle: float = FACET_ANGLE) -> Indices:
        """The row that each normal counts for, or -1 where the surface is rounded."""
        from scipy.spatial import KDTree

        if positive(angle, "The angle allowed") > 90:
            raise InputError(f"The angle allowed must be at most 90 degrees, not {angle!r}.")
        chords, nearest = KDTree(self.normals).query(normals)
        return np.where(chords <= 2 * np.sin(np.radians(float(angle)) / 2), self.rows[nearest], -1)

    def shares(self, surface: Surface, angle: float = FACET_ANGLE) -> dict[Miller, float]:
        if isinstance(surface, Polycrystal):
            rows = np.where(surface.is_free, self.of(surface.crystal_normals, angle), -1)
        else:
            rows = self.of(surface.normals, angle)
        areas = np.bincount(rows + 1, surface.areas, len(self.names) + 1)[1:] / (surface.area or 1)
        shares: dict[Miller, float] = {}
        for name, share in zip(self.names, areas.tolist(), strict=True):
            shares.setdefault(name, share)
        return shares

    def simplest_first(self) -> "Families":
        """With the planes in order of their indices, as labels that may crowd each other are."""
        order = np.argsort(abs(self.planes).sum(axis=1), kind="stable")
        return Families(self.names, self.normals[order], self.planes[order], self.rows[order])

    def stored(self) -> dict[str, Any]:
        arrays = {key: getattr(self, key).tolist() for key in ("normals", "planes", "rows")}
        return {"names": list(map(list, self.names)), **arrays}

    @classmethod
    def from_stored(cls, stored: dict[str, Any] | None) -> "Families | None":
        if not stored:
            return None
        normals, planes, rows = (np.array(stored[key]) for key in ("normals", "planes", "rows"))
        return cls(list(map(tuple, stored["names"])), normals, planes, rows)
