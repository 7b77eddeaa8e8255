"""The one interface through which the solver knows a flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal

import ufl

from fenics_asd.common.checks import positive
from fenics_asd.energy.grains import Grains, as_grains
from fenics_asd.energy.spec import as_energy
from fenics_asd.energy.substrate import Substrate, as_substrate
from fenics_asd.flows.bending import Bending
from fenics_asd.flows.step import Expr, Step
from fenics_asd.formula.formula import Formula

type FormulaSource = float | str | Callable[..., Any]
type Conserved = Literal["body volumes", "total volume"] | None


class Flow(ABC):
    """A motion law for a surface with energy γ. Subclasses write `law`.

    `energy` is a `SurfaceEnergy` or anything that describes one. `flux` is a deposition (or, if
    negative, evaporation) speed added to the normal velocity: a number, a formula in n1, n2, n3,
    x, y, z and t, or a function of (n, x, t). `substrate` is a `Substrate`, or its σ. `bending`
    is the ε of the corner energy (ε²/2)∫H². `grains` is a `Grains`, or its γ_b: the law then
    holds on the free surface of a `Polycrystal`.

    Examples:
        >>> class Evaporation(asd.Flow):
        ...     def law(self, s):
        ...         return (s.velocity + s.mu) * s.psi * s.dx
    """

    conserves: Conserved = None
    """What only the flux can change. The solver converges it to round-off; the run checks it."""
    dissipates_energy: ClassVar[bool] = False
    """Whether no time step raises the energy without a flux. Remeshing is outside that claim."""
    has_surface_energy: ClassVar[bool] = True
    """False if γ plays no part, so that `bending` rounds no edge and nothing wets."""
    balances_material: ClassVar[bool] = False
    """Whether the law is (V, ψ) plus terms in μ alone, which boundary diffusion can be added to."""
    fields: ClassVar[tuple[str, ...]] = ()
    """Names of further scalar P1 unknowns; see `Step.field`."""
    constraints: tuple[str, ...] = ()
    """Names of global unknowns, each with one scalar equation; see `Step.multiplier`."""
    density_fields: ClassVar[tuple[str, ...]] = ()
    """The `fields` that are amounts per area, whose integrals remeshing keeps; see `Step.rate`."""
    substrate: Substrate | None = None
    corner_energy: Bending | None = None
    grains: Grains | None = None

    def __init__(
        self,
        energy: Any = "isotropic",
        *,
        flux: FormulaSource | None = None,
        substrate: Substrate | float | None = None,
        bending: float | None = None,
        grains: Grains | float | None = None,
    ) -> None:
        if substrate is not None:
            self.substrate = as_substrate(substrate)
        if bending not in (None, 0):
            self.corner_energy = Bending(positive(bending, "The corner energy's ε"))
        if grains is not None:
            self.grains = as_grains(grains)
        self.energy = as_energy(energy)
        self.flux = None if flux is None else Formula(flux, "nxt", what="flux")

    @abstractmethod
    def law(self, s: Step) -> ufl.Form:
        """The motion law in weak form: a form that vanishes for all test functions."""

    def initial_fields(self) -> Mapping[str, FormulaSource]:
        """Starting values of the `fields`, as numbers or formulas; zero where none is given."""
        return {}

    def gamma_factor(self, s: Step) -> Expr | None:
        """An expression in the fields or multipliers that scales γ in μ, if any does."""
        return None

    def stated_energy(self, s: Step) -> ufl.Form | None:
        """The integral to report and check in place of ∫γ. Wetting and bending are added to it."""
        return None

    def history_integrals(self, s: Step) -> Mapping[str, ufl.Form]:
        """Further columns of the history, by name. They are taken after each step."""
        return {}


class RateFlow(Flow):
    """A flow with coefficients that must be positive."""

    @cached_property
    def _rates(self) -> dict[str, Formula]:
        return {}

    def _rate(self, source: FormulaSource, what: str) -> Formula:
        """One that varies along the surface or in time is checked during the run."""
        formula = self._rates[what] = Formula(source, "nxt", what=what, fields=self.fields)
        if formula.uses_normal_only:
            formula.require_positive()
        return formula


class MobilityFlow(RateFlow):
    """A flow with a `mobility`: a positive number, or a formula or function like the flux.

    It may also use the flow's fields.
    """

    def __init__(
        self,
        energy: Any = "isotropic",
        *,
        mobility: FormulaSource = 1.0,
        flux: FormulaSource | None = None,
        substrate: Substrate | float | None = None,
        bending: float | None = None,
        grains: Grains | float | None = None,
    ) -> None:
        super().__init__(energy, flux=flux, substrate=substrate, bending=bending, grains=grains)
        self.mobility = self._rate(mobility, "mobility")


def varying_rates(flow: Flow) -> dict[str, Formula]:
    """By what they are called: the positive coefficients that depend on more than the normal."""
    rates = flow._rates if isinstance(flow, RateFlow) else {}  # noqa: SLF001
    return {what: formula for what, formula in rates.items() if not formula.uses_normal_only}


def substrate_of(flow: Flow) -> Substrate | None:
    """A user's class may use the attribute's name for something else."""
    return flow.substrate if isinstance(flow.substrate, Substrate) else None


def grains_of(flow: Flow) -> Grains | None:
    """As `substrate_of`."""
    return flow.grains if isinstance(flow.grains, Grains) else None


def has_translations(flow: Flow) -> bool:
    return bool((grains := grains_of(flow)) and grains.boundary_diffusivity)


def conserved(flow: Flow) -> Conserved:
    """Diffusion along grain boundaries carries material from one free surface to another."""
    return "total volume" if flow.conserves and has_translations(flow) else flow.conserves


def has_plain_energy(flow: Flow) -> bool:
    """Whether it is ∫γ and the wetting alone, for which the scheme's proof and Wulff's hold."""
    methods = (type(flow).stated_energy, type(flow).gamma_factor)
    return not flow.corner_energy and methods == (Flow.stated_energy, Flow.gamma_factor)
