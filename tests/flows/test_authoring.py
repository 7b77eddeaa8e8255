import numpy as np
import pytest
import ufl
from support import event_kinds, icosphere, largest_step_rise, mode_amplitude, rippled_sphere

import fenics_asd as asd


class Surfactant(asd.SurfaceDiffusion):
    fields = density_fields = ("c",)

    def initial_fields(self):
        return {"c": "0.5 + 0.2 * cos(x)"}

    def gamma_factor(self, s):
        return 1 - 0.1 * s.field("c")[0]

    def stated_energy(self, s):
        c, _ = s.field("c")
        return (1 + 0.1 * c * ufl.ln(c)) * s.dx

    def history_integrals(self, s):
        return {"mass": s.field("c")[0] * s.dx}

    def law(self, s):
        c, q = s.field("c")
        return super().law(s) + s.rate("c") + ufl.dot(ufl.grad(c), ufl.grad(q)) * s.dx


def test_a_surfactants_mass_is_kept_through_a_pinch_off_and_resume(tmp_path):
    rod = asd.shapes.cuboid(12, 1, 1, 0.35)
    asd.evolve(rod, Surfactant(), until=0.1, tolerance=1e-3, output=tmp_path)
    result = asd.resume(tmp_path, until=1.5, flow=Surfactant())
    history = asd.read_history(tmp_path)
    assert "pinch-off" in event_kinds(result)
    assert abs(history["mass"] / history["mass"][0] - 1).max() < 1e-12
    np.testing.assert_array_equal(history["mass"], result.history["mass"])
    assert largest_step_rise(history) < 1e-12
    surface, c = result.surface, result.point_data["c"][result.surface.triangles]
    assert surface.areas @ c.mean(axis=1) == pytest.approx(history["mass"][0], rel=1e-12)
    stated = surface.areas @ (1 + 0.1 * c * np.log(c)).mean(axis=1)
    assert history["energy"][-1] == pytest.approx(stated, rel=1e-12)


def test_a_field_scales_gamma_and_the_mobility_and_thins_as_the_surface_grows():
    class Coated(asd.MeanCurvature):
        """With c = 1/R², it moves at V = −(1/c) c (2/R), as the plain flow does."""

        fields = density_fields = ("c",)
        dissipates_energy = False

        def initial_fields(self):
            return {"c": 1}

        def gamma_factor(self, s):
            return s.field("c")[0]

        def law(self, s):
            return super().law(s) + s.rate("c")

    for mobility in ("1 / c", lambda n, c: 1 / c):
        result = asd.evolve(icosphere(3), Coated(mobility=mobility), until=0.1, tolerance=1e-4)
        assert result.surface.area / icosphere(3).area == pytest.approx(0.6, rel=0.01)
        assert np.median(result.point_data["c"]) == pytest.approx(1 / 0.6, rel=0.01)


def test_curvatures_at_the_vertices():
    class Measured(asd.SurfaceDiffusion):
        def history_integrals(self, s):
            return {
                "H": s.mean_curvature * s.dx,
                "K": s.gaussian_curvature * s.dx,
                "weighted": s.anisotropic_curvature * ufl.dot(s.x, s.normal) * s.dx,
                "outward": ufl.dot(s.vertex_normal, s.normal) * s.dx,
            }

    torus = asd.shapes.torus(2, 1, 0.2)
    with asd.Simulation(torus, Measured("fourfold:0.25")) as simulation:
        columns, energy = simulation.state.columns, simulation.state.energy
    assert columns["K"] == pytest.approx(0, abs=1e-10)
    assert columns["H"] == pytest.approx(8 * np.pi**2, rel=5e-3)
    assert columns["weighted"] == pytest.approx(2 * energy, rel=5e-3)  # Minkowski's formula
    assert columns["outward"] == pytest.approx(torus.area, rel=5e-3)


def test_a_law_in_the_gaussian_curvature():
    class Gauss(asd.Flow):
        def law(self, s):
            return (s.velocity + s.gaussian_curvature) * s.psi * s.dx

    history = asd.evolve(icosphere(2), Gauss(), until=0.1).history
    assert history["volume"][0] - history["volume"][-1] == pytest.approx(0.4 * np.pi, rel=1e-6)
    volumes = asd.evolve(icosphere(2), Gauss(), until=0.1, dt=0.01).history["volume"]
    assert volumes[0] - volumes[-1] == pytest.approx(0.4 * np.pi, rel=1e-9)  # solved in full


def test_a_ramp_of_the_mobility_is_a_change_of_clock():
    flow = asd.SurfaceDiffusion(mobility="100 * t")
    result = asd.evolve(rippled_sphere(3, 2, 0.05), flow, until=0.02)
    steady = asd.evolve(rippled_sphere(3, 2, 0.05), asd.SurfaceDiffusion(), until=0.02)
    assert mode_amplitude(result.surface, 2) == pytest.approx(
        mode_amplitude(steady.surface, 2), 0.01
    )
    with pytest.raises(asd.InputError, match="end time"):
        asd.evolve(icosphere(2), flow, until="equilibrium")


def test_a_gradient_of_the_mobility_leaves_the_cold_end_sharp():
    flow = asd.SurfaceDiffusion(mobility="exp(6 * (x - 2))")
    points = asd.evolve(asd.shapes.cuboid(4, 1, 1, 0.25), flow, until=0.01).surface.points
    reach = abs(points).sum(axis=1)
    assert reach[points[:, 0] < 0].max() == pytest.approx(3, abs=0.01)
    assert reach[points[:, 0] > 0].max() < 2.85


def test_a_mobility_that_turns_negative_stops_the_run():
    with pytest.raises(asd.RunStopped, match=r"mobility 1 - 100 \* t is not positive") as stop:
        asd.evolve(icosphere(2), asd.SurfaceDiffusion(mobility="1 - 100 * t"), until=1, dt=0.003)
    assert stop.value.result.history["time"][-1] == pytest.approx(0.009)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"density_fields": ("c",)}, "add it to `fields`"),
        ({"stated_energy": lambda self, s: s.psi * s.dx}, r"stated_energy .*without a test"),
        ({"gamma_factor": lambda self, s: s.normal}, r"gamma_factor .*scalar"),
        ({"history_integrals": lambda self, s: {"a,b": s.mu * s.dx}}, "plain name"),
        ({"history_integrals": lambda self, s: {"area": s.mu * s.dx}}, "column 'area' already"),
    ],
)
def test_mistakes_are_named(members, message):
    with pytest.raises(asd.InputError, match=message):
        asd.evolve(icosphere(1), type("Mine", (asd.SurfaceDiffusion,), members)(), until=1e-3)


def test_a_stated_energy_is_checked():
    class Rising(asd.SurfaceDiffusion):
        def stated_energy(self, s):
            return s.constant(-1.0) * s.dx

    with pytest.raises(asd.RunStopped, match="energy rose"):
        asd.evolve(asd.shapes.cuboid(2, 1, 1, 0.5), Rising(), until=0.1, dt=0.01)
