"""An error that nothing foresaw is one message, and status 1 only with a folder of results."""

import json

import pytest
from support import DATA, python

from fenics_asd import RunStopped
from fenics_asd.cli.main import main
from fenics_asd.run import evolve

RUN = ["run", str(DATA / "reference" / "cuboid.off"), "--until", "1", "--overwrite", "-o"]


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("error", [ArithmeticError("Not manifold"), RunStopped("Not manifold")])
def test_a_fault_before_the_run_is_status_2(error, tmp_path, monkeypatch, capsys):
    (tmp_path / "summary.json").write_text("{}")  # an earlier run's
    monkeypatch.setattr(evolve, "Simulation", failing(error))
    assert main([*RUN, str(tmp_path)]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "Not manifold" in message


def test_a_fault_in_the_run_is_status_1_with_a_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(evolve, "Progress", failing(ArithmeticError("Not manifold")))
    assert main([*RUN, str(tmp_path)]) == 1
    assert f"results so far are in {tmp_path}" in capsys.readouterr().err
    assert list(tmp_path.glob("checkpoint*"))
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "stopped"


@pytest.mark.slow
def test_a_fault_on_one_rank_ends_all(tmp_path):
    script = """
import sys
from mpi4py import MPI
from fenics_asd.cli.main import main
from fenics_asd.run import evolve
if MPI.COMM_WORLD.rank:
    evolve.Simulation = None
sys.exit(main())
"""
    done = python("-c", script, *RUN, tmp_path, ranks=2, timeout=60)
    assert done.returncode == 2
    assert "TypeError" in done.stderr and "Traceback" not in done.stderr
