import json

import numpy as np
import pytest
from support import DATA, icosphere, python, union

import fenics_asd as asd
from fenics_asd.cli.main import main

TABLE = {(1, 0, 0): 1.0, (1, 1, 1): 1.0}


def test_each_body_and_pore_has_its_volume_area_and_centroid():
    box = asd.shapes.cuboid(4, 2, 2, 1).transformed(shift=(1e4, 0, 3))
    pore = asd.shapes.cuboid(1, 1, 1, 0.5).transformed(shift=(1e4 + 1, 0, 3))
    table = union(box, pore).bodies()
    np.testing.assert_allclose(table["volume"], [16, -1])
    np.testing.assert_allclose(table["area"], [40, 6])
    np.testing.assert_allclose(table["centroid"], [[1e4, 0, 3], [1e4 + 1, 0, 3]], atol=1e-9)
    (cap,) = asd.Isotropic().wulff_shape(2 * np.pi / 3, substrate=0).bodies()
    assert cap["area"] == pytest.approx(2 * np.pi, rel=2e-3)
    assert cap["centroid"] == pytest.approx([0, 0, 3 / 8], abs=2e-3)


def test_sections_are_closed_curves_or_end_on_the_planes():
    curves = asd.shapes.torus(2, 0.5, 0.1).section("z=0.3")
    radii = sorted((np.hypot(*curve.T[:2]) for curve in curves), key=np.mean)
    assert len(curves) == 2
    assert abs(radii[0] - 1.6).max() < 0.01 > abs(radii[1] - 2.4).max()
    assert all((curve[0] == curve[-1]).all() and (curve[:, 2] == 0.3).all() for curve in curves)
    (arch,) = asd.shapes.island(3, 2, 1, 0.4).section("y")
    assert np.linalg.norm(np.diff(arch, axis=0), axis=1).sum() == pytest.approx(5)
    for text, message in (("z=9", "misses"), ("w=0", "Name the plane"), ("z=a", "number")):
        with pytest.raises(asd.InputError, match=message):
            icosphere(1).section(text)


def test_facet_shares_of_a_box_a_ball_and_a_wulff_shape():
    energy = asd.FacetEnergy(TABLE)
    assert energy.facet_areas(asd.shapes.cuboid(1, 2, 3, 0.5)) == pytest.approx(
        {(1, 0, 0): 1, (1, 1, 1): 0}
    )
    turned = 2 * energy.rotated(euler=(30, 0, 0))
    assert turned.facet_areas(asd.shapes.cuboid(1, 2, 3, 0.5))[1, 0, 0] == pytest.approx(4 / 22)
    cap = (1 - np.cos(np.radians(15))) / 2
    assert list(energy.facet_areas(icosphere(5), 15).values()) == pytest.approx(
        [6 * cap, 8 * cap], 0.02
    )
    sharp = asd.FacetEnergy(TABLE, sharpness=400)
    shares = sharp.facet_areas(sharp.wulff_shape(mesh_size=0.02))
    assert shares == pytest.approx(sharp.facet_shares, abs=0.03)
    with pytest.raises(asd.InputError, match="names no facets"):
        asd.FourFold(0.25).facet_areas(icosphere(1))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    flow, folder = asd.SurfaceDiffusion(asd.FacetEnergy(TABLE)), tmp_path_factory.mktemp("run")
    return asd.evolve(icosphere(3), flow, until=0.01, times=[0.002], tolerance=1e-3, output=folder)


def test_a_saved_run_reads_like_its_result(result):
    run = asd.open_run(result.folder)
    assert (run.status, run.times[0], run.times[-1]) == ("finished", 0, 0.01)
    np.testing.assert_array_equal(run.history["energy"], result.history["energy"])
    np.testing.assert_array_equal(run.surface.points, result.surface.points)
    np.testing.assert_array_equal(run.surfaces[0.002].points, result.surfaces[0.002].points)
    np.testing.assert_array_equal(run.surface_at(0.0020001).points, result.surfaces[0.002].points)
    np.testing.assert_array_equal(run.point_data["mu"], result.point_data["mu"])
    flat = sum(run.facet_areas().values())
    assert flat[0] < 0.05 < 0.5 < flat[-1]


def test_opening_a_run_needs_no_solver_and_changes_nothing():
    folder = DATA / "run_format_1"
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    script = (
        f"import sys, fenics_asd as asd; run = asd.open_run({str(folder)!r}); "
        "print(run.surface.volume / run.history['volume'][-1], "
        "{'dolfinx', 'mpi4py'} & {*sys.modules})"
    )
    ratio, imported = python("-c", script).stdout.split()
    assert (float(ratio), imported) == (pytest.approx(1), "set()")
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_inspect_measures_a_run(result, tmp_path, capsys):
    cut, shares = tmp_path / "cut.csv", tmp_path / "shares.csv"
    arguments = ["inspect", str(result.folder), "--section", "z=0.2", str(cut), "--json"]
    assert main([*arguments, "--facet-history", str(shares), "--facet-angle", "8"]) == 0
    figures = json.loads(capsys.readouterr().out)
    expected = asd.FacetEnergy(TABLE).facet_areas(result.surface, 8)
    assert {tuple(f["indices"]): f["area_share"] for f in figures["facets"]} == pytest.approx(
        expected
    )
    assert figures["rounded_share"] == pytest.approx(1 - sum(expected.values()))
    assert figures["bodies"][0]["volume"] == pytest.approx(result.surface.volume)
    last = np.loadtxt(shares, delimiter=",", skiprows=1)[-1]
    assert last == pytest.approx([0.01, *expected.values(), figures["rounded_share"]])
    np.testing.assert_array_equal(
        np.loadtxt(cut, delimiter=",", skiprows=1)[:, 1:], result.surface.section("z=0.2")[0]
    )
    assert main(arguments) == 2
    assert "exists" in capsys.readouterr().err
