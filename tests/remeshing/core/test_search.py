import numpy as np
import pytest
from support import icosphere, union

from fenics_asd.remeshing.contact import intersecting_pairs
from fenics_asd.remeshing.editable import EditableMesh


@pytest.mark.parametrize("width", [1e-5, 1e-9, 1e-12])
def test_the_two_sides_of_a_sliver_do_not_cross(width):
    """Two faces meet at a ridge, along which lies a triangle of this width."""
    points = np.array([[0, 0, 0], [1, 0, 0], [0.2, width, 0], [0.3, -1, -1], [0.1, 0.2, -0.1]])
    triangles = np.array([[0, 1, 2], [0, 3, 1], [0, 2, 4]])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert not len(intersecting_pairs(points @ turn, triangles))
    points[2, 1:] = -2 * width, -width
    assert intersecting_pairs(points @ turn, triangles).tolist() == [[1, 2]]


def test_gaps_through_void_and_through_material():
    ball = icosphere(3)
    hollow = union(ball, ball.transformed(scale=0.8), ball.transformed(shift=(2.1, 0, 0)))
    gaps, x = EditableMesh(hollow).gaps(1.5)[: len(ball.points)], ball.points[:, 0]
    assert gaps[x.argmax()] == pytest.approx(0.1, abs=0.01)
    assert gaps[x < 0] == pytest.approx(-0.2, abs=0.01)
