"""A preconditioner whose cost is linear in the mesh: two V-cycles of PETSc's multigrid.

To leading order the Jacobian is [[−S, C], [B, D]]. S is a stiffness. C and B couple a vertex's d to
its own potential, along its normal. D is a stiffness for diffusion, and a mass for attachment. With
a diagonal δ that stands in for D⁻¹, the answer to a residual (f, g) is

    d = (S + C δ B)⁻¹ (C δ g − f),        μ = (D + 1/δ)⁻¹ (g − B d)

For a stiffness, δ is exact at the wavelength at which the two terms of S + C D⁻¹ B are equal. Then
the eigenvalues lie between 1/2 and 1, whatever the mesh and the step. Everything is read off the
assembled Jacobian, so no flow is known here by name.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from fenics_asd.common.vectors import TINY, Floats, Indices, unit
from fenics_asd.solver.forms import MU
from fenics_asd.solver.options import PREFIXES
from fenics_asd.solver.system import ScaledSystem

_NORMAL_SHARE = 0.6
"""Of the trace of a vertex's stiffness: about what lies along its normal."""
_NOTHING = 1e-9


@dataclass(frozen=True)
class _Link:
    """An equation b·d + m μ + n w = h at each vertex, by which μ gives way to the field w."""

    b: Floats
    m: Floats
    n: Floats


