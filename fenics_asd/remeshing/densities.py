"""Give back what remeshing has changed of the fields whose integrals are to be kept."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats
from fenics_asd.geometry import topology
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.volumes import vertex_labels

_MOST_CHANGE = 0.3
"""Of a vertex's value. What would change it by more is spread further."""


def with_masses(
    before: Surface, old: Floats, after: Surface, new: Floats, columns: Sequence[int]
) -> Floats:
    """The `new` values, corrected where the mesh has changed, on each body that shares material."""
    if not columns or after is before:
        return new
    mesh, earlier = EditableMesh.of(after), EditableMesh.of(before)
    areas, old_areas = (each.faces_of_vertices @ each.areas / 3 for each in (mesh, earlier))
    distances, nearest = KDTree(before.points).query(after.points)
    is_same = (distances < 0.05 * np.sqrt(areas)) & (abs(areas / old_areas[nearest] - 1) < 1e-3)

    ours, theirs = vertex_labels(before), vertex_labels(after) + before.components
    is_link = is_same | (np.bincount(theirs, is_same) == 0)[theirs]
    orphans = np.flatnonzero(~np.isin(ours, ours[nearest[is_link]]))
    heirs = KDTree(after.points).query(before.points[orphans])[1]
    groups = topology.connected(
        np.concatenate([ours[nearest[is_link]], ours[orphans]]),
        np.concatenate([theirs[is_link], theirs[heirs]]),
        before.components + after.components,
    )
    ours, theirs, count, new = groups[ours], groups[theirs], groups.max() + 1, new.copy()
    for column in columns:
        missing = np.bincount(ours, old_areas * old[:, column], count)
        missing -= np.bincount(theirs, areas * new[:, column], count)
        sizes = abs(new[:, column])
        sizes = np.where(np.bincount(theirs, sizes)[theirs] > 0, sizes, 1.0)
        takes = mesh.widened(~is_same)
        for rings in (2, 4, 8, 0):
            is_short = abs(missing) >= _MOST_CHANGE * np.bincount(theirs, areas * sizes * takes)
            takes |= (mesh.widened(takes, rings) if rings else True) & is_short[theirs]
        weights = sizes * takes
        new[:, column] += weights * (missing / np.bincount(theirs, areas * weights))[theirs]
    return new
