"""A step with a bulk as PETSc sees it, and a preconditioner that takes surface and bulk in turn.

Each side is solved with a Robin condition that stands for the other, as in Lions's method. With the
resistance of `CoupledAssembler.jacobian`, the eigenvalues lie between about 1 and 2, whatever the
meshes and the step.
"""

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import Floats
from fenics_asd.solver.coupling import CoupledAssembler
from fenics_asd.solver.forms import MU
from fenics_asd.solver.system import ScaledSystem


class CoupledSystem(ScaledSystem):
    """x holds this rank's vertex unknowns, and then u at its nodes of the bulk, in μ's unit."""

    is_split = True

    def __init__(
        self, assembler: CoupledAssembler, matrix_type: str, length: float, mu: float, edge: float
    ) -> None:
        self.coupling, self._bulk = assembler, assembler.bulk
        super().__init__(assembler, matrix_type, length, mu, edge)

    def at_rest(self) -> Floats:
        return np.concatenate([np.zeros(self.vertex_size), self._bulk.previous])

    def load(self, unknowns: Floats) -> None:
        super().load(unknowns[: self.vertex_size])
        self.coupling.load_bulk(unknowns[self.vertex_size :])

    def residual(self, x: Floats, out: Floats) -> None:
        self.load(x * self.units)
        out[: self.vertex_size] = self.coupling.residual().ravel()
        out[self.vertex_size :] = self.coupling.bulk_residual()
        out *= self._weights

    def distance(self, x: Floats, other: Floats | float, is_rough: bool) -> float:
        """u counts as μ does, and by the displacement that would hold as much as it stores."""
        changes, split, length = x - other, self.vertex_size, self._natural_units[0]
        largest = self.moving.largest([abs(changes[split:]).max(initial=0)])[0]
        return max(
            super().distance(x[:split], other[:split] if np.ndim(other) else other, is_rough),  # type: ignore[index]
            float(largest) * (self._fineness if is_rough else 1),
            abs(self._stored_by(changes)) / (4 * np.pi * length**3),
        )

    def outer(self, inner: PETSc.KSP) -> "Alternating":
        return Alternating(self, inner)

    def _stored_by(self, update: Floats) -> float:
        return self._natural_units[MU] * self._bulk.stored_by(update[self.vertex_size :])

    def _set_units(self, units: Floats, weights: Floats) -> None:
        super()._set_units(units, weights)
        diagonal = self._bulk.diagonal()
        self.units = np.concatenate([self.units, np.full_like(diagonal, units[MU])])
        self.weights = self._weights = np.concatenate([self._weights, 1 / (units[MU] * diagonal)])


class Alternating:
    """The whole Jacobian as PETSc's matrix, and its approximate inverse."""

    def __init__(self, system: CoupledSystem, inner: PETSc.KSP) -> None:
        self._system, self._coupling, self._inner = system, system.coupling, inner
        self._solution, self._right = system.matrix.createVecs()
        self._split, self._mu = system.vertex_size, slice(MU, system.vertex_size, system.width)

    def factorise(self) -> None:
        self._coupling.set_up_cycle(self._coupling.robin)

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        system, coupling, split = self._system, self._coupling, self._split
        self._right.array[:] = x.array_r[:split]
        system.matrix.mult(self._right, self._solution)
        unknowns, out = x.array_r * system.units, np.zeros(system.size)
        mu, u = unknowns[self._mu], unknowns[split:]
        uptake = coupling.conductances * (coupling.to_vertices(u) - mu)
        out[self._mu] = -uptake - coupling.robin * mu
        out[split:] = coupling.bulk.jacobian_times(u) + coupling.to_nodes(uptake)
        out *= system.weights
        out[:split] += self._solution.array_r
        y.array[:] = out

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        system, coupling, split = self._system, self._coupling, self._split
        robin, true, unit = coupling.robin, coupling.conductances, system.units[self._mu]
        self._right.array[:] = x.array_r[:split]
        self._inner.solve(self._right, self._solution)
        out = y.array_w
        out[:split] = self._solution.array_r
        # The bulk's Robin condition passes through the μ and the uptake that the surface has found.
        offset = -robin * (2 - robin / true) * out[self._mu] * unit
        right = x.array_r[split:] / system.weights[split:] - coupling.to_nodes(offset)
        u = coupling.bulk.cycle(right)
        at_vertices = coupling.to_vertices(u)
        out[self._mu] = (at_vertices - (robin * at_vertices + offset) / true) / unit
        out[split:] = u / system.units[split:]

    def close(self) -> None:
        for each in (self._solution, self._right):
            each.destroy()
