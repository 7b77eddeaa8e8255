"""The terms of grain boundaries. d is continuous, so Herring's angles need no term of their own.

A boundary migrates against a drag. With its own normal n and Z_k = γ_b I, the equation of μ gains

    −((d − t̄)·n, ω·n)ʰ / (Mτ) − ⟨γ_b (I − nnᵀ + ∇(d − g)), ∇ω⟩

If material diffuses along it, the grains behind and in front move by translations t_b and t_f,
whose mean is t̄. The motion law then goes on across the boundary, with

    ((t_f − t_b)·ñ/τ, ψ)ʰ + (D_b ∇μ, ∇ψ)

and the forces on each grain balance: μ on all its faces, against half the drag on its boundaries.
"""

from dataclasses import dataclass

from ufl import Form, dot, grad

from fenics_asd.flows.step import Expr, Step

FREE, BOUNDARY = 1, 2
"""The numbers of the two kinds of triangle, as subdomains of `dx`."""


@dataclass(frozen=True)
class Sides:
    """A vector for each of a triangle's two grains."""

    behind: Expr
    front: Expr

    @property
    def mean(self) -> Expr:
        return (self.behind + self.front) / 2


def drag(s: Step, t: Sides, mobility: Expr, omega: Expr) -> Expr:
    return dot(s.displacement - t.mean, s.normal) * dot(omega, s.normal) / (mobility * s.dt)


def diffusion(s: Step, t: Sides, diffusivity: Expr) -> Expr:
    plating = dot(t.front - t.behind, s.half_step_normal) / s.dt
    return plating * s.psi + diffusivity * dot(grad(s.mu), grad(s.psi))


def forces(s: Step, t: Sides, mobility: Expr, test: Sides) -> Form:
    pressure = s.mu * s.half_step_normal
    across = dot(pressure, test.behind - test.front) - drag(s, t, mobility, test.mean)
    return dot(pressure, test.behind) * s.dx + across * s.dx(BOUNDARY)
