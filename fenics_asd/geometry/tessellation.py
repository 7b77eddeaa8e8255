"""Grains whose boundaries are flat: Voronoi cells in a block, and balls that overlap."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree, Voronoi

from fenics_asd.common.vectors import (
    Floats,
    Indices,
    Mask,
    diameter,
    facing_outward,
    norms,
    point_text,
    spiral,
    unit,
)
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.balls import vertex_counts
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, trusted_polycrystal, unmatched_edges

_COINCIDENT = 1e-10
"""Of the diameter."""
_NECK = 0.8
"""Of the mesh size: the radius of the neck that balls start with if they only touch."""
_CLEARANCE = 0.6
"""Of the mesh size: how far inner vertices keep from a face's edge."""


@dataclass
class _Sheets:
    """Patches of triangles, which share the vertices that coincide."""

    size: float
    points: list[Floats] = field(default_factory=list)
    triangles: list[Indices] = field(default_factory=list)
    regions: list[Indices] = field(default_factory=list)
    count: int = 0

    def add(self, points: Floats, triangles: Indices, behind: int, front: int) -> None:
        self.points.append(points)
        self.triangles.append(triangles + self.count)
        self.regions.append(np.tile([behind, front], (len(triangles), 1)))
        self.count += len(points)

    def add_face(self, outline: Floats, normal: Floats, behind: int, front: int) -> None:
        """A convex polygon, whose outline runs anticlockwise about the normal."""
        middle, axes = outline.mean(axis=0), _axes(normal)
        flat = (outline - middle) @ axes.T / self.size
        reach = norms(outline - middle).max() / self.size
        i, j = np.mgrid[-int(2 * reach) : int(2 * reach) + 1, -int(2 * reach) : int(2 * reach) + 1]
        inner = np.column_stack([i.ravel() + j.ravel() / 2, j.ravel() * 0.75**0.5])
        inward = (np.roll(flat, -1, axis=0) - flat) @ [[0, 1], [-1, 0]]
        depths = inner @ inward.T - np.vecdot(flat, inward)
        is_clear = (depths > _CLEARANCE * np.hypot(*inward.T)).all(axis=1)
        inner = inner[is_clear] if is_clear.any() or len(flat) == 3 else np.zeros((1, 2))
        flat = np.vstack([flat, inner]) / reach
        # Straight sides are bent outwards a little, or round-off would put slivers on them.
        triangles = Delaunay(flat * (1 - 1e-3 * np.vecdot(flat, flat))[:, None]).simplices
        self.add(np.vstack([outline, middle + self.size * inner @ axes]), triangles, behind, front)

    def divided(self, start: Floats, end: Floats) -> Floats:
        """A straight side, without its end."""
        count = max(round(float(norms(end - start)) / self.size + 0.123), 1)
        return start + np.outer(np.arange(count) / count, end - start)

    def welded(self) -> Polycrystal:
        given = np.vstack(self.points)
        pairs = KDTree(given).query_pairs(_COINCIDENT * diameter(given), output_type="ndarray")
        groups = topology.connected(pairs[:, 0], pairs[:, 1], len(given))
        triangles = np.unique(groups, return_index=True)[1][groups][np.vstack(self.triangles)]
        is_whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        used, triangles = topology.compacted(triangles[is_whole])
        return trusted_polycrystal(given[used], triangles, np.vstack(self.regions)[is_whole])


def _axes(normal: Floats) -> Floats:
    """Right and up, seen from where the normal points."""
    right = unit(np.cross(normal, np.eye(3)[abs(normal).argmin()]))
    return np.array([right, np.cross(normal, right)])


def voronoi_block(seeds: Floats, lengths: Floats, size: float) -> Polycrystal:
    """The seeds' cells, between the origin and the `lengths`. Seed i is grain i + 1."""
    images, scale = [seeds], lengths.max()
    for axis, end in np.ndindex(3, 2):  # a seed and its image meet in the block's face
        images.append(np.where(np.arange(3) == axis, 2 * end * lengths - seeds, seeds))
    cells, sheets = Voronoi(np.vstack(images) / scale), _Sheets(size)
    corners = cells.vertices * scale
    for bound in (0 * lengths, lengths):
        corners = np.where(abs(corners - bound) < _COINCIDENT * scale, bound, corners)
    for pair, ridge in zip(np.sort(cells.ridge_points), cells.ridge_vertices, strict=True):
        if pair[0] >= len(seeds) or (pair[1] >= len(seeds) and np.ptp(pair) % len(seeds)):
            continue
        normal, polygon = unit(np.diff(cells.points[pair], axis=0)[0]), corners[ridge]
        u, v = _axes(normal) @ (polygon - polygon.mean(axis=0)).T
        polygon = polygon[np.argsort(np.arctan2(v, u))]
        sides = [sheets.divided(*ends) for ends in pairwise([*polygon, polygon[0]])]
        front = pair[1] + 1 if pair[1] < len(seeds) else VOID
        sheets.add_face(np.vstack(sides), normal, pair[0] + 1, front)
    return sheets.welded()


