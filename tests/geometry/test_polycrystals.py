import pickle
from pathlib import Path

import numpy as np
import pytest
from grain_cases import assert_sound, bunge_matrix, matrix_of, volumes_of, voronoi_volumes
from support import public_mesh

import fenics_asd as asd
from fenics_asd.energy.crystal.lattice import point_group
from fenics_asd.geometry.closing import between_walls
from fenics_asd.geometry.io.packings import read_packing
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.tessellation import voronoi_block
from fenics_asd.geometry.texture import Texture


def two_blocks():
    """1 × 2 × 1 and 3 × 2 × 1, side by side along x."""
    return voronoi_block(np.array([[0.5, 1, 0.5], [1.5, 1, 0.5]]), np.array([4.0, 2, 1]), 0.4)


@pytest.mark.parametrize(
    ("walls", "free", "line"), [(None, [8, 20], 6), ("y", [6, 14], 4), ("xyz", [0, 0], 0)]
)
def test_the_measures_of_two_blocks(walls, free, line):
    blocks = between_walls(two_blocks(), walls)
    table, ends = blocks.grains(), blocks.points[blocks.triple_lines]
    assert_sound(blocks)
    assert volumes_of(blocks) == pytest.approx({1: 2, 2: 6}, rel=1e-12)
    assert table["centroid"] == pytest.approx(np.array([[0.5, 1, 0.5], [2.5, 1, 0.5]]), rel=1e-12)
    assert table["free_area"] == pytest.approx(free, rel=1e-12)
    assert [*table["boundary_area"], blocks.boundary_area] == pytest.approx([2, 2, 2], rel=1e-12)
    assert table["neighbours"].tolist() == [1, 1]
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(line, rel=1e-12)
    assert blocks.grain(2).volume == pytest.approx(6, rel=1e-12)


def test_a_section_has_each_grains_outline():
    curves = two_blocks().section("z=0.37")
    lengths = [np.linalg.norm(np.diff(each, axis=0), axis=1).sum() for each in curves]
    assert lengths == pytest.approx([6, 10], rel=1e-9)


def test_the_constructor_takes_regions_in_either_order():
    blocks = two_blocks()
    turned = Polycrystal(blocks.points, blocks.triangles[:, ::-1], blocks.regions[:, ::-1])
    assert volumes_of(turned) == pytest.approx({1: 2, 2: 6}, rel=1e-12)


def test_the_constructor_refuses_what_is_no_polycrystal():
    blocks = two_blocks()
    for triangles, regions, words in [
        (blocks.triangles[1:], blocks.regions[1:], "not closed"),
        (blocks.triangles[:, ::-1], blocks.regions, "Grain 1 is inside out"),
        (blocks.triangles, blocks.regions / 2, "whole numbers"),
        (blocks.triangles, blocks.regions[:, [0, 0]], "two different regions"),
    ]:
        with pytest.raises(asd.InputError, match=words):
            Polycrystal(blocks.points, triangles, regions)


def test_orientations_turn_with_the_sample_and_survive_pickling():
    blocks, turn = two_blocks(), bunge_matrix(20, 50, 110)
    blocks.texture = Texture.of([2, 1], [[10, 20, 30], [200, 100, 5]])
    turned = pickle.loads(pickle.dumps(blocks.transformed(scale=2, rotation=turn)))
    assert volumes_of(turned) == pytest.approx({1: 16, 2: 48}, rel=1e-12)
    assert matrix_of(turned.texture, 2) == pytest.approx(bunge_matrix(10, 20, 30) @ turn.T)
    assert turned.crystal_normals == pytest.approx(blocks.crystal_normals, abs=1e-12)


def test_angles_are_bunges():
    """The copper texture, {112}<111>, has the angles 90, 35.26 and 45."""
    copper = Texture.of([4], [[90, np.degrees(np.arctan(0.5**0.5)), 45]])
    normal, rolling = copper.in_crystal(np.eye(3)[[2, 0]], np.array([4, 4]))
    assert normal * 6**0.5 == pytest.approx([1, 1, 2])
    assert rolling * 3**0.5 == pytest.approx([-1, -1, 1])


