import h5py
import numpy as np
import pytest
from grain_cases import (
    assert_sound,
    bunge_matrix,
    matrix_of,
    volumes_of,
    voronoi_labels,
    voxel_centres,
)
from scipy import ndimage
from support import public_mesh

import fenics_asd as asd


def counts_of(labels, voxel=1.0):
    numbers, counts = np.unique(labels[labels > 0], return_counts=True)
    return dict(zip(numbers.tolist(), (voxel * counts).tolist(), strict=True))


def distances(centre, counts=(32, 20, 20)):
    return np.linalg.norm(voxel_centres(*counts) - centre, axis=-1)


def left_out(sample):
    return " ".join(note for note in sample.repairs if note.startswith("left out"))


@pytest.mark.parametrize("walls", [None, "xy", "xyz"])
def test_flat_boundaries_and_straight_lines_come_out_of_voxels(walls):
    labels, seeds = voronoi_labels((30, 26, 22), 8)
    block = asd.read_surface(labels, grains=True, walls=walls, mesh_size=2.5)
    assert_sound(block)
    assert volumes_of(block) == pytest.approx(counts_of(labels), rel=1e-9)
    assert len(block.planes.faces) == 2 * len(walls or "")
    behind, front = seeds[block.regions[~block.is_free].T - 1]
    normals = (front - behind) / np.linalg.norm(front - behind, axis=1)[:, None]
    tilts = np.arccos(np.vecdot(normals, block.normals[~block.is_free]).clip(max=1))
    assert np.degrees(np.average(tilts, weights=block.areas[~block.is_free])) < 3  # voxels: 45
    # A point of a triple line is as far from three seeds, or from two in a face of the box.
    points = block.points[np.unique(block.triple_lines)]
    nearest = np.sort(np.linalg.norm(points[:, None] - seeds, axis=2), axis=1)
    is_inner = ((points > 0) & (points < (30, 26, 22))).all(axis=1)
    assert (np.where(is_inner, nearest[:, 2], nearest[:, 1]) - nearest[:, 0]).mean() < 0.25


def test_units_and_oblong_voxels():
    labels, sides = 100 * voronoi_labels((20, 16, 8), 4)[0], np.array([1, 1.5, 2]) * 1e-9
    block = asd.read_surface(labels, grains=True, voxel_size=sides, mesh_size=3e-9)
    assert volumes_of(block) == pytest.approx(counts_of(labels, 3e-27), rel=1e-9)
    centres = [voxel_centres(20, 16, 8)[labels == n].mean(axis=0) * sides for n in block.numbers]
    assert block.grains()["centroid"] == pytest.approx(np.array(centres), abs=0.2e-9)


@pytest.mark.parametrize("walls", [None, "xyz"])
def test_a_pore_on_a_boundary_is_round(walls):
    labels = (1 + (voxel_centres(32, 20, 20)[..., 0] > 16)) * (distances((16, 10, 10)) > 6)
    sample = asd.read_surface(labels, grains=True, walls=walls, mesh_size=1.5)
    assert_sound(sample)
    assert volumes_of(sample) == pytest.approx(counts_of(labels), rel=1e-9)
    pore = sample.bodies()[sample.bodies()["volume"].argmin()]
    radius = (3 * np.count_nonzero(labels == 0) / (4 * np.pi)) ** (1 / 3)
    assert sample.area - (0 if walls else 3360) == pytest.approx(4 * np.pi * radius**2, rel=0.02)
    assert sample.boundary_area == pytest.approx(400 - np.pi * radius**2, rel=0.02)
    assert pore["centroid"] == pytest.approx([16, 10, 10], abs=0.1)


def test_a_grain_in_two_pieces_keeps_one_number():
    labels = np.where((distances((8, 10, 10)) < 5) | (distances((24, 10, 10)) < 5), 9, 4)
    sample = asd.read_surface(labels, grains=True, walls="xyz", mesh_size=1.5)
    assert volumes_of(sample) == pytest.approx(counts_of(labels), rel=1e-9)
    assert sample.grain(9).component_volumes == pytest.approx([np.sum(labels == 9) / 2] * 2, 0.01)
    assert not left_out(sample)


