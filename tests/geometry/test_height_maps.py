import numpy as np
import pytest
import tifffile
from support import DATA

import fenics_asd as asd

HEIGHTS = np.random.default_rng(0).normal(size=(6, 8)).round(3)


def matrix(delimiter, decimal=".", heights=HEIGHTS):
    rows = (delimiter.join(f"{height:.3f}".replace(".", decimal) for height in r) for r in heights)
    return "\n".join(rows) + "\n"


def test_a_height_map_has_its_heights_at_the_pixels_centres():
    film = asd.read_surface(HEIGHTS + 10, voxel_size=(2, 3, 0.5))
    np.testing.assert_allclose(film.planes.limits[:, :2], [[0, 0], [16, 18]])
    assert film.volume == pytest.approx(3 * (HEIGHTS + 10).sum(), rel=1e-13)
    inner = film.points[film.rim.counts == 0].reshape(6, 8, 3)
    np.testing.assert_allclose(inner[2, 5, :2], [11, 7.5])
    assert np.ptp(inner[..., 2] - HEIGHTS / 2) < 1e-13
    assert (film.normals[:, 2] > 0).all()


def test_one_size_is_the_pixels_and_not_the_heights():
    film = asd.read_surface(HEIGHTS, voxel_size=5, crop="1:7,0:4")
    assert np.ptp(film.points, axis=0) == pytest.approx([30, 20, np.ptp(HEIGHTS[:4, 1:7])])


def test_a_mesh_size_resamples_it():
    x = (np.arange(64) + 0.5) / 64
    film = asd.read_surface(np.tile(2 + np.cos(np.pi * x), (32, 1)), mesh_size=4)
    assert len(film.triangles) == 2 * 17 * 9
    assert abs(film.points[:, 2] - 2 - np.cos(np.pi * film.points[:, 0] / 64)).max() < 0.01


@pytest.mark.parametrize(
    "data",
    [
        matrix(",").encode(),
        matrix(", ").encode("utf-8-sig"),
        matrix("  ").replace("\n", "\r\n").encode(),
        matrix("\t").replace("\n", "\t\n").encode("utf-16"),
        matrix(";", ",").encode(),
        matrix(" ", ",").encode(),
        ("Höhe\n\n" + matrix("\t", ",")).encode("cp1252"),
    ],
)
def test_matrices_as_programs_save_them(data, tmp_path):
    (tmp_path / "scan.txt").write_bytes(data)
    expected = asd.read_surface(HEIGHTS).points
    np.testing.assert_array_equal(asd.read_surface(tmp_path / "scan.txt").points, expected)


def test_files_with_a_scale(tmp_path):
    header = "# Channel: Height\n# Width: 4.00 µm\n# Height: 3000 nm\n# Value units: nm\n"
    (tmp_path / "scan.txt").write_text(header + matrix("\t"), encoding="utf-8")
    options = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "scan.tif", (HEIGHTS / 1000).astype("float32"), **options)
    for name in ("scan.txt", "scan.tif"):
        extent = np.ptp(asd.read_surface(tmp_path / name).points, axis=0)
        assert extent == pytest.approx([4, 3, np.ptp(HEIGHTS) / 1000], rel=1e-6)
    with pytest.raises(asd.InputError, match="three numbers"):
        asd.read_surface(tmp_path / "scan.txt", voxel_size=0.5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (matrix(",") + "1,2,3\n", {}, "Line 7 has 3 heights"),
        (matrix(",") + "1,2,,4,5,6,7,8\n", {}, "Line 7 has a cell"),
        ("n/a,2,3,4,5,6,7,8\n" + matrix(","), {}, "Line 1 has a cell"),
        (matrix(",") + "#DIV/0!,2,3,4,5,6,7,8\n", {}, "Line 7 has a cell"),
        (matrix(",") + "1,2,nan,4,5,6,7,8\n", {}, "1 pixel with no height"),
        (matrix(",") + "1,2,3,-9999,5,6,7,8\n", {}, "row 7, column 4"),
        (matrix(",") + "\n" + matrix(","), {}, "2 matrices"),
        ("ncols 8\nnrows 7\ncellsize 1\n" + matrix(" "), {}, "declares 7 rows"),
        (matrix(",", heights=HEIGHTS[:, :3]), {}, "list of points"),
        ("0,1,2,3,4,5,6,7\n" + matrix(","), {}, "coordinates"),
        (matrix(","), {"voxel_size": 1e-6}, "differ in their units"),
        (matrix(","), {"threshold": 0}, "height map"),
        (matrix(","), {"walls": "z"}, "none above"),
    ],
)
def test_refusals(text, options, message, tmp_path):
    (tmp_path / "scan.csv").write_text(text)
    with pytest.raises(asd.InputError, match=message):
        asd.read_surface(tmp_path / "scan.csv", **options)


