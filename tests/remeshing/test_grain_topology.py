"""Runs go on through each change of a polycrystal's topology, and record it."""

import numpy as np
import pytest
from crossing_oracle import intersecting_pairs
from support import ROOT, arrays, icosphere, joined, python

import fenics_asd as asd
from fenics_asd.geometry.closing import between_walls
from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.polycrystal import unmatched_edges
from fenics_asd.geometry.surface import checked_surface
from fenics_asd.geometry.tessellation import voronoi_block


def followed(sample, flow, until, is_done=lambda state: False, **options):
    """The changes of topology, and the last state; the mesh is checked after each."""
    events = []
    with asd.Simulation(sample, flow, **options) as simulation:
        for state in simulation.steps(until):
            if changes := [event for event in state.events if event.changes_topology]:
                now = state.surface
                assert not len(unmatched_edges(now))
                assert not len(intersecting_pairs(now.points, now.triangles))
                assert now.grains()["volume"].sum() == pytest.approx(state.volume, rel=1e-12, abs=0)
                # A groove may reach a plane in one point, where only boundaries end in it.
                assert not strays(now.points, now.rim.on, now.planes).any()
                checked = checked_surface(now.skin.points, now.skin.triangles, now.planes)
                np.testing.assert_array_equal(checked.triangles, now.skin.triangles)
                events += changes
            assert abs(state.volume_error or 0) < 1e-12
            if is_done(state):
                break
    return events, state


def kinds(events):
    return {str(event.kind) for event in events}


def pairs(surface):
    return set(map(tuple, surface.regions.tolist()))


def test_a_block_between_walls_ends_as_few_grains_that_keep_their_numbers():
    block = asd.shapes.voronoi(12, 1, 1, 1, seed=5, walls="xyz")
    events, state = followed(
        block, asd.SurfaceDiffusion(grains=1.0), 9, lambda now: now.columns["grains"] <= 4
    )
    assert kinds(events) == {"grain vanished", "face vanished", "face formed"}
    gone = [each.detail for each in events if each.kind == "grain vanished"]
    named = [
        int(word) for each in gone for word in each.replace(",", " ").split() if word.isdigit()
    ]
    assert sorted([*named, *state.surface.numbers]) == list(range(1, 13))
    assert state.area == 0


def test_neighbours_switch():
    """The short face between 1 and 2 is pulled shut, since its ends have angles below 120°."""
    seeds = np.array([(2, 0.9, 0.15), (2, 2.1, 0.15), (1.3, 1.5, 0.15), (2.7, 1.5, 0.15)])
    columns = between_walls(voronoi_block(seeds, np.array([4, 3, 0.3]), 0.1), "xyz")
    assert (2, 1) in pairs(columns)
    grains = asd.Grains(
        "0.3 + theta", orientations=[(1, 0, 0, 0), (2, 44, 0, 0), (3, 22, 0, 0), (4, 23, 0, 0)]
    )
    events, state = followed(columns, asd.SurfaceDiffusion(grains=grains), 0.3)
    assert pairs(state.surface) == pairs(columns) - {(2, 1)} | {(4, 3)}
    assert {"face vanished", "face formed"} <= kinds(events)


def test_two_grains_that_touch_form_a_boundary():
    apart = asd.shapes.spheres([(0, 0, 0), (2.3, 0, 0)], 1, 0.25, grains=True)
    events, state = followed(apart, asd.SurfaceDiffusion(grains=1.0, flux=10), 0.03)
    assert {"merged", "face formed"} <= kinds(events)
    assert state.bodies == 1
    assert state.surface.grains()["neighbours"].tolist() == [1, 1]
    assert state.columns["boundary_area"] > np.pi * (1.3**2 - 1.15**2)


def test_a_neck_parts_at_its_boundary():
    seeds = np.array([(0.5, 0.5, 3), (0.5, 0.5, 9)])
    rod = voronoi_block(seeds, np.array([1, 1, 12]), 0.25)
    flow = asd.SurfaceDiffusion(grains=asd.Grains(1.5, boundary_mobility=1e-3))
    events, state = followed(between_walls(rod, "z"), flow, 5, lambda now: now.bodies > 1)
    assert {"pinch-off", "face vanished"} <= kinds(events)
    assert pairs(state.surface) == {(1, 0), (2, 0)}
    np.testing.assert_allclose(state.surface.grains()["volume"], 6, rtol=0.02)


def test_a_groove_reaches_the_substrate_and_opens_a_hole():
    turns = 2 * np.pi * np.arange(3) / 3
    seeds = np.column_stack([3 + np.cos(turns), 3 + np.sin(turns), 0.2 + 0 * turns])
    film = between_walls(voronoi_block(seeds, np.array([6, 6, 0.4]), 0.3), "xy")
    flow = asd.SurfaceDiffusion(substrate=0, grains=asd.Grains(1.0, boundary_mobility=1e-3))
    events, state = followed(film, flow, 5, lambda now: now.columns["contact_line"] > 2)
    first = next(event for event in events if event.kind == "torn")
    np.testing.assert_allclose(first.place, (3, 3, 0), rtol=0, atol=0.3)
    assert state.columns["wetted_area"] < 35.9


def test_a_small_grain_is_eaten():
    pair = asd.shapes.spheres([(0, 0, 0), (1.4, 0, 0)], [1, 0.5], 0.2, grains=True)
    events, state = followed(pair, asd.SurfaceDiffusion(grains=1.0), "equilibrium")
    assert "grain vanished" in kinds(events)
    assert state.surface.numbers.tolist() == [1]
    assert state.area == pytest.approx((36 * np.pi * state.volume**2) ** (1 / 3), rel=0.005)


def test_a_run_can_stop_at_the_first_change():
    block = asd.shapes.voronoi(6, 1, 1, 1, seed=2, walls="xyz")
    flow = asd.SurfaceDiffusion(grains=1.0)
    result = asd.evolve(block, flow, until=9, stop_at_topology_change=True)
    assert result.summary["reason"] == "topology change"
    assert not any("face" in cell for cell in result.history["event"][1:])


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), [("powders", 227), ("growth", 4)])
def test_hard_random_samples_stay_valid(kind, seed):
    """In one a scar has a pleat, and in the other a boundary drags a tiny pore."""
    done = python(ROOT / "benchmarks" / "random_polycrystals.py", kind, seed, 1)
    assert " steps to t = " in done.stdout, done.stdout + done.stderr


def test_a_repair_that_renumbers_the_bodies_makes_none_vanish():
    from fenics_asd.remeshing.editable import Values
    from fenics_asd.remeshing.events import Event, EventKind
    from fenics_asd.remeshing.remesher import Remeshed

    balls = arrays(icosphere(2), scale=2), arrays(icosphere(2), scale=0.5)
    before, after = (asd.Surface(*joined(*each)) for each in (balls, balls[::-1]))
    with asd.Simulation(before, asd.SurfaceDiffusion(), dt=1e-4, remesh=False) as simulation:
        list(simulation.steps(1e-4))
        sample, repair = simulation._sample, Event(EventKind.REPAIR, 0.0, "")
        sample.adopt(Remeshed(after, Values.at_rest(after), sample.alarms, [repair], 0.0))
        assert not sample.drop_vanishing_bodies(np.inf)
        assert simulation.ending is None
