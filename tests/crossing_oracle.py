"""Find triangles that pass through each other."""

from collections.abc import Iterator

import numpy as np

from fenics_asd.common import vectors
from fenics_asd.common.vectors import Floats, Indices, across, cross, rows, unit

_CHUNK = 32_768
_CHILDREN = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], dtype=np.int64)[..., None]
_BITS = 20
_PLACES = 2 ** ((_BITS + 1) * np.arange(3))
_GUARDS = int(_PLACES.sum()) << _BITS
"""A bit above each axis's number, which a subtraction borrows if the other number is larger."""
_SPREAD = (np.arange(1024)[:, None] >> np.arange(10) & 1) @ 8 ** np.arange(10)


def intersecting_pairs(points: Floats, triangles: Indices) -> Indices:
    """(K, 2) triangle numbers. Neighbours count only if they overlap beyond what they share."""
    size = vectors.diameter(points)
    slack = max(1e-9, 1e-14 * abs(points).max() / size)
    corners = rows((points - points.min(axis=0)) / size, triangles)
    normals = unit(vectors.area_vectors(corners))
    simple = _has_simple_star(points, triangles, corners, normals)
    found = [np.empty((0, 2), dtype=np.int64)]
    columns = np.ascontiguousarray(triangles.T)
    for a, b in _overlapping_boxes(corners):
        ours, theirs = columns.take(a, axis=1), columns.take(b, axis=1)
        shared = (ours == theirs[0]) | (ours == theirs[1]) | (ours == theirs[2])
        open_question = np.flatnonzero(~(shared & simple[ours]).any(axis=0))
        a, b, counts = a[open_question], b[open_question], shared[:, open_question].sum(axis=0)
        hits = _meet(rows(corners, a), rows(corners, b), normals[a], normals[b], counts, slack)
        found.append(np.column_stack([a[hits], b[hits]]))
    return np.vstack(found)


def crossing_segments(points: Floats, triangles: Indices, pairs: Indices) -> Floats:
    """(K, 2, 3): the line along which each pair meets; in one plane, the smaller one's centre."""
    origins = points[triangles[pairs[:, 0], :1]]
    a, b = (points[triangles[faces]] - origins for faces in pairs.T)
    areas_a, areas_b = vectors.area_vectors(a), vectors.area_vectors(b)
    na, nb = unit(areas_a), unit(areas_b)
    heights_a, heights_b = np.vecdot(a - b[:, :1], nb[:, None]), np.vecdot(b, na[:, None])
    for heights in (heights_a, heights_b):
        heights[abs(heights) < 1e-9 * vectors.diameter(points)] = 0
    sines = vectors.norms(cross(na, nb))
    line = unit(cross(na, nb))
    lows, highs = np.stack(
        [_span_on_line(a, heights_a, line), _span_on_line(b, heights_b, line)], 1
    )
    spans = np.column_stack([lows.max(axis=0), highs.min(axis=0)])
    is_clear = (sines > 1e-6) & np.isfinite(spans).all(axis=1)
    spans[~is_clear] = 0
    foot = cross(line, na) * (np.vecdot(b[:, 0], nb) / np.maximum(sines, 1e-6))[:, None]
    ends = foot[:, None] + spans[..., None] * line[:, None]
    smaller = np.where((vectors.norms(areas_a) < vectors.norms(areas_b))[:, None, None], a, b)
    return origins + np.where(is_clear[:, None, None], ends, smaller.mean(axis=1, keepdims=True))


def _has_simple_star(
    points: Floats, triangles: Indices, corners: Floats, normals: Floats
) -> np.ndarray:
    """Vertices whose triangles project one to one onto a plane, and so cannot meet each other."""
    vertices = triangles.ravel()
    upward = rows(vectors.vertex_normals(points, triangles), triangles)
    tilted = np.einsum("fci,fi->fc", upward, normals) < 0.8
    sides = unit(corners.take([1, 2, 0], axis=1) - corners)
    cosines = -np.einsum("fci,fci->fc", sides, sides.take([2, 0, 1], axis=1))
    angles = np.arccos(np.clip(cosines, -1, 1))
    winds_once = np.bincount(vertices, angles.ravel()) < 3 * np.pi
    return winds_once & (np.bincount(vertices, tilted.ravel()) == 0)


