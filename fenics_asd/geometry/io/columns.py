"""The cells of a line in a table of balls, and what its columns are called."""

import csv
import re
from collections.abc import Collection

from fenics_asd.errors import InputError

_POSITION = r"(?:pos|position|coord|coords|coordinates?|centre|center|centroid|points|c|p)"
_NAMES = {
    **{
        axis: rf"{axis}u?|{_POSITION}?(?:{axis}|(?<=.){number})|{axis}{_POSITION}"
        for number, axis in enumerate("xyz")
    },
    "r": r"rp?|rad|radius|radii",
    "d": r"dp?|dia|diam|diameters?",
}
UNIT = r"[(\[/]\s*([^)\]]*)[)\]]?\s*$"
_COMMENT = re.compile(r'[\s"]*(?:#|%|//)+')
_FILLER = re.compile(r"(?i)^(?![^:]*\bz\b)[^:,;\t]*:(?!\d)|\b(?:and|format|columns)\b")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def cells_of(line: str) -> list[str]:
    line = line.partition("#")[0]
    delimiter = next((each for each in ";\t|" if each in line.strip()), None)
    is_spaced = len(line.split()) >= 4 and not re.search(
        r",\s|\s,|,[^\d]|^[^\s]*,[^\s]*,", line.strip()
    )
    if delimiter is None and "," in line and not is_spaced:
        delimiter = ","
    if delimiter is None:
        return re.findall(r"\S+(?:\s[(\[][^)\]]*[)\]])?", line.replace('"', ""))
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def header_cells(line: str) -> list[str]:
    """Also of a comment, without words that only lead up to the names or join them."""
    return cells_of(_FILLER.sub(" ", _COMMENT.sub("", line, count=1)) if is_comment(line) else line)


def ball_header(line: str) -> list[str] | None:
    """The names of the columns, if the line gives x, y, z and a size among them.

    A comment may part them in any way, as in "x, y, z and diameter" or YADE's "x_y_z_r_matId".
    """
    if is_ball(columns_of(cells := header_cells(line))):
        return cells
    words = re.findall(r"[^\W_]+(?:\s?[(\[][^)\]]*[)\]])?", " ".join(cells))
    found = _matches(words) if is_comment(line) else {}
    return words if is_ball(found) and sum(map(len, found.values())) == 4 else None


def is_ball(columns: Collection[str]) -> bool:
    return {"x", "y", "z"} < set(columns)


def columns_of(cells: list[str]) -> dict[str, int]:
    """Where x, y, z and the radius r or diameter d are, as far as these cells name them."""
    found = _matches(cells)
    for key, places in found.items():
        if len(places) > 1 and is_ball(found):
            raise InputError(f"It has {len(places)} columns for {key}. Keep one of them.")
    return {key: places[0] for key, places in found.items()}


def _matches(cells: list[str]) -> dict[str, list[int]]:
    names = [
        re.sub(r"[^a-z\d]|particle|sphere", "", re.sub(UNIT, "", cell.lower())) for cell in cells
    ]
    found = {
        key: places
        for key, pattern in _NAMES.items()
        if (places := [i for i, name in enumerate(names) if re.fullmatch(pattern, name)])
    }
    if "r" in found and "d" in found:
        del found["r" if {"r", "g", "b"} <= set(names) else "d"]
    return found
