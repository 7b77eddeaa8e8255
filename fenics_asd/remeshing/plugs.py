"""The solid that covers a narrow place, to be added to the material or taken from it."""

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, area_vectors, norms, rows, side_lengths, unit
from fenics_asd.geometry import topology
from fenics_asd.geometry.contouring import around_points
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site
from fenics_asd.remeshing.sizing import Sizing

# Lengths here are in units of the floor.
_GAP = 1.5
"""Walls that face each other within this are covered."""
_SPACING, _RADIUS = 0.7, 1.0
_FACING = -0.6


def plug(surface: Surface, sites: list[Site], sizing: Sizing) -> tuple[Floats, Indices]:
    """Covers the sites, which all fill or all cut, and the thin gap or sheet that they lie in."""
    floor, origin = sizing.floor, sites[0].place
    corners, planes = surface.points[surface.triangles], surface.planes
    for face in planes.faces:  # a film on a plane is half of a sheet
        is_near = planes.depths(corners, face).min(axis=1) < _GAP * floor
        corners = np.vstack([corners, planes.reflected(corners[is_near, ::-1], face)])
    seeds = [_along((site.segments - origin) / floor) for site in sites]
    radii = [site.reach * sizing.narrowest / floor for site in sites]
    side, extent = 1 if sites[0].fills else -1, max(site.extent for site in sites)
    chords = _chords((corners - origin) / floor, np.vstack(seeds), side, extent)
    balls = [
        (np.vstack([each for each, own in zip(seeds, radii, strict=True) if own == radius]), radius)
        for radius in sorted(set(radii))
    ]
    points, triangles = around_points([*balls, (_along(chords), _RADIUS)], _SPACING)
    return origin + floor * points, triangles


def _along(segments: Floats) -> Floats:
    """Points on lines, thinned out where many coincide."""
    starts, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    counts = 2 + (norms(spans) / _SPACING).astype(np.int64)
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    points = starts[owners] + (steps / (counts - 1)[owners])[:, None] * spans[owners]
    return points[np.unique(np.floor(points / 0.3), axis=0, return_index=True)[1]]


def _chords(corners: Floats, seeds: Floats, side: int, extent: float) -> Floats:
    """Short lines from wall to wall, through void if `side` is 1 and through material if -1."""
    points, normals = _samples(corners, KDTree(seeds), extent)
    a, b = KDTree(points).query_pairs(_GAP * 1.1, output_type="ndarray").T
    facing = np.vecdot(rows(normals, a), rows(normals, b)) < _FACING
    a, b = a[facing], b[facing]
    across, spans = unit(normals[a] - normals[b]), points[b] - points[a]
    gaps = np.vecdot(spans, across)
    # Walls that have just crossed still belong to the gap.
    keep = (side * gaps > -0.2) & (abs(gaps) < _GAP) & (norms(spans) ** 2 - gaps**2 < _SPACING**2)
    middles = (points[a] + spans / 2)[keep]
    halves = ((abs(gaps) / 2 + 0.3)[:, None] * across)[keep]
    kept = np.unique(np.floor(middles / 0.5), axis=0, return_index=True)[1]
    middles, halves = middles[kept], halves[kept]
    nodes = np.vstack([seeds, middles])
    links = KDTree(nodes).query_pairs(1.5, output_type="ndarray")
    groups = topology.connected(links[:, 0], links[:, 1], len(nodes))
    reached = np.isin(groups[len(seeds) :], groups[: len(seeds)])
    return np.stack([middles - halves, middles + halves], axis=1)[reached]


def _samples(corners: Floats, seeds: KDTree, extent: float) -> tuple[Floats, Floats]:
    """Points and normals near the seeds, from bisecting each triangle that has a wall opposite."""
    normals, found = unit(area_vectors(corners)), []
    radii = side_lengths(corners).max(axis=1)
    near = seeds.query(corners.mean(axis=1), distance_upper_bound=extent + radii.max())[0]
    corners, normals = corners[near < extent + radii], normals[near < extent + radii]
    has_pruned = False
    while len(corners):
        sides, centres = side_lengths(corners), corners.mean(axis=1)
        longest = sides.max(axis=1)
        if longest.max() <= 5 and not has_pruned:
            a, b = KDTree(centres).query_pairs(_GAP + 0.9 * longest.max(), output_type="ndarray").T
            facing = np.vecdot(normals[a], normals[b]) < _FACING
            kept = np.union1d(a[facing], b[facing])
            corners, normals, has_pruned = corners[kept], normals[kept], True
            continue
        is_small = longest <= (2 * _SPACING if has_pruned else 5)
        if has_pruned:
            found.append(np.hstack([centres, normals])[is_small])
            stay, halve = np.zeros_like(is_small), ~is_small
        else:
            stay, halve = is_small, ~is_small
            halve[halve] = seeds.query(centres[halve])[0] < extent + longest[halve]
        order = (sides[halve].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.moveaxis(np.take_along_axis(corners[halve], order[..., None], axis=1), 1, 0)
        halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
        corners = np.vstack([corners[stay], *halves])
        normals = np.vstack([normals[stay], normals[halve], normals[halve]])
    table = np.vstack([np.empty((0, 6)), *found])
    return table[:, :3], table[:, 3:]
