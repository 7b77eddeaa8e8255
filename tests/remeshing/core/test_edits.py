import numpy as np
import pytest
from core_meshes import SAMPLES, Sample, blocks
from support import icosphere

from fenics_asd.common.vectors import smallest_sines

everywhere = pytest.mark.parametrize("name", SAMPLES)


def edges_with(sample, count):
    return [edge for edge, sheets in sample.sheets().items() if sheets == count]


@everywhere
def test_a_split_adds_a_triangle_to_every_sheet_and_blends_the_attribute(name):
    sample = Sample.named(name)
    for count in set(sample.sheets().values()):
        (a, b), before = edges_with(sample, count)[0], len(sample.triangles)
        assert sample.editor().split(a, b)
        middle, x = len(sample.points) - 1, sample.attributes["x"]
        assert len(sample.triangles) == before + count
        assert [sample.sheets()[edge] for edge in ((a, b), (a, middle), (b, middle))] == [
            0,
            count,
            count,
        ]
        assert x[middle] == pytest.approx((x[a] + x[b]) / 2, abs=1e-15)
    sample.assert_valid()


def test_a_split_puts_its_vertex_on_the_sphere():
    ball = icosphere(2)
    sample = Sample(ball.points, ball.triangles, np.tile([1, 0], (320, 1)))
    a, b, _ = ball.triangles[7].tolist()
    assert sample.editor().split(a, b)
    sagitta = 1 - np.linalg.norm(ball.points[[a, b]].mean(axis=0))
    assert np.linalg.norm(sample.points[-1]) == pytest.approx(1, abs=sagitta / 20)


@everywhere
def test_collapses_keep_every_face_and_every_corner_of_four_regions(name):
    def corners(sample):
        met = {}
        for triangle, regions in zip(
            sample.triangles.tolist(), sample.regions.tolist(), strict=True
        ):
            for vertex in triangle:
                met.setdefault(vertex, set()).update(regions)
        return sorted(sample.points[v].tolist() for v, regions in met.items() if len(regions) > 3)

    sample = Sample.named(name, size=1.0)
    pairs, before, count = sample.pairs(), corners(sample), len(sample.triangles)
    editor = sample.editor()
    for sheets in set(sample.sheets().values()):
        assert sum(editor.collapse(a, b) for a, b in edges_with(sample, sheets))
    assert len(sample.triangles) < 0.8 * count
    assert (sample.pairs(), corners(sample)) == (pairs, before)
    sample.assert_valid()


def test_a_collapse_keeps_the_volume_by_itself():
    ball = icosphere(3)
    sample = Sample(ball.points, ball.triangles, np.tile([1, 0], (1280, 1)))
    assert sample.editor().collapse(*ball.triangles[7, :2].tolist())
    assert sample.volumes()[0] == pytest.approx(ball.volume, rel=1e-14, abs=0)


def test_a_tetrahedron_is_not_collapsed_and_stays_as_it_was():
    points, triangles = np.eye(4, 3), np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]])
    sample = Sample(points, triangles, np.tile([1, 0], (4, 1)), size=100.0)
    assert not any(sample.editor().collapse(a, b) for a, b in sample.sheets())
    assert (sample.points.tolist(), sample.triangles.tolist()) == (
        points.tolist(),
        triangles.tolist(),
    )


def sheared(labels):
    points, triangles, regions = blocks(labels)
    shear = np.array([[1, 0.7, 0], [0, 1, 0.7], [0, 0, 1]])
    return Sample(points @ shear, triangles, regions)


def test_flips_open_the_angles_and_leave_triple_lines():
    sample = sheared([[[1]], [[2]]])
    volumes, line = sample.volumes(), edges_with(sample, 3)
    before = smallest_sines(sample.points[sample.triangles]).mean()
    editor = sample.editor(crease=0.9)
    assert not any(editor.flip(a, b) for a, b in line)
    assert sum(editor.flip(a, b) for a, b in edges_with(sample, 2)) > 20
    assert smallest_sines(sample.points[sample.triangles]).mean() > 1.2 * before
    assert sorted(edges_with(sample, 3)) == sorted(line)
    np.testing.assert_allclose(sample.volumes(), volumes, rtol=1e-14)
    sample.assert_valid()


