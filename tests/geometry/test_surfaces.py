import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import DATA, arrays, coarse_cuboid, icosphere, joined, union

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.remeshing.contact import intersecting_pairs

TETRAHEDRON = np.eye(4, 3), np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]])


@pytest.mark.parametrize(
    ("make", "lengths", "volume", "euler"),
    [
        (asd.shapes.cuboid, (2, 2, 1), 4, 2),
        (asd.shapes.ellipsoid, (2, 2, 1), 4 * np.pi / 6, 2),
        (asd.shapes.sphere, (2,), 32 * np.pi / 3, 2),
        (asd.shapes.torus, (1, 0.4), 2 * np.pi**2 * 0.16, 0),
    ],
)
def test_shapes_are_right_in_any_units(make, lengths, volume, euler):
    surface, tiny = make(*lengths), make(*(1e-9 * length for length in lengths))
    assert surface.volume == pytest.approx(volume, rel=0.015)
    assert surface.euler == euler
    assert len(surface.triangles) == pytest.approx(2500, rel=0.15)
    np.testing.assert_allclose(tiny.points * 1e9, surface.points, atol=1e-12)


@pytest.mark.parametrize("lengths", [(4, 1, 1), (3, 1, 4), (8, 2, 1), (1, 4, 1), (1, 1, 4)])
def test_an_ellipsoid_may_be_long_in_any_direction(lengths):
    surface = asd.shapes.ellipsoid(*lengths)
    np.testing.assert_allclose(((2 * surface.points / lengths) ** 2).sum(axis=1), 1, atol=1e-6)
    assert surface.volume == pytest.approx(np.pi / 6 * np.prod(lengths), rel=0.015)


def test_nested_surfaces_face_out_of_the_material():
    ball = icosphere(1)
    parts = [ball.transformed(scale=r) for r in (3, 2, 1)] + [ball.transformed(shift=(9, 0, 0))]
    volumes = union(*parts).component_volumes
    np.testing.assert_allclose(volumes / ball.volume, [27, -8, 1, 1])


def test_body_in_the_hole_of_a_torus_is_no_pore():
    both = union(asd.shapes.torus(1, 0.4, mesh_size=0.3), icosphere(1).transformed(scale=0.2))
    assert (both.component_volumes > 0).all()


def test_volume_keeps_its_digits_far_from_the_origin():
    assert coarse_cuboid().transformed(shift=(3e3, 2e3, 1e3)).volume == pytest.approx(4, rel=1e-13)


def test_surface_is_immutable_also_after_pickling():
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(coarse_cuboid())).points[0] = 0


PROJECTIVE_PLANE = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 1]]
PROJECTIVE_PLANE += [[1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ((TETRAHEDRON[0], TETRAHEDRON[1][1:]), r"open: it has 3 boundary edges.* from \("),
        ((np.random.default_rng(0).random((6, 3)), PROJECTIVE_PLANE), "non-orientable: 10 faces"),
        ((np.where(np.eye(4, 3), np.nan, 0), TETRAHEDRON[1]), "3 vertices with NaN"),
        ((TETRAHEDRON[0], TETRAHEDRON[1] + 1), "do not exist"),
        (
            (
                TETRAHEDRON[0] * [1, 1, 0] + [[0], [0], [0.3], [0]] * np.array([1, 1, 0]),
                TETRAHEDRON[1],
            ),
            "no volume",
        ),
        ((TETRAHEDRON[0][:, :2], TETRAHEDRON[1]), r"\(N, 3\)"),
        ((TETRAHEDRON[0], []), "no surface"),
        (42, "Cannot make a surface"),
    ],
)
def test_fault_without_one_meaning_is_refused(source, message):
    with pytest.raises(asd.InputError, match=message):
        asd.read_surface(source)


@pytest.mark.parametrize("seed", range(6))
def test_shuffling_flipping_and_unwelding_change_nothing(seed):
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-9, 7)
    hollow = union(coarse_cuboid(), icosphere(1).transformed(scale=0.3)).transformed(scale=scale)
    corners = random.permutation(hollow.points[hollow.triangles])
    corners = np.array([random.permutation(triangle) for triangle in corners]).reshape(-1, 3)
    corners += 1e-11 * scale * random.normal(size=corners.shape)
    order = random.permutation(len(corners))
    found = asd.read_surface((corners[order], np.argsort(order).reshape(-1, 3)))
    assert (len(found.points), found.euler) == (len(hollow.points), 4)
    np.testing.assert_allclose(
        np.sort(found.component_volumes), np.sort(hollow.component_volumes), rtol=1e-9
    )
    assert asd.manifold_distance(found, hollow) < 1e-8 * hollow.volume


