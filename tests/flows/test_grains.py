"""Known answers of grain boundaries that migrate, and of the grooves at them."""

import axisymmetric
import numpy as np
import pytest
from scipy.optimize import fsolve
from support import arrays, icosphere, joined, largest_step_rise, volume_drift

import fenics_asd as asd
from fenics_asd.geometry.closing import between_walls
from fenics_asd.geometry.tessellation import voronoi_block

TIMES = (0.001, 0.01, 0.05, 0.2, 2)


def block(seeds, lengths, size, walls):
    return between_walls(voronoi_block(np.array(seeds, float), np.array(lengths), size), walls)


def line_points(surface):
    return surface.points[np.unique(surface.triple_lines)]


def test_two_spheres_follow_the_axisymmetric_ones():
    half = (1 - 0.3**2) ** 0.5
    pair = asd.shapes.spheres([(0, 0, -half), (0, 0, half)], 1, 0.12, grains=True)
    result = asd.evolve(pair, asd.SurfaceDiffusion(grains=1.0), until=2, times=TIMES)
    necks = [np.hypot(*line_points(each).T[:2]).mean() for each in result.surfaces.values()]
    apart = [np.ptp(each.grains()["centroid"][:, 2]) for each in result.surfaces.values()]
    exact = axisymmetric.two_spheres(0.3, TIMES, 1.0)
    np.testing.assert_allclose(np.transpose([necks, apart]), exact[:, :2], rtol=0.02)
    assert volume_drift(result.history) < 1e-12
    assert largest_step_rise(result.history) < 0


@pytest.mark.parametrize("steps", [{}, {"dt": 5e-4}, {"dt": 2e-3, "order": 2}])
def test_a_ball_inside_a_grain_shrinks_and_vanishes(steps):
    inner, outer = icosphere(3), icosphere(3)
    regions = [(7, 3)] * len(inner.triangles) + [(3, 0)] * len(outer.triangles)
    sample = asd.Polycrystal(*joined(arrays(inner), arrays(outer, scale=1.3)), regions)
    flow = asd.SurfaceDiffusion(grains=asd.Grains(0.5, boundary_mobility=3))
    result = asd.evolve(sample, flow, until=0.1 if steps else 0.2, times=[0, 0.1], **steps)
    first, last = (result.surfaces[t].grain(7).volume * 3 / (4 * np.pi) for t in (0, 0.1))
    assert first ** (2 / 3) - last ** (2 / 3) == pytest.approx(4 * 3 * 0.5 * 0.1, rel=0.02)
    if not steps:
        (row,) = (row for row in result.history if "grain vanished: 7 at" in row["event"])
        assert row["time"] == pytest.approx(1 / 6, rel=0.03)
        assert result.surface.numbers.tolist() == [3]


@pytest.mark.parametrize("sides", [4, 5, 7, 8])
def test_a_column_obeys_von_neumann_and_mullins(sides):
    turns = 2 * np.pi * (np.arange(sides) + 0.13) / sides
    ring = np.column_stack([3 + 2 * np.cos(turns), 3 + 2 * np.sin(turns), 0.2 + 0 * turns])
    columns = block([(3, 3, 0.2), *ring], (6, 6, 0.4), 0.14, "xyz")
    result = asd.evolve(columns, asd.SurfaceDiffusion(grains=1.0), until=0.4, times=[0.1, 0.4])
    early, late = (each.grains()[0] for each in result.surfaces.values())
    assert late["neighbours"] == sides
    rate = (late["volume"] - early["volume"]) / 0.4 / 0.3
    assert rate == pytest.approx(np.pi / 3 * (sides - 6), rel=0.02)


def test_a_boundary_has_mullinss_groove():
    slope = 0.1
    bicrystal = block([(5, 0.2, 0.5), (15, 0.2, 0.5)], (20, 0.4, 1), 0.14, "x,y,z-")
    flow = asd.SurfaceDiffusion(grains=2 * np.sin(np.arctan(slope)))
    skin = asd.evolve(bicrystal, flow, until=1, tolerance=1e-5).surface.skin
    x, z = abs(skin.points[:, 0] - 10), skin.points[:, 2]
    assert 1 - z[x < 1e-2].mean() == pytest.approx(0.780 * slope, rel=0.02)
    crest = np.polynomial.Polynomial.fit(*np.array([x, z])[:, abs(x - 2.4) < 1], deg=4)
    places = np.linspace(1.5, 3.3, 1000)
    assert 2 * places[crest(places).argmax()] == pytest.approx(4.60, rel=0.02)


