"""VTK's types of cell, which its XML and legacy formats share."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenics_asd.common.vectors import Indices
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.cells import Cells

_EMPTY, _STRIP, _POLYGON, _PIXEL, _VOXEL, _QUADRATIC_POLYGON = 0, 6, 7, 8, 11, 36
POLYHEDRON = 42
POLYDATA_TYPES = (2, 4, _POLYGON, _STRIP)
"""Of vertices, lines, polygons and strips: the order in which polygon data counts its cells."""

# By dimension and corners. Quadratic, Lagrange and Bézier cells all list their corners first.
_TYPES = {
    (0, 1): (1, 2),
    (1, 2): (3, 4, 21, 35, 60, 68, 75),
    (2, 3): (5, 22, 34, 61, 69, 76),
    (2, 4): (_PIXEL, 9, 23, 28, 30, 62, 70, 77),
    (3, 4): (10, 24, 64, 71, 78),
    (3, 5): (14, 27, 37, 66, 74, 81),
    (3, 6): (13, 26, 31, 32, 65, 73, 80),
    (3, 8): (_VOXEL, 12, 25, 29, 33, 67, 72, 79),
    (3, 10): (15,),
    (3, 12): (16,),
}
_SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}
_AROUND = [0, 1, 3, 2, 4, 5, 7, 6]
"""Pixels and voxels number their corners row by row."""
_COPY, _HIDDEN_CELL, _HIDDEN_POINT = 1, 8 | 32, 2
"""Bits of the arrays named vtkGhostType."""

Table = tuple[Indices, Indices, Indices]
"""Each cell's type, its number of nodes, and all the nodes in a row."""


def of_table(
    points: np.ndarray,
    table: Table,
    ghosts: dict[str, np.ndarray],
    faces: dict[int, list[list[int]]] | None = None,
    labels: Indices | None = None,
) -> Cells:
    """`ghosts` may have flags for "cell" and "point". `faces` has those of each polyhedron.

    `labels` has each cell's grain, or its two regions.
    """
    types, lengths, nodes = (np.asarray(each, dtype=np.int64) for each in table)
    if len(types) != len(lengths) or (lengths < 0).any() or lengths.sum() > len(nodes):
        raise ValueError("its cells' types, offsets and nodes do not agree")
    if labels is not None and len(labels) != len(types):
        raise ValueError("its cells and their labels differ in number")
    cells, starts = Cells(points), np.cumsum(lengths) - lengths
    flags = ghosts.get("cell", np.zeros(len(types))).astype(np.int64)
    is_hidden = flags & _HIDDEN_CELL != 0
    if "point" in ghosts and len(blank := np.flatnonzero(ghosts["point"] == _HIDDEN_POINT)):
        owners = np.repeat(np.arange(len(types)), lengths)
        is_hidden[owners[np.isin(nodes[: len(owners)], blank)]] = True
    is_copy = (flags & _COPY != 0) & ~is_hidden
    cells.skip(is_hidden.sum(), "hidden cell")
    cells.skip(is_copy.sum(), "ghost cell")
    for kind in np.unique(types[~is_hidden & ~is_copy]):
        chosen = np.flatnonzero((types == kind) & ~is_hidden & ~is_copy)
        if kind == POLYHEDRON:
            cells.add_polyhedra(
                [
                    faces[i] if faces else faces_of(iter(nodes[starts[i] :][: lengths[i]].tolist()))
                    for i in chosen.tolist()
                ]
            )
            continue
        for length in np.unique(lengths[chosen]):
            rows = chosen[lengths[chosen] == length]
            block = nodes[starts[rows, None] + np.arange(length)]
            _add(cells, int(kind), block, None if labels is None else labels[rows])
    return cells


def _add(cells: Cells, kind: int, nodes: Indices, labels: Indices | None) -> None:
    if kind == _EMPTY:
        cells.skip(len(nodes), "empty cell")
    elif kind == _POLYGON:
        cells.add_polygons([nodes])
    elif kind == _STRIP:
        cells.add_strips([nodes])
    elif kind == _QUADRATIC_POLYGON:
        cells.add(2, nodes, nodes.shape[1] // 2)
    elif kind in _SHAPES:
        dimension, corners = _SHAPES[kind]
        if dimension > 1 and nodes.shape[1] < corners:
            raise ValueError(f"a cell of type {kind} has only {nodes.shape[1]} nodes")
        is_by_rows = kind in (_PIXEL, _VOXEL)
        cells.add(dimension, nodes[:, _AROUND[:corners]] if is_by_rows else nodes, corners, labels)
    else:
        name = " (convex point sets)" if kind == 41 else ""
        raise InputError(
            f"VTK's cells of type {kind}{name} are not supported. Apply Extract Surface in "
            "ParaView, and save that."
        )


def faces_of(stream: Iterator[int]) -> list[list[int]]:
    """A polyhedron is stored as its number of faces, then each face's length and corners."""
    return [[next(stream) for _ in range(next(stream))] for _ in range(next(stream))]


def lattice(sizes: Sequence[int]) -> Table:
    """The cells of a structured grid with that many points along x, y and z."""
    numbers = np.arange(np.prod(sizes)).reshape(*sizes[::-1])
    corners = [numbers.squeeze()]
    dimension = corners[0].ndim
    for axis in reversed(range(dimension)):
        corners = [np.delete(each, end, axis) for end in (-1, 0) for each in corners]
    nodes = np.stack(corners, axis=-1).reshape(-1, len(corners))
    kind = (1, 3, _PIXEL, _VOXEL)[dimension]
    return np.full(len(nodes), kind), np.full(len(nodes), len(corners)), nodes.ravel()


def lattice_points(axes: Sequence[np.ndarray]) -> np.ndarray:
    """With x running fastest."""
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, len(axes))


def concatenated(tables: list[Table]) -> Table:
    types, lengths, nodes = (
        np.concatenate([np.empty(0, np.int64), *(each[i].astype(np.int64) for each in tables)])
        for i in range(3)
    )
    return types, lengths, nodes