def test_smoothing_slides_vertices_in_their_faces_and_along_their_lines():
    points, triangles, regions = blocks([[[1]], [[2]]], side=4, floor=True)
    is_fixed = points == points.round()
    moved = points + ~is_fixed * np.random.default_rng(0).uniform(-0.08, 0.08, points.shape)
    sample = Sample(moved, triangles, regions, floor=True)
    editor = sample.editor(crease=0.9)
    for _ in range(5):
        for vertex in range(len(points)):
            editor.smooth(vertex)
    np.testing.assert_allclose(sample.points[is_fixed], points[is_fixed], rtol=0, atol=1e-15)
    on_line = (points[:, 0] == 1) & (is_fixed.sum(axis=1) == 2)
    assert (sample.points != moved)[on_line].any()
    assert (
        smallest_sines(sample.points[triangles]).min()
        > 1.3 * smallest_sines(moved[triangles]).min()
    )


def test_an_edit_that_would_cross_another_body_is_refused():
    """A speck lies where a split would put its vertex."""
    ball, speck = icosphere(2), icosphere(0)
    a, b, _ = ball.triangles[7].tolist()
    middle = ball.points[[a, b]].mean(axis=0)
    sagitta = 1 - np.linalg.norm(middle)
    points = np.vstack([ball.points, middle / (1 - sagitta) + 0.7 * sagitta * speck.points])
    triangles = np.vstack([ball.triangles, speck.triangles + len(ball.points)])
    sample = Sample(points, triangles, np.tile([1, 0], (len(triangles), 1)))
    assert sample.editor().split(a, b)
    np.testing.assert_allclose(sample.points[-1], middle, rtol=0, atol=1e-15)
    sample.assert_valid()


def edited(name, seed):
    sample, random = Sample.named(name, seed, size=0.5), np.random.default_rng(seed)
    volumes, editor, made = sample.volumes(), sample.editor(), 0
    for _ in range(12):
        edges = list(sample.sheets())
        for a, b in random.choice(edges, 30).tolist():
            kind = random.choice(["split", "collapse", "collapse", "flip", "smooth"])
            made += editor.smooth(a) if kind == "smooth" else getattr(editor, kind)(a, b)
    assert made > 40
    sample.core.give_back()
    return sample, volumes


@everywhere
@pytest.mark.parametrize("seed", range(5))
def test_after_any_edits_the_mesh_is_valid_and_has_its_volumes(name, seed):
    sample, volumes = edited(name, seed)
    sample.assert_valid()
    np.testing.assert_allclose(sample.volumes(), volumes, rtol=1e-13)


def test_the_same_edits_give_the_same_bits():
    one, other = (edited("quadruple points", 1)[0] for _ in range(2))
    assert (one.points.tobytes(), one.triangles.tobytes()) == (
        other.points.tobytes(),
        other.triangles.tobytes(),
    )


@everywhere
@pytest.mark.parametrize("size", [0.12, 0.6])
def test_rounds_of_edits_reach_a_size(name, size):
    sample = Sample.named(name, size=size)
    volumes, pairs = sample.volumes(), sample.pairs()
    sample.editor(spare=0.75, turn=10).improve(range(len(sample.points)), 0)
    sample.core.give_back()
    lengths = np.linalg.norm(
        np.subtract(*sample.points[np.transpose(list(sample.sheets()))]), axis=1
    )
    assert np.median(lengths) == pytest.approx(size, rel=0.35)
    assert sample.pairs() == pairs
    np.testing.assert_allclose(sample.volumes(), volumes, rtol=1e-13)
    sample.assert_valid()


def test_volume_is_given_back_where_it_was_taken():
    ball = icosphere(3)
    sample = Sample(ball.points, ball.triangles, np.tile([1, 0], (1280, 1)))
    a, b, _ = ball.triangles[7].tolist()
    sample.editor().split(a, b)
    assert sample.volumes()[0] > ball.volume * (1 + 1e-6)
    sample.core.give_back()
    assert sample.volumes()[0] == pytest.approx(ball.volume, rel=1e-14, abs=0)
    has_moved = (sample.points[:-1] != ball.points).any(axis=1)
    assert 0 < np.linalg.norm(ball.points[has_moved] - ball.points[a], axis=1).max() < 0.5


def test_round_off_does_not_decide_who_gives_the_volume_back():
    """An edit in an exactly flat face owes nothing, and in any other flat face 1e-17."""
    points, triangles, regions = blocks([[[1]]], side=4)
    top = np.flatnonzero((points[:, 2] == 1) & (points[:, 1] == 0.5))
    points[top[1], 2] += 0.05
    results = []
    for seed in range(6):
        shaken = points + seed * 1e-15 * np.random.default_rng(seed).normal(size=points.shape)
        sample = Sample(shaken, triangles, regions, size=0.25)
        assert sample.editor(crease=0.5).split(top[3], top[4])
        assert sample.surgeon().contract(top[1:3])
        assert sample.core.give_back() < 1e-15
        results.append(sample.points)
    assert np.ptp(results, axis=0).max() < 1e-12
