"""Solve a step with SNES, keeping the factorisation for as long as that pays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from petsc4py import PETSc

from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.solver.acceleration import Anderson
from fenics_asd.solver.multigrid import Multigrid
from fenics_asd.solver.options import (
    SPLIT,
    SPLIT_SET_UP,
    Method,
    as_defaults,
    default_options,
    factorisation_cost,
    user_sets,
)
from fenics_asd.solver.system import ScaledSystem

Reason = PETSc.SNES.ConvergedReason

_NAN = -4
"""DIVERGED_FNORM_NAN, which PETSc 3.25 has renamed to DIVERGED_FUNCTION_NANORINF."""
_NOISE = 1e-8
"""Updates below this that a fresh Jacobian cannot shrink are the round-off of thin triangles."""
_NEARLY_EXACT = 5e-8
_MANY = 50
"""Iterations of multigrid in one solve, of which about 20 are usual."""


@dataclass(frozen=True)
class Divergence:
    reason: int

    @property
    def is_nan(self) -> bool:
        return self.reason == _NAN

    @property
    def is_linear(self) -> bool:
        return bool(self.reason == Reason.DIVERGED_LINEAR_SOLVE)

    def __str__(self) -> str:
        return next(
            (name for name, code in vars(Reason).items() if code == self.reason), "DIVERGED"
        )


class NewtonSolver:
    """SNES on a `ScaledSystem`, with our rules for when to refactorise and when to stop."""

    def __init__(
        self, system: ScaledSystem, is_balanced: Callable[[], bool], method: Method
    ) -> None:
        self.method, multigrid = method, method == Method.MULTIGRID
        self._system, self._is_balanced = system, is_balanced
        self.iterations = self.factorisations = self.struggles = 0
        self._moving = system.moving
        self._is_inexact = multigrid or system.is_split
        self._anderson = Anderson(self._moving, system.size, 6 if self._is_inexact else 10)
        self._patience = 30 if self._is_inexact else 4
        """How far an update may exceed the least so far. Multigrid's come less evenly."""
        self._options = default_options(system.comm.size, self._moving.vertex_count, method)
        self._user_lags = user_sets("snes_lag_jacobian")
        self._factorisation_cost = factorisation_cost(self._options, self._moving.vertex_count)
        if system.is_split:
            self._options |= SPLIT
            self._factorisation_cost += SPLIT_SET_UP
        self._outdated = True
        self._steps_since = self._iterations_since = self._latest = 0

        self._x = PETSc.Vec().createMPI((system.size, None), comm=system.comm)
        self._f = self._x.duplicate()
        self._snes = snes = PETSc.SNES().create(system.comm)
        self._bordered: Any = None
        self._operator, self._inner = system.matrix, snes.getKSP()
        with as_defaults(self._options):
            try:
                if system.constraint_count or system.is_split:
                    self._nest_solver()
                snes.setFunction(self._residual, self._f)
                snes.setJacobian(self._jacobian, self._operator)
                snes.setFromOptions()
                self.multigrid = Multigrid(system) if multigrid else None
                if self.multigrid:
                    self._inner.getPC().setType("python")
                    self._inner.getPC().setPythonContext(self.multigrid)
            except PETSc.Error as error:
                raise _rejected(error) from None
        self._linear_atol = self._inner.getTolerances()[1]
        snes.setConvergenceTest(self._convergence)
        self._mixes = snes.getType() == "newtonls" and not user_sets("snes_linesearch_type")
        if self._mixes:
            snes.setLineSearchPreCheck(self._accelerate)

    def outdate(self) -> None:
        """Refactorise at the next iteration."""
        self._outdated = True

    def solve(
        self, start: Floats, full_newton: bool, roughness: float, exact_volume: bool
    ) -> Floats | Divergence:
        """The solution, loaded and in the user's units, or why there is none.

        With a `roughness`, it may err by that fraction of the displacement.
        """
        self._full_newton, self._roughness, self._exact_volume = (
            full_newton,
            roughness,
            exact_volume,
        )
        self._refines = exact_volume and bool(
            roughness or self.method != Method.LU or self._is_inexact
        )
        self._endgame, self._is_finishing, self._is_last = 0.0, False, False
        self._finishes = 0
        self._may_finish = (
            self._refines and self._mixes and bool(roughness) and self._system.has_volumes_only
        )
        self._skip_linear_solves(False)
        if self._system.is_split:
            self._snes.getKSP().setType("fgmres" if full_newton else "preonly")
        elif self.multigrid and not user_sets("ksp_type"):
            self._inner.setType("fgmres" if full_newton else "preonly")
        self._anderson.forget()
        self._x.array[:] = start / self._system.units
        try:
            if self.factorisations:
                self._snes.solve(None, self._x)
            else:
                with as_defaults(self._options):  # nested solvers read theirs at first use
                    self._snes.solve(None, self._x)
        except PETSc.Error as error:
            raise _rejected(error) from None
        # Round-off decides how many finish the volumes, and must not decide when to refactorise.
        iterations = self._snes.getIterationNumber() - self._finishes
        self.iterations += iterations
        self.struggles += bool(self.multigrid) and iterations > _MANY
        reason = self._snes.getConvergedReason()
        if reason <= 0:
            self.outdate()
            return Divergence(reason)
        self._latest += iterations - self._first_fresh_iteration
        solution = self._x.array_r * self._system.units
        if self._snes.getType() != "newtonls":  # others may have tried a further point since
            self._system.load(solution)
        return solution

    def end_step(self) -> None:
        """The average cost of a step is least if we start afresh as soon as a step exceeds it."""
        self._steps_since += 1
        self._iterations_since += self._latest
        if self._latest * self._steps_since > self._factorisation_cost + self._iterations_since:
            self.outdate()
        self._latest = 0

    def close(self) -> None:
        """Free PETSc's objects now, on all ranks together."""
        for each in (self._inner, self._snes, self._x, self._f):
            each.destroy()
        if self._bordered:
            self._operator.destroy()
            self._bordered.close()
        if self.multigrid:
            self.multigrid.close()

    def _nest_solver(self) -> None:
        """The usual solver takes the vertices' block, within one for the whole Jacobian."""
        system = self._system
        self._inner = inner = PETSc.KSP().create(system.comm)
        inner.setOperators(system.matrix)
        inner.setFromOptions()
        self._bordered = system.outer(inner)
        sizes = (self._x.getSizes(),) * 2
        self._operator = PETSc.Mat().createPython(sizes, self._bordered, system.comm)
        outer = self._snes.getKSP()
        outer.setOptionsPrefix("bordered_")
        outer.setType("preonly")
        outer.setTolerances(rtol=1e-4, max_it=100)
        outer.getPC().setType("python")
        outer.getPC().setPythonContext(self._bordered)

    def _skip_linear_solves(self, skips: bool) -> None:
        for each in (self._inner, self._snes.getKSP()):
            each.setTolerances(atol=1e300 if skips else self._linear_atol)

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        system = self._system
        if self._is_last:
            system.load(x.array_r * system.units)
            self._is_last = not self._exact_volume or self._is_balanced()
        if not self._is_last:  # after the last update, no one would read it
            system.residual(x.array_r, f.array_w)

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        # PETSc refactorises only if the matrix has been touched.
        self._fresh = (
            self._outdated or self._full_newton or self._user_lags
        ) and not self._is_finishing
        if not self._fresh:
            return
        self._system.update_jacobian(x.array_r)
        if self.multigrid:  # within one solve by Newton's method, the first set-up will do
            self.multigrid.is_kept = self._full_newton and snes.getIterationNumber() > 0
        if self._bordered:
            self._bordered.factorise()
        self._anderson.forget()
        self.factorisations += 1
        self._outdated = False
        self._steps_since = self._iterations_since = self._latest = 0
        self._first_fresh_iteration = snes.getIterationNumber()

    def _accelerate(self, x: PETSc.Vec, update: PETSc.Vec) -> bool:
        if self._is_finishing:
            update.zeroEntries()
            self._finishes += 1
        else:
            self._anderson.mix(x.array_r, update.array)
        # Otherwise the volume alone would take several more iterations to reach round-off.
        is_due = self._is_finishing or (self._refines and not self._may_finish)
        if is_due and self._system.largest_displacement(update.array_r) < self._endgame:
            self._may_finish &= self._system.refine_volumes(update.array, self._endgame)
        if self._system.has_volumes_only and not self._system.constraint_count:
            self._is_last = self._distance(update.array_r, 0.0) <= self._stol
        return True

    def _distance(self, x: Floats, other: Floats | float) -> float:
        return self._system.distance(x, other, self._roughness > _NEARLY_EXACT)

    def _convergence(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        if self._is_last:
            return Reason.CONVERGED_SNORM_RELATIVE
        residual = norms[2]
        rtol, atol, stol, max_iterations = snes.getTolerances()
        x = self._x.array_r.copy()
        if not math.isfinite(residual):
            return _NAN
        if iteration == 0:
            self._residuals, self._updates = [residual], [math.inf]
            self._previous_x, self._first_fresh_iteration, self._fresh = x, 0, False
            self._stol = stol
        if residual <= atol or residual <= rtol * self._residuals[0]:
            return Reason.CONVERGED_FNORM_ABS
        if iteration > 0:
            update = self._distance(x, self._previous_x)
            self._previous_x = x
            self._residuals.append(residual)
            self._updates.append(update)
            if self._roughness:
                stol = max(stol, self._roughness * self._system.largest_displacement(x))
            self._stol, self._endgame = stol, 3 * stol
            if verdict := self._judge_progress(stol):
                return verdict
        return Reason.DIVERGED_MAX_IT if iteration >= max_iterations else Reason.ITERATING

    def _judge_progress(self, tolerance: float) -> int:
        residuals, updates = self._residuals, self._updates
        update = updates[-1]
        # What is left of the error shrinks as the residual does.
        error = update * min(1.0, 3 * residuals[-1] / residuals[-2])
        if error <= tolerance and (
            not self._exact_volume
            or (update <= 1e-15 and self._may_finish >= self._is_finishing)
            or self._is_balanced()
        ):
            return Reason.CONVERGED_SNORM_RELATIVE
        # Only the sums of each body's equations are left to solve, which takes no linear solver.
        was_finishing, self._is_finishing = (
            self._is_finishing,
            error <= tolerance and self._may_finish,
        )
        self._skip_linear_solves(self._is_finishing)
        if self._is_finishing:
            return Reason.ITERATING
        stalled = update > 0.5 * updates[-2]
        if was_finishing:  # it could not, so the iteration goes on where it was
            del residuals[-1], updates[-1]
            return Reason.ITERATING
        if stalled and update <= (_NOISE if self._fresh else 1e-14):
            return Reason.CONVERGED_SNORM_RELATIVE
        if update > 1e3 or (
            not self._full_newton and update > self._patience * min(updates) + _NOISE
        ):
            return Reason.DIVERGED_DTOL
        if len(updates) - self._first_fresh_iteration > (10 if self._is_inexact else 4):
            rate = (update / updates[-4]) ** (1 / 3)
            if update * min(rate, 1) ** self._factorisation_cost > min(tolerance, update / 10):
                self.outdate()
        return Reason.ITERATING


def _rejected(error: PETSc.Error) -> Exception:
    lines = [line.split("] ", 1)[-1] for line in str(error).splitlines()[1:] if " at /" not in line]
    return InputError(
        f"PETSc could not set up or run the solver: {' '.join(lines) or error}. "
        "Check the options in PETSC_OPTIONS."
    )
