"""Tables of grains' orientations."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io.columns import cells_of, header_cells, is_comment
from fenics_asd.geometry.io.text import numbered_lines
from fenics_asd.geometry.texture import Texture

_NAMES = (
    r".*(grain|label|feature|number).*|(.*[_ ])?id",
    r"(phi|φ)[_ ]?1.*|.*[_ :]0",
    r"(phi|φ)(?![_ ]?[12]).*",
    r"(phi|φ)[_ ]?2.*",
)
_REMEDY = "Give each row a grain's number and Bunge's φ₁, Φ and φ₂, in degrees."


def read_orientations(path: Path) -> Texture:
    """Titles, comments and a row of names may stand first. They may say that angles are radians."""
    try:
        lines = numbered_lines(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    rows: list[list[float]] = []
    text = ""
    for number, line in lines:
        # A spreadsheet's error, such as #N/A, is no comment.
        line = re.sub(r"#(?=[A-Z/0]+[!?]|N/A|NV)", "?", line)
        cells = [cell for cell in cells_of(line) if cell]
        if is_comment(line) or not re.match(r"[\s\",;]*[\d.+?-]+([\s\",;|]|$)", line):
            if rows and cells and not is_comment(line):
                raise _bad_row(number, line)
            if not rows:
                line = unicodedata.normalize("NFKC", line).lower()
                _require_order(number, [cell for cell in header_cells(line) if cell])
                text += f"{line}\n"
            continue
        try:
            grain, first, second, third = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError:
            raise _bad_row(number, line) from None
        rows.append([grain, first, second, third])
    table = np.reshape(rows, (-1, 4))
    table[:, 1:] = _in_degrees(table[:, 1:], text)
    return Texture.of_rows(table)


def _bad_row(number: int, line: str) -> InputError:
    return InputError(f"Line {number} is not four numbers: {line[:60]!r}. {_REMEDY}")


def _require_order(number: int, names: list[str]) -> None:
    """Names that are known must stand in their places."""
    for place, pattern in enumerate(_NAMES if len(names) == 4 else ()):
        found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        if found and place not in found:
            raise InputError(f"Line {number} names the columns in another order. {_REMEDY}")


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