def test_a_groove_between_unlike_grains_has_herrings_angles():
    tilts, metric, boundary = (40, -20), np.diag([1, 1, 1.7]), 0.9
    bicrystal = block([(1, 0.1, 0.6), (3, 0.1, 0.6)], (4, 0.2, 1.2), 0.05, "x,y,z-")
    # Bunge's (90°, Φ, −90°) is a turn about y.
    grains = asd.Grains(boundary, orientations=[(k + 1, 90, tilts[k], -90) for k in (0, 1)])
    flow = asd.SurfaceDiffusion(asd.Ellipsoidal(metric), grains=grains)
    surface = asd.evolve(bicrystal, flow, until=0.03).surface
    root = line_points(surface).mean(axis=0)

    def direction(pair):
        """The angle from x towards z at which a sheet leaves the line."""
        points = surface.points[np.unique(surface.triangles[(surface.regions == pair).all(axis=1)])]
        arms = (points - root) @ [1, 0, 1j]
        arms = arms[(abs(arms) > 0.02) & (abs(arms) < 0.3)]
        return np.polyfit(abs(arms), np.angle(arms / 1j), 2)[-1] + np.pi / 2

    def pull(angle, tilt):
        """γ along the sheet, and dγ/dθ across it. Its normal is `angle` from the crystal's z."""

        def gamma(own):
            return np.sqrt(metric[0, 0] * np.sin(own) ** 2 + metric[2, 2] * np.cos(own) ** 2)

        own = angle + np.radians(tilt)
        return (gamma(own) + 1j * (gamma(own + 1e-6) - gamma(own - 1e-6)) / 2e-6) * np.exp(
            1j * angle
        )

    def imbalance(angles):
        force = sum(map(pull, angles, tilts)) + boundary * np.exp(1j * down)
        return force.real, force.imag

    left, right, down = map(direction, ((1, 0), (2, 0), (2, 1)))
    exact = fsolve(imbalance, [left, right])
    found, wanted = (
        (np.array([down - a, b - down]) % (2 * np.pi)) for a, b in ((left, right), exact)
    )
    np.testing.assert_allclose(found, wanted, rtol=0.02)
    assert abs(wanted[0] / wanted[1] - 1) > 0.1


def mean_width(grain):
    """Of a closed polyhedron: the sum of its edges' lengths times their turns, over 2π."""
    import trimesh

    mesh = trimesh.Trimesh(grain.points, grain.triangles, process=False)
    lengths = np.linalg.norm(np.diff(mesh.vertices[mesh.face_adjacency_edges], axis=1), axis=2)
    return (
        lengths[:, 0]
        @ (mesh.face_adjacency_angles * (2 * mesh.face_adjacency_convex - 1))
        / (2 * np.pi)
    )


@pytest.mark.slow
def test_grains_grow_as_macpherson_and_srolovitz_say():
    sample, times = asd.shapes.voronoi(200, 1, 1, 1, 3, 0.03, walls="xyz"), [0.005, 0.0055, 0.006]
    flow = asd.SurfaceDiffusion(grains=1.0)
    result = asd.evolve(sample, flow, until=times[-1], times=times, tolerance=3e-5)
    before, middle, after = result.surfaces.values()
    found, law = [], []
    for number in after.numbers:
        if len((grain := middle.grain(number)).rim.ends):
            continue
        own = np.unique(middle.triangles[(middle.regions == number).any(axis=1)])
        lines = middle.triple_lines[np.isin(middle.triple_lines, own).all(axis=1)]
        length = np.linalg.norm(np.diff(middle.points[lines], axis=1), axis=2).sum()
        law.append(-2 * np.pi * (mean_width(grain) - length / 6))
        found.append((after.grain(number).volume - before.grain(number).volume) / 0.001)
    assert len(found) > 30
    assert np.polyfit(law, found, 1)[0] == pytest.approx(1, abs=0.05)
    assert np.corrcoef(law, found)[0, 1] > 0.98


@pytest.mark.slow
def test_the_default_steps_do_not_slow_grain_growth():
    sample, flow = asd.shapes.voronoi(40, 3, 3, 3, walls="xyz"), asd.SurfaceDiffusion(grains=1.0)
    default, short = (
        np.ptp(asd.evolve(sample, flow, until=0.5, **options).history["energy"])
        for options in ({}, {"tolerance": 1.5e-5})
    )
    assert default == pytest.approx(short, rel=0.06)
