"""A polycrystal's run: its flags, its files, resuming it, and what is refused."""

import numpy as np
import pytest
from PIL import Image
from support import Decaying

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.geometry.texture import Texture
from fenics_asd.plotting import grain_colours

CENTRES = [(0, 0, 0), (1.8, 0, 0), (0.9, 1.6, 0)]


def trio():
    return asd.shapes.spheres(CENTRES, 1, 0.35, grains=True)


def table_of(folder):
    return np.genfromtxt(folder / "grains.csv", delimiter=",", names=True)


@pytest.fixture
def command(tmp_path):
    np.savetxt(tmp_path / "balls.csv", np.c_[CENTRES, [1] * 3], delimiter=",")
    sample = ["run", f"spheres:{tmp_path / 'balls.csv'}", "--mesh-size", "0.35", "--dt", "1e-3"]
    return lambda name, *more: main([*sample, "-o", str(tmp_path / name), *map(str, more)])


def test_a_resumed_run_has_the_files_of_a_whole_one(command, tmp_path):
    import meshio

    (angles := tmp_path / "angles.csv").write_text("1,0,0,0\n2,10,0,0\n3,30,40,50\n")
    flags = ["--grain-boundary", "read-shockley:0.9", "--orientations", angles]
    flags += ["--boundary-diffusivity", 1, "--energy", "fourfold:0.1", "--frames", 0, "--until"]
    assert command("whole", *flags, 0.004) == command("parts", *flags, 0.002) == 0
    angles.unlink()
    with (tmp_path / "parts" / "grains.csv").open("a") as file:
        file.write("0.003,1,4.")  # as a kill would leave it
    assert main(["resume", str(tmp_path / "parts"), "--until", "0.004"]) == 0
    whole, parts = table_of(tmp_path / "whole"), table_of(tmp_path / "parts")
    assert whole.dtype.names[:6] == ("time", "grain", "volume", "x", "y", "z")
    assert parts["time"].tolist() == np.repeat(asd.open_run(tmp_path / "parts").times, 3).tolist()
    np.testing.assert_allclose(parts[-3:].tolist(), whole[-3:].tolist(), rtol=0, atol=1e-8)
    last, history = whole[-3:], asd.read_history(tmp_path / "whole")
    assert last["neighbours"].tolist() == [2, 2, 2]
    assert last["tx"][0] > 0.01 > -0.01 > last["tx"][1]
    assert last["volume"].sum() == pytest.approx(history["volume"][-1], rel=1e-12)
    assert last["free_area"].sum() == pytest.approx(history["area"][-1], rel=1e-12)
    assert last["boundary_area"].sum() == pytest.approx(2 * history["boundary_area"][-1], rel=1e-12)
    cells = meshio.read(tmp_path / "whole" / "final.vtu").cell_data
    low_angle = cells["gamma"][0][(cells["behind"][0] == 2) & (cells["front"][0] == 1)]
    assert low_angle == pytest.approx(0.9 * (2 / 3) * (1 - np.log(2 / 3)), rel=1e-9)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--grain-boundary", 2], "would wet"),
        (["--grain-boundary", "1 + 3*theta", "--orientations", "random:1"], "would wet"),
        (["--grain-boundary", "theta - 9", "--orientations", "random:1"], "not positive"),
        (["--grain-boundary", "1 + n1"], "not on n"),
        (["--grain-boundary", "read-shockley:1"], "all grains are alike"),
        (["--grain-boundary", -1], "positive"),
        (["--dihedral-angle", 180], "between 0 and 180"),
        (["--boundary-mobility", 2], "one of --grain-boundary"),
        (["--grain-boundary", 1, "--boundary-diffusivity", -1], "0 or more"),
        (["--grain-boundary", 1, "--bending", 0.1], "triple line"),
        (["--grain-boundary", 1, "--flow", "willmore"], "has no grains"),
        (["--grain-boundary", 1, "--boundary-diffusivity", 1, "--flow", "intermediate"], "μ alone"),
        (["--grain-boundary", 1, "--orientations", "two.csv"], "no row for 1 grain"),
    ],
)
def test_what_is_refused(command, flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("1,0,0,0\n2,10,0,0\n")
    assert command("out", "--until", 1, *flags) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_sample_and_flow_must_agree():
    with pytest.raises(asd.InputError, match="sample has grains"):
        asd.Simulation(trio(), asd.SurfaceDiffusion())
    with pytest.raises(asd.InputError, match="sample has none"):
        asd.Simulation(trio().skin, asd.SurfaceDiffusion(grains=1))
    flow = asd.SurfaceDiffusion(grains=asd.Grains(1, boundary_diffusivity=1))
    with pytest.raises(asd.InputError, match="Six fixed walls allow no shrinkage"):
        asd.Simulation(asd.shapes.voronoi(3, 1, 1, 1, walls="xyz"), flow)


def test_a_users_own_grains_csv_is_never_touched(command, tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (own := tmp_path / "out" / "grains.csv").write_text("1,0,0,0\n")
    assert command("out", "--until", 1e-3, "--grain-boundary", 1, "--overwrite") == 2
    assert "Rename it" in capsys.readouterr().err
    assert command("out", "--until", 1e-3, "--overwrite") == 0
    assert own.read_text() == "1,0,0,0\n"


@pytest.mark.parametrize(
    "kind", [asd.MeanCurvature, asd.ConservedMeanCurvature, asd.Intermediate, Decaying]
)
def test_every_flow_finds_the_dihedral_angle(kind):
    pair = asd.shapes.spheres([(0, 0, -0.7), (0, 0, 0.7)], 1, 0.2, grains=True)
    flow = kind("1.5", grains=asd.Grains(dihedral_angle=140, boundary_mobility=0.01))
    surface = asd.evolve(pair, flow, until=0.05 if kind is asd.MeanCurvature else 0.6).surface
    r, z = np.hypot(*surface.skin.points.T[:2]), abs(surface.skin.points[:, 2])
    slope = np.polyfit(z[z < 0.6], r[z < 0.6], 3)[-2]
    assert 180 - 2 * np.degrees(np.arctan(slope)) == pytest.approx(140, rel=0.02)


@pytest.mark.parametrize(
    ("angles", "symmetry", "degrees"),
    [((50, 0, 0), "cubic", 40), ((50, 0, 0), "hexagonal", 10), ((0, 120, 0), "-1", 120)],
)
def test_misorientations_are_reduced_by_the_symmetry(angles, symmetry, degrees):
    texture = Texture.of([1, 2], [(0, 0, 0), angles])
    found = asd.Grains("theta", symmetry=symmetry).energies(
        asd.Isotropic(), texture, np.array([[2, 1]])
    )
    assert np.degrees(found) == pytest.approx(degrees, rel=1e-9)


def test_random_orientations_have_mackenzies_mean_misorientation():
    texture, pairs = Texture.random(np.arange(1, 8001), 0), np.arange(1, 8001).reshape(-1, 2)
    angles = np.degrees(asd.Grains("theta").energies(asd.Isotropic(), texture, pairs))
    assert angles.mean() == pytest.approx(40.74, abs=0.5)
    assert angles.max() < 62.81


def test_a_section_shows_each_grain_with_its_area(tmp_path):
    block = asd.shapes.voronoi(4, 1, 1, 0.02, seed=1, mesh_size=0.1)
    path = asd.pictures.snapshots([("", block)], tmp_path / "a.png", colour="grain", section="z")
    pixels = np.asarray(Image.open(path).convert("RGB")) + 1e-9
    hues = pixels / np.linalg.norm(pixels, axis=2, keepdims=True)
    paints = grain_colours.by_number(block.numbers)
    counts = (hues @ (paints.T / np.linalg.norm(paints, axis=1)) > 0.9999).sum(axis=(0, 1))
    np.testing.assert_allclose(counts / counts.sum(), block.grains()["volume"] / 0.02, rtol=0.03)
