"""Cut a triangulation at planes, and leave it open there."""

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import BOTTOM, Planes, Rim, strays
from fenics_asd.geometry.wedges import with_wedges_lifted


def clipped(
    points: Floats, triangles: Indices, planes: Planes, tolerance: float, snap: float = 0.0
) -> tuple[Floats, Indices, Indices]:
    """What lies inside the planes, without the triangles that lie in them. It may be nothing.

    The third array has the given triangle that each is a part of.
    Vertices within `tolerance` of a plane count as in it. So does the end of an edge that the plane
    cuts within the fraction `snap` of its length, which avoids slivers. Parts that would then
    meet in the bottom plane are kept apart.
    """
    parents = np.arange(len(triangles))
    for face in planes.faces:
        points, triangles, own = _cut(points.copy(), triangles, planes, face, tolerance, snap, None)
        parents = parents[own]
    return *_tidied(points, triangles, planes, tolerance), parents


def clipped_grains(
    points: Floats,
    triangles: Indices,
    regions: Indices,
    planes: Planes,
    tolerance: float,
    snap: float,
) -> tuple[Floats, Indices, Indices]:
    """As `clipped`, with triple lines kept in place. The third array has the regions."""
    for face in planes.faces:
        points, triangles, own = _cut(
            points.copy(), triangles, planes, face, tolerance, snap, regions
        )
        regions = regions[own]
    if len(triangles):
        points, triangles, regions = with_wedges_lifted(points, triangles, regions, planes)
    return *_tidied(points, triangles, planes, tolerance), regions


def _tidied(
    points: Floats, triangles: Indices, planes: Planes, tolerance: float
) -> tuple[Floats, Indices]:
    """Only the rim stays in the planes."""
    if not len(triangles):
        return points[:0], triangles
    used, triangles = topology.compacted(triangles)
    points, triangles = topology.unpinched(points[used], triangles)
    touching = strays(points, Rim.of(points, triangles, planes).on, planes)
    points += tolerance * (touching[:, ::2].astype(float) - touching[:, 1::2])
    return points, triangles


def _cut(
    points: Floats,
    triangles: Indices,
    planes: Planes,
    face: int,
    tolerance: float,
    snap: float,
    regions: Indices | None,
) -> tuple[Floats, Indices, Indices]:
    depths = planes.depths(points, face)
    depths[abs(depths) <= tolerance] = 0
    ends = np.array(topology.half_edges(triangles))
    ends = ends[:, np.sign(depths[ends]).prod(axis=0) < 0]
    ends = np.hstack([ends, ends[::-1]])
    shares = depths[ends[0]] / (depths[ends[0]] - depths[ends[1]])
    # Along the edge, so that it stays on the surface; and so only within any plane that it is in.
    on = (points[..., None] == planes.limits.T).any(axis=2)
    is_near = (shares < snap) & (on[ends[0]] <= on[ends[1]]).all(axis=1)
    is_free = np.ones(len(triangles), dtype=bool) if regions is None else regions[:, 1] == 0
    if snap and not is_free.all():
        is_near &= _may_slide(triangles, ends)
    near, far = ends[:, is_near]
    points[near] += shares[is_near, None] * (points[far] - points[near])
    depths[near] = 0
    points[depths == 0, face // 2] = planes.bounds[face]
    if snap and face == BOTTOM:
        sinking = snap * _heights_around_pinches(depths, triangles[is_free], on[:, :2].any(axis=1))
        depths -= sinking
        points[:, 2] -= sinking

    is_inside = depths[triangles] > 0
    inside, is_cut = is_inside.sum(axis=1), (depths[triangles] < 0).any(axis=1)
    parts, count = [triangles[(inside > 0) & ~is_cut]], len(points)

    def turned(number: int) -> Indices:
        """Cut triangles with this many corners inside, starting at the odd one."""
        chosen = is_cut & (inside == number)
        first = (is_inside[chosen] == (number == 1)).argmax(axis=1)
        return np.take_along_axis(triangles[chosen], (first[:, None] + np.arange(3)) % 3, 1).T

    (a, b, c), (d, e, f) = turned(1), turned(2)
    keys = np.concatenate([a, a, e, f]) * count + np.concatenate([b, c, d, d])
    keys, numbers = np.unique(keys, return_inverse=True)
    inner, outer = np.divmod(keys, count)
    shares = depths[inner] / (depths[inner] - depths[outer])
    cuts = points[inner] + shares[:, None] * (points[outer] - points[inner])
    cuts[:, face // 2] = planes.bounds[face]
    numbers = np.where(depths[outer] == 0, outer, count + np.arange(len(keys)))[numbers]
    ab, ac, ed, fd = np.split(numbers, np.cumsum([len(a), len(a), len(d)]))
    parts += map(np.column_stack, ((a, ab, ac), (ed, e, f), (ed, f, fd)))
    kinds = [(inside > 0) & ~is_cut, *(is_cut & (inside == number) for number in (1, 2, 2))]
    parents = np.concatenate([np.flatnonzero(kind) for kind in kinds])
    return np.vstack([points, cuts]), np.vstack(parts), parents


def _may_slide(triangles: Indices, ends: Indices) -> Mask:
    """Along these edges: a vertex of a triple line must stay on it, and a point cannot move."""
    count, tails, heads = triangles.max() + 1, *topology.half_edges(triangles)
    is_line = topology.faces_per_edge(triangles) > 2
    lines = np.unique([(tails * count + heads)[is_line], (heads * count + tails)[is_line]])
    met = np.bincount(lines // count, minlength=count)[ends[0]]
    return (met == 0) | ((met == 2) & np.isin(ends[0] * count + ends[1], lines))


def _heights_around_pinches(depths: Floats, triangles: Indices, is_on_wall: Mask) -> Floats:
    """Where the rim would meet itself at a vertex or along an edge: the neighbours' mean height."""
    count, kept = len(depths), triangles[(depths[triangles] > 0).any(axis=1)]
    tails, heads = topology.half_edges(kept)
    here, there = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    is_rim = (depths[here] == 0) & (depths[there] <= 0)
    is_pinch = np.bincount(here[is_rim], minlength=count) > 2 - is_on_wall
    keys, faces = np.unique(here[is_rim] * count + there[is_rim], return_counts=True)
    is_pinch[keys[(faces > 1) & (depths[keys % count] == 0)] // count] = True
    rising = is_pinch[here] & (depths[there] > 0)
    sums = np.bincount(here[rising], depths[there[rising]], count)
    return sums / np.maximum(np.bincount(here[rising], minlength=count), 1)
