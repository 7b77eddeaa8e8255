"""Lift a sample off a substrate that it does not wet."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.patch import Allowance
from fenics_asd.remeshing.quality import GOAL, INPUT_CREASE, Aim, whole_patch
from fenics_asd.remeshing.repair import repaired
from fenics_asd.remeshing.sizing import Sizing, largest_sizes

_LIFT = 0.25
"""Of the thickness."""


def lifted(surface: Surface, values: Floats, sizing: Sizing) -> tuple[Surface, Floats, float]:
    """The sample closed underneath and raised clear of the substrate; its values; and how far."""
    solid, count = surface.solid, len(surface.triangles)
    is_kept = (solid.points[solid.triangles, 2] == 0).all(axis=1)
    is_kept[:count] = True
    values = values[KDTree(surface.points).query(solid.points)[1]]
    mesh = replace(EditableMesh.of(solid, values), planes=surface.planes).part(is_kept)
    was_wet, height = mesh.points[:, 2] == 0, max(sizing.narrowest, _LIFT * surface.thickness)
    mesh = replace(mesh, points=mesh.points + np.array([0, 0, height]))
    aim = Aim(sizing, spare=0.6, needed=GOAL, crease_cosine=INPUT_CREASE)
    patch = whole_patch(mesh, aim, np.minimum(largest_sizes(mesh.surface()), sizing.nominal))
    result = repaired(mesh.surface(), patch, mesh.widened(was_wet), aim, Allowance())
    return *(result[:2] if result else (mesh.surface(), mesh.values)), height
