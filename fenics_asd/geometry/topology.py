"""Connectivity of triangles. Half-edge 3f + i runs from corner i of face f to the next corner."""

from collections.abc import Callable

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask, side_lengths


def half_edges(triangles: Indices) -> tuple[Indices, Indices]:
    """The vertices at which each half-edge starts and ends."""
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def edge_keys(triangles: Indices) -> Indices:
    """For each half-edge, a number that it shares with the others on the same edge."""
    tails, heads = half_edges(triangles)
    return np.minimum(tails, heads) * (triangles.max() + 1) + np.maximum(tails, heads)


def faces_per_edge(triangles: Indices) -> Indices:
    """For each half-edge, how many faces meet there."""
    _, edges, counts = np.unique(edge_keys(triangles), return_inverse=True, return_counts=True)
    return counts[edges]


def paired_half_edges(triangles: Indices) -> Indices:
    """The two half-edges of each inner edge of a manifold."""
    keys = edge_keys(triangles)
    order = np.argsort(keys)
    first = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[first], order[first + 1]
    return np.column_stack([np.minimum(one, other), np.maximum(one, other)])


def fans(triangles: Indices) -> Indices:
    """Label the corners by the fans that they form around the vertices."""
    vertices, (one, other) = triangles.ravel(), paired_half_edges(triangles).T
    same_way = vertices[one] == vertices[other]
    at_tail = np.where(same_way, other, next_corner(other))
    at_head = np.where(same_way, next_corner(other), other)
    ours, theirs = np.concatenate([one, next_corner(one)]), np.concatenate([at_tail, at_head])
    return connected(ours, theirs, len(vertices))


def flipped(
    points: Floats, triangles: Indices, faces: Indices, allows: Callable[[Indices, Indices], Mask]
) -> tuple[Indices, int]:
    """Flip the longest edges of as many of these faces of a closed manifold as can be at once.

    `allows` is given the faces' neighbours, and the two triangles (K, 2, 3) that a flip would make.
    """
    pairs, twins = paired_half_edges(triangles), np.empty(triangles.size, dtype=np.int64)
    twins[pairs] = pairs[:, ::-1]
    sides = 3 * faces + side_lengths(points[triangles[faces]]).argmax(axis=1)
    others = twins[sides] // 3
    a, b, c = (triangles[faces, (sides + turn) % 3] for turn in range(3))
    d = triangles[others, (twins[sides] + 2) % 3]
    new = np.stack([np.column_stack([c, a, d]), np.column_stack([d, b, c])], axis=1)
    is_new = ~np.isin(
        np.minimum(c, d) * (triangles.max() + 1) + np.maximum(c, d), edge_keys(triangles)
    )
    triangles, taken, count = triangles.copy(), np.zeros(len(points), dtype=bool), 0
    for each in np.flatnonzero(allows(others, new) & is_new):
        if not taken[new[each]].any():
            triangles[[faces[each], others[each]]], taken[new[each]] = new[each], True
            count += 1
    return triangles, count


def next_corner(corners: Indices) -> Indices:
    return corners - corners % 3 + (corners + 1) % 3


def connected(first: Indices, second: Indices, count: int) -> Indices:
    """Label `count` nodes by the groups that links join, in the order of their first nodes."""
    from scipy import sparse  # gmsh's process needs this module, and has no time for SciPy
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def component_labels(triangles: Indices) -> Indices:
    a, b, c = triangles.T
    return connected(np.tile(a, 2), np.concatenate([b, c]), int(triangles.max()) + 1)[a]


def widened(triangles: Indices, vertices: Mask, rings: int = 1) -> Mask:
    """These vertices, and all within so many edges of them."""
    vertices = vertices.copy()
    for _ in range(rings):
        vertices[triangles[vertices[triangles].any(axis=1)]] = True
    return vertices


def members(labels: Indices, count: int = 0) -> list[Indices]:
    """The positions of each label."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def compacted(triangles: Indices) -> tuple[Indices, Indices]:
    """The vertices in use, in their order, and the triangles renumbered to those."""
    used = np.flatnonzero(np.bincount(triangles.ravel()))
    renumbered = np.empty(used[-1] + 1, dtype=np.int64)
    renumbered[used] = np.arange(len(used))
    return used, renumbered[triangles]


def unpinched(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """With a vertex for each fan of triangles around it, if no edge has more than two."""
    if (faces_per_edge(triangles) > 2).any():
        return points, triangles
    labels = fans(triangles)
    if labels.max() < len(points):
        return points, triangles
    return points[triangles.ravel()[np.unique(labels, return_index=True)[1]]], labels.reshape(-1, 3)
