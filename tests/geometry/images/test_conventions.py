"""Images are read by their own formats' rules, and doubt is a question."""

import logging
import shutil
import zlib

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from support import DATA

import fenics_asd as asd
from fenics_asd.geometry.images.formats import read_image
from fenics_asd.geometry.images.image import Image, ImageOptions
from fenics_asd.geometry.images.segmentation import segmented
from fenics_asd.preparation import reading

IMAGES = DATA / "images"
VALUES = np.random.default_rng(1).integers(0, 200, (6, 7, 9)).astype(np.uint8)


def read(path, **options):
    return read_image(path, ImageOptions(**options))


def taken(path, **options):
    return segmented(read(path, **options), ImageOptions(**options))


@pytest.mark.parametrize(
    ("name", "options", "volume"),
    [
        ("lzw_float_big_endian.tif", {}, 1840),
        ("lzw_signed_bytes.tif", {}, 1840),
        ("zstd.tif", {}, 1840),
        ("twelve_bits.tif", {}, 1840),
        ("two_files/p0.ome.tif", {}, 1840),
        ("two_files/p1.ome.tif", {}, 1840),
        ("two_files", {}, 1840),
        ("inverting_lut", {}, 1840),
        ("palette_png", {"label": 1}, 1840),
        ("microns_per_cm.tif", {}, 460),
        ("z_in_dm.ome.tif", {}, 460),
        ("calibrated_values.tif", {"threshold": 0}, 1840),
        ("inch.tif", {}, 1840),
        ("field_of_view.tif", {}, 2176),
        ("unsigned.mrc", {}, 1840),
        ("image.vtk", {}, 1840),
    ],
)
def test_the_grain_has_its_volume(name, options, volume):
    image = taken(IMAGES / name, **options)
    assert image.mask.sum() * image.voxel.prod() == pytest.approx(volume, rel=1e-12)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", [None, "lzw", "packbits", "zstd", "lzma"])
@pytest.mark.parametrize("kind", ["i1", "i2", "u4", "i8", "f2", "f4", "f8"])
def test_every_type_reads_exactly(kind, compression, order, tmp_path):
    values = (VALUES - 100.0).astype("i2").astype(kind)
    options = {"predictor": compression == "lzw" and kind != "i8", "byteorder": order}
    tifffile.imwrite(tmp_path / "a.tif", values, compression=compression, **options)
    found = read(tmp_path / "a.tif").values
    np.testing.assert_array_equal(found, values, strict=True)


def test_fax_slices_are_labels(tmp_path):
    first, *rest = (Picture.fromarray(each) for each in VALUES > 99)
    first.save(tmp_path / "a.tif", save_all=True, append_images=rest, compression="group4")
    np.testing.assert_array_equal(taken(tmp_path / "a.tif").mask, VALUES > 99)


def imagej(path, values=VALUES, resolution=(1, 1), **entries):
    axes = "ZYX"[-values.ndim :]
    tifffile.imwrite(
        path, values, imagej=True, resolution=resolution, metadata={"axes": axes, **entries}
    )


@pytest.mark.parametrize(
    ("entries", "size", "unit"),
    [
        ({"unit": "\\u212B", "spacing": -3}, (0.5, 0.25, 3), "\u212b"),
        ({"unit": "micron", "zunit": "nm", "spacing": 500}, (0.5, 0.25, 0.5), "micron"),
        ({"unit": "inch", "spacing": 2}, (0.5, 0.25, 2), "inch"),
        ({"spacing": 2}, (0.5, 0.25, 2), ""),
    ],
)
def test_imagejs_units(entries, size, unit, tmp_path):
    imagej(tmp_path / "a.tif", resolution=(2, 4), **entries)
    image = read(tmp_path / "a.tif")
    assert (image.voxel_size, image.unit) == (pytest.approx(size, rel=1e-12), unit)


def test_imagejs_calibration(tmp_path):
    imagej(tmp_path / "a.tif", cf=1, c0=-9.5, c1=0, c2=0.5, vunit="HU", zeroclip="true")
    expected = np.maximum(VALUES.astype(float) ** 2 / 2 - 9.5, 0)
    np.testing.assert_array_equal(read(tmp_path / "a.tif").values, expected)
    imagej(tmp_path / "b.tif", VALUES + np.uint16(32768), cf=0, c0=-32768, c1=1, vunit="Gray Value")
    np.testing.assert_array_equal(read(tmp_path / "b.tif").values, np.int32(VALUES), strict=True)
    scale = {"unit": "um", "cf": 0, "c0": 1, "c1": 2, "vunit": "nm"}
    imagej(tmp_path / "map.tif", VALUES[0], (2, 2), **scale)
    height = np.ptp(asd.read_surface(tmp_path / "map.tif").points[:, 2])
    assert height == pytest.approx(2e-3 * float(np.ptp(VALUES[0])), rel=1e-9)


