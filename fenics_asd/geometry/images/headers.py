"""The scale in the header of a text matrix: Gwyddion's, WSxM's, SPIP's or an ESRI grid's."""

import re

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image
from fenics_asd.geometry.images.units import METRES

NUMBER = r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_ENTRY = re.compile(
    rf"(?i)\W*(?P<key>[^:=]+?)(?:\s*[:=]|[\s,;]+(?=[-+.\d]))[\s\",;]*"
    rf"(?P<number>{NUMBER})?\s*(?P<unit>[^\s\d\",;]*)[\s\",;]*"
)
_LENGTH = re.compile(rf"\d\s*(?:{'|'.join(unit for unit in METRES if 'm' in unit)}|Å)(?![\w/])")
_SCALE = re.compile(r"(?i)(size|length|width|spacing|step|scale|resolution|pitch)\D*\d")
_WIDTHS = ("anchura", "ancho", "breite", "largeur", "larghezza", "largura", "šířka", "ширина", "幅")

type _Entries = dict[str, tuple[float | None, str]]
"""Each key's number and unit."""


def entries(header: list[str]) -> _Entries:
    found = (match for line in header if (match := _ENTRY.fullmatch(line)))
    return {
        match["key"].lower(): (
            float(match["number"].replace(",", ".")) if match["number"] else None,
            match["unit"],
        )
        for match in found
    }


def apply_header(header: list[str], shape: tuple[int, ...], image: Image) -> None:
    """`shape` is that of the uncropped matrix."""
    found = _in_english(entries(header))

    def first(*keys: str) -> tuple[float | None, str]:
        return next((found[key] for key in keys if key in found), (None, ""))

    declared = first("nrows", "y-pixels")[0] or shape[0], first("ncols", "x-pixels")[0] or shape[1]
    if declared != shape:
        raise InputError(
            f"Its header declares {declared[0]:g} rows of {declared[1]:g} heights, but it has "
            f"{shape[0]} of {shape[1]}. Export the scan again, as one whole matrix."
        )
    if (missing := first("nodata_value")[0]) is not None:
        image.values[image.values == missing] = np.nan

    sizes, units = [], []
    for axis, name, count in (("x", "width", shape[1]), ("y", "height", shape[0])):
        length, unit = first(name, f"{axis} amplitude", f"{axis}-length")
        if f"{axis}-length" in found:
            unit = unit or first(f"{axis}-unit")[1] or "nm"
        sizes.append(length / count if length else first("cellsize", f"d{axis}")[0] or 0.0)
        units.append(unit if length else first("cellsize", f"d{axis}")[1])
    step, unit = 1.0, first("value units", "z amplitude", "z-unit")[1]
    if not unit and "bit2nm" in found:
        step, unit = found["bit2nm"][0] or 0.0, "nm"
    stated = [line for line in header if _LENGTH.search(line) or _SCALE.search(line)]
    if unit and unit not in METRES:
        image.doubt = f"Its values are in {unit}, which is no length, so it may be another channel"
    elif all(sizes) and (unit or "ncols" in found):
        image.set_voxel_size([*sizes, step], [*units, unit or units[0]])
    elif stated:
        image.doubt = (
            f"Its header seems to state a scale, in {stated[0].strip()[:60]!r}, but not the "
            "pixel's sides and the heights' unit in a form that is known"
        )


def _in_english(found: _Entries) -> _Entries:
    """Gwyddion translates its keys, but keeps their order: width, height and the values' unit."""
    for start, key in enumerate(found):
        if key in _WIDTHS:
            values = list(found.values())[start:]
            return dict(zip(("width", "height", "value units"), values, strict=False)) | found
    return found
