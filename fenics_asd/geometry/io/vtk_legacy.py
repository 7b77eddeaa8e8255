"""VTK's legacy format. The geometry's sections are searched for, so other data cannot disturb."""

import codecs
import math
import re
from pathlib import Path

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io import vtk_cells
from fenics_asd.geometry.io.cells import Cells
from fenics_asd.geometry.io.text import miscounted, plain_text
from fenics_asd.geometry.limits import require_cells

_POLYDATA = dict(
    zip(("vertices", "lines", "polygons", "triangle_strips"), vtk_cells.POLYDATA_TYPES, strict=True)
)
_TYPES = {"float": "f4", "double": "f8", "char": "i1", "signed_char": "i1", "short": "i2"}
_TYPES |= {"int": "i4", "vtkidtype": "i4", "long": "i8"}
_TYPES |= {f"unsigned_{name}": f"u{kind[1]}" for name, kind in _TYPES.items()}
# The words that follow each keyword tell a section from a data array of the same name.
_SECTION = (
    rb"(?:points|[xyz]_coordinates)\s+\d+\s+[a-z]\w*"
    rb"|(?:cells|vertices|lines|polygons|triangle_strips)\s+\d+\s+\d+(?![ \t]+[a-z]|\d)"
    rb"|(?:cell_types|cell_data|point_data)\s+\d+"
    rb"|(?:dimensions|origin|spacing|aspect_ratio)(?:\s+[-+.\d]\S*){3}"
)
_GHOSTS = (
    rb"vtkGhostType\s+1\s+\d+\s+\w+|color_scalars\s+vtkGhostType\s+1"
    rb"|scalars\s+vtkGhostType\s[^\n]*\s+lookup_table\s+\S+"
)


def is_image(path: Path) -> bool:
    """Whether it has values on a regular grid. Without any, such a grid is a box."""
    with path.open("rb") as file:
        head = file.read(2**16)
    return bool(re.search(rb"(?is)\sdataset\s+structured_points\s.*\s(point|cell)_data\s", head))


def read_legacy(path: Path, limit: int) -> Cells:
    if is_image(path):
        raise InputError("It is an image, and no piece of a mesh. Name that file by itself.")
    body = Body(path.read_bytes())
    kind = body.next(rb"dataset\s+\w+")[1:]
    if not kind:
        raise InputError("It holds no mesh: it has no DATASET. Save a surface or a grid instead.")
    if kind[0] not in (
        "polydata",
        "unstructured_grid",
        "structured_grid",
        "rectilinear_grid",
        "structured_points",
    ):
        raise InputError(f"A legacy {kind[0].upper()} is not supported. Save it as VTM or VTU.")
    arrays: dict[str, np.ndarray] = {}
    lists: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    ghosts: dict[str, np.ndarray] = {}
    on, size = "", 0
    while words := body.next(rb"(?:cell|point)_data\s+\d+|" + _GHOSTS if on else _SECTION):
        name = words[0]
        if name in ("dimensions", "origin", "spacing", "aspect_ratio"):
            arrays[name.replace("aspect_ratio", "spacing")] = np.array(words[1:], dtype=float)
        elif name in ("vtkghosttype", "scalars"):
            ghosts[on] = body.numbers(size, words[2 if name == "scalars" else 3])
        elif name == "color_scalars":
            ghosts[on] = body.colours(size)
        elif name.endswith("_data"):
            on, size = name.removesuffix("_data"), int(words[1])
        else:
            require_cells(count := int(words[1]), limit)
            if name == "cells" or name in _POLYDATA:
                lists[name] = body.cell_list(count, int(words[2]))
            else:
                count *= 3 if name == "points" else 1
                arrays[name] = body.numbers(count, words[2] if words[2:] else "int")
    points, table = _geometry(kind[0], arrays, lists, limit)
    return vtk_cells.of_table(points, table, ghosts)


