import json

import numpy as np
import pytest
from support import (
    Decaying,
    coarse_cuboid,
    icosphere,
    largest_energy_rise,
    volume_drift,
)
from ufl import dot, grad

import fenics_asd as asd
from fenics_asd.cli.main import main


def egg():
    return asd.Surface(icosphere(2).points * (1.2, 1, 0.8), icosphere(2).triangles)


def final(flow, steps, start=None):
    return asd.evolve(start or egg(), flow, until=0.04, dt=0.04 / steps, order=2, remesh=False)


@pytest.mark.parametrize(
    "flow",
    [
        asd.SurfaceDiffusion(),
        asd.SurfaceDiffusion("fourfold:0.25"),
        asd.SurfaceDiffusion(mobility="1 + 0.9*n3", flux="0.3 + n3^2 + x^2 - 20*t"),
        asd.MeanCurvature("fourfold:0.1"),
        asd.ConservedMeanCurvature("fourfold:0.1"),
        asd.ConservedMeanCurvature(flux="0.3 + n3^2 + x^2 - 20*t"),
        asd.Intermediate("fourfold:0.1"),
    ],
    ids=lambda flow: f"{type(flow).__name__} {flow.energy} {flow.flux}",
)
def test_order_in_time(flow):
    start = asd.evolve(egg(), flow, until=0.005).surface  # smooth on the scale of the mesh too
    results = [final(flow, steps, start) for steps in (8, 16, 32, 64)]
    errors = [asd.manifold_distance(results[i].surface, results[i + 1].surface) for i in range(3)]
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 1.8
    for result in results:
        assert abs(result.summary["final"]["volume_error"] or 0) < 1e-13
        assert flow.flux or largest_energy_rise(result.history) < 0


def test_uniform_growth_follows_a_sudden_flux():
    """The predictor and the corrector agree on such motion, unless they look at the clock."""
    flow = asd.SurfaceDiffusion(flux="1 + tanh(1000*(t - 0.37))")
    radii = np.linalg.norm(asd.evolve(icosphere(3), flow, until=0.5).surface.points, axis=1)
    assert radii.mean() == pytest.approx(1 + 2 * 0.13, abs=2e-3)


class Electromigration(asd.Flow):
    conserves = "body volumes"

    def law(self, s):
        return (s.velocity * s.psi + dot(grad(s.mu) - s.constant([0, 0, 3]), grad(s.psi))) * s.dx


@pytest.mark.parametrize("order", [1, 2])
def test_users_law_has_the_same_limit_in_both_orders(order):
    """A unit sphere drifts rigidly, at twice the force."""
    errors = []
    for level in (2, 3):
        options = {"until": 0.04, "dt": 0.04 / 4**level, "order": order}
        surface = asd.evolve(icosphere(level), Electromigration(), **options).surface
        errors.append(np.ptp(np.linalg.norm(surface.points - (0, 0, 0.24), axis=1)))
    assert errors[1] < min(errors[0] / 3, 5e-3)


class CentredDecay(Decaying):
    def law(self, s):
        (c, q), old = s.field("c"), s.previous("c")
        diffusion = s.velocity * s.psi + dot(grad(s.mu), grad(s.psi))
        return (diffusion + ((c - old) / s.dt + (c + old) / 2) * q) * s.dx


@pytest.mark.parametrize(("kind", "order"), [(Decaying, 1), (CentredDecay, 2)])
def test_field_has_the_order_of_its_law(kind, order):
    exact = 1e-20 * (2 + egg().points[:, 2]) * np.exp(-0.04)
    errors = [abs(final(kind(), steps).point_data["c"] - exact).max() for steps in (4, 8)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)


def test_short_steps_do_not_crush_the_mesh():
    def least_angle(steps, order):
        surface, flow = coarse_cuboid(), asd.SurfaceDiffusion("fourfold:0.25")
        options = {"until": 0.05, "dt": 0.05 / steps, "order": order, "remesh": False}
        return asd.evolve(surface, flow, **options).surface.min_angle

    assert least_angle(640, 2) == pytest.approx(least_angle(20, 2), rel=0.1)
    assert least_angle(640, 1) < 0.7 * least_angle(20, 1)


@pytest.mark.parametrize("dt", [1e-6, 1e-3, 0.1, 100])
@pytest.mark.parametrize("spec", ["isotropic", "fourfold:0.5", "lr:4"])
def test_any_step_keeps_the_volume_and_lowers_the_energy(spec, dt):
    flow = asd.SurfaceDiffusion(spec)
    result = asd.evolve(coarse_cuboid(), flow, until=10 * dt, dt=dt, order=2, remesh=False)
    assert len(result.history) == 11
    # Steps that resolve the flow need no fallback, and those far beyond its end cannot do without.
    least, most = {1e-6: (0, 0), 1e-3: (0, 0), 0.1: (0, 9), 100: (1, 10)}[dt]
    assert least <= result.summary["final"]["fallbacks"] <= most
    assert volume_drift(result.history) < 1e-13
    assert largest_energy_rise(result.history) < 1e-13


def test_fallbacks_leave_equilibrium_to_be_found(tmp_path):
    arguments = ["cuboid:2,2,1", "--mesh-size", "0.4", "--until", "equilibrium"]
    assert main(["run", *arguments, "-o", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["reason"], summary["settings"]["order"]) == ("equilibrium", 2)
    assert 0 < summary["final"]["fallbacks"] < summary["final"]["step"] < 200
    assert largest_energy_rise(asd.read_history(tmp_path)) < 1e-13


def test_resumed_run_equals_the_uninterrupted_one(tmp_path):
    options = {"dt": 0.002, "order": 2}
    flow = asd.Intermediate("fourfold:0.25")
    asd.evolve(coarse_cuboid(), flow, until=0.01, output=tmp_path, **options)
    whole = asd.evolve(coarse_cuboid(), flow, until=0.02, **options).surface.points
    found = asd.resume(tmp_path, until=0.02).surface.points
    np.testing.assert_allclose(found, whole, rtol=0, atol=1e-9)


def test_there_is_no_third_order():
    with pytest.raises(asd.InputError, match="1 or 2"):
        asd.Simulation(egg(), asd.SurfaceDiffusion(), order=3)
