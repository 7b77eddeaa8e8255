"""Lengths and times as people write them: 50 nm and 1 h."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from fenics_asd.common.checks import unit_name

type Ladder = list[tuple[float, str]]
"""Units from the smallest up, each with its size in the user's unit."""

_LENGTHS = {"pm": 1e-12, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0}
_TIMES = {"ps": 1e-12, "ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_TIMES |= {"d": 86400.0, "yr": 31557600.0}
_SPELLINGS = {"um": "µm", "μm": "µm", "us": "µs", "μs": "µs"}


@dataclass(frozen=True)
class Units:
    """The names of the user's units. Those that we do not know are only appended."""

    length: str = ""
    time: str = ""

    @classmethod
    def of(cls, summary: dict[str, Any], length: str | None, time: str | None) -> "Units":
        """Those that are given, or else the run's own."""
        own = summary.get("settings") or {}
        return cls(
            unit_name(length) or str(own.get("length_unit", "")),
            unit_name(time) or str(own.get("time_unit", "")),
        )

    @property
    def lengths(self) -> Ladder:
        return _ladder(self.length, _LENGTHS)

    @property
    def times(self) -> Ladder:
        return _ladder(self.time, _TIMES)

    def length_text(self, length: float) -> str:
        return _text(length, self.lengths, 3)

    def time_text(self, time: float, digits: int = 3) -> str:
        return _text(time, self.times, digits) if time else "0"


def suited(value: float, ladder: Ladder) -> tuple[float, str]:
    """The largest unit that the value has one of. But 100 s reads better than 1.67 min."""
    for (smaller, _), (size, name) in reversed(list(pairwise(ladder))):
        count = abs(value) / size
        if abs(count - 1) < 5e-4 or count >= (2 if size < 100 * smaller else 1):
            return size, name
    return ladder[0]


def round_length(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * next(factor for factor in (5, 2, 1) if factor * power <= most * (1 + 1e-9))


def _ladder(name: str, sizes: dict[str, float]) -> Ladder:
    if (own := sizes.get(_SPELLINGS.get(name, name))) is None:
        return [(1.0, name)]
    return [(size / own, unit) for unit, size in sizes.items()]


def _text(value: float, ladder: Ladder, digits: int) -> str:
    size, name = suited(value, ladder)
    rounded = float(f"{value / size:.{digits}g}")
    number = f"{rounded:.{max(digits, 5)}g}".replace("e+0", "e").replace("e-0", "e-")
    return f"{number} {name}".strip()
