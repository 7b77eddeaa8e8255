"""Give back what remeshing has changed of the fields whose integrals are to be kept."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.geometry import topology
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import Values
from fenics_asd.remeshing.volumes import vertex_labels


def with_masses(
    before: Surface, old: Values, after: Surface, new: Values, names: Sequence[str]
) -> Values:
    """The `new` values, corrected where the mesh has changed, on each body that shares material."""
    if not names or after is before:
        return new
    if isinstance(before, Polycrystal) and isinstance(after, Polycrystal):
        fields, own = {name: each.copy() for name, each in new.fields.items()}, after.free_vertices
        if len(own):
            kept = with_masses(
                before.skin, old.at(before.free_vertices), after.skin, new.at(own), names
            )
            for name in names:
                fields[name][own] = kept.fields[name]
        return replace(new, fields=fields)
    areas, old_areas = (
        np.bincount(each.triangles.ravel(), np.repeat(each.areas / 3, 3))
        for each in (after, before)
    )
    distances, nearest = KDTree(before.points).query(after.points)
    is_same = np.isclose(areas, old_areas[nearest], 1e-9, 0) & (distances**2 < 1e-9 * areas)

    ours, theirs = vertex_labels(before), vertex_labels(after) + before.components
    is_link = is_same | (np.bincount(theirs, is_same) == 0)[theirs]
    orphans = np.flatnonzero(~np.isin(ours, ours[nearest[is_link]]))
    heirs = KDTree(after.points).query(before.points[orphans])[1]
    groups = topology.connected(
        np.concatenate([ours[nearest[is_link]], ours[orphans]]),
        np.concatenate([theirs[is_link], theirs[heirs]]),
        before.components + after.components,
    )
    ours, theirs, count = groups[ours], groups[theirs], groups.max() + 1
    fields = dict(new.fields)
    for name in names:
        missing = np.bincount(ours, old_areas * old.fields[name], count)
        missing -= np.bincount(theirs, areas * fields[name], count)
        sizes = abs(fields[name])
        sizes = np.where(np.bincount(theirs, sizes)[theirs] > 0, sizes, 1.0)
        # What would change the values much is spread further, and at last over the whole body.
        takes = ~is_same
        for last in [False] * tuning.ROUNDS + [True]:
            is_short = abs(missing) >= tuning.MOST_SHIFT * np.bincount(
                theirs, areas * sizes * takes
            )
            takes |= (topology.widened(after.triangles, takes, 2) | last) & is_short[theirs]
        weights = sizes * takes
        fields[name] = (
            fields[name] + weights * (missing / np.bincount(theirs, areas * weights))[theirs]
        )
    return replace(new, fields=fields)
