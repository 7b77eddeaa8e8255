import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import arrays, assert_valid, joined

import fenics_asd as asd
from fenics_asd import shapes
from fenics_asd.geometry.bodies import count_bodies


def noise(seed, count=14):
    return gaussian_filter(np.random.default_rng(seed).normal(size=(count,) * 3), 2.5) > 0


def test_shapes_on_the_substrate():
    island, disc = shapes.island(2, 3, 1, 0.4), shapes.disc(2, 1, 0.15)
    assert (island.volume, island.area, island.wetted_area) == pytest.approx((6, 16, 6), rel=1e-14)
    assert (island.euler, island.genus, island.points[:, 2].min()) == (1, 0, 0)
    assert (disc.volume, disc.wetted_area) == pytest.approx((4 * np.pi,) * 2, rel=2e-3)


@pytest.mark.parametrize(
    ("walls", "area", "components"),
    [("x", 16, 1), ("x,y", 12, 2), ("y-", 20, 1), ("x+,y-,z+", 11, 1), (["x", "y", "z-"], 6, 1)],
)
def test_walls_take_the_place_of_a_cuboids_faces(walls, area, components):
    part = shapes.cuboid(2, 3, 1, 0.5, walls=walls).transformed(shift=(7, -3, 5))
    assert (part.volume, part.area, part.solid.area) == pytest.approx((6, area, 22), rel=1e-13)
    assert (part.components, count_bodies(part), part.genus) == (components, (1, 0), 0)


@pytest.mark.parametrize("walls", ["xyz", "z", "xy", "x-,y+,z", "x,z+"])
@pytest.mark.parametrize("seed", range(3))
def test_sums_along_the_rim_agree_with_caps_and_voxels(seed, walls):
    image = noise(seed) ^ (seed == 1)
    surface = asd.read_surface(image, walls=walls, voxel_size=(1, 2, 1.5), mesh_size=2)
    assert surface.volume == pytest.approx(3 * image.sum(), rel=1e-12)
    assert asd.Surface(*arrays(surface.solid)).volume == pytest.approx(surface.volume, rel=1e-12)
    assert_valid(surface)


@pytest.mark.parametrize("walls", ["xyz", "xy"])
def test_files_keep_or_find_the_planes(walls, tmp_path):
    surface = asd.read_surface(noise(4), walls=walls, mesh_size=1.5)
    for name, given in (("a.vtu", None), ("a.stl", walls)):
        asd.write_surface(surface, tmp_path / name)
        again = asd.read_surface(tmp_path / name, walls=given)
        assert again.planes.sides == surface.planes.sides
        assert asd.manifold_distance(surface, again) < 1e-6 * surface.volume
    with pytest.raises(asd.InputError, match=r"open.*--walls"):
        asd.read_surface(tmp_path / "a.stl")


def test_an_open_surface_is_turned_outward_and_keeps_its_pore():
    pore = arrays(shapes.island(1, 1, 0.5, 0.5))
    points, triangles = joined(arrays(shapes.island(3, 3, 1, 0.5)), pore)
    surface = asd.Surface(points, triangles[:, ::-1])
    assert surface.component_volumes == pytest.approx([9, -0.5])
    assert (surface.wetted_area, count_bodies(surface)) == (pytest.approx(8), (1, 1))


def test_only_the_faces_that_hold_the_rim_become_walls():
    eighth = shapes.cuboid(1, 1, 0.5, 0.25, walls="x-,y-,z-")
    assert asd.read_surface(arrays(eighth), walls="xyz").planes == eighth.planes


def test_distance_between_islands_and_between_half_spaces():
    low, high = shapes.island(2, 2, 1, 0.5), shapes.island(1, 2, 2, 0.5)
    assert asd.manifold_distance(low, high) == pytest.approx(4)
    below, above = (asd.read_surface(np.full((4, 5), height)) for height in (-3.0, 0.5))
    assert asd.manifold_distance(below, above) == pytest.approx(70)
    with pytest.raises(asd.InputError, match="half-space"):
        asd.manifold_distance(low, above)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: shapes.cuboid(1, 1, 1, 0.5, walls="xyz"), "none is free"),
        (lambda: shapes.cuboid(1, 1, 1, 0.5, walls="xw"), "by their axes"),
        (lambda: asd.read_surface(np.ones((4, 4, 4)), walls="xyz"), "fills the box"),
        (lambda: asd.read_surface(arrays(shapes.island(1, 1, 1, 0.5)), walls="x"), "neither face"),
        (lambda: shapes.island(1, 1, 1, 0.5).transformed(shift=(0, 0, 1)), "x and y only"),
        (lambda: shapes.island(1, 1, 1, 0.5).transformed(rotation=np.eye(3)[[1, 2, 0]]), "planes"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(asd.InputError, match=message):
        make()


def test_a_wall_that_is_named_by_its_sign_is_added():
    half = shapes.cuboid(2, 3, 1, 0.5, walls="x-")
    assert asd.read_surface(half, walls="x").planes.faces == [0]
    assert asd.read_surface(half, walls="x+").planes.faces == [0, 1]
