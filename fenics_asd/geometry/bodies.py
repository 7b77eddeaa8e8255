"""The bodies and pores of a surface, which planes make differ from its components."""

import math

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask, sum_by
from fenics_asd.geometry.orientation import enclosures
from fenics_asd.geometry.planes import Planes, Side
from fenics_asd.geometry.polycrystal import skin_of
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import members
from fenics_asd.geometry.volume import meeting_edges


def endless_components(surface: Surface) -> Mask:
    """Those with no small side, such as a half-space's. They cannot vanish or turn inside out."""
    surface = skin_of(surface)
    planes = surface.planes
    is_endless = abs(surface.component_volumes) > planes.capacity / 4
    is_endless &= meeting_edges(surface.rim, surface.labels)
    return is_endless | _sheets(surface)


def _sheets(surface: Surface) -> Mask:
    """The components that reach right across the box, and meet no plane at either end."""
    planes, met = surface.planes, _faces_met(surface)
    is_sheet = np.zeros(surface.components, dtype=bool)
    for axis in (axis for axis in range(3) if planes.section(axis) < math.inf):
        net = np.bincount(surface.labels, surface.areas * surface.normals[:, axis])
        is_sheet |= (abs(net) > planes.section(axis) / 2) & ~met[:, 2 * axis : 2 * axis + 2].any(1)
    return is_sheet


def compact_volumes(surface: Surface) -> Floats:
    """By component: signed, and infinite for the endless ones."""
    return np.where(endless_components(surface), np.inf, surface.component_volumes)


def holds_material(volumes: Floats, planes: Planes) -> bool:
    """Whether components with these `compact_volumes` are more than pores in nothing."""
    return bool((volumes > 0).any() or (len(volumes) and planes.capacity < math.inf))


def count_bodies(surface: Surface) -> tuple[int, int]:
    """The connected pieces of material, and those of void but for the surroundings."""
    surface = skin_of(surface)
    volumes = surface.solid.component_volumes
    bodies, closed = int((volumes > 0).sum()), int((volumes < 0).sum())
    ends = [surface.planes.sides[face] for face in range(6) if face not in surface.planes.faces]
    is_slab = ends == [Side.OPEN] * 2 and _sheets(surface).any()
    return bodies, max(surface.components - bodies - int(is_slab), closed)


def body_numbers(solid: Surface) -> Indices:
    """For each vertex of a closed surface, its body. A pore is of the body that holds it."""
    volumes, numbers = solid.component_volumes, np.empty(len(solid.points), dtype=np.int64)
    bodies = np.cumsum(volumes > 0) - 1
    if (volumes < 0).any():
        pairs = enclosures(solid.points, solid.triangles, members(solid.labels))
        for outer, inner in pairs[np.argsort(-volumes[pairs[:, 0]])]:
            if volumes[inner] < 0 < volumes[outer]:
                bodies[inner] = bodies[outer]
    numbers[solid.triangles] = bodies[solid.labels, None]
    return numbers


def mirror_images(surface: Surface) -> Indices:
    """How many copies each component makes with its images in the planes that it meets."""
    return 2 ** _faces_met(skin_of(surface)).sum(axis=1)


def _faces_met(surface: Surface) -> Mask:
    """(components, 6)."""
    rim = surface.rim
    return sum_by(surface.labels[rim.half_edges // 3], np.eye(6)[rim.faces], surface.components) > 0


def relative_density(surface: Surface) -> float:
    """The material's share of its convex hull."""
    from scipy.spatial import ConvexHull

    points, size = surface.solid.points, surface.diameter
    return float(surface.volume / size**3 / ConvexHull((points - points[0]) / size).volume)
