"""Point at the mistakes in a flow before the form compiler trips over them."""

import inspect
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import ufl
from ufl.algorithms import expand_derivatives, extract_arguments
from ufl.algorithms.check_arities import ArityMismatch, check_integrand_arity
from ufl.algorithms.remove_complex_nodes import remove_complex_nodes

from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of, has_translations
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.flows.step import Expr, Step

_TEST_FUNCTIONS = "s.psi, or the second value of s.field(...) or s.multiplier(...)"


class CheckingMeasure(ufl.Measure):
    """A measure that checks each integrand while the line that wrote it is still running."""

    test: ufl.Argument
    global_tests: list[Expr]

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        form = super().__rmul__(integrand)
        for integral in form.integrals():
            require_linear(integral.integrand(), self.test, self.global_tests)
        return form


def check_declarations(flow: Flow) -> None:
    if not isinstance(flow, Flow):
        raise InputError(
            f"Expected a flow, such as SurfaceDiffusion(energy), but got {type(flow).__name__}."
        )
    name = type(flow).__name__
    if not hasattr(flow, "flux"):
        raise InputError(f"{name}.__init__ must call super().__init__(energy).")
    if flow.conserves not in ("body volumes", "total volume", None):
        raise InputError(
            f"{name}.conserves is {flow.conserves!r}: use 'body volumes', 'total volume' or None."
        )
    if grains_of(flow) and flow.corner_energy:
        raise InputError("Bending has no meaning at a triple line: leave it out, or the grains.")
    if grains_of(flow) and bulk_of(flow):
        raise InputError("Diffusion through the bulk cannot have grains: leave one of the two out.")
    if has_translations(flow) and (flow.fields or flow.constraints or not flow.balances_material):
        raise InputError(
            f"{name} cannot have boundary diffusion, which needs a law in μ alone that declares "
            "`balances_material`, such as surface diffusion."
        )
    for attribute in ("fields", "constraints", "density_fields"):
        names = getattr(flow, attribute)
        if isinstance(names, str) or not all(str(each).isidentifier() for each in names):
            raise InputError(f"{name}.{attribute} must be a tuple of plain names, such as ('c',).")
    if bulk_of(flow) and flow.constraints:
        raise InputError(f"{name} has a bulk, so it can have no `constraints`: leave them out.")
    names = ("mu", "displacement", *flow.fields, *flow.constraints)
    if len(set(names)) < len(names):
        raise InputError(
            f"{name} uses a name twice among {names}: rename the field or the constraint."
        )
    for attribute, keys in (
        ("initial_fields", flow.initial_fields()),
        ("density_fields", flow.density_fields),
    ):
        for key in set(keys) - set(flow.fields):
            raise InputError(f"{name}.{attribute} names {key!r}: add it to `fields`.")


def check_law(flow: Flow, s: Step, test: ufl.Argument, tests: Mapping[str, Expr]) -> None:
    """Raise an InputError that names the file and line of a mistake in `flow.law`."""
    with blaming(flow, "law"):
        law = flow.law(s)
        if not isinstance(law, ufl.Form) or law.empty():
            raise InputError(
                f"it must return a UFL form, such as `(...) * s.psi * s.dx`, "
                f"but returned {type(law).__name__}."
            )
        global_tests = [s.multiplier(name)[1] for name in flow.constraints]
        for integral in law.integrals():
            _require_own_measure(integral, s)
            require_linear(integral.integrand(), test, global_tests)
        used = {
            part
            for integral in law.integrals()
            for part in ufl.corealg.traversal.unique_pre_traversal(integral.integrand())
        }
        for name, function in tests.items():
            if function not in used:
                raise InputError(f"it has no equation for {name}: no term has its test function.")


def check_extras(flow: Flow, s: Step) -> None:
    """As `check_law` does, for the methods that a flow may add."""
    with blaming(flow, "gamma_factor"):
        factor = flow.gamma_factor(s)
        if factor is not None and (
            ufl.as_ufl(factor).ufl_shape or extract_arguments(ufl.as_ufl(factor))
        ):
            raise InputError("it must return a scalar expression without a test function.")
    if bulk := bulk_of(flow):
        with blaming(flow, "uptake"):
            uptake = ufl.as_ufl(bulk.uptake(s))
            parts = set(ufl.corealg.traversal.unique_pre_traversal(uptake))
            if uptake.ufl_shape or extract_arguments(uptake) or s.bulk_potential not in parts:
                raise InputError(
                    "it must return a scalar in s.bulk_potential, with no test function."
                )
    with blaming(flow, "stated_energy"):
        if (energy := flow.stated_energy(s)) is not None:
            _require_number(energy, s)
    with blaming(flow, "history_integrals"):
        for name, form in flow.history_integrals(s).items():
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"a column needs a plain name, such as 'mass', not {name!r}.")
            _require_number(form, s)


def _require_number(form: object, s: Step) -> None:
    if not isinstance(form, ufl.Form) or form.empty() or form.arguments():
        raise InputError("it must give an integral without a test function, such as `c * s.dx`.")
    for integral in form.integrals():
        _require_own_measure(integral, s)


def _require_own_measure(integral: ufl.Integral, s: Step) -> None:
    is_line = integral.integral_type() == "exterior_facet" and integral.subdomain_id() == 1
    if integral.ufl_domain() != s.dx.ufl_domain() or not (
        is_line or integral.integral_type() == "cell"
    ):
        raise InputError("it must integrate over this step's surface, with s.dx or s.ds.")


def require_linear(
    integrand: Expr, test: ufl.Argument, global_tests: list[Expr], names: str = _TEST_FUNCTIONS
) -> None:
    scalar = test[0] if test.ufl_shape else test
    expanded = expand_derivatives(ufl.replace(integrand, dict.fromkeys(global_tests, scalar)))
    try:
        # `inner` conjugates its second factor, which means nothing for real numbers.
        check_integrand_arity(remove_complex_nodes(expanded), (test,))
    except ArityMismatch:
        raise InputError(
            f"each term must be linear in exactly one test function ({names})."
        ) from None


@contextmanager
def blaming(flow: Flow, method: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        code = inspect.unwrap(getattr(type(flow), method)).__code__
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == code.co_filename]
        line = own[-1].lineno if own else code.co_firstlineno
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        source = f"\n    {own[-1].line}" if own and own[-1].line else ""
        raise InputError(
            f"Mistake in {type(flow).__name__}.{method} "
            f"({Path(code.co_filename).name}, line {line}): {cause}{source}"
        ) from None
