import json

import axisymmetric
import numpy as np
import pytest
import ufl
from scipy.spatial import ConvexHull
from support import DATA, Decaying, cli, largest_step_rise, mirrored, volume_drift

import fenics_asd as asd

island = asd.shapes.island


def test_the_papers_steps_match_the_reference():
    case = json.loads((DATA / "reference" / "substrate_steps.json").read_text())
    substrate = asd.Substrate(case["sigma"], line_mobility=case["eta"])
    result = asd.evolve(
        asd.read_surface(DATA / "reference" / case["start"]),
        asd.SurfaceDiffusion(case["gamma"], substrate=substrate),
        until=case["steps"] * case["dt"],
        dt=case["dt"],
        stabilizer=case["stabilizer"],
        remesh=False,
    )
    np.testing.assert_allclose(result.history["energy"][1:], case["energy"], rtol=1e-11)
    np.testing.assert_allclose(result.surface.points, case["points"], atol=1e-10)


@pytest.mark.parametrize(
    ("energy", "sigma", "least"),
    [
        ("isotropic", 0.8, 3.7016),
        ("isotropic", -0.9, 12.1575),
        ("fourfold:0.25", -0.5, 12.9443),
        ("fourfold:0.5", 0.5, 9.0265),
    ],
)
def test_an_island_reaches_the_winterbottom_energy(energy, sigma, least):
    flow = asd.SurfaceDiffusion(energy, substrate=sigma)
    result = asd.evolve(island(2, 2, 1, 0.2), flow, until="equilibrium")
    final = result.summary["final"]
    assert final["wulff_energy"] == pytest.approx(least, rel=5e-4)
    assert 0 < final["energy_above_wulff"] < 3e-3
    assert final["wetted_area"] == pytest.approx(result.surface.wetted_area, rel=1e-12)
    assert volume_drift(result.history) < 1e-12
    assert largest_step_rise(result.history) < 1e-13
    shape = flow.energy.wulff_shape(4, substrate=sigma)
    assert shape.volume == pytest.approx(4)
    assert asd.manifold_distance(shape, result.surface) < 0.03 * 4


@pytest.mark.slow
def test_a_faceted_island_matches_wulffpack():
    wulffpack = pytest.importorskip("wulffpack")
    table, sigma = {(1, 1, 1): 1.0, (1, 0, 0): 1.1}, 0.3
    particle = wulffpack.Winterbottom(table, (1, 0, 0), interface_energy=-sigma)
    corners = np.vstack([facet.vertices for form in particle.forms for facet in form.facets])
    corners = np.unique(corners.round(8), axis=0)
    corners[:, 2] -= corners[:, 2].min()
    hull = ConvexHull(corners)
    expected = asd.Surface(corners, hull.simplices).transformed(scale=(4 / hull.volume) ** (1 / 3))
    flow = asd.SurfaceDiffusion(asd.FacetEnergy(table), substrate=sigma)
    result = asd.evolve(island(2, 2, 1, 0.12), flow, until="equilibrium")
    x, y, _ = result.surface.bodies()["centroid"][0]  # an island is free to move along the plane
    assert asd.manifold_distance(result.surface, expected.transformed(shift=(x, y, 0))) < 0.03 * 4
    least = particle.surface_energy * (4 / hull.volume) ** (2 / 3)
    assert result.history["energy"][-1] == pytest.approx(least, rel=0.015)  # rounded edges save 1%


@pytest.mark.parametrize("order", [1, 2])
def test_with_no_wetting_it_is_half_of_the_closed_run(order):
    half, options = island(3, 1, 0.5, 0.3), {"until": 0.02, "dt": 2e-3, "remesh": False}
    open_run = asd.evolve(
        half, asd.SurfaceDiffusion("fourfold:0.25", substrate=0), order=order, **options
    )
    closed = asd.evolve(
        mirrored(half, [2]), asd.SurfaceDiffusion("fourfold:0.25"), order=order, **options
    )
    count, tolerance = len(half.points), {1: 1e-11, 2: 1e-8}[order]  # predictors are solved roughly
    assert abs(open_run.surface.points - closed.surface.points[:count]).max() < tolerance
    np.testing.assert_allclose(2 * open_run.history["energy"], closed.history["energy"], tolerance)


def test_a_discs_radii_match_the_axisymmetric_ones():
    flow = asd.SurfaceDiffusion(substrate=asd.Substrate(contact_angle=135, line_mobility=100))
    result = asd.evolve(asd.shapes.disc(5, 1, 0.45), flow, until=20, times=[0.1, 1, 5, 20])
    radii = [np.sqrt(each.wetted_area / np.pi) for each in result.surfaces.values()]
    exact = axisymmetric.disc(5, 1, 135, 100, (0.1, 1, 5, 20))
    assert radii == pytest.approx(exact[:, 0], rel=0.02)
    heights = [s.points[np.hypot(*s.points.T[:2]).argmin(), 2] for s in result.surfaces.values()]
    assert heights == pytest.approx(exact[:, 1], rel=0.02)
    assert result.history["contact_line"][-1] == pytest.approx(2 * np.pi * radii[-1], rel=0.01)


def test_a_hemisphere_shrinks_as_a_sphere_does(caplog):
    flow = asd.MeanCurvature(substrate=asd.Substrate(contact_angle=90))
    result = asd.evolve(asd.shapes.sphere(1, 0.15), flow, until=0.1)
    assert "cut off what lay below the substrate" in caplog.text
    assert result.surface.wetted_area == pytest.approx(np.pi * (1 - 4 * 0.1), rel=0.01)


