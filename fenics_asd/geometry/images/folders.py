"""A folder of slices."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.errors import InputError
from fenics_asd.geometry.images import tiff
from fenics_asd.geometry.images.image import Image, ImageOptions, greyed
from fenics_asd.geometry.images.segmentation import FEW_LABELS
from fenics_asd.geometry.images.stacks import stacked
from fenics_asd.geometry.io.failures import explaining_failures


def slice_files(folder: Path) -> list[Path]:
    """In natural order: slice2 comes before slice10."""
    files = [each for each in folder.iterdir() if not each.name.startswith(".")]
    for suffixes in (tiff.SUFFIXES, (".png",), (".bmp",)):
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
    is_tiff = files[0].suffix.lower() in tiff.SUFFIXES
    parts = _of_file(tiff.files_of_stack, files[0]) if is_tiff else set()
    if len(parts) > 1 and parts >= {each.name for each in files}:
        image = _of_file(tiff.read_tiff, files[0], options)
    else:
        notes = _notes_on_numbering(files)
        image = (_of_tiffs if is_tiff else _of_pictures)(files, options)
        image.notes += notes
    if others := sum(not each.name.startswith(".") for each in folder.iterdir()) - len(files):
        image.notes.append(f"skipped {counted(others, 'other file')} in the folder")
    return image


def _of_file(read: Any, path: Path, *arguments: Any) -> Any:
    try:
        with explaining_failures(path):
            return read(path, *arguments)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _notes_on_numbering(files: list[Path]) -> list[str]:
    """Refuses files that are not one series."""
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
    if varying and len(steps := np.unique(np.diff(varying[0]))) > 1:
        return [f"took the slices as evenly spaced, though their numbers step by {steps.tolist()}"]
    return []


def _of_tiffs(files: list[Path], options: ImageOptions) -> Image:
    image = stacked(len(files), lambda number: _of_file(tiff.read_slice, files[number]), options)
    _of_file(tiff.describe, files[0], image)
    return image


def _of_pictures(files: list[Path], options: ImageOptions) -> Image:
    """A palette's indices are the values, unless it is only a way to store greys."""
    entries: set[tuple[int, ...]] = set()

    def read(number: int) -> np.ndarray:
        values, palette = _of_file(_picture, files[number])
        if values.dtype == np.uint8:
            used = np.flatnonzero(np.bincount(values.ravel()))
            entries.update(map(tuple, np.column_stack([used, palette[used]]).tolist()))
        return values

    image = stacked(len(files), read, options)
    indices, colours = np.hsplit(np.reshape(list(entries), (-1, 4)), [1])
    if (colours == indices).all():
        return image
    is_shared, is_grey = len(np.unique(indices)) == len(indices), (colours == colours[:, :1]).all()
    is_inverting = (colours == 255 - indices).all()
    if is_shared and (len(indices) <= FEW_LABELS or is_inverting or not is_grey):
        black = indices[~colours.any(axis=1), 0]
        is_chosen = options.label is not None or options.threshold is not None
        if black.any() and len(indices) <= FEW_LABELS and not (is_inverting or is_chosen):
            raise InputError(
                f"Its palette shows the index {black.max()} as black, so 0 may be no background. "
                f"Choose the material's index with --label, from {sorted(indices[:, 0].tolist())}."
            )
        image.notes.append("took the palette's indices for the values, and not its colours")
        return image
    if not is_grey:
        raise InputError("Its slices are in colour, with unlike palettes. Save them with one.")

    def shown(number: int) -> np.ndarray:
        values, palette = _picture(files[number])
        return palette[values, 0]

    return stacked(len(files), shown, options)


def _picture(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The values, and the colours of those below 256."""
    from PIL.Image import open as open_picture

    palette = np.repeat(np.arange(256, dtype=np.uint8), 3)
    with open_picture(path) as picture:
        values = np.array(picture)
        if own := picture.getpalette():
            palette[: len(own)] = own
    return greyed(values) if values.ndim == 3 else values, palette.reshape(-1, 3)