def ball_grains(centres: Floats, radii: Floats, size: float) -> Polycrystal:
    """Ball i is grain i + 1. Those that overlap meet in the planes of their power diagram.

    Those that only touch, or nearly do, get a neck as wide as the mesh can carry.
    """
    near = KDTree(centres).query_ball_point(centres, radii + radii.max() + size)
    cuts = [_Cuts(centres, radii, ball, np.array(each), size) for ball, each in enumerate(near)]
    crowded = {frozenset((ball, other)) for ball, own in enumerate(cuts) for other in own.crowded()}
    for ball, own in enumerate(cuts):
        own.without_necks(np.array([{ball, other} in crowded for other in own.others], bool))
    sheets = _Sheets(size)
    arcs: list[list[Floats]] = [[] for _ in radii]
    is_cut = np.array([own.is_hidden for own in cuts])
    for ball, own in enumerate(cuts):
        for k in np.flatnonzero((own.others > ball) & (own.circles > 0)).tolist():
            if sides := own.outline(k, sheets):
                other, outline = own.others[k], np.vstack([side[:-1] for side, _ in sides])
                sheets.add_face(outline, own.normals[k], ball + 1, other + 1)
                arcs[ball] += [side[::-1] for side, is_arc in sides if is_arc]
                arcs[other] += [side for side, is_arc in sides if is_arc]
                is_cut[[ball, other]] = True
    for ball, own in enumerate(cuts):
        if arcs[ball] or not (is_cut[ball] or own.circles.any()):
            count = int(vertex_counts(radii[ball : ball + 1], size)[0])
            sheets.add(*_between_arcs(own, arcs[ball], count), ball + 1, VOID)
    if len(ends := unmatched_edges(packing := sheets.welded())):
        raise InputError(
            f"Two necks just touch each other at {point_text(packing.points[ends[0, 0]])}, which "
            "no mesh can hold. Change the radii by a thousandth."
        )
    return packing


class _Cuts:
    """The planes in which other balls cut one, and the radii of the circles in them."""

    def __init__(
        self, centres: Floats, radii: Floats, ball: int, near: Indices, size: float
    ) -> None:
        self.centre, self.radius = centres[ball], radii[ball]
        apart = norms(centres[near] - self.centre)
        is_inside = (apart + self.radius <= radii[near]) & (near != ball)
        self.is_hidden = bool((is_inside & ((radii[near] > self.radius) | (near < ball))).any())
        meets = apart > abs(self.radius - radii[near])
        self.others, apart, theirs = near[meets], apart[meets], radii[near[meets]]
        self.normals = (centres[self.others] - self.centre) / apart[:, None]
        self.distances = (apart + (self.radius**2 - theirs**2) / apart) / 2
        squares = self.radius**2 - self.distances**2
        necks = np.minimum(_NECK * size, 0.5 * np.minimum(theirs, self.radius))
        is_near = (squares > -(necks**2) / 2) & (self.distances > 0) & (self.distances < apart)
        self._exact = np.sqrt(np.maximum(squares, 0))
        self.circles = np.maximum(self._exact, necks * is_near)

    def caps(self) -> Floats:
        """The angles from the normals to the circles."""
        return np.arctan2(self.circles, self.distances)

    def crowded(self) -> Indices:
        """The others whose circles meet another, and so must stay exact."""
        apart, caps = np.arccos(np.clip(self.normals @ self.normals.T, -1, 1)), self.caps()
        meets = (apart < 1.1 * (caps + caps[:, None])) & (self.circles > 0)
        return self.others[meets.sum(axis=1) > 1]

    def without_necks(self, chosen: Mask) -> None:
        self.circles = np.where(chosen, self._exact, self.circles)

    def outline(self, k: int, sheets: _Sheets) -> list[tuple[Floats, bool]]:
        """Of the face in plane k, anticlockwise: sides with both ends, and which are arcs."""
        axes, radius = _axes(self.normals[k]), self.circles[k]
        foot = self.distances[k] * self.normals[k]
        polygon = 2 * np.array([1, 1j, -1, -1j])  # in radii of the circle
        for j in np.setdiff1d(np.flatnonzero(self.circles), [k]):
            slope = radius * complex(*axes @ self.normals[j])
            room = self.distances[j] - foot @ self.normals[j]
            if room < abs(slope):
                depths = room - (polygon * slope.conjugate()).real
                if (depths < -_COINCIDENT * radius).any():  # in a lattice, planes share lines
                    polygon = _clipped(polygon, depths)

        def placed(flat: np.ndarray) -> Floats:
            return self.centre + foot + radius * np.column_stack([flat.real, flat.imag]) @ axes

        def arc(start: complex, angle: float, fewest: int) -> tuple[Floats, bool]:
            count = max(round(angle * max(radius / sheets.size, 8 / (2 * np.pi))), fewest)
            return placed(start * np.exp(1j * np.linspace(0, angle, count + 1))), True

        ends = list(zip(polygon, np.roll(polygon, -1), strict=True))
        chords = [chord for a, b in ends if (chord := _chord(a, b))]
        areas = [(a.conjugate() * b).imag for a, b in ends]
        if self.is_hidden or sum(areas) < 1e3 * _COINCIDENT:
            return []
        if not chords:
            return [arc(1, 2 * np.pi, 8)] if min(areas) > -_COINCIDENT else []
        sides = []
        for (a, b), (following, _) in pairwise([*chords, chords[0]]):
            start, end = placed(np.array([a, b]))
            sides.append((np.vstack([sheets.divided(start, end), end]), False))
            if abs(following - b) > _COINCIDENT:
                sides.append(arc(b, np.angle(following / b) % (2 * np.pi), 2))
        return sides


