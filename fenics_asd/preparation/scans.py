"""From voxels to a surface that is fit to evolve."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from fenics_asd.common.checks import counted
from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices, Mask
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.bodies import compact_volumes
from fenics_asd.geometry.closing import cut
from fenics_asd.geometry.images.isosurface import (
    faithful,
    is_noisy,
    isosurface,
    shares_of,
    smoothed,
    voxel_area,
)
from fenics_asd.geometry.images.segmentation import SegmentedImage
from fenics_asd.geometry.images.staircases import Voxels, voxels_of
from fenics_asd.geometry.limits import checked_mesh_size, require_made, size_for
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.surface import Origin, Surface, trusted_surface
from fenics_asd.geometry.volume import thickness
from fenics_asd.geometry.walls import walled
from fenics_asd.preparation.joining import uncrossed
from fenics_asd.preparation.shells import untangled
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.contact import find_crossing
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.sizing import Sizing, largest_sizes
from fenics_asd.remeshing.volumes import free_normals, with_volumes

_FEWEST_TRIANGLES = 1200
_LARGEST_SIZE = 3
"""In voxels."""
_CONTOUR = 150_000
"""Triangles. A clean image is contoured voxel by voxel, to keep its necks, up to this many."""
_MARGIN, _MOST_NODES = 8, 4e7
_CHANGED, _LOST = 0.6, 0.15
"""Of the volume: the most that smoothing may move, and that meshing may miss."""


class _TooFine(InputError):
    def __str__(self) -> str:
        return (
            "Much of its material is only a voxel or two across, or is noise, and cannot be "
            "meshed. Check the threshold, denoise the image, or enlarge it."
        )


def surface_of_image(
    image: SegmentedImage, walls: Sequence[int], scale: float, size: float | None, limit: int
) -> Surface:
    mask, voxel, notes = image.mask, image.voxel, list(image.notes)
    # Empty space would cost memory, all the more for a small object that needs a fine grid.
    spans = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    margins = np.where(np.isin(range(6), walls), max(mask.shape), _MARGIN).reshape(3, 2)[::-1]
    window = tuple(
        slice(max(span[0] - below, 0), span[-1] + above + 1)
        for span, (below, above) in zip(spans, margins, strict=True)
    )
    corner = np.add(image.corner, [part.start for part in window[::-1]])
    origin = voxel * corner + image.origin
    shares = mask[window]
    if image.threshold is not None:
        shares = shares_of(image.values[window], shares, image.threshold)
    voxels = Voxels(shares, scale * voxel, scale * origin)
    volume = float(np.count_nonzero(mask) * voxels.size.prod())
    surface = _smooth_surface(
        voxels, volume, _topology_of(voxels), size, limit, notes, walls, shares.dtype != bool
    )
    places = (surface.points - voxels.origin) / voxels.size + (corner - image.corner)
    gaps = np.column_stack([places.min(axis=0), mask.shape[::-1] - places.max(axis=0)])
    if met := np.count_nonzero(np.delete(gaps, list(walls)) < 0.25):
        note = f"closed the material flat where it meets {counted(met, 'face')} of the image"
        surface.repairs += (note,)
    return surface


def without_staircases(
    points: Floats, triangles: Indices, size: float | None, limit: int, notes: list[str]
) -> Surface | None:
    """A smooth surface in place of a closed one that was made from voxels; None for any other."""
    counts, (used, triangles) = topology.faces_per_edge(triangles), topology.compacted(triangles)
    is_closed, is_faulty = not (counts % 2).any(), bool(counts.max() > 2)
    if not (voxels := is_closed and voxels_of(points[used], triangles, blocks_too=is_faulty)):
        return None
    sides = " × ".join(f"{side:.4g}" for side in voxels.size)
    notes = [*notes, f"smoothed the staircases of voxels of {sides}"]
    try:
        given = Surface(*topology.unpinched(*untangled(points[used], triangles, [])))
        volume, before = given.volume, (abs(given.component_volumes), given.genus)
    except InputError:  # such as faces of no area, where the image had the contour's own level
        volume = float(voxels.shares.sum(dtype=float) * voxels.size.prod())
        before = _topology_of(voxels)
    try:
        return _smooth_surface(voxels, volume, before, size, limit, notes)
    except _TooFine:
        return None


def _smooth_surface(
    voxels: Voxels,
    volume: float,
    before: tuple[Floats, int],
    size: float | None,
    limit: int,
    notes: list[str],
    walls: Sequence[int] = (),
    is_grey: bool = False,
) -> Surface:
    """`before` has the volumes of the voxels' bodies and pores, and their number of handles."""
    voxel, side = voxels.size, float(voxels.size.prod() ** (1 / 3))
    # Noise would pass for thinness, so the area is that of a first smoothing.
    field = smoothed(voxels.shares, voxel, 0)
    if abs(voxels.shares - (field > 0).astype(np.float32)).sum() > _CHANGED * volume / side**3:
        raise _TooFine
    box = np.array(voxels.shares.shape[::-1]) * voxel
    planes = walled(Planes.around(np.array([0 * box, box])), walls)
    if not (area := voxel_area(field > 0, voxel, walls)):
        raise InputError("Its material fills the box, which leaves no surface between the walls.")
    if size is None:
        size = min(0.4 * thickness(volume, area, planes), size_for(area, _FEWEST_TRIANGLES))
        size = max(min(size, _LARGEST_SIZE * side), size_for(area, limit / 2))
    size = checked_mesh_size(size, area, limit)
    spacing = max(0.65 * size, side * (voxels.shares.size / _MOST_NODES) ** (1 / 3))
    finest = max(min(side, spacing), math.sqrt(3 * area / _CONTOUR))
    if finest < 1.5 * side and size <= _LARGEST_SIZE * side and not is_noisy(voxels.shares > 0.5):
        field, spacing = (
            faithful(voxels.shares if is_grey else voxels.shares > 0.5),
            min(finest, spacing),
        )
    else:
        field = smoothed(voxels.shares, voxel, spacing)
    contour = isosurface(field, voxel, spacing, walls)
    surface = _remeshed(*contour, planes, size, limit) if len(contour[1]) else None
    if not surface or abs(surface.volume / volume - 1) > (_LOST if size > side / 2 else 1):
        if size < side:
            raise _TooFine
        raise InputError(
            f"Edges of {size:.3g} are too long for its material, which is about "
            f"{thickness(volume, area):.3g} thick. Give a smaller mesh size, or more triangles."
        )
    closing = [planes.depths(surface.points, face) for face in range(6) if face not in walls]
    depths = np.min(closing, axis=0) if closing else np.full(len(surface.points), size)
    # Faces that the box closes stay where they are.
    groups, weights = np.zeros(surface.components, dtype=np.int64), np.clip(depths / size, 0.01, 1)
    if not is_grey:
        surface = _moved(surface, np.clip(_without_terraces(surface, voxel, size, weights), 0, box))
    whole = with_volumes(surface, np.array([volume]), groups, weights)
    if find_crossing(whole):
        whole = with_volumes(_moved(surface, whole.points), np.array([volume]), groups, weights)
        whole = uncrossed(whole, Sizing.uniform(size).suited_to(whole))[0]
    require_made(len(whole.triangles), limit)
    notes += _losses(before, whole, size, voxels.shares > 0.5, field > 0)
    notes.append(f"meshed with {len(whole.triangles):,} triangles of size {size:.3g}")
    whole.repairs, whole.origin = tuple(notes), Origin(voxel=side)
    return whole.transformed(shift=voxels.origin)