def _geometry(
    kind: str,
    arrays: dict[str, np.ndarray],
    lists: dict[str, tuple[np.ndarray, np.ndarray]],
    limit: int,
) -> tuple[np.ndarray, vtk_cells.Table]:
    def needed(name: str) -> np.ndarray:
        if name not in arrays:
            raise ValueError(f"it has no {name.upper()}")
        return arrays[name]

    if kind == "polydata":
        tables = [
            (np.full(len(lists[name][0]), number), *lists[name])
            for name, number in _POLYDATA.items()
            if name in lists
        ]
        return needed("points").reshape(-1, 3), vtk_cells.concatenated(tables)
    if kind == "unstructured_grid":
        tables = [(needed("cell_types"), *lists["cells"])] if "cells" in lists else []
        return needed("points").reshape(-1, 3), vtk_cells.concatenated(tables)
    sizes = [int(size) for size in needed("dimensions")]
    require_cells(math.prod(sizes), limit)
    if kind == "structured_grid":
        points = needed("points").reshape(-1, 3)
    elif kind == "rectilinear_grid":
        points = vtk_cells.lattice_points([needed(f"{axis}_coordinates") for axis in "xyz"])
    else:
        points = vtk_cells.lattice_points([np.arange(size) for size in sizes])
        points = points * arrays.get("spacing", 1.0) + arrays.get("origin", 0.0)
    if len(points) != math.prod(sizes):
        raise miscounted(math.prod(sizes), len(points), "points")
    return points, vtk_cells.lattice(sizes)


class Body:
    """What follows the header, read from front to back."""

    def __init__(self, data: bytes) -> None:
        data = data.removeprefix(codecs.BOM_UTF8)
        # The second line is a title, and may say anything.
        header = rb"(?i)\s*#[^\n]*\n(?:[^\n]*\n)?\s*(ascii|binary)(?=\s+dataset|\s+field)"
        found = re.match(header, data)
        self._is_binary = bool(found and found[1].lower() == b"binary")
        self._data = data if self._is_binary else plain_text(data)
        if not (found := re.match(header, self._data)):
            raise ValueError("it does not start with the header of a legacy VTK file")
        self._position = found.end()

    def next(self, pattern: bytes) -> list[str]:
        """Go past the next heading of that form, and return its words."""
        found = re.compile(rb"(?i)\s(%b)" % pattern).search(self._data, self._position)
        if not found:
            return []
        self._position = found.end()
        return found[1].decode("latin-1").lower().split()

    def numbers(self, count: int, name: str) -> np.ndarray:
        dtype = np.dtype(_TYPES.get(name, name.removeprefix("vtktype"))).newbyteorder(">")
        if self._is_binary:
            start = self._data.find(b"\n", self._position) + 1 or len(self._data)
            if (held := (len(self._data) - start) // dtype.itemsize) < count:
                raise miscounted(count, held, "numbers in an array")
            self._position = start + count * dtype.itemsize
            return np.frombuffer(self._data, dtype, count, start)
        words = self._data[self._position :].split(maxsplit=count)
        if len(words) < count:
            raise miscounted(count, len(words), "numbers in an array")
        self._position = len(self._data) - (len(words[count]) + 1 if words[count:] else 0)
        return np.array(words[:count], dtype=float if dtype.kind == "f" else np.int64)

    def colours(self, count: int) -> np.ndarray:
        """How VTK stores active scalars of one byte: in text, as fractions of 255."""
        if self._is_binary:
            return self.numbers(count, "unsigned_char")
        return np.rint(255 * self.numbers(count, "float"))

    def cell_list(self, count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's length, and all the nodes in a row."""
        if self._data[self._position : self._position + 100].lstrip()[:7].lower() == b"offsets":
            offsets = self.numbers(count, self.next(rb"offsets\s+\w+")[1])
            if not (heading := self.next(rb"connectivity\s+\w+")):
                raise ValueError("it has no CONNECTIVITY")
            return np.diff(offsets.astype(np.int64)), self.numbers(size, heading[1])
        stream = self.numbers(size, "int")
        values, heads, position = stream.tolist(), [], 0
        while position < size and values[position] >= 0:
            heads.append(position)
            position += values[position] + 1
        if (len(heads), position) != (count, size):
            raise miscounted(count, len(heads) - (position > size), "cells")
        return stream[heads], np.delete(stream, heads)
