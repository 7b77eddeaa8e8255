"""A flow's forms, compiled once for all the meshes of a run."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from fenics_asd.flows.base import Flow, has_translations
from fenics_asd.flows.boundaries import BOUNDARY, FREE
from fenics_asd.flows.bulk import BulkFlow, bulk_of
from fenics_asd.solver.bulk_forms import BulkForms
from fenics_asd.solver.compiling import jit_options
from fenics_asd.solver.forms import StepForms
from fenics_asd.solver.mesh import MovingMesh


class Kernel:
    """A compiled form, and what it needs of a mesh."""

    def __init__(self, form: ufl.Form, comm: MPI.Comm, jit: dict[str, Any]) -> None:
        self._compiled = fem.compile_form(comm, form, jit_options=jit)
        self._spaces = [argument.ufl_function_space() for argument in form.arguments()]
        self._coefficients = form.coefficients()
        self._constants = {constant: constant for constant in form.constants()}
        self._has_line = bool(form.integrals_by_type("exterior_facet"))
        numbers = {each.subdomain_id() for each in form.integrals_by_type("cell")}
        self._kinds = [kind for kind in (FREE, BOUNDARY) if kind in numbers]

    def on(self, data: "MeshData") -> fem.Form:
        subdomains = {}
        if self._has_line:
            subdomains[fem.IntegralType.exterior_facet] = [(1, data.moving.contact_line)]
        if self._kinds:
            is_free = data.moving.is_free
            subdomains[fem.IntegralType.cell] = [
                (kind, np.flatnonzero(is_free == (kind == FREE)).astype(np.int32))
                for kind in self._kinds
            ]
        return fem.create_form(
            self._compiled,
            [data.space(each) for each in self._spaces],
            data.moving.mesh,
            subdomains,
            {each: data[each] for each in self._coefficients},
            self._constants,
        )

    def on_bulk(self, space: fem.FunctionSpace, previous: fem.Function) -> fem.Form:
        """The bulk's forms have one space, and at most one function."""
        spaces, functions = [space] * len(self._spaces), dict.fromkeys(self._coefficients, previous)
        return fem.create_form(self._compiled, spaces, space.mesh, {}, functions, self._constants)


class BulkKernels:
    def __init__(self, flow: BulkFlow, comm: MPI.Comm, jit: dict[str, Any]) -> None:
        self.forms = BulkForms(flow)
        terms, time = self.forms.terms(), self.forms.step.time
        self.terms = {name: Kernel(form, comm, jit) for name, form in terms.items()}
        timed = {name for name, form in terms.items() if time in form.constants()}
        self.uses_time = bool(timed)
        self.varying = timed | {name for name, form in terms.items() if form.coefficients()}


class MeshData:
    """The spaces and functions that stand for the forms' symbols on one mesh. Collective."""

    def __init__(self, moving: MovingMesh) -> None:
        self.moving = moving
        self._spaces: dict[Any, fem.FunctionSpace] = {}
        self._functions: dict[Any, fem.Function] = {}

    def space(self, symbol: ufl.FunctionSpace) -> fem.FunctionSpace:
        if symbol not in self._spaces:
            self._spaces[symbol] = fem.functionspace(self.moving.mesh, symbol.ufl_element())
        return self._spaces[symbol]

    def __getitem__(self, symbol: ufl.Coefficient) -> fem.Function:
        if symbol not in self._functions:
            self._functions[symbol] = fem.Function(self.space(symbol.ufl_function_space()))
        return self._functions[symbol]

    def form(self, kernel: Kernel | None) -> Any:
        return kernel and kernel.on(self)


class Kernels:
    """Making them is collective. They then serve meshes on any communicator."""

    def __init__(self, flow: Flow, corrects: bool, comm: MPI.Comm) -> None:
        self.forms = forms = StepForms(flow, corrects)
        with jit_options(comm) as jit:

            def compiled(form: ufl.Form | None) -> Any:
                return None if form is None else Kernel(form, comm, jit)

            def derivative(form: ufl.Form, *variation: Any) -> Any:
                expanded = ufl.algorithms.expand_derivatives(ufl.derivative(form, *variation))
                return None if expanded.empty() else compiled(expanded)

            u, multipliers = forms.unknowns, forms.multipliers
            residual, constraints = forms.equations()
            self.residual, self.jacobian = compiled(residual), compiled(ufl.derivative(residual, u))
            self.energy_matrix = compiled(forms.energy_matrix())
            self.cell_measures = compiled(forms.cell_measures())
            self.sweep = compiled(forms.sweep())
            self.volume_gradient = compiled(forms.volume_gradient())
            self.known_force = compiled(forms.known_force())
            self.stated_energy = compiled(forms.stated_energy)
            self.integrals = {name: compiled(form) for name, form in forms.integrals.items()}
            is_curved = forms.coefficients & set(vars(forms.shape).values())
            self.sliding_force = compiled(forms.sliding_force() if forms.corrects else None)
            self.bulk = None
            if bulk := bulk_of(flow):
                self.bulk = BulkKernels(bulk, comm, jit)
                forms.uses_time |= self.bulk.uses_time
                uptake = bulk.uptake(forms.step) * forms.step.psi * forms.step.dx
                self.uptake = compiled(uptake)
                self.conductance = derivative(uptake, forms.trace, ufl.unit_vector(0, forms.width))
            self.area_vectors = compiled(
                forms.area_vectors() if forms.corrects or is_curved or bulk else None
            )
            self.boundary_vectors = compiled(forms.area_vectors(True) if forms.grains else None)
            self.tension = compiled(forms.tension() if is_curved else None)
            is_gaussian = forms.shape.gaussian in forms.coefficients
            self.anisotropic_tension = compiled(
                forms.anisotropic_tension() if is_gaussian else None
            )

            self.translations = []
            if has_translations(flow):
                forces, t = forms.grain_forces(), forms.shifts
                blocks = [derivative(*each) for each in ((residual, t), (forces, u), (forces, t))]
                self.translations = [compiled(forces), *blocks]

            one, v = ufl.as_ufl(1.0), ufl.TestFunction(forms.space)
            self.constraints = [compiled(g) for g in constraints]
            self.columns = [derivative(residual, each, one) for each in multipliers]
            self.rows = [derivative(g, u, v) for g in constraints]
            self.corner = [derivative(g, each, one) for g in constraints for each in multipliers]
