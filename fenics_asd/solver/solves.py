"""The solves of one mesh: which solver takes them, where each starts, and how far it goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import TINY, Floats
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.solver.acceleration import Extrapolator
from fenics_asd.solver.assembly import Assembler
from fenics_asd.solver.coupled_system import CoupledSystem
from fenics_asd.solver.coupling import CoupledAssembler
from fenics_asd.solver.forms import MU
from fenics_asd.solver.newton import Divergence, NewtonSolver
from fenics_asd.solver.options import Method, chosen_method, matrix_type, suited_method
from fenics_asd.solver.system import ScaledSystem
from fenics_asd.solver.trial import Fault, StepFailure

_PREDICTOR_ERROR = 3e-8
"""Of the displacement, with fixed steps: they repeat exactly on any ranks."""
_FINAL, _PREDICTED, _ROUGHEST = 5, 100, 1e-2
"""With automatic steps a solve may err by these times the tolerance, as a share of the motion,
but by no more than the third. That is a tenth or less of the step's own error."""
_MOST_STRUGGLES = 4


class Solve(Enum):
    PAPER = auto()
    SINGLE = auto()
    """A whole second-order step, from the extrapolated motion."""
    PREDICTOR = auto()
    SECOND_PREDICTOR = auto()
    CORRECTOR = auto()

    @property
    def is_final(self) -> bool:
        return self not in (Solve.PREDICTOR, Solve.SECOND_PREDICTOR)

    @property
    def stands_alone(self) -> bool:
        """The others improve on the solve before them."""
        return self not in (Solve.SECOND_PREDICTOR, Solve.CORRECTOR)


@dataclass
class Experience:
    """What the solves on earlier meshes have shown."""

    method: Method | None = None
    ilu_limit: float = math.inf
    """The stiffness at which ILU has been seen to struggle."""


