import numpy as np
import pytest
from support import (
    Decaying,
    coarse_cuboid,
    icosphere,
    largest_energy_rise,
    mode_amplitude,
    rippled_sphere,
)

import fenics_asd as asd
from fenics_asd.solver.stepper import Stepper
from fenics_asd.solver.trial import Fault, StepFailure
from fenics_asd.timestepping.controller import ControllerState, FixedSteps


@pytest.mark.parametrize(("order", "gain"), [(2, 2.5), (1, 2)])
def test_error_falls_steadily_with_the_tolerance(order, gain):
    """A step's error goes as τ^(order + 1), so a decade should gain 4.6 or 3.2 times."""

    def final(**options):
        surface = rippled_sphere(2 if order == 2 else 3, 2, amplitude=0.2)
        return asd.evolve(
            surface, asd.SurfaceDiffusion(), until=0.04, order=order, **options
        ).surface

    if order == 2:
        exact = final(dt=5e-5)
        errors = [asd.manifold_distance(final(tolerance=10.0**-n), exact) for n in (5, 6, 7, 8)]
    else:  # these steps slide, which only the shape's modes are blind to
        exact = 2 * mode_amplitude(final(dt=1e-4), 2) - mode_amplitude(final(dt=2e-4), 2)
        errors = [abs(mode_amplitude(final(tolerance=10.0**-n), 2) / exact - 1) for n in (4, 5, 6)]
        assert errors[2] < 0.01
    assert np.divide(errors[:-1], errors[1:]).min() > gain


def test_steps_follow_a_field_on_a_surface_at_rest():
    sphere = icosphere(1)
    found = asd.evolve(sphere, Decaying(), until=5).point_data["c"]
    np.testing.assert_allclose(found, 1e-20 * (2 + sphere.points[:, 2]) * np.exp(-5), rtol=0.02)


def test_collapsed_steps_are_told_of_and_then_stop_the_run(monkeypatch, caplog):
    attempt = Stepper.attempt

    def ever_shorter(stepper, time, dt, *others):
        if time > 0.01 and dt > (1e-9 if not caplog.text else 1e-13):
            raise StepFailure(Fault.DIVERGED, "the solve diverged")
        return attempt(stepper, time, dt, *others)

    monkeypatch.setattr(Stepper, "attempt", ever_shorter)
    with pytest.raises(asd.RunStopped, match=r"steps have collapsed.*the solve diverged") as stop:
        asd.evolve(icosphere(1), asd.MeanCurvature(), until=0.1)
    assert caplog.text.count("steps have collapsed") == 1
    assert len(stop.value.result.history) < 1000


def test_steps_land_exactly_on_requested_times():
    times = [1e-7, 0.0123, 0.012300001, 0.3]
    result = asd.evolve(coarse_cuboid(), asd.SurfaceDiffusion(), until=1 / 3, times=times)
    assert set(times) < set(result.history["time"])
    assert list(result.surfaces) == times
    assert result.history["time"][-1] == 1 / 3
    np.testing.assert_allclose(np.diff(result.history["time"]), result.history["dt"][1:], rtol=1e-6)
    assert largest_energy_rise(result.history) < 1e-13


@pytest.mark.parametrize(
    ("dt", "end", "count"), [(0.1, 0.3, 3), (0.1, 0.7, 7), (0.3, 1, 4), (5, 1, 1)]
)
def test_fixed_steps_leave_no_sliver_of_a_step(dt, end, count):
    time, lengths = 0.0, []
    while time < end:
        length, time = FixedSteps(ControllerState(), dt).propose(time, end)
        lengths.append(length)
    assert (time, len(lengths)) == (end, count)
    assert sum(lengths) == pytest.approx(end, rel=1e-12)


def test_failed_solves_are_retried_with_shorter_steps(monkeypatch):
    attempt, tried = Stepper.attempt, []

    def failing_twice(stepper, time, dt, *others):
        trial = attempt(stepper, time, dt, *others)
        if time > 0.1 and len(tried) < 3:
            tried.append((time, dt))
            if len(tried) < 3:
                raise StepFailure(Fault.DIVERGED, "as planned")
        return trial

    monkeypatch.setattr(Stepper, "attempt", failing_twice)
    result = asd.evolve(icosphere(3), asd.MeanCurvature(), until=0.24)
    times, lengths = np.transpose(tried)
    assert times[0] == times[1] == times[2]
    assert lengths[0] > 2 * lengths[1] > 4 * lengths[2]
    assert result.history["dt"][result.history["time"] > times[0]][0] == lengths[2]
    radius = np.linalg.norm(result.surface.points, axis=1).mean()
    assert (1 - radius**2) / 4 == pytest.approx(0.24, rel=0.02)


def test_slow_start_is_not_taken_for_equilibrium():
    flow = asd.SurfaceDiffusion(mobility=1e-25)
    result = asd.evolve(rippled_sphere(3, 2, amplitude=0.01), flow, until="equilibrium")
    assert abs(mode_amplitude(result.surface, 2)) < 1e-4


def test_fixed_steps_find_equilibrium_too():
    result = asd.evolve(coarse_cuboid(), asd.SurfaceDiffusion(), until="equilibrium", dt=0.05)
    assert result.summary["reason"] == "equilibrium"
    assert 0 < result.summary["final"]["energy_above_wulff"] < 0.012


def test_end_time_in_the_wrong_units_ends_at_equilibrium():
    result = asd.evolve(coarse_cuboid().transformed(scale=1e-9), asd.SurfaceDiffusion(), until=1)
    assert "long before the end time" in result.message


def test_equations_lost_in_round_off_do_not_pass_for_an_equilibrium():
    """With these rates, the sample is 1e-8 of the length √(α/ξ)."""
    with pytest.raises(asd.RunStopped, match="cannot be solved for any step") as stop:
        asd.evolve(
            asd.shapes.island(2e-8, 2e-8, 1e-8, 5e-9),
            asd.Intermediate(substrate=0.5),
            until="equilibrium",
        )
    assert stop.value.reason == "unsolvable"
