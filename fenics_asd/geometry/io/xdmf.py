"""XDMF. The mesh is the first grid that has faces or volume cells, with all of its pieces."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fenics_asd.geometry.io import vtk_cells
from fenics_asd.geometry.io.cells import Cells, in_space
from fenics_asd.geometry.io.text import miscounted
from fenics_asd.geometry.io.xdmf_document import Document, dimensions, setting, unsupported
from fenics_asd.geometry.limits import require_cells

# By the first letters of the name: the dimension and corners.
_SHAPES = {"polyv": (0, 1), "polyl": (1, 2), "edge": (1, 2), "tri": (2, 3), "quad": (2, 4)}
_SHAPES |= {"tet": (3, 4), "pyr": (3, 5), "wedge": (3, 6), "hex": (3, 8)}
# The numbers of types in a mixed topology. Those named poly- state their own length.
_MIXED = {1: "polyvertex", 2: "polyline", 3: "polygon", 4: "tri", 5: "quad", 6: "tet", 7: "pyr"}
_MIXED |= {8: "wedge", 9: "hex", 16: "polyhedron", 34: "edge_3", 35: "quad_9", 36: "tri_6"}
_MIXED |= {37: "quad_8", 38: "tet_10", 39: "pyr_13", 40: "wedge_15", 41: "wedge_18"}
_MIXED |= {48: "hex_20", 49: "hex_24", 50: "hex_27"}


def read_xdmf(path: Path, limit: int, grains: bool = False) -> Cells:
    document = Document(path, limit)
    domains = document.children(document.root, "Domain")
    grids = [grid for domain in domains for grid in document.children(domain, "Grid")]
    cells = Cells(np.empty((0, 3)))
    # DOLFINx keeps the cells' tags in a grid of their own.
    for grid in sorted(grids, key=lambda each: grains and not _labels_solids(document, each)):
        steps: list[int] = []
        cells = Cells.joined(_pieces(document, grid, steps, limit, grains), limit)
        cells.skip(max(steps, default=1) - 1, "later time step")
        if cells.polygons or cells.solids or cells.polyhedra:
            if others := [each.get("Name", "unnamed") for each in grids if each is not grid]:
                names = ", ".join(others[:5]) + (", ..." if others[5:] else "")
                cells.note(f"took the grid {grid.get('Name', 'unnamed')}, and skipped {names}")
            break
    return cells


def _cell_arrays(document: Document, grid: Element) -> dict[str, Element]:
    return {
        each.get("Name", ""): item
        for each in document.children(grid, "Attribute")
        for item in document.children(each, "DataItem")[:1]
        if setting(each, "Center") == "cell" and math.prod(dimensions(item)[1:]) == 1
    }


def _labels_solids(document: Document, grid: Element) -> bool:
    names = (setting(each, "TopologyType", "Type") for each in document.children(grid, "Topology"))
    has_solids = any(name.startswith(("tet", "pyr", "wedge", "hex")) for name in names)
    return has_solids and bool(_cell_arrays(document, grid))


def _pieces(
    document: Document, grid: Element, steps: list[int], limit: int, grains: bool
) -> Iterator[Cells]:
    """Adds the length of each time series to `steps`."""
    if setting(grid, "GridType") == "subset":
        raise unsupported("A grid that is a subset of another")
    if parts := document.children(grid, "Grid"):
        if setting(grid, "CollectionType") == "temporal":
            steps.append(len(parts))
            parts = parts[:1]
        for part in parts:
            yield from _pieces(document, part, steps, limit, grains)
    elif topologies := document.children(grid, "Topology"):
        if not (geometries := document.children(grid, "Geometry")):
            raise ValueError("a grid has no Geometry")
        cells = _uniform(document, topologies[0], geometries[0], limit)
        if grains and _labels_solids(document, grid):
            items = _cell_arrays(document, grid).items()
            arrays = {name: document.array(item).ravel() for name, item in items}
            are_whole = {name: (each == each.round()).all() for name, each in arrays.items()}
            if (name := cells.label_array(are_whole)) is not None:
                if len(arrays[name]) != len(cells.solids[0]):
                    raise miscounted(len(cells.solids[0]), len(arrays[name]), "labels")
                cells.solid_grains = [arrays[name]]
        yield cells


def _uniform(document: Document, topology: Element, geometry: Element, limit: int) -> Cells:
    name = setting(topology, "TopologyType", "Type")
    require_cells(count := math.prod(dimensions(topology)), limit)
    if name.endswith("corectmesh"):
        raise unsupported(f"An image ({name})")
    cells = Cells(_points(document, geometry))
    if name.endswith("mesh"):
        if len(cells.points) != count:
            raise miscounted(count, len(cells.points), "points")
        return vtk_cells.of_table(cells.points, vtk_cells.lattice(dimensions(topology)[::-1]), {})
    items = document.children(topology, "DataItem")
    # Without a list, the cells take the points in their order.
    nodes = document.array(items[0]) if items else np.arange(len(cells.points))
    if (nodes != nodes.round()).any():
        raise ValueError("its cells' nodes are not whole numbers")
    nodes = nodes.astype(np.int64)
    base = int(setting(topology, "BaseOffset", "Offset", default="0"))
    if name in ("mixed", "polyhedron"):
        _add_mixed(cells, nodes.ravel().tolist(), base, has_types=name == "mixed")
    elif nodes.size:
        length = int(setting(topology, "NodesPerElement", default="0")) or _length(name)
        if nodes.ndim == 2 and nodes.shape[1] > length and "_" not in name and len(nodes) == count:
            length = nodes.shape[1]
        rows = nodes.reshape(-1, length or nodes.size // count) - base
        if dimensions(topology) and len(rows) != dimensions(topology)[0]:
            raise miscounted(dimensions(topology)[0], len(rows), "cells")
        if order := setting(topology, "Order").split():
            rows = rows[:, [int(word) for word in order]]
        _add(cells, name, rows)
    return cells


def _points(document: Document, geometry: Element) -> np.ndarray:
    kind = setting(geometry, "GeometryType", "Type", default="xyz")
    arrays = [document.array(item) for item in document.children(geometry, "DataItem")]
    if not arrays:
        return np.empty((0, 3))
    if kind in ("xyz", "xy"):
        return in_space(arrays[0].reshape(-1, len(kind)))
    if kind in ("x_y_z", "x_y"):
        return in_space(np.column_stack([each.ravel() for each in arrays]))
    if kind in ("vxvyvz", "vxvy"):
        return in_space(vtk_cells.lattice_points([each.ravel() for each in arrays]))
    raise unsupported(f"A geometry of the type {kind}")


def _shape(name: str) -> tuple[int, int]:
    for start, shape in _SHAPES.items():
        if name.startswith(start):
            return shape
    raise unsupported(f"A cell of the type {name}")


def _length(name: str) -> int:
    """The nodes of a cell, or 0 if its type leaves that open."""
    if name.startswith("poly"):
        return 0
    return int(stated[0]) if (stated := re.search(r"\d+$", name)) else _shape(name)[1]


def _add(cells: Cells, name: str, nodes: np.ndarray) -> None:
    if name == "polygon":
        cells.add_polygons([nodes])
    else:
        dimension, corners = _shape(name)
        if dimension > 1 and nodes.shape[1] < corners:
            raise ValueError(f"a cell of the type {name} has only {nodes.shape[1]} nodes")
        cells.add(dimension, nodes, corners)


def _add_mixed(cells: Cells, numbers: list[int], base: int, has_types: bool) -> None:
    stream = iter(numbers)
    lengths = {name: _length(name) for name in _MIXED.values()}
    blocks: dict[tuple[str, int], list[list[int]]] = {}
    polyhedra = []

    def nodes(count: int) -> list[int]:
        return [next(stream) - base for _ in range(count)]

    try:
        for first in stream:
            if not (name := _MIXED.get(first) if has_types else "polyhedron"):
                raise unsupported(f"A cell of the type {first}")
            count = lengths[name] or (next(stream) if has_types else first)
            if name == "polyhedron":
                polyhedra.append([nodes(next(stream)) for _ in range(count)])
            else:
                blocks.setdefault((name, count), []).append(nodes(count))
    except StopIteration:
        raise ValueError("its last cell is cut short") from None
    for (name, _), rows in blocks.items():
        _add(cells, name, np.array(rows))
    cells.add_polyhedra(polyhedra)