class Solves:
    """`sizes` are the typical length, μ and edge. `tolerance` is zero with fixed steps."""

    def __init__(
        self,
        assembler: Assembler,
        sizes: tuple[float, float, float],
        tolerance: float,
        is_balanced: Callable[[], bool],
        experience: Experience,
    ) -> None:
        self._assembler, self._sizes, self._is_balanced = assembler, sizes, is_balanced
        self._tolerance, self._experience = tolerance, experience
        self._starts = {kind: Extrapolator(assembler.moving) for kind in Solve}
        self._solved: dict[Solve, Floats] = {}
        self.iterations = 0
        """In this attempt at a step."""
        forms = assembler.forms
        self._multigrid_suits = forms.width <= MU + 2 and not forms.flow.corner_energy
        self._multigrid_suits &= not assembler.translations
        self._stiffness = 0.0
        """The system's, over the root of the step's length."""
        self._set_up(experience.method or self._method_for(1.0))

    @property
    def method(self) -> Method:
        return self._newton.method

    def _set_up(self, method: Method) -> None:
        assembler, arguments = self._assembler, (matrix_type(method), *self._sizes)
        self._system = (
            CoupledSystem(assembler, *arguments)
            if isinstance(assembler, CoupledAssembler)
            else ScaledSystem(assembler, *arguments)
        )
        self._newton = NewtonSolver(self._system, self._is_balanced, method)
        self._experience.method, self._scaled_for = method, 0.0

    def _method_for(self, dt: float) -> Method:
        stiffness = self._stiffness * math.sqrt(dt)
        if stiffness >= self._experience.ilu_limit:
            return self._heavy_method()
        if method := chosen_method():
            return self._heavy_method() if method == Method.MULTIGRID else method
        # A bulk's step amplifies what ILU leaves of the residual.
        flow = self._assembler.forms.flow
        if not self._tolerance or flow.corner_energy or bulk_of(flow):
            return self._heavy_method()
        return self._heavy_method(stiffness)

    def _heavy_method(self, stiffness: float = math.inf) -> Method:
        method = suited_method(self._assembler.moving.vertex_count, stiffness)
        return Method.LU if method == Method.MULTIGRID and not self._multigrid_suits else method

    def solve(self, kind: Solve, dt: float, at_nodes: Floats, guess: Floats | None) -> None:
        """Leave the solution loaded. Earlier steps' solves of the same `kind` suggest a start."""
        outcome = None
        while outcome is None:
            if (method := self._method_for(dt) if self._stiffness else self.method) != self.method:
                self.close()
                self._set_up(method)
            outcome = self._outcome(kind, dt, at_nodes, guess)
        if isinstance(outcome, Divergence):
            if outcome.is_nan:
                raise StepFailure(Fault.NAN, "the equations gave NaN or infinity")
            raise StepFailure(Fault.DIVERGED, f"the solve diverged (SNES reports {outcome})")
        self._solved[kind] = outcome if kind.stands_alone else outcome - self._latest
        self._latest: Floats = outcome

    def _outcome(
        self, kind: Solve, dt: float, at_nodes: Floats, guess: Floats | None
    ) -> Floats | Divergence | None:
        """The solution, or why there is none; None if another method should take over."""
        system, newton = self._system, self._newton

        def base() -> Floats:
            return self._laid_out(at_nodes, moved=False) if kind.stands_alone else self._latest

        start = self._starts[kind].predict(system.units)
        if kind == Solve.SINGLE or (start is None and kind == Solve.PREDICTOR):
            assert guess is not None
            start = self._laid_out(guess, moved=True)
        elif not kind.stands_alone:
            start = base() if start is None else base() + start
        elif start is None:
            start = base()
            if newton.multigrid:  # μ's peaks at sharp edges would spoil the set-up
                start[MU : system.vertex_size : system.width] = 0
        if not 0.01 < self._scaled_for / dt < 100:
            system.load(start)
            self._stiffness = system.equilibrate(at_nodes) / math.sqrt(dt)
            if grains := self._assembler.grains:
                self._stiffness = max(self._stiffness, math.sqrt(grains.rate) / self._sizes[2])
            self._stiffness = self._stiffness or math.inf
            if newton.multigrid and not self._scaled_for:
                self._multigrid_suits = newton.multigrid.suits()
            newton.outdate()
            self._scaled_for = dt
            if self._method_for(dt) != self.method:
                return None
        tolerance = self._tolerance
        roughness = min((_FINAL if kind.is_final else _PREDICTED) * tolerance, _ROUGHEST)
        if not kind.is_final:
            roughness = roughness or _PREDICTOR_ERROR
        elif system.constraint_count:  # users expect those to hold to round-off
            roughness = 0.0
        before = newton.iterations
        outcome = newton.solve(start, False, roughness, kind.is_final)
        if isinstance(outcome, Divergence):
            outcome = newton.solve(base(), True, roughness, kind.is_final)
        self.iterations += newton.iterations - before
        is_linear_fault = isinstance(outcome, Divergence) and outcome.is_linear
        if self.method == Method.LU or not (is_linear_fault or newton.struggles >= _MOST_STRUGGLES):
            return outcome
        if self.method == Method.ILU:
            self._experience.ilu_limit = self._stiffness * math.sqrt(dt)
        else:
            self._multigrid_suits = False
        return None

    def begin_attempt(self) -> None:
        self.iterations, self._solved = 0, {}

    def end_attempt(self) -> None:
        self._newton.end_step()

    def accept(self) -> None:
        for kind, start in self._starts.items():
            start.record(self._solved.get(kind))

    def estimate_mu(self, at_nodes: Floats, size: float) -> Floats:
        """At the nodes, from its own equation with d = 0. `size` is a typical one."""
        assembler, unknowns = self._assembler, self._laid_out(at_nodes, moved=False)
        mu = unknowns[MU : self._system.vertex_size : self._system.width]

        def force(values: Floats | float) -> Floats:
            mu[:] = values
            self._system.load(unknowns)
            return assembler.residual()[:, :MU].copy()

        assembler.begin(0.0, 1.0, None)
        pull = force(0.0)
        normal = (force(size) - pull) / size
        force(-np.vecdot(pull, normal) / np.maximum(np.vecdot(normal, normal), TINY))
        return assembler.at_nodes()[:, MU]

    def close(self) -> None:
        self._newton.close()
        self._system.matrix.destroy()
        # On several ranks, petsc4py only queues what Python drops. Handles such as a KSP's PC
        # would keep every earlier solver alive.
        PETSc.garbage_cleanup(self._system.comm)

    def _laid_out(self, at_nodes: Floats, moved: bool) -> Floats:
        """As the system's unknowns; unless `moved`, without the displacement."""
        values = np.zeros_like(at_nodes)
        values[self._assembler.dofs] = at_nodes
        values[:, :MU] *= moved
        unknowns, own = self._system.at_rest(), values[: self._assembler.owned].ravel()
        unknowns[: len(own)] = own
        return unknowns