@pytest.mark.parametrize(
    ("speck", "words"),
    [(7, ", and so the grain 7"), (2, ""), (0, "")],
    ids=["grain", "part", "pore"],
)
def test_a_speck_is_reported_and_goes_to_its_neighbour(speck, words, caplog):
    clean = 1 + (voxel_centres(32, 20, 20)[..., 0] > 16)
    labels = clean.copy()
    labels[10, 10, 5] = speck
    sample = asd.read_surface(labels, grains=True, walls="xyz", mesh_size=3)
    assert f"left out 1 piece too small for the mesh{words}: 1 voxel went" in caplog.text
    assert volumes_of(sample) == pytest.approx(counts_of(clean), rel=1e-9)


@pytest.mark.parametrize("size", [2, 2.5, 3, 4])
def test_pieces_near_the_mesh_size_are_kept_or_counted(size):
    labels, radii = np.ones((20, 20, 64), int), [1, 1.7, 2, 2.4, 3, 6]
    for x, radius in zip([4, 11, 19, 28, 38, 53], radii, strict=True):
        labels[distances((x, 10, 10), (64, 20, 20)) < radius] = 2
    sample = asd.read_surface(labels, grains=True, walls="xyz", mesh_size=size)
    lost = np.sort(np.bincount(ndimage.label(labels == 2)[0].ravel()))[
        : 6 - sample.grain(2).components
    ]
    assert f"left out {len(lost)} piece" in left_out(sample)
    assert f" {lost.sum()} voxels went" in left_out(sample)
    assert volumes_of(sample)[2] == pytest.approx(np.sum(labels == 2) - lost.sum(), rel=1e-9)


def test_a_section_becomes_a_film_of_columns():
    labels = voronoi_labels((40, 30), 7)[0]
    film = asd.read_surface(labels, grains=True, voxel_size=0.5, thickness=3, walls="xy")
    assert_sound(film)
    assert volumes_of(film) == pytest.approx(counts_of(labels, 0.75), rel=1e-9)
    assert set(film.points[film.free_vertices, 2]) == {0, 3}
    assert np.average(abs(film.normals[:, 2]), weights=film.areas * ~film.is_free) < 0.02
    centres = [voxel_centres(40, 30)[labels == n].mean(axis=0) / 2 for n in film.numbers]
    assert film.grains()["centroid"][:, :2] == pytest.approx(np.array(centres), abs=0.1)


def grey_images():
    radii = distances((16, 16, 16), (32, 32, 32))
    blurred = 200 * ndimage.gaussian_filter(1.0 * (radii < 10), 1.5)
    noise = np.random.default_rng(0).normal(20, 3, radii.shape)
    return [blurred, *map(np.uint8, (blurred, blurred + noise, np.clip(14 - radii, 0, 9)))]


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        *((image, {}, "are greys or heights") for image in grey_images()),
        (distances((16, 10, 10)) < 6, {}, "no grains to tell apart"),
        (voronoi_labels((9, 9, 9), 3)[0] - 2, {}, "Number the grains from 1"),
        (voronoi_labels((9, 9, 9), 3)[0], {"label": 1}, "leave out --threshold and --label"),
        (voronoi_labels((9, 9, 9), 3)[0], {"thickness": 1}, "Leave out --thickness"),
        (voronoi_labels((9, 9), 3)[0], {}, "give the film's --thickness"),
    ],
)
def test_what_has_no_grains_is_refused(image, options, words):
    with pytest.raises(asd.InputError, match=words):
        asd.read_surface(image, grains=True, **options)


