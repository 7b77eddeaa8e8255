"""Diffusion through the bulk, against known answers and its own invariants."""

import numpy as np
import pytest
import stefan_cases as cases
from stefan_cases import ball, radius
from support import (
    assert_valid,
    event_kinds,
    icosphere,
    largest_step_rise,
    rippled_heights,
    rippled_sphere,
)
from ufl import dot, grad

import fenics_asd as asd
from fenics_asd.geometry import tetrahedra
from fenics_asd.solver.newton import Divergence, NewtonSolver
from fenics_asd.solver.options import as_defaults

slow = pytest.mark.slow


def evolve(surface, flow, until, **options):
    return asd.evolve(surface, flow, until=until, progress=False, **options)


def integrals(field):
    """∫u and, by the vertex rule, ∫u², from the tetrahedra that a user is given."""
    corners, values = field.points[field.tetrahedra], field.values[field.tetrahedra]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    return (volumes * values.mean(axis=1)).sum(), (volumes * (values**2).mean(axis=1)).sum()


def remakes(result):
    return sum("bulk" in event for event in result.history["event"])


@pytest.mark.parametrize(
    ("case", "levels"),
    [
        (cases.hollow_ball, (2, 4)),
        (cases.mode_decay, (2, 3)),
        pytest.param(cases.growing_ball, (3, 4), marks=slow),
        pytest.param(cases.melting_ball, (3, 4), marks=slow),
    ],
)
def test_known_answers_are_met_as_both_meshes_are_refined(case, levels):
    coarse, fine = (abs(case(each)[0]) for each in levels)
    assert fine < min(0.02, coarse / 2)


@pytest.mark.parametrize("options", [{"mobility": 0.7}, {"attachment": 3.0}])
def test_surface_diffusion_is_in_parallel_and_attachment_in_series(options):
    assert abs(cases.mode_decay(3, **options)[0]) < 0.02


@slow
def test_a_dendrite_grows_at_the_speed_of_theory_in_any_direction():
    along, turned = (cases.slab_dendrite(is_turned)[0] for is_turned in (False, True))
    assert abs(along) < 0.03
    assert abs(turned - along) < 0.03


def test_material_is_kept_and_energy_falls_while_both_meshes_are_remade():
    flow = asd.Stefan(capacity=0.25, undercooling=4, box=[(-4, 4), (-4, 5), (-3.5, 4)])
    seed, whole = ball(2), 8 * 9 * 7.5
    result = evolve(seed, flow, 0.25, tolerance=1e-4)
    history, (first, second) = result.history, integrals(result.bulk)
    assert remakes(result) and history["triangles"][-1] > history["triangles"][0]
    assert result.surface.volume + 0.25 * first == pytest.approx(seed.volume + whole, rel=1e-14)
    drift = history["volume"] + history["stored"] - seed.volume
    assert abs(drift).max() < 3e-14 * result.surface.volume
    assert history["energy"][-1] == pytest.approx(result.surface.area + second / 8, rel=1e-13)
    assert (np.diff(history["energy"]) < 0).all()
    assert not result.summary["settings"]["keeps_volume"]


@pytest.mark.parametrize("dt", [1e-5, 1e-2, 10.0])
def test_the_papers_step_lowers_the_energy_however_long_it_is(dt):
    flow = asd.Stefan("fourfold:0.25", capacity=0.1, undercooling=2, box=[(-2, 2)] * 3)
    result = evolve(rippled_sphere(2, 3, 0.2), flow, 3 * dt, dt=dt, remesh=False)
    assert (np.diff(result.history["energy"]) < 0).all()
    assert abs(result.summary["final"]["volume_error"]) < 1e-13


def test_a_ball_in_a_closed_box_comes_to_rest_where_u_is_its_curvature():
    flow = asd.Stefan(capacity=0.05, undercooling=2.5, box=[(-2, 2)] * 3)
    result = evolve(ball(3), flow, "equilibrium")
    # 4π(R³ − 1)/3 = 0.05 · 64 · (2.5 − 2/R)
    size = np.roots([4 * np.pi / 3, 0, 0, -4 * np.pi / 3 - 8, 6.4]).real.max()
    assert radius(result.surface.volume) == pytest.approx(size, rel=2e-3)
    np.testing.assert_allclose(result.bulk.values, 2 / size, rtol=5e-3)


