import csv
import json
import os
import pty
import subprocess

import meshio
import numpy as np
import pytest
from support import DATA, ENVIRONMENT, cli, command, python

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.remeshing.contact import intersecting_pairs

CUBOID = str(DATA / "reference" / "cuboid.off")
SHORT = ["--until", "0.025", "--dt", "0.01"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "é run"
    done = cli("run", CUBOID, "--energy", "fourfold:0.25", *SHORT, "-o", folder, ranks=2)
    assert done.returncode == 0, done.stderr
    return folder, done


def test_history_has_a_row_a_step_and_lands_on_the_end(finished):
    with (finished[0] / "history.csv").open() as file:
        rows = list(csv.DictReader(file))
    columns = "step,time,dt,energy,volume,area,triangles,components,min_angle,iterations,event"
    assert ",".join(rows[0]) == columns + ",genus,length,bodies,pores"
    assert [float(row["time"]) for row in rows] == [0, 0.01, 0.02, 0.025]
    assert float(rows[0]["energy"]) == pytest.approx(16 * 1.25, rel=1e-14)


def test_summary_and_final_surface_describe_the_last_row(finished):
    folder = finished[0]
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format_version"], summary["status"]) == (3, "finished")
    assert summary["versions"]["dolfinx"].startswith("0.11")
    assert summary["settings"]["ranks"] == 2
    surface = asd.read_surface(folder / "final.vtu")
    energy = asd.FourFold(0.25)(surface.normals) @ surface.areas
    assert summary["final"]["energy"] == pytest.approx(energy, rel=1e-13)
    assert summary["final"]["min_angle"] == pytest.approx(surface.min_angle, rel=1e-9)
    assert meshio.read(folder / "final.vtu").point_data["mu"].shape == (len(surface.points),)
    assert (folder / "report.html").stat().st_size > 1000


def test_pyvista_sees_the_surface_move(finished):
    pyvista = pytest.importorskip("pyvista")
    reader = pyvista.get_reader(finished[0] / "surface.pvd")
    history = asd.read_history(finished[0])
    assert reader.time_values == history["time"].tolist()
    for row in history:
        reader.set_active_time_value(row["time"])
        frame = reader.read()[0]
        assert frame.area == pytest.approx(row["area"], rel=1e-12)
        assert {"mu", "gamma", "normal"} <= set(frame.array_names)


def test_batch_log_is_plain_and_comes_once(finished):
    done = finished[1]
    assert done.stdout.count("Reached the end time") == 1
    assert done.stderr.count("step 0 ") == 1
    assert "\x1b" not in done.stdout + done.stderr


def test_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    arguments = command(
        "-m", "fenics_asd", "run", CUBOID, "--until", 1, "--dt", 2e-3, "-o", tmp_path
    )
    environment = ENVIRONMENT | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # how a terminal says that its program has ended
            os.close(ours)
    for part in ("━", "t = ", "energy", "volume error", "left"):
        assert part in shown.decode()


def test_frames_are_bounded(tmp_path):
    arguments = ["--until", "0.2", "--dt", "0.001", "--frames", "10", "--times", "0.0123"]
    assert main(["run", CUBOID, *arguments, "-o", str(tmp_path)]) == 0
    assert 6 <= len(list((tmp_path / "frames").iterdir())) <= 10 + 3
    assert 'timestep="0.0123"' in (tmp_path / "surface.pvd").read_text()


def test_existing_run_needs_the_overwrite_flag_which_spares_other_files(tmp_path, capsys):
    arguments = ["run", CUBOID, "-o", str(tmp_path), "--dt", "0.01", "--until"]
    (tmp_path / "notes.txt").write_text("mine")
    assert main([*arguments, "0.05"]) == 0
    before = contents(tmp_path)
    assert main([*arguments, "0.01"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*arguments, "0.01", "--overwrite", "--stabilizer", "lots"]) == 2
    assert contents(tmp_path) == before
    assert main([*arguments, "0.01", "--overwrite"]) == 0
    assert len(asd.read_history(tmp_path)) == len(list((tmp_path / "frames").iterdir())) == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--dt", "-1e-3"], "positive"),
        (["--dt", "nan"], "positive"),
        (["--dt", "1e-30"], "units"),
        (["--until", "soon"], "equilibrium"),
        (["--tolerance", "3"], "tolerance"),
        (["--times", "0.1,x"], "output time"),
        (["--frames", "-1"], "frames"),
        (["--energy", "ellipsoidal:1,1,-2"], "positive definite"),
        (["--energy", "fourfld:0.25"], "fourfld"),
        (["--flow", "curl"], "mean-curvature"),
        (["--mobility", "n3"], "positive"),
        (["--attachment", "2"], "no attachment"),
        (["--flux", "1", "--until", "equilibrium"], "end time"),
        (["--stabilizer", "-2"], "stabilizer"),
        (["--no-such-flag"], "--no-such-flag"),
    ],
)
def test_bad_argument_gets_status_2_and_writes_nothing(arguments, cause, tmp_path, capsys):
    assert main(["run", CUBOID, *SHORT, "-o", str(tmp_path / "out"), *arguments]) == 2
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("fenics-asd: error:") == 1
    assert not (tmp_path / "out").exists()


