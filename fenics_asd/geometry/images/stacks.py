"""Stacks of slices: a TIFF file, or a folder of pictures."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.notices import stage
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import (
    METRES,
    Image,
    ImageOptions,
    corner_of,
    greyed,
    of_array,
    require_voxels,
)
from fenics_asd.geometry.io.failures import explaining_failures

_TIFF = (".tif", ".tiff")


def read_tiff(path: Path, options: ImageOptions) -> Image:
    with _opened(path) as tiff:
        series, pages = tiff.series[0], _full_pages(tiff)
        lengths = {axis: n for axis, n in zip(series.axes, series.shape, strict=True) if n > 1}
        if len(stacks := [each for each in tiff.series if len(each.pages) > 1]) > 1:
            raise InputError(
                f"It holds {len(stacks)} stacks. Save the one that you want by itself."
            )
        if len(set(lengths) - set("YXS")) > 1 or lengths.get("C", 5) < 5:
            raise InputError(f"It has the axes {lengths}. Save one channel at one time as a stack.")
        if (declared := (tiff.imagej_metadata or {}).get("images", 0)) > len(pages) > 1:
            raise ValueError(f"it declares {declared} slices, but holds {len(pages)}")
        if len(pages) > 1:
            image = _stacked(len(pages), lambda number: _page(pages[number], path), options)
        else:  # all in one block, as ImageJ writes large stacks, or as the planes of one picture
            require_voxels(
                math.prod(series.shape) // (1 if series.dataoffset is None else 64), "Save a part"
            )
            is_mapped = series.dataoffset is not None
            data = series.asarray(out="memmap") if is_mapped else _page(pages[0], path, False)
            is_picture = series.axes.endswith("YXS") and data.ndim == 3
            image = of_array(greyed(data) if is_picture else data, options)
        _read_scale(tiff, image)
    for axis, name in {"C": "channels", "T": "times"}.items():
        if axis in lengths:
            image.notes.append(f"took its {lengths[axis]} {name} for slices")
    return image


def slice_files(folder: Path) -> list[Path]:
    """In natural order: slice2 comes before slice10."""
    files = [each for each in folder.iterdir() if not each.name.startswith(".")]
    for suffixes in (_TIFF, (".png",), (".bmp",)):
        if found := [each for each in files if each.suffix.lower() in suffixes]:
            return sorted(found, key=lambda each: _natural_key(each.stem))
    return []


def _natural_key(name: str) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name.lower())]


def read_folder(folder: Path, options: ImageOptions) -> Image:
    if not (files := slice_files(folder)):
        raise InputError(
            "It is a folder without TIFF, PNG or BMP slices. "
            "Name a mesh file, such as a run's final.vtu."
        )
    keys = [_natural_key(each.stem) for each in files]
    for file, key in zip(files, keys, strict=True):
        if key[::2] != keys[len(keys) // 2][::2]:
            raise InputError(
                f"{file.name} is not named like the other slices. Move it out of the folder."
            )
    varying = [numbers for numbers in list(zip(*keys, strict=True))[1::2] if len(set(numbers)) > 1]
    if len(varying) > 1:
        raise InputError(
            f"More than one number changes from {files[0].name} to {files[-1].name}. Keep one "
            "channel at one time in the folder, and number its slices with whole numbers."
        )

    def read(number: int) -> np.ndarray:
        try:
            with explaining_failures(files[number]):
                return _picture(files[number])
        except InputError as error:
            raise InputError(f"{files[number].name}: {error}") from None

    image = _stacked(len(files), read, options)
    if files[0].suffix.lower() in _TIFF:
        with _opened(files[0]) as tiff:
            _read_scale(tiff, image)
    if varying and len(steps := np.unique(np.diff(varying[0]))) > 1:
        image.notes.append(
            f"took the slices as evenly spaced, though their numbers step by {steps.tolist()}"
        )
    if others := sum(not each.name.startswith(".") for each in folder.iterdir()) - len(files):
        image.notes.append(f"skipped {counted(others, 'other file')} in the folder")
    return image


def _stacked(count: int, read: Callable[[int], np.ndarray], options: ImageOptions) -> Image:
    first, slices = read(0), []
    window = options.window((count, *first.shape))
    for number in range(count)[window[0]]:
        stage(f"reading slice {number + 1} of {count}")
        if ((values := read(number)).shape, values.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"Slice {number + 1} is {values.shape} of {values.dtype}, but the first is "
                f"{first.shape} of {first.dtype}. All must be alike."
            )
        slices.append(values[window[1:]].copy())
    return Image(np.stack(slices), corner_of(window))


def _picture(path: Path) -> np.ndarray:
    if path.suffix.lower() not in _TIFF:
        return _grey(_by_pillow(path, 0))
    with _opened(path) as tiff:
        if len(_full_pages(tiff)) > 1:
            raise InputError("It is a whole stack, and no slice. Name that file, not its folder.")
        return _page(tiff.pages[0], path)


def _full_pages(tiff: Any) -> list[Any]:
    """Without thumbnails."""
    return [page.aspage() for page in tiff.pages if not page.keyframe.is_reduced]


def _page(page: Any, path: Path, is_slice: bool = True) -> np.ndarray:
    import tifffile

    require_voxels(math.prod(page.shape), "Save a part")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:  # LZW, JPEG and the fax codes
        values = _by_pillow(path, page.index)
        if page.photometric == 0 and values.dtype.itemsize == 1:  # Pillow alone inverts these
            values = ~values
    else:
        values = page.asarray()
        values = np.moveaxis(values, 0, -1) if is_slice and page.axes == "SYX" else values
    return _grey(values) if is_slice else values


def _by_pillow(path: Path, number: int) -> np.ndarray:
    from PIL.Image import open as open_picture

    with open_picture(path) as picture:
        picture.seek(number)
        has_own_palette = picture.mode == "P" and picture.format != "TIFF"
        return np.array(picture.convert("RGB") if has_own_palette else picture)


def _grey(values: np.ndarray) -> np.ndarray:
    return greyed(values) if values.ndim == 3 else values


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """tifffile logs the damage that it reads past, and returns the pages before it."""
    import tifffile

    class Strict(logging.Filter):
        def filter(self, record: logging.LogRecord) -> bool:
            if record.levelno >= logging.ERROR:
                faults.append(record.getMessage())
            return False

    logger, strict, faults = logging.getLogger("tifffile"), Strict(), list[str]()
    logger.addFilter(strict)
    try:
        with tifffile.TiffFile(path) as tiff:
            len(tiff.pages)
            if faults:
                raise ValueError(faults[0].rpartition("> ")[2])
            yield tiff
    finally:
        logger.removeFilter(strict)


def _read_scale(tiff: Any, image: Image) -> None:
    """From ImageJ's or OME's description. A plain TIFF's resolution is for printing."""
    if tiff.ome_metadata:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        found = {} if pixels is None else pixels.attrib
        units = [found.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
        sizes = [float(found.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
    elif (found := tiff.imagej_metadata or {}).get("unit", "pixel") not in ("pixel", "pixels", ""):
        units = [found.get(key, found["unit"]) for key in ("unit", "yunit", "zunit")]
        sizes = [1 / each if each else 0.0 for each in tiff.pages[0].resolution]
        # ImageJ leaves out a spacing of 1, and a single slice has none.
        sizes.append(abs(float(found.get("spacing", 1 if int(found.get("images", 1)) > 1 else 0))))
    else:
        return
    units = [str(unit).replace("\\u00B5", "µ") for unit in units]
    if image.values.ndim == 2 and all(
        sizes[:2]
    ):  # a height map's values are taken in the same unit
        sizes[2], units[2] = 1.0, units[0]
    if all(sizes) and (len(set(units)) == 1 or set(units) <= set(METRES)):
        factors = [METRES.get(unit, 1) / METRES.get(units[0], 1) for unit in units]
        image.voxel_size, image.unit = tuple(np.multiply(sizes, factors).tolist()), units[0]
    elif any(sizes):
        image.notes.append(f"ignored the file's voxel size {sizes}, which lacks a side or one unit")
