"""Jobs from `srun`, and sweeps with a run on each rank."""

import json
import subprocess

import pytest
from support import DATA, ENVIRONMENT, command, python

import fenics_asd as asd
from fenics_asd.common.parallel import world
from fenics_asd.run.summary import read_summary

CUBOID = str(DATA / "reference" / "cuboid.off")


def test_lone_tasks_of_srun_are_refused_with_one_message(tmp_path):
    arguments = command("-m", "fenics_asd", "run", CUBOID, "--until", 0.01, "-o", tmp_path / "out")
    step = ENVIRONMENT | {"SLURM_STEP_NUM_TASKS": "2"}
    tasks = [
        subprocess.Popen(arguments, stderr=subprocess.PIPE, env=step | {"SLURM_PROCID": task})
        for task in "01"
    ]
    first, second = (task.communicate(timeout=200)[1].decode() for task in tasks)
    assert [task.returncode for task in tasks] == [2, 2]
    assert "srun started 2" in first
    assert second == ""
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_NTASKS": "8"},
        {"SLURM_NTASKS": "8", "SLURM_STEP_NUM_TASKS": "1"},
        {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "1"},
        {"SLURM_STEP_NUM_TASKS": "8", "PMI_SIZE": "1"},
    ],
    ids=["batch script", "srun -n 1", "interactive shell", "mpirun -n 1"],
)
def test_one_process_in_a_larger_allocation_may_run(variables, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert world().size == 1


def test_a_sweep_writes_every_folder_and_picture(tmp_path):
    """The ranks take different numbers of runs and steps, so nothing may wait for all of them."""
    script = f"""
import subprocess, sys
from mpi4py import MPI
import fenics_asd as asd
from fenics_asd import evolve, resume

for case in [1, 2, 3][MPI.COMM_WORLD.rank :: 2]:
    surface, flow = asd.read_surface({CUBOID!r}, scale=case), asd.SurfaceDiffusion("fourfold:0.25")
    evolve(surface, flow, until=0.01, dt=0.01, output=str(case), comm=MPI.COMM_SELF)
    result = resume(str(case), until=0.01 * (1 + case), comm=MPI.COMM_SELF)
    asd.pictures.snapshots(result, f"{{case}}/strip.png", size=40)
report = ["report", str(case), "--snapshots", f"{{case}}/command.png", "--size", "40"]
subprocess.run([sys.executable, "-m", "fenics_asd", *report], check=True)
"""
    done = python("-c", script, ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for case in 1, 2, 3:
        folder = tmp_path / str(case)
        assert read_summary(folder)["final"]["step"] == 1 + case
        assert asd.read_surface(folder / "final.vtu").volume == pytest.approx(4 * case**3)
        assert (folder / "report.html").exists()
        assert (folder / "strip.png").exists()
    assert sorted(path.parent.name for path in tmp_path.glob("*/command.png")) == ["2", "3"]


def test_each_task_of_srun_may_have_a_command_of_its_own():
    step = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}
    assert "absent.stl" in python("-m", "fenics_asd", "inspect", "absent.stl", **step).stderr


def test_a_command_that_mpirun_itself_starts_acts_once():
    done = python("-m", "fenics_asd", "inspect", CUBOID, "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["volume"] == pytest.approx(4)
