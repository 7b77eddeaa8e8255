"""What a TIFF's description says that its pixels mean: their size, and their values."""

import re
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fenics_asd.geometry.images.image import Image
from fenics_asd.geometry.images.units import METRES

_INCH, _CENTIMETRE = 2, 3
_FINEST_PRINT = 1200
"""Dots per inch. A finer resolution is a microscope's."""
_POLYNOMIALS = range(4)
"""ImageJ's numbers for its functions of the degrees 1 to 4."""
_INSTRUMENTS = {"fei", "sem", "lsm", "stk", "tvips", "geotiff"}
"""tifffile's names for other headers that have a scale."""


def is_calibrated(tiff: Any) -> bool:
    """ImageJ applies a function to whole numbers only, and only if it has a unit for the result."""
    found = tiff.imagej_metadata or {}
    return {"cf", "vunit"} <= set(found) and tiff.pages[0].dtype in ("u1", "u2", "i2")


def calibrated(values: np.ndarray, tiff: Any) -> np.ndarray:
    """The values that ImageJ shows. Labels stay whole numbers."""
    if not is_calibrated(tiff) or (found := tiff.imagej_metadata)["cf"] not in _POLYNOMIALS:
        return values
    coefficients = [float(found[f"c{power}"]) for power in range(found["cf"] + 2)]
    table = np.polynomial.polynomial.polyval(np.arange(256**values.itemsize), coefficients)
    if found.get("zeroclip"):
        table = np.maximum(table, 0)
    if values.dtype.kind == "i":  # ImageJ adds 32768 to these first
        table = np.roll(table, 2**15)
    is_whole = (table == np.rint(table)).all() and abs(table).max() < 2**31
    return table.astype(np.int32 if is_whole else np.float32)[values]


def read_scale(tiff: Any, image: Image) -> None:
    # tifffile writes ImageJ's keys into a description of its own, unless it is told otherwise.
    found = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    if tiff.ome_metadata:
        _read_ome(tiff.ome_metadata, image)
    elif "spacing" in found or found.get("unit", "inch") not in ("inch", "pixel", "pixels", ""):
        _read_imagej(found, tiff.pages[0], image)
    else:
        _read_resolution(tiff.pages[0], found.get("unit") == "inch", image)
    if is_calibrated(tiff) and found["cf"] in _POLYNOMIALS:
        image.notes.append(f"applied ImageJ's calibration of the values, in {_unit(found, 'v')}")
    elif is_calibrated(tiff):
        cause = "ImageJ's calibration of its values is no polynomial"
        image.notes.append(f"took the stored values, as {cause}: convert it to 32 bits there")
        image.doubt = cause if image.values.ndim == 2 else image.doubt


def _read_ome(description: str, image: Image) -> None:
    pixels = ElementTree.fromstring(description).find(".//{*}Pixels")
    found = {} if pixels is None else pixels.attrib
    units = [found.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
    sizes = [float(found.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
    if image.values.ndim == 2 and any(sizes[:2]):  # heights are taken in the pixels' unit
        sizes[2], units[2] = 1.0, units[0]
    image.set_voxel_size(sizes, units)


def _read_imagej(found: dict[str, Any], page: Any, image: Image) -> None:
    units = [_unit(found, axis) or _unit(found, "") for axis in ("", "y", "z")]
    sizes = [1 / each if each else 0.0 for each in page.resolution]
    if units[0] == "um" and page.resolutionunit == _CENTIMETRE:
        sizes = [1e4 * size for size in sizes]
    if image.values.ndim == 2:
        values = _unit(found, "v")
        sizes, units[2] = [*sizes, 1.0], units[0] if values in ("", "Gray Value") else values
    else:  # ImageJ leaves out a spacing of 1, and a single slice has none
        sizes.append(abs(float(found.get("spacing", int(found.get("images", 1)) > 1))))
    image.set_voxel_size(sizes, units)


def _unit(found: dict[str, Any], prefix: str) -> str:
    """ImageJ writes µ and Å as Java's escapes."""
    name = str(found.get(f"{prefix}unit", ""))
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), name)


def _read_resolution(page: Any, is_in_inches: bool, image: Image) -> None:
    """Most programs write one for printing, which says nothing of the sample."""
    unit = {_INCH: "inch", _CENTIMETRE: "cm"}.get(_INCH if is_in_inches else page.resolutionunit)
    dots = page.resolution[0]
    if headers := page.flags & _INSTRUMENTS:
        image.doubt = f"The scale in its {min(headers).upper()} header cannot be read"
    elif unit and dots * METRES["inch"] / METRES[unit] > _FINEST_PRINT:
        image.doubt = f"Its resolution gives pixels of {1 / dots:.6g} {unit}, but no third side"
    elif unit and dots > 1:
        image.notes.append(f"ignored its resolution of {dots:g} dots per {unit}, as one for print")
