"""The cells of whatever the user has: a file, arrays, or another library's mesh."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io import (
    gmsh_files,
    medit,
    objects,
    off,
    ply,
    scans,
    vtk_files,
    vtk_legacy,
    xdmf,
)
from fenics_asd.geometry.io.cells import Cells, grouped_by_length, triangle_count
from fenics_asd.geometry.io.failures import explaining_failures
from fenics_asd.geometry.io.gmsh_grains import grains_of
from fenics_asd.geometry.io.gmsh_models import cells_of
from fenics_asd.geometry.limits import require_made
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.validation import as_points

_LABELLED = {
    ".msh": gmsh_files.read_msh,
    **dict.fromkeys(vtk_files.SUFFIXES, vtk_files.read_xml),
    ".xdmf": xdmf.read_xdmf,
    ".xmf": xdmf.read_xdmf,
}
"""Those that can give their cells' grains."""
_MESH_READERS: dict[str, Callable[[Path, int], Cells]] = {
    ".stl": scans.read_stl,
    ".ply": ply.read_ply,
    ".obj": scans.read_obj,
    ".off": off.read_off,
    ".mesh": medit.read_medit,
    ".meshb": medit.read_medit,
    ".vtk": vtk_legacy.read_legacy,
    **_LABELLED,
}
GEOMETRIES = (".geo", ".step", ".stp", ".brep")


def of_object(source: Any, grains: bool = False) -> Cells:
    model = getattr(source, "model", source)
    if isinstance(source, Surface):
        cells = Cells(source.points, [source.triangles], planes=source.planes)
        if isinstance(source, Polycrystal):
            cells.polygon_regions, cells.texture = [source.regions], source.texture
        return cells
    if hasattr(source, "topology") and hasattr(source, "geometry"):
        return objects.of_dolfinx_mesh(source)
    if hasattr(getattr(model, "mesh", None), "getNodes"):
        return _of_gmsh_model(model, grains)
    try:
        points, faces = source
        is_table = isinstance(faces, np.ndarray) and faces.ndim == 2
        blocks = [faces] if is_table else grouped_by_length(faces)
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot make a surface from a {type(source).__name__}: pass a file's name, "
            "(points, faces), gmsh.model or a DOLFINx mesh."
        ) from None
    return Cells(as_points(points), blocks)


def _of_gmsh_model(model: Any, grains: bool) -> Cells:
    import gmsh

    if not gmsh.isInitialized() or not len(model.mesh.getNodes()[0]):
        raise InputError("The gmsh model has no mesh: call gmsh.model.mesh.generate(2) first.")
    return grains_of(model) if grains else cells_of(model)


def read_file(
    path: Path, mesh_size: float | None, scale: float, limit: int, grains: bool = False
) -> Cells:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("There is no such file. Check its name.")
    if suffix not in (*_MESH_READERS, *GEOMETRIES):
        known = ", ".join([*_MESH_READERS, *GEOMETRIES])
        raise InputError(
            f"Its format is unknown. The name must end with one of {known}; or, for an image, with "
            ".tif, .npy, .vti, .mrc, .nrrd, .mhd, .nii or .dream3d; or, for a height map in "
            "text, with .txt or .csv. A table of balls goes as spheres:FILE."
        )
    if not path.stat().st_size:
        raise InputError("The file is empty. Export it again.")
    with explaining_failures(path):
        if suffix in GEOMETRIES:
            cells = gmsh_files.read_geometry(path, mesh_size, scale, limit, grains)
            if not cells.has_grains:  # which list their boundaries twice
                require_made(triangle_count(cells.polygons), limit)
        elif grains and suffix in _LABELLED:
            cells = _LABELLED[suffix](path, limit, grains)
        else:
            cells = _MESH_READERS[suffix](path, limit)
    cells.limit = limit
    return cells
