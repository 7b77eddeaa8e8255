"""Give back the volume that remeshing has moved."""

import numpy as np

from fenics_asd.common.vectors import (
    TINY,
    Floats,
    Indices,
    across,
    area_vectors,
    rows,
    sum_by,
    unit,
    vertex_normals,
)
from fenics_asd.geometry.polycrystal import Polycrystal, remade
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.volume import component_volumes


def vertex_labels(surface: Surface) -> Indices:
    bodies = np.zeros(len(surface.points), dtype=np.int64)
    chosen = surface.is_free if isinstance(surface, Polycrystal) else slice(None)
    bodies[surface.triangles[chosen]] = surface.labels[chosen, None]
    return bodies


def free_normals(surface: Surface) -> Floats:
    """The vertices' normals, but those of the rim within its planes."""
    return unit(vertex_normals(surface.points, surface.triangles) * ~surface.rim.fixed)


def with_volumes(
    surface: Surface, targets: Floats, groups: Indices | None = None, weights: Floats | None = None
) -> Surface:
    """Move each group of bodies along its normals until it has its target volume.

    By default each body is a group, and all its vertices move equally far.
    """
    if isinstance(surface, Polycrystal):
        points, own = surface.points.copy(), surface.free_vertices
        if len(own):
            weights = None if weights is None else weights[own]
            points[own] = with_volumes(surface.skin, targets, groups, weights).points
        return remade(surface, points, surface.triangles)
    points, triangles, labels = surface.points, surface.triangles, surface.labels
    planes = surface.planes
    groups = np.arange(surface.components) if groups is None else groups
    directions = _offset_directions(surface)
    if weights is not None:
        directions *= weights[:, None]
    face_directions = across(np.add, rows(directions, triangles)) / 3
    own_groups = groups[vertex_labels(surface)]
    distances, moved, count = np.zeros(len(targets)), points, len(targets)
    # Volumes that are measured from a plane have the round-off of the whole.
    least = 5e-16 * abs(targets).sum() * bool(planes)
    for _ in range(12):  # Newton's method on a cubic
        volumes = component_volumes(moved, triangles, labels, planes)
        missing = planes.wrapped(targets - np.bincount(groups, volumes, count))
        swept = np.vecdot(area_vectors(rows(moved, triangles)), face_directions)
        rates = np.bincount(groups[labels], swept, count)
        is_off = abs(missing) > np.maximum(5e-16 * np.bincount(groups, abs(volumes), count), least)
        is_off &= rates != 0
        if not is_off.any():
            break
        distances[is_off] += missing[is_off] / rates[is_off]
        moved = points + distances[own_groups, None] * directions
    return trusted_surface(moved, triangles, planes=planes)


def _offset_directions(surface: Surface) -> Floats:
    """Each vertex's motion that moves all its triangles equally, so creases stay straight."""
    vertices, normals, count = surface.triangles.ravel(), surface.normals, len(surface.points)
    weighted = surface.areas[:, None] * normals
    moments = (weighted[:, :, None] * normals[:, None]).reshape(-1, 9)
    matrices = sum_by(vertices, np.repeat(moments, 3, axis=0), count).reshape(-1, 3, 3)
    matrices += 0.02 * np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    sums = sum_by(vertices, np.repeat(weighted, 3, axis=0), count)
    free = ~surface.rim.fixed
    matrices = np.where(free[:, :, None] & free[:, None], matrices + TINY * np.eye(3), np.eye(3))
    return np.linalg.solve(matrices, (free * sums)[..., None])[..., 0]
