"""The named pieces that a motion law is written with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ufl

from fenics_asd.errors import InputError
from fenics_asd.formula.formula import Formula

type Expr = Any  # UFL's operators are attached at run time, out of a type checker's sight


@dataclass(frozen=True)
class Step:
    """What a flow's `law` is written in: the quantities of one time step, as UFL.

    They are on the surface at the step's start, and in the user's units.

    Examples:
        >>> def law(self, s):
        ...     return (s.velocity + s.mu) * s.psi * s.dx
    """

    velocity: Expr
    """V = d·ñ/τ, less the flow's flux."""
    mu: Expr
    """The chemical potential μ at the end of the step."""
    psi: Expr
    """The scalar P1 test function ψ of the motion law."""
    displacement: Expr
    """d, the vertices' motion during the step."""
    normal: Expr
    """The outward unit normal n."""
    half_step_normal: Expr
    """ñ, with which the integral of d·ñ is exactly the change of volume."""
    gamma: Expr
    """γ(n)."""
    x: Expr
    """The position."""
    time: Expr
    """The time in the middle of the step."""
    dt: Expr
    """The step's length τ."""
    dx: Expr
    """The mass-lumped surface measure."""
    constant: Callable[[Any], Expr]
    """Wraps a number or vector, so that changing it does not recompile the form."""
    vertex_normal: Expr
    """ν, the unit normal at the vertices, weighted by area."""
    mean_curvature: Expr
    """H, the sum of the principal curvatures. Like the next two it is known, not solved for."""
    gaussian_curvature: Expr
    """K, their product."""
    anisotropic_curvature: Expr
    """div_S ξ, which is γH for an isotropic γ."""
    ds: Expr
    """The mass-lumped measure of the contact line. Without a substrate its terms vanish."""
    line_normal: Expr
    """n_Γ, the contact line's outward normal in the substrate."""
    line_velocity: Expr
    """The contact line's speed along n_Γ."""
    line_psi: Expr
    """The test function of the line's motion: `f * s.line_psi * s.ds` is an outward force f."""
    _stretches: tuple[Expr, Expr]
    _fields: Mapping[str, tuple[Expr, Expr]]
    _previous: Mapping[str, Expr]
    _multipliers: Mapping[str, tuple[Expr, Expr]]
    bulk_potential: Expr = None
    """For a flow with a bulk: u at the vertices, as the tetrahedra have it."""
    bulk_resistance: Expr = None
    """ρ. The tetrahedra cut off u's kink, so the true u on the surface is less by ρ times j."""

    def field(self, name: str) -> tuple[Expr, Expr]:
        """One of the flow's `fields` at the end of the step, and its test function."""
        return _declared(self._fields, name, "fields")

    def previous(self, name: str) -> Expr:
        """One of the flow's `fields` at the start of the step."""
        return _declared(self._previous, name, "fields")

    def multiplier(self, name: str) -> tuple[Expr, Expr]:
        """The global unknown of one of the flow's `constraints`, and its test function."""
        return _declared(self._multipliers, name, "constraints")

    @property
    def expansion(self) -> Expr:
        """The rate at which each triangle's area grows, per area. It is exact for the step."""
        return (self._stretches[1] - self._stretches[0]) / self.dt

    def rate(self, name: str) -> ufl.Form:
        """A density's rate of change on the moving surface, times its test function.

        It is the weak form of ∂c/∂t + cVH along the normal, and keeps ∫c exactly.
        """
        (c, q), (before, after) = self.field(name), self._stretches
        gained = (c * after - self.previous(name) * before) * q
        return (gained + c * ufl.dot(self.displacement, ufl.grad(q))) / self.dt * self.dx

    def evaluate(self, formula: Formula) -> Expr:
        """A formula at this step's normal, position, time and fields."""
        value = formula.ufl(
            self.normal, self.x, self.time, {name: c for name, (c, _) in self._fields.items()}
        )
        return value if isinstance(value, ufl.core.expr.Expr) else self.constant(value)


def _declared[T](pieces: Mapping[str, T], name: str, attribute: str) -> T:
    if name not in pieces:
        raise InputError(
            f"{name!r} is not among the flow's {attribute} {tuple(pieces)}: "
            f"declare it in the class, as in `{attribute} = ({name!r},)`."
        )
    return pieces[name]
