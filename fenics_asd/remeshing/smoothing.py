"""Move vertices: along the surface to even out triangles, and across it to round a scar."""

from dataclasses import replace

import numpy as np

from fenics_asd.common.vectors import (
    area_vectors,
    norms,
    smallest_sines,
    unit,
)
from fenics_asd.remeshing.patch import GOOD_SINE, Allowance, Patch


def relax(patch: Patch, allowance: Allowance) -> Patch:
    """Even out poor triangles by sliding vertices in the planes that keep the volume."""
    mesh, faces_of = patch.mesh, patch.mesh.faces_of_vertices
    is_loose = mesh.values[:, -1] > 0.3
    movable = patch.free_vertices & (patch.crease_counts == 0)
    movable &= is_loose | (faces_of @ (mesh.sines < 0.55) > 0)
    state = np.hstack([mesh.points, mesh.values])
    centres = sum(state[corner] for corner in mesh.triangles.T) / 3
    weights = mesh.areas / centres[:, -2] ** 2 + 1e-12
    change = faces_of @ (weights[:, None] * centres) / (faces_of @ weights)[:, None] - state
    shifts, normals = change[:, :3], mesh.free_normals
    shifts *= ~mesh.rim.fixed
    shifts -= np.vecdot(shifts, normals)[:, None] * normals
    if mesh.planes:
        moved = mesh.points + shifts
        movable &= (mesh.planes.held_inside(mesh.points, moved) == moved).all(axis=1)
        change[mesh.rim.counts > 0, 3:] = 0  # the centres that they are drawn to lie off the rim
    movable &= norms(shifts) > 0.04 * mesh.local_sizes
    is_firm = ~is_loose[mesh.triangles].any(axis=1)
    least_sines = np.where(is_firm, np.minimum(mesh.sines, GOOD_SINE), 0)
    while movable.any():
        touched = np.flatnonzero(movable[mesh.triangles].any(axis=1))
        triangles = mesh.triangles[touched]
        corners = (mesh.points + movable[:, None] * shifts)[triangles]
        new, old = area_vectors(corners), mesh.area_vectors[touched]
        turned = np.vecdot(unit(new), mesh.normals[touched]) < 0.985
        spoilt = (turned & is_firm[touched]) | (smallest_sines(corners) < least_sines[touched])
        if spoilt.any():
            movable[triangles[spoilt]] = False
            continue
        costs = allowance.energies(new) - allowance.energies(old)
        arms = [each[:, 0] - mesh.points[0] for each in (corners, mesh.corners[touched])]
        gained_volume = (np.vecdot(arms[0], new) - np.vecdot(arms[1], old)).sum() / 3
        if mesh.planes:  # the cones would miss what the rim sweeps in its planes
            steps = (corners - mesh.corners[touched]).mean(axis=1)
            gained_volume = np.vecdot(steps, old + new).sum() / 2
        if allowance.spend(np.array([costs.sum() - allowance.pressure * gained_volume]))[0]:
            state += movable[:, None] * change
            moved = replace(mesh, points=state[:, :3], values=state[:, 3:])
            return patch.on(moved)
        own = np.bincount(triangles.ravel(), np.repeat(costs, 3), len(movable))
        movable &= own < np.quantile(own[movable], 0.6)
    return patch


def fair(patch: Patch) -> Patch:
    """Round what is loose by evening out its curvature, which unlike averaging shrinks nothing."""
    mesh = patch.mesh
    weights = np.clip(mesh.values[:, -1], 0, 1) * patch.free_vertices
    if not weights.any():
        return patch
    links = mesh.mirrored_neighbours
    counts = np.maximum(links.sum(axis=1), 1)
    points, normals = mesh.points, mesh.free_normals
    for _ in range(3):
        sags = np.vecdot(links @ points / counts[:, None] - points, normals)
        sags *= patch.free_vertices
        excess = sags - links @ sags / counts
        points = mesh.planes.held_inside(
            points, points + (0.4 * weights * excess)[:, None] * normals
        )
    return patch.on(replace(mesh, points=points))
