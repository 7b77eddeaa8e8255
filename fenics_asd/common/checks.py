"""Check and word what users give. No NumPy here: `--help` has no time to import it."""

import math
from typing import Any

from fenics_asd.errors import InputError


def positive(value: Any, what: str, alternative: str = "") -> float:
    """`value` as a finite positive number."""
    if not 0 < (number := _as_number(value)) < math.inf:
        raise InputError(f"{what} must be a positive number{alternative}, not {value!r:.60}.")
    return number


def not_negative(value: Any, what: str) -> float:
    return 0.0 if equals(value, 0) else positive(value, what, " or zero")


def equals(value: Any, number: float) -> bool:
    """Whether it is that number, or its text."""
    return _as_number(value) == number


def finite(value: Any, what: str) -> float:
    if not math.isfinite(number := _as_number(value)):
        raise InputError(f"{what} must be a number, not {value!r:.60}.")
    return number


def whole(value: Any, what: str, least: int) -> int:
    if not (least <= (number := _as_number(value)) < 2**53 and number.is_integer()):
        raise InputError(f"{what} must be a whole number from {least}, not {value!r:.60}.")
    return int(number)


def unit_name(name: Any) -> str:
    """Empty if there is none."""
    if name is not None and not (isinstance(name, str) and len(name) <= 20 and name.isprintable()):
        raise InputError(f"A unit needs a short name, such as nm or s, not {name!r:.60}.")
    return (name or "").strip()


def _as_number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def counted(count: Any, noun: str) -> str:
    plural = noun.replace("vertex", "vertices") if "vertex" in noun else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
