"""Which files are images, and the formats that need little more than their library."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.images import tiff, vtk
from fenics_asd.geometry.images.dream3d import read_dream3d
from fenics_asd.geometry.images.folders import read_folder
from fenics_asd.geometry.images.image import (
    Image,
    ImageOptions,
    corner_of,
    of_array,
    require_voxels,
)
from fenics_asd.geometry.images.matrices import read_matrix
from fenics_asd.geometry.io import vtk_legacy
from fenics_asd.geometry.io.failures import explaining_failures


def is_image(path: Path) -> bool:
    if path.is_file() and _suffix(path) == ".vtk":
        with explaining_failures(path):
            return vtk_legacy.is_image(path)
    return path.is_dir() or (_suffix(path) in _READERS and path.exists())


def read_image(path: Path, options: ImageOptions) -> Image:
    if path.is_dir():
        image = read_folder(path, options)
    else:
        with explaining_failures(path):
            image = _READERS[_suffix(path)](path, options)
    if image.doubt and not options.voxel_size:
        sides = "DX,DY,DZ" if image.values.ndim == 3 else "DX,DY,UNIT, the last for the heights"
        raise InputError(f"{image.doubt}. Give the scale with --voxel-size {sides}.")
    return image


def _suffix(path: Path) -> str:
    return ".nii" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def _read_npy(path: Path, options: ImageOptions) -> Image:
    return of_array(np.load(path, mmap_mode="r", allow_pickle=False), options)


def _read_mrc(path: Path, options: ImageOptions) -> Image:
    import mrcfile

    with mrcfile.mmap(path, permissive=True) as file:
        if file.data is None:
            raise ValueError("its header does not match its data")
        header, data = file.header, file.data
        # The header says which of x, y and z its sections, rows and columns run along.
        axes = [int(header.maps), int(header.mapr), int(header.mapc)]
        if data.ndim == 3 and sorted(axes) == [1, 2, 3]:
            data = data.transpose([axes.index(axis) for axis in (3, 2, 1)])
        image = of_array(data, options)
        if data.dtype == np.int8 and image.values.min() < 0 and not _has_signed_bytes(header):
            image.values = image.values.view(np.uint8)
            image.notes.append("took its bytes as 0 to 255, since its header gives them no sign")
        with np.errstate(all="ignore"):
            sizes = [float(f"{file.voxel_size[axis]:.7g}") for axis in "xyz"]
    image.set_voxel_size(sizes, ["Å"] * 3)
    return image


def _has_signed_bytes(header: np.recarray) -> bool:
    """They have had a sign since the standard of 2014. Before it, most programs gave them none."""
    if header.dmax > 127:
        return False
    if header.tobytes()[152:156] == b"IMOD":
        return bool(header.tobytes()[156] & 1)
    return bool(header.nversion >= 20140 or header.dmin < min(header.dmax, 0))


def _read_nrrd(path: Path, options: ImageOptions) -> Image:
    import nrrd

    header = nrrd.read_header(str(path))
    require_voxels(np.prod(header["sizes"][-3:], dtype=object), "Save a part of it")
    kinds = header.get("kinds", ["domain"] * header["dimension"])
    _require_volume(sum(kind in ("domain", "space", "???", "none") for kind in kinds))
    image = of_array(nrrd.read(str(path), index_order="C")[0], options)
    units = header.get("space units", header.get("units", [""] * 3))[-3:]
    if "space directions" in header:
        first = header.get("space origin", np.zeros(3))
        image.set_grid(header["space directions"][-3:], first, units)
    elif "spacings" in header:
        image.set_voxel_size(abs(header["spacings"][-3:]), units)
    return image


def _read_metaimage(path: Path, options: ImageOptions) -> Image:
    import metaimageio

    with path.open("rb") as file:
        head = file.read(2**16).partition(b"ElementDataFile")[0]
    # The library would misread these in silence.
    if found := re.search(rb"(?i)HeaderSize\s*=\s*-1|BinaryData\s*=\s*False", head):
        raise InputError(
            f"Its `{found[0].decode()}` is not supported. Save it with binary data, and give the "
            "number of bytes before them as its HeaderSize."
        )
    _require_volume(int(found[1]) if (found := re.search(rb"NDims\s*=\s*(\d+)", head)) else 3)
    try:
        data, header = metaimageio.read(path, memmap=True)
    except ValueError:  # compressed, big-endian or in several files
        data, header = metaimageio.read(path)
    image = of_array(data, options)
    if (sizes := header.get("ElementSpacing", header.get("ElementSize"))) is not None:
        turns = [header[k] for k in ("TransformMatrix", "Rotation", "Orientation") if k in header]
        places = [header[key] for key in ("Offset", "Position", "Origin") if key in header]
        image.set_grid(([*turns, np.eye(3)][0] * sizes).T, [*places, np.zeros(3)][0])
    return image


def _read_nifti(path: Path, options: ImageOptions) -> Image:
    import nibabel

    file: Any = nibabel.load(path)
    _require_volume(sum(length > 1 for length in file.shape))
    window = options.window(file.shape[2::-1])
    values = np.squeeze(file.dataobj[window[::-1]]).T
    image = of_array(values, ImageOptions())
    image.corner = corner_of(window)
    unit = file.header.get_xyzt_units()[0].replace("unknown", "")
    if file.header["sform_code"] or file.header["qform_code"]:
        image.set_grid(file.affine[:3, :3].T, file.affine[:3, 3], [unit] * 3)
    else:
        image.set_voxel_size(file.header.get_zooms()[:3], [unit] * 3)
    return image


def _require_volume(axes: int) -> None:
    if axes != 3:
        raise InputError(
            f"It has {axes} axes, not x, y and z. Save one channel at one time, in 3D."
        )


_READERS = {
    ".npy": _read_npy,
    ".vti": vtk.read_vti,
    ".vtk": vtk.read_legacy_image,
    ".dream3d": read_dream3d,
    ".nii": _read_nifti,
    **dict.fromkeys((".nrrd", ".nhdr"), _read_nrrd),
    **dict.fromkeys((".mhd", ".mha"), _read_metaimage),
    **dict.fromkeys((".mrc", ".rec", ".map"), _read_mrc),
    **dict.fromkeys(tiff.SUFFIXES, tiff.read_tiff),
    **dict.fromkeys((".txt", ".csv", ".tsv", ".dat", ".asc"), read_matrix),
}
