"""From labelled voxels to a polycrystal that is fit to evolve.

While it is meshed, the image's void is one more grain, and only what lies outside the image is
region 0. So the box keeps its flat faces and sharp edges.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse

from fenics_asd.common.checks import counted
from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices, Mask, smallest_sines
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.images.label_contours import contour, node_labels
from fenics_asd.geometry.images.segmentation import SegmentedImage, listed
from fenics_asd.geometry.limits import checked_mesh_size, require_made, size_for
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, trusted_polycrystal
from fenics_asd.geometry.surface import Origin
from fenics_asd.geometry.walls import walled
from fenics_asd.preparation.conditioning import closing_mesh
from fenics_asd.preparation.fitting import VoxelFaces, fitted, swollen
from fenics_asd.preparation.pieces import Pieces
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.contact import intersecting_pairs
from fenics_asd.remeshing.sizing import Sizing, triangles_for

_GRAIN_EDGE, _FINEST, _FEWEST_TRIANGLES = 0.25, 1.5, 2500
"""The default size: of a grain's width; but at least so many voxels, if triangles suffice."""
_SPACING = 0.6
"""Of the mesh size: the grid of the contour."""
_SWEEPS, _FITS, _NEWTON_STEPS = 6, 3, 12
_EXACT = 1e-10
"""Of a grain's volume."""
_SMOOTH = 2.0
"""In voxels: the length over which the fit smooths, which leaves no terraces."""
_FACES = 20
"""Of voxels, for each triangle: more would add time and no accuracy."""
_BOX_EDGE = 0.2
"""The cosine below which an edge is kept as a crease."""


def polycrystal_of_image(
    image: SegmentedImage,
    walls: Sequence[int],
    scale: float,
    size: float | None,
    limit: int,
    thickness: float | None,
) -> Polycrystal:
    """A section, which has one slice, becomes a film of this `thickness` on z = 0."""
    values, voxel = image.values.T, scale * image.voxel
    origin = scale * image.origin + voxel * image.corner
    axes = 2 if thickness else 3
    side = float(voxel[:axes].prod() ** (1 / axes))
    if thickness:
        voxel[2], origin[2] = thickness, 0
    size = _mesh_size(values, voxel, axes, walls, size, limit)
    window = _window(image.mask.T, np.ceil(2 * size / voxel).astype(int), walls)
    origin += voxel * [part.start for part in window]
    numbers = np.unique(values[window])
    labels = np.searchsorted(numbers, values[window]).astype(np.int32) + 1
    if thickness:
        layers = int(np.ceil(thickness / max(side, size / 2)))
        labels, voxel[2] = labels.repeat(layers, axis=2), thickness / layers
    # In these units, rounded, the mesh is the same whatever the image's are.
    unit_voxel, unit_size = np.round(voxel / side, 9), round(size / side, 9)
    smallest = unit_size**2 * (unit_voxel[2] * labels.shape[2] if thickness else unit_size)
    pieces = Pieces(labels, unit_voxel)
    meshed, is_lost, error = _meshed(pieces, unit_size, smallest, walls)

    regions = np.append(VOID, numbers)[meshed.regions].astype(np.int64)
    if len(np.setdiff1d(regions, [VOID])) < 2:
        raise _too_coarse(size)
    used, triangles = topology.compacted(meshed.triangles[regions.any(axis=1)])
    box = voxel * labels.shape
    points = origin + meshed.points[used] / meshed.planes.bounds[1::2] * box
    planes = walled(Planes.around(np.array([origin, origin + box])), walls)
    require_made(len(triangles), limit)
    surface = trusted_polycrystal(points, triangles, regions[regions.any(axis=1)], planes=planes)
    notes = list(image.notes)
    if is_lost.any():
        count = np.count_nonzero(is_lost) // (labels.shape[2] if thickness else 1)
        lost = np.setdiff1d(numbers, [VOID, *surface.numbers])
        whole = f", and so the grain{'s' * (len(lost) > 1)} {listed(lost)}"
        notes.append(
            f"left out {counted(len(np.unique(pieces.numbers[is_lost])), 'piece')} too small for "
            f"the mesh{whole if len(lost) else ''}: {counted(count, 'voxel')} went to the "
            "neighbours (a smaller --mesh-size keeps more)"
        )
    if error > _EXACT:
        notes.append(
            f"a grain's or the void's volume differs from its voxels' by {error:.2g} of it"
        )
    notes.append(
        f"meshed {counted(len(surface.numbers), 'grain')} with {len(triangles):,} triangles of "
        f"size {size:.3g}"
    )
    surface.repairs, surface.origin = tuple(notes), Origin(voxel=side)
    return surface


def _too_coarse(size: float) -> InputError:
    return InputError(f"Edges of {size:.3g} are too long for its grains. Give a smaller mesh size.")


