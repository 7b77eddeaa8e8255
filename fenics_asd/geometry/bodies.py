"""The bodies and pores of a surface, which planes make differ from its components."""

import math

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, Mask, sum_by
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.surface import Surface


def endless_components(surface: Surface) -> Mask:
    """Those with no small side, such as a half-space's. They cannot vanish or turn inside out."""
    planes = surface.planes
    is_endless = abs(surface.component_volumes) > planes.capacity / 4
    for axis in range(3):
        if not {2 * axis, 2 * axis + 1} & {*planes.faces} and planes.section(axis) < math.inf:
            net = np.bincount(surface.labels, surface.areas * surface.normals[:, axis])
            is_endless |= abs(net) > planes.section(axis) / 2
    return is_endless


def compact_volumes(surface: Surface) -> Floats:
    """By component: signed, and infinite for the endless ones."""
    return np.where(endless_components(surface), np.inf, surface.component_volumes)


def holds_material(volumes: Floats, planes: Planes) -> bool:
    """Whether components with these `compact_volumes` are more than pores in nothing."""
    return bool((volumes > 0).any() or (len(volumes) and planes.capacity < math.inf))


def count_bodies(surface: Surface) -> tuple[int, int]:
    """The connected pieces of material, and those of void but for the surroundings."""
    volumes = surface.solid.component_volumes
    bodies, closed = int((volumes > 0).sum()), int((volumes < 0).sum())
    is_slab = surface.planes.capacity == math.inf and endless_components(surface).sum() > 1
    return bodies, max(surface.components - bodies - int(is_slab), closed)


def mirror_images(surface: Surface) -> Indices:
    """How many copies each component makes with its images in the planes that it meets."""
    rim = surface.rim
    met = sum_by(surface.labels[rim.half_edges // 3], np.eye(6)[rim.faces], surface.components)
    return 2 ** np.count_nonzero(met, axis=1)
