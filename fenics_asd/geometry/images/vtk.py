"""VTK's images, in XML and in the legacy format."""

from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions, of_array, require_voxels
from fenics_asd.geometry.io.vtk_legacy import Body
from fenics_asd.geometry.io.vtk_xml import XmlFile

_UNTURNED = "1 0 0 0 1 0 0 0 1"
_GRID = rb"(?:dimensions|origin|spacing|aspect_ratio)(?:\s+[-+.\d]\S*){3}"
_DATA = rb"(?:cell|point)_data\s+\d+"
_ARRAY = (
    rb"scalars\s+\S+\s+\w+(?:\s+\d)?\s+lookup_table\s+\S+|color_scalars\s+\S+\s+\d"
    rb"|\S{1,256} +\d+ +%d +[a-z]\w*"
)
"""The last is an array of a FIELD, with one row for each point or cell."""


def read_vti(path: Path, options: ImageOptions) -> Image:
    file = XmlFile(path)
    if (grid := file.root.find("ImageData")) is None:
        raise ValueError("it has no ImageData")
    arrays = [
        (each.get("Name") == data.get("Scalars"), each.get("Name", ""), data.tag)
        for data in grid.iterfind("Piece[1]/*")
        for each in data.iterfind("DataArray")
        if not each.get("Name", "").startswith("vtk")
    ]
    _, name, tag = _chosen(arrays)
    extra = int(tag == "PointData")
    whole = np.array(grid.attrib["WholeExtent"].split(), dtype=int).reshape(3, 2)
    shape = (whole[:, 1] - whole[:, 0] + extra)[::-1].tolist()
    require_voxels(np.prod(shape, dtype=object), "Save a part of it")
    values, is_read = None, np.zeros(shape, dtype=bool)
    for piece in grid.iterfind("Piece"):
        extent = np.array(piece.attrib["Extent"].split(), dtype=int).reshape(3, 2) - whole[:, :1]
        part = tuple(slice(low, high + extra) for low, high in extent[::-1])
        index = [each.get("Name", "") for each in piece.iterfind(f"{tag}/DataArray")].index(name)
        numbers = file.array(piece, f"{tag}/DataArray[{index + 1}]").reshape(
            *is_read[part].shape, -1
        )
        values = np.zeros((*shape, numbers.shape[3]), numbers.dtype) if values is None else values
        values[part], is_read[part] = numbers, True
    if values is None or not is_read.all():
        raise InputError(
            "Its pieces do not fill its extent. Save the whole image as one .vti file."
        )
    spacing, origin, direction = (
        np.array(grid.get(key, default).split(), dtype=float)
        for key, default in (("Spacing", "1 1 1"), ("Origin", "0 0 0"), ("Direction", _UNTURNED))
    )
    image = _with_choice(of_array(values, options), name, len(arrays))
    steps = (direction.reshape(3, 3) * spacing).T
    image.set_grid(steps, origin + (whole[:, 0] + (1 - extra) / 2) * abs(spacing))
    return image


def read_legacy_image(path: Path, options: ImageOptions) -> Image:
    body = Body(path.read_bytes())
    grid = {"spacing": np.ones(3), "origin": np.zeros(3)}
    arrays: list[tuple[bool, str, int, np.ndarray]] = []
    extra = count = 0
    while words := body.next(_ARRAY % count + b"|" + _DATA if count else _GRID + b"|" + _DATA):
        if len(words) == 2:
            extra, count = int(words[0] == "point_data"), int(words[1])
            require_voxels(count, "Save a part of it")
        elif not count:
            grid[words[0].replace("aspect_ratio", "spacing")] = np.array(words[1:], dtype=float)
        elif words[0] == "color_scalars":
            values = body.colours(count * int(words[2])).astype(np.uint8)
            arrays.append((True, words[1], extra, values))
        elif words[0] == "scalars" and words[-2] == "lookup_table":
            components = int(words[3]) if len(words) == 6 else 1
            arrays.append((True, words[1], extra, body.numbers(count * components, words[2])))
        else:
            arrays.append((False, words[0], extra, body.numbers(count * int(words[1]), words[3])))
    arrays = [each for each in arrays if not each[1].startswith("vtk")]
    # Of several SCALARS, VTK takes the first.
    _, name, extra, values = _chosen([each for each in arrays if each[0]][:1] or arrays)
    shape = (grid["dimensions"].astype(int) - 1 + extra)[::-1]
    image = _with_choice(of_array(values.reshape(*shape, -1), options), name, len(arrays))
    image.set_grid(np.diag(grid["spacing"]), grid["origin"] + (1 - extra) / 2 * grid["spacing"])
    return image


def _chosen[T: tuple[Any, ...]](arrays: list[T]) -> T:
    """Each starts with whether it is marked as the scalars, and its name."""
    chosen = [each for each in arrays if each[0]] or arrays
    if len(chosen) != 1:
        names = ", ".join(repr(each[1]) for each in arrays) or "none"
        raise InputError(f"It must have one array, or one marked as its Scalars, but has: {names}.")
    return chosen[0]


def _with_choice(image: Image, name: str, count: int) -> Image:
    if count > 1:
        image.notes.append(f"took the array {name!r}, and skipped {counted(count - 1, 'other')}")
    return image
