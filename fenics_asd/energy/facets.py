"""A smooth energy for a real crystal, from the energies of its facets."""

import logging
import math
import os
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fenics_asd.common.checks import positive
from fenics_asd.common.vectors import Floats, unit
from fenics_asd.energy import validation
from fenics_asd.energy.base import SurfaceEnergy
from fenics_asd.energy.crystal import lattice as crystal
from fenics_asd.energy.crystal.facet_table import read_facet_table
from fenics_asd.energy.crystal.families import Families
from fenics_asd.energy.crystal.miller import Miller, miller_indices, miller_text
from fenics_asd.energy.wulff.polyhedron import calibrated_vertices, wulff_polyhedron
from fenics_asd.errors import InputError
from fenics_asd.formula.expression import maximum, power_sum

logger = logging.getLogger(__name__)

_SHARPNESSES = (50.0, 100.0, 200.0, 400.0)


class FacetEnergy(SurfaceEnergy):
    """A crystal's energy, from a table of its facets' Miller indices and energies.

    γ(n) = (Σ max(v·n, 0)ʳ)^(1/r), over the vertices v of the table's Wulff polyhedron.

    The vertices are moved a little, so that γ has the table's value on each facet that appears.

    Args:
        table: Miller indices and energies, such as `{(1, 1, 1): 1.0, (1, 0, 0): 1.1}`, or the name
            of a CSV file that holds them.
        symmetry: A crystal system, a point group such as "6mm", or Cartesian matrices that generate
            one. By default "cubic", or "hexagonal" if the table has four indices.
        lattice: (a, c), (a, b, c), (a, b, c, α, β, γ) in degrees, or the lattice vectors as rows.
            A named symmetry turns with them. By default cubic, or hexagonal with the ideal c/a.
        sharpness: r. Larger values give flatter facets and sharper edges. By default the first
            of 50, 100, 200 and 400 at which no small facet is rounded away.

    Attributes:
        facet_shares: For each row of the table, its share of the polyhedron's area.
        missing_facets: The rows whose energy is too high for them to appear. γ is lower there.

    Examples:
        >>> crystal = asd.FacetEnergy({(1, 1, 1): 1.0, (1, 0, 0): 1.1})
        >>> round(float(crystal([0, 1, 0])), 6)
        1.1
    """

    _turns_with_lattice: ClassVar[bool] = True

    def __init__(
        self,
        table: Mapping[Any, float] | str | os.PathLike[str],
        symmetry: Any = None,
        lattice: ArrayLike | None = None,
        sharpness: float | None = None,
    ) -> None:
        self._rows = _rows(table)
        has_four_indices = any(len(indices) == 4 for indices, _ in self._rows)
        if symmetry is None:
            symmetry = "hexagonal" if has_four_indices else "cubic"
        system, operations = crystal.point_group(symmetry)
        self._symmetry = symmetry if system else np.array(symmetry, dtype=float).tolist()
        self._lattice = crystal.lattice_vectors(lattice, system)
        if has_four_indices and system not in ("hexagonal", "trigonal", "triclinic", None):
            raise InputError(f"Four indices need a hexagonal or trigonal symmetry, not {symmetry}.")
        needs_120 = has_four_indices and system in ("hexagonal", "trigonal")
        if needs_120 and self._turns_with_lattice and not crystal.has_hexagonal_axes(self._lattice):
            raise InputError(
                "Four indices need a lattice whose a and b are 120° apart. Give that cell, "
                "or the three indices (hkl) that belong to yours."
            )
        if lattice is None and system == "hexagonal":
            logger.info("No lattice was given, so c/a is the ideal %.4f.", crystal.IDEAL_C_OVER_A)

        on_indices = self._index_operations(operations, system)
        self._group = np.linalg.inv(self._lattice) @ on_indices @ self._lattice
        normals, rows = self._planes(on_indices)
        energies = np.array([energy for _, energy in self._rows])[rows]
        self._scale = float(energies.min())
        heights = energies / self._scale
        vertices, areas = wulff_polyhedron(normals, heights)
        shares = np.bincount(rows, areas) / areas.sum()
        self.facet_shares: dict[Miller, float] = {
            indices: float(shares[first])
            for (indices, _), first in zip(self._rows, self._first_equivalent, strict=True)
        }
        self.missing_facets = tuple(hkl for hkl, share in self.facet_shares.items() if not share)
        if self.missing_facets:
            logger.info(
                "These facets cost too much to appear on the Wulff shape: %s.",
                ", ".join(map(miller_text, self.missing_facets)),
            )
        present = areas > 0
        if sharpness is None:
            self._sharpness = _sufficient_sharpness(vertices, normals[present], heights[present])
        else:
            self._sharpness = validation.exponent(sharpness, "The sharpness", 4)
        self._vertices = self._calibrate(normals[present], heights[present], rows[present])

    def _index_operations(self, operations: Floats, system: str | None) -> Floats:
        """The symmetry about the lattice's own axes, or failing that about x, y and z."""
        fixed = crystal.index_operations(operations, self._lattice)
        turned = (
            crystal.turned_index_operations(operations, self._lattice, system) if system else None
        )
        self._is_turned = False
        if turned is not None and (fixed is None or _as_set(turned) != _as_set(fixed)):
            if self._turns_with_lattice:
                self._is_turned = True
                return turned
            logger.warning(
                "This stored energy has the symmetry %s about x, y and z, and keeps it. A new run "
                "would take it about the lattice's own axes, which gives another crystal.",
                self._symmetry,
            )
        if fixed is None:
            raise InputError(
                "The lattice does not have the symmetry. Give the crystal's own symmetry, and its "
                "conventional cell with the main axis as c (monoclinic: as b)."
            )
        return fixed

    def _calibrate(self, normals: Floats, heights: Floats, rows: np.ndarray) -> Floats:
        """Vertices with which γ has these heights, except on facets that its rounding swallows."""
        kept = np.ones(len(rows), dtype=bool)
        vertices, areas = wulff_polyhedron(normals, heights)
        r = self._sharpness
        while (moved := calibrated_vertices(vertices, normals[kept], heights[kept], r)) is None:
            smallest = rows[kept][areas.argmin()]
            kept &= rows != smallest
            try:
                vertices, areas = wulff_polyhedron(normals[kept], heights[kept])
            except InputError:
                raise InputError(f"Sharpness {r:g} is too low for this table. Raise it.") from None
        for row in np.unique(rows[~kept]):
            plane = np.argmax(rows == row)
            supports = np.maximum(moved @ normals[plane] / heights[plane], 0)
            indices, energy = self._rows[row]
            logger.warning(
                "At sharpness %g the small facet %s is rounded away: γ is %.4g there, not %g. "
                "A higher sharpness would keep it.",
                *(r, miller_text(indices), energy * np.linalg.norm(supports, r), energy),
            )
        return moved

    def _gamma(self, n: np.ndarray) -> Any:
        radius = np.linalg.norm(self._vertices, axis=1).max()
        v, r = self._vertices / radius, self._sharpness
        gaps = np.linalg.norm(v[:, None] + v, axis=2)
        if gaps.min(axis=1).max() < 1e-9:
            # Opposite vertices make one term.
            terms = [abs(n @ vertex) for vertex in v[gaps.argmin(axis=1) > np.arange(len(v))]]
        else:
            terms = [maximum(n @ vertex, 0 * n[0]) for vertex in v]
        return self._scale * radius * power_sum(terms, r, len(v) ** (-1 / r) / radius, root=r)

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        uvw = validation.finite_array(indices, (3, 4), "Give a direction as [uvw] or [uvtw]")
        if len(uvw) == 4:
            uvw = np.array([uvw[0] - uvw[2], uvw[1] - uvw[2], uvw[3]])
        return uvw @ self._lattice

    def _planes(self, operations: Floats) -> tuple[Floats, np.ndarray]:
        """The unit normal of every plane that the table and the symmetry give, and its row."""
        row_of: dict[Miller, int] = {}
        self._first_equivalent = []
        for row, (indices, energy) in enumerate(self._rows):
            hkl = np.array([*indices[:2], indices[-1]]) // math.gcd(*indices)
            family = [tuple(image) for image in (operations @ hkl).astype(int).tolist()]
            first = row_of.get(family[0], row)
            if not math.isclose(self._rows[first][1], energy, rel_tol=1e-9):
                raise _two_energies(self._rows[first], self._rows[row])
            row_of |= dict.fromkeys(family, first)
            self._first_equivalent.append(first)
        normals = unit(np.array(list(row_of)) @ np.linalg.inv(self._lattice).T)
        rows, names = np.array(list(row_of.values())), [indices for indices, _ in self._rows]
        self._own_families = Families(names, normals, np.array(list(row_of)), rows)
        return normals, rows

    def _families(self) -> Families:
        return self._own_families

    @property
    def recipe(self) -> dict[str, Any]:
        return {
            "kind": "facets",
            "table": [[list(indices), energy] for indices, energy in self._rows],
            "symmetry": self._symmetry,
            "lattice": self._lattice.tolist(),
            "sharpness": self._sharpness,
            # Only where it matters, so that other recipes stay equal to those of format 1.
            **({"axes": "lattice"} if self._is_turned else {}),
        }

    def __str__(self) -> str:
        rows = [f"{miller_text(indices)} {energy:g}" for indices, energy in self._rows]
        listed = ", ".join(rows if len(rows) <= 4 else [*rows[:3], f"{len(rows) - 3} more"])
        symmetry = self._symmetry if isinstance(self._symmetry, str) else "own symmetry"
        return f"facets {listed}; {symmetry}; sharpness {self._sharpness:g}"

    def __repr__(self) -> str:
        return f"<FacetEnergy: {self}>"


