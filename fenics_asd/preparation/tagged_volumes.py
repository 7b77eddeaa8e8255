"""From cells that know their grains to a polycrystal."""

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Indices, point_text
from fenics_asd.errors import InputError
from fenics_asd.geometry import validation
from fenics_asd.geometry.bodies import body_numbers
from fenics_asd.geometry.io.cells import Cells, triangle_count, triangulated
from fenics_asd.geometry.io.solids import first_equal_rows, outward_faces
from fenics_asd.geometry.limits import require_made
from fenics_asd.geometry.polycrystal import (
    VOID,
    Polycrystal,
    checked_polycrystal,
    trusted_polycrystal,
)
from fenics_asd.geometry.surface import Surface
from fenics_asd.preparation.joining import crossing_grains
from fenics_asd.remeshing.contact import find_crossing

_NO_GRAINS = (
    "It has no grains to tell apart. Give a labelled image, volumes with tags from gmsh, CAD or "
    "Neper, or volume cells with labels in VTU or XDMF; or read it without grains."
)


def polycrystal_of_cells(cells: Cells, limit: int) -> Polycrystal:
    """Polygons that know both their regions are kept as they are, in their order."""
    cells.check()
    if cells.solids:
        blocks = _faces_of_solids(cells)
    else:
        blocks = list(zip(cells.polygons, cells.polygon_regions, strict=True))
    parts = []
    for length in sorted({polygons.shape[1] for polygons, _ in blocks}):
        alike = [block for block in blocks if block[0].shape[1] == length]
        polygons, regions = _shared(cells, *map(np.vstack, zip(*alike, strict=True)))
        require_made(triangle_count([polygons]), limit)
        triangles, parents = triangulated(cells.points, polygons)
        parts.append((triangles, regions[parents]))
    triangles, regions = map(np.vstack, zip(*parts, strict=True))
    surface = checked_polycrystal(cells.points, triangles, regions, cells.planes)
    if crossing := find_crossing(surface):
        raise crossing_grains(crossing)
    if surface.is_free.any():
        try:
            validation.require_manifold(surface.skin.points, surface.skin.triangles, cells.planes)
        except InputError as error:
            raise InputError(
                f"{str(error).partition('. ')[0]}. Let the grains that touch there share a face, "
                "or part them."
            ) from None
    if cells.texture and len(missing := np.setdiff1d(surface.numbers, cells.texture.grains)):
        raise InputError(
            f"It has no orientation for {counted(len(missing), 'grain')}, such as {missing[0]}. "
            "Add them, or delete all."
        )
    if cells.solids and len(surface.numbers) < 2:
        raise InputError(_NO_GRAINS)
    surface.repairs, surface.texture = tuple(cells.notes), cells.texture
    return surface


def bodies_as_grains(surface: Surface) -> Polycrystal:
    solid = surface.solid
    grains = body_numbers(solid)[solid.triangles[: len(surface.triangles), 0]] + 1
    if grains.max() < 2:
        raise InputError(_NO_GRAINS)
    notes = (*surface.repairs, f"took its {grains.max()} separate bodies as the grains")
    regions = np.column_stack([grains, np.full(len(grains), VOID)])
    return trusted_polycrystal(surface.points, surface.triangles, regions, notes, surface.planes)


def _faces_of_solids(cells: Cells) -> list[tuple[Indices, Indices]]:
    """Each cell's own, with its grain behind them."""
    cells.weld()
    labels = np.concatenate(cells.solid_grains)
    if not ((labels == labels.round()) & (labels >= 0)).all():
        raise InputError("Its cells' labels must be whole numbers, and none below 0.")
    # A cell is material, so 0 cannot be the void here.
    if shift := int(labels.min() == 0):
        cells.note("added 1 to each label, since grains count from 1")
    cells.skip(sum(map(len, cells.polygons)), "separately listed face")
    return [
        (faces, np.outer(grains[owners] + shift, [1, VOID]))
        for solids, grains in zip(cells.solids, cells.solid_grains, strict=True)
        for faces, owners in outward_faces(cells.points, solids)
    ]


def _shared(cells: Cells, polygons: Indices, regions: Indices) -> tuple[Indices, Indices]:
    """A face that two grains have lies between them. One that a grain has twice is inside it."""
    first = first_equal_rows(np.sort(polygons, axis=1))
    if (counts := np.bincount(first)).max() > 2:
        place = point_text(cells.points[polygons[counts.argmax()]].mean(axis=0))
        raise InputError(f"Its cells overlap or are repeated, as at {place}. Mesh it again.")
    is_first, regions = first == np.arange(len(first)), regions.copy()
    regions[first[~is_first], 1] = regions[~is_first, 0]
    is_inner = np.isin(np.arange(len(first)), first[~is_first]) & (regions[:, 0] == regions[:, 1])
    return polygons[is_first & ~is_inner], regions[is_first & ~is_inner]
