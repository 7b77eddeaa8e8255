"""Tables of spheres, as particle codes and spreadsheets write them."""

import re
from pathlib import Path

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.columns import (
    UNIT,
    ball_header,
    cells_of,
    columns_of,
    header_cells,
    is_comment,
)
from fenics_asd.geometry.io.dumps import Lines, read_dump
from fenics_asd.geometry.io.text import numbered_lines

type _Rows = list[tuple[int, list[str]]]
"""Each line's number and cells."""

_REMEDY = "Give the columns x, y, z and r, in that order or under those names."
_SUMMARY = re.compile(
    r"(?i)\W*(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std)\W*"
)
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A|NV|#+(?=[,;\t]))")
"""Such as #DIV/0!, which would pass for a comment."""


def read_packing(path: Path) -> tuple[Floats, Floats, list[str]]:
    """Centres and radii in the order of the rows, and notes of what was taken and left out."""
    try:
        lines = numbered_lines(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', error)}.") from None
    dump = read_dump(lines)
    text, rows = _text_and_rows(dump.table if dump else lines)
    header, notes = _header(text, len(rows[0][1]))
    columns = columns_of(header)
    table = np.array([_numbers(*row, header, list(columns.values())) for row in rows])
    _require_no_summary(rows, table)
    units = {match[1] for i in columns.values() if (match := re.search(UNIT, header[i]))}
    if len(units) > 1:
        raise InputError(f"Its columns are in different units, {sorted(units)}. Use one.")
    if others := [cell for i, cell in enumerate(header) if cell and i not in columns.values()]:
        notes.append(f"ignored the columns {', '.join(others)[:100]}")
    if dump and dump.steps > 1:
        notes.append(f"took the first of {dump.steps} time steps")
    if dump and dump.box is not None:
        table[:, :3] = table[:, :3] @ dump.box[:3] + dump.box[3]
        notes.append("took the coordinates as fractions of the box")
    size = "diameter" if "d" in columns else "radius"
    notes.append(f"took {counted(len(rows), 'ball')}, each with its {size}")
    return table[:, :3], table[:, 3] / (2 if "d" in columns else 1), notes


def _text_and_rows(lines: Lines) -> tuple[Lines, _Rows]:
    """What stands above the first row, and the rows."""
    text: Lines = []
    rows: _Rows = []
    is_headed = False
    for number, line in lines:
        line = _SPREADSHEET_ERROR.sub(r"(\1)", line)
        cells = header_cells(line)
        if not any(cells) or re.fullmatch(r'"?sep=."?', line.strip()):
            continue
        if rows and is_comment(line):
            if ball_header(line):
                raise InputError(f"Line {number} starts a second table. Keep one of them.")
        elif is_comment(line) or (not rows and ball_header(line)):
            text.append((number, line))
            is_headed |= not is_comment(line)
        elif rows or is_headed or sum(map(_is_number, cells)) >= 2:
            rows.append((number, cells_of(line)))
        else:
            text.append((number, line))
    if not rows:
        raise InputError(f"It holds no spheres. {_REMEDY}")
    return text, rows


def _header(text: Lines, width: int) -> tuple[list[str], list[str]]:
    """The names of the columns, and a note of any titles."""
    named = [(line, names) for _, line in text if (names := ball_header(line))]
    titles = [line for _, line in text if not is_comment(line) and not ball_header(line)]
    notes = [f"skipped {counted(len(titles), 'title line')}"] if titles else []
    if named:
        # A row of names comes before any comment, and a list of the right length before a sentence.
        line, names = max(
            named[::-1], key=lambda each: (not is_comment(each[0]), len(each[1]) == width)
        )
        places = list(columns_of(names).values())
        is_sentence = is_comment(line) and width == 4 and (np.diff(places) == 1).all()
        return [names[i] for i in places] if is_sentence else names, notes
    for number, line in text:
        cells = header_cells(line)
        is_last_title = titles and line == titles[-1]
        if len(cells) > 3 and {"x", "y", "z"} <= set(columns_of(cells)):
            raise InputError(f"Line {number} names no radius or diameter. {_REMEDY}")
        if is_last_title and sum(map(bool, cells)) == width:
            raise InputError(
                f"Line {number} seems to name the columns, but has no radius, or no x, y and z. "
                f"{_REMEDY} Start a title with #."
            )
        if re.search("(?i)diamet|durchmesser", line):
            raise InputError(
                f"Line {number} speaks of diameters, but no line names the columns. Put "
                "x y z diameter, or x y z radius, above the first row."
            )
    return list("xyzr"), notes


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([edED][+-]?\d+)?", cell))


def _numbers(number: int, cells: list[str], header: list[str], columns: list[int]) -> list[float]:
    def refusal(cause: str, remedy: str) -> InputError:
        return InputError(f"Line {number} is not a sphere: {cause}. {remedy}")

    for cell in filter(_SUMMARY.fullmatch, cells):
        raise refusal(f"it is marked {cell!r}", "Delete that line.")
    if any(cells[len(header) :]) or any(header[len(cells) :]):
        names = ", ".join(filter(None, header))[:100]
        raise refusal(
            f"it has {counted(len(cells), 'value')}, for the columns {names}",
            "Name every column in a line above the first row, and give each row a value for each.",
        )
    for i in columns:
        if not _is_number(cells[i]):
            cause = f"{cells[i][:40]!r} in column {i + 1} ({header[i]}) is no number"
            raise refusal(cause, "Correct it, or delete the line.")
    values = [float(cells[i].lower().replace(",", ".").replace("d", "e")) for i in columns]
    if not values[3] > 0:
        cause = f"its size in column {columns[3] + 1} is {values[3]:g}, but must be positive"
        raise refusal(cause, "Correct it, or delete the line.")
    return values


def _require_no_summary(rows: _Rows, table: Floats) -> None:
    """A last row that sums up the others, whatever it is called."""
    *others, (number, cells) = rows
    if len(others) < 3:
        return
    if not _is_number(cells[0]) and all(_is_number(each[0]) for _, each in others):
        cause = f"it has {cells[0][:40]!r} in column 1, where all others have a number"
    elif np.allclose(table[:-1].sum(axis=0), table[-1], rtol=1e-3, atol=1e-3 * table[-1, 3]):
        cause = "it is the sum of all the others"
    else:
        return
    raise InputError(
        f"Line {number} seems to be no sphere: {cause}. Delete it, or if it is one, move it up."
    )