class Multigrid:
    """The context of a Python PC for the system's matrix."""

    def __init__(self, system: ScaledSystem) -> None:
        self._system, self._moving = system, system.moving
        self.is_kept = False
        """Whether the next set-up leaves everything as it is."""
        self._owned: list[PETSc.Object] = []
        self._cycles = [PETSc.KSP().create(system.comm) for _ in PREFIXES]
        for cycle, prefix in zip(self._cycles, PREFIXES, strict=True):
            cycle.setOptionsPrefix(prefix)
            cycle.setFromOptions()
        self._blocks: list[Any] = [None, None]

    def suits(self) -> bool:
        """Whether the assembled Jacobian has the structure that this relies on. Collective."""
        width, faults = self._system.width, []
        potential = width - 1
        if width == MU + 2:  # the motion law must not hold μ, nor the field's law a gradient
            scale = abs(self._response(potential, rough=True)[:, MU])
            faults.append(abs(self._response(MU, rough=True)[:, MU]) > _NOTHING * scale)
            for kind in (MU, potential):
                plain, rough = (abs(self._response(kind, each)[:, potential]) for each in (0, 1))
                faults.append(~(abs(plain - rough) < _NOTHING * plain))
        if self._moving.largest([float(np.any(faults))])[0]:
            return False
        c, b, link = self._couplings()
        block = self._block(MU, potential)
        diagonal = block.getDiagonal()
        products = np.vecdot(c, b) * diagonal.array_r
        block.destroy(), diagonal.destroy()
        is_stable = ((products > 0) | ~c.any(axis=1)).all() and (
            not link or (np.vecdot(c, link.b) * link.n <= 0).all()
        )
        return not self._moving.largest([float(not is_stable)])[0]

    def setUp(self, pc: PETSc.PC) -> None:
        if self.is_kept:
            return
        potential, moving = self._system.width - 1, self._moving
        self._c, self._b, self._link = c, b, link = self._couplings()
        self._blocks = [
            self._block(0, 0, self._blocks[0]),
            self._block(MU, potential, self._blocks[1]),
        ]
        S, D = self._blocks
        if not self._owned:
            self._owned = [*S.createVecs(), *D.createVecs()]
        d, _, w, g = self._owned
        S.scale(-1)
        stiffness = _NORMAL_SHARE * S.getDiagonal(d).array_r.reshape(-1, MU).sum(axis=1)
        diagonal = D.getDiagonal(w).array_r.copy()
        self._sign = sign = float(np.sign(moving.total(diagonal.sum())))
        D.scale(sign)
        w.set(1)
        D.mult(w, g)
        masses = np.where(g.array_r > _NOTHING * abs(diagonal), g.array_r, 0)
        coupling = abs(np.vecdot(c, b))
        shifts = np.sqrt(np.maximum(abs(diagonal) - masses, 0) * coupling / abs(stiffness))
        self._delta = sign / np.maximum(masses + shifts, TINY)
        w.array[:] = shifts
        D.setDiagonal(w, PETSc.InsertMode.ADD_VALUES)
        weights = coupling * abs(self._delta)
        if link:
            weights -= np.vecdot(c, link.b) / link.n
        normals = unit(c)
        rows = (S.getOwnershipRange()[0] // MU + np.arange(len(c))).astype(PETSc.IntType)[:, None]
        blocks = weights[:, None, None] * normals[:, :, None] * normals[:, None]
        S.setValuesBlockedRCV(rows, rows, blocks.reshape(len(c), -1), PETSc.InsertMode.ADD_VALUES)
        S.assemble()
        for cycle, matrix in zip(self._cycles, (S, D), strict=True):
            matrix.setOption(PETSc.Mat.Option.SPD, True)
            cycle.setOperators(matrix)
            cycle.setUp()

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        right, out = (each.reshape(-1, self._system.width) for each in (x.array_r, y.array_w))
        (d, force, w, rest), link = self._owned, self._link
        pull = self._delta * right[:, MU]
        if link:
            pull -= right[:, -1] / link.n
        force.array[:] = (self._c * pull[:, None] - right[:, :MU]).ravel()
        self._cycles[0].solve(force, d)
        out[:, :MU] = d.array_r.reshape(-1, MU)
        rest.array[:] = self._sign * (right[:, MU] - np.vecdot(self._b, out[:, :MU]))
        self._cycles[1].solve(rest, w)
        out[:, -1] = w.array_r
        if link:
            known = np.vecdot(link.b, out[:, :MU]) + link.n * w.array_r
            out[:, MU] = (right[:, -1] - known) / link.m

    def close(self) -> None:
        for each in (*self._cycles, *self._blocks, *self._owned):
            if each is not None:
                each.destroy()

    def _couplings(self) -> tuple[Floats, Floats, _Link | None]:
        """The rows of C and of B, at each vertex, for the potential that the motion law holds."""
        on_mu, b = self._response(MU), self._response(MU, transposed=True)[:, :MU]
        if self._system.width == MU + 1:
            return on_mu[:, :MU], b, None
        link = _Link(
            self._response(MU + 1, transposed=True)[:, :MU],
            on_mu[:, -1],
            self._response(MU + 1)[:, -1],
        )
        return on_mu[:, :MU] * (-link.n / link.m)[:, None], b, link

    def _response(self, kind: int, rough: int = False, transposed: bool = False) -> Floats:
        """The Jacobian times ones for one kind of unknown, or `rough` random signs."""
        matrix, width = self._system.matrix, self._system.width
        probe, response = matrix.createVecs()
        count = probe.getLocalSize() // width
        probe.array[kind::width] = np.random.default_rng(0).choice([-1, 1], count) if rough else 1
        (matrix.multTranspose if transposed else matrix.mult)(probe, response)
        values = response.array_r.reshape(-1, width).copy()
        probe.destroy(), response.destroy()
        return values

    def _block(self, row: int, column: int, reused: PETSc.Mat | None = None) -> PETSc.Mat:
        """Of the Jacobian, between two kinds of unknown. Kind 0 is all of d."""
        matrix, width = self._system.matrix, self._system.width
        numbers: Indices = np.arange(*matrix.getOwnershipRange()).reshape(-1, width)
        sets = []
        for kind in (row, column):
            chosen = numbers[:, kind : kind + 1 if kind else MU]
            sets.append(PETSc.IS().createGeneral(chosen.ravel().astype(PETSc.IntType), matrix.comm))
            sets[-1].setBlockSize(chosen.shape[1])
        block = matrix.createSubMatrix(*sets, submat=reused)
        for each in sets:
            each.destroy()
        return block
