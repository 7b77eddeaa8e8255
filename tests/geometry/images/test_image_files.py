import json
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from support import DATA, public_mesh

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.geometry.images.formats import read_image
from fenics_asd.geometry.images.image import Image, ImageOptions
from fenics_asd.geometry.images.segmentation import segmented

VALUES = np.random.default_rng(0).integers(0, 200, (12, 7, 9)).astype(np.uint8)
SIZE = (0.5, 2.0, 3.0)


def pillow_stack(path, values, **options):
    first, *rest = map(Picture.fromarray, values)
    first.save(path, save_all=True, append_images=rest, **options)


def folder(path, values, suffix=".tif", convert=lambda picture: picture):
    path.mkdir()
    for number, each in enumerate(values):
        convert(Picture.fromarray(each)).save(path / f"Slice{number}{suffix}")
    (path / "notes.txt").write_text("40 nm")


def appended(path, values):
    for each in values:
        tifffile.imwrite(path, each, append=True)


def mrc(path, values, axes=(1, 2, 3)):
    with mrcfile.new(path) as file:
        stored = values.transpose([3 - axis for axis in axes[::-1]])
        file.set_data(np.ascontiguousarray(stored, dtype=np.float32))
        file.header.mapc, file.header.mapr, file.header.maps = axes
        file.voxel_size = SIZE


def unsigned_mrc(path, values):
    with mrcfile.new(path) as file:
        file.set_data(values.view(np.int8))
        file.header.dmax, file.voxel_size = values.max(), SIZE


def vti(path, values, on_points):
    pyvista = pytest.importorskip("pyvista")
    grid = pyvista.ImageData(dimensions=np.add(values.shape[::-1], not on_points), spacing=SIZE)
    (grid.point_data if on_points else grid.cell_data)["grey"] = values.ravel()
    grid.save(path)


IMAGEJ = {
    "imagej": True,
    "resolution": (2, 0.5),
    "metadata": {"axes": "ZYX", "spacing": 3, "unit": "nm"},
}
OME = {
    "axes": "ZYX",
    **{f"PhysicalSize{axis}": size for axis, size in zip("XYZ", SIZE, strict=True)},
}
WRITERS = {
    "plain.tif": (tifffile.imwrite, None),
    "deep.TIFF": (lambda p, v: tifffile.imwrite(p, v.astype(">u2"), compression="zlib"), None),
    "rgb.tif": (lambda p, v: tifffile.imwrite(p, np.stack([v] * 3, -1), photometric="rgb"), None),
    "lzw.tif": (lambda p, v: pillow_stack(p, v, compression="tiff_lzw"), None),
    "white.tif": (
        lambda p, v: pillow_stack(p, ~v, compression="tiff_lzw", tiffinfo={262: 0}),
        None,
    ),
    "raw white.tif": (lambda p, v: pillow_stack(p, ~v, tiffinfo={262: 0}), None),
    "palettes": (lambda p, v: folder(p, v, ".png", lambda x: x.convert("RGB").quantize()), None),
    "bytes.rec": (unsigned_mrc, SIZE),
    "appended.tif": (appended, None),
    "imagej.tif": (lambda p, v: tifffile.imwrite(p, v, **IMAGEJ), SIZE),
    "block.tif": (lambda p, v: tifffile.imwrite(p, v, truncate=True, **IMAGEJ), SIZE),
    "a.ome.tif": (lambda p, v: tifffile.imwrite(p, v, metadata=OME), SIZE),
    "slices": (folder, None),
    "pictures": (lambda p, v: folder(p, v, ".png"), None),
    "fortran.npy": (lambda p, v: np.save(p, np.asfortranarray(v)), None),
    "a.mrc": (mrc, SIZE),
    "turned.mrc": (lambda p, v: mrc(p, v, (2, 3, 1)), SIZE),
    "cells.vti": (lambda p, v: vti(p, v, False), SIZE),
    "points.vti": (lambda p, v: vti(p, v, True), SIZE),
}


@pytest.mark.parametrize("name", WRITERS)
def test_values_crop_and_voxel_size(name, tmp_path):
    write, size = WRITERS[name]
    write(tmp_path / name, VALUES)
    image = read_image(tmp_path / name, ImageOptions(crop="2:,:5,1:12"))
    np.testing.assert_array_equal(image.values, VALUES[1:, :5, 2:])
    assert (image.corner, image.voxel_size) == ((2, 0, 1), size)


def cut_short(path):
    pillow_stack(path, VALUES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])


