"""Volume-preserving anisotropic mean curvature flow."""

from ufl import Form

from fenics_asd.flows.base import MobilityFlow
from fenics_asd.flows.step import Step


class ConservedMeanCurvature(MobilityFlow):
    """Evaporation and condensation in a closed vessel: V = −β(n)(μ − λ).

    β is the `mobility`, and λ the one number that keeps the total volume.

    Examples:
        >>> flow = asd.ConservedMeanCurvature("fourfold:0.1", mobility=2)
    """

    conserves = "total volume"
    dissipates_energy = True
    constraints = ("lambda",)

    def law(self, s: Step) -> Form:
        beta = s.evaluate(self.mobility)
        lam, eta = s.multiplier("lambda")
        return (s.velocity + beta * (s.mu - lam)) * s.psi * s.dx + s.velocity * eta * s.dx