def test_a_file_of_a_set_finds_its_description(tmp_path):
    folder = shutil.copytree(IMAGES / "two_files", tmp_path / "set")
    description = tifffile.tiffcomment(folder / "p1.ome.tif")
    (folder / "set.companion.ome").write_text(description, encoding="utf-8")
    for master in "p0.ome.tif", "set.companion.ome":
        pointer = f'<BinaryOnly MetadataFile="{master}"/></OME>'
        tifffile.tiffcomment(folder / "p1.ome.tif", description.partition("<Image")[0] + pointer)
        assert taken(folder / "p1.ome.tif").mask.sum() == 1840
    (folder / "p0.ome.tif").unlink()
    with pytest.raises(asd.InputError, match=r"p0\.ome\.tif is missing"):
        read(folder / "p1.ome.tif")


def test_palettes_that_a_program_has_trimmed_are_one(tmp_path):
    labels = VALUES % (1 + np.arange(6, dtype=np.uint8))[:, None, None]
    colours = np.random.default_rng(0).integers(0, 256, (6, 3)).ravel().tolist()
    for number, each in enumerate(labels):
        picture = Picture.fromarray(each)
        picture.putpalette(colours[: 3 * number + 3])
        picture.save(tmp_path / f"{number}.png")
    np.testing.assert_array_equal(read(tmp_path).values, labels)


def test_a_palette_that_starts_with_white_is_a_question(tmp_path):
    for number, each in enumerate(np.uint8(VALUES < 50)):
        picture = Picture.fromarray(each)
        picture.putpalette([255, 255, 255, 0, 0, 0])
        picture.save(tmp_path / f"{number}.png")
    with pytest.raises(asd.InputError, match=r"index 1 as black.*--label"):
        read(tmp_path)
    np.testing.assert_array_equal(taken(tmp_path, label=0).mask, VALUES >= 50)


def nrrd(path, extra="space directions: (0.5,0,0) (0,2,0) (0,0,3)\nspace origin: (1,2,3)\n"):
    header = "NRRD0004\ntype: short\ndimension: 3\nsizes: 9 7 6\nendian: big\nencoding: raw\n"
    path.write_bytes(f"{header}space dimension: 3\n{extra}\n".encode() + BIG.tobytes())


def metaimage(path, extra="", data=None):
    header = f"NDims = 3\nDimSize = 9 7 6\nElementSpacing = 0.5 2 3\nOffset = 1 2 3\n{extra}"
    name = "LOCAL" if path.suffix == ".mha" else "a.raw"
    path.write_text(f"{header}ElementType = MET_SHORT\nElementDataFile = {name}\n")
    with (path if name == "LOCAL" else path.with_name(name)).open("ab") as file:
        file.write(data or VALUES.astype("<i2").tobytes())


def packed_metaimage(path):
    data = zlib.compress(BIG.tobytes())
    extra = f"CompressedData = True\nCompressedDataSize = {len(data)}\n"
    metaimage(path, extra + "BinaryDataByteOrderMSB = True\n", data)


def nifti(path):
    affine = np.array([[0.5, 0, 0, 1], [0, 2, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]])
    file = nibabel.Nifti1Image(2 * VALUES.T[..., None].astype(np.int16) - 8, affine)
    file.header.set_slope_inter(0.5, 4)
    nibabel.save(file, path)


def legacy(path, on="point", binary=True, kind="f4", active="grey"):
    pyvista = pytest.importorskip("pyvista")
    origin = (1, 2, 3) if on == "point" else (0.75, 1, 1.5)
    dimensions = np.add((9, 7, 6), on == "cell")
    grid = pyvista.ImageData(dimensions=dimensions, spacing=(0.5, 2, 3), origin=origin)
    data = getattr(grid, f"{on}_data")
    if active:
        data["other"] = np.ones(VALUES.size)
    data["grey"] = VALUES.ravel().astype(kind)
    grid.set_active_scalars(active)
    grid.save(path, binary=binary)