def _moved(surface: Surface, points: Floats) -> Surface:
    """But for the vertices that would take it through itself."""
    mesh = EditableMesh(surface)
    mesh.core.move_to(points)
    return trusted_surface(mesh.core.arrays()["points"], surface.triangles, planes=surface.planes)


def _losses(
    before: tuple[Floats, int], after: Surface, size: float, mask: Mask, smooth: Mask
) -> list[str]:
    from scipy.ndimage import binary_dilation

    fewer, handles = len(before[0]) - after.solid.components, max(before[1] - after.genus, 0)
    specks = int(np.clip(fewer, 0, (before[0] < (2 * size) ** 3).sum()))
    notes = []
    if specks or handles:
        gone = f"{counted(specks, 'speck')} and {counted(handles, 'handle')}"
        notes.append(f"removed {gone} too small to mesh, keeping the volume")
    if fewer > specks:
        notes.append(f"fused bodies or pores a voxel or so apart, leaving {fewer - specks} fewer")
    lost, filled = (
        np.count_nonzero(old & ~binary_dilation(new, iterations=2))
        for old, new in ((mask, smooth), (~mask, ~smooth))
    )
    if lost or filled:
        notes.append(
            f"emptied {counted(lost, 'voxel')} of thin parts, and filled {filled:,} of thin gaps"
        )
    return notes


