"""Meshes of several regions for the compiled core, and checks of them that do not use it."""

from collections import Counter

import _fenics_asd_core as core
import numpy as np
from crossing_oracle import intersecting_pairs

from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import Aim
from fenics_asd.remeshing.energies import Energy

OPEN = [-np.inf, np.inf] * 3


def blocks(labels, side=3, floor=False):
    """The faces between unit cubes, indexed x, y, z. On a `floor`, those in z = 0 are left out."""
    fine = np.pad(np.kron(np.array(labels), np.ones((side,) * 3, dtype=int)), 1)
    quads, regions = [], []
    for axis in range(3):
        one, other = np.roll(np.eye(3, dtype=int), -axis, axis=0)[1:]
        for cell in np.argwhere(np.diff(fine, axis=axis)):
            ahead = cell + np.eye(3, dtype=int)[axis]
            if not (floor and axis == 2 and cell[2] == 0):
                quads.append(ahead - 1 + np.array([0 * one, one, one + other, other]))
                regions += [(fine[*cell], fine[*ahead])] * 2
    points, corners = np.unique(np.reshape(quads, (-1, 3)), axis=0, return_inverse=True)
    triangles = corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return points / side, triangles, np.array(regions)


SAMPLES = {
    "one grain": ([[[1]]], False),
    "a triple line": ([[[1]], [[2]]], False),
    "quadruple points": ([[[1], [3]], [[2], [3]]], False),
    "grains on a floor": ([[[1], [3]], [[2], [3]]], True),
}


class Sample:
    """A mesh in the core that carries its first x as the attribute "x"."""

    def __init__(self, points, triangles, regions, floor=False, size=1 / 3, motion=None):
        self.floor, self.size = floor, size
        bounds = [*OPEN[:4], 0.0 if floor else -np.inf, np.inf]
        motion = 0 * points if motion is None else motion
        rest = Energy().compiled(None), motion, np.zeros(len(points)), {"x": points[:, 0]}
        self.core = core.Mesh(points, triangles, regions, bounds, tuning, *rest)
        self.core.set_sizes(np.full(len(points), size))

    @classmethod
    def named(cls, name, seed=0, **options):
        """With its corners blunted and its grid disturbed, so that no edit is a special case."""
        labels, floor = SAMPLES[name]
        points, triangles, regions = blocks(labels, floor=floor)
        bend = 0.08 * np.sin(2 * points[:, [1, 2, 0]] + seed)
        bend += np.random.default_rng(seed).uniform(-0.04, 0.04, points.shape)
        bend[:, 2] *= (points[:, 2] > 0) | (not floor)
        return cls(points + bend, triangles, regions, floor, **options)

    def aim(self, **changes):
        return Aim(
            **{"nominal": self.size, "floor": self.size / 4, "crease": -2} | changes
        ).compiled()

    def editor(self, **changes):
        return core.Editor(self.core, self.aim(**changes))

    def surgeon(self, **changes):
        return core.Surgeon(self.core, self.aim(**changes))

    def __getattr__(self, name):
        return self.core.arrays()[name]

    def sheets(self):
        """For each edge, its number of triangles."""
        sides = self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        return Counter(map(tuple, np.sort(sides).tolist()))

    def pairs(self):
        return set(map(tuple, self.regions.tolist()))

    def volumes(self):
        cones, (behind, front) = np.linalg.det(self.points[self.triangles]) / 6, self.regions.T
        return (np.bincount(behind, cones, 9) - np.bincount(front, cones, 9))[1:]

    def assert_valid(self):
        """Each region is closed and a manifold along its edges, and nothing crosses."""
        points, triangles, sides = self.points, self.triangles, Counter()
        for corners, (behind, front) in zip(triangles.tolist(), self.regions.tolist(), strict=True):
            for a, b in zip(corners, [*corners[1:], corners[0]], strict=True):
                sides.update([(behind, a, b), (front, b, a)])
        assert set(sides.values()) == {1}
        for region, a, b in sides:
            is_in_floor = self.floor and points[a, 2] == points[b, 2] == 0
            assert ((region, b, a) in sides) != is_in_floor
        assert not self.floor or points[triangles, 2].min() >= 0
        assert not len(intersecting_pairs(points, triangles))
