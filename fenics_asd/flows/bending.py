"""The corner energy (ε²/2) ∫(H − H₀)², in Dziuk's discrete form.

At each vertex, y = (H − H₀)ν solves (y, ω)ʰ = ⟨∇X, ∇ω⟩ − H₀(n, ω)ʰ, and the energy is
(ε²/2)(y, y)ʰ. Its exact gradient on the mesh is a known force in the equation of μ. For stability,
that equation also gains the leading part of the force's change during the step,

    ε² (∇w, ∇(ω·ν)),    with    (w, φ)ʰ = (∇((d − g)·ν), ∇φ)

In a wall, y is mirrored. On the contact line, y = 0: it is a hinge, which carries no torque.
"""

from dataclasses import dataclass

import ufl
from ufl import div, dot, grad, tr

from fenics_asd.flows.scheme import corner_weights
from fenics_asd.flows.step import Expr, Step


@dataclass(frozen=True)
class Bending:
    epsilon: float
    spontaneous_curvature: float = 0.0


def force(s: Step, y: Expr, H0: Expr, omega: Expr) -> Expr:
    """The gradient of ½(y, y)ʰ, as an integrand."""
    n = s.normal
    turn = dot(n, grad(omega))
    stretching = (div(y) - dot(y, y) / 2 - H0 * dot(y, n)) * div(omega)
    return stretching + dot(dot(n, grad(y)) + H0 * y, turn) - tr(grad(y) * grad(omega))


def stabilizer(s: Step, change: Expr, omega: Expr, w: Expr, phi: Expr, rigidity: Expr) -> ufl.Form:
    """`change` is d − g, and `rigidity` is ε²."""
    mesh, nu = s.dx.ufl_domain(), s.vertex_normal
    # At a corner, the gradient of that corner's hat function. Lumping then sums the gradient of
    # a product's P1 interpolant.
    first, second, third = corner_weights(mesh)
    hat = 3 * dot(ufl.as_vector([second - first, third - first]), ufl.JacobianInverse(mesh))
    definition = w * phi - dot(change, nu) * dot(hat, grad(phi))
    return (definition - rigidity * dot(omega, nu) * dot(hat, grad(w))) * s.dx


def stiffness(y: Expr, least: Expr) -> Expr:
    """Over ε²: enough to outweigh the energy's second variation along the surface."""
    return 2 * (dot(y, y) + least)
