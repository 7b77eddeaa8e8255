"""The potential u in the bulk, as results and frames hold it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fenics_asd.common.vectors import Floats, Indices, cross, rows
from fenics_asd.geometry.tetrahedra import Lattice, Tetrahedra


@dataclass(frozen=True, eq=False)
class BulkField:
    """The potential u in its box. Call it with points (N, 3) for its values there.

    It is linear in each of the `tetrahedra`, and has the `values` at their `points`.

    Examples:
        >>> ball = asd.shapes.sphere(1, mesh_size=0.5)
        >>> with asd.Simulation(ball, asd.Stefan()) as simulation:
        ...     u = simulation.state.bulk([(0, 0, 2)])
    """

    mesh: Tetrahedra
    undercooling: float
    changes: Floats
    """u less the undercooling. Far away they are tiny, and u itself would round them off."""

    @property
    def box(self) -> Floats:
        """(2, 3): the lowest and the highest corner."""
        return self.mesh.lattice.box

    @property
    def points(self) -> Floats:
        return self.mesh.points

    @cached_property
    def tetrahedra(self) -> Indices:
        cells = self.mesh.cells()
        a, b, c = (
            rows(self.points, cells[:, i]) - rows(self.points, cells[:, 0]) for i in (1, 2, 3)
        )
        is_inverted = np.vecdot(cross(a, b), c) < 0
        return np.where(is_inverted[:, None], cells[:, [1, 0, 2, 3]], cells)

    @property
    def values(self) -> Floats:
        return self.undercooling + self.changes

    def __call__(self, points: ArrayLike) -> Floats:
        """NaN outside the box."""
        places, (low, high) = np.asarray(points, dtype=float).reshape(-1, 3), self.box
        slack = 1e-12 * (high - low)
        is_inside = ((low - slack <= places) & (places <= high + slack)).all(axis=1)
        values = self.undercooling + self.mesh.locate(places).interpolate(self.changes)
        return np.where(is_inside, values, np.nan)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that describes it, under the names that files store."""
        return {
            "bulk_box": self.box.ravel(),
            "bulk_cubes": self.mesh.lattice.cubes,
            "bulk_nodes": self.mesh.names,
            "bulk_undercooling": np.array([self.undercooling]),
            "bulk_changes": self.changes,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "BulkField | None":
        """None if they describe none."""
        if "bulk_nodes" not in arrays:
            return None
        lattice = Lattice(arrays["bulk_box"].reshape(2, 3), arrays["bulk_cubes"])
        mesh, changes = Tetrahedra(lattice, arrays["bulk_nodes"]), arrays["bulk_changes"]
        return cls(mesh, float(arrays["bulk_undercooling"][0]), changes.reshape(len(mesh.names)))

    def __repr__(self) -> str:
        return f"<BulkField: {len(self.changes)} nodes>"