def test_a_small_particle_dissolves_and_the_large_one_takes_it_all():
    pair = asd.shapes.spheres([(-3, 0, 0), (3, 0, 0)], [1.0, 0.6], mesh_size=0.16)
    result = evolve(pair, asd.Stefan(), 0.2)
    history = result.history
    assert event_kinds(result) == ["vanished"]
    assert history["mean_radius"][[0, -1]] == pytest.approx([0.8, 1.216 ** (1 / 3)], rel=1e-9)
    # Two point sources: the flow of volume is 4π Δμ / (1/R₁ + 1/R₂ − 2/d).
    small = np.linspace(0, 0.6, 2001)[1:]
    large = np.cbrt(1.216 - small**3)
    rates = (2 / small - 2 / large) / (1 / small + 1 / large - 2 / 6) / small**2
    life = np.trapezoid(1 / rates, small)
    assert history["time"][history["bodies"].argmin()] == pytest.approx(life, rel=0.04)


def test_an_island_on_a_neutral_substrate_is_half_a_ball():
    flow = asd.Stefan(far_field=True, undercooling=1, substrate=0.0)
    result = evolve(ball(4), flow, 0.2, tolerance=1e-4)
    # R dR/dt = 1 − 2/R
    size = radius(2 * result.surface.volume)
    time = (size**2 - 1) / 2 + 2 * (size - 1) + 4 * np.log(2 - size)
    assert time == pytest.approx(0.2, rel=0.03)
    assert result.bulk.box[0, 2] == 0
    assert largest_step_rise(result.history) < 0


def test_a_ripple_on_a_half_space_decays_as_the_cube_of_its_wavenumber():
    surface = asd.read_surface(rippled_heights(32, 1, 0.1, rows=8), mesh_size=1.5)
    rate = 2 * (np.pi / np.ptp(surface.points[:, 0])) ** 3
    result = evolve(surface, asd.Stefan(), 1 / rate, tolerance=1e-4)
    roughness = result.history["roughness"]
    assert np.log(roughness[0] / roughness[-1]) == pytest.approx(1, rel=0.02)


def test_a_run_is_the_same_in_any_units():
    def run(length, time, gamma):
        u = gamma / length
        flow = asd.Stefan(
            f"{gamma}",
            bulk_diffusivity=length**2 / (time * u),
            capacity=0.2 / u,
            undercooling=3 * u,
            box=[(-3.1 * length, 3 * length)] * 3,
        )
        surface = rippled_sphere(2, 2, 0.2).transformed(scale=length)
        result = evolve(surface, flow, 0.02 * time)
        return result.surface.points / length, result.history["step"][-1]

    (plain, steps), (scaled, scaled_steps) = run(1, 1, 1), run(1e-8, 1e3, 0.5)
    np.testing.assert_allclose(scaled, plain, rtol=0, atol=2e-4)
    assert scaled_steps < 1.3 * steps


def test_growing_particles_merge_and_meet_the_box_as_a_wall():
    pair = asd.shapes.spheres([(-1.05, 0, 0), (1.05, 0, 0)], 1.0, mesh_size=0.35)
    flow = asd.Stefan(capacity=0.1, undercooling=12, box="-4:4,-4:4,-1.1:4")
    result = evolve(pair, flow, 0.012, tolerance=1e-4)
    assert {"merged", "attached"} <= set(event_kinds(result))
    assert result.surface.points[:, 2].min() == -1.1
    assert abs(result.summary["final"]["volume_error"]) < 1e-12
    assert largest_step_rise(result.history) < 0
    assert_valid(result.surface)


@slow
def test_a_rod_pinches_off():
    result = evolve(asd.shapes.cuboid(14, 1, 1, 0.3), asd.Stefan(), 2.0, tolerance=1e-4)
    assert "pinch-off" in event_kinds(result)
    assert result.surface.volume == pytest.approx(14, rel=1e-12)
    assert largest_step_rise(result.history) < 0


def test_a_run_ends_at_the_far_field_and_says_so():
    flow = asd.Stefan(undercooling=6, far_field=True, box="-1.8:4,-4:4,-4:4")
    result = evolve(ball(2), flow, 10.0, tolerance=1e-4)
    assert (result.status, result.summary["reason"]) == ("finished", "far field")
    assert "x = -1.8" in result.message
    assert -1.8 < result.surface.points[:, 0].min() < -1.2


def test_a_ball_melts_to_nothing():
    result = evolve(ball(2), asd.Stefan(capacity=0.05), 1.0, tolerance=1e-4)
    assert result.summary["reason"] == "extinction"
    assert result.history["stored"][-1] == pytest.approx(4 * np.pi / 3, rel=1e-3)


