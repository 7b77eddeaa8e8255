"""Anisotropic mean curvature flow."""

from ufl import Form

from fenics_asd.flows.base import MobilityFlow
from fenics_asd.flows.step import Step


class MeanCurvature(MobilityFlow):
    """Evaporation, by which bodies shrink: V = −β(n) μ, with the `mobility` β.

    Examples:
        >>> flow = asd.MeanCurvature(mobility="1 + 0.5*n3^2")
    """

    dissipates_energy = True
    balances_material = True

    def law(self, s: Step) -> Form:
        beta = s.evaluate(self.mobility)
        return (s.velocity + beta * s.mu) * s.psi * s.dx
