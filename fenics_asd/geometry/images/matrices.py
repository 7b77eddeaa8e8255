"""A matrix of heights in text, as the programs of scanning probe microscopes export it."""

import re
from pathlib import Path

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import METRES, Image, ImageOptions, of_array
from fenics_asd.geometry.io.text import plain_text

_NUMBER = r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_ROW = re.compile(rf"[\s\",;]*{_NUMBER}(?:[\s\",;]|$)", re.IGNORECASE)
_REMARK = re.compile(r"\s*#(?!N/[AV]|[A-Z/0]+[!?])")
"""But not a spreadsheet's error, such as #DIV/0!"""


def read_matrix(path: Path, options: ImageOptions) -> Image:
    data = plain_text(path.read_bytes())
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    first = next((i for i, (_, line) in enumerate(lines) if _is_row(line)), len(lines))
    header, body = [line for _, line in lines[:first]], lines[first:]
    remarks = sum(bool(_REMARK.match(line)) for _, line in body)
    rows = _rows([(n, line) for n, line in body if not _REMARK.match(line)])
    if len(rows) < 2 or len(rows[0]) < 5:
        raise InputError(
            "It is no matrix of heights, with a row for each y and five columns or more. "
            "Export the scan as a matrix, not as a list of points. Balls go as spheres:FILE."
        )
    heights = np.array(rows)
    _require_no_axes(heights)
    image = of_array(heights, options)
    _read_scale("\n".join(header), heights.shape, image)
    if header or remarks:
        image.notes.append(f"passed over {counted(len(header) + remarks, 'line')} of text")
    return image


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
        try:
            rows.append([float(cell.strip(' \t"').replace(",", ".")) for cell in cells])
        except ValueError:
            raise InputError(
                f"Line {number} has a cell that is empty or no number: {line.strip()[:60]!r}. "
                "Export the heights alone, and fill in any gaps."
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


def _read_scale(header: str, shape: tuple[int, ...], image: Image) -> None:
    """Gwyddion's header gives the scan's width and height, and the unit of its values."""
    found = [
        re.search(rf"(?im)^\W*{key}\s*:\s*({_NUMBER})?\s*({'|'.join(METRES)})[\s\",;]*$", header)
        for key in ("width", "height", "value units")
    ]
    across, along, up = found
    if across and along and up and across[1] and along[1]:
        sizes = [
            float((each[1] or "1").replace(",", ".")) * METRES[each[2]] / METRES[across[2]] / count
            for each, count in zip((across, along, up), (*shape[::-1], 1), strict=True)
        ]
        image.voxel_size, image.unit = tuple(sizes), across[2]
