"""A flow's bulk law, taken apart into the terms of M ∂u/∂t + A u + f = 0."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from fenics_asd.errors import InputError
from fenics_asd.flows.bulk import BulkFlow, BulkStep
from fenics_asd.flows.checking import blaming, require_linear
from fenics_asd.flows.step import Expr

DOMAIN = basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,))
ELEMENT = basix.ufl.element("Lagrange", "tetrahedron", 1)


class BulkForms:
    """In symbols that belong to no one mesh. The unknown is u less the undercooling."""

    def __init__(self, flow: BulkFlow) -> None:
        mesh = ufl.Mesh(DOMAIN)
        space = ufl.FunctionSpace(mesh, ELEMENT)
        self._change, self._rate, self.previous = (ufl.Coefficient(space) for _ in range(3))

        def constant(value: Any) -> fem.Constant:
            return fem.Constant(mesh, np.array(value, dtype=float))

        level, self.flow = constant(flow.undercooling), flow
        self.step = BulkStep(
            u=level + self._change,
            rate=self._rate,
            previous=level + self.previous,
            phi=ufl.TestFunction(space),
            x=ufl.SpatialCoordinate(mesh),
            time=constant(0.0),
            dx=ufl.Measure(
                "dx", mesh, metadata={"quadrature_rule": "vertex", "quadrature_degree": 1}
            ),
            constant=constant,
        )

    def terms(self) -> dict[str, ufl.Form]:
        """Those that the law has, and the integrals of φ and of the diffusivity times φ."""
        b, unknowns = self.step, (self._change, self._rate)
        with blaming(self.flow, "bulk_law"):
            law = self._checked(self.flow.bulk_law(b))
            terms = {
                "operator": ufl.derivative(law, self._change),
                "masses": ufl.derivative(law, self._rate, ufl.as_ufl(1.0)),
                "load": _without(law, unknowns),
            }
            terms = {name: expand_derivatives(form) for name, form in terms.items()}
            if any(set(unknowns) & set(form.coefficients()) for form in terms.values()):
                raise InputError(
                    "it must be linear in b.u and b.rate. Write b.previous in a coefficient or a "
                    "source that depends on u."
                )
            if isinstance(diffusivity := self._diffusivity(law), ufl.classes.Zero):
                raise InputError("it needs a term of diffusion, with grad(b.u) and grad(b.phi).")
        terms |= {"diffusivities": diffusivity * b.phi * b.dx, "volumes": b.phi * b.dx}
        return {name: form for name, form in terms.items() if not form.empty()}

    def _checked(self, law: Any) -> ufl.Form:
        b = self.step
        if not isinstance(law, ufl.Form) or law.empty():
            raise InputError("it must return a UFL form, such as `(...) * b.phi * b.dx`.")
        for integral in law.integrals():
            if (integral.ufl_domain(), integral.integral_type()) != (b.dx.ufl_domain(), "cell"):
                raise InputError("it must integrate over the bulk, with b.dx.")
            require_linear(integral.integrand(), b.phi, [], "b.phi")
        return expand_derivatives(law)

    def _diffusivity(self, law: ufl.Form) -> Expr:
        """What multiplies ∇u·∇φ, as a mean over the axes. ρ must follow the law's own K."""
        phi, total = self.step.phi, ufl.zero()
        for integral in expand_derivatives(
            ufl.derivative(law, self._change, self._rate)
        ).integrals():
            for axis in ufl.unit_vectors(3):
                slopes = {ufl.grad(phi): axis, ufl.grad(self._rate): axis}
                total += ufl.replace(integral.integrand(), slopes | {phi: 0, self._rate: 0})
        return total / 3


def _without(form: ufl.Form, functions: tuple[ufl.Coefficient, ...]) -> ufl.Form:
    zeros = {each: ufl.zero() for each in functions}
    return ufl.replace(form, zeros | {ufl.grad(each): ufl.zero(3) for each in functions})
