"""What a run returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from fenics_asd.common import views
from fenics_asd.common.vectors import Floats
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.surface import Surface


class Summarised:
    """What a result and a saved run read off their summary."""

    summary: dict[str, Any]

    @property
    def status(self) -> str:
        """`finished`, `stopped` or `interrupted`. A saved run that has not ended is `running`."""
        return str(self.summary["status"])

    @property
    def message(self) -> str:
        """Why the run ended."""
        return str(self.summary["message"])

    def _repr_html_(self) -> str:
        return views.to_html(self)


@dataclass(frozen=True)
class Result(Summarised):
    """What `evolve` and `resume` return: the last surface, the history and the summary.

    It is the same on every rank.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01)
        >>> float(result.history["time"][-1])
        0.01
    """

    surface: Surface
    point_data: dict[str, Floats] = field(repr=False)
    """`mu` and the flow's fields at `surface.points`."""
    history: NDArray[Any] = field(repr=False)
    """The rows of `history.csv`, as a structured array: `history["energy"]`."""
    summary: dict[str, Any] = field(repr=False)
    """The content of `summary.json`."""
    surfaces: dict[float, Surface] = field(repr=False)
    """The surface at each of the requested `times` that this call reached."""
    folder: Path | None
    bulk: BulkField | None = field(default=None, repr=False)
    """The potential u, if the flow has one."""
