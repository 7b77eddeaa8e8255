"""Image files: NumPy's, MRC and VTK's."""

from pathlib import Path

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions, of_array, require_voxels
from fenics_asd.geometry.images.matrices import read_matrix
from fenics_asd.geometry.images.stacks import read_folder, read_tiff
from fenics_asd.geometry.io.failures import explaining_failures
from fenics_asd.geometry.io.vtk_xml import XmlFile


def read_image(path: Path, options: ImageOptions) -> Image:
    if path.is_dir():
        return read_folder(path, options)
    with explaining_failures(path):
        return READERS[path.suffix.lower()](path, options)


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
        is_imod = header.tobytes()[152:156] == b"IMOD" and not header.tobytes()[156] & 1
        if data.dtype == np.int8 and (header.dmax > 127 or is_imod):  # bytes once had no sign
            data = data.view(np.uint8)
        image = of_array(data, options)
        with np.errstate(all="ignore"):
            sizes = [float(f"{file.voxel_size[axis]:.7g}") for axis in "xyz"]
    if all(0 < size < np.inf for size in sizes):
        image.voxel_size, image.unit = tuple(sizes), "Å"
    return image


def _read_vti(path: Path, options: ImageOptions) -> Image:
    file = XmlFile(path)
    if (grid := file.root.find("ImageData")) is None:
        raise ValueError("it has no ImageData")
    arrays = [
        (data.tag, each.get("Name", ""), each.get("Name") == data.get("Scalars"))
        for data in grid.iterfind("Piece[1]/*")
        for each in data.iterfind("DataArray")
        if not each.get("Name", "").startswith("vtk")
    ]
    chosen = [each for each in arrays if each[2]] or arrays
    if len(chosen) != 1:
        names = ", ".join(repr(name) for _, name, _ in arrays) or "none"
        raise InputError(f"It must have one array, or one marked as its Scalars, but has: {names}.")
    tag, name, _ = chosen[0]
    extra = int(tag == "PointData")
    whole = np.array(grid.attrib["WholeExtent"].split(), dtype=int).reshape(3, 2)
    shape = (whole[:, 1] - whole[:, 0] + extra)[::-1].tolist()
    require_voxels(np.prod(shape, dtype=object), "Save a part of it")
    values, is_read = None, np.zeros(shape, dtype=bool)
    for piece in grid.iterfind("Piece"):
        extent = np.array(piece.attrib["Extent"].split(), dtype=int).reshape(3, 2) - whole[:, :1]
        part = tuple(slice(low, high + extra) for low, high in extent[::-1])
        index = [each.get("Name", "") for each in piece.iterfind(f"{tag}/DataArray")].index(name)
        numbers = file.array(piece, f"{tag}/DataArray[{index + 1}]").reshape(
            *is_read[part].shape, -1
        )
        values = np.zeros((*shape, numbers.shape[3]), numbers.dtype) if values is None else values
        values[part], is_read[part] = numbers, True
    if values is None or not is_read.all():
        raise InputError(
            "Its pieces do not fill its extent. Save the whole image as one .vti file."
        )
    image = of_array(values, options)
    spacing, origin = (
        np.array(grid.get(key, default).split(), dtype=float)
        for key, default in (("Spacing", "1 1 1"), ("Origin", "0 0 0"))
    )
    image.voxel_size = tuple(abs(spacing).tolist())
    image.origin = origin + (whole[:, 0] - extra / 2) * abs(spacing)
    direction = np.array(grid.get("Direction", "1 0 0 0 1 0 0 0 1").split(), dtype=float)
    if (spacing < 0).any() or not np.allclose(direction, np.eye(3).ravel()):
        image.notes.append("took the image's own axes for x, y and z, and not its Direction")
    if len(arrays) > 1:
        image.notes.append(
            f"took the array {name!r}, and skipped {counted(len(arrays) - 1, 'other')}"
        )
    return image


READERS = {
    ".npy": _read_npy,
    ".vti": _read_vti,
    **dict.fromkeys((".mrc", ".rec"), _read_mrc),
    **dict.fromkeys((".tif", ".tiff"), read_tiff),
    **dict.fromkeys((".txt", ".csv", ".tsv", ".dat", ".asc"), read_matrix),
}
