"""Lift a sample off a substrate that it does not wet."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.geometry import topology
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import EditableMesh, Values
from fenics_asd.remeshing.sizing import Sizing, largest_sizes


def lifted(surface: Surface, values: Values, sizing: Sizing) -> tuple[Surface, Values, float]:
    """The sample closed underneath and raised clear of the substrate; its values; and how far."""
    solid, count = surface.solid, len(surface.triangles)
    is_kept = (solid.points[solid.triangles, 2] == 0).all(axis=1)
    is_kept[:count] = True
    used, triangles = topology.compacted(solid.triangles[is_kept])
    points, height = (
        solid.points[used],
        max(sizing.narrowest, tuning.BULK_SHARE * surface.thickness),
    )
    values = values.at(KDTree(surface.points).query(points)[1])
    raised = trusted_surface(points + np.array([0, 0, height]), triangles, planes=surface.planes)
    mesh = EditableMesh(raised, values)
    mesh.set_sizes(np.minimum(largest_sizes(raised), sizing.nominal))
    aim = replace(sizing.aim, spare=tuning.SPARE, crease=tuning.INPUT_CREASE)
    edited = mesh.improved(aim, np.flatnonzero(points[:, 2] == 0))
    return *((edited.surface, edited.values) if edited else (raised, values)), height
