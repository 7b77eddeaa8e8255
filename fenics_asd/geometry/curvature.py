"""Curvatures at the vertices, after Meyer, Desbrun, Schröder and Barr."""

import numpy as np

from fenics_asd.common.vectors import Floats, cross, norms, sum_by, unit
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import half_edges

_BATCH = 2048
"""Triangles, whose arrays then stay in the processor's cache."""
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def curvatures(surface: Surface) -> tuple[Floats, Floats]:
    """The sum and the product of the principal curvatures: 2/R and 1/R² on a ball."""
    if isinstance(surface, Polycrystal):  # those of its free surface, and zero elsewhere
        both, own = (
            np.zeros((2, len(surface.points))),
            surface.free_vertices,
        )
        both[:, own] = curvatures(surface.skin) if len(own) else 0
        return both[0], both[1]
    count, rim = len(surface.points), surface.rim
    coordinates, sums = np.ascontiguousarray(surface.points.T), np.zeros((8, count))
    for start in range(0, len(surface.triangles), _BATCH):
        vertices = np.ascontiguousarray(surface.triangles[start : start + _BATCH].T)
        for total, terms in zip(sums, _terms(coordinates.take(vertices, axis=1)), strict=True):
            np.add.at(total, vertices.ravel(), terms.ravel())
    masses, angles, tension, normals = sums[0], sums[1], sums[2:5].T, sums[5:].T
    mean = -np.vecdot(tension, unit(unit(normals) * ~rim.fixed)) / masses
    both = np.column_stack([mean, (2 * np.pi / 2**rim.counts - angles) / masses])
    if surface.planes.has_substrate:  # no mirror, so the contact line takes its neighbours' values
        tails, heads = np.hstack(
            [half_edges(surface.triangles), half_edges(surface.triangles)[::-1]]
        )
        is_line = rim.on[:, BOTTOM]
        tails, heads = tails[~is_line[heads]], heads[~is_line[heads]]
        counts = np.maximum(np.bincount(tails, minlength=count), 1)
        both[is_line] = (sum_by(tails, both[heads], count) / counts[:, None])[is_line]
    return both[:, 0], both[:, 1]


def _terms(corners: Floats) -> list[Floats]:
    """Each corner's area, angle, pull and normal, from positions by axis, corner and triangle."""
    ahead = corners[:, _NEXT] - corners
    behind = -ahead[:, _LAST]
    normals = cross(ahead[:, 0].T, behind[:, 0].T)
    areas = norms(normals) / 2
    cotangents = (ahead * behind).sum(axis=0) / (2 * areas)
    pulls = cotangents[_LAST] * ahead, cotangents[_NEXT] * behind
    # Each vertex has its Voronoi share of a triangle, unless that is obtuse.
    shares = (pulls[0] * ahead + pulls[1] * behind).sum(axis=0) / 8
    is_obtuse = cotangents < 0
    shares = np.where(is_obtuse.any(axis=0), areas * (1 + is_obtuse) / 4, shares)
    angles, tension = np.pi / 2 - np.arctan(cotangents), (pulls[0] + pulls[1]) / 2
    return [shares, angles, *tension, *np.tile(normals.T, 3)]
