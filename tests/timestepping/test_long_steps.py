"""Whole samples: what happens in one place does not set the step of the rest."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import ufl
from dolfinx import fem
from scipy import ndimage
from support import ROOT, assert_valid, cli, coarse_cuboid, event_kinds, volume_drift

import fenics_asd as asd
from fenics_asd.run.progress import Clock

FLOW = asd.SurfaceDiffusion()


def sponge(side, seed=5):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side,) * 3), 2.5)
    return noise > np.quantile(noise, 0.6)


def annealed(side, **options):
    return asd.evolve(asd.read_surface(sponge(side), walls="xyz"), FLOW, until=40, **options)


@pytest.fixture(scope="module")
def small():
    return annealed(28)


def test_a_larger_sample_has_more_events_but_no_more_steps(small):
    large = annealed(48)
    assert len(event_kinds(large)) > 2 * len(event_kinds(small)) > 0
    assert len(large.history) <= 1.3 * len(small.history) <= 1.3 * 25
    assert volume_drift(large.history) < 1e-12
    assert_valid(large.surface)


def test_a_scan_gets_a_tolerance_that_suits_its_voxels_unless_one_is_given(small):
    exact = asd.evolve(coarse_cuboid(), FLOW, until=1e-4)
    given = annealed(28, tolerance=1.5e-5)
    assert (
        exact.summary["settings"]["tolerance"] == given.summary["settings"]["tolerance"] == 1.5e-5
    )
    assert small.summary["settings"]["tolerance"] > 1e-3
    assert len(given.history) > 2 * len(small.history)
    moved = asd.manifold_distance(asd.read_surface(sponge(28), walls="xyz"), given.surface)
    assert asd.manifold_distance(small.surface, given.surface) < 0.06 * moved


@pytest.mark.parametrize(("solver", "ranks"), [("ilu", 2), ("lu", 1), ("multigrid", 1)])
def test_every_solver_takes_a_scan_to_the_same_place(small, tmp_path, solver, ranks):
    np.save(tmp_path / "sponge.npy", sponge(28))
    arguments = ("run", "sponge.npy", "--walls", "x,y,z", "--until", 40, "-o", "out")
    done = cli(*arguments, ranks=ranks, cwd=tmp_path, PETSC_OPTIONS=f"-fenics_asd_solver {solver}")
    assert done.returncode == 0, done.stderr
    final = json.loads((tmp_path / "out" / "summary.json").read_text())["final"]
    loss = small.history["area"][0] - small.history["area"][-1]
    assert abs(final["area"] - small.history["area"][-1]) < 0.02 * loss
    assert abs(final["volume_error"]) < 1e-13


def test_a_new_mesh_needs_no_symbolic_work(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("symbolic work during a run")

    with asd.Simulation(asd.read_surface(sponge(20), walls="xyz"), FLOW) as simulation:
        next(state for state in simulation.steps(1e-3) if state.step)
        for owner, name in [(fem, "form"), (fem, "compile_form"), (ufl.Form, "__init__")]:
            monkeypatch.setattr(owner, name, refuse)
        assert sum(bool(state.events) for state in simulation.steps(40)) > 1


@pytest.mark.slow
def test_a_thin_rod_of_gold_does_not_stall():
    gold = asd.FacetEnergy(ROOT / "demos" / "data" / "gold.csv").rotated(z=(0, 0, 1), x=(1, 1, 0))
    rod = asd.shapes.cuboid(200e-9, 10e-9, 10e-9, mesh_size=3e-9)
    history = asd.evolve(rod, asd.SurfaceDiffusion(gold, mobility=4.5e-33), until=0.01).history
    assert len(history) < 120  # with crushed triangles left in the mesh, it takes 186
    assert history["min_angle"].min() > 1


def shown(times, end):
    """The time left that is shown after each of these steps, which take a second each."""
    clock = Clock(end, automatic=True)
    return [clock.seconds_left(SimpleNamespace(time=t), i) for i, t in enumerate(times)]


def test_the_time_left_is_right_when_steps_grow_steadily():
    left = shown(1.1 ** np.arange(101), 1.1**100)
    np.testing.assert_allclose(left[10:], np.arange(90, -1, -1), rtol=0, atol=1e-9)


def test_the_time_left_is_not_shown_when_steps_collapse():
    times = np.cumsum(np.concatenate([1.3 ** np.arange(20), 100 * 0.5 ** np.arange(15)]))
    assert shown(times, 1e5)[-10:] == [None] * 10
