"""A mesh of the Wulff shape with well-shaped triangles, and vertices on its edges and corners."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from fenics_asd.common.vectors import (
    Floats,
    Indices,
    Mask,
    facing_outward,
    norms,
    smallest_sines,
    unit,
)
from fenics_asd.energy.gamma import Gamma
from fenics_asd.energy.wulff.polyhedron import Polyhedron
from fenics_asd.energy.wulff.shape import fine_polyhedron
from fenics_asd.errors import InputError
from fenics_asd.formula.sphere import climb_on_sphere
from fenics_asd.geometry.topology import flipped

_DEFAULT_TRIANGLES, _FEWEST_TRIANGLES, _MOST_TRIANGLES = 3000, 20, 1_000_000
_UNIT_TRIANGLE = np.sqrt(3) / 4
_GAP = 0.8  # the least distance between vertices, over the mean edge that results
_CANDIDATES_PER_TRIANGLE = 8
_SLIVER = np.sin(np.radians(22))
_DEEPEST_FLIP = 0.1  # how far a flip may move the surface, over the gap between vertices
_FLIP_ROUNDS = 30


def wulff_mesh(energy: Gamma, mesh_size: float | None) -> tuple[Floats, Indices]:
    """Points and outward triangles that enclose unit volume."""
    polyhedron, scale = fine_polyhedron(energy)
    area = polyhedron.areas().sum()
    count = float(_DEFAULT_TRIANGLES)
    if mesh_size is not None:
        count = area / polyhedron.volume() ** (2 / 3) / _UNIT_TRIANGLE / mesh_size / mesh_size
    if not _FEWEST_TRIANGLES <= count <= _MOST_TRIANGLES:
        raise InputError(
            f"This mesh size would give the Wulff shape about {count:.2g} triangles. Choose one, "
            f"in the volume's units, that gives {_FEWEST_TRIANGLES} to {_MOST_TRIANGLES:,}."
        )
    gap = _GAP * np.sqrt(area / count / _UNIT_TRIANGLE)
    groups = [
        _sharp_points(polyhedron, gap),
        _face_points(polyhedron, int(_CANDIDATES_PER_TRIANGLE * count)),
    ]
    points, normals = (np.vstack(arrays) for arrays in zip(*groups, strict=True))
    chosen = _spaced_out(points, gap)
    points = _onto_shape(energy / scale, points[chosen], normals[chosen])
    triangles = _flip_slivers(points, _triangulate(points - points.mean(axis=0)), gap)
    used, triangles = np.unique(triangles, return_inverse=True)
    points, triangles = points[used], triangles.reshape(-1, 3)
    return points / np.cbrt(np.linalg.det(points[triangles]).sum() / 6), triangles


def _sharp_points(polyhedron: Polyhedron, gap: float) -> tuple[Floats, Floats]:
    """Vertices near which the normal turns the most, corners first, each with its normals."""
    x = polyhedron.vertices
    a, b, c = polyhedron.normals[polyhedron.planes].swapaxes(0, 1)
    cosines = 1 + (a * b + b * c + c * a).sum(axis=1)
    solid_angles = 2 * np.arctan2(np.abs((np.cross(a, b) * c).sum(axis=1)), cosines)
    # Merged by cells first, since a corner can gather thousands of vertices.
    order = np.argsort(-solid_angles, kind="stable")
    cells = np.round(x[order] / (gap / 12))
    _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    kept, weights = order[first], np.bincount(cell.ravel(), solid_angles[order])
    tree = KDTree(x[kept])
    near = tree.sparse_distance_matrix(tree, gap / 3, output_type="ndarray")
    turning = np.bincount(near["i"], weights[near["j"]] * (1 - 3 * near["v"] / gap))
    ranked = kept[np.argsort(-turning, kind="stable")]
    return x[ranked], polyhedron.normals[polyhedron.planes[ranked]]


def _face_points(polyhedron: Polyhedron, count: int) -> tuple[Floats, Floats]:
    """Points spread evenly over the faces, each with three normals from nearby."""
    face = polyhedron.planes.ravel()
    start = np.repeat(polyhedron.vertices, 3, axis=0)
    apex = np.zeros_like(polyhedron.normals)
    apex[face] = start
    fan = np.stack([apex[face], start, polyhedron.vertices[polyhedron.neighbours.ravel()]], axis=1)
    areas = norms(np.cross(fan[:, 1] - fan[:, 0], fan[:, 2] - fan[:, 0]))
    random = np.random.default_rng(0)
    picked = random.choice(len(fan), count, p=areas / areas.sum())
    points = np.einsum("ki,kij->kj", random.dirichlet(np.ones(3), count), fan[picked])
    # A sweep packs the points more evenly than a random order does.
    order = np.argsort(points @ (0.36, 0.48, 0.8))
    return points[order], polyhedron.normals[polyhedron.planes[picked[order] // 3]]


def _spaced_out(points: Floats, gap: float) -> list[int]:
    """Each point in turn, unless it is within `gap` of one already taken."""
    tree = KDTree(points)
    is_free = np.ones(len(points), dtype=bool)
    taken = []
    for i in range(len(points)):
        if is_free[i]:
            taken.append(i)
            is_free[tree.query_ball_point(points[i], gap)] = False
    return taken


def _onto_shape(energy: Gamma, points: Floats, normals: Floats) -> Floats:
    """Pull points in from the polyhedron: the shape's boundary is where max x·n/γ(n) = 1.

    Near an edge that has several local maxima, so the search starts from three normals.
    """

    def reach(rows: Indices, n: Floats) -> Floats:
        return (n * points[rows // 3, None]).sum(axis=2) / energy(n)

    _, reaches = climb_on_sphere(reach, normals.reshape(-1, 3), 0.02, shrink=1e-2)
    return points / reaches.reshape(-1, 3).max(axis=1, keepdims=True)


def _triangulate(points: Floats) -> Indices:
    """The hull of the points, bulged so that flat facets get Delaunay triangles.

    They move along rays from an inner origin, onto a strictly convex surface.
    """
    radii = norms(points)
    bulged = points / (1 + np.sqrt(1 + 16 * (radii / radii.max()) ** 2))[:, None]
    triangles = ConvexHull(bulged).simplices
    return facing_outward(points, triangles)


def _flip_slivers(points: Floats, triangles: Indices, gap: float) -> Indices:
    """Flip the long edges of the slivers that a hull has where it bends in one direction only."""
    triangles = triangles.astype(np.int64)
    for _ in range(_FLIP_ROUNDS):
        sines = smallest_sines(points[triangles])
        thin = np.flatnonzero(sines < _SLIVER)

        def allows(_: Indices, new: Indices, sines: Floats = sines[thin]) -> Mask:
            (c, a, d), b = points[new[:, 0].T], points[new[:, 1, 1]]
            return (
                (smallest_sines(points[new]).min(axis=1) > sines)
                & (abs(np.vecdot(c - a, unit(np.cross(b - a, c - d)))) < _DEEPEST_FLIP * gap)
                & (np.linalg.det(points[new] - points.mean(axis=0)) > 0).all(axis=1)
            )

        triangles, count = flipped(points, triangles, thin, allows)
        if not count:
            break
    return triangles