def _without_terraces(surface: Surface, voxel: Floats, size: float, weights: Floats) -> Floats:
    """The points, faired by less than half a voxel where the surface nearly faces along an axis.

    There the steps are far apart, and a blur wide enough for them would take thin parts too.
    """
    normals, points = free_normals(surface), surface.points
    tails, heads = topology.half_edges(surface.triangles)
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(points),) * 2)
    links += links.T  # the rim's edges count half, since they have no image
    heights = voxel[abs(normals).argmax(axis=1)]
    widths = abs(EditableMesh(surface).gaps(10 * voxel.max())) / heights
    facing = np.clip((abs(normals).max(axis=1) - 0.75) / 0.15, 0, 1)
    most = 0.45 * heights * weights * facing * np.clip(widths / 5 - 1, 0, 1)
    averages = (links / links.sum(axis=1)[:, None]).tocsr()
    first_sags = np.vecdot(averages @ points - points, normals)
    shifts = np.zeros(len(normals))
    for _ in range(int(min(300 * (voxel.max() / size) ** 4, 2000)) + 1):
        sags = first_sags + averages @ shifts - shifts
        shifts = np.clip(shifts + 0.5 * (sags - averages @ sags), -most, most)
    return surface.planes.held_inside(points, points + shifts[:, None] * normals)


def _remeshed(
    points: Floats, triangles: Indices, planes: Planes, size: float, limit: int
) -> Surface:
    """Without specks. A contour has no creases, and no detail far below the size."""
    contour = trusted_surface(*topology.unpinched(*untangled(points, triangles, [])))
    if contour.volume < 0:
        contour = trusted_surface(contour.points, contour.triangles[:, ::-1])
    contour = cut(contour, planes) if planes else contour
    stage(f"remeshing the image's {len(contour.triangles):,} triangles")
    volumes = abs(compact_volumes(contour))
    is_speck = volumes < min((1.5 * size) ** 3, 0.1 * volumes.max())
    used, triangles = topology.compacted(contour.triangles[~is_speck[contour.labels]])
    surface = trusted_surface(contour.points[used], triangles, planes=contour.planes)
    mesh, sizing = EditableMesh(surface), Sizing.uniform(size).suited_to(surface, 2 * limit)
    mesh.set_sizes(np.minimum(largest_sizes(surface), size))
    edited = mesh.improved(replace(sizing.aim, spare=tuning.SPARE_AT_FIRST, crease=-2))
    return edited.surface if edited else surface


def _topology_of(voxels: Voxels) -> tuple[Floats, int]:
    """The volumes of bodies and pores, and the handles, where voxels join by their faces."""
    from scipy import ndimage
    from skimage.measure import euler_number

    stage("counting the image's bodies and handles")
    padded = np.pad(voxels.shares > 0.5, 1)
    bodies = np.bincount(ndimage.label(padded)[0].ravel())[1:]
    pores = np.bincount(ndimage.label(~padded, np.ones((3, 3, 3)))[0].ravel())[2:]
    handles = len(bodies) + len(pores) - int(euler_number(padded, connectivity=1))
    return np.concatenate([bodies, pores]) * voxels.size.prod(), handles
