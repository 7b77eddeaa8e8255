"""A flow's law and the shared scheme as UFL, in symbols that belong to no one mesh."""

from dataclasses import dataclass, replace
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl.corealg.traversal import unique_pre_traversal

from fenics_asd.errors import InputError
from fenics_asd.flows import bending, boundaries, scheme, wetting
from fenics_asd.flows.base import Flow, grains_of, has_translations, substrate_of
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.flows.checking import CheckingMeasure, check_extras, check_law
from fenics_asd.flows.step import Expr, Step

MU = 3
"""The unknowns of a vertex are d (three), μ, the flow's fields, and with bending its w."""

DOMAIN = basix.ufl.element("Lagrange", "triangle", 1, shape=(3,))
CELL_MEASURES = 10
_LUMPED = {"quadrature_rule": "vertex", "quadrature_degree": 1}


def width_of(flow: Flow) -> int:
    return MU + 1 + len(flow.fields) + bool(flow.corner_energy)


@dataclass(frozen=True)
class Shape:
    """Known values at the vertices, in functions of the unknowns' own space."""

    normal: ufl.Coefficient
    """ν, then the mean curvature."""
    bend: ufl.Coefficient
    """The y of `flows.bending`."""
    gaussian: ufl.Coefficient
    """The Gaussian curvature, then the anisotropic one."""


