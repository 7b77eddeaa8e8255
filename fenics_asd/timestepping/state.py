"""What a simulation hands out after each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fenics_asd.common.vectors import Floats
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.events import Event


@dataclass(frozen=True)
class State:
    """What `Simulation.steps` yields: the sample after a step and after any repair.

    Its first fields are the columns of the history.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> with asd.Simulation(egg, asd.SurfaceDiffusion()) as simulation:
        ...     simulation.state.step, simulation.state.bodies
        (0, 1)
    """

    step: int
    time: float
    dt: float
    energy: float
    volume: float
    area: float
    triangles: int
    components: int
    min_angle: float
    iterations: int
    event: str
    genus: int
    length: float
    """V/A, which grows as a sample coarsens."""
    bodies: int
    pores: int
    columns: dict[str, float]
    """The history's further columns: `wetted_area`, `contact_line`, those of grains, and so on."""
    volume_error: float | None
    """The unexplained change of volume over the first volume; None if the flow does not keep it."""
    travel: float
    """The mean distance that the surface has moved along its normal, over its thickness 3V/A."""
    fallbacks: int
    """How many second-order steps so far have given way to the paper's."""
    events: tuple[Event, ...]
    """What `event` describes, each with its `kind`, `place` and relative `energy_change`."""
    translations: dict[int, list[float]]
    """By grain: how far boundary diffusion has moved it since the start. Empty without that."""
    _gather: Callable[[], tuple[Surface, dict[str, Floats]]] = field(repr=False, compare=False)
    _functions: Callable[[], dict[str, Any]] = field(repr=False, compare=False)
    _bulk: Callable[[], BulkField | None] = field(default=lambda: None, repr=False, compare=False)

    @cached_property
    def bulk(self) -> BulkField | None:
        """The potential u, on every rank, if the flow has one."""
        return self._bulk()

    @cached_property
    def _gathered(self) -> tuple[Surface, dict[str, Floats]]:
        return self._gather()

    @property
    def surface(self) -> Surface:
        """The whole surface, on every rank."""
        return self._gathered[0]

    @property
    def point_data(self) -> dict[str, Floats]:
        """`mu` and the flow's fields at `surface.points`."""
        return self._gathered[1]

    @cached_property
    def functions(self) -> dict[str, Any]:
        """`mu`, `displacement` and the flow's fields in DOLFINx. The next step overwrites them."""
        return self._functions()

    @property
    def mu(self) -> Any:
        """The chemical potential as a DOLFINx function."""
        return self.functions["mu"]

    @property
    def mesh(self) -> Any:
        """The distributed DOLFINx mesh."""
        return self.mu.function_space.mesh
