import numpy as np
import pytest
from scipy.fft import dct
from support import (
    cli,
    largest_step_rise,
    mirrored,
    mode_amplitude,
    rippled_heights,
    rippled_sphere,
    volume_drift,
)

import fenics_asd as asd


@pytest.mark.parametrize("mode", [2, 3])
@pytest.mark.parametrize("epsilon", [0.3, None])
def test_the_spheres_modes_decay_at_the_known_rates(mode, epsilon):
    flow = asd.SurfaceDiffusion(bending=epsilon) if epsilon else asd.Willmore()
    lam = mode * (mode + 1)
    half = 0.5 / (lam * (lam - 2) * (1 + (epsilon or 0) ** 2 * lam))
    options = {"dt": half / 6, "order": 2, "times": [half], "remesh": False}
    result = asd.evolve(rippled_sphere(4, mode, 0.01), flow, until=2 * half, **options)
    ratio = mode_amplitude(result.surfaces[half], mode) / mode_amplitude(result.surface, mode)
    assert np.log(ratio) == pytest.approx(0.5, rel=0.03)
    sphere = 4 * np.pi + 8 * np.pi * epsilon**2 if epsilon else 8 * np.pi
    assert result.history["energy"][-1] == pytest.approx(sphere, rel=3e-3)


def profile(surface, count):
    """The heights along the wall y = 0, at the middles of `count` equal parts."""
    x, _, z = surface.points[surface.points[:, 1] == 0].T
    return np.interp((np.arange(count) + 0.5) / count * x.max(), np.sort(x), z[np.argsort(x)])


def test_an_unstable_face_breaks_up_at_the_known_wavelength():
    """For fourfold:0.5, γ + γ″ is −1/2 on (001). The strip is eight such wavelengths long."""
    wavelength = 2 * np.pi * 0.1 * np.sqrt(3)
    heights = sum(rippled_heights(160, waves, 1e-7) for waves in range(8, 26))
    film = asd.read_surface(heights, voxel_size=wavelength / 20)
    result = asd.evolve(film, asd.SurfaceDiffusion("fourfold:0.5", bending=0.1), until=0.03)
    assert abs(dct(profile(result.surface, 160))).argmax() == 16
    assert volume_drift(result.history) < 1e-12


@pytest.mark.slow
def test_the_facets_converge_as_the_mesh_is_refined():
    flow, profiles = asd.SurfaceDiffusion("fourfold:0.5", bending=0.1), []
    for count in (32, 64, 128, 256):
        heights = rippled_heights(count, 4, 0.01, 3) + rippled_heights(count, 3, 0.005, 3)
        film = asd.read_surface(heights, voxel_size=2.2 / count)
        profiles.append(
            profile(asd.evolve(film, flow, until=0.04, remesh=False, tolerance=1e-7).surface, 1000)
        )
    changes = abs(np.diff(profiles, axis=0)).mean(axis=1)
    assert (changes[:-1] > 3 * changes[1:]).all()
    assert np.ptp(profiles[-1]) > 0.1


@pytest.mark.slow
def test_a_torus_reaches_the_clifford_energy():
    result = asd.evolve(asd.shapes.torus(2, 0.7, 0.2), asd.Willmore(), until="equilibrium")
    assert result.history["energy"][0] > 60
    assert result.history["energy"][-1] == pytest.approx(4 * np.pi**2, rel=0.02)
    assert largest_step_rise(result.history) < 1e-12


def test_an_oblate_vesicle_becomes_biconcave():
    disc = asd.shapes.ellipsoid(2, 2, 0.545, 0.12)
    assert 6 * np.sqrt(np.pi) * disc.volume / disc.area**1.5 == pytest.approx(0.62, abs=0.005)
    result = asd.evolve(disc, asd.Willmore(fixed_volume=True, fixed_area=True), until="equilibrium")
    x, y, z = result.surface.points.T
    centre = z[np.hypot(x, y) < 0.15]
    assert max(centre.max() / z.max(), centre.min() / z.min()) < 0.6
    assert volume_drift(result.history) < 1e-12
    assert result.surface.area == pytest.approx(disc.area, rel=1e-10)
    assert largest_step_rise(result.history) < 1e-12


def test_a_membrane_takes_its_spontaneous_curvature_through_resume(tmp_path):
    run = ("run", "ellipsoid:2,2,1.5", "--mesh-size", 0.25, "--flow", "willmore", "--until", 1)
    assert cli(*run, "--spontaneous-curvature", 1.6, "-o", tmp_path, ranks=2).returncode == 0
    result = asd.resume(tmp_path, until="equilibrium")
    assert result.surface.thickness == pytest.approx(2 / 1.6, rel=0.02)


@pytest.mark.parametrize("order", [1, 2])
def test_a_wall_mirrors_the_corner_energy(order):
    part = asd.shapes.cuboid(1, 1, 1, 0.25, walls="x-,y-").transformed(shift=(0.5, 0.5, 0))
    flow, options = asd.SurfaceDiffusion(bending=0.3), {"dt": 1e-3, "remesh": False, "order": order}
    quarter, whole = (
        asd.evolve(s, flow, until=0.01, **options) for s in (part, mirrored(part, (0, 1)))
    )
    np.testing.assert_allclose(4 * quarter.history["energy"], whole.history["energy"], rtol=1e-7)
    assert largest_step_rise(quarter.history) < 0


def test_on_a_substrate_the_whole_energy_falls_and_corners_are_resolved():
    flow = asd.SurfaceDiffusion("fourfold:0.5", substrate=0.3, bending=0.12)
    result = asd.evolve(asd.shapes.island(1, 1, 0.5, 0.2), flow, until=0.003, tolerance=1e-4)
    assert result.surface.mesh_size < 0.15
    assert largest_step_rise(result.history) < 1e-13
    assert volume_drift(result.history) < 1e-12
    assert "wulff_energy" not in result.summary["final"]


def test_runs_say_when_facets_follow_the_mesh(caplog):
    def said(energy, **bending):
        caplog.clear()
        asd.evolve(asd.shapes.sphere(1, 0.4), asd.SurfaceDiffusion(energy, **bending), until=1e-4)
        return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]

    assert not said("fourfold:0.25")
    assert ["--bending 0." in text for text in said("fourfold:0.5")] == [True]
    assert ["cannot resolve" in text for text in said("fourfold:0.5", bending=0.01)] == [True]
    assert not said("fourfold:0.5", bending=0.4)


def test_refusals():
    with pytest.raises(asd.InputError, match="no surface energy"):
        asd.Willmore("fourfold:0.25")
    with pytest.raises(asd.InputError, match="positive"):
        asd.SurfaceDiffusion(bending=-1)
