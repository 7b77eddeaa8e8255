"""What remeshing did to a surface."""

from dataclasses import dataclass
from enum import StrEnum

from fenics_asd.common.vectors import point_text


class EventKind(StrEnum):
    REMESH = "remesh"
    REPAIR = "repair"
    PINCH_OFF = "pinch-off"
    HOLE_CLOSED = "hole closed"
    VANISHED = "vanished"
    MERGED = "merged"
    TORN = "torn"
    PORE_SEALED = "pore sealed"
    PORES_JOINED = "pores joined"
    PORE_OPENED = "pore opened"
    ATTACHED = "attached"
    DETACHED = "detached"
    GRAIN_VANISHED = "grain vanished"
    FACE_VANISHED = "face vanished"
    FACE_FORMED = "face formed"


ROUTINE = (EventKind.REMESH, EventKind.REPAIR)
"""The kinds that leave the topology as it is."""
AMONG_GRAINS = (EventKind.GRAIN_VANISHED, EventKind.FACE_VANISHED, EventKind.FACE_FORMED)
"""The kinds that a large polycrystal has in every step."""
CONTACT = (
    EventKind.MERGED,
    EventKind.TORN,
    EventKind.PORES_JOINED,
    EventKind.PORE_OPENED,
    EventKind.ATTACHED,
)
"""The kinds that come of two walls meeting."""


@dataclass(frozen=True)
class Event:
    kind: EventKind
    energy_change: float
    """Relative to ∫γ before."""
    detail: str
    """For people to read. It leads up to the place, if there is one."""
    place: tuple[float, ...] | None = None

    @property
    def changes_topology(self) -> bool:
        return self.kind not in ROUTINE

    def __str__(self) -> str:
        place = f" {point_text(self.place)}" if self.place else ""
        change = f"(relative energy change {self.energy_change:+.3e})"
        return f"{self.kind}: {self.detail}{place} {change}"
