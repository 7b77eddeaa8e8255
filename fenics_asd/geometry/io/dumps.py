"""The particles in a LAMMPS or LIGGGHTS dump."""

from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.text import miscounted

type Lines = list[tuple[int, str]]

_COORDINATES = ("", "u", "s", "su")
"""Endings of x, y and z: plain, unwrapped, and each of these as fractions of the box."""


@dataclass(frozen=True)
class Dump:
    table: Lines
    """Of the first time step, under a header in which the coordinates are x, y and z."""
    box: Floats | None
    """If those are fractions: the box's three edges, and its corner."""
    steps: int


def read_dump(lines: Lines) -> Dump | None:
    """None for any other file."""
    items: list[Lines] = []
    for number, line in lines:
        if line.startswith("ITEM:"):
            items.append([(number, line.removeprefix("ITEM:").strip())])
        elif items and line.strip():
            items[-1].append((number, line))

    def named(name: str) -> list[Lines]:
        return [item for item in items if item[0][1].startswith(name)]

    if not named("ATOMS"):
        return None
    (number, header), *rows = named("ATOMS")[0]
    names = header.split()[1:]
    ending = next((e for e in _COORDINATES if {f"x{e}", f"y{e}", f"z{e}"} <= set(names)), "")
    renamed = {f"{axis}u": f"unwrapped_{axis}" for axis in "xyz"}
    renamed |= {axis + ending: axis for axis in "xyz"}
    try:
        for count in named("NUMBER OF ATOMS")[:1]:
            if (declared := int(count[1][1])) != len(rows):
                raise miscounted(declared, len(rows), "particles")
        box = _box(named("BOX BOUNDS")[0]) if "s" in ending else None
    except InputError:
        raise
    except (IndexError, ValueError):
        raise InputError(
            "Its NUMBER OF ATOMS or its BOX BOUNDS cannot be read. Write the dump again."
        ) from None
    header = " ".join(renamed.get(name, name) for name in names)
    return Dump([(number, header), *rows], box, len(named("ATOMS")))


def _box(item: Lines) -> Floats:
    table = np.array([line.split() for _, line in item[1:]], dtype=float).reshape(3, -1)
    if "abc" in item[0][1]:
        return np.vstack([table[:, :3], table[:, 3]])
    xy, xz, yz = table[:, 2] if "xy" in item[0][1] else np.zeros(3)
    # A tilted box is given by the upright one around it.
    low = table[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = table[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return np.vstack([np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]]), low])
