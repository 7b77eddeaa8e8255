import contextlib
import gc

import pytest
from mpi4py import MPI
from support import icosphere, python

import fenics_asd as asd


def free_communicators():
    spares = []
    with contextlib.suppress(MPI.Exception):
        while len(spares) < 5000:
            spares.append(MPI.COMM_WORLD.Dup())
    for each in spares:
        each.Free()
    if len(spares) == 5000:
        pytest.skip("this MPI has too many communicators to count")
    return len(spares)


@pytest.fixture
def no_automatic_collection():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def small_simulation():
    return asd.Simulation(icosphere(1), asd.SurfaceDiffusion(), dt=1e-3, remesh=False)


@pytest.mark.slow
def test_rebuilding_frees_its_communicators(no_automatic_collection):
    """MPICH has about 2,000, and a mesh with its spaces holds dozens."""
    free = []
    with small_simulation() as simulation:
        for state in simulation.steps(until=0.047):
            simulation._sample.rebuild(*simulation._sample.gather())
            free.append(free_communicators())
            assert abs(state.volume_error) < 1e-13
    assert min(free[32:]) >= min(free[:16])


COUNT_SOLVERS = """
import gc
import fenics_asd as asd
from fenics_asd.solver.system import ScaledSystem

surface = asd.shapes.ellipsoid(2, 2, 1, mesh_size=0.5)
for flow in (asd.SurfaceDiffusion(), asd.ConservedMeanCurvature()):
    with asd.Simulation(surface, flow, dt=1e-3, remesh=False) as simulation:
        for state in simulation.steps(until=6e-3):
            simulation._sample.rebuild(*simulation._sample.gather())
            gc.collect()
        alive = sum(isinstance(each, ScaledSystem) for each in gc.get_objects())
        assert alive == 1, (flow, alive)
"""


@pytest.mark.parametrize("solver", ["lu", "multigrid"])
def test_rebuilding_on_two_ranks_leaves_no_old_solver_alive(solver):
    result = python("-c", COUNT_SOLVERS, ranks=2, PETSC_OPTIONS=f"-fenics_asd_solver {solver}")
    assert result.returncode == 0, result.stderr


def test_closed_simulations_hold_no_communicators():
    kept, free = [], []
    for _ in range(4):
        with small_simulation() as simulation:
            assert [state.step for state in simulation.steps(1e-3, gather=False)] == [0, 1]
        kept.append(simulation)
        gc.collect()
        free.append(free_communicators())
    assert free[-1] == free[1]
    assert simulation.state.time == 1e-3
    simulation.close()
    with pytest.raises(RuntimeError, match="closed"):
        next(simulation.steps(until=1))


def test_events_are_data():
    torus = asd.shapes.torus(1, 0.5, mesh_size=0.25).transformed(shift=(3, 0, 0))
    with asd.Simulation(torus, asd.SurfaceDiffusion(), tolerance=1e-3) as simulation:
        state = next(each for each in simulation.steps(until=1) if each.surface.euler)
    [event] = [each for each in state.events if each.kind == "hole closed"]
    assert event.place == pytest.approx((3, 0, 0), abs=0.05)
    assert -0.01 < event.energy_change < 0
    assert f"{event.energy_change:+.3e}" in state.event
