"""A step's equations as PETSc sees them: scaled to O(1), whatever the user's units."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import Floats, norms, sum_by, unit
from fenics_asd.flows.base import conserved
from fenics_asd.solver.assembly import Assembler
from fenics_asd.solver.forms import MU


class ScaledSystem:
    """F(x) = 0, where x holds this rank's vertex unknowns and, on rank 0, the global ones.

    d and μ have natural units. Those of the flow's own unknowns, and of all equations, are read
    off the Jacobian, because only the flow's author knows them.
    """

    is_split = False
    """Whether `outer` gives only an approximate inverse."""

    def __init__(
        self, assembler: Assembler, matrix_type: str, length: float, mu: float, edge: float
    ) -> None:
        self._assembler, self.moving, self.comm = assembler, assembler.moving, assembler.moving.comm
        self.width = assembler.forms.width
        self.constraint_count = len(assembler.forms.multipliers)
        self.vertex_size = assembler.rows * self.width
        self.matrix = assembler.create_matrix(matrix_type)
        self._natural_units = [length] * MU + [mu]
        self._fineness = min(edge / length, 1.0)
        self._set_units(*np.ones((2, self.width + self.constraint_count)))
        self.size, self._is_unscaled = len(self.units), False
        self.has_volumes_only = not assembler.forms.flow.density_fields
        """Whether the bodies' volumes are all that must hold to round-off."""
        self.columns = self.rows = self.corner = np.empty((0, 0))

    def outer(self, inner: PETSc.KSP) -> Any:
        """The whole Jacobian and its inverse, if x holds more than what `inner` solves for."""
        return Bordered(self, inner)

    def at_rest(self) -> Floats:
        """Laid out as x: a start for all that is not at the vertices."""
        return np.zeros(self.size)

    def load(self, unknowns: Floats) -> None:
        """Make `unknowns`, laid out as x but in the user's units, the current ones."""
        self._assembler.load(unknowns[: self.vertex_size], self.global_part(unknowns))

    def global_part(self, values: Floats) -> Floats:
        """The entries that rank 0 holds for the constraints, on every rank."""
        tail = values[self.vertex_size :]
        return self.comm.bcast(tail) if self.constraint_count else tail

    def residual(self, x: Floats, out: Floats) -> None:
        self.load(x * self.units)
        split = self.vertex_size
        np.multiply(self._assembler.residual().ravel(), self._weights[:split], out=out[:split])
        constraints = self._assembler.constraints()
        if self.comm.rank == 0:
            out[split:] = constraints * self._weights[split:]

    def distance(self, x: Floats, other: Floats | float, is_rough: bool) -> float:
        """In the maximum norm. The flow's own unknowns may exceed their guessed units by far.

        If it `is_rough`, μ counts only by the displacement that would change it as much.
        """
        largest, changes = self.moving.largest, abs(x - other)
        if is_rough:  # and d by its length, so that turning the sample changes no decision
            self.displacements(changes)[:] = norms(self.displacements(changes))[:, None]
            changes[MU : self.vertex_size : self.width] *= self._fineness
        if self.width == MU + 1 and not self.constraint_count:
            return float(largest([changes.max(initial=0)])[0])
        kinds = [slice(kind, self.vertex_size, self.width) for kind in range(self.width)]
        kinds += [slice(i, i + 1) for i in self.vertex_size + np.arange(self.constraint_count)]
        change = largest([changes[kind].max(initial=0) for kind in kinds])
        size = largest([abs(x[kind]).max(initial=1) for kind in kinds[MU + 1 :]])
        return float(max(*change[: MU + 1], *(change[MU + 1 :] / size)))

    def displacements(self, x: Floats) -> Floats:
        return x[: self.vertex_size].reshape(-1, self.width)[:, :MU]

    def largest_displacement(self, x: Floats) -> float:
        return float(self.moving.largest([norms(self.displacements(x)).max(initial=0)])[0])

    def refine_volumes(self, update: Floats, most: float) -> bool:
        """Make an `update` of the loaded x a full Newton step for each body's sum of equations.

        That sum is the body's change of volume. It is a coarse level of the preconditioner, with
        one unknown for each body, on which an outdated or a rough Jacobian is made exact. A change
        beyond the `most` means that the law does not keep the volume, and is not made: that
        gives False.
        """
        assembler, steps = self._assembler, self.displacements(update)[: self._assembler.owned]
        if (kept := conserved(assembler.forms.flow)) is None:
            return False
        gradient, defects = assembler.volume_gradient(), assembler.sweep().volume_defects
        labels = assembler.labels
        if kept == "total volume":
            labels, defects = 0 * labels, defects.sum(keepdims=True)
        gradient *= self._natural_units[0]
        sums = sum_by(
            labels, np.column_stack([np.vecdot(gradient, steps), norms(gradient)]), len(defects)
        )
        removed, rates = self.moving.total(sums).T
        shifts = (defects - removed - self._stored_by(update)) / np.where(rates > 0, rates, np.inf)
        steps += unit(gradient) * np.where(abs(shifts) < most, shifts, 0)[labels, None]
        return bool((abs(shifts) < most).all())

    def _stored_by(self, update: Floats) -> float:
        """The volume that it puts into a bulk."""
        return 0.0

    def update_jacobian(self, x: Floats) -> None:
        """Assemble and scale the Jacobian, unless `equilibrate` has just assembled it."""
        split, width = self.vertex_size, self.width
        self.load(x * self.units)
        if not self._is_unscaled:
            self._assembler.jacobian(self.matrix)
        self._is_unscaled = False
        units, weights = self.matrix.createVecs()
        units.array[:], weights.array[:] = self.units[:split], self._weights[:split]
        self.matrix.diagonalScale(weights, units)
        units.destroy(), weights.destroy()
        if self.constraint_count:
            columns, rows, corner = self._assembler.border()
            own_units, own_weights = self._kind_units[width:], self._kind_weights[width:]
            shape = (self.constraint_count, split)
            self.columns = columns.reshape(shape) * self._weights[:split] * own_units[:, None]
            self.rows = rows.reshape(shape) * self.units[:split] * own_weights[:, None]
            self.corner = corner * np.outer(own_weights, own_units)

    def equilibrate(self, at_nodes: Floats) -> float:
        """Choose units and weights that bring each kind of equation's largest term to one.

        A field that the law carries from step to step is measured by its own size, if it has one.
        Gives the stiffness: about √τ/h², for a law that moves the surface by μ.
        """
        sizes = self._coupling()
        units = np.zeros(len(sizes))
        units[: MU + 1] = self._natural_units
        for kind in self._assembler.forms.evolving:
            units[kind] = self.moving.largest([abs(at_nodes[:, kind]).max(initial=0)])[0]
        for _ in range(len(units) - MU):
            largest = (sizes * units).max(axis=1)
            for kind in np.flatnonzero(units == 0).tolist():
                # As large as it can be without outweighing the known terms of its equations.
                known = (largest > 0) & (sizes[:, kind] > 0)
                if known.any():
                    units[kind] = (largest[known] / sizes[known, kind]).min()
        units[units == 0] = 1
        largest = (sizes * units).max(axis=1)
        largest[:MU] = largest[:MU].max()
        self._set_units(units, 1 / np.where(largest > 0, largest, 1))
        coupling = sizes[0, MU] * sizes[MU, 0]
        rate = (sizes[MU, MU : self.width] * units[MU : self.width]).max() / units[MU]
        return float(np.sqrt(sizes[0, 0] * rate / coupling)) / 8 if coupling else 0.0

    def _coupling(self) -> Floats:
        """The typical size of the Jacobian's entries between each two kinds of unknown."""
        assembler, width = self._assembler, self.width
        assembler.jacobian(self.matrix)
        self._is_unscaled = True
        squares = np.zeros((assembler.owned, width, width))
        probe, response = self.matrix.createVecs()
        # Random signs, so that a Laplacian does not cancel; and the same on any ranks.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], self.moving.vertex_count)
        for kind in range(width):
            probe.zeroEntries()
            probe.array[kind::width][: assembler.owned] = signs[assembler.own_vertices]
            self.matrix.mult(probe, response)
            with np.errstate(over="ignore"):  # the solve reports such a step
                squares[..., kind] = response.array_r.reshape(-1, width)[: assembler.owned] ** 2
        probe.destroy(), response.destroy()
        # d counts as one kind, by its length, so that turning the sample changes no weight.
        together = np.eye(width)
        together[:MU, :MU] = 1
        columns, rows, corner = assembler.border()
        sizes = np.zeros((width + self.constraint_count,) * 2)
        mixed = squares.reshape(-1, width**2) @ np.kron(together, together)
        sizes[:width, :width] = np.sqrt(mixed).sum(axis=0).reshape(width, width)
        sizes[:width, width:] = np.sqrt(columns**2 @ together).sum(axis=1).T
        sizes[width:, :width] = np.sqrt(rows**2 @ together).sum(axis=1)
        sizes = self.moving.total(sizes)
        sizes[:width] /= self.moving.vertex_count
        sizes[width:, width:] = abs(corner)
        return np.nan_to_num(sizes, nan=0, posinf=0)

    def _set_units(self, units: Floats, weights: Floats) -> None:
        def spread(kinds: Floats) -> Floats:
            tail = kinds[self.width :] if self.comm.rank == 0 else np.empty(0)
            return np.concatenate([np.tile(kinds[: self.width], self._assembler.rows), tail])

        self._kind_units, self._kind_weights = units, weights
        self.units, self._weights = spread(units), spread(weights)