class StepForms:
    """The UFL statement of one step, on a single blocked P1 space.

    Unless it `corrects` a guess, the guess is a symbolic zero, which costs nothing.
    """

    def __init__(self, flow: Flow, corrects: bool) -> None:
        corrects = corrects or bool(flow.corner_energy)  # its every step holds the vertices
        self.flow, self.corrects, self.width = flow, corrects, width_of(flow)
        self._mesh = mesh = ufl.Mesh(DOMAIN)
        self.space = self._space("Lagrange", 1, self.width)
        self.unknowns, self.previous, self.guess = (ufl.Coefficient(self.space) for _ in range(3))
        cell_space = self._space("DG", 0)
        self.k, self.Z = ufl.Coefficient(cell_space), ufl.Coefficient(self._space("DG", 0, 3, 3))
        # A global unknown is a uniform DG0 function, which UFL can differentiate by.
        self.multipliers = [ufl.Coefficient(cell_space) for _ in flow.constraints]
        self._global_tests = [ufl.Coefficient(cell_space) for _ in flow.constraints]
        self.shape = shape = Shape(*(ufl.Coefficient(self.space) for _ in range(3)))
        self._test = ufl.TestFunction(self.space)
        self.grains = grains = grains_of(flow)
        self.axes = ufl.Coefficient(self.Z.ufl_function_space())
        """Each triangle's turn from the sample's axes to its grain's."""
        self.boundary_energy = ufl.Coefficient(cell_space)
        """γ_b, which is zero on the free surface."""
        dx = ufl.Measure("dx", mesh, metadata=_LUMPED)
        self.shifts = ufl.Coefficient(self._space("DG", 0, 6))
        """The translations of each triangle's two grains."""
        self._t = _sides(self.shifts if has_translations(flow) else ufl.zero(6))
        self._on_boundaries = dx(boundaries.BOUNDARY)
        self.trace = ufl.Coefficient(self.space)
        """The bulk's u at the vertices, then its resistance."""

        def constant(value: Any) -> fem.Constant:
            return fem.Constant(mesh, np.array(value, dtype=float))

        self.centre, self.mirrored_area = constant([0, 0, 0]), constant(1.0)
        u, v = self.unknowns, self._test
        d, self._omega = _vector(u), _vector(v)
        self._guess = _vector(self.guess) if corrects else ufl.zero(3)
        n, line_normal = scheme.unit_normal(mesh), wetting.line_normal(mesh)
        half_step_normal = scheme.half_step_normal(mesh, d, self._guess)
        dt = constant(1.0)
        slots = {name: slot for slot, name in enumerate(flow.fields, MU + 1)}
        self._earlier = {slot: self.previous[slot] for slot in slots.values()}
        pairs = zip(self.multipliers, self._global_tests, strict=True)
        s = Step(
            velocity=ufl.dot(d - self._t.behind, half_step_normal) / dt,
            mu=u[MU],
            psi=v[MU],
            displacement=d,
            normal=n,
            half_step_normal=half_step_normal,
            gamma=self._gamma(n),
            x=ufl.SpatialCoordinate(mesh),
            time=constant(0.0),
            dt=dt,
            dx=dx(boundaries.FREE) if grains else dx,
            constant=constant,
            vertex_normal=_vector(shape.normal),
            mean_curvature=shape.normal[MU],
            gaussian_curvature=shape.gaussian[0],
            anisotropic_curvature=shape.gaussian[1],
            ds=ufl.Measure("ds", mesh, metadata=_LUMPED, subdomain_id=1),
            line_normal=line_normal,
            line_velocity=ufl.dot(d, line_normal) / dt,
            line_psi=ufl.dot(self._omega, line_normal),
            _stretches=scheme.stretches(mesh, d, self._guess),
            _fields={name: (u[slot], v[slot]) for name, slot in slots.items()},
            _previous={name: self._earlier[slot] for name, slot in slots.items()},
            _multipliers=dict(zip(flow.constraints, pairs, strict=True)),
        )
        if bulk_of(flow):
            s = replace(s, bulk_potential=self.trace[0], bulk_resistance=self.trace[1])
        self.flux = None if flow.flux is None else s.evaluate(flow.flux)
        self.step = s if self.flux is None else replace(s, velocity=s.velocity - self.flux)
        self._sigma = self._stiffness = None
        if substrate := substrate_of(flow):
            self._sigma = constant(substrate.sigma_for(flow.energy))
            self._drag = constant(1 / (substrate.line_mobility or np.inf))
        if grains:
            self._boundary_mobility = constant(grains.boundary_mobility)
            self._boundary_diffusivity = constant(grains.boundary_diffusivity)
        if corner := flow.corner_energy:
            self._rigidity = constant(corner.epsilon**2)
            self._H0 = constant(corner.spontaneous_curvature)
            # With the H² of a sphere of this area, so that a flat membrane's vertices are held too.
            least = 16 * np.pi / self.mirrored_area + self._H0**2
            self._stiffness = self._rigidity * bending.stiffness(_vector(shape.bend), least)

    def check(self) -> None:
        """Refuse a law that cannot be compiled or solved, naming the line at fault."""
        s, flow = self.step, self.flow
        dx = CheckingMeasure("dx", s.dx.ufl_domain(), metadata=_LUMPED)
        dx.test, dx.global_tests = self._test, self._global_tests
        tests = {"the velocity (s.psi)": s.psi}
        tests |= {f"the field {name!r}": s.field(name)[1] for name in flow.fields}
        tests |= {f"the constraint {name!r}": s.multiplier(name)[1] for name in flow.constraints}
        check_law(flow, replace(s, dx=dx), self._test, tests)
        check_extras(flow, s)

    def equations(self) -> tuple[ufl.Form, list[ufl.Form]]:
        """The residual, and a functional that must vanish for each constraint."""
        s, u, v, law = self.step, self.unknowns, self._test, self.flow.law(self.step)
        self.stated_energy = self.flow.stated_energy(s)
        self.integrals = dict(self.flow.history_integrals(s))
        self._factor = self.flow.gamma_factor(s)
        untested = dict.fromkeys(self._global_tests, ufl.zero())
        no_test = {v: ufl.zero(self.width)}
        constraints = [
            ufl.replace(law, untested | no_test | {eta: ufl.as_ufl(1.0)})
            for eta in self._global_tests
        ]
        used = {part for each in law.integrals() for part in unique_pre_traversal(each.integrand())}
        self.evolving = [i for i, each in self._earlier.items() if each in used]
        if constraints:
            law = ufl.replace(law, untested)
        change = s.displacement - self._guess
        residual = law + scheme.chemical_potential(s, self._tension(change, u), self._omega)
        if self._sigma is not None:
            residual += wetting.wetting(s, self._sigma, self._drag, self._omega, self._guess)
        if self.grains:
            drag = boundaries.drag(s, self._t, self._boundary_mobility, self._omega)
            residual -= (
                drag + scheme.tension(s, self.Z, change, self._omega)
            ) * self._on_boundaries
        if has_translations(self.flow):
            diffusion = boundaries.diffusion(s, self._t, self._boundary_diffusivity)
            residual += diffusion * self._on_boundaries
        if self._stiffness is not None:
            w, phi = u[self.width - 1], v[self.width - 1]
            residual += bending.stabilizer(s, change, self._omega, w, phi, self._rigidity)
        stated = [residual, *constraints, *self.integrals.values(), self.stated_energy]
        self.coefficients = {c for form in stated if form is not None for c in form.coefficients()}
        if self.grains and self.coefficients & set(vars(self.shape).values()):
            raise InputError("A law that uses curvatures or ν cannot have grains, which crease it.")
        self.uses_time = any(s.time in form.constants() for form in (residual, *constraints))
        return residual, constraints

    def grain_forces(self) -> ufl.Form:
        """For each triangle: its share of the forces on its two grains."""
        test = _sides(ufl.TestFunction(self.shifts.ufl_function_space()))
        return boundaries.forces(self.step, self._t, self._boundary_mobility, test)

    def known_force(self) -> ufl.Form | None:
        """The part of the energy's gradient that no unknown changes."""
        if self._stiffness is None:
            return None
        force = bending.force(self.step, _vector(self.shape.bend), self._H0, self._omega)
        return self._rigidity * force * self.step.dx

    def sliding_force(self) -> ufl.Form:
        s, omega, guess = self.step, self._omega, self._guess
        force = scheme.sliding_force(
            s, self._tension(-guess, self.guess), omega, guess, self.guess[MU]
        )
        if self._sigma is not None:
            force += wetting.sliding_force(s, self._sigma, omega, guess)
        if self.grains:
            force += scheme.tension(s, self.Z, -guess, omega) * self._on_boundaries
        return force

    def _gamma(self, p: Expr) -> Expr:
        return self.flow.energy.ufl(self.axes * p if self.grains else p)

    def _by_kind(self, free: Expr, boundary: Expr) -> Expr:
        return ufl.conditional(self.boundary_energy > 0, boundary, free) if self.grains else free

    def _tension(self, change: Expr, unknowns: ufl.Coefficient) -> Expr:
        factor = self._factor
        if factor is not None:
            factor = ufl.replace(ufl.as_ufl(factor), {self.unknowns: unknowns})
        return scheme.tension(self.step, self.Z, change, self._omega, factor, self._stiffness)

    def area_vectors(self, on_boundaries: bool = False) -> ufl.Form:
        """For each vertex: ∫n, then its area."""
        dx = self._on_boundaries if on_boundaries else self.step.dx
        return (ufl.dot(self.step.normal, self._omega) + self.step.psi) * dx

    def tension(self) -> ufl.Form:
        """For each vertex: the area's gradient, then the sum of its angles."""
        s = self.step
        return (ufl.div(self._omega) + scheme.angles(s.dx.ufl_domain()) * s.psi) * s.dx

    def anisotropic_tension(self) -> ufl.Form:
        s = self.step
        Z = scheme.energy_matrix(self._gamma, s.normal, 0)
        return scheme.tension(s, Z, ufl.zero(3), self._omega) * s.dx

    def energy_matrix(self) -> ufl.Form:
        """For each triangle: Z_k."""
        Z = scheme.energy_matrix(self._gamma, self.step.normal, self.k)
        Z = self._by_kind(Z, self.boundary_energy * ufl.Identity(3))
        return self._per_cell(Z, self.Z.ufl_function_space())

    def cell_measures(self) -> ufl.Form:
        """For each triangle: its normal; its area, energy and cone; its shape and clearance."""
        (t1, t2), n = scheme.tangents(self._mesh), self.step.normal
        twice_area = ufl.dot(ufl.cross(t1, t2), n)
        a, b, c = (ufl.dot(edge, edge) for edge in (t1, t2, t2 - t1))
        clearance = ufl.dot(self.step.x - self.centre, n)
        values = [
            *(n[i] for i in range(3)),
            twice_area / 2,
            self._by_kind(self.step.gamma, self.boundary_energy) * twice_area / 2,
            clearance * twice_area / 6,
            # The smallest angle lies between the two longest edges.
            twice_area / ufl.sqrt(ufl.max_value(a * b, ufl.max_value(b * c, c * a))),
            ufl.min_value(a, ufl.min_value(b, c)),
            -ufl.max_value(a, ufl.max_value(b, c)),
            clearance,
        ]
        return self._per_cell(ufl.as_vector(values), self._space("DG", 0, CELL_MEASURES))

    def _per_cell(self, value: Expr, space: ufl.FunctionSpace) -> ufl.Form:
        """Assembling this interpolates a DG0 expression. It serves any mesh, as a form does."""
        centroid = ufl.Measure("dx", self._mesh, metadata={"quadrature_degree": 1})
        area = abs(ufl.JacobianDeterminant(self._mesh)) / 2
        return ufl.inner(value, ufl.TestFunction(space)) / area * centroid

    def _space(self, family: str, degree: int, *shape: int) -> ufl.FunctionSpace:
        element = basix.ufl.element(family, "triangle", degree, shape=shape or None)
        return ufl.FunctionSpace(self._mesh, element)

    def volume_gradient(self) -> ufl.Form:
        s = self.step
        swept = ufl.dot(s.displacement, s.half_step_normal) * s.dx
        return ufl.derivative(swept, self.unknowns, self._test)

    def sweep(self) -> ufl.Form:
        """For each vertex: its area, the volume that it sweeps, and the flux's share of that.

        The last is what else counts for its motion: its boundaries', less its grains' own.
        """
        s, v = self.step, self._test
        swept = ufl.dot(s.displacement, s.half_step_normal)
        deposited = 0 if self.flux is None else s.dt * self.flux
        form = (v[0] + swept * v[1] + deposited * v[2]) * s.dx
        if self.grains:
            migrated = ufl.dot(s.displacement - self._t.mean, s.half_step_normal)
            form += (v[0] + migrated * v[3]) * self._on_boundaries
        if has_translations(self.flow):
            form -= ufl.dot(self._t.behind, s.half_step_normal) * v[3] * s.dx
        return form


def _vector(function: Expr) -> Expr:
    return ufl.as_vector([function[i] for i in range(MU)])


def _sides(function: Expr) -> boundaries.Sides:
    return boundaries.Sides(_vector(function), ufl.as_vector([function[i] for i in range(3, 6)]))
