"""The Stefan problem: diffusion through the bulk, with Gibbs and Thomson's law on the surface."""

import math
from typing import Any, Literal

from ufl import Form, dot, grad

from fenics_asd.common.checks import equals, finite, not_negative, positive
from fenics_asd.energy.substrate import Substrate
from fenics_asd.errors import InputError
from fenics_asd.flows.base import FormulaSource
from fenics_asd.flows.bulk import BulkFlow, BulkStep
from fenics_asd.flows.step import Expr, Step
from fenics_asd.geometry.container import as_box


class Stefan(BulkFlow):
    """Diffusion through the bulk, by which particles ripen, melt or grow dendrites.

    θ ∂u/∂t − K Δu = −j δ_Γ, with j = β (u − μ) and V = j + div_S(D ∇_S μ).

    Args:
        bulk_diffusivity: K.
        capacity: θ. Without one, this is the Mullins–Sekerka problem.
        undercooling: u at first.
        far_field: Hold u at that on those faces of the box that are not walls.
        box: The container, as "X0:X1,Y0:Y1,Z0:Z1" or three pairs of numbers. An end that is left
            out, or None, is the sample's wall or substrate, or else far away.
        attachment: β, a number or a formula. If it is infinite, u = μ on the surface.
        mobility: D, a number or a formula.

    Examples:
        >>> ripening = asd.Stefan()
        >>> freezing = asd.Stefan("fourfold:0.1", capacity=1, undercooling=0.5, far_field=True)
    """

    conserves: Literal["total volume"] | None = "total volume"
    dissipates_energy = True

    def __init__(
        self,
        energy: Any = "isotropic",
        *,
        bulk_diffusivity: float = 1.0,
        capacity: float = 0.0,
        undercooling: float = 0.0,
        far_field: bool = False,
        box: Any = None,
        attachment: FormulaSource = math.inf,
        mobility: FormulaSource = 0.0,
        flux: FormulaSource | None = None,
        substrate: Substrate | float | None = None,
        bending: float | None = None,
        grains: Any = None,
    ) -> None:
        super().__init__(energy, flux=flux, substrate=substrate, bending=bending, grains=grains)
        self.bulk_diffusivity = positive(bulk_diffusivity, "The bulk diffusivity")
        self.capacity = not_negative(capacity, "The capacity")
        self.undercooling = finite(undercooling, "The undercooling")
        self.far_field, self.box = bool(far_field), as_box(box)
        if self.undercooling and not (self.capacity or self.far_field):
            raise InputError(
                "An undercooling has no effect unless the bulk stores it or a far field holds it: "
                "add --capacity THETA or --far-field (capacity=..., far_field=True)."
            )
        is_instant = equals(attachment, math.inf)
        self.attachment = None if is_instant else self._rate(attachment, "attachment rate")
        self.mobility = None if equals(mobility, 0) else self._rate(mobility, "mobility")
        if self.far_field:
            self.conserves = None

    def bulk_law(self, b: BulkStep) -> Form:
        theta, K = b.constant(self.capacity), b.constant(self.bulk_diffusivity)
        return (theta * b.rate * b.phi + K * dot(grad(b.u), grad(b.phi))) * b.dx

    def uptake(self, s: Step) -> Expr:
        kinetic = 1 / s.evaluate(self.attachment) if self.attachment else 0
        return (s.bulk_potential - s.mu) / (kinetic + s.bulk_resistance)

    def law(self, s: Step) -> Form:
        D = s.evaluate(self.mobility) if self.mobility else 0
        return ((s.velocity - self.uptake(s)) * s.psi + D * dot(grad(s.mu), grad(s.psi))) * s.dx
