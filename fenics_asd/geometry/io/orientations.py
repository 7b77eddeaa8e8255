"""Tables of grains' orientations."""

import logging
import re
import unicodedata
from pathlib import Path

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io.columns import cells_of, header_cells, is_comment
from fenics_asd.geometry.io.text import numbered_lines
from fenics_asd.geometry.texture import Texture

_log = logging.getLogger(__name__)

_NAMES = (
    r"(?!.*eulerangles).*(grain|label|feature|number).*|(.*[_ ])?id",
    r"(phi|φ)[_ ]?1.*|.*eulerangles[_ :]0",
    r"(phi|φ)(?![_ ]?[12]).*|.*eulerangles[_ :]1",
    r"(phi|φ)[_ ]?2.*|.*eulerangles[_ :]2",
)
_REMEDY = "Give each row a grain's number and Bunge's φ₁, Φ and φ₂, in degrees."


def read_orientations(path: Path) -> Texture:
    """Titles, comments and a row of names may stand first. They may say that angles are radians."""
    try:
        lines = numbered_lines(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    rows: list[list[float]] = []
    names: list[str] = []
    text = ""
    for number, given in lines:
        # A spreadsheet's error, such as #N/A, is no comment.
        line = re.sub(r"#(?=[A-Z/0]+[!?]|N/A|NV)", "?", given)
        if is_comment(line) and rows:
            continue
        cells = [] if is_comment(line) else cells_of(line)
        if any(cells) and (rows or _starts_rows(cells, names)):
            rows.append(_row(cells, names, f"Line {number}", given))
        elif not rows:
            line = unicodedata.normalize("NFKC", line).lower()
            names = _names(number, header_cells(line)) or names
            text += f"{line}\n"
    if not rows:
        raise InputError(f"It has no rows of numbers. {_REMEDY}")
    if others := [name for i, name in enumerate(names) if name and i not in _places(names)]:
        _log.warning("%s: skipped the columns %s", path.name, ", ".join(others))
    table = np.array(rows)
    table[:, 1:] = _in_degrees(table[:, 1:], text)
    return Texture.of_rows(table)


def _starts_rows(cells: list[str], names: list[str]) -> bool:
    grain = cells[_places(names)[0] :] if names else [cell for cell in cells if cell]
    return bool(grain and re.fullmatch(r"[\d.,+?-]*\d[\d.,e+?-]*", grain[0].lower()))


def _row(cells: list[str], names: list[str], place: str, line: str) -> list[float]:
    """Cells beyond the names are a sign that the line was parted in the wrong places."""
    chosen = [cell for cell in cells if cell]
    if sum(map(bool, names)) == 4 and len(chosen) == 4:  # wherever the empty cells are
        cells, names = chosen, [name for name in names if name]
    try:
        if names:
            chosen = [] if any(cells[len(names) :]) else [cells[i] for i in _places(names)]
        row = [float(cell.replace(",", ".")) for cell in chosen]
    except (ValueError, IndexError):
        row = []
    if len(row) != 4 or not np.isfinite(row).all():
        raise InputError(f"{place} is not four numbers: {line[:60]!r}. {_REMEDY}")
    return row


def _matches(names: list[str]) -> list[list[int]]:
    return [[i for i, name in enumerate(names) if re.fullmatch(each, name)] for each in _NAMES]


def _places(names: list[str]) -> list[int]:
    return [found[0] for found in _matches(names)]


def _names(number: int, cells: list[str]) -> list[str]:
    """These, if they name each of the four columns once. If not, they must fit the usual order."""
    if all(len(found) == 1 for found in _matches(cells)) and len(set(_places(cells))) == 4:
        return cells
    filled = [cell for cell in cells if cell]
    for place, found in enumerate(_matches(filled) if len(filled) == 4 else ()):
        if found and place not in found:
            raise InputError(f"Line {number} names the columns in another order. {_REMEDY}")
    return []


def _in_degrees(angles: np.ndarray, text: str) -> np.ndarray:
    if found := re.search(r"\b(kocks|roe|rodrigues)\b", text):
        raise InputError(f"It speaks of {found[0].title()}'s convention. {_REMEDY}")
    says_radians, says_degrees = (
        bool(re.search(rf"(?<![a-z])({words})(?![a-z])", text))
        for words in ("rad|radians?", "deg|degrees?|grad|°")
    )
    is_small = abs(angles).max(initial=0) < 6.3
    if says_radians and not says_degrees and is_small:
        return np.degrees(angles)
    if says_radians or (is_small and not says_degrees and (angles != angles.round()).any()):
        raise InputError(
            "Its angles may be degrees or radians. Say which in a first row, such as "
            "grain,phi1 (deg),Phi (deg),phi2 (deg); or the same with (rad), if all are below 2π."
        )
    return angles
