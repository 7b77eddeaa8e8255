"""A TIFF file's pixels: a stack, which may go on in other files, or a height map."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn
from xml.etree import ElementTree

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.images.calibration import calibrated, is_calibrated, read_scale
from fenics_asd.geometry.images.image import Image, ImageOptions, greyed, of_array, require_voxels
from fenics_asd.geometry.images.stacks import stacked
from fenics_asd.geometry.io.failures import companion

SUFFIXES = (".tif", ".tiff")
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_FIRST_PRIVATE_TAG = 32768


def read_tiff(path: Path, options: ImageOptions) -> Image:
    with _opened(path) as tiff:
        series, pages = tiff.series[0], _full_pages(tiff)
        lengths = {axis: n for axis, n in zip(series.axes, series.shape, strict=True) if n > 1}
        if len(stacks := [each for each in tiff.series if len(each) > 1]) > 1:
            raise InputError(
                f"It holds {len(stacks)} stacks. Save the one that you want by itself."
            )
        if len(set(lengths) - set("YXS")) > 1 or lengths.get("C", 5) < 5:
            raise InputError(f"It has the axes {lengths}. Save one channel at one time as a stack.")
        held = max(len(pages), math.prod(series.shape) // pages[0].size)
        if (declared := (tiff.imagej_metadata or {}).get("images", 0)) > held:
            raise ValueError(f"it declares {declared} slices, but holds {held}")
        if len(pages) > 1:
            image = stacked(len(pages), lambda number: _pixels(pages[number]), options)
        elif held > 1 or _has_planes(pages[0]):  # one block, as ImageJ writes large stacks
            is_mapped = series.dataoffset is not None
            require_voxels(math.prod(series.shape) // (64 if is_mapped else 1), "Save a part")
            image = of_array(series.asarray(out="memmap" if is_mapped else None), options)
        else:
            image = of_array(_pixels(pages[0]), options)
            if not is_calibrated(tiff):
                _require_heights(pages[0].aspage(), image, options)
        image.values = calibrated(image.values, tiff)
        _describe(tiff, image)
    for axis, name in {"C": "channels", "T": "times"}.items():
        if axis in lengths:
            image.notes.append(f"took its {lengths[axis]} {name} for slices")
    return image


def read_slice(path: Path) -> np.ndarray:
    with _opened(path) as tiff:
        if len(pages := _full_pages(tiff)) > 1 or tiff.series[0].size > pages[0].size:
            raise InputError("It is a whole stack, and no slice. Name that file, not its folder.")
        return calibrated(_pixels(pages[0]), tiff)


def describe(path: Path, image: Image) -> None:
    """Give an image the scale and the notes of one of its slices."""
    with _opened(path) as tiff:
        _describe(tiff, image)


def _describe(tiff: Any, image: Image) -> None:
    read_scale(tiff, image)
    if tiff.pages[0].photometric == _WHITE_IS_ZERO:
        image.notes.append("took the stored values, in which 0 is shown as white")


def files_of_stack(path: Path) -> set[str]:
    """The names of the files over which OME's description spreads the stack."""
    with _opened(path) as tiff:
        return {page.parent.filename for page in _full_pages(tiff)}


def _full_pages(tiff: Any) -> list[Any]:
    """In the order of the slices, and without thumbnails."""
    is_listed = len(tiff.series) == 1 and tiff.series[0].kind == "ome"
    pages = tiff.series[0] if is_listed else (page.aspage() for page in tiff.pages)
    return [page for page in pages if not page.keyframe.is_reduced] or [tiff.pages[0]]


def _has_planes(page: Any) -> bool:
    """Whether one page holds several slices, as opposed to a picture's colours."""
    is_grey = page.keyframe.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO)
    return "Z" in page.axes or (is_grey and page.axes == "SYX")


def _pixels(page: Any) -> np.ndarray:
    """As they are stored, so a palette's indices and not its colours."""
    require_voxels(page.size, "Save a part")
    if page.keyframe.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR):
        raise InputError("Its colours are neither grey nor RGB. Save a grey or labelled image.")
    file = page.parent.filehandle
    was_closed = file.closed  # as the other files of a stack are
    file.open()
    try:
        values = page.asarray()
    finally:
        if was_closed:
            file.close()
    return greyed(np.moveaxis(values, page.axes.index("S"), -1)) if "S" in page.axes else values


def _require_heights(page: Any, image: Image, options: ImageOptions) -> None:
    """A microscope's TIFF shows a picture, and keeps the heights in a tag of its own."""
    if page.dtype.itemsize > 1 or len(options.voxel_size or ()) == 3:
        return
    hides_data = any(
        tag.code >= _FIRST_PRIVATE_TAG and tag.valuebytecount >= page.size for tag in page.tags
    )
    if hides_data or page.photometric in (_RGB, _PALETTE, _YCBCR):
        raise InputError(
            "It is one 8-bit picture, such as the preview of a scan, and holds no heights. Export "
            "them as a matrix in text or a 32-bit TIFF. If its levels are heights, give their "
            "step with --voxel-size DX,DY,STEP. If it is a slice, name its folder."
        )
    image.notes.append("its heights have only 8 bits: if it is a preview, export the data instead")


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
            description = _ome_description(tiff.ome_metadata, path)
        with tifffile.TiffFile(path, omexml=description) as tiff:
            len(tiff.pages)
            if not faults and any(page is None for page in tiff.series[0]):
                _refuse_gaps(description, path)
            if faults:
                raise ValueError(faults[0].rpartition("> ")[2])
            yield tiff
    finally:
        logger.removeFilter(strict)


def _ome_description(own: str | None, path: Path) -> str | None:
    """A file of a set may only name the one that describes them all."""
    import tifffile

    if not own or (pointer := ElementTree.fromstring(own).find("{*}BinaryOnly")) is None:
        return own
    master = companion(path, pointer.attrib["MetadataFile"])
    if master.suffix.lower() not in SUFFIXES:
        return master.read_text(encoding="utf-8")
    with tifffile.TiffFile(master) as tiff:
        return tiff.ome_metadata


def _refuse_gaps(description: str | None, path: Path) -> NoReturn:
    """By the name of the missing file, if there is one."""
    for each in ElementTree.fromstring(description or "<OME/>").iterfind(".//{*}UUID[@FileName]"):
        companion(path, each.attrib["FileName"])
    raise InputError("It lacks some of the slices that it declares. Export it again.")
