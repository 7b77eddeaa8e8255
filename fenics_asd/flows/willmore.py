"""The elastic flow, and Helfrich's vesicles."""

from typing import Any

from ufl import Form

from fenics_asd.common.checks import finite
from fenics_asd.errors import InputError
from fenics_asd.flows.base import FormulaSource, MobilityFlow
from fenics_asd.flows.bending import Bending
from fenics_asd.flows.step import Expr, Step


class Willmore(MobilityFlow):
    """The bending of a membrane: V = −β μ, which lowers the energy ½∫(H − H₀)².

    H is the sum of the principal curvatures.

    Args:
        spontaneous_curvature: H₀. A sphere of radius 2/H₀ has no energy.
        fixed_volume: Keep the total volume, by a pressure.
        fixed_area: Keep the total area, by a tension.

    Examples:
        >>> flow = asd.Willmore()
    """

    dissipates_energy = True
    has_surface_energy = False

    def __init__(
        self,
        energy: Any = "isotropic",
        *,
        spontaneous_curvature: float = 0.0,
        fixed_volume: bool = False,
        fixed_area: bool = False,
        mobility: FormulaSource = 1.0,
        flux: FormulaSource | None = None,
        substrate: Any = None,
    ) -> None:
        super().__init__(energy, mobility=mobility, flux=flux, substrate=substrate)
        if str(self.energy) != "isotropic":
            raise InputError(
                "The elastic flow has no surface energy. Leave it out, or add bending to the flow "
                "mean-curvature instead."
            )
        self.spontaneous_curvature = finite(spontaneous_curvature, "The spontaneous curvature")
        self.corner_energy = Bending(1.0, self.spontaneous_curvature)
        self.fixed_volume, self.fixed_area = bool(fixed_volume), bool(fixed_area)
        self.constraints = ("pressure",) * self.fixed_volume + ("tension",) * self.fixed_area
        self.conserves = "total volume" if fixed_volume else None

    def gamma_factor(self, s: Step) -> Expr:
        return s.multiplier("tension")[0] if self.fixed_area else s.constant(0.0)

    def stated_energy(self, s: Step) -> Form:
        return s.constant(0.0) * s.dx

    def law(self, s: Step) -> Form:
        pressure, eta = s.multiplier("pressure") if self.fixed_volume else (0, 0)
        law = (s.velocity + s.evaluate(self.mobility) * (s.mu - pressure)) * s.psi
        if self.fixed_area:
            law += s.expansion * s.multiplier("tension")[1]
        return (law + s.velocity * eta) * s.dx
