"""Anisotropic surface diffusion."""

from ufl import Form, dot, grad

from fenics_asd.flows.base import MobilityFlow
from fenics_asd.flows.step import Step


class SurfaceDiffusion(MobilityFlow):
    """Diffusion along the surface, which keeps each volume: V = div_S(D(n) ∇_S μ).

    D is the `mobility`. `Flow` has the other arguments.

    Examples:
        >>> flow = asd.SurfaceDiffusion("fourfold:0.25", mobility=1e-32)
    """

    conserves = "body volumes"
    dissipates_energy = True
    balances_material = True

    def law(self, s: Step) -> Form:
        D = s.evaluate(self.mobility)
        return (s.velocity * s.psi + D * dot(grad(s.mu), grad(s.psi))) * s.dx
