"""Curvatures at the vertices, after Meyer, Desbrun, Schröder and Barr."""

import numpy as np

from fenics_asd.common.vectors import Floats, sum_by, unit, vertex_normals
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import half_edges


def curvatures(surface: Surface) -> tuple[Floats, Floats]:
    """The sum and the product of the principal curvatures: 2/R and 1/R² on a ball."""
    vertices, count = surface.triangles.ravel(), len(surface.points)
    corners, areas = surface.points[surface.triangles], surface.areas[:, None]
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    cotangents = np.vecdot(ahead, behind) / (2 * areas)
    pulls = (
        np.roll(cotangents, 1, axis=1)[..., None] * ahead,
        np.roll(cotangents, -1, axis=1)[..., None] * behind,
    )
    # Each vertex has its Voronoi share of a triangle, unless that is obtuse.
    shares = (np.vecdot(pulls[0], ahead) + np.vecdot(pulls[1], behind)) / 8
    is_obtuse = (cotangents < 0).any(axis=1, keepdims=True)
    shares = np.where(is_obtuse, areas * np.where(cotangents < 0, 0.5, 0.25), shares)
    masses = np.bincount(vertices, shares.ravel(), count)
    tension = sum_by(vertices, (pulls[0] + pulls[1]).reshape(-1, 3) / 2, count)
    rim, normals = surface.rim, vertex_normals(surface.points, surface.triangles)
    mean = -np.vecdot(tension, unit(normals * ~rim.fixed)) / masses
    angles = np.bincount(vertices, np.arctan2(1, cotangents).ravel(), count)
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