def test_attachment_that_depends_on_the_normal_shapes_the_growth():
    """The bulk is fast, so each pole moves at β(n) (u − μ)."""
    flow = asd.Stefan(
        bulk_diffusivity=1e4, undercooling=12, far_field=True, attachment="1 + 0.5*n3"
    )
    heights = evolve(ball(3), flow, 0.002).surface.points[:, 2]
    top = ball(3).points[:, 2].max()
    assert (heights.max() - top, -top - heights.min()) == pytest.approx((0.03, 0.01), rel=0.03)


def test_automatic_steps_take_as_many_iterations_on_finer_meshes():
    def iterations(level):
        result = evolve(rippled_sphere(level, 4, 0.2), asd.Stefan(), 0.01)
        return result.history["iterations"][1:].mean()

    assert iterations(4) < 1.4 * iterations(2) < 25


def test_full_newton_ends_when_only_the_volume_is_left(monkeypatch):
    """It takes over from a solve that diverges. ILU must not then be given up for struggling."""
    solve, outcomes = NewtonSolver.solve, []

    def by_newton(self, start, _, *accuracy):
        outcomes.append((self.method, solve(self, start, True, *accuracy)))
        return outcomes[-1][1]

    monkeypatch.setattr(NewtonSolver, "solve", by_newton)
    with as_defaults({"fenics_asd_solver": "ilu"}):
        evolve(rippled_sphere(3, 4, 0.2), asd.Stefan(), 1e-3)
    by_ilu = [outcome for method, outcome in outcomes if method == "ilu"]
    assert by_ilu and not any(isinstance(each, Divergence) for each in by_ilu)


class Fading(asd.Stefan):
    def bulk_law(self, b):
        K = dot(b.x, b.x) + b.constant(self.bulk_diffusivity - 1) - b.time
        return K * dot(grad(b.u), grad(b.phi)) * b.dx


class Fed(asd.Stefan):
    conserves, dissipates_energy = None, False

    def bulk_law(self, b):
        return super().bulk_law(b) - 2 * b.time * b.phi * b.dx


def test_an_authors_diffusivity_sets_the_flux_and_the_correction():
    """With K = 5r, u falls off as 1/r², and dR/dt = 10 (U − 2/R)."""

    class Regular(asd.Stefan):
        def bulk_law(self, b):
            return 5 * (1e-2 + dot(b.x, b.x)) ** 0.5 * dot(grad(b.u), grad(b.phi)) * b.dx

    size = radius(evolve(ball(3), Regular(undercooling=4, far_field=True), 0.005).surface.volume)
    assert ((size - 1) + np.log(2 * size - 1) / 2) / 40 == pytest.approx(0.005, rel=0.03)


def test_an_authors_source_feeds_the_surface():
    result = evolve(ball(2), Fed(box=[(-2, 2)] * 3), 0.1)
    assert result.surface.volume - ball(2).volume == pytest.approx(64 * 0.1**2, rel=1e-3)


@pytest.mark.parametrize(("first", "error"), [(0.99, asd.InputError), (1.01, asd.RunStopped)])
def test_a_diffusivity_that_vanishes_is_refused_or_stops_the_run(first, error):
    with pytest.raises(error, match=r"diffusivity is not positive near \(0, 0, 0\)"):
        evolve(ball(2), Fading(bulk_diffusivity=first, box=[(-2, 2)] * 3), 0.1)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda b: b.u * dot(grad(b.u), grad(b.phi)) * b.dx, "linear in b.u"),
        (lambda b: b.rate * b.phi * b.dx, "term of diffusion"),
        (lambda b: b.u * b.dx, "exactly one test function"),
        (lambda b: b.u * b.phi, "must return a UFL form"),
    ],
)
def test_a_faulty_bulk_law_is_named(law, message):
    class Faulty(asd.Stefan):
        def bulk_law(self, b):
            return law(b)

    with pytest.raises(asd.InputError, match=f"Faulty.bulk_law.*{message}"):
        asd.Simulation(icosphere(1), Faulty())


def test_a_bulk_that_outgrows_its_limit_stops_the_run_and_keeps_it(monkeypatch, tmp_path):
    flow = asd.Stefan(undercooling=10, far_field=True)
    nodes = evolve(ball(2), flow, 1e-6).history["bulk_nodes"][0]
    monkeypatch.setattr(tetrahedra, "MAX_NODES", int(nodes) + 10)
    with pytest.raises(asd.RunStopped, match="its limit") as stop:
        evolve(ball(2), flow, 10.0, tolerance=1e-3, output=tmp_path)
    assert stop.value.reason == "bulk too large"
    assert asd.open_run(tmp_path).surface.volume == stop.value.result.surface.volume > 5
