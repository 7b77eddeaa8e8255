"""The terms of grain boundaries. d is continuous across triple lines, so Herring's angles need none.

A boundary migrates against a drag. With its own normal n and Z_k = γ_b I, the equation of μ gains

    −(d·n, ω·n)ʰ / (Mτ) − ⟨γ_b (I − nnᵀ + ∇(d − g)), ∇ω⟩
"""

from ufl import dot

from fenics_asd.flows.step import Expr, Step

FREE, BOUNDARY = 1, 2
"""The numbers of the two kinds of triangle, as subdomains of `dx`."""


def drag(s: Step, mobility: Expr, omega: Expr) -> Expr:
    return dot(s.displacement, s.normal) * dot(omega, s.normal) / (mobility * s.dt)