@pytest.mark.parametrize("kind", [asd.ConservedMeanCurvature, asd.Intermediate, Decaying])
def test_every_flow_finds_youngs_angle_in_any_units(kind):
    unit = 1 if kind is Decaying else 1e-8
    rates = {"attachment": unit**-2} if kind is asd.Intermediate else {}
    flow = kind("1.5", substrate=asd.Substrate(contact_angle=60), **rates)
    until = 3 if kind is Decaying else "equilibrium"
    result = asd.evolve(
        island(2 * unit, 2 * unit, unit, unit / 4), flow, until=until, tolerance=1e-4
    )
    cap = 3 * 1.5 * (4 * unit**3) ** (2 / 3) * (np.pi / 3 * 0.5**2 * 2.5) ** (1 / 3)
    assert result.history["energy"][-1] == pytest.approx(cap, rel=3e-3, abs=0)
    assert volume_drift(result.history) < 1e-12


def test_a_flux_falls_on_the_free_surface_alone():
    flow = asd.SurfaceDiffusion(substrate=0, flux=0.5)
    result = asd.evolve(
        asd.Isotropic().wulff_shape(2 * np.pi / 3, 0.15, substrate=0), flow, until=1
    )
    assert result.surface.volume == pytest.approx(2 * np.pi / 3 * 1.5**3, rel=5e-3)


def test_a_law_can_push_and_feed_the_contact_line():
    class Pushed(asd.Flow):
        def law(self, s):
            diffusion = (s.velocity * s.psi + ufl.dot(ufl.grad(s.mu), ufl.grad(s.psi))) * s.dx
            return diffusion + (0.5 * s.line_psi - 0.1 * s.psi) * s.ds

    result = asd.evolve(island(2, 2, 1, 0.25), Pushed(substrate=0), until=3)
    history = result.history
    fed = 0.1 * np.trapezoid(history["contact_line"], history["time"])
    assert history["volume"][-1] - 4 == pytest.approx(fed, rel=1e-3)
    cap = asd.Isotropic().wulff_shape(history["volume"][-1], substrate=0.5)
    assert history["wetted_area"][-1] == pytest.approx(cap.wetted_area, rel=0.06)


def test_the_command_line_through_resume_on_two_ranks(tmp_path):
    run = ("run", "island:3,1,0.5", "--mesh-size", 0.25, "--contact-angle", 120, "--dt", 0.002)
    run += ("--line-mobility", 20, "--order", 2, "--walls", "y-")
    assert cli(*run, "--until", 0.02, "-o", tmp_path / "whole").returncode == 0
    assert cli(*run, "--until", 0.01, "-o", tmp_path / "parts", ranks=2).returncode == 0
    resumed = cli("resume", tmp_path / "parts", "--until", 0.02, ranks=3)
    assert resumed.returncode == 0, resumed.stderr
    whole, parts = (asd.read_history(tmp_path / name) for name in ("whole", "parts"))
    for column in ("energy", "wetted_area", "contact_line"):
        np.testing.assert_allclose(parts[column], whole[column], rtol=1e-8)
    finals = [asd.read_surface(tmp_path / name / "final.vtu") for name in ("whole", "parts")]
    assert asd.manifold_distance(*finals) < 1e-7
    assert finals[1].volume == pytest.approx(1.5, rel=1e-12)
    refused = cli("run", tmp_path / "whole" / "final.vtu", "--until", 1, "-o", tmp_path / "again")
    assert (refused.returncode, "--contact-angle" in refused.stderr) == (2, True)
    with pytest.raises(asd.InputError, match="another flow"):
        asd.resume(tmp_path / "whole", flow=asd.SurfaceDiffusion(substrate=-0.5))


def test_the_energy_command_gives_the_winterbottom_shape(tmp_path):
    done = cli("energy", "2", "--contact-angle", 60, "--json", "--wulff", tmp_path / "cap.vtu")
    facts, cap = json.loads(done.stdout), asd.read_surface(tmp_path / "cap.vtu")
    assert (facts["sigma"], facts["wetting"]) == (pytest.approx(1), "partial")
    assert facts["winterbottom_energy"] == pytest.approx(6 * (5 * np.pi / 24) ** (1 / 3))
    assert 2 * cap.area - cap.wetted_area == pytest.approx(facts["winterbottom_energy"], rel=2e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"sigma": 1, "contact_angle": 3},
        {"sigma": "x"},
        {"contact_angle": 181},
        {"sigma": 0, "line_mobility": 0},
    ],
)
def test_a_bad_substrate_is_refused(arguments):
    with pytest.raises(asd.InputError):
        asd.Substrate(**arguments)


@pytest.mark.slow
def test_the_error_is_of_second_order_in_the_mesh_size():
    flow = asd.SurfaceDiffusion("fourfold:0.25", substrate=-0.5)
    *coarse, fine = (
        asd.evolve(island(2, 2, 1, h), flow, until=0.2, tolerance=3e-6, remesh=False).surface
        for h in (1 / 2, 1 / 4, 1 / 8, 1 / 24)
    )
    errors = [asd.manifold_distance(each, fine) for each in coarse]
    orders = -2 * np.diff(np.log(errors)) / np.diff(np.log([len(s.triangles) for s in coarse]))
    assert orders.min() > 1.8
