import numpy as np
import pytest
from support import DATA, arrays, assert_valid, coarse_cuboid, icosphere, joined

import fenics_asd as asd

CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
QUADS = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)


def cubes(*shifts, welded, turn=0):
    """Welded, they are triangles with vertices of their own, as in STL."""
    parts = []
    for number, shift in enumerate(shifts):
        quads = np.roll(QUADS, number * turn, axis=1)
        parts.append((CORNERS + shift, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)))
    points, faces = joined(*parts)
    return (
        (points[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3))
        if welded
        else (points, faces)
    )


@pytest.mark.parametrize("welded", [False, True])
@pytest.mark.parametrize(
    ("shift", "turn", "area"),
    [
        ((1, 1, 1), 0, 12),
        ((1, 1, 0), 0, 12),
        ((1, 0, 0), 0, 10),
        ((1, 0, 0), 1, 10),
        ((1, 0.5, 0.3), 0, 11.3),
    ],
    ids=["vertex", "edge", "face", "face cut otherwise", "part of a face"],
)
def test_cubes_that_touch_become_one(shift, turn, area, welded):
    surface = asd.read_surface(cubes((0, 0, 0), shift, welded=welded, turn=turn), mesh_size=0.15)
    assert_valid(surface)
    assert (surface.components, surface.euler) == (1, 2)
    assert surface.volume == pytest.approx(2, rel=1e-13)
    assert surface.area == pytest.approx(area, rel=0.03)
    assert any("united" in note or "joined" in note for note in surface.repairs)


def test_overlapping_bodies_are_united():
    surface = asd.read_surface(DATA / "samples" / "overlapping.obj")
    assert (surface.volume, surface.area) == pytest.approx((1.875, 10.5), rel=1e-13)
    assert "united 2 bodies that overlap or touch" in surface.repairs


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_union_keeps_pores_and_separate_bodies_but_absorbs_inner_ones(scale):
    box, ball = coarse_cuboid(), icosphere(2)
    parts = [arrays(box), arrays(box, shift=(1.3, 0.4, 0.2)), arrays(ball, shift=(9, 0, 0))]
    pore, faces = arrays(ball, scale=0.3, shift=(-0.5, 0, 0))
    parts += [(pore, faces[:, ::-1]), arrays(ball, scale=0.2, shift=(-0.5, 0.7, 0))]
    volumes = asd.read_surface(joined(*parts), scale=scale).component_volumes / scale**3
    expected = [-0.027 * ball.volume, ball.volume, 8 - 0.7 * 1.6 * 0.8]
    assert sorted(volumes) == pytest.approx(expected, rel=1e-12)


def test_overlapping_surface_is_united_by_a_run_unless_it_may_not_merge():
    both = asd.Surface(
        *joined(arrays(coarse_cuboid()), arrays(coarse_cuboid(), shift=(1.3, 0.4, 0.2)))
    )
    state = asd.Simulation(both, asd.SurfaceDiffusion()).state
    assert state.volume == pytest.approx(8 - 0.7 * 1.6 * 0.8, rel=1e-12)
    with pytest.raises(asd.InputError, match="self-intersecting"):
        asd.Simulation(both, asd.SurfaceDiffusion(), contact="stop")


@pytest.mark.slow
def test_bodies_that_share_a_vertex_sinter():
    surface = asd.read_surface(DATA / "samples" / "shared_vertex.obj")
    history = asd.evolve(surface, asd.SurfaceDiffusion(), until=0.003, tolerance=1e-4).history
    assert (history["components"] == 1).all()
    assert history["volume"] == pytest.approx(1 / 3, rel=1e-12)


def test_stray_fin_is_dropped():
    ball = icosphere(2)
    a, b, _ = ball.triangles[7]
    points = np.vstack([ball.points, 1.4 * ball.points[a]])
    surface = asd.read_surface((points, np.vstack([ball.triangles, [a, b, len(points) - 1]])))
    assert surface.volume == pytest.approx(ball.volume, rel=1e-13)
    assert surface.repairs == ("dropped 1 face of stray fins",)


def test_pinched_vertex_is_mended():
    """A ball whose poles are pressed together until they share a vertex."""
    points, triangles = icosphere(3).points.copy(), icosphere(3).triangles.copy()
    top, bottom = points[:, 2].argmax(), points[:, 2].argmin()
    points[:, 2] *= np.hypot(points[:, 0], points[:, 1])
    triangles[triangles == bottom] = top
    surface = asd.read_surface((points, triangles))
    assert_valid(surface)
    assert surface.euler == 2
    assert surface.volume == pytest.approx(
        asd.Surface(points, icosphere(3).triangles).volume, rel=1e-13
    )


@pytest.mark.parametrize("seed", range(4))
def test_small_self_crossing_is_mended(seed):
    ball, random = icosphere(3), np.random.default_rng(seed)
    points, (a, b, c) = ball.points.copy(), random.choice(ball.triangles)
    points[a] = 1.02 * (points[a] + 1.2 * (points[b] + points[c] - 2 * points[a]))
    points[b] *= 1.06
    with pytest.raises(AssertionError):
        assert_valid(asd.Surface(points, ball.triangles))
    surface = asd.read_surface((points, ball.triangles))
    assert_valid(surface)
    assert asd.manifold_distance(surface, ball) < 0.003 * ball.volume


def test_large_self_crossing_is_refused():
    points = icosphere(3).points.copy()
    points[:, 2] *= np.hypot(points[:, 0], points[:, 1]) - 0.7
    with pytest.raises(asd.InputError, match=r"self-intersecting.*too much to mend"):
        asd.read_surface((points, icosphere(3).triangles))