def dream3d(path, version, name, rows, structure=1):
    """Two grains, of 4 and 8 voxels along x. Arrays named "Avg..." have a row for each."""
    labels = 1 + (voxel_centres(12, 6, 4)[..., :1] > 4)
    geometry = {"DIMENSIONS": [12, 6, 4], "SPACING": [0.1, 0.2, 0.3], "ORIGIN": [5, 6, 7]}
    with h5py.File(path, "w") as file:
        box = file.create_group("DataContainers/Box" if version == 7 else "DataStructure/Box")
        for key, values in geometry.items():
            values = np.array(values, np.int64 if key == "DIMENSIONS" else np.float32)
            if version == 7:
                box[f"_SIMPL_GEOMETRY/{key}"] = values
            else:
                box.attrs[f"_{key}"] = values
        box["Cells/FeatureIds"], box["Cells/Phases"] = labels, np.ones_like(labels)
        box["Phases/CrystalStructures"] = [[999], [structure]]
        table = np.vstack([np.zeros(len(rows[0])), rows])
        if name.startswith("Avg"):
            box[f"Grains/{name}"] = table
        else:
            box[f"Cells/{name}"] = table[labels[..., 0]]
    return path


def dream3d_quaternion(first, tilt, last):
    """Rowenhorst and others (2015), with P = 1 and the scalar last, as DREAM.3D has it."""
    mean, half, tilt = np.radians([first + last, first - last, tilt]) / 2
    s, c = np.sin(tilt), np.cos(tilt)
    return [-s * np.cos(half), -s * np.sin(half), -c * np.sin(mean), c * np.cos(mean)]


@pytest.mark.parametrize(
    ("version", "name"), [(7, "AvgQuats"), (8, "AvgEulerAngles"), (8, "Quats"), (7, "EulerAngles")]
)
def test_dream3d_files(tmp_path, version, name):
    angles = [[10, 20, 30], [250, 130, 75]]
    rows = [dream3d_quaternion(*row) for row in angles] if "Quats" in name else np.radians(angles)
    path = dream3d(tmp_path / "a.dream3d", version, name, rows)
    sample = asd.read_surface(path, grains=True, mesh_size=0.3)
    assert volumes_of(sample) == pytest.approx({1: 0.576, 2: 1.152}, rel=1e-9)
    assert sample.points.min(axis=0) == pytest.approx([5, 6, 7], rel=1e-12)
    assert sample.points.max(axis=0) == pytest.approx([6.2, 7.2, 8.2], rel=1e-12)
    assert sample.texture.angles == pytest.approx(np.array(angles))
    assert "symmetry" not in " ".join(sample.repairs)


def test_dream3d_files_that_need_a_word(tmp_path):
    path = dream3d(tmp_path / "a.dream3d", 8, "EulerAngles", [[1, 1, 1], [2, 2, 2]], structure=0)
    assert "not cubic" in " ".join(asd.read_surface(path, grains=True, mesh_size=0.3).repairs)
    dream3d(path, 8, "EulerAngles", [[10, 20, 30], [250, 130, 75]])
    with pytest.raises(asd.InputError, match="not radians"):
        asd.read_surface(path, grains=True)


def test_a_real_dream3d_file_agrees_with_its_own_tables():
    """Its quaternions are read, so its Euler angles are a check on their convention."""
    path = public_mesh("2phase_irregularGrid_v8.dream3d")
    sample = asd.read_surface(path, grains=True, walls="xyz")
    with h5py.File(path) as file:
        table = file["DataStructure/SyntheticVolumeDataContainer/Grain Data"]
        volumes, angles = table["Volumes"][1:, 0], np.degrees(table["EulerAngles"][1:])
    assert_sound(sample)
    assert sample.grains()["volume"] == pytest.approx(volumes, rel=1e-6)
    for grain, row in enumerate(angles, 1):
        assert matrix_of(sample.texture, grain) == pytest.approx(bunge_matrix(*row), abs=1e-5)


def test_a_measured_map_is_known_for_labels_without_its_file():
    with h5py.File(public_mesh("measured_v8.dream3d")) as file:
        labels = file["DataStructure/Small IN100/EBSD Scan Data/FeatureIds"][0, :30, 60:100, 0]
    film = asd.read_surface(labels, grains=True, thickness=3, walls="xy")
    assert_sound(film)
    assert film.volume == pytest.approx(3 * labels.size, rel=1e-12)
    assert {grain for grain, count in counts_of(labels).items() if count > 5} <= set(film.numbers)
