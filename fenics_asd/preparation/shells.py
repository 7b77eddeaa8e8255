"""Find the boundary of the material where more than two faces meet at an edge."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, area_vectors, norms, unit
from fenics_asd.geometry import topology
from fenics_asd.geometry.booleans import Solids
from fenics_asd.remeshing.contact import intersecting_pairs

_STRAY = 0.25
"""Of the area: more loose faces than this are an open surface, and no fin."""


def untangled(points: Floats, triangles: Indices, notes: list[str]) -> tuple[Floats, Indices]:
    """Without fins and inner walls, and with an edge for each pair of faces that is left.

    Bodies that cross are only parted. What has no one meaning is returned as it is, to be refused.
    """
    counts = topology.faces_per_edge(triangles)
    if counts.max() <= 2:
        return points, triangles
    if bodies := _crossing_bodies(points, triangles):
        return bodies
    shells, is_doubled = _shells(points, triangles)
    areas = area_vectors(points[triangles])
    if counts.min() == 1:
        is_fin = shells[:, 0] == shells[:, 1]
        rest = triangles[~is_fin]
        is_much = norms(areas[is_fin]).sum() > _STRAY * norms(areas).sum()
        parts = topology.component_labels(triangles)
        if is_much or not np.isin(parts[is_fin], parts[~is_fin]).all():
            return points, triangles
        notes.append(f"dropped {counted(is_fin.sum(), 'face')} of stray fins")
        return untangled(points, rest, notes)

    # Each shell bounds one region of space. The outermost of those that are linked is the largest.
    count = int(shells.max()) + 1
    volumes = np.vecdot(points[triangles[:, 0]] - points.mean(axis=0), areas)
    enclosed = np.bincount(shells[:, 0], volumes, count) - np.bincount(shells[:, 1], volumes, count)
    parts = topology.connected(shells[:, 0], shells[:, 1], count)
    outermost = [own[enclosed[own].argmax()] for own in topology.members(parts)]
    links = sparse.coo_array((np.ones(len(shells)), shells.T), (count, count)).tocsr()
    depths = dijkstra(links, directed=False, indices=outermost, unweighted=True, min_only=True)
    # Walls between grains show as odd or doubled edges. Without them, every other region is void.
    is_wall = (counts % 2 == 1) | is_doubled
    has_walls = np.bincount(parts[np.repeat(shells[:, 0], 3)], is_wall)[parts] > 0
    is_void = np.where(has_walls, depths == 0, depths % 2 == 0)[shells]
    kept = is_void[:, 0] != is_void[:, 1]
    if not kept.any():
        return points, triangles
    if not kept.all():
        notes.append(f"dropped {counted((~kept).sum(), 'face')} between bodies, which are united")
    triangles = np.where(is_void[:, :1], triangles, triangles[:, ::-1])[kept]
    if topology.faces_per_edge(triangles).max() <= 2:
        return points, triangles
    solids = Solids.around(points)
    return solids.arrays(solids.solid(points, triangles))


def _crossing_bodies(points: Floats, triangles: Indices) -> tuple[Floats, Indices] | None:
    """With vertices of their own, if closed bodies share edges and also pass through each other.

    The faces around such an edge do not tell inside from outside, so they are united later.
    """
    pairs = topology.paired_half_edges(triangles)
    pairs = pairs[topology.faces_per_edge(triangles)[pairs[:, 0]] == 2] // 3
    parts = topology.connected(pairs[:, 0], pairs[:, 1], len(triangles))
    keys, apart = np.unique(parts[:, None] * len(points) + triangles, return_inverse=True)
    apart = apart.reshape(-1, 3)
    if (topology.faces_per_edge(apart) != 2).any():
        return None
    first, second = parts[intersecting_pairs(points, triangles)].T
    return (points[keys % len(points)], apart) if (first != second).any() else None


def _shells(points: Floats, triangles: Indices) -> tuple[Indices, np.ndarray]:
    """The shell that each face's front and back belong to, and half-edges of coincident faces."""
    tails, heads = topology.half_edges(triangles)
    low = np.minimum(tails, heads)
    high = np.maximum(tails, heads)
    keys = topology.edge_keys(triangles)
    axes = unit(points[high] - points[low])
    arms = points[np.roll(triangles, -2, axis=1).ravel()] - points[low]
    first = unit(np.cross(axes, [0.53, 0.61, 0.59]))
    angles = np.arctan2(np.vecdot(arms, np.cross(axes, first)), np.vecdot(arms, first))
    order = np.lexsort((angles, keys))
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    following = np.roll(order, -1)
    following[starts + counts - 1] = order[starts]
    # A face that runs from the low vertex to the high one has its front towards greater angles.
    ahead = 2 * (np.arange(len(keys)) // 3) + (tails != low)
    shells = topology.connected(ahead[order], ahead[following] ^ 1, 2 * len(triangles))
    is_doubled = np.zeros(len(keys), dtype=bool)
    is_doubled[order] = (abs(angles[following] - angles[order]) < 1e-6) & (following != order)
    return shells.reshape(-1, 2), is_doubled