class FixedAxesFacetEnergy(FacetEnergy):
    """What a recipe without `axes` means: the symmetry is about x, y and z for any lattice."""

    _turns_with_lattice = False


def _as_set(operations: Floats) -> set[tuple[float, ...]]:
    return set(map(tuple, operations.reshape(-1, 9).tolist()))


def _rows(table: Any) -> list[tuple[Miller, float]]:
    if isinstance(table, str | os.PathLike):
        return read_facet_table(table)
    try:
        pairs = [(key, value) for key, value in getattr(table, "items", lambda: table)()]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError("Give facets as a table such as {(1, 1, 1): 1.0}, or a CSV file's name.")
    return [
        (miller_indices(key), positive(value, f"The energy of the facet {key}"))
        for key, value in pairs
    ]


def _two_energies(first: tuple[Miller, float], second: tuple[Miller, float]) -> InputError:
    names = miller_text(first[0]), miller_text(second[0])
    energies = f"the energies {first[1]:g} and {second[1]:g}"
    if first[0] == second[0]:
        return InputError(
            f"The facet {names[0]} is listed twice, with {energies}. Labels such as A and B do "
            f"not tell facets apart: keep one, or write the opposite face of a polar crystal as "
            f"{miller_text(tuple(-i for i in first[0]))}."
        )
    return InputError(
        f"The facets {names[0]} and {names[1]} are equivalent by symmetry, but have {energies}. "
        "Keep one of them, or give a lower symmetry."
    )


def _sufficient_sharpness(vertices: Floats, normals: Floats, heights: Floats) -> float:
    for r in _SHARPNESSES:
        if calibrated_vertices(vertices, normals, heights, r) is not None:
            if r != _SHARPNESSES[0]:
                logger.info("The sharpness is %g, which the smallest facets need.", r)
            return r
    return _SHARPNESSES[-1]