def test_random_orientations_have_mackenzies_misorientations():
    """For cubes their mean is 40.74°, and none is above 62.8°."""
    texture = Texture.random(np.arange(40_000), 5)
    pairs, cubic = np.arange(40_000).reshape(-1, 2), point_group("cubic")[1]
    angles = np.degrees(texture.misorientations(pairs, cubic))
    assert angles.mean() == pytest.approx(40.74, abs=0.25)
    assert 61.5 < angles.max() < 62.8
    # Uniform rotations take an axis to every direction alike.
    poles = texture.rotations(texture.grains)[:, :, 2]
    assert (poles**2).mean(axis=0) == pytest.approx([1 / 3] * 3, abs=0.005)
    assert (Texture.random(np.arange(40_000), 5).angles == texture.angles).all()


def test_symmetry_acts_on_the_crystals_side():
    texture = Texture.of([1, 2], [[25, 40, 10], [25, 40, 90]])
    angles = [
        texture.misorientations(np.array([[1, 2]]), point_group(name)[1])[0]
        for name in ("cubic", "hexagonal")
    ]
    assert np.degrees(angles) == pytest.approx([10, 20])


@pytest.mark.parametrize("scale", [1, 1e-8])
def test_voronoi_cells_have_the_volumes_of_their_half_spaces(scale):
    lengths = np.array([2.0, 1.5, 1])
    seeds = np.random.default_rng(3).uniform(0, lengths, (25, 3))
    block = voronoi_block(scale * seeds, scale * lengths, scale * 0.2)
    assert_sound(block)
    exact = scale**3 * voronoi_volumes(seeds, lengths)
    assert block.grains()["volume"] == pytest.approx(exact, rel=1e-9)


def test_a_voronoi_block_stands_on_the_floor_and_follows_its_seed():
    first, again, other = (asd.shapes.voronoi(6, 2, 4, 1, seed, 0.5) for seed in (1, 1, 2))
    assert first.points.min(axis=0).tolist() == [-1, -2, 0]
    assert first.points.max(axis=0).tolist() == [1, 2, 1]
    assert volumes_of(first) == volumes_of(again) != volumes_of(other)


def test_unequal_balls_meet_in_their_radical_plane():
    pair = asd.shapes.spheres([[0, 0, 0], [1.4, 0, 0]], [1, 0.7], 0.08, grains=True)
    plane = (1.4**2 + 1 - 0.7**2) / 2.8
    exact = [
        4 / 3 * np.pi * r**3 - np.pi * h**2 * (r - h / 3)
        for r, h in [(1, 1 - plane), (0.7, plane - 0.7)]
    ]
    assert_sound(pair)
    assert pair.points[pair.triangles[~pair.is_free], 0] == pytest.approx(plane, rel=1e-12)
    assert pair.boundary_area == pytest.approx(np.pi * (1 - plane**2), rel=5e-3)
    assert pair.grains()["volume"] == pytest.approx(exact, rel=1e-3)


def test_a_covered_ball_is_reported_and_the_others_keep_their_numbers():
    balls = asd.shapes.spheres([[0, 0, 0], [0.1, 0, 0], [2, 0, 0]], [1, 0.5, 1], 0.3, grains=True)
    assert_sound(balls)
    assert balls.numbers.tolist() == [1, 3]
    assert balls.repairs == ("left out 1 ball that others cover",)
    assert balls.components == 1  # those two only touch, and get a neck


def test_a_real_packing_has_a_grain_for_each_ball():
    centres, radii, _ = read_packing(Path(public_mesh("51particles.cloud")))
    powder = asd.shapes.spheres(centres, radii, grains=True)
    assert_sound(powder)
    assert powder.grains()["volume"] == pytest.approx(4 / 3 * np.pi * radii**3, rel=0.01)
    assert powder.grains()["centroid"] == pytest.approx(centres, abs=0.01 * radii.min())
