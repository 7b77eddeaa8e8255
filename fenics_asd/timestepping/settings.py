"""The choices that shape a run, checked once."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from fenics_asd.common.checks import positive
from fenics_asd.errors import InputError
from fenics_asd.geometry.limits import MAX_TRIANGLES


class _Default(float):
    """A number that can be told from the same one given by the user."""


TOLERANCE: float = _Default(1.5e-5)
"""It stands for the tolerance that suits the sample, which for an exact shape is this number."""
FRAMES = 100
EQUILIBRIUM = "equilibrium"
_ONE_SOLVE = 1.5e-3
_PER_VOXEL, _COARSEST = 0.2, 5e-3
"""With these, the steps' error is a few percent of what moves, and well below a scan's own."""
_COARSEST_WITH_GRAINS = 2e-4
"""Junctions lag in long steps, and that adds up: grains grow 3% too slowly, and 19% at 3e-3."""


@dataclass(frozen=True)
class Settings:
    """The arguments of `Simulation`, as plain data."""

    dt: float | str
    tolerance: float
    stabilizer: float | str
    remesh: bool
    stop_at_topology_change: bool
    order: int | None = None
    contact: str | None = None
    max_triangles: int = MAX_TRIANGLES

    @property
    def corrects(self) -> bool:
        """Whether steps need more than the paper's one solve."""
        return self.order == 2 or self.dt == "auto"

    @property
    def solves_once(self) -> bool:
        """Whether a step of one solve meets the tolerance more cheaply than a corrected one."""
        return self.dt == "auto" and self.order == 2 and self.tolerance >= _ONE_SOLVE

    @property
    def rest(self) -> float:
        """The motion below which a shape is at rest. A scan's steps are coarse, not its end."""
        return _ONE_SOLVE / 10 if self.solves_once else self.tolerance

    @property
    def merges(self) -> bool:
        return self.contact == "merge"

    def suited_to(self, voxel: float, has_grains: bool = False) -> "Settings":
        """For a sample that is known only to a `voxel`, as a share of its thickness."""
        if not isinstance(self.tolerance, _Default):
            return self
        coarsest = _COARSEST_WITH_GRAINS if has_grains else _COARSEST
        suited = float(f"{min(_PER_VOXEL * voxel**2, coarsest):.2g}")
        return replace(self, tolerance=max(suited, float(TOLERANCE)))

    def __post_init__(self) -> None:
        if self.dt != "auto":
            object.__setattr__(self, "dt", positive(self.dt, "The time step", " or 'auto'"))
        if self.order not in (None, 1, 2) or isinstance(self.order, bool):
            raise InputError(f"The order in time must be 1 or 2, not {self.order!r}.")
        object.__setattr__(self, "order", int(self.order or (2 if self.dt == "auto" else 1)))
        if not isinstance(self.tolerance, _Default):
            object.__setattr__(self, "tolerance", positive(self.tolerance, "The tolerance"))
        if not 1e-12 <= self.tolerance <= 0.1:
            raise InputError(
                f"The tolerance {self.tolerance:g} is out of range: choose one from 1e-12 to 0.1, "
                f"such as the default {TOLERANCE:g}."
            )
        if self.contact not in (None, "merge", "stop"):
            raise InputError(f"Contact must be 'merge' or 'stop', not {self.contact!r}.")
        if self.merges and not self.remesh:
            raise InputError("Surfaces cannot merge without remeshing: leave out one of the two.")
        object.__setattr__(self, "contact", self.contact or ("merge" if self.remesh else "stop"))
        limit = int(positive(self.max_triangles, "The limit on triangles"))
        object.__setattr__(self, "max_triangles", limit)
        if isinstance(self.stabilizer, numbers.Real):
            object.__setattr__(self, "stabilizer", float(self.stabilizer))


def end_time(until: Any) -> float:
    """The time that `until` names; infinite for equilibrium."""
    if isinstance(until, str) and until == EQUILIBRIUM:
        return math.inf
    return positive(until, "The end time", f" or '{EQUILIBRIUM}'")


def output_times(times: Iterable[Any]) -> list[float]:
    """Sorted, and each once."""
    if isinstance(times, str) or not isinstance(times, Iterable):
        raise InputError(f"The output times must be a list of numbers, not {times!r}.")
    return sorted({0.0 if _is_zero(each) else positive(each, "An output time") for each in times})


def _is_zero(value: Any) -> bool:
    try:
        return float(value) == 0
    except (TypeError, ValueError):
        return False
