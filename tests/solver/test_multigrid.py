import json
from pathlib import Path

import numpy as np
import pytest
import ufl
from mpi4py import MPI  # noqa: F401
from petsc4py import PETSc
from support import Decaying, python, volume_drift

import fenics_asd as asd


class Backwards(asd.Flow):
    """Surface diffusion, with the equation written the other way round."""

    conserves = "body volumes"

    def law(self, s):
        return -(s.velocity * s.psi + ufl.dot(ufl.grad(s.mu), ufl.grad(s.psi))) * s.dx


class Prescribed(asd.Flow):
    def law(self, s):
        return (s.velocity - 1) * s.psi * s.dx


def stepped(solver, surface, flow, **options):
    """The last state, and whether multigrid took its step."""
    PETSc.Options()["fenics_asd_solver"] = solver
    try:
        with asd.Simulation(surface, flow, remesh=False, **options) as simulation:
            states = list(simulation.steps(3e-3))
            return states[-1], simulation._sample.stepper._solves.method == "multigrid"
    finally:
        del PETSc.Options()["fenics_asd_solver"]


@pytest.mark.parametrize(
    ("flow", "suits"),
    [
        (asd.SurfaceDiffusion("fourfold:0.25"), True),
        (asd.SurfaceDiffusion(substrate=asd.Substrate(-0.5, line_mobility=10)), True),
        (asd.MeanCurvature(), True),
        (asd.ConservedMeanCurvature(), True),
        (asd.Intermediate(attachment=30), True),
        (Backwards(), True),
        (Prescribed(), False),
        (Decaying(), False),
        (asd.SurfaceDiffusion(bending=0.2), False),
    ],
    ids=lambda each: type(each).__name__,
)
def test_multigrid_gives_the_factorisations_answer_or_gives_way(flow, suits):
    make = asd.shapes.island if flow.substrate else asd.shapes.ellipsoid
    surface = make(2, 2, 1, 0.15, walls="x-" if flow.substrate else None)
    (direct, _), (iterated, was_used) = (
        stepped(s, surface, flow, dt=1e-3) for s in ("lu", "multigrid")
    )
    assert was_used == suits
    assert abs(direct.surface.points - iterated.surface.points).max() < 1e-9
    assert abs(iterated.volume_error or 0) < 1e-13


def test_a_false_promise_of_volume_is_not_hidden_by_the_solver():
    class Leaking(asd.MeanCurvature):
        conserves = "body volumes"

    for options in ({"dt": 1e-3}, {}):
        with pytest.raises(asd.RunStopped, match="volume changed"):
            stepped("multigrid", asd.shapes.sphere(1, 0.3), Leaking(), **options)


def test_iterations_stay_level_as_the_mesh_and_the_ranks_grow(tmp_path):
    def iterations(size, ranks):
        run = ("run", "ellipsoid:2,2,1", "--mesh-size", size, "--dt", 1e-3, "--until", 2e-3)
        run += ("--frames", 0, "--overwrite", "-o", tmp_path)
        done = python(
            "-m", "fenics_asd", *run, ranks=ranks, PETSC_OPTIONS="-fenics_asd_solver multigrid"
        )
        assert done.returncode == 0, done.stderr
        history = asd.read_history(tmp_path)
        assert volume_drift(history) < 1e-13
        return history["iterations"][-1]

    counts = np.array([iterations(0.1, 1), iterations(0.04, 1), iterations(0.04, 3)])
    assert 10 < counts.min() <= counts.max() < 1.5 * counts.min()


def test_a_users_option_for_a_cycle_wins(tmp_path):
    options = "-fenics_asd_solver multigrid -potential_pc_type lu -potential_ksp_view"
    run = ("run", "sphere", "--mesh-size", 0.4, "--dt", 1e-3, "--until", 1e-3, "-o", tmp_path)
    done = python("-m", "fenics_asd", *run, PETSC_OPTIONS=options)
    assert "PC Object: (potential_) 1 MPI process\n  type: lu" in done.stdout
    assert json.loads(Path(tmp_path, "summary.json").read_text())["status"] == "finished"
