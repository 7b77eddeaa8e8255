"""Tables of grains' orientations."""

import re
from pathlib import Path

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io.columns import cells_of, is_comment
from fenics_asd.geometry.io.text import numbered_lines
from fenics_asd.geometry.texture import Texture

_NAMES = (r".*(grain|id|label|feature|number).*", r"phi_?1.*|.*[_ :]0", r"phi(?!_?[12]).*|.*[_ :]1")
_REMEDY = "Give each row a grain's number and Bunge's φ₁, Φ and φ₂, in degrees."


def read_orientations(path: Path) -> Texture:
    """A row of names may stand first. If it says "rad", the angles are radians."""
    try:
        lines = numbered_lines(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    rows: list[list[float]] = []
    header = ""
    for number, line in lines:
        cells = cells_of(line)
        while cells and not cells[-1]:
            cells.pop()
        if not cells or is_comment(line) or re.fullmatch(r'"?sep=."?', line.strip()):
            continue
        try:
            grain, *angles = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError:
            if not (rows or header or re.match(r"[\s\"]*[\d.+-]", line)):
                header = line.lower()
                _require_order(number, [cell.lower() for cell in cells])
                continue
            angles = []
        if len(angles) != 3:
            raise InputError(f"Line {number} is not four numbers: {line[:60]!r}. {_REMEDY}")
        rows.append([grain, *angles])
    table = np.reshape(rows, (-1, 4))
    if re.search(r"(?<![a-z])rad", header):
        table[:, 1:] = np.degrees(table[:, 1:])
    elif "deg" not in header and len(table) > 3 and 0 < abs(table[:, 1:]).max() <= 2 * np.pi:
        raise InputError(
            "All its angles are below 6.3, as radians would be. Say which they are in a first row, "
            "such as grain,phi1 (deg),Phi (deg),phi2 (deg), or the same with (rad)."
        )
    return Texture.of_rows(table)


def _require_order(number: int, names: list[str]) -> None:
    """Names that are known must stand in their places."""
    for place, pattern in enumerate(_NAMES):
        found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        if found and place not in found:
            raise InputError(f"Line {number} names the columns in another order. {_REMEDY}")
