"""Cahn and Taylor's attachment-limited surface diffusion."""

from typing import Any

from ufl import Form, dot, grad

from fenics_asd.energy.grains import Grains
from fenics_asd.energy.substrate import Substrate
from fenics_asd.flows.base import FormulaSource, MobilityFlow
from fenics_asd.flows.step import Step


class Intermediate(MobilityFlow):
    """Surface diffusion with slow attachment: V = Δ_S y and μ = y/α − V/ξ.

    α is the `mobility`, and ξ the `attachment` rate.

    It is discretised in the adatoms' potential y/α, as V = div_S(α ∇_S(y/α)), which still
    lowers the energy when α depends on the normal.

    Examples:
        >>> flow = asd.Intermediate(mobility=1, attachment=10)
    """

    conserves = "body volumes"
    dissipates_energy = True
    fields = ("adatom_potential",)

    def __init__(
        self,
        energy: Any = "isotropic",
        *,
        mobility: FormulaSource = 1.0,
        attachment: FormulaSource = 1.0,
        flux: FormulaSource | None = None,
        substrate: Substrate | float | None = None,
        bending: float | None = None,
        grains: Grains | float | None = None,
    ) -> None:
        super().__init__(
            energy,
            mobility=mobility,
            flux=flux,
            substrate=substrate,
            bending=bending,
            grains=grains,
        )
        self.attachment = self._rate(attachment, "attachment rate")

    def law(self, s: Step) -> Form:
        alpha, xi = s.evaluate(self.mobility), s.evaluate(self.attachment)
        w, q = s.field("adatom_potential")
        diffusion = (s.velocity * s.psi + alpha * dot(grad(w), grad(s.psi))) * s.dx
        attachment = (s.mu - w + s.velocity / xi) * q * s.dx
        return diffusion + attachment