def test_mending_is_listed():
    points = np.vstack([TETRAHEDRON[0], [[0.5, 0.5, 0], [7, 7, 7]]])
    # Vertex 4 splits an edge of one face only, and a face of no area seals the crack.
    faces = [[0, 4, 2], [4, 1, 2], [0, 1, 4], [0, 3, 1], [1, 3, 2], [2, 3, 0], [3, 0, 2], [1, 1, 2]]
    surface = asd.read_surface((points, faces))
    assert (surface.volume, len(surface.triangles)) == (pytest.approx(1 / 6), 6)
    assert surface.repairs[:3] == (
        "dropped 1 unused vertex",
        "flipped away 1 zero-area face",
        "dropped 2 repeated or zero-area faces",
    )


def test_concave_polygons_are_cut_inside_their_outline():
    outline = np.array([[2, 1], [1, 1], [1, 2], [0, 2], [0, 0], [2, 0]])[[5, 0, 1, 2, 3, 4]]
    points = [[*corner, z] for z in (0, 1) for corner in outline]
    walls = [[i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6)]
    surface = asd.read_surface((points, [list(range(6)), list(range(6, 12)), *walls]))
    assert (surface.volume, surface.area) == pytest.approx((3, 14))


@pytest.mark.parametrize("seed", range(12))
def test_intersections_agree_with_exact_booleans(seed):
    random = np.random.default_rng(seed)
    shift = Rotation.random(rng=random).apply([random.uniform(1.2, 2.6), 0, 0])
    other = coarse_cuboid().transformed(
        rotation=Rotation.random(rng=random).as_matrix(), shift=shift
    )
    overlap = 8 - asd.manifold_distance(coarse_cuboid(), other)
    pairs = intersecting_pairs(*joined(arrays(coarse_cuboid()), arrays(other)))
    assert bool(len(pairs)) == (overlap > 1e-12)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_distance_between_shifted_boxes(scale):
    box = coarse_cuboid().transformed(scale=scale)
    shifted = box.transformed(shift=(0.25 * scale, 0, 0))
    assert asd.manifold_distance(box, shifted) / scale**3 == pytest.approx(2 * 0.25 * 2, rel=1e-12)


def test_distance_command_prints_the_number(capsys):
    assert main(["distance", "cuboid:2,2,1", "cuboid:1,1,2", "--mesh-size", "0.5"]) == 0
    assert float(capsys.readouterr().out) == pytest.approx(4)


@pytest.mark.parametrize("count", [2, 3, 64, 300])
def test_the_search_finds_what_trying_every_edge_against_every_triangle_does(count):
    random = np.random.default_rng(count)
    corners = random.random((count, 1, 3)) + random.normal(size=(count, 3, 3)) / count ** (1 / 3)
    edges, sides = np.roll(corners, -1, axis=1) - corners, corners[:, 1:] - corners[:, :1]
    columns = np.broadcast_arrays(-edges[:, :, None], sides[:, 0], sides[:, 1])
    offsets = (corners[:, :, None] - corners[:, 0])[..., None]
    is_other = np.broadcast_to(~np.eye(count, dtype=bool)[:, None], (count, 3, count))
    t, u, v = np.linalg.solve(np.stack(columns, axis=-1)[is_other], offsets[is_other])[..., 0].T
    pierces = np.argwhere(is_other)[(t > 0) & (t < 1) & (u > 0) & (v > 0) & (u + v < 1)]
    found = intersecting_pairs(corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    assert set(map(frozenset, found)) == set(map(frozenset, pierces[:, ::2]))
    assert len(found) > count or count < 4


def test_bodies_that_share_an_edge_and_overlap_are_united():
    both = asd.read_surface(DATA / "samples" / "shared_edge.obj")
    assert (both.components, both.volume) == (1, pytest.approx(0.36353, abs=1e-5))
    # One leaves the edge inside the other, and comes out at its far side. Their sections
    # have the areas 2x(1 − x) and x(1 − x/2), and share x(1 − x).
    points = np.array([[0, 0, 0], [0, 0, 1], [1, -1, 0.5], [1, 1, 0.5], [2, -1, 0.5], [2, 1, 0.5]])
    faces = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])
    both = asd.read_surface((points, np.vstack([faces, np.where(faces > 1, faces + 2, faces)])))
    assert both.volume == pytest.approx(1 / 3 + 2 / 3 - 1 / 6, rel=1e-12)
