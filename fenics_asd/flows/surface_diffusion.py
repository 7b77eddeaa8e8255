"""Anisotropic surface diffusion."""

from ufl import Form, dot, grad

from fenics_asd.flows.base import MobilityFlow
from fenics_asd.flows.step import Step


class SurfaceDiffusion(MobilityFlow):
    """V = div_S(D(n) ∇_S μ), with the `mobility` D."""

    conserves = "body volumes"
    dissipates_energy = True
    balances_material = True

    def law(self, s: Step) -> Form:
        D = s.evaluate(self.mobility)
        return (s.velocity * s.psi + D * dot(grad(s.mu), grad(s.psi))) * s.dx
