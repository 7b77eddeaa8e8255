"""A matrix of heights in text, as the programs of scanning probe microscopes export it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.headers import NUMBER, apply_header, entries
from fenics_asd.geometry.images.image import Image, ImageOptions, of_array
from fenics_asd.geometry.io.columns import ball_header
from fenics_asd.geometry.io.text import numbered_lines

_ROW = re.compile(rf"[\s\",;]*{NUMBER}(?:[\s\",;]|$)", re.IGNORECASE)
_REMARK = re.compile(r"[\s\"]*#(?!N/[AV]|[A-Z/0]+[!?])")
"""But not a spreadsheet's error, such as #DIV/0!"""
_MOST_ROWS = 10
"""For each column. A longer matrix is more often a table."""


@dataclass
class _Block:
    """Rows that follow one another, and the text above them."""

    text: list[str] = field(default_factory=list)
    rows: list[tuple[int, str]] = field(default_factory=list)


def read_matrix(path: Path, options: ImageOptions) -> Image:
    blocks, notes = _first_channel(_blocks(numbered_lines(path.read_bytes())))
    header = blocks[0].text
    if any(map(ball_header, header)) or any(line.startswith("ITEM: ") for line in header):
        raise InputError(f"It is a table of balls, and no height map. Name it as spheres:{path}.")
    rows = _rows([row for block in blocks for row in block.rows])
    if len(rows) < 2 or len(rows[0]) < 5:
        raise InputError(
            "It is no matrix of heights, with a row for each y and five columns or more. "
            "Export the scan as a matrix, not as a list of points. Balls go as spheres:FILE."
        )
    heights = np.array(rows)
    _require_no_names(header, heights.shape[1])
    _require_no_axes(heights)
    image = of_array(heights, options)
    apply_header(header, heights.shape, image)
    if len(rows) > _MOST_ROWS * len(rows[0]) and not (image.voxel_size or image.doubt):
        image.doubt = f"With {len(rows)} rows of only {len(rows[0])}, it may be a table and no map"
    image.notes += notes
    if count := sum(len(block.text) for block in blocks):
        image.notes.append(f"passed over {counted(count, 'line')} of text")
    return image


def _blocks(lines: list[tuple[int, str]]) -> list[_Block]:
    blocks = [_Block()]
    for number, line in lines:
        is_blank = not line.strip(' \t,;"')
        # Below the header, other text is a spoilt row, unless it starts the header again.
        is_text = not is_blank and not _is_row(line)
        if is_text and blocks[0].rows and (blocks[-1].rows or not blocks[-1].text):
            is_text = bool(_REMARK.match(line)) or line in blocks[0].text
        if (is_blank or is_text) and blocks[-1].rows:
            blocks.append(_Block())
        if is_text:
            blocks[-1].text.append(line)
        elif not is_blank:
            blocks[-1].rows.append((number, line))
    return blocks


def _first_channel(blocks: list[_Block]) -> tuple[list[_Block], list[str]]:
    """A file may hold several matrices, one below the other."""
    keys = set(entries(blocks[0].text))
    if starts := [i for i, block in enumerate(blocks) if i and keys & set(entries(block.text))]:
        title = blocks[0].text[0].strip('# \t,;"')[:60]
        return blocks[: starts[0]], [f"took the first of {len(starts) + 1} channels ({title})"]
    filled = [block for block in blocks if block.rows]
    if len(filled) > 1 and {len(block.rows) for block in filled} == {len(filled[0].rows)} - {1}:
        raise InputError(
            f"It seems to hold {len(filled)} matrices, the next from line {filled[1].rows[0][0]}. "
            "Keep only the heights. If they are one matrix, delete the lines between its parts."
        )
    return blocks, []


def _require_no_names(header: list[str], width: int) -> None:
    """Names that differ only by a number, such as V1 and V2, are a program's own."""
    for line in header:
        text = line.strip().lstrip("#% ")
        delimiter = next((each for each in ";\t," if each in text), None)
        names = [name.strip(' "') for name in text.split(delimiter) if name.strip(' "')]
        is_entry = names and names[0].endswith((":", "="))
        if len(names) == width and not is_entry and len({re.sub(r"\d", "", n) for n in names}) > 1:
            raise InputError(
                f"It is a table with the named columns {', '.join(names)[:80]}, and no map. Export "
                "the heights alone as a matrix. If that line is only a title, delete it."
            )


def _is_row(line: str) -> bool:
    """Also one whose first cell is spoilt, which must not pass for a title."""
    cells = re.split(r"[\s\",;]+", line.strip(' \t",;'))
    numbers = sum(bool(_ROW.match(cell)) for cell in cells)
    is_spoilt = numbers >= max(4, 0.7 * len(cells)) and not _REMARK.match(line)
    return bool(_ROW.match(line)) or is_spoilt


def _rows(lines: list[tuple[int, str]]) -> list[list[float]]:
    sample = lines[0][1].strip() if lines else ""
    # Where something else parts the numbers, a comma is the decimal sign.
    delimiter = next((each for each in ";\t" if each in sample), None)
    if not delimiter and "," in sample and not re.search(r"\d +[-+\d]", sample):
        delimiter = ","
    rows: list[list[float]] = []
    for number, line in lines:
        cells = line.strip().removesuffix(delimiter or "").split(delimiter)
        rows.append([])
        for column, cell in enumerate(cells, 1):
            try:
                rows[-1].append(float(cell.strip(' \t"').replace(",", ".")))
            except ValueError:
                raise InputError(
                    f"Line {number} has a cell that is empty or no number: {cell[:40]!r}, in "
                    f"column {column}. Export the heights alone, and fill in any gaps."
                ) from None
        if len(cells) != len(rows[0]):
            raise InputError(
                f"Line {number} has {counted(len(cells), 'height')}, but the first row has "
                f"{len(rows[0])}. Export the scan again, as one whole matrix."
            )
    return rows


def _require_no_axes(heights: np.ndarray) -> None:
    """Coordinates along an edge would pass for a cliff."""
    for name, (edge, beside, *_) in (("row", heights), ("column", heights.T)):
        steps = np.diff(edge[1:])
        is_even = len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], rtol=0.02, atol=0)
        if is_even and not np.allclose(np.diff(beside[1:]), steps, rtol=0.5, atol=0):
            raise InputError(
                f"Its first {name} holds coordinates, not heights. Delete it, and give the pixel's "
                "size with --voxel-size."
            )
