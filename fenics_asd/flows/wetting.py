"""The substrate's terms, which all lie on the contact line Γ.

The wetted area A is quadratic in the vertices, so its gradient halfway through the step gives its
change exactly. The equation of μ gains

    σ DA(X + d/2)[ω] − (d·n_Γ, ω·n_Γ)ʰ_Γ / (ητ)
"""

import ufl
from ufl import cross, dot

from fenics_asd.flows.scheme import surface_gradient, unit_normal
from fenics_asd.flows.step import Expr, Step


def line_normal(mesh: ufl.Mesh, shift: Expr | None = None) -> Expr:
    """n_Γ, out of the wetted area. After a `shift` of the mesh, times the line's stretch."""
    tangent = cross(unit_normal(mesh), ufl.FacetNormal(mesh))
    if shift is not None:
        tangent += surface_gradient(shift) * tangent
    return ufl.as_vector([tangent[1], -tangent[0], 0])


def wetting(s: Step, sigma: Expr, drag: Expr, omega: Expr, guess: Expr) -> ufl.Form:
    """`drag` is 1/η."""
    halfway = line_normal(s.dx.ufl_domain(), (s.displacement - guess) / 2)
    return (sigma * dot(halfway, omega) - drag * s.line_velocity * s.line_psi) * s.ds


def sliding_force(s: Step, sigma: Expr, omega: Expr, guess: Expr) -> ufl.Form:
    """Its share of `scheme.sliding_force`."""
    return -sigma * dot(line_normal(s.dx.ufl_domain(), -guess / 2), omega) * s.ds
