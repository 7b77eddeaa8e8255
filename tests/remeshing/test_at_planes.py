import numpy as np
import pytest
from support import assert_valid, event_kinds, largest_step_rise, public_mesh, volume_drift

import fenics_asd as asd

cuboid, island, spheres = asd.shapes.cuboid, asd.shapes.island, asd.shapes.spheres


def run(surface, until, flow=asd.SurfaceDiffusion, **wetting):
    substrate = asd.Substrate(**wetting) if wetting else None
    result = asd.evolve(surface, flow(substrate=substrate), until=until, tolerance=1e-4)
    assert_valid(result.surface)
    assert volume_drift(result.history) < 1e-12
    assert largest_step_rise(result.history) < 1e-13
    return result


def pinch_time(result):
    return next(row["time"] for row in result.history if "pinch-off" in row["event"])


def test_half_and_eighth_rods_pinch_off_when_the_whole_does():
    half = asd.evolve(island(8, 1, 0.5, 0.2), asd.SurfaceDiffusion(substrate=0), until=0.4)
    eighth = asd.evolve(
        cuboid(4, 0.5, 0.5, 0.2, walls="x-,y-,z-"), asd.SurfaceDiffusion(), until=0.4
    )
    for result in (half, eighth):
        assert event_kinds(result) == ["pinch-off"]
        assert pinch_time(result) == pytest.approx(0.371, rel=0.02)
        assert volume_drift(result.history) < 1e-12
    assert half.history["bodies"][-1] == 2


@pytest.mark.slow
@pytest.mark.parametrize(("ridge", "angle"), [((16, 1, 0.25), 40), ((14, 0.8, 0.8), 140)])
def test_a_ridge_breaks_into_islands(ridge, angle):
    result = run(island(*ridge, 0.2), "equilibrium", contact_angle=angle)
    assert result.history["bodies"][-1] == 3
    assert 0 < result.summary["final"]["energy_above_separate_wulff"] < 0.01


def test_islands_that_spread_merge():
    result = run(spheres([[0, 0, 0.5], [2.4, 0, 0.5]], 1, 0.3), "equilibrium", sigma=0.7)
    assert event_kinds(result) == ["merged"]
    assert 0 < result.summary["final"]["energy_above_wulff"] < 5e-3


def test_a_body_is_free_until_it_touches():
    tall = asd.shapes.ellipsoid(3, 3, 1, 0.3).transformed(shift=(0, 0, 0.7))
    result = run(tall, "equilibrium", contact_angle=70)
    assert event_kinds(result) == ["attached"]
    assert result.history["wetted_area"][1] == 0
    assert 0 < result.summary["final"]["energy_above_wulff"] < 5e-3


@pytest.mark.parametrize("drag", [{}, {"line_mobility": 5}])
def test_an_island_lets_go_where_sigma_says_so(drag):
    result = run(island(1.5, 1.5, 0.6, 0.2), "equilibrium", sigma=-1.3, **drag)
    assert event_kinds(result) == ["detached"]
    assert result.surface.points[:, 2].min() > 0
    assert 0 < result.summary["final"]["energy_above_wulff"] < 5e-3


@pytest.mark.parametrize("wetting", [{"sigma": 1.2}, {"contact_angle": 0}])
def test_complete_wetting_ends_with_a_message(wetting):
    with pytest.raises(asd.RunStopped, match="wets the substrate completely") as stop:
        run(island(2, 2, 1, 0.3), "equilibrium", **wetting)
    assert stop.value.result.history["wetted_area"][-1] > 4


def dimpled(count, depth, *centres):
    y, x = np.indices((count, count)) + 0.5
    return 2 - sum(depth * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 4) for a, b in centres)


def test_a_film_that_wets_closes_its_hole_and_covers_the_floor():
    heights = dimpled(12, 3, (6, 6))
    result = run(asd.read_surface(heights), "equilibrium", sigma=0.9)
    assert event_kinds(result) == ["hole closed"]
    assert result.history["wetted_area"][-1] == pytest.approx(144, rel=1e-12)
    assert result.history["roughness"][-1] < 1e-5


