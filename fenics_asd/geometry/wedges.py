"""Lift grains that touch a plane along a line, which no rim can hold."""

import numpy as np

from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import Planes

_LIFT = 0.2
"""Of the way from the edge to the far corners of its triangles."""


def with_wedges_lifted(
    points: Floats, triangles: Indices, regions: Indices, planes: Planes
) -> tuple[Floats, Indices, Indices]:
    """Where sheets meet in a plane, the middle of their edge moves inside.

    The regions on either side of the wedge then meet under it, in a new triangle.
    """
    ends = np.column_stack(topology.half_edges(triangles))
    is_flat = np.any([~planes.depths(points, face)[ends].any(axis=1) for face in planes.faces], 0)
    is_shared = topology.faces_per_edge(triangles) > 1
    for a, b in np.unique(np.sort(ends[is_flat & is_shared]), axis=0):
        own = np.flatnonzero(np.isin(triangles, (a, b)).sum(axis=1) == 2)
        sheets, sides, new = triangles[own], regions[own], len(points)
        middle, tips = points[[a, b]].mean(axis=0), points[sheets.sum(axis=1) - a - b]
        points = np.vstack([points, middle + _LIFT * (tips.mean(axis=0) - middle)])
        is_forward = ((sheets == a) & (np.roll(sheets, -1, axis=1) == b)).any(axis=1)
        left, right = np.where(is_forward[:, None], sides, sides[:, ::-1]).T
        outer = [*np.setdiff1d(left, right), *np.setdiff1d(right, left)]
        halves = [np.where(sheets == end, new, sheets) for end in (a, b)]
        under = ([[a, b, new]], [outer]) if len(outer) == 2 else ([], [])
        triangles = np.vstack([np.delete(triangles, own, axis=0), *halves, *under[0]])
        regions = np.vstack([np.delete(regions, own, axis=0), sides, sides, *under[1]])
    return points, triangles, regions