@pytest.mark.parametrize(
    ("name", "micrometre"),
    [("two_channels.txt", 1), ("gwyddion_german.txt", 1), ("wsxm.txt", 1), ("spip.asc", 1000)],
)
def test_a_headers_scale_is_used(name, micrometre):
    film = asd.read_surface(DATA / "maps" / name)
    assert np.ptp(film.points, axis=0) / micrometre == pytest.approx([2, 1.5, 0.0394], rel=1e-3)
    assert len(film.triangles) == 2 * 17 * 13
    assert any("first of 2 channels" in note for note in film.repairs) == ("two" in name)


@pytest.mark.parametrize(
    ("header", "extent"),
    [
        ("ncols 8\nnrows 6\nxllcorner 0\ncellsize 2\nNODATA_value -1\n", (16, 12, 1)),
        ("# x-length = 80\n# y-length = 30\n# Bit2nm = 0.5\n", (80, 30, 0.5)),
        ("# Канал: 1\n# Ширина: 8,0 nm\n# Высота: 6 nm\n# Единицы: Å\n", (8, 6, 0.1)),
        ("V1 V2 V3 V4 V5 V6 V7 V8\n", (8, 6, 1)),
    ],
)
def test_other_headers(header, extent, tmp_path):
    (tmp_path / "scan.txt").write_text(header + matrix(" "), encoding="utf-8")
    found = np.ptp(asd.read_surface(tmp_path / "scan.txt").points, axis=0)
    assert found / [1, 1, np.ptp(HEIGHTS)] == pytest.approx(extent, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Scan of 5 x 5 um\n" + matrix(" "), "5 x 5 um"),
        ("# dx: 2 nm\n# dy: 2 nm\n" + matrix(" "), "dx: 2 nm"),
        ("# Pixel size = 0.3\n" + matrix(" "), "Pixel size"),
        ("# Width: 8 nm\n# Height: 6 nm\n# Value units: V\n" + matrix(" "), "in V, which is no"),
        (matrix(" ", heights=np.tile(HEIGHTS[:, :5], (10, 1))), "may be a table"),
    ],
)
def test_doubt_is_a_question_that_the_flag_settles(text, message, tmp_path):
    (tmp_path / "scan.txt").write_text(text)
    with pytest.raises(asd.InputError, match=f"{message}.*--voxel-size"):
        asd.read_surface(tmp_path / "scan.txt")
    film = asd.read_surface(tmp_path / "scan.txt", voxel_size=(2, 2, 1))
    assert film.points[:, 0].max() in (10, 16)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("maps/column_per_channel.txt", "named columns Height"),
        ("maps/afm_preview.tiff", "preview.*Export them as a matrix"),
        ("maps/nodata.asc", "1 pixel with no height.*row 6, column 6"),
        ("packings/yade_matid.txt", "spheres:"),
        ("packings/scaled.dump", "spheres:"),
    ],
)
def test_what_is_no_height_map_is_refused(name, message):
    with pytest.raises(asd.InputError, match=message):
        asd.read_surface(DATA / name)


def test_a_map_that_just_reaches_zero_has_no_handles():
    assert (
        asd.read_surface(np.array([[0, 0, 0, 1, 0], [1.8, 0, 0, 1, 0], [0, 3, 0, 0.5, 0]])).genus
        == 0
    )
