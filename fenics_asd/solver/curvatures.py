"""Normals and curvatures at the vertices, for the flows that use them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dolfinx import fem

from fenics_asd.common.vectors import Floats, Mask, norms, unit
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.solver.forms import MU
from fenics_asd.solver.kernels import Kernels, MeshData


class Curvatures:
    """Fills the forms' `shape` functions from the mesh, wherever it now stands.

    `on` says in which planes each of this rank's own vertices lies.
    """

    def __init__(
        self,
        kernels: Kernels,
        data: MeshData,
        on: Mask,
        is_line: Mask,
        assemble: Callable[[Any], Floats],
    ) -> None:
        self._forms, self._assemble, self._is_line = kernels.forms, assemble, is_line
        self._data = data
        walls = on.copy()
        walls[is_line, BOTTOM] = False
        self._free = ~(walls[:, ::2] | walls[:, 1::2])
        self._full_angles = 2 * np.pi / 2 ** walls.sum(axis=1)
        self._areas, self._tension = data.form(kernels.area_vectors), data.form(kernels.tension)
        self._anisotropic = data.form(kernels.anisotropic_tension)

    def update(self) -> float:
        """Returns this rank's share of ½∫(H − H₀)²."""
        data, shape, bending = self._data, self._forms.shape, self._forms.flow.corner_energy
        areas, tension = (self._assemble(form).copy() for form in (self._areas, self._tension))
        masses, vectors = areas[:, MU], areas[:, :MU] * self._free
        normals, is_inner = unit(vectors), ~self._is_line
        pull = tension[:, :MU] * self._free
        y = pull - (bending.spontaneous_curvature if bending else 0) * vectors
        y *= (is_inner / masses)[:, None]
        _store(data[shape.normal], normals, is_inner * np.vecdot(pull, normals) / norms(vectors))
        _store(data[shape.bend], y)
        if self._anisotropic:
            weighted = np.vecdot(self._assemble(self._anisotropic)[:, :MU], normals)
            gaussian = (self._full_angles - tension[:, MU]) / masses
            _store(data[shape.gaussian], is_inner * gaussian, is_inner * weighted / norms(vectors))
        return float(masses @ np.vecdot(y, y) / 2)


def _store(function: fem.Function, *columns: Floats) -> None:
    table = np.column_stack(columns)
    rows = function.x.array.reshape(-1, function.function_space.dofmap.bs)
    rows[: len(table), : table.shape[1]] = table
    function.x.scatter_forward()
