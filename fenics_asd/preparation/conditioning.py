"""Remesh a whole surface, keeping its creases, its genus and its volumes."""

from dataclasses import replace

import numpy as np

from fenics_asd.common import vectors
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.bodies import mirror_images
from fenics_asd.geometry.limits import MAX_TRIANGLES, checked_mesh_size, size_for
from fenics_asd.geometry.polycrystal import Polycrystal, remade
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import EditableMesh, Values
from fenics_asd.remeshing.sizing import Sizing, graded_sizes, largest_sizes

_SLIVER_DEGREES = 8
_COARSE = 0.35
"""A component cannot bend if an edge is longer than this fraction of its diameter."""
_TRIANGLES = 5000


def unfitness(surface: Surface) -> str | None:
    """Why a surface should be remeshed before it evolves, if it should."""
    if surface.min_angle < _SLIVER_DEGREES:
        return f"it has slivers, down to {surface.min_angle:.2g} degrees"
    return "it is too coarse to bend" if _is_coarse(surface) else None


def _is_coarse(surface: Surface) -> bool:
    if isinstance(surface, Polycrystal):
        return Sizing.of(surface).nominal > surface.thickness
    areas = np.bincount(surface.labels, surface.areas)
    for faces, area, images in zip(
        topology.members(surface.labels), areas, mirror_images(surface), strict=True
    ):
        if images > 1 and area < areas.max():  # a plane may cut off a corner of any size
            continue
        corners = surface.points[surface.triangles[faces]]
        longest = vectors.side_lengths(corners).max()
        width = vectors.diameter(corners.reshape(-1, 3)) * min(images, 2)
        if len(faces) * images < 50 or longest > _COARSE * width:
            return True
    return False


def fitting_size(surface: Surface, limit: int = MAX_TRIANGLES) -> float | None:
    """The size at which to remesh it all; None if it is good, but perhaps for a few slivers."""
    if isinstance(surface, Polycrystal):
        return _COARSE * surface.thickness if _is_coarse(surface) else None
    if unfitness(surface) is None:
        return None
    is_sliver = _slivers(surface)
    is_few = surface.areas[is_sliver].sum() < 0.02 * surface.area and is_sliver.mean() < 0.2
    count = len(surface.triangles)
    if is_few and Sizing.of(surface).nominal < 2 * size_for(surface.area, count):
        return size_for(surface.area, min(_TRIANGLES, limit / 2)) if _is_coarse(surface) else None
    return size_for(surface.area, min(max(_TRIANGLES, count), limit / 2))


def without_slivers(surface: Surface, sizing: Sizing) -> Surface:
    if not (is_sliver := _slivers(surface)).any():
        return surface
    mesh = closing_mesh(surface)
    mesh.set_sizes(np.clip(mesh.shapes.longest_edges, sizing.floor, sizing.nominal))
    aim = replace(sizing.aim, spare=tuning.FLOOR, crease=tuning.INPUT_CREASE)
    edited = mesh.improved(aim, np.unique(surface.triangles[is_sliver]))
    return edited.surface if edited else surface


def remesh(surface: Surface, mesh_size: float, max_triangles: int = MAX_TRIANGLES) -> Surface:
    size = checked_mesh_size(mesh_size, surface.areas.sum(), max_triangles)
    sizing, new = Sizing.uniform(size).suited_to(surface, 2 * max_triangles), surface
    # Widths and curvatures can be measured only once the vertices are spread over the surface.
    for is_graded in (False, True):
        mesh, sizes = closing_mesh(new), largest_sizes(new)
        if is_graded:
            sizes, sizing = graded_sizes(mesh, abs(mesh.gaps(sizing.reach)), sizing, max_triangles)
        mesh.set_sizes(np.minimum(sizes, size))
        aim = replace(sizing.aim, spare=tuning.SPARE_AT_FIRST, crease=tuning.INPUT_CREASE)
        if edited := mesh.improved(aim, np.flatnonzero(sizes < size) if is_graded else None):
            new = edited.surface
    if vectors.side_lengths(new.points[new.triangles]).mean() > 2 * size:
        raise InputError(
            f"The surface could not be remeshed at the size {size:.3g} without crossing itself. "
            "Give a smaller mesh size, or evolve it as it is with --no-remesh."
        )
    note = (
        f"remeshed from {len(surface.triangles):,} to {len(new.triangles):,} triangles of "
        f"size {size:.3g}, keeping creases and volume"
    )
    new = remade(new, new.points, new.triangles)
    new.repairs = (*surface.repairs, note)
    return new


def closing_mesh(surface: Surface) -> EditableMesh:
    """As if it had just shrunk a little, so that faces of grains that are too narrow close."""
    shrinkage = 1e-6 * (surface.points.mean(axis=0) - surface.points)
    return EditableMesh(surface, Values(shrinkage, np.zeros(len(shrinkage))))


def _slivers(surface: Surface) -> vectors.Mask:
    return vectors.smallest_sines(surface.points[surface.triangles]) < np.sin(
        np.radians(_SLIVER_DEGREES)
    )
