"""Inputs with grains, and answers for them that owe nothing to the package."""

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, KDTree

from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.polycrystal import checked_polycrystal
from fenics_asd.remeshing.contact import intersecting_pairs


def bunge_matrix(first, tilt, last):
    """Bunge's g, which takes the sample's coordinates to the crystal's. Angles are degrees."""
    angles = np.radians([first, tilt, last])
    (c1, c, c2), (s1, s, s2) = np.cos(angles), np.sin(angles)
    return np.array(
        [
            [c1 * c2 - s1 * s2 * c, s1 * c2 + c1 * s2 * c, s2 * s],
            [-c1 * s2 - s1 * c2 * c, -s1 * s2 + c1 * c2 * c, c2 * s],
            [s1 * s, -c1 * s, c],
        ]
    )


def matrix_of(texture, grain):
    return bunge_matrix(*texture.angles[texture.grains.tolist().index(grain)])


def voxel_centres(*counts):
    """x, y and z, in an array indexed z, y, x."""
    return np.moveaxis(np.indices(counts[::-1])[::-1], 0, -1) + 0.5


def voronoi_labels(counts, grains, seed=0):
    seeds = np.random.default_rng(seed).uniform(0, counts, (grains, len(counts)))
    return KDTree(seeds).query(voxel_centres(*counts))[1] + 1, seeds


def voronoi_volumes(seeds, lengths):
    walls = np.vstack([np.c_[-np.eye(3), np.zeros(3)], np.c_[np.eye(3), -np.array(lengths)]])
    volumes = []
    for i, seed in enumerate(seeds):
        others = np.delete(seeds, i, axis=0)
        halves = np.c_[others - seed, (seed @ seed - np.vecdot(others, others)) / 2]
        corners = HalfspaceIntersection(np.vstack([walls, halves]), seed).intersections
        volumes.append(ConvexHull(corners).volume)
    return np.array(volumes)


def volumes_of(sample):
    table = sample.grains()
    return dict(zip(table["grain"].tolist(), table["volume"].tolist(), strict=True))


def assert_sound(sample):
    checked_polycrystal(sample.points, sample.triangles, sample.regions, sample.planes)
    assert not strays(sample.points, sample.rim.on, sample.planes).any()
    assert not len(intersecting_pairs(sample.points, sample.triangles))
    assert abs(sample.grains()["volume"].sum() / sample.volume - 1) < 1e-12