BIG = VALUES.astype(">i2")
CONTAINERS = {
    "a.nrrd": nrrd,
    "a.mhd": metaimage,
    "a.mha": packed_metaimage,
    "a.nii": nifti,
    "a.nii.gz": nifti,
    "points.vtk": legacy,
    "cells.vtk": lambda path: legacy(path, "cell", kind="i2"),
    "text.vtk": lambda path: legacy(path, binary=False, kind="u1"),
    "field.vtk": lambda path: legacy(path, active=None),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_keep_values_size_and_place(name, tmp_path):
    CONTAINERS[name](tmp_path / name)
    image = read(tmp_path / name, crop="2:,:5,1:6")
    np.testing.assert_array_equal(image.values, VALUES[1:, :5, 2:])
    assert (image.corner, image.voxel_size) == ((2, 0, 1), (0.5, 2, 3))
    assert image.origin.tolist() == [0.75, 1, 1.5]


def test_bytes_have_a_sign_in_a_map_of_the_standard(tmp_path):
    signed = (VALUES - 100.0).astype(np.int8)
    with mrcfile.new(tmp_path / "a.map", signed) as file:
        file.reset_header_stats()
    np.testing.assert_array_equal(read(tmp_path / "a.map").values, signed)


def slices(path):
    path.mkdir()
    for number, each in enumerate(VALUES):
        imagej(path / f"{number}.tif", each, (2, 2), unit="nm")


SCALES = {
    "long.tif": (lambda p: imagej(p, resolution=(100, 100), unit="mm"), "100 times as long"),
    "flat.ome.tif": (
        lambda p: tifffile.imwrite(p, VALUES, metadata={"axes": "ZYX", "PhysicalSizeX": 2}),
        r"2 µm × \? × \?",
    ),
    "units.tif": (lambda p: imagej(p, unit="nm", zunit="slice"), "cannot be converted"),
    "plain.tif": (
        lambda p: tifffile.imwrite(p, VALUES, resolution=(2e4, 2e4), resolutionunit="centimeter"),
        "5e-05 cm",
    ),
    "slices": (slices, r"0.5 nm × 0.5 nm × \?"),
}


@pytest.mark.parametrize("name", SCALES)
def test_a_doubtful_scale_is_a_question_that_the_flag_settles(name, tmp_path):
    write, message = SCALES[name]
    write(tmp_path / name)
    with pytest.raises(asd.InputError, match=f"{message}.*--voxel-size"):
        taken(tmp_path / name)
    assert taken(tmp_path / name, voxel_size=2).voxel.tolist() == [2, 2, 2]


def cut_block(path):
    tifffile.imwrite(path, VALUES, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    path.write_bytes(path.read_bytes()[:-200])


def planar(path, values):
    tifffile.imwrite(path, values, photometric="rgb", planarconfig="separate")


REFUSALS = {
    "planar.tif": (lambda p: planar(p, VALUES[:3]), "in colour"),
    "grey planar.tif": (lambda p: planar(p, VALUES[[0, 0, 0]]), "one 8-bit picture"),
    "block.tif": (cut_block, "cut short"),
    "rgb.nrrd": (lambda p: nrrd(p, "kinds: vector domain domain\n"), "2 axes"),
    "tail.mhd": (lambda p: metaimage(p, "HeaderSize = -1\n"), "HeaderSize"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name, tmp_path):
    write, message = REFUSALS[name]
    write(tmp_path / name)
    with pytest.raises(asd.InputError, match=message):
        read(tmp_path / name)


Z, Y, X = np.indices((16, 30, 30)) - np.reshape([7.5, 14.5, 14.5], (3, 1, 1, 1))
BALL, CYLINDER = X**2 + Y**2 + Z**2 < 36, X**2 + Y**2 < 169
NOISE = np.random.default_rng(0).normal(size=BALL.shape)


@pytest.mark.parametrize("fill", [0, -3000, 3000])
def test_padding_is_no_phase(fill):
    image = segmented(
        Image(np.where(CYLINDER, 1000 + 200 * BALL + 9 * NOISE, fill)), ImageOptions()
    )
    np.testing.assert_array_equal(image.mask, BALL)
    np.testing.assert_array_equal(image.values > image.threshold, BALL)


@pytest.mark.parametrize(
    "values", [CYLINDER * (100 + NOISE), BALL * (100 + 20 * (X > 0) + NOISE)], ids=["rod", "phases"]
)
def test_what_may_be_padding_is_a_question(values):
    with pytest.raises(asd.InputError, match=r"only parts the value 0.*--threshold"):
        segmented(Image(values), ImageOptions())


def test_a_masked_grain_and_a_smooth_rod_are_not_padded():
    np.testing.assert_array_equal(segmented(Image(BALL * (100 + NOISE)), ImageOptions()).mask, BALL)
    rod = np.clip((10 - np.hypot(X, Y)) / 3 + 0.5, 0, 1)
    assert segmented(Image(rod), ImageOptions()).threshold == pytest.approx(0.5, abs=0.05)


def test_what_was_taken_is_said_before_meshing(monkeypatch, caplog):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(reading, "surface_of_image", interrupted)
    with pytest.raises(KeyboardInterrupt), caplog.at_level(logging.WARNING):
        asd.read_surface(IMAGES / "image.vtk")
    assert "18.7%" in caplog.text and "voxels of 1 × 1 × 1" in caplog.text