@pytest.mark.slow
def test_holes_grow_and_join():
    result = run(asd.read_surface(dimpled(24, 4, (8, 12), (16, 12))), 40, contact_angle=120)
    assert result.history["genus"][0] == 2
    assert event_kinds(result)[0] == "pinch-off"
    assert result.history["wetted_area"][-1] < 0.8 * result.history["wetted_area"][0]


def test_a_thinning_film_touches_down():
    flow = asd.SurfaceDiffusion(substrate=0, flux="-3 * exp(-((x - 6)^2 + (y - 6)^2) / 6)")
    result = asd.evolve(asd.read_surface(np.ones((12, 12))), flow, until=1, tolerance=1e-4)
    assert (event_kinds(result), result.surface.genus) == (["torn"], 1)
    assert abs(result.summary["final"]["volume_error"]) < 1e-12


def ellipsoid_image(centre):
    z, y, x = np.indices((24, 24, 24)) + 0.5
    return ((x - 12) / 10) ** 2 + ((y - 12) / 10) ** 2 + ((z - centre) / 3.2) ** 2 < 1


def test_a_body_reaches_a_wall_and_a_pore_opens_onto_one():
    for image, kind in ((ellipsoid_image(5.2), "attached"), (~ellipsoid_image(5.2), "pore opened")):
        result = run(asd.read_surface(image, walls="xyz", mesh_size=1.5), "equilibrium")
        assert event_kinds(result) == [kind]
        radius = (3 * ellipsoid_image(5.2).sum() / (2 * np.pi)) ** (1 / 3)
        assert result.surface.area == pytest.approx(2 * np.pi * radius**2, rel=5e-3)


@pytest.mark.slow
def test_a_crop_between_walls_keeps_its_solid_fraction_and_loses_half_its_handles():
    crop = asd.read_surface(
        public_mesh("nanoporous.tif"), crop="0:64,0:64,0:64", voxel_size=1, walls="xyz"
    )
    with asd.Simulation(crop, asd.SurfaceDiffusion(), tolerance=2e-4) as simulation:
        state = next(s for s in simulation.steps(1e6, gather=False) if s.genus <= crop.genus / 2)
        assert_valid(state.surface)
        assert state.surface.volume == pytest.approx(crop.volume, rel=1e-12)


def layers(*spans):
    z = np.indices((14, 8, 8))[0]
    return np.any([(low <= z) & (z < high) for low, high in spans], axis=0)


@pytest.mark.parametrize(
    ("image", "walls", "flux", "end"),
    [
        (layers((4, 10)), "xy", -1, 3),
        (~layers((4, 10)), "xyz", 1, 3),
        (layers((4, 10)), "xyz", 1, 4),
    ],
    ids=["a slab evaporates", "a gap fills", "a slab fills the box"],
)
@pytest.mark.parametrize("dt", ["auto", 0.35])
def test_parallel_sheets_do_not_pass_through_each_other(image, walls, flux, end, dt):
    slab = asd.read_surface(image, walls=walls, mesh_size=1.5)
    result = asd.evolve(slab, asd.SurfaceDiffusion(flux=flux), until=5, dt=dt)
    assert result.summary["reason"] == "extinction"
    assert result.history["time"][-1] == pytest.approx(end, abs=0.1)


def test_the_thinner_of_two_slabs_goes_first():
    slabs = asd.read_surface(layers((1, 4), (7, 13)), walls="xy", mesh_size=1.5)
    result = asd.evolve(slabs, asd.SurfaceDiffusion(flux=-1), until=2)
    assert (result.history["bodies"][[0, -1]] == [2, 1]).all()
    assert result.surface.volume == pytest.approx(64 * 2, rel=0.1)


def test_a_body_that_fills_most_of_its_box_is_no_pore():
    result = run(asd.shapes.sphere(1, 0.3, walls="xyz"), 1e-3)
    (body,) = result.surface.bodies()
    assert body["volume"] == pytest.approx(result.surface.volume)
    assert (result.surface.volume > 4, result.surface.euler) == (True, 2 - 6)
