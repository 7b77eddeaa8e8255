"""From what the user has to a valid `Surface`."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.common.checks import finite, positive
from fenics_asd.common.files import checksum
from fenics_asd.common.notices import working
from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import between_walls
from fenics_asd.geometry.images.folders import slice_files
from fenics_asd.geometry.images.formats import is_image, read_image
from fenics_asd.geometry.images.heights import surface_of_heights
from fenics_asd.geometry.images.image import ImageOptions, of_array
from fenics_asd.geometry.images.segmentation import segmented
from fenics_asd.geometry.io.cells import Cells, triangle_count
from fenics_asd.geometry.io.reading import GEOMETRIES, of_object, read_file
from fenics_asd.geometry.limits import MAX_TRIANGLES, require_count
from fenics_asd.geometry.surface import Origin, Surface
from fenics_asd.geometry.walls import Walls, wall_faces
from fenics_asd.preparation.conditioning import remesh
from fenics_asd.preparation.labelled_images import polycrystal_of_image
from fenics_asd.preparation.mending import mended
from fenics_asd.preparation.scans import surface_of_image
from fenics_asd.preparation.substrates import on_substrate
from fenics_asd.preparation.tagged_volumes import bodies_as_grains, polycrystal_of_cells

_log = logging.getLogger(__name__)


@working("Reading the surface")
def read_surface(
    source: Any,
    *,
    mesh_size: float | None = None,
    scale: float = 1.0,
    max_triangles: int = MAX_TRIANGLES,
    threshold: float | None = None,
    label: int | None = None,
    voxel_size: float | Sequence[float] | None = None,
    crop: str | Sequence[Any] | None = None,
    walls: Walls = None,
    bare_below: float | None = None,
    grains: bool = False,
    thickness: float | None = None,
) -> Surface:
    """Make a surface from a mesh, a 3D image or a height map, as a file or as arrays.

    It is mended and checked. `Surface.repairs` says what was mended.

    Args:
        source: A file's name, a pair `(points, faces)`, `gmsh.model`, or a DOLFINx mesh (which all
            of its ranks must pass together). Or a 3D image: a file, a folder of slices, or an
            array indexed z, y, x. Or a height map: a 2D image, a matrix in text, or an
            array indexed y, x.
        mesh_size: Mesh or remesh it with edges of this length, measured after scaling.
        scale: Multiplies the coordinates, to convert units.
        max_triangles: Refuse anything larger.
        threshold: An image's values above this are material. By default, Otsu's for a grey one.
        label: The one value that is material. By default all but 0, in a labelled image.
        voxel_size: One length, or three along x, y and z. By default the file's, or 1. Of a
            height map: the pixel's size, and as a third number the heights' unit.
        crop: The voxels to take, as "X0:X1,Y0:Y1,Z0:Z1" or as three pairs.
        walls: The axes, such as "xy", across which the faces of the sample's box are mirror planes.
            "x-" or "x+" is the lower or the upper face alone.
        bare_below: Stand a height map on the substrate, which is bare where the film is thinner
            than this, measured after scaling. By default a run goes by the noise and the mesh.
        grains: Make a `Polycrystal`, with a grain for each label or tagged volume. A polycrystal
            or its frame is one in any case.
        thickness: Of the film of columns that one section of labels makes, measured after scaling.

    Examples:
        >>> heights = np.zeros((4, 5))
        >>> asd.read_surface(heights, voxel_size=2).area
        80.0
    """
    scale = positive(scale, "The scale")
    limit = int(positive(max_triangles, "The limit on triangles"))
    size = None if mesh_size is None else positive(mesh_size, "The mesh size")
    options = ImageOptions(threshold, label, voxel_size, crop)
    faces = wall_faces(walls)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if bare_below is not None and (bare_below := finite(bare_below, "--bare-below")) < 0:
        raise InputError(f"--bare-below must be 0 or more, not {bare_below:g}.")
    thickness = None if thickness is None else positive(thickness, "The thickness")
    told: list[str] = []

    def tell(notes: Sequence[str], is_guess: bool) -> None:
        for note in (note for note in notes if note not in told):
            # What was guessed must reach users who have not switched notices on.
            is_loud = is_guess or note.startswith(("converted", "united"))
            level = logging.WARNING if is_loud else logging.INFO
            _log.log(level, "%s: %s", path.name if path else "surface", note)
        told.extend(notes)

    try:
        image = None
        if path and is_image(path):
            image = read_image(path, options)
        elif isinstance(source, np.ndarray) and source.dtype != object:
            image = of_array(source, options)
        is_flat = image is not None and image.values.ndim == 2
        is_section = bool(image and is_flat and (grains or image.is_labelled))
        if bare_below is not None and (is_section or not is_flat):
            raise InputError("It is no height map, so leave out --bare-below.")
        if is_section and not (grains and thickness):
            raise InputError(
                "It is one section. For a film of columns, read it with grains and give the film's "
                "--thickness (grains=True, thickness=...)."
            )
        if thickness and not is_section:
            raise InputError("Leave out --thickness: it is for one section of labels, with grains.")
        if image is None:
            cells = (
                read_file(path, size, scale, limit, grains) if path else of_object(source, grains)
            )
            if options.given:
                raise InputError(
                    f"It is no image, so leave out the {options.given[0].replace('_', ' ')}."
                )
            is_meshed = bool(path and path.suffix.lower() in GEOMETRIES)
            surface = _surface_of_cells(cells, walls, scale, size, limit, is_meshed, grains)
        elif grains:
            scan = segmented(image, options, grains)
            tell(scan.notes, is_guess=True)
            surface = polycrystal_of_image(scan, faces, scale, size, limit, thickness)
            surface.texture = image.texture
        elif is_flat:
            surface = surface_of_heights(image, options, faces, scale, size, limit)
        else:
            scan = segmented(image, options)
            tell(scan.notes, is_guess=True)  # now, as meshing may take long
            surface = surface_of_image(scan, faces, scale, size, limit)
        tell(surface.repairs, is_guess=image is not None)
        if bare_below is not None:
            surface = on_substrate(surface, bare_below)
    except InputError as error:
        raise InputError(f"{source}: {error}" if path else str(error)) from None
    surface.origin = origin = Origin(None, None, size, scale, surface.origin.voxel)
    if path:
        files = slice_files(path) if path.is_dir() else [path]
        surface.origin = replace(origin, name=os.fspath(source), sha256=checksum(*files))
    return surface


def _surface_of_cells(
    cells: Cells,
    walls: Walls,
    scale: float,
    size: float | None,
    limit: int,
    is_meshed: bool,
    grains: bool,
) -> Surface:
    """`is_meshed` means that the cells were made at the `size`."""
    cells.limit = limit
    surface: Surface
    if cells.has_grains:
        surface, is_sized = polycrystal_of_cells(cells, limit), False
    else:
        require_count(triangle_count(cells.polygons), "triangles", limit)
        surface, is_sized = mended(cells, walls, size and size / scale, limit)
        surface = bodies_as_grains(surface) if grains else surface
    if scale != 1:
        notes = (*surface.repairs, f"scaled by {scale:g}")
        surface = surface.transformed(scale=scale)
        surface.repairs = notes
    surface = between_walls(surface, walls)
    return remesh(surface, size, limit) if size and not (is_meshed or is_sized) else surface
