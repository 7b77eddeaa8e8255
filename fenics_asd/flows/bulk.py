"""What a flow declares and writes if it has a potential u in the bulk."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ufl

from fenics_asd.flows.base import Flow, RateFlow
from fenics_asd.flows.step import Expr, Step
from fenics_asd.geometry.container import Box


@dataclass(frozen=True)
class BulkStep:
    """What a `bulk_law` is written in: the quantities of one time step on the tetrahedra, as UFL.

    Examples:
        >>> from ufl import dot, grad
        >>> def bulk_law(self, b):
        ...     return (b.rate * b.phi + dot(grad(b.u), grad(b.phi))) * b.dx
    """

    u: Expr
    """The potential at the end of the step."""
    rate: Expr
    """∂u/∂t. An equation must be linear in this and in `u`."""
    previous: Expr
    """u at the start of the step, which may stand anywhere."""
    phi: Expr
    """The P1 test function φ."""
    x: Expr
    """The position."""
    time: Expr
    """The time in the middle of the step."""
    dx: Expr
    """The mass-lumped volume measure."""
    constant: Callable[[Any], Expr]
    """Wraps a number or vector, so that changing it does not recompile the form."""


class BulkFlow(RateFlow):
    """A flow whose surface exchanges material with a potential u, which fills a box."""

    capacity: float
    undercooling: float
    far_field: bool
    box: Box | None

    @abstractmethod
    def bulk_law(self, b: BulkStep) -> ufl.Form:
        """The equation of u in weak form. The solver adds the surface's term, (j, φ)ʰ."""

    @abstractmethod
    def uptake(self, s: Step) -> Expr:
        """j, the volume that the surface takes from the bulk, per area and time."""


def keeps_volume(flow: Flow) -> bool:
    """Whether the material's own volume is constant: none is deposited, and no bulk stores any."""
    bulk = bulk_of(flow)
    return bool(flow.conserves) and flow.flux is None and not (bulk and bulk.capacity)


def bulk_of(flow: Flow) -> BulkFlow | None:
    return flow if isinstance(flow, BulkFlow) else None
