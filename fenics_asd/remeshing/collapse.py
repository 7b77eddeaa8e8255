"""Merge the ends of edges, many at a time, keeping the shape and the volume."""

from dataclasses import replace

import numpy as np

from fenics_asd.common.vectors import (
    TINY,
    Floats,
    Indices,
    Mask,
    cross,
    norms,
    rows,
    sum_by,
    unit,
)
from fenics_asd.remeshing.editable import EditableMesh, disjoint
from fenics_asd.remeshing.patch import (
    FAIR_SINE,
    GOOD_SINE,
    LEAST_ALIGNMENT,
    Allowance,
    Patch,
    ranking,
)

_CHUNK = 50_000


def collapse(
    patch: Patch, spare: Mask, crushed: Mask, needed: Mask, allowance: Allowance
) -> tuple[Patch, int]:
    """Merge the ends of edges: `spare` ones only into good triangles, `needed` ones at any cost."""
    mesh, edges = patch.mesh, np.flatnonzero((spare | crushed) & patch.free)
    edges = edges[_keeps_topology(mesh, edges)] if len(edges) else edges
    if not len(edges):
        return patch, 0
    parts = np.array_split(edges, 1 + len(edges) // _CHUNK)
    found = [_best_collapses(patch, part, crushed[part], allowance) for part in parts]
    costs, positions, fractions = map(np.concatenate, zip(*found, strict=True))
    order = ranking(np.log(mesh.lengths[edges] / patch.sizes[edges] + 1e-6) * 3)
    affordable = (costs <= max(allowance.left, 0)) | needed[edges]
    order = order[(np.isfinite(costs) & affordable)[order]]
    if not len(order):
        return patch, 0
    a, b = mesh.ends[edges[order]].T
    stars = (mesh.faces_of_vertices[a] + mesh.faces_of_vertices[b]).tocoo()
    chosen = order[disjoint(stars.row.astype(np.int64), stars.col)]
    chosen = chosen[allowance.spend(costs[chosen], needed[edges[chosen]])]
    if not len(chosen):
        return patch, 0
    a, b = _ends(mesh, edges[chosen])
    points, values, renamed = mesh.points.copy(), mesh.values.copy(), np.arange(len(mesh.points))
    points[a], renamed[b] = positions[chosen], a
    values[a] += fractions[chosen, None] * (values[b] - values[a])
    triangles = np.delete(renamed[mesh.triangles], mesh.faces[edges[chosen]].ravel(), axis=0)
    edited = replace(mesh, points=points, triangles=triangles, values=values)
    return patch.on(edited.compacted()), len(chosen)


def _ends(mesh: EditableMesh, edges: Indices) -> Indices:
    """(2, K), with the end that lies in more planes first."""
    ends = mesh.ends[edges].T
    return np.where(mesh.rim.counts[ends[0]] < mesh.rim.counts[ends[1]], ends[::-1], ends)


def _keeps_topology(mesh: EditableMesh, edges: Indices) -> Mask:
    (a, b), wings, is_rim = _ends(mesh, edges), mesh.wings[edges], mesh.is_rim[edges]
    faces = np.diff(mesh.faces_of_vertices.indptr)
    # More common neighbours than wings would pinch the surface; valence 3 would flatten a tip.
    common = mesh.neighbours[a].multiply(mesh.neighbours[b])
    keeps = common.sum(axis=1) == 2 - is_rim
    keeps &= ((faces << mesh.rim.counts)[wings].min(axis=1) > 3) & (faces[wings].min(axis=1) > 1)
    if mesh.planes:
        on = mesh.rim.on
        # The rim keeps to its planes, and no other edge comes to lie in one.
        further = (mesh.neighbours[b] - common) @ on.astype(float) > 1
        keeps &= (on[a] >= on[b]).all(axis=1) & (is_rim | ~on[b].any(axis=1))
        keeps &= ~(further & on[a] & ~on[b]).any(axis=1)
    return keeps


def _best_collapses(
    patch: Patch, edges: Indices, crushed: Mask, allowance: Allowance
) -> tuple[Floats, Floats, Floats]:
    """Each edge's cost, infinite if it would spoil a triangle; where it ends; and how far along."""
    mesh, count = patch.mesh, len(edges)
    (a, b), rim = _ends(mesh, edges), mesh.rim
    lengths, sizes, loose = mesh.lengths[edges], patch.sizes[edges], patch.loose[edges]
    star = (mesh.faces_of_vertices[a] + mesh.faces_of_vertices[b]).tocoo()
    owner, faces, survives = star.row, star.col, star.data == 1
    origin = mesh.points[a]
    corners = rows(mesh.corners, faces) - rows(origin, owner)[:, None]
    old = rows(mesh.area_vectors, faces)
    old_energy = np.bincount(owner, allowance.energies(old), count)
    old_volume = np.bincount(owner, np.vecdot(corners[:, 0], old) / 3, count)
    volume_gradient = sum_by(owner, old, count) / 3 * ~rim.fixed[a]
    least_sine = np.where(crushed | loose, FAIR_SINE, GOOD_SINE)
    np.minimum.at(least_sine, owner, mesh.sines[faces])
    least_sine *= np.where(loose, 0.3, np.where(crushed, 0.7, 1.0))

    owner, faces, corners = owner[survives], faces[survives], corners[survives]
    moves = (mesh.triangles[faces] == a[owner, None]) | (mesh.triangles[faces] == b[owner, None])
    # The side opposite the vertex that moves stays, and the area vector is linear in that vertex.
    each, slots = np.arange(len(faces)), moves.argmax(axis=1)
    first, second = corners[each, (slots + 1) % 3], corners[each, (slots + 2) % 3]
    base, side = cross(first, second) / 2, (second - first) / 2
    volume_rate = sum_by(owner, base, count) / 3
    opposite = 2 * norms(side)
    # A sliver no wider than the move has no normal worth keeping.
    heights = 2 * mesh.areas[faces] / np.maximum(mesh.longest_sides[faces], TINY)
    flimsy = (heights <= 2 * lengths[owner]) & (mesh.sines[faces] < FAIR_SINE)
    least_alignment = np.where(loose, 0.2, LEAST_ALIGNMENT)[owner]
    longest = np.where(crushed, np.inf, 1.3 * sizes)[owner]
    longest = np.maximum(longest, np.where(flimsy, 1.5, 1.0) * mesh.longest_sides[faces])
    is_speck = lengths < np.where(loose, 0.25, 1e-4) * sizes
    upward = unit(volume_gradient)

    def may_move(vertices: Indices) -> Mask:
        counts = patch.crease_counts[vertices]
        is_blurred = crushed & (lengths < 0.5 * patch.floor)
        return (counts == 0) | ((counts == 2) & patch.creases[edges]) | is_blurred | loose

    costs, positions, fractions = np.full(count, np.inf), origin.copy(), np.zeros(count)
    is_possible = np.ones(count, dtype=bool)
    for fraction in (0.5, 0.0, 1.0):
        place = fraction * (mesh.points[b] - origin)
        missing = old_volume - np.vecdot(place, volume_rate)
        lift = missing / np.maximum(norms(volume_gradient), TINY)
        lift[loose | is_speck] = 0
        place += lift[:, None] * upward
        apex = rows(place, owner)
        new = base + cross(side, apex)
        facing = unit(new)
        sound = np.vecdot(facing, rows(mesh.normals, faces)) > least_alignment
        sound |= flimsy & (np.vecdot(facing, rows(upward, owner)) > 0.3)
        one, other = norms(first - apex), norms(second - apex)
        reach = np.maximum(one, other)
        sound &= 2 * norms(new) >= least_sine[owner] * np.maximum(one * other, reach * opposite)
        sound &= reach <= longest
        allowed = (np.bincount(owner, ~sound, count) == 0) & (abs(lift) <= lengths)
        allowed &= (may_move(a) | (fraction == 0)) & (may_move(b) | (fraction == 1))
        if mesh.planes:
            straight = origin + fraction * (mesh.points[b] - origin)
            stays = (mesh.planes.held_inside(straight, origin + place) == origin + place).all(1)
            is_possible = stays & ((rim.counts[a] == rim.counts[b]) | (fraction == 0))
        cost = np.bincount(owner, allowance.energies(new), count) - old_energy
        cost[~((allowed | is_speck) & is_possible)] = np.inf
        # The least change either way is truest to the shape. The margin keeps round-off from
        # choosing among equals on a flat facet.
        better = abs(cost) < abs(costs) - 1e-9 * old_energy
        costs[better], positions[better] = cost[better], (origin + place)[better]
        fractions[better] = fraction
    return costs, positions, fractions
