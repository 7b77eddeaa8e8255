"""Write a surface for other programs."""

import base64
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fenics_asd.common.files import replacing, require_new
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.vtk_grains import orientation_arrays, region_arrays
from fenics_asd.geometry.io.vtk_planes import plane_arrays
from fenics_asd.geometry.surface import Surface

_FORMATS = {
    ".stl": ("stl", {"binary": True}),
    ".ply": ("ply", {"binary": True}),
    ".obj": ("obj", {}),
    ".off": ("off", {}),
    ".vtu": ("vtu", {}),
    ".msh": ("gmsh22", {"binary": False}),
}


def write_surface(
    surface: Surface, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Save a surface as STL, PLY, OBJ, OFF, VTU or msh, by the suffix of `path`.

    Only STL rounds, to single precision. Only VTU keeps grains, and the planes of an open surface.

    Examples:
        >>> ball = asd.shapes.sphere(1, mesh_size=0.5)
        >>> asd.write_surface(ball, "ball.stl")
    """
    import meshio

    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: end its name with one of {', '.join(_FORMATS)}.")
    require_new(path, overwrite)
    name, options = _FORMATS[path.suffix.lower()]
    cell_data = {key: [values] for key, values in region_arrays(surface).items()}
    if cell_data and name != "vtu":
        raise InputError(f"Cannot write {path}: only VTU can hold grains. End its name with .vtu.")
    if name == "gmsh22":
        tags = [np.ones(len(surface.triangles), dtype=np.int32)]
        cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(
        surface.points,
        [("triangle", surface.triangles.astype(np.int32))],
        cell_data=cell_data,
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, f".{os.urandom(4).hex()}") as scratch:
            meshio.write(scratch, mesh, name, **options)
            if name == "vtu":
                add_field_data(scratch, surface)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def add_field_data(path: Path, surface: Surface, further: Mapping[str, np.ndarray] = {}) -> None:
    """To a VTU file that meshio has written, which leaves field data out."""
    arrays = ""
    for name, values in (plane_arrays(surface.planes) | orientation_arrays(surface)).items():
        arrays += _data_array(name, values, "ascii", " ".join(map(repr, values.ravel().tolist())))
    for name, values in further.items():
        packed = base64.b64encode(np.uint32(values.nbytes).tobytes() + values.tobytes())
        arrays += _data_array(name, values.ravel(), "binary", packed.decode())
    if arrays:
        tag = b"<UnstructuredGrid>"
        data = f"\n<FieldData>\n{arrays}</FieldData>".encode()
        path.write_bytes(path.read_bytes().replace(tag, tag + data, 1))


def _data_array(name: str, values: np.ndarray, form: str, text: str) -> str:
    return (
        f'<DataArray type="{values.dtype.name.title()}" Name="{name}" format="{form}" '
        f'NumberOfTuples="{len(values)}" '
        f'NumberOfComponents="{np.prod(values.shape[1:], dtype=int)}">'
        f"{text}</DataArray>\n"
    )
