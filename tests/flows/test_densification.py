"""Known answers of diffusion along grain boundaries."""

import axisymmetric
import numpy as np
import pytest
from support import largest_step_rise, python, volume_drift

import fenics_asd as asd

TIMES = (0.01, 0.05, 0.2, 2)
SPACING = 2 * (1 - 0.3**2) ** 0.5


def chain(count, size, unit=1.0, **options):
    centres = unit * SPACING * np.outer(np.arange(count), [0, 0, 1])
    return asd.shapes.spheres(centres, unit, unit * size, grains=True, **options)


def sintering(energy="isotropic", **options):
    return asd.SurfaceDiffusion(energy, grains=asd.Grains(1.0, boundary_diffusivity=1), **options)


def states_at(sample, flow, times, **options):
    with asd.Simulation(sample, flow, **options) as simulation:
        return [each for each in simulation.steps(times[-1], times=times) if each.time in times]


def approaches(state):
    return -np.diff([state.translations[grain][2] for grain in sorted(state.translations)])


def pair_errors(size):
    """Of the neck and of the approach, at each time."""
    found = []
    for state in states_at(chain(2, size), sintering(), TIMES):
        line = state.surface.points[np.unique(state.surface.triple_lines)]
        found.append([np.hypot(*line.T[:2]).mean(), *approaches(state)])
        assert abs(state.volume_error) < 1e-12
    return abs(found / axisymmetric.two_spheres(0.3, TIMES, 1.0, 1.0)[:, [0, 2]] - 1)


def test_two_spheres_converge_to_the_axisymmetric_ones():
    coarse, fine = pair_errors(0.2), pair_errors(0.1)
    assert (fine < [0.02, 0.03]).all()
    assert (fine.max(axis=0) < 0.6 * coarse.max(axis=0)).all()


def test_the_inner_necks_of_chains_shrink_alike():
    four, eight = (states_at(chain(count, 0.25), sintering(), [0.02])[0] for count in (4, 8))
    np.testing.assert_allclose(approaches(eight)[1:-1], approaches(four)[1], rtol=0.03)
    assert approaches(four)[1] > 0.25
    assert eight.columns["shrinkage_z"] == pytest.approx(
        approaches(eight).mean() / SPACING, rel=0.02
    )
    assert eight.columns["shrinkage_x"] == 0
    centre = eight.surface.bodies()["centroid"][0]
    np.testing.assert_allclose(centre, [0, 0, 3.5 * SPACING], rtol=0, atol=0.01)


def test_metres_give_what_radii_give():
    radius, gamma, mobility = 5e-8, 1.4, 1e-32
    grains = asd.Grains(
        gamma, boundary_diffusivity=mobility, boundary_mobility=mobility / radius**2
    )
    time = radius**4 / (gamma * mobility)
    flow = asd.SurfaceDiffusion(gamma, mobility=mobility, grains=grains)
    metres = asd.evolve(chain(3, 0.3, radius), flow, until=0.02 * time, dt=0.002 * time)
    radii = asd.evolve(chain(3, 0.3), sintering(), until=0.02, dt=0.002)
    for column in ("shrinkage_z", "density"):
        np.testing.assert_allclose(metres.history[column], radii.history[column], rtol=1e-7)
    assert radii.history["shrinkage_z"][-1] > 0.1
    assert largest_step_rise(radii.history) < 0
    assert volume_drift(metres.history) < 1e-12


@pytest.mark.parametrize("gap", [0, 0.01])
def test_spheres_that_only_touch_or_nearly_do_start_well(gap):
    pair = asd.shapes.spheres([(0, 0, 0), (0, 0, 2 + gap)], 1, 0.2, grains=True)
    (state,) = states_at(pair, sintering(), [0.05])
    neck = (state.columns["boundary_area"] / np.pi) ** 0.5
    assert neck == pytest.approx(axisymmetric.two_spheres(0.1, (0.05,), 1.0, 1.0)[0, 0], rel=0.03)


def test_a_grain_on_a_substrate_stays_and_one_at_a_wall_slides_along_it():
    centres = [(0, 0, 0.8), (0.6, 0, 2.55)]
    standing = asd.shapes.spheres(centres, 1, 0.3, grains=True)
    grains = asd.Grains(1.0, boundary_diffusivity=1, orientations="random:1")
    flow = asd.SurfaceDiffusion("fourfold:0.1", substrate=-0.5, grains=grains)
    (state,) = states_at(standing, flow, [0.01])
    assert state.translations[1] == [0, 0, 0]
    assert state.translations[2][2] < -0.1
    assert abs(state.volume_error) < 1e-12


def test_half_a_pair_at_a_mirror_shrinks_as_the_whole_does():
    from fenics_asd.geometry.closing import cut
    from fenics_asd.geometry.planes import Planes, Side

    pair = chain(2, 0.2)
    half = cut(pair, Planes.around(pair.points).with_side(0, Side.WALL, 0.0), snap=0.2)
    ours, whole = (states_at(each, sintering(), [0.05])[0] for each in (half, pair))
    assert ours.translations[1][0] == ours.translations[2][0] == 0
    assert approaches(ours) == pytest.approx(approaches(whole), rel=0.02)


def test_a_pore_between_four_grains_closes_and_vanishes():
    corners = 0.66 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    cluster = asd.shapes.spheres(corners, 1, 0.25, grains=True)
    history = asd.evolve(cluster, sintering(), until=0.05).history
    assert history["genus"][[0, -1]].tolist() == [3, 0]
    assert history["pores"][-1] == 0
    assert history["density"][-1] > history["density"][0] + 0.05
    assert volume_drift(history) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_several_ranks_give_what_one_gives(ranks, tmp_path):
    script = """
import sys, numpy as np, fenics_asd as asd
from mpi4py import MPI
centres = [(0, 0, 0), (1.8, 0.2, 0), (0.8, 1.6, 0.3), (9, 0, 0), (9, 0.3, 1.7)]
sample = asd.shapes.spheres(centres, 1, 0.3, grains=True)
points = []
for diffusivity, order in ((0, 2), (1, 1), (1, 2)):
    options = {"boundary_diffusivity": diffusivity, "orientations": "random:2"}
    flow = asd.SurfaceDiffusion("fourfold:0.1", grains=asd.Grains("0.6 + 0.3*theta", **options))
    points.append(asd.evolve(sample, flow, until=4e-4, dt=1e-4, order=order).surface.points)
if MPI.COMM_WORLD.rank == 0:
    np.save(sys.argv[1], np.vstack(points))
"""
    for count in (1, ranks):
        done = python("-c", script, tmp_path / f"{count}.npy", ranks=count)
        assert done.returncode == 0, done.stderr
    one, many = (np.load(tmp_path / f"{count}.npy") for count in (1, ranks))
    np.testing.assert_allclose(many, one, rtol=0, atol=1e-8)