def _overlapping_boxes(corners: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Descend a binary tree of bounding boxes, many pairs of nodes at a time.

    A box's corner is three whole numbers in one word, so one subtraction compares all the axes.
    """
    cells = (corners * (2**_BITS - 4)).astype(np.int64) + 1
    lows, highs = across(np.minimum, cells) - 1, across(np.maximum, cells) + 1
    order = np.argsort(_morton_codes((lows + highs) // 2))
    spare = (0, 2 ** max(int(np.ceil(np.log2(len(order)))), 1) - len(order)), (0, 0)
    lows = np.pad(rows(lows, order), spare, constant_values=2**_BITS - 1)
    highs, levels = np.pad(rows(highs, order), spare), []
    while len(lows) > 1:
        levels.append((lows @ _PLACES, highs @ _PLACES | _GUARDS))
        lows, highs = np.minimum(lows[::2], lows[1::2]), np.maximum(highs[::2], highs[1::2])

    def descend(level: int, a: Indices, b: Indices) -> Iterator[tuple[Indices, Indices]]:
        low, high = levels[level]
        for start in range(0, len(a), _CHUNK):
            one, other = a[start : start + _CHUNK], b[start : start + _CHUNK]
            kept = (high[other] - low[one]) & (high[one] - low[other]) & _GUARDS
            overlap = np.flatnonzero(kept == _GUARDS)
            one, other = one[overlap], other[overlap]
            if level:
                one, other = 2 * one + _CHILDREN[0], 2 * other + _CHILDREN[1]
                yield from descend(level - 1, one.ravel(), other.ravel())
            else:
                yield order[one], order[other]

    for level, (boxes, _) in enumerate(levels):
        siblings = np.arange(0, len(boxes), 2)
        yield from descend(level, siblings, siblings + 1)


def _morton_codes(cells: Indices) -> Indices:
    """With the bits of the three axes interleaved."""
    return (_SPREAD[cells & 1023] | _SPREAD[cells >> 10] << 30) @ np.array([1, 2, 4])


def _meet(
    a: Floats, b: Floats, na: Floats, nb: Floats, shared: Indices, slack: float
) -> np.ndarray:
    """Whether two triangles share a segment, or an area, larger than `slack`."""
    heights_a = np.vecdot(a - b[:, :1], nb[:, None])
    heights_b = np.vecdot(b - a[:, :1], na[:, None])
    for heights in (heights_a, heights_b):
        heights[abs(heights) < slack] = 0
    coplanar = across(np.logical_and, heights_a == 0) | across(np.logical_and, heights_b == 0)
    hits = coplanar.copy()
    crossing = np.flatnonzero(
        ~coplanar & (shared < 2) & _reaches_plane(heights_a) & _reaches_plane(heights_b)
    )
    line = unit(cross(na[crossing], nb[crossing]))
    low_a, high_a = _span_on_line(a[crossing], heights_a[crossing], line)
    low_b, high_b = _span_on_line(b[crossing], heights_b[crossing], line)
    hits[crossing] = np.minimum(high_a, high_b) - np.maximum(low_a, low_b) > 10 * slack
    # The line where nearly parallel planes meet is all round-off, but their shadows are reliable.
    parallel = np.flatnonzero(hits & (coplanar | (abs(np.vecdot(na, nb)) > 0.99)))
    hits[parallel] = _shadows_overlap(a[parallel], b[parallel], na[parallel], slack)
    return hits


def _reaches_plane(heights: Floats) -> np.ndarray:
    return (across(np.minimum, heights) <= 0) & (across(np.maximum, heights) >= 0)


def _span_on_line(corners: Floats, heights: Floats, line: Floats) -> tuple[Floats, Floats]:
    """Where along `line` a triangle lies in the plane from which its corners have `heights`."""
    along = np.vecdot(corners, line[:, None])
    next_along, next_heights = np.roll(along, -1, axis=1), np.roll(heights, -1, axis=1)
    crosses = heights * next_heights < 0
    places = along + (next_along - along) * heights / np.where(crosses, heights - next_heights, 1)
    valid = crosses | (heights == 0)
    return places.min(axis=1, where=valid, initial=np.inf), places.max(
        axis=1, where=valid, initial=-np.inf
    )


def _shadows_overlap(a: Floats, b: Floats, normal: Floats, slack: float) -> np.ndarray:
    """Two triangles in a plane overlap unless one of their six sides separates them."""
    overlap = np.ones(len(a), dtype=bool)
    for triangle in (a, b):
        for side in range(3):
            live = np.flatnonzero(overlap)
            edge = triangle[live, side] - triangle[live, side - 1]
            axis = unit(cross(edge, normal[live]))[:, None]
            ours, theirs = np.vecdot(a[live], axis), np.vecdot(b[live], axis)
            depth = np.minimum(
                across(np.maximum, ours) - across(np.minimum, theirs),
                across(np.maximum, theirs) - across(np.minimum, ours),
            )
            overlap[live] = depth > slack
    return overlap
