"""Edit a surface without changing its topology or its volumes, or letting it cross itself."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Mask
from fenics_asd.geometry.intersections import intersecting_pairs
from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import is_star_shaped
from fenics_asd.remeshing.patch import Allowance, Patch
from fenics_asd.remeshing.quality import Aim, improve
from fenics_asd.remeshing.volumes import vertex_labels, with_volumes

_ATTEMPTS = 4


def repaired(
    surface: Surface, patch: Patch, active: Mask, aim: Aim, allowance: Allowance
) -> tuple[Surface, Floats, Counter[str]] | None:
    """The surface, its values and the edits made; None if there are none, or none that are safe.

    Where walls come to cross, the mesh is tried finer, and then left as it was.
    """
    mesh = patch.mesh
    for attempt in range(_ATTEMPTS):
        edited, done = improve(patch, active, aim, replace(allowance))
        if not done:
            return None
        edited = edited.ordered(vertex_labels(surface)[edited.origins])
        after = with_volumes(edited.surface(), surface.component_volumes)
        pairs = () if is_star_shaped(after) else intersecting_pairs(after.points, after.triangles)
        outside = np.flatnonzero(strays(after.points, after.rim.on, after.planes).any(axis=1))
        if not len(crossing := np.union1d(after.triangles[np.array(pairs, dtype=int)], outside)):
            return after, edited.values[:, :-2], done
        near = np.zeros(len(active), dtype=bool)
        near[edited.origins[crossing]] = True
        near[KDTree(mesh.points).query(after.points[crossing])[1]] = True
        near = mesh.widened(near)
        if attempt:
            active = active & ~near
        else:
            values = mesh.values.copy()
            values[near, -2] = np.maximum(values[near, -2] / 2, patch.floor)
            patch = patch.on(replace(mesh, values=values))
    return None