class Bordered:
    """The Jacobian [[A, B], [C, D]] of a flow with constraints, as PETSc's matrix and inverse.

    Eliminating the few dense rows and columns leaves the sparse A to the usual solver.
    """

    def __init__(self, system: ScaledSystem, inner: PETSc.KSP) -> None:
        self._system, self._inner = system, inner
        self._solution, self._right = system.matrix.createVecs()

    def factorise(self) -> None:
        system = self._system
        self._solved_columns = np.array([self._solve(column) for column in system.columns])
        total = system.moving.total
        self._schur = system.corner - total(system.rows @ self._solved_columns.T)

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        system = self._system
        head, tail = x.array_r[: system.vertex_size], system.global_part(x.array_r)
        self._right.array[:] = head
        system.matrix.mult(self._right, self._solution)
        self._store(
            y,
            self._solution.array_r + tail @ system.columns,
            system.moving.total(system.rows @ head) + system.corner @ tail,
        )

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        system = self._system
        head = self._solve(x.array_r[: system.vertex_size])
        right = system.global_part(x.array_r) - system.moving.total(system.rows @ head)
        try:
            tail = np.linalg.solve(self._schur, right)
        except np.linalg.LinAlgError:
            tail = np.full_like(right, np.nan)
        self._store(y, head - tail @ self._solved_columns, tail)

    def close(self) -> None:
        for each in (self._solution, self._right):
            each.destroy()

    def _solve(self, right: Floats) -> Floats:
        self._right.array[:] = right
        self._inner.solve(self._right, self._solution)
        return self._solution.array_r.copy()

    def _store(self, y: PETSc.Vec, head: Floats, tail: Floats) -> None:
        y.array[:] = np.concatenate([head, tail]) if self._system.comm.rank == 0 else head
