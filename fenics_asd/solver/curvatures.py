"""Normals and curvatures at the vertices, for the flows that use them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dolfinx import fem

from fenics_asd.common.vectors import Floats, Mask, norms, unit
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.solver.forms import MU, StepForms


class Curvatures:
    """Fills the forms' `shape` functions from the mesh, wherever it now stands.

    `on` says in which planes each of this rank's own vertices lies.
    """

    def __init__(
        self,
        forms: StepForms,
        on: Mask,
        is_line: Mask,
        assemble: Callable[[Any], Floats],
        compiled: Callable[[Any], Any],
    ) -> None:
        self._forms, self._assemble, self._is_line = forms, assemble, is_line
        walls = on.copy()
        walls[is_line, BOTTOM] = False
        self._free = ~(walls[:, ::2] | walls[:, 1::2])
        self._full_angles = 2 * np.pi / 2 ** walls.sum(axis=1)
        self._areas, self._tension = compiled([forms.area_vectors(), forms.tension()])
        is_wanted = forms.shape.gaussian in forms.coefficients
        self._anisotropic = compiled(forms.anisotropic_tension()) if is_wanted else None

    def update(self) -> float:
        """Returns this rank's share of ½∫(H − H₀)²."""
        shape, bending = self._forms.shape, self._forms.flow.corner_energy
        areas, tension = (self._assemble(form).copy() for form in (self._areas, self._tension))
        masses, vectors = areas[:, MU], areas[:, :MU] * self._free
        normals, is_inner = unit(vectors), ~self._is_line
        pull = tension[:, :MU] * self._free
        y = pull - (bending.spontaneous_curvature if bending else 0) * vectors
        y *= (is_inner / masses)[:, None]
        _store(shape.normal, normals, is_inner * np.vecdot(pull, normals) / norms(vectors))
        _store(shape.bend, y)
        if self._anisotropic:
            weighted = np.vecdot(self._assemble(self._anisotropic)[:, :MU], normals)
            gaussian = (self._full_angles - tension[:, MU]) / masses
            _store(shape.gaussian, is_inner * gaussian, is_inner * weighted / norms(vectors))
        return float(masses @ np.vecdot(y, y) / 2)


def _store(function: fem.Function, *columns: Floats) -> None:
    table = np.column_stack(columns)
    rows = function.x.array.reshape(-1, function.function_space.dofmap.bs)
    rows[: len(table), : table.shape[1]] = table
    function.x.scatter_forward()
