"""What a run says of itself."""

import hashlib
import json

import pytest
from support import DATA, cli, coarse_cuboid, icosphere

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.run.frames import list_frames

CUBOID = DATA / "reference" / "cuboid.off"


def test_summary_and_report_say_what_was_run(tmp_path):
    arguments = ["run", str(CUBOID), "--scale", "2", "--dt", "0.01", "--until", "0.01", "-o", "out"]
    done = cli(*arguments, cwd=tmp_path)
    assert "?" not in done.stderr
    assert cli("resume", "out", "--until", "0.02", cwd=tmp_path).returncode == 0
    settings = json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]
    checksum = hashlib.sha256(CUBOID.read_bytes()).hexdigest()
    size = pytest.approx(2 * coarse_cuboid().mesh_size)
    assert settings["input"] == {
        "name": str(CUBOID),
        "sha256": checksum,
        "mesh_size": size,
        "scale": 2,
    }
    assert settings["commands"][0].endswith("--scale 2 --dt 0.01 --until 0.01 -o out")
    assert settings["commands"][1] == "fenics-asd resume out --until 0.02"
    report = (tmp_path / "out" / "report.html").read_text()
    assert checksum in report
    assert "fenics-asd resume out" in report


@pytest.mark.parametrize("zero", ["0", "0.0", "0e0"])
def test_zero_is_an_output_time(zero):
    options = {"until": 0.01, "dt": 0.01, "times": [zero, 0.01]}
    surfaces = asd.evolve(coarse_cuboid(), asd.SurfaceDiffusion(), **options).surfaces
    assert [each.area for each in surfaces.values()] == [pytest.approx(16), surfaces[0.01].area]


def test_closed_hole_gets_a_frame(tmp_path):
    torus = asd.shapes.torus(1, 0.5, mesh_size=0.25)
    history = asd.evolve(
        torus, asd.SurfaceDiffusion(), until=0.04, frames=0, output=tmp_path
    ).history
    [closed] = [row["time"] for row in history if "hole closed" in row["event"]]
    assert [time for time, _ in list_frames(tmp_path)] == [0, closed, 0.04]


@pytest.mark.parametrize(
    ("flow", "is_kept"),
    [
        (asd.SurfaceDiffusion(), True),
        (asd.MeanCurvature(), False),
        (asd.SurfaceDiffusion(flux=1), False),
    ],
)
def test_only_a_kept_volume_has_an_error(flow, is_kept, tmp_path):
    result = asd.evolve(icosphere(1), flow, until=0.02, dt=0.01, output=tmp_path)
    for page in ((tmp_path / "report.html").read_text(), result._repr_html_()):
        assert ("Volume error" in page) == is_kept


def test_no_shape_is_said_to_be_below_the_wulff_bound(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        asd.Isotropic,
        "wulff_energy",
        lambda *_, **__: 1.0001 * icosphere(4).area / icosphere(4).volume ** (2 / 3),
    )
    asd.write_surface(icosphere(4), tmp_path / "ball.ply")
    arguments = [str(tmp_path / "ball.ply"), "--dt", "1e-6", "--until", "1e-6"]
    assert main(["run", *arguments, "-o", str(tmp_path)]) == 0
    assert "(less than 0.03% above" in capsys.readouterr().out
    assert "less than 0.03%" in (tmp_path / "report.html").read_text()
