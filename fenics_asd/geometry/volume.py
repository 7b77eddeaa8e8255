"""The signed volume of each component, and the length that it gives."""

import math

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask, across, area_vectors, rows
from fenics_asd.geometry.planes import BOTTOM, NO_PLANES, Planes, Rim, Side
from fenics_asd.geometry.topology import members


def thickness(volume: float, area: float, planes: Planes = NO_PLANES) -> float:
    """3V/A, which is the radius of a sphere: the one length that tolerances are measured by.

    Planes can hold any volume behind a small surface, whose own width then counts.
    """
    enclosed = math.inf if Side.BULK in planes.sides else min(volume, planes.capacity - volume)
    return min(3 * abs(enclosed) / area, math.sqrt(area))


def ball_radii(volumes: Floats) -> Floats:
    """Of the balls with these volumes."""
    return np.cbrt(3 * abs(volumes) / (4 * math.pi))


def component_volumes(
    points: Floats, triangles: Indices, labels: Indices, planes: Planes = NO_PLANES
) -> Floats:
    rim, volumes = Rim.of(points, triangles, planes), []
    owners = labels[rim.half_edges // 3]
    capped = cap_volumes(points[rim.ends], rim.faces, planes)
    for label, faces in enumerate(members(labels)):
        corners = rows(points, rows(triangles, faces))
        if (own := owners == label).any():
            heights = across(np.add, corners[..., 2] - planes.datum[2]) / 3
            volumes.append((heights * area_vectors(corners)[:, 2]).sum() + capped[own].sum())
        else:
            # Measured from the component, so that its distance from the origin costs no digits.
            corners = (corners.reshape(-1, 9) - np.tile(corners[0, 0], 3)).reshape(-1, 3, 3)
            volumes.append(np.vecdot(corners[:, 0], area_vectors(corners)).sum() / 3)
    # Only a component that meets the box's edges has no side that is plainly its inside.
    is_either = meeting_edges(rim, labels)
    return np.where(is_either, planes.wrapped(np.array(volumes)), volumes)


def meeting_edges(rim: Rim, labels: Indices) -> Mask:
    """By component: whether its rim passes from one plane into another."""
    at_edges = rim.half_edges[rim.counts[rim.ends[:, 0]] > 1]
    return np.bincount(labels[at_edges // 3], minlength=labels.max() + 1) > 0


def cap_areas(edges: Floats, planes: Planes) -> Floats:
    """Each rim edge's share of ∫n₃ over the cap that closes the surface at the bottom or top.

    It is ∮x dy. Where the cap's outline goes on along the box, the edge's end stands in for that
    stretch, so the sum may be off by the box's whole section.
    """
    x, y = np.moveaxis(edges[..., :2] - planes.datum[:2], -1, 0)
    is_far = edges[..., 0] == planes.limits[1, 0]
    return np.diff(is_far * x * y, axis=1)[:, 0] - x.mean(axis=1) * np.diff(y, axis=1)[:, 0]


def cap_volumes(edges: Floats, faces: Indices, planes: Planes) -> Floats:
    """What each rim edge adds to ∫z n₃ over the free surface, to make the volume."""
    return (faces >= BOTTOM) * (edges[:, 0, 2] - planes.datum[2]) * cap_areas(edges, planes)
