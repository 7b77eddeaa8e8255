"""What hides the mesh: normals that vary across triangles, and facets with smooth borders."""

import numpy as np
from scipy import sparse

from fenics_asd.common.vectors import TINY, Floats, Indices, area_vectors, norms, sum_by, unit
from fenics_asd.plotting import colours

_BATCH = 300_000


def corner_normals(points: Floats, triangles: Indices, sheets: Indices) -> Floats:
    """(T, 3, 3): the mean of the normals around each corner, as far as no crease parts them.

    Flat triangles count for most, so a facet stays flat up to its border.
    """
    vectors = area_vectors(points[triangles])
    normals, vertices = unit(vectors), triangles.ravel()
    mean = unit(sum_by(vertices, np.repeat(vectors, 3, axis=0), len(points)))
    spread = np.zeros(len(points))
    np.maximum.at(spread, vertices, norms(mean[triangles] - normals[:, None]).ravel())
    weighted = vectors / (colours.FLAT + spread[triangles].min(axis=1, keepdims=True))
    faces = np.arange(len(vertices)) // 3
    stars = sparse.csr_array((np.ones(len(faces)), (vertices, faces)), (len(points), len(normals)))
    sums = []
    for part in np.array_split(np.arange(len(faces)), 1 + len(faces) // _BATCH):
        corners, others = stars[vertices[part]].nonzero()
        own = faces[part][corners]
        is_smooth = np.vecdot(normals[own], normals[others]) > colours.CREASE
        is_smooth &= sheets[own] == sheets[others]
        sums.append(sum_by(corners, weighted[others] * is_smooth[:, None], len(part)))
    return unit(np.vstack(sums)).reshape(-1, 3, 3)


def kind_shares(points: Floats, triangles: Indices, kinds: Indices, count: int) -> Floats:
    """(V, count): each kind's share of the triangles near a vertex.

    Where the largest changes is a curve across the triangles, not a staircase along their edges.
    """
    areas = np.repeat(norms(area_vectors(points[triangles])), 3)
    faces = np.arange(triangles.size) // 3
    stars = sparse.csr_array((areas, (triangles.ravel(), faces)), (len(points), len(triangles)))
    means = sparse.diags_array(1 / np.maximum(stars.sum(axis=1), TINY)) @ stars
    shares = means @ np.eye(count)[kinds]
    return np.asarray(shares + 2 * means @ shares[triangles].mean(axis=1)) / 3
