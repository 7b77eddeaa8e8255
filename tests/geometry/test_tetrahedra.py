"""The bulk's mesh, its box, and u on it."""

import itertools

import numpy as np
import pytest
from support import coarse_cuboid, icosphere

import fenics_asd as asd
from fenics_asd.geometry.container import as_box, contained, corners
from fenics_asd.geometry.tetrahedra import Lattice, Tetrahedra
from fenics_asd.remeshing.bulk import first_field, transferred

BOX = np.array([[-2.0, -3.0, -1.5], [4.0, 6.1, 1.6]])


def around(centre, size=0.15):
    points = centre + icosphere(2).points
    return Tetrahedra.graded(Lattice.of(BOX), points, np.full(len(points), size), 0.4, 2.0)


def volumes(field):
    points = field.points[field.tetrahedra]
    return np.linalg.det(points[:, 1:] - points[:, :1]) / 6


def masses(mesh, capacity):
    field = asd.BulkField(mesh, 0.0, np.zeros(len(mesh.names)))
    shares = np.bincount(field.tetrahedra.ravel(), np.repeat(volumes(field), 4)) / 4
    return shares * capacity(mesh.points)


def test_graded_tetrahedra_fill_the_box_face_to_face():
    mesh = around(np.array([0.3, 0.1, 0.4]))
    field = asd.BulkField(mesh, 0.0, np.zeros(len(mesh.names)))
    assert volumes(field).min() > 0
    assert volumes(field).sum() == pytest.approx(np.ptp(BOX, axis=0).prod(), rel=1e-12)
    assert len(np.unique(field.tetrahedra)) == len(field.points)
    faces = np.sort(field.tetrahedra[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3))
    faces, counts = np.unique(faces, axis=0, return_counts=True)
    is_outer = (field.points[faces][:, None] == BOX[:, None]).all(axis=2).any(axis=(1, 2))
    np.testing.assert_array_equal(counts, np.where(is_outer, 1, 2))


def test_a_point_is_found_in_its_own_tetrahedron():
    mesh = around(np.zeros(3))
    points = np.vstack([np.random.default_rng(0).uniform(*BOX, (2000, 3)), mesh.points[::7]])
    at = mesh.locate(points)
    assert at.weights.min() >= 0
    found = np.einsum("na,nax->nx", at.weights, mesh.points[at.nodes])
    np.testing.assert_allclose(found, points, rtol=0, atol=1e-12)
    assert {*map(frozenset, at.nodes.tolist())} <= {*map(frozenset, mesh.cells().tolist())}
    field = asd.BulkField(mesh, 2.0, mesh.points[:, 1])
    np.testing.assert_allclose(field([(1, 5, 1), (1, 5, 2)]), [7, np.nan], rtol=1e-14)


@pytest.mark.parametrize("shift", [0.0, 0.37, 31.0])
def test_cells_are_as_long_as_one_or_two_edges_wherever_the_box_lies(shift):
    sphere = icosphere(3)
    mesh = first_field(sphere, shift + np.array([[-70.0] * 3, [90.0] * 3]), 0.0).mesh
    ratios = mesh.locate(sphere.points).sizes / sphere.mesh_size
    assert 1 < ratios.min() <= ratios.max() < 2
    assert len(mesh.names) < 20 * len(sphere.points)


@pytest.mark.parametrize("capacity", [lambda x: 1.0, lambda x: 3 + x[:, 0]])
def test_another_mesh_takes_over_the_field_and_its_integral(capacity):
    old, new = around(np.zeros(3)), around(np.array([0.8, 0.5, 0.2]))

    def bump(points):
        return np.exp(-(points**2).sum(axis=1) / 2)

    before, after = masses(old, capacity), masses(new, capacity)
    field = asd.BulkField(old, 0.0, bump(old.points))
    moved = transferred(field, before, new, after, np.zeros(len(after), dtype=bool))
    assert after @ moved.values == pytest.approx(before @ field.values, rel=1e-14)
    assert abs(after @ field(new.points) / (before @ field.values) - 1) > 1e-4
    assert abs(moved.values - bump(new.points)).max() < 0.05


def test_the_box_is_made_of_the_planes_the_given_ends_and_far_faces():
    island = asd.shapes.island(2, 2, 1, 0.5, walls="x-")
    box = as_box("-5:3,:4,-1:")
    closed = contained(island, box, far_field=False)
    assert closed.planes.faces == [0, 1, 3, 4]
    assert closed.volume == pytest.approx(4, rel=1e-14)
    assert contained(island, box, far_field=True).planes == island.planes
    low, high = corners(closed, box)
    assert (low[0], high[0], high[1], low[2]) == (-1, 3, 4, 0)
    assert low[1] < -30 and high[2] > 30


def test_a_face_that_is_flush_with_the_box_lies_in_a_wall():
    opened = contained(coarse_cuboid(), as_box(":,:,-0.5:3"), far_field=False)
    assert (opened.area, opened.volume) == pytest.approx((12, 4), rel=1e-14)
