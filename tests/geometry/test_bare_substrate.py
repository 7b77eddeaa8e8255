"""Islands on a noisy floor."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, label
from support import DATA, assert_valid

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.geometry.topology import faces_per_edge
from fenics_asd.preparation.substrates import on_substrate

Y, X = np.indices((24, 24))
ISLANDS = 4.0 * ((np.hypot(X - 6, Y - 7) < 4) | (np.hypot(X - 17, Y - 20) < 5))
NOISE = np.random.default_rng(0).normal(size=X.shape)


def standing(heights, **options):
    surface = on_substrate(asd.read_surface(heights, **options))
    assert_valid(surface)
    assert (faces_per_edge(surface.solid.triangles) == 2).all()
    return surface


@pytest.mark.parametrize(("name", "pixels"), [("noisy_island.txt", 12), ("noisy_floor.txt", 32)])
def test_one_island_is_left(name, pixels):
    island = standing(DATA / "maps" / name)
    assert (island.components, island.genus) == (1, 0)
    assert island.volume == pytest.approx(3 * pixels, rel=0.01)
    assert any("for bare substrate" in note and "%" in note for note in island.repairs)


@pytest.mark.parametrize("scale", [1, 1e-9])
@pytest.mark.parametrize("pixel", [1, 300])
@pytest.mark.parametrize("floor", [0.2 * NOISE, gaussian_filter(NOISE, 2), 0.05 * (3 + NOISE)])
def test_the_floor_goes_and_the_islands_stay(floor, pixel, scale):
    islands = standing(np.where(ISLANDS > 0, ISLANDS, floor), voxel_size=pixel, scale=scale)
    assert islands.components == 2
    assert islands.volume / pixel**2 / scale**3 == pytest.approx(ISLANDS.sum(), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_islands_a_pixel_apart_stay_apart(seed):
    mask = gaussian_filter(np.random.default_rng(seed).normal(size=(16, 16)), 0.8) > 0.1
    links = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]  # the edges of the map's triangles
    assert standing(2.0 * mask).components == label(mask, links)[1]


def test_films_and_half_spaces_are_left_alone():
    for heights in 0.01 + 0.001 * NOISE, 0.01 + 0.001 * NOISE + ISLANDS + 0.2:
        assert standing(heights).volume == pytest.approx(heights.sum(), rel=1e-12)
    assert np.ptp(asd.read_surface(0.05 * NOISE + ISLANDS).points[:, 2]) > 4.2
    x = (np.arange(64) + 0.5) / 64
    ridge = standing(np.tile(4 + 8 * np.cos(np.pi * x), (4, 1)))
    assert ridge.volume == pytest.approx(256 * (8 / 3 + 4 * 3**0.5 / np.pi), rel=1e-3)


def test_the_flag_sets_the_height():
    layer = np.maximum(ISLANDS, 1)
    assert standing(layer, bare_below=3, scale=2).volume == pytest.approx(
        8 * ISLANDS.sum(), rel=0.01
    )
    assert standing(layer, bare_below=0.5).volume == pytest.approx(layer.sum(), rel=1e-12)


def test_a_floor_that_holds_most_of_the_material_is_a_question():
    heights = 0.1 * (NOISE - NOISE.min()) + 4 * (np.hypot(X - 6, Y - 7) < 2)
    with pytest.raises(asd.InputError, match="--bare-below 0"):
        standing(heights)
    assert standing(heights, bare_below=1).components == 1


@pytest.mark.parametrize(
    ("source", "height", "message"),
    [
        ("maps/noisy_island.txt", "5", "No film is left"),
        ("maps/noisy_island.txt", "-1", "0 or more"),
        ("images/zstd.tif", "1", "no height map"),
    ],
)
def test_a_bad_height_is_refused(source, height, message, capsys):
    assert main(["inspect", str(DATA / source), "--bare-below", height]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("name", "until"), [("noisy_island.txt", 1), ("noisy_floor.txt", 5)])
def test_the_island_evolves(name, until):
    flow = asd.SurfaceDiffusion(substrate=asd.Substrate(contact_angle=100))
    result = asd.evolve(asd.read_surface(DATA / "maps" / name), flow, until=until)
    assert set(result.history["bodies"]) == {1}