def _mesh_size(
    values: np.ndarray,
    voxel: Floats,
    axes: int,
    walls: Sequence[int],
    size: float | None,
    limit: int,
) -> float:
    faces = voxel.prod() / voxel
    # Two thirds of the voxels' faces is right for sheets that face every way.
    inner = 2 / 3 * faces @ [np.count_nonzero(np.diff(values, axis=axis)) for axis in range(3)]
    area = inner + sum(
        faces[face // 2] * np.count_nonzero(values.take(-(face % 2), face // 2))
        for face in np.setdiff1d(range(6), walls)
    )
    if size is None:
        width = axes * np.count_nonzero(values) * voxel.prod() / inner
        size = max(_GRAIN_EDGE * float(width), _FINEST * float(voxel[:axes].prod() ** (1 / axes)))
        size = min(size, size_for(area, _FEWEST_TRIANGLES), float(min(voxel * values.shape)) / 2)
        size = max(size, size_for(area, limit / 2))
    return checked_mesh_size(size, area, limit)


def _window(mask: Mask, margins: Indices, walls: Sequence[int]) -> tuple[slice, ...]:
    """Without the empty space, but for that before a wall."""
    parts = ndimage.find_objects(mask.astype(np.uint8))[0]
    room = np.where(np.isin(range(6), walls).reshape(3, 2), max(mask.shape), margins[:, None])
    return tuple(
        slice(max(part.start - below, 0), part.stop + above)
        for part, (below, above) in zip(parts, room, strict=True)
    )


def _meshed(
    pieces: Pieces, size: float, smallest: float, walls: Sequence[int]
) -> tuple[Polycrystal, Mask, float]:
    """Without pieces below the `smallest` volume; the voxels lost; and the volumes' worst error."""
    voxel = pieces.voxel
    box = voxel * pieces.labels.shape
    cells = np.maximum(np.rint(box / (_SPACING * size)), 2).astype(np.int64)
    stage("contouring the grains")
    nodes, leads = node_labels(pieces.labels, cells, smallest * ((cells + 1) / box).prod())
    if nodes.min() == nodes.max():
        raise _too_coarse(size)
    surface = contour(nodes, leads, walled(Planes.around(np.array([0 * box, box])), walls))
    most = int(_FACES * triangles_for(surface.areas, size))
    surface = _moved(surface, _relaxed(surface))
    stage(f"remeshing the grains' {len(surface.triangles):,} triangles")
    for _ in range(_FITS):
        surface = _remeshed(surface, size)
        points, is_fixed = _on_box(surface)
        surface = _moved(surface, points)
        labels = pieces.without(is_lost := pieces.lost_by(surface))
        faces, volumes = (
            VoxelFaces.of(labels, voxel, most),
            voxel.prod() * np.bincount(labels.ravel()),
        )
        surface = _moved(
            surface, fitted(surface, faces, volumes, max(_SMOOTH * voxel.max(), size / 2), is_fixed)
        )
    for _ in range(_NEWTON_STEPS):
        if _volume_error(surface, volumes) < _EXACT:
            break
        surface = _moved(surface, swollen(surface, volumes, is_fixed))
    return surface, is_lost, _volume_error(surface, volumes)


def _volume_error(surface: Polycrystal, volumes: Floats) -> float:
    return float(abs(surface.grains()["volume"] / volumes[surface.numbers] - 1).max())


def _on_box(surface: Polycrystal) -> tuple[Floats, Mask]:
    """The points with the free surface exactly in the box's faces, and the coordinates held so."""
    free, on = surface.triangles[surface.is_free], surface.rim.on.copy()
    apart = abs(surface.points.repeat(2, axis=1) - surface.planes.bounds)
    apart[:, surface.planes.faces] = np.inf
    on[free, apart[free].sum(axis=1).argmin(axis=1)[:, None]] = True
    is_fixed = on[:, ::2] | on[:, 1::2]
    return np.where(is_fixed, on[:, 1::2] * surface.planes.bounds[1::2], surface.points), is_fixed


def _relaxed(surface: Polycrystal) -> Floats:
    """The points, smoothed along the lines and the sheets until the remesher can coarsen them."""
    (points, is_fixed), ends = _on_box(surface), np.array(topology.half_edges(surface.triangles))
    is_line = np.tile(topology.faces_per_edge(surface.triangles) != 2, 2)
    here, there = np.hstack([ends, ends[::-1]])
    pulls = is_line | (np.bincount(here, is_line) == 0)[here]
    links = sparse.csr_array((1.0 * pulls, (here, there))).sign()
    for _ in range(_SWEEPS):
        points += ~is_fixed * (links @ points / links.sum(axis=1)[:, None] - points) / 2
    return points


def _moved(surface: Polycrystal, points: Floats) -> Polycrystal:
    """Vertices go less far, or stay, where triangles would cross or be crushed."""
    old, triangles = surface.points, surface.triangles
    points, shares = surface.planes.held_inside(old, points), np.ones((len(old), 1))
    least = np.minimum(smallest_sines(old[triangles]) / 2, tuning.POOR_SINE)
    while True:
        new = np.where(shares == 1, points, old + shares * (points - old))
        is_spoilt = smallest_sines(new[triangles]) < least
        is_spoilt[intersecting_pairs(new, triangles)] = True
        if not shares[spoilt := triangles[is_spoilt]].any():
            return trusted_polycrystal(new, triangles, surface.regions, (), surface.planes)
        shares[spoilt] = np.where(shares[spoilt] > 0.3, shares[spoilt] / 2, 0)


def _remeshed(surface: Polycrystal, size: float) -> Polycrystal:
    """The volumes are left to the fit, which keeps the box's faces flat."""
    mesh, aim = closing_mesh(surface), Sizing.uniform(size).aim
    mesh.set_sizes(size)
    mesh.improve(replace(aim, spare=tuning.SPARE_AT_FIRST, crease=_BOX_EDGE))
    if not (edited := mesh.result()):
        raise _too_coarse(size)
    assert isinstance(edited.surface, Polycrystal)
    if edited.surface.is_free.all():
        raise _too_coarse(size)
    return edited.surface
