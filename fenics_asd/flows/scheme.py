"""Bao and Li's symmetrized scheme: the part that every flow shares.

The mesh stands at M = X + g/2, halfway along a guess g of the step's displacement. There, find the
P1 displacement d of X and the potential μ with

    (μ ñ, ω)ʰ − ⟨Z_k (I − nnᵀ + ∇(d − g)), ∇ω⟩ = 0      for all vector P1 ω

together with the flow's law for the normal velocity V = d·ñ/τ. With g = 0 this is the paper's
step. With a guess that is right to first order, it is of second order.
"""

from collections.abc import Callable

import ufl
from ufl import Identity, cross, dot, grad, inner, outer
from ufl.checks import is_cellwise_constant

from fenics_asd.flows.step import Expr, Step


def tangents(mesh: ufl.Mesh) -> tuple[Expr, Expr]:
    """The edges t₁, t₂ that leave a triangle's first vertex."""
    J = ufl.Jacobian(mesh)
    return J[:, 0], J[:, 1]


def unit_normal(mesh: ufl.Mesh) -> Expr:
    """n = t₁×t₂ / |t₁×t₂|, outward because the triangles are oriented."""
    N = cross(*tangents(mesh))
    return N / ufl.sqrt(dot(N, N))


def half_step_normal(mesh: ufl.Mesh, d: Expr, guess: Expr) -> Expr:
    """The mean of t₁×t₂ on the way from X to X + d, over its length on the mesh.

    That mean is t₁×t₂ + (t₁×d₂ + d₁×t₂)/2 + (d₁×d₂)/3, with the edges tᵢ of X, and d's changes dᵢ
    along them.
    """
    t1, t2 = (t - surface_gradient(guess) * t / 2 for t in tangents(mesh))
    d1, d2 = (grad(d) * t for t in tangents(mesh))
    # |t₁×t₂| as the measure computes it, so that its round-off cancels from the volume.
    twice_area = abs(ufl.JacobianDeterminant(mesh))
    return (cross(t1, t2) + (cross(t1, d2) + cross(d1, t2)) / 2 + cross(d1, d2) / 3) / twice_area


def energy_matrix(gamma_of: Callable[[Expr], Expr], n: Expr, k: Expr) -> Expr:
    """Z_k = γ I − n ξᵀ − ξ nᵀ + k n nᵀ, with the Cahn-Hoffman vector ξ = ∇γ."""
    # `ufl.variable` would take a new label, and FFCx would compile again for every new mesh.
    p = ufl.classes.Variable(n, ufl.classes.Label(0))
    gamma = gamma_of(p)
    xi = ufl.diff(gamma, p)
    return gamma * Identity(3) - outer(n, xi) - outer(xi, n) + k * outer(n, n)


def stretches(mesh: ufl.Mesh, d: Expr, guess: Expr) -> tuple[Expr, Expr]:
    """A triangle's areas on X and on X + d, over its area on the mesh."""
    twice_area, areas = abs(ufl.JacobianDeterminant(mesh)), []
    for shift in (-guess / 2, d - guess / 2):
        N = cross(*(t + surface_gradient(shift) * t for t in tangents(mesh)))
        areas.append(ufl.sqrt(dot(N, N)) / twice_area)
    return areas[0], areas[1]


def corner_weights(mesh: ufl.Mesh) -> tuple[Expr, Expr, Expr]:
    """Under the lumped measure: 1 for the triangle's corner at which a term is taken, else 0."""
    arm = ufl.SpatialCoordinate(mesh) - ufl.classes.CellVertices(mesh)[0, :]
    second, third = (ufl.conditional(X > 0.5, 1, 0) for X in ufl.JacobianInverse(mesh) * arm)
    return 1 - second - third, second, third


def angles(mesh: ufl.Mesh) -> Expr:
    """Its lumped integral at a vertex is the sum of the angles there."""
    (t1, t2), (a, b, c) = tangents(mesh), corner_weights(mesh)
    twice_area = abs(ufl.JacobianDeterminant(mesh))
    product = a * dot(t1, t2) + b * dot(t1, t1 - t2) + c * dot(t2, t2 - t1)
    return 6 * ufl.atan2(twice_area, product) / twice_area


def tension(
    s: Step, Z: Expr, change: Expr, omega: Expr, factor: Expr = None, stiffness: Expr = None
) -> Expr:
    """The integrand of the energy's gradient, after a `change` of the mesh.

    A `factor` scales γ. Its own gradient would only drag the mesh along, so that is taken out.
    A further `stiffness` resists the change alone.
    """
    flat, turn = Identity(3) - outer(s.normal, s.normal), surface_gradient(change)
    if factor is None:
        pull = inner(Z * (flat + turn), grad(omega))
    else:  # a membrane's tension can be negative, but must not soften the step
        pull = inner(Z * (factor * flat + abs(factor) * turn), grad(omega))
        if not is_cellwise_constant(factor):
            pull += s.gamma * dot(grad(factor), omega)
    if stiffness is not None:
        pull += stiffness * inner(turn, grad(omega))
    return pull


def chemical_potential(s: Step, pull: Expr, omega: Expr) -> ufl.Form:
    """The weak form of μ = div_S ξ, from the `tension` after d − g."""
    return (s.mu * dot(s.half_step_normal, omega) - pull) * s.dx


def sliding_force(s: Step, pull: Expr, omega: Expr, guess: Expr, guessed_mu: Expr) -> ufl.Form:
    """Adding this form's tangential part at each vertex stops the vertices from sliding.

    The energy's gradient would move them by an amount per step. The terms in the guess make what
    tangential motion is left the same, to second order, whatever the guess. `pull` is the `tension`
    after −g.
    """
    mesh = s.dx.ufl_domain()
    t1, t2 = tangents(mesh)
    turn = cross(t1, grad(guess) * t2) + cross(grad(guess) * t1, t2)
    half_turn = turn / (2 * abs(ufl.JacobianDeterminant(mesh)))
    return (pull + guessed_mu * dot(half_turn, omega)) * s.dx


def surface_gradient(vector: Expr) -> Expr:
    """Also of a symbolic zero."""
    return grad(vector) if ufl.domain.extract_domains(vector) else ufl.zero(3, 3)