def _clipped(polygon: np.ndarray, depths: Floats) -> np.ndarray:
    """The part in which the depth is positive."""
    kept = []
    for a, b in pairwise([*range(len(polygon)), 0][: len(polygon) * 2]):
        if depths[a] > 0:
            kept.append(polygon[a])
        if (depths[a] > 0) != (depths[b] > 0):
            kept.append(
                polygon[a] + depths[a] / (depths[a] - depths[b]) * (polygon[b] - polygon[a])
            )
    return np.array(kept, dtype=complex)


def _chord(a: complex, b: complex) -> tuple[complex, complex] | None:
    """The part of a segment that lies in the unit circle."""
    if abs(b - a) < _COINCIDENT:
        return None
    foot = -(a / (b - a)).real
    half = max(1 - abs(a + foot * (b - a)) ** 2, 0) ** 0.5 / abs(b - a)
    first, last = max(foot - half, 0), min(foot + half, 1)
    is_real = (last - first) * abs(b - a) > _COINCIDENT
    return (a + first * (b - a), a + last * (b - a)) if is_real else None


def _between_arcs(cuts: _Cuts, arcs: list[Floats], count: int) -> tuple[Floats, Indices]:
    """The free part of a ball, which lies to the left of each arc.

    The arcs' edges lie in planes that hold all points on one side, so they are edges of the hull.
    """
    inner, is_cut = spiral(count), cuts.circles > 0
    caps = np.minimum(cuts.caps()[is_cut] + _CLEARANCE * (14.5 / count) ** 0.5, np.pi)
    inner = inner[(inner @ cuts.normals[is_cut].T < np.cos(caps)).all(axis=1)]
    if not len(inner) and len(arcs) == 1:  # what is left is smaller than a triangle
        inner = -cuts.normals[[cuts.caps().argmax()]]
    # Flat triangles enclose less than their ball, by this share of the radius.
    on_arcs = np.vstack([np.empty((0, 3)), *arcs])
    points = cuts.centre + cuts.radius * (1 + 1.9 / count) * inner
    pairs = KDTree(on_arcs).query_pairs(1e3 * _COINCIDENT * cuts.radius, output_type="ndarray")
    numbers = topology.connected(pairs[:, 0], pairs[:, 1], len(on_arcs))
    points = np.vstack([on_arcs[np.unique(numbers, return_index=True)[1]], points])
    directions = unit(points - cuts.centre)
    hull = ConvexHull(directions).simplices.astype(np.int64)
    triangles = facing_outward(directions - directions.mean(axis=0), hull)
    if not arcs:
        return points, triangles
    is_last = np.isin(np.arange(len(numbers) - 1), np.cumsum(list(map(len, arcs))) - 1)
    lines = np.column_stack([numbers[:-1], numbers[1:]])[~is_last]
    sides = np.column_stack(topology.half_edges(triangles)) @ [len(points), 1]
    is_start, is_end = (np.isin(sides, lines @ key) for key in ([len(points), 1], [1, len(points)]))
    links = topology.paired_half_edges(triangles)
    links = links[~(is_start | is_end)[links[:, 0]]] // 3
    patches = topology.connected(links[:, 0], links[:, 1], len(triangles))
    return points, triangles[np.isin(patches, patches[np.flatnonzero(is_start) // 3])]
