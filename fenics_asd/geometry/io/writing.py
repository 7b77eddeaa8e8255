"""Write a surface for other programs."""

import os
from pathlib import Path

import numpy as np

from fenics_asd.common.files import replacing, require_new
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.vtk_planes import add_planes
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
    """As STL, PLY, OBJ, OFF, VTU or msh, by the suffix.

    Only STL rounds, to single precision. Only VTU keeps the planes that close an open surface.
    """
    import meshio

    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: end its name with one of {', '.join(_FORMATS)}.")
    require_new(path, overwrite)
    name, options = _FORMATS[path.suffix.lower()]
    tags = [np.ones(len(surface.triangles), dtype=np.int32)]
    mesh = meshio.Mesh(
        surface.points,
        [("triangle", surface.triangles.astype(np.int32))],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags} if name == "gmsh22" else None,
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, f".{os.urandom(4).hex()}") as scratch:
            meshio.write(scratch, mesh, name, **options)
            if name == "vtu":
                add_planes(scratch, surface.planes)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
