"""The Wulff shape {x : x·n ≤ γ(n) for all n}, as a polyhedron of many of those planes.

Intersecting half-spaces is right for a non-convex γ too, where the ξ-surface grows ears.
"""

import numpy as np

from fenics_asd.common.vectors import Floats, unit
from fenics_asd.energy.gamma import Gamma, remembered
from fenics_asd.energy.wulff.polyhedron import Polyhedron
from fenics_asd.formula.sphere import samples

_FIRST_PLANES = 600
_DOUBLINGS = 4


def fine_polyhedron(energy: Gamma) -> tuple[Polyhedron, float]:
    """The Wulff shape of γ/scale, from outside, and the scale."""
    polyhedra, scale = refinements(energy)
    return polyhedra[-1], scale


@remembered
def wulff_volume(energy: Gamma) -> float:
    """Extrapolated: doubling the number of planes halves the volume in excess."""
    if energy.quadric:  # the semi-axes multiply to γ² √(λ₁λ₂), at any n
        gamma, _, hessian = energy.derivatives(np.eye(3)[2:])
        return float(4 * np.pi / 3 * gamma[0] ** 2 * np.sqrt(np.linalg.det(hessian[0, :2, :2])))
    (*_, coarse, fine), scale = refinements(energy)
    return (2 * fine.volume() - coarse.volume()) * scale**3


@remembered
def refinements(energy: Gamma) -> tuple[list[Polyhedron], float]:
    normals = samples(_FIRST_PLANES)
    scale = float(energy(normals).min())
    scaled = energy / scale
    polyhedra = [Polyhedron.of_planes(normals, scaled(normals))]
    for _ in range(_DOUBLINGS):
        kept = normals[np.unique(polyhedra[-1].planes)]
        normals = np.vstack([kept, _best_cuts(polyhedra[-1], scaled, len(normals))])
        polyhedra.append(Polyhedron.of_planes(normals, scaled(normals)))
    return polyhedra, scale


def _best_cuts(polyhedron: Polyhedron, energy: Gamma, count: int) -> Floats:
    """The normals of the planes that bevel the most volume off the edges."""
    vertex, side = np.nonzero(polyhedron.neighbours > np.arange(len(polyhedron.planes))[:, None])
    left, right = polyhedron.planes[vertex, side], polyhedron.planes[vertex, (side + 1) % 3]
    dual = polyhedron.normals / polyhedron.heights[:, None]
    normals = unit(dual[left] + dual[right])
    depth = (normals * polyhedron.vertices[vertex]).sum(axis=1) - energy(normals)
    areas = polyhedron.areas()
    gain = depth * (areas[left] + areas[right])
    best = np.argsort(-gain, kind="stable")[:count]
    return normals[best[gain[best] > 0]]
