"""Close an open surface with flat caps in its planes."""

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, diameter
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import Planes, Rim, Side

_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))


def capped(
    points: Floats, triangles: Indices, planes: Planes, is_inverted: bool
) -> tuple[Floats, Indices, Indices]:
    """The points and triangles, the given ones first, and each cap triangle's face of the box.

    `is_inverted` says that material surrounds the surface, if that meets no edge of the box.
    """
    from manifold3d import triangulate

    rim, count, size = Rim.of(points, triangles, planes), len(points), diameter(points)
    box = _box(points, planes)
    corners = box[np.arange(8)[:, None] >> np.arange(3) & 1, np.arange(3)]
    points = np.vstack([points, corners])
    outlines = [_outline(points, rim, box, face) for face in range(6)]
    # A face whose edges the surface does not meet is in or out with its neighbours' corners.
    squares = [count + np.array(_corners(face)) for face in range(6)]
    is_met = [bool((rim.counts[rim.ends[rim.faces == face]] > 1).any()) for face in range(6)]
    inside = {int(each) for edges in outlines for each in edges.ravel() if each >= count}
    if is_inverted and not any(is_met):
        inside = set(range(count, count + 8))
    caps, faces = [triangles], [np.empty(0, dtype=np.int64)]
    for face, (edges, square) in enumerate(zip(outlines, squares, strict=True)):
        if not is_met[face] and inside & set(square.tolist()):
            edges = np.vstack([edges, np.column_stack([square, np.roll(square, -1)])])
        if loops := _loops(edges):
            flat = (points - points[0])[:, _axes(face)] / size
            found = triangulate([np.ascontiguousarray(flat[loop]) for loop in loops])
            caps.append(np.concatenate(loops)[found])
            faces.append(np.full(len(found), face))
    used, closed = topology.compacted(np.vstack(caps))
    return points[used], closed, np.concatenate(faces)


def _box(points: Floats, planes: Planes) -> Floats:
    """(2, 3), with the faces that are no planes well clear of the surface."""
    margin = diameter(points) / 8
    box = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
    for face, side in enumerate(planes.sides):
        if face in planes.faces or (side == Side.BULK and planes.depths(points, face).min() > 0):
            box[face % 2, face // 2] = planes.bounds[face]
    return box


def _axes(face: int) -> list[int]:
    """Right and up, seen from outside."""
    return [(face // 2 + 1) % 3, (face // 2 + 2) % 3][:: 1 if face % 2 else -1]


def _corners(face: int) -> list[int]:
    """Anticlockwise. Bit k of a corner's number says whether it is high along axis k."""
    right, up = _axes(face)
    return [(face % 2) << (face // 2) | a << right | b << up for a, b in _SQUARE]


def _outline(points: Floats, rim: Rim, box: Floats, face: int) -> Indices:
    """The rim backwards, joined up anticlockwise along the face's own edges."""
    edges = rim.ends[rim.faces == face][:, ::-1]
    starts, stops = (np.setdiff1d(one, other) for one, other in (edges.T, edges.T[::-1]))
    if not len(stops):
        return edges
    stations = np.concatenate([starts, stops, len(points) - 8 + np.array(_corners(face))])
    u, v = ((points[stations] - box.mean(axis=0)) / (box[1] - box[0]))[:, _axes(face)].T
    stations = stations[np.argsort(np.arctan2(v, u))]
    stations = np.roll(stations, -int(np.flatnonzero(stations == stops[0])[0])).tolist()
    links, is_inside = [], False
    for here, following in zip(stations, [*stations[1:], stations[0]], strict=True):
        is_inside = here in stops or (is_inside and here not in starts)
        if is_inside:
            links.append((here, following))
    return np.vstack([edges, links])


def _loops(edges: Indices) -> list[Indices]:
    following, loops = dict(edges.tolist()), []
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1], loop[0])) != loop[0]:
            loop.append(vertex)
        loops.append(np.array(loop))
    return loops