def two_stacks(path):
    with tifffile.TiffWriter(path, ome=True) as file:
        for _ in range(2):
            file.write(VALUES, metadata={"axes": "ZYX"})


def two_channels(path):
    path.mkdir()
    for channel, number in np.ndindex(2, 5):
        tifffile.imwrite(path / f"c{channel}_z{number}.tif", VALUES[number])


def huge(path):
    np.lib.format.open_memmap(path, "w+", np.uint8, (1000, 1000, 1000))


FAULTS = {
    "flat.npy": (lambda p: np.save(p, VALUES[:1]), [], "3D image is needed"),
    "flat.tif": (
        lambda p: tifffile.imwrite(p, VALUES[0]),
        ["--label", "1"],
        "all the slices of a 3D",
    ),
    "colour.npy": (
        lambda p: np.save(p, np.stack([VALUES, VALUES, 0 * VALUES], -1)),
        [],
        "in colour",
    ),
    "channels.tif": (
        lambda p: tifffile.imwrite(p, VALUES.reshape(6, 2, 7, 9), imagej=True),
        [],
        "one channel",
    ),
    "two.ome.tif": (two_stacks, [], "2 stacks"),
    "folder": (two_channels, [], "More than one number"),
    "enlarged.npy": (lambda p: np.save(p, (VALUES // 9).repeat(4, axis=2)), [], "labels or greys"),
    "coarse.npy": (lambda p: np.save(p, BALL), ["--mesh-size", "20"], "too long for its material"),
    "few.npy": (lambda p: np.save(p, BALL), ["--max-triangles", "20"], "triangles"),
    "short.tif": (cut_short, [], "cut short"),
    "huge.npy": (huge, [], "over the limit"),
    "empty.npy": (lambda p: np.save(p, 0 * VALUES), [], "No voxel is material"),
    "phases.npy": (lambda p: np.save(p, 1 + VALUES % 3), [], "labels 1, 2, 3, and no 0"),
    "label.npy": (lambda p: np.save(p, VALUES % 3), ["--label", "7"], "values are 0, 1, 2"),
    "crop.npy": (lambda p: np.save(p, VALUES), ["--crop", "0:10,:,:"], "within 0:9"),
    "typo.npy": (lambda p: np.save(p, VALUES), ["--crop", "0-5"], "X0:X1"),
    "both.npy": (lambda p: np.save(p, VALUES), ["--label", "1", "--threshold", "1"], "not both"),
    "noise.npy": (
        lambda p: np.save(p, np.random.default_rng(0).random((40,) * 3) < 0.05),
        [],
        "is noise",
    ),
    "a.stl": (lambda p: asd.write_surface(asd.shapes.sphere(), p), ["--label", "1"], "no image"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_named(name, tmp_path, capsys):
    write, flags, message = FAULTS[name]
    write(tmp_path / name)
    assert main(["inspect", str(tmp_path / name), *flags]) == 2
    assert message in capsys.readouterr().err


RADII = np.linalg.norm(np.indices((20, 20, 20)) - 9.5, axis=0)
BALL = RADII < 7


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (BALL, "value 1"),
        (np.where(BALL, 200, 30), "value 200"),
        (BALL * (1 + np.indices(BALL.shape) // 4).T.dot([1, 5, 25]).T, "the labels"),
        (
            np.where(BALL, 9000, 2000) + np.random.default_rng(0).integers(0, 900, BALL.shape),
            "Otsu",
        ),
        (np.where(RADII > 9, np.nan, BALL + 1e-3 * np.sin(RADII)), "NaN voxels as empty"),
    ],
)
def test_material_needs_no_flag(values, words):
    image = segmented(Image(values), ImageOptions())
    choice = image.notes[0]
    np.testing.assert_array_equal(image.mask, BALL)
    assert words in choice
    assert f"{BALL.mean():.1%}" in choice


def test_labelled_image_with_unequal_sides(capsys):
    assert main(["inspect", str(DATA / "samples" / "labelled_image.vti"), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["volume"] == pytest.approx(13.5, rel=1e-12)
    assert figures["size"] == pytest.approx([1.5, 1.5, 6], rel=0.2)


def test_public_stack():
    image = read_image(Path(public_mesh("nanoporous.tif")), ImageOptions())
    scan = segmented(image, ImageOptions())
    assert (scan.mask.sum(), scan.threshold) == (986_319, 123.5)
    assert image.voxel_size == pytest.approx((40, 40, 46.18), rel=1e-3)
