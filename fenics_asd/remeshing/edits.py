"""Split and flip edges, many at a time, keeping the shape."""

from dataclasses import replace

import numpy as np

from fenics_asd.common.vectors import (
    Mask,
    area_vectors,
    cross,
    side_lengths,
    smallest_sines,
    unit,
)
from fenics_asd.remeshing.editable import disjoint
from fenics_asd.remeshing.patch import LEAST_ALIGNMENT, Allowance, Patch, ranking


def split(patch: Patch, wanted: Mask, allowance: Allowance) -> tuple[Patch, int]:
    """Halve edges, the longest first. New vertices lie on a smooth surface, between creases."""
    mesh, edges = patch.mesh, np.flatnonzero(wanted & patch.free)
    if not len(edges):
        return patch, 0
    edges = edges[ranking(-np.log(mesh.lengths[edges] / patch.floor) * 8)]
    chosen = edges[disjoint(np.repeat(np.arange(len(edges)), 2), mesh.faces[edges].ravel())]
    (a, b), (c, d) = mesh.ends[chosen].T, mesh.wings[chosen].T
    m = len(mesh.points) + np.arange(len(chosen))
    halves = [np.column_stack(corners) for corners in ((a, m, c), (m, b, c), (b, m, d), (m, a, d))]
    heights = 2 * mesh.areas[mesh.faces[chosen]].min(axis=1) / mesh.lengths[chosen]
    bulges = np.clip(mesh.bulges(patch.crease_cosine)[chosen], -0.2 * heights, 0.2 * heights)
    rim, upward = mesh.is_rim[chosen], unit(mesh.vertex_normals[a] + mesh.vertex_normals[b])
    upward[rim] *= ~(mesh.rim.fixed[a] & mesh.rim.fixed[b])[rim]
    upward[rim] /= np.maximum(np.vecdot(upward[rim], upward[rim]), 0.2)[:, None]
    middles = (mesh.points[a] + mesh.points[b]) / 2
    lifted = mesh.planes.held_inside(middles, middles + bulges[:, None] * upward)
    new = area_vectors(np.vstack([mesh.points, lifted])[np.stack(halves, axis=1)])
    old = mesh.area_vectors[mesh.faces[chosen]]
    new[rim, 2:] = old[rim, 1] = 0
    costs = allowance.energies(new).sum(axis=1) - allowance.energies(old).sum(axis=1)
    paid = allowance.spend(costs - allowance.pressure * np.vecdot(lifted - middles, old.sum(1)) / 3)
    halves[2:] = [half[~rim] for half in halves[2:]]
    edited = replace(
        mesh,
        points=np.vstack([mesh.points, np.where(paid[:, None], lifted, middles)]),
        triangles=np.vstack([np.delete(mesh.triangles, mesh.faces[chosen].ravel(), 0), *halves]),
        values=np.vstack([mesh.values, (mesh.values[a] + mesh.values[b]) / 2]),
        origins=np.concatenate([mesh.origins, mesh.origins[a]]),
    )
    return patch.on(edited), len(chosen)


def flip(patch: Patch, needed: Mask, allowance: Allowance) -> tuple[Patch, int]:
    """Swap edges for their quadrilaterals' other diagonals, where that opens up the angles."""
    mesh = patch.mesh
    worst = np.minimum(mesh.sines[mesh.faces[:, 0]], mesh.sines[mesh.faces[:, 1]])
    edges = np.flatnonzero(patch.free & (worst < 0.55) & ~mesh.is_rim)
    edges = edges[patch.free_vertices[mesh.wings[edges]].any(axis=1)]
    corners = mesh.points[mesh.other_diagonals(edges)]
    helps = smallest_sines(corners).min(axis=1) > 1.1 * worst[edges]
    edges, corners = edges[helps], corners[helps]
    (a, b), (c, d) = mesh.points[mesh.ends[edges].T], mesh.points[mesh.wings[edges].T]
    old, new = mesh.area_vectors[mesh.faces[edges]], area_vectors(corners)
    alignment = np.vecdot(unit(new), unit(old.sum(axis=1))[:, None]).min(axis=1)
    shift = abs(np.vecdot(d - a, unit(cross(b - a, d - c))))  # between the two diagonals
    shortest = side_lengths(corners).min(axis=(1, 2))
    most = np.where(
        patch.creases[edges], 0.05 * patch.floor, 0.15 * np.maximum(shortest, patch.floor)
    )
    keeps_shape = (alignment > LEAST_ALIGNMENT) & (shift < most)
    fits = np.where(patch.loose[edges], alignment > 0.3, keeps_shape)
    gained_volume = np.vecdot(d - a, old[:, 0])[fits] / 3
    edges, old, new = edges[fits], old[fits], new[fits]
    costs = (allowance.energies(new) - allowance.energies(old)).sum(axis=1)
    costs -= allowance.pressure * gained_volume
    order = ranking(np.log(worst[edges] + 1e-6) * 3)
    order = order[((costs <= max(allowance.left, 0)) | needed[edges])[order]]
    chosen = order[mesh.flippable(edges[order])]
    chosen = chosen[allowance.spend(costs[chosen], needed[edges[chosen]])]
    return patch.on(mesh.flipped(edges[chosen])), len(chosen)
