"""The boundary of volume cells."""

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, area_vectors


def _prism(n: int) -> list[tuple[int, ...]]:
    walls = [(i, (i + 1) % n, (i + 1) % n + n, i + n) for i in range(n)]
    return [(0, *range(n - 1, 0, -1)), tuple(range(n, 2 * n)), *walls]


# The faces of each solid, by its number of corners, in the order that VTK and gmsh share.
_FACES: dict[int, list[tuple[int, ...]]] = {
    4: [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    **{2 * n: _prism(n) for n in (3, 4, 5, 6)},
}


def boundary(solids: list[Indices], polyhedron_faces: list[Indices]) -> list[Indices]:
    """The faces that belong to one cell only."""
    sides = [block[:, face] for block in solids for face in _FACES[block.shape[1]]]
    polygons = []
    parts = [part for each in sides + polyhedron_faces for part, _ in _collapsed(each)]
    for faces in stacked(parts):
        first, counts = np.unique(first_equal_rows(np.sort(faces, axis=1)), return_counts=True)
        polygons.append(faces[first[counts == 1]])
    return [block for block in polygons if len(block)]


def outward_faces(points: Floats, solids: Indices) -> list[tuple[Indices, Indices]]:
    """Blocks of all the cells' faces, each facing out of its cell; and that cell's row."""
    sides = _FACES[solids.shape[1]]
    fans = [(face[0], *face[i : i + 2]) for face in sides for i in range(1, len(face) - 1)]
    # Programs differ in which way round they number a cell.
    cones = (points[solids[:, fan]] - points[solids[:, :1]] for fan in fans)
    is_turned = sum(np.vecdot(each[:, 0], area_vectors(each)) for each in cones) < 0
    blocks = (np.where(np.c_[is_turned], solids[:, face[::-1]], solids[:, face]) for face in sides)
    return [part for faces in blocks for part in _collapsed(faces)]


def distinct(solids: list[Indices]) -> list[Indices]:
    """Each cell once. A repeated cell would cancel its own faces."""
    return [rows[np.unique(first_equal_rows(np.sort(rows, axis=1)))] for rows in stacked(solids)]


def stacked(blocks: list[Indices]) -> list[Indices]:
    """One block for each length of row."""
    lengths = sorted({block.shape[1] for block in blocks if len(block)})
    return [np.vstack([block for block in blocks if block.shape[1] == n]) for n in lengths]


def first_equal_rows(rows: np.ndarray) -> Indices:
    """For each row, the first row that equals it."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    starts = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    first = np.empty(len(rows), dtype=np.int64)
    first[order] = order[starts][np.cumsum(starts) - 1]
    return first


def _collapsed(faces: Indices) -> list[tuple[Indices, Indices]]:
    """Blocks without repeated corners, and their rows. A wedge may be stored as a hexahedron."""
    is_new = faces != np.roll(faces, 1, axis=1)
    if is_new.all():
        return [(faces, np.arange(len(faces)))]
    lengths = is_new.sum(axis=1)
    return [
        (faces[is_new & (lengths == n)[:, None]].reshape(-1, n), np.flatnonzero(lengths == n))
        for n in np.unique(lengths)
        if n > 2
    ]
