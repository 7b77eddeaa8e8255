import json

import axisymmetric
import numpy as np
import pytest
from manifold3d import CrossSection, Manifold
from support import DATA, ROOT, assert_valid, cli, icosphere, union, volume_drift

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.geometry.booleans import Solids
from fenics_asd.run.frames import list_frames

TIMES = (0.00449, 0.0140, 0.0368, 0.0852, 0.159)


def neck_radius(surface):
    solid = Solids(np.zeros(3), 1.0).solid(surface.points[:, [1, 2, 0]], surface.triangles)
    return np.sqrt(solid.slice(0).area() / np.pi)


def changes(surface, flow, until, **options):
    """The changes of topology, each with its time, and the last surface; all of them checked."""
    found = []
    with asd.Simulation(surface, flow, **options) as simulation:
        for state in simulation.steps(until):
            assert abs(state.volume_error) < 1e-12
            for event in state.events:
                assert_valid(state.surface)
                assert event.energy_change < 1e-3 or state.step == 0
                found += [(state.time, event)] * (event.kind not in ("repair", "remesh"))
        return found, state.surface


def solid(shape, mesh_size):
    return asd.read_surface(Solids(np.zeros(3), 1.0).arrays(shape), mesh_size=mesh_size)


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("start", ["neck", "touching"])
def test_two_spheres_sinter_on_time_and_end_as_one_ball(start, ranks, tmp_path):
    (tmp_path / "pair.csv").write_text("x,y,z,r\n-1,0,0,1\n1,0,0,1\n")
    source = DATA / "samples" / "small_neck.geo" if start == "neck" else "spheres:pair.csv"
    times = ",".join(map(str, TIMES))
    arguments = [source, "--until", "equilibrium", "--times", times, "-o", "out"]
    done = cli("run", *arguments, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    frames = dict(list_frames(tmp_path / "out"))
    radii = [neck_radius(asd.read_surface(frames[time])) for time in TIMES]
    assert radii == pytest.approx(axisymmetric.two_spheres(0.1, TIMES)[:, 0], rel=0.02)
    history = asd.read_history(tmp_path / "out")
    assert (history["components"] == 1).all()
    assert volume_drift(history) < 1e-12
    assert (np.diff(history["energy"]) < 0).all()
    assert history["area"][-1] == pytest.approx(4 * np.pi * 2 ** (2 / 3), rel=0.01)
    assert history["triangles"][-1] < history["triangles"][0]


def test_spheres_that_almost_touch_stay_apart():
    pair = asd.shapes.spheres([[-1.02, 0, 0], [1.02, 0, 0]], 1)
    found, surface = changes(pair, asd.SurfaceDiffusion(), 0.05)
    assert (found, len(surface.triangles)) == ([], len(pair.triangles))


def growing_pair(level=2, scale=1.0):
    """Two unit spheres, 0.6 apart, which touch at t = 0.3 if they grow at unit speed."""
    balls = (icosphere(level).transformed(shift=(x, 5, 0)) for x in (-1.3, 1.3))
    return union(*balls).transformed(scale=scale)


@pytest.mark.parametrize(
    ("flow", "options", "scale"),
    [
        (asd.SurfaceDiffusion(flux=1), {}, 1),
        (asd.SurfaceDiffusion(flux=1), {"dt": 0.02}, 1),
        (asd.SurfaceDiffusion(mobility=1e-36, flux=1e-9), {"order": 1, "tolerance": 1e-3}, 1e-9),
        (asd.Intermediate(flux=1), {"tolerance": 1e-4}, 1),
        (asd.ConservedMeanCurvature(flux=1), {"tolerance": 1e-4}, 1),
    ],
)
def test_growing_spheres_merge_once(flow, options, scale):
    [(time, event)], surface = changes(growing_pair(scale=scale), flow, 0.36, **options)
    assert (event.kind, surface.components, surface.euler) == ("merged", 1, 2)
    assert time == pytest.approx(0.3, abs=0.04)
    assert np.divide(event.place, scale) == pytest.approx([0, 5, 0], abs=0.25)


@pytest.mark.slow
def test_change_of_energy_shrinks_with_the_mesh():
    flow = asd.SurfaceDiffusion(flux=1)
    coarse, fine = (changes(growing_pair(n), flow, 0.305, tolerance=1e-3)[0][0][1] for n in (2, 3))
    assert coarse.energy_change < 1.5 * fine.energy_change < 0


@pytest.mark.parametrize(
    "options", [{"contact": "stop"}, {"contact": "stop", "dt": 0.01}, {"dt": 0.01, "remesh": False}]
)
def test_collision_stops_the_run_if_asked(options):
    with pytest.raises(asd.RunStopped, match="collided at") as stop:
        asd.evolve(growing_pair(), asd.SurfaceDiffusion(flux=1), until=1, **options)
    result = stop.value.result
    assert result.history["time"][-1] == pytest.approx(0.3, abs=0.02)
    place = str(stop.value).split("collided at (")[1].split(")")[0]
    assert [float(x) for x in place.split(",")] == pytest.approx([0, 5, 0], abs=0.3)
    assert_valid(result.surface)


def test_merging_needs_remeshing():
    with pytest.raises(asd.InputError, match="cannot merge without remeshing"):
        asd.Simulation(growing_pair(), asd.SurfaceDiffusion(), contact="merge", remesh=False)


def test_run_stops_before_a_merger_if_asked_and_resumes_on_two_ranks(tmp_path):
    asd.write_surface(growing_pair(), tmp_path / "pair.ply")
    arguments = [str(tmp_path / "pair.ply"), "--flux", "1", "--until", "0.33"]
    assert main(["run", *arguments, "--stop-at-topology-change", "-o", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["reason"], summary["final"]["components"]) == ("topology change", 2)
    done = cli("resume", tmp_path / "out", ranks=2)
    assert done.returncode == 0, done.stderr
    assert asd.read_history(tmp_path / "out")["components"][-1] == 1
    assert "merged" in (tmp_path / "out" / "report.html").read_text()


def ball(radius, x=0.0):
    return Manifold.sphere(radius, 40).translate((x, 0, 0))


def horseshoe():
    return CrossSection.circle(0.4, 20).translate((1.1, 0)).revolve(40, 340)


def dimpled():
    return (
        Manifold.cylinder(0.8, 1.3, -1, 40, center=True).rotate((0, 90, 0))
        - ball(0.9, -1.02)
        - ball(0.9, 1.02)
    )


def flask():
    return ball(1.2) - ball(0.6) - Manifold.cylinder(2, 0.22, -1, 20)


# The mobility is low, so that the flux decides. Each is: shape, flux, end, kind, components, Euler.
CASES = {
    "ring closes": (horseshoe, 1, 0.25, "merged", 1, 0),
    "sheet tears": (dimpled, -1, 0.15, "torn", 1, 0),
    "pore seals": (flask, 1, 0.25, "pore sealed", 2, 4),
    "pore breaks out": (lambda: ball(1.2) - ball(0.6, 0.4), -1, 0.13, "pore opened", 1, 2),
    "pores join": (
        lambda: ball(1.6) - ball(0.45, -0.55) - ball(0.45, 0.55),
        -1,
        0.13,
        "pores joined",
        2,
        4,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_change_follows_from_the_flow(name):
    shape, flux, end, kind, components, euler = CASES[name]
    flow = asd.SurfaceDiffusion(mobility=1e-4, flux=flux)
    found, surface = changes(solid(shape(), 0.2), flow, end, tolerance=3e-4)
    assert [event.kind for _, event in found] == [kind]
    assert (surface.components, surface.euler) == (components, euler)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "pieces"), [(6.8, 1), (7.6, 2)])
def test_round_rod_splits_only_if_it_is_long(length, pieces):
    rod = Manifold.batch_hull([ball(0.5, side * (length - 1) / 2) for side in (-1, 1)])
    found, surface = changes(solid(rod, 0.15), asd.SurfaceDiffusion(), 1)
    assert (surface.components, len(found)) == (pieces, pieces - 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 5])
def test_random_union_reaches_its_end(seed, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import random_unions

    state, events = random_unions.run(seed)
    assert state.time == random_unions.END
    assert any(event.kind not in ("repair", "remesh") for event in events)
