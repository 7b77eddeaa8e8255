"""A run with a bulk from the command line: its files, its pictures, ranks and resuming."""

import meshio
import numpy as np
import pytest
from PIL import Image
from support import cli, icosphere

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.plotting import colours

RUN = ["run", "cuboid:1,1,1", "--mesh-size", "0.25", "--walls", "x-,y-,z-", "--flow", "stefan"]
RUN += ["--capacity", "0.1", "--undercooling", "10", "--box", ":4,:4,:4", "--dt", "0.004"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main([*RUN, "--until", "0.08", "--frames", "4", "-o", str(folder)]) == 0
    return folder


def test_a_run_resumed_on_two_ranks_is_the_same_run(whole, tmp_path):
    assert main([*RUN, "--until", "0.012", "-o", str(tmp_path)]) == 0
    done = cli("resume", tmp_path, "--until", "0.08", ranks=2)
    assert done.returncode == 0, done.stderr
    found, wanted = asd.open_run(tmp_path), asd.open_run(whole)
    assert any("bulk" in event for event in found.history["event"][4:])
    np.testing.assert_array_equal(found.history["bulk_nodes"], wanted.history["bulk_nodes"])
    np.testing.assert_allclose(found.surface.points, wanted.surface.points, rtol=0, atol=1e-7)
    np.testing.assert_allclose(found.bulk.values, wanted.bulk.values, rtol=0, atol=1e-6)
    assert abs(found.summary["final"]["volume_error"]) < 1e-12


def test_resuming_with_another_bulk_is_refused(tmp_path):
    class Own(asd.Stefan):
        pass

    asd.evolve(icosphere(1), Own(capacity=1), until=1e-3, dt=1e-3, output=tmp_path)
    for other in (Own(capacity=2), Own(capacity=1, bulk_diffusivity=2)):
        with pytest.raises(asd.InputError, match="another flow"):
            asd.resume(tmp_path, until=2e-3, flow=other)
    assert asd.resume(tmp_path, until=2e-3, flow=Own(capacity=1)).status == "finished"


def test_u_is_saved_for_paraview_and_the_sizes_as_a_table(whole, tmp_path):
    files = ["--bulk", str(tmp_path / "u.pvd"), "--sizes", str(tmp_path / "sizes.csv")]
    assert main(["inspect", str(whole), *files]) == 0
    run, names = asd.open_run(whole), sorted(tmp_path.glob("u_*.vtu"))
    assert len(names) == len(run.times) == (tmp_path / "u.pvd").read_text().count("u_0")
    mesh = meshio.read(names[-1])
    cells = mesh.cells_dict["tetra"]
    volumes = np.linalg.det(mesh.points[cells[:, 1:]] - mesh.points[cells[:, :1]]) / 6
    stored = 0.1 * volumes @ (mesh.point_data["u"][cells].mean(axis=1) - 10)
    assert run.surface.volume + stored == pytest.approx(1, rel=1e-11)
    sizes = np.genfromtxt(tmp_path / "sizes.csv", delimiter=",", names=True)
    mean = run.history["mean_radius"][run.history["time"] == sizes["time"][1]]
    assert sizes["radius"][1] == pytest.approx(mean.item(), rel=1e-12)
    assert main(["inspect", str(whole), *files]) == 2
    assert asd.read_surface(whole / "final.vtu").planes.faces == run.surface.planes.faces


def test_pictures_and_the_report_show_u_on_a_section(whole, tmp_path):
    options = {"times": [0.08], "colour": "u", "section": "z=-0.5", "mirror": True, "size": 300}
    path = asd.pictures.snapshots(whole, tmp_path / "u.png", **options)
    pixels = np.array(Image.open(path)).astype(float)[:300]
    middle = pixels.shape[1] // 2
    shade = pixels[[150, 20], [middle, middle - 130]]
    u = asd.open_run(whole).bulk  # the picture is 9 wide, and the walls meet in its middle
    low, high = colours.span(u(np.mgrid[-0.5:4:40j, -0.5:4:40j, -0.5:-0.5:1j].reshape(3, -1).T))
    wanted = colours.ramp((u([(-0.5, -0.5, -0.5), (3.5, 3.5, -0.5)]) - low) / (high - low))
    np.testing.assert_allclose(
        shade / shade.max(axis=1)[:, None], wanted / wanted.max(axis=1)[:, None], atol=0.1
    )
    assert 'src="data:image/png' in (whole / "report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bulk-diffusivity -1", "bulk diffusivity must be a positive number"),
        ("--capacity -1", "capacity must be a positive number or zero"),
        ("--undercooling 1", "has no effect"),
        ("--box -2:2,-2:2,0:2", "does not hold the sample, which reaches z = -0.5"),
        ("--box -2:2,-2:2,-0.6:2 --far-field", "does not hold the sample"),
        ("--box 2:-2,-2:2,-2:2", "X0:X1,Y0:Y1,Z0:Z1"),
        ("--box -2:2,-2:2", "X0:X1,Y0:Y1,Z0:Z1"),
        ("--box -1e4:1e4,-1e4:1e4,-1:1", "2,000,000 nodes"),
        ("--box -1e9:1e9,-1e9:1e9,-1e9:1e9", "too large for edges of"),
        ("--flow intermediate --capacity 1", "has no capacity"),
    ],
)
def test_bad_input_gets_one_clear_error(flags, message, tmp_path, capsys):
    run = ["run", "cuboid:1,1,1", "--mesh-size", "0.5", "--flow", "stefan", "--until", "1"]
    assert main([*run, *flags.split(), "-o", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()
