import numpy as np
import pytest
from support import mirrored, rippled_heights, volume_drift

import fenics_asd as asd


@pytest.mark.parametrize(("energy", "stiffness"), [("isotropic", 1), ("fourfold:0.25", 0.25)])
def test_a_ripple_decays_at_mullinss_rate(energy, stiffness):
    """For 1 + β Σnᵢ⁴, γ + γ″ is 1 − 3β on (001)."""
    rate = 2 * stiffness * (np.pi / 48) ** 4
    film = asd.read_surface(rippled_heights(48, 1, 0.02))
    history = asd.evolve(film, asd.SurfaceDiffusion(energy, mobility=2), until=1 / rate).history
    assert history["roughness"][0] == pytest.approx(0.02 / np.sqrt(2), rel=1e-3)
    assert np.log(history["roughness"][0] / history["roughness"][-1]) == pytest.approx(1, rel=0.01)
    assert volume_drift(history) < 1e-12


def test_an_eighth_of_the_cuboid_equals_the_closed_run():
    eighth = asd.shapes.cuboid(1, 1, 0.5, 0.2, walls="x-,y-,z-").transformed(shift=(0.5, 0.5, 0.25))
    flow, options = asd.SurfaceDiffusion("fourfold:0.25"), {"dt": 2e-3, "remesh": False}
    part, whole = (
        asd.evolve(s, flow, until=0.04, **options) for s in (eighth, mirrored(eighth, range(3)))
    )
    assert abs(part.surface.points - whole.surface.points[: len(eighth.points)]).max() < 1e-11
    np.testing.assert_allclose(8 * part.history["energy"], whole.history["energy"], rtol=1e-12)
    assert "wulff_energy" not in part.summary["final"]


def test_a_groove_has_mullinss_depth_and_width():
    slope = 0.1
    half = asd.shapes.island(4, 0.5, 10, 0.125, walls="x-,y,z")
    flow = asd.SurfaceDiffusion(substrate=-np.sin(np.arctan(slope)))
    x, _, z = asd.evolve(half, flow, until=1).surface.points.T
    assert 2 - x[z == 0].mean() == pytest.approx(0.780 * slope, rel=0.03)
    crest = np.polynomial.Polynomial.fit(*np.array([z, x])[:, abs(z - 2.4) < 1], deg=4)
    places = np.linspace(1.5, 3.3, 1000)
    assert 2 * places[crest(places).argmax()] == pytest.approx(4.60, rel=0.03)


@pytest.mark.slow
def test_a_films_edge_retracts_with_an_exponent_that_tends_to_two_fifths():
    strip = asd.shapes.island(300, 1.5, 1, 0.5, walls="x-,y")
    times = [3, 30, 300, 3e3, 3e4]  # soon after, the valley behind the rim touches down
    result = asd.evolve(strip, asd.SurfaceDiffusion(substrate=0), until=3e4, times=times)
    retreats = [300 - result.surfaces[t].wetted_area / 1.5 for t in times]
    exponents = np.diff(np.log10(retreats))
    assert abs(exponents[-1] - 0.4) < 0.035
    assert (np.diff(exponents) < 0).all()


def test_a_wall_that_is_no_mirror_is_named(caplog):
    rod = asd.shapes.cuboid(2, 1, 1, 0.5, walls="x,y-")
    asd.Simulation(rod, asd.SurfaceDiffusion(asd.FourFold(0.25).rotated(euler=(0, 20, 0))))
    assert "γ is not symmetric in y, so" in caplog.text


def test_a_rough_half_space_becomes_flat_and_never_dewets():
    heights = 0.3 * np.random.default_rng(0).normal(size=(12, 12))
    result = asd.evolve(asd.read_surface(heights), asd.SurfaceDiffusion(), until="equilibrium")
    np.testing.assert_allclose(result.surface.points[:, 2], heights.mean(), atol=1e-6)


def test_a_flat_film_under_a_changing_flux_takes_long_steps():
    result = asd.evolve(
        asd.read_surface(np.ones((6, 6))), asd.SurfaceDiffusion(flux="0.1*t"), until=2
    )
    assert result.surface.points[:, 2] == pytest.approx(1.2)
    assert len(result.history) < 60