def test_wulff_shape_is_an_initial_surface(tmp_path):
    arguments = ["wulff:4", "--energy", "fourfold:0.25", "--mesh-size", "0.2", *SHORT]
    assert main(["run", *arguments, "-o", str(tmp_path)]) == 0
    np.testing.assert_allclose(asd.read_history(tmp_path)["energy"], 13.850, rtol=5e-3)


def test_bad_input_under_mpirun_is_one_message(tmp_path):
    done = cli("run", tmp_path / "absent.stl", *SHORT, "-o", tmp_path / "out", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("absent.stl") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "petsc_options", "reason", "cause", "steps"),
    [
        (SHORT, "-snes_max_it 1", "diverged", "diverged", 0),
        ([*SHORT, "--flux", "sqrt(0.012 - t)"], "", "nan", "NaN", 1),
    ],
)
def test_failed_step_under_mpirun_keeps_the_last_good_surface(
    arguments, petsc_options, reason, cause, steps, tmp_path
):
    done = cli("run", CUBOID, *arguments, "-o", tmp_path, ranks=2, PETSC_OPTIONS=petsc_options)
    assert done.returncode == 1
    assert done.stderr.count(cause) == 1
    assert "Traceback" not in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["reason"]) == ("stopped", reason)
    last = asd.read_history(tmp_path)[-1]
    assert last["step"] == steps
    assert asd.read_surface(tmp_path / "final.vtu").area == pytest.approx(last["area"], rel=1e-13)


def test_folded_triangle_stops_the_bare_scheme(tmp_path, capsys):
    arguments = [CUBOID, "--energy", "fourfold:2", "--dt", "0.001", "--until", "1"]
    assert main(["run", *arguments, "--no-remesh", "-o", str(tmp_path)]) == 1
    error = capsys.readouterr().err
    assert "folded" in error
    final = meshio.read(tmp_path / "final.vtu")
    surface = asd.Surface(final.points, final.cells[0].data)
    assert surface.area == pytest.approx(asd.read_history(tmp_path)[-1]["area"], rel=1e-13)
    crossings = intersecting_pairs(surface.points, surface.triangles)
    assert ("crosses itself" in error) == bool(len(crossings))


def test_exception_on_one_rank_ends_all_ranks():
    script = f"""
import fenics_asd as asd
simulation = asd.Simulation(asd.read_surface({CUBOID!r}), asd.SurfaceDiffusion(), dt=0.01)
for state in simulation.steps(until=1):
    if simulation.comm.rank == 1 and state.step == 2:
        raise KeyError(state.surface.components)
"""
    done = python("-c", script, ranks=2)
    assert done.returncode != 0
    assert done.stderr.count("KeyError: 1") == 1


def test_another_mpis_launcher_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    assert main(["run", CUBOID, *SHORT, "-o", str(tmp_path / "out")]) == 2
    assert "mpirun" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_failure_to_draw_costs_no_results(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("fenics_asd.plotting.report.write_report", lambda folder: 1 / 0)
    assert main(["run", CUBOID, *SHORT, "-o", str(tmp_path)]) == 0
    assert "report.html could not be made" in capsys.readouterr().err
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "finished"


def test_missing_dolfinx_names_the_ways_to_get_it():
    script = "import sys; sys.modules['dolfinx'] = None; import fenics_asd; fenics_asd.evolve"
    error = python("-c", script).stderr
    for way in ("./run", ".[wheels]", "conda", "Docker"):
        assert way in error


def test_every_public_name_exists():
    assert all(getattr(asd, name) is not None for name in asd.__all__)
