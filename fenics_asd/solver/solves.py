"""The solves of one mesh: which solver takes them, where each starts, and how far it goes."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import Floats
from fenics_asd.solver.acceleration import Extrapolator
from fenics_asd.solver.assembly import Assembler
from fenics_asd.solver.forms import MU
from fenics_asd.solver.newton import NewtonSolver
from fenics_asd.solver.options import matrix_type, prefers_multigrid
from fenics_asd.solver.system import ScaledSystem
from fenics_asd.solver.trial import StepFailure

Solve = Literal["paper", "predictor", "second predictor", "corrector"]

_PREDICTOR_ERROR = 3e-8
"""Of the displacement, with fixed steps: they repeat exactly on any ranks."""
_ROUGH, _FINE, _LOOSEST = 20, 0.05, 2e-4
"""With automatic steps, a predictor and a final solve may err by these times their tolerance,
as a fraction of the displacement. A tolerance above the third counts as that."""
_MOST_STRUGGLES = 4


class Solves:
    """`sizes` are the typical length, μ and edge. `tolerance` is zero with fixed steps."""

    def __init__(
        self,
        assembler: Assembler,
        sizes: tuple[float, float, float],
        tolerance: float,
        is_balanced: Callable[[], bool],
    ) -> None:
        self._assembler, self._sizes, self._is_balanced = assembler, sizes, is_balanced
        self._tolerance = min(tolerance, _LOOSEST)
        self._starts = {kind: Extrapolator(assembler.moving) for kind in get_args(Solve)}
        self._solved: dict[Solve, Floats] = {}
        self.iterations = 0
        """In this attempt at a step."""
        forms = assembler.forms
        may_suit = forms.width <= MU + 2 and not forms.flow.corner_energy
        self._set_up(prefers_multigrid(assembler.moving.vertex_count) and may_suit)

    def _set_up(self, multigrid: bool) -> None:
        self._system = ScaledSystem(self._assembler, matrix_type(multigrid), *self._sizes)
        self._newton = NewtonSolver(self._system, self._is_balanced, multigrid)
        self._scaled_for = 0.0

    @property
    def uses_multigrid(self) -> bool:
        return self._newton.multigrid is not None

    def solve(self, kind: Solve, dt: float, at_nodes: Floats) -> None:
        """Leave the solution loaded. Earlier steps' solves of the same `kind` suggest a start."""
        outcome = self._outcome(kind, dt, at_nodes)
        if outcome is None:
            self.close()
            self._set_up(multigrid=False)
            outcome = self._outcome(kind, dt, at_nodes)
        if not isinstance(outcome, np.ndarray):
            if "NAN" in str(outcome):
                raise StepFailure("nan", "the equations gave NaN or infinity")
            raise StepFailure("diverged", f"the solve diverged (SNES reports {outcome})")
        self._solved[kind] = outcome if _stands_alone(kind) else outcome - self._latest
        self._latest: Floats = outcome

    def _outcome(self, kind: Solve, dt: float, at_nodes: Floats) -> Floats | str | None:
        """The solution, or why there is none; None if multigrid should give way to LU."""
        system, newton, rest = self._system, self._newton, self._at_rest(at_nodes)
        if not 0.01 < self._scaled_for / dt < 100:
            system.load(rest)
            system.equilibrate(at_nodes)
            if newton.multigrid and not self._scaled_for and not newton.multigrid.suits():
                return None
            newton.outdate()
            self._scaled_for = dt
        if newton.struggles >= _MOST_STRUGGLES:
            return None
        is_final, tolerance = "predictor" not in kind, self._tolerance
        roughness = _FINE * tolerance if is_final else _ROUGH * tolerance or _PREDICTOR_ERROR
        if is_final and system.constraint_count:  # users expect those to hold to round-off
            roughness = 0.0
        base = rest if _stands_alone(kind) else self._latest
        start = self._starts[kind].predict(system.units)
        if start is None or not _stands_alone(kind):
            start = base if start is None else base + start
        if newton.multigrid and start is rest:  # μ's peaks at sharp edges would spoil the set-up
            start = rest.copy()
            start[MU : system.vertex_size : system.width] = 0
        before = newton.iterations
        outcome = newton.solve(start, False, roughness, is_final)
        if isinstance(outcome, str):
            outcome = newton.solve(base, True, roughness, is_final)
        self.iterations += newton.iterations - before
        is_linear_fault = isinstance(outcome, str) and "LINEAR" in outcome
        return None if newton.multigrid and is_linear_fault else outcome

    def begin_attempt(self) -> None:
        self.iterations, self._solved = 0, {}

    def end_attempt(self) -> None:
        self._newton.end_step()

    def accept(self) -> None:
        for kind, start in self._starts.items():
            start.record(self._solved.get(kind))

    def estimate_mu(self, at_nodes: Floats, size: float) -> Floats:
        """At the nodes, from its own equation with d = 0. `size` is a typical one."""
        assembler, unknowns = self._assembler, self._at_rest(at_nodes)
        mu = unknowns[MU : self._system.vertex_size : self._system.width]

        def force(values: Floats | float) -> Floats:
            mu[:] = values
            self._system.load(unknowns)
            return assembler.residual()[:, :MU].copy()

        assembler.begin(0.0, 1.0, None)
        pull = force(0.0)
        normal = (force(size) - pull) / size
        force(-np.vecdot(pull, normal) / np.vecdot(normal, normal))
        return assembler.at_nodes()[:, MU]

    def close(self) -> None:
        self._newton.close()
        self._system.matrix.destroy()
        # On several ranks, petsc4py only queues what Python drops. Handles such as a KSP's PC
        # would keep every earlier solver alive.
        PETSc.garbage_cleanup(self._system.comm)

    def _at_rest(self, at_nodes: Floats) -> Floats:
        """No displacement, and the last μ and fields."""
        values = np.zeros_like(at_nodes)
        values[self._assembler.dofs, MU:] = at_nodes[:, MU:]
        unknowns = np.zeros(self._system.size)
        unknowns[: self._system.vertex_size] = values[: self._assembler.owned].ravel()
        return unknowns


def _stands_alone(kind: Solve) -> bool:
    """The others improve on the solve before them."""
    return kind in ("paper", "predictor")
