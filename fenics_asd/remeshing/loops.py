"""Cut the tubes of three edges round that are left of necks and holes finer than the mesh."""

from dataclasses import replace

import numpy as np

from fenics_asd.common.vectors import norms
from fenics_asd.geometry import topology
from fenics_asd.remeshing.editable import disjoint
from fenics_asd.remeshing.patch import Patch


def cut_loops(patch: Patch) -> tuple[Patch, int]:
    """Where the patch is loose, cut each short loop that bounds no triangle, and cap both sides."""
    mesh = patch.mesh
    edges = np.flatnonzero(patch.loose & patch.free & (mesh.lengths < 0.7 * patch.sizes))
    a, b = mesh.ends[edges].T
    common = mesh.neighbours[a].multiply(mesh.neighbours[b]).tocoo()
    edges, c = edges[common.row], common.col
    is_loop = (mesh.wings[edges] != c[:, None]).all(axis=1) & patch.free_vertices[c]
    loops = np.column_stack([mesh.ends[edges], c])[is_loop]
    lengths = norms(mesh.points[loops] - mesh.points[np.roll(loops, 1, axis=1)]).sum(axis=1)
    is_inner = ~mesh.rim.counts[loops].any(axis=1)
    loops = loops[is_inner & (lengths < 3 * patch.sizes[edges[is_loop]])]
    loops = loops[disjoint(np.repeat(np.arange(len(loops)), 3), loops.ravel())]
    if not len(loops):
        return patch, 0
    count, (tails, heads) = len(mesh.points), topology.half_edges(mesh.triangles)
    keys = tails * count + heads
    order = np.argsort(keys)
    following = np.roll(loops, -1, axis=1)
    left = order[np.searchsorted(keys[order], loops * count + following)]
    fans = topology.fans(mesh.triangles, apart=left.ravel())
    renamed = np.full(fans.max() + 1, -1)
    copies = count + np.arange(loops.size).reshape(-1, 3)
    renamed[fans[left]] = copies
    corners = np.where(renamed[fans] < 0, tails, renamed[fans])
    parents = np.concatenate([np.arange(count), loops.ravel()])
    triangles = np.vstack([corners.reshape(-1, 3), loops, copies[:, ::-1]])
    cut = mesh.renumbered(parents, triangles)
    tips = np.concatenate([loops.ravel(), copies.ravel()])
    rings, points = cut.neighbours[tips], cut.points.copy()
    points[tips] = rings @ points / rings.sum(axis=1)[:, None]
    return patch.on(replace(cut, points=points)), len(loops)
