"""What the boundaries between grains cost, and how they move."""

import math
import os
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fenics_asd.common.checks import finite, positive
from fenics_asd.common.vectors import TINY, Floats, Indices, as_numbers, spiral
from fenics_asd.energy.base import SurfaceEnergy, symmetry_of
from fenics_asd.energy.crystal.lattice import point_group
from fenics_asd.errors import InputError
from fenics_asd.formula.formula import Formula
from fenics_asd.geometry.texture import Texture

_READ_SHOCKLEY = "read-shockley:"
_HIGH_ANGLE = math.radians(15)
_LEAST = 0.01
"""Of Read and Shockley's γ_b. A boundary with no energy at all would not keep its mesh."""


@dataclass(frozen=True)
class Grains:
    """The boundaries of a polycrystal. Give it to a flow as `grains=`.

    Args:
        grain_boundary: γ_b, in γ's units: a number, a formula in the misorientation `theta` (in
            radians), or "read-shockley:GAMMA".
        dihedral_angle: Instead: the angle ψ of a groove, in degrees. Then γ_b = 2γ cos(ψ/2), with
            the mean of γ over all directions.
        boundary_mobility: M. A boundary moves at M γ_b times the sum of its curvatures.
        boundary_diffusivity: D_b, in the units of the surface's mobility D.
        orientations: A CSV file, or rows, of a grain's number and Bunge's angles in degrees; or
            "random:SEED". By default the sample's own, or else all alike.
        symmetry: The point group that misorientations are reduced by. By default the facet
            table's, or else cubic.

    Examples:
        >>> grains = asd.Grains(dihedral_angle=150, boundary_diffusivity=1)
        >>> flow = asd.SurfaceDiffusion(grains=grains)
    """

    grain_boundary: float | str | None = None
    _: KW_ONLY
    dihedral_angle: float | None = None
    boundary_mobility: float = 1.0
    boundary_diffusivity: float = 0.0
    orientations: Any = None
    symmetry: str | None = None

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if (self.grain_boundary is None) == (self.dihedral_angle is None):
            raise InputError("Describe the grain boundaries by one of γ_b and the dihedral angle.")
        if self.grain_boundary is None:
            keep("dihedral_angle", angle := finite(self.dihedral_angle, "The dihedral angle"))
            if not 0 < angle < 180:
                raise InputError(f"The dihedral angle must be between 0 and 180°, not {angle:g}.")
        elif as_numbers(self.grain_boundary).size or not isinstance(self.grain_boundary, str):
            keep("grain_boundary", positive(self.grain_boundary, "The grain boundaries' energy"))
        else:
            self._of_angles(np.ones(1))
        keep("boundary_mobility", positive(self.boundary_mobility, "The boundary mobility"))
        keep("boundary_diffusivity", finite(self.boundary_diffusivity, "The boundary diffusivity"))
        if self.boundary_diffusivity < 0:
            raise InputError(
                f"The boundary diffusivity must be 0 or more, not {self.boundary_diffusivity:g}."
            )
        if isinstance(self.orientations, str | os.PathLike):
            keep("orientations", os.fspath(self.orientations))
        elif self.orientations is not None:
            Texture.of_rows(self.orientations)
            keep("orientations", as_numbers(self.orientations).tolist())
        if self.symmetry is not None:
            point_group(self.symmetry)

    @property
    def depends_on_angle(self) -> bool:
        return isinstance(self.grain_boundary, str)

    def point_group(self, energy: SurfaceEnergy) -> Floats:
        """(G, 3, 3): the crystal's symmetry."""
        return point_group(self.symmetry)[1] if self.symmetry else symmetry_of(energy)

    def energies(self, energy: SurfaceEnergy, texture: Texture | None, pairs: Indices) -> Floats:
        """γ_b between each of (K, 2) pairs of grains."""
        if self.dihedral_angle is not None:
            share = 2 * math.cos(math.radians(self.dihedral_angle) / 2)
            return np.full(len(pairs), share * energy(spiral(2000)).mean())
        if not isinstance(self.grain_boundary, str):
            return np.full(len(pairs), self.grain_boundary)
        group = self.point_group(energy)
        angles = texture.misorientations(pairs, group) if texture else np.zeros(len(pairs))
        values = self._of_angles(angles)
        if not (is_fit := np.isfinite(values) & (values > 0)).all():
            (a, b), angle = pairs[is_fit.argmin()], angles[is_fit.argmin()]
            raise InputError(
                f"The grain boundaries' energy {self.grain_boundary} is not positive between "
                f"grains {a} and {b}, where theta = {angle:.4g}. Add a constant to it."
            )
        return values

    def _of_angles(self, theta: Floats) -> Floats:
        text = str(self.grain_boundary).strip()
        if text.lower().startswith(_READ_SHOCKLEY):
            plateau = positive(text[len(_READ_SHOCKLEY) :], "Read and Shockley's γ_b")
            share = np.clip(theta / _HIGH_ANGLE, TINY, 1)
            return plateau * np.maximum(share * (1 - np.log(share)), _LEAST)
        formula = Formula(text, what="grain boundaries' energy", fields=("theta",))
        if formula.uses_normal:
            raise InputError("The grain boundaries' energy may depend on theta, but not on n.")
        with np.errstate(all="ignore"):
            return formula.evaluate(np.ones((len(theta), 3)), fields={"theta": theta})


def as_grains(value: Any) -> Grains:
    """A number or a text is γ_b, and a dictionary has the arguments."""
    if isinstance(value, Grains):
        return value
    if isinstance(value, bool):
        raise InputError("A flow needs the boundaries' energy: give grains=Grains(γ_b).")
    return Grains(**value) if isinstance(value, dict) else Grains(value)
