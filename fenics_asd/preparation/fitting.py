"""Fit the sheets of a polycrystal to the faces between its voxels, by least squares.

Each sheet follows its own faces, so a flat one is flat right up to its triple lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, spsolve
from scipy.spatial import KDTree

from fenics_asd.common.vectors import TINY, Floats, Indices, Mask, cross, norms, sum_by, unit
from fenics_asd.geometry import topology
from fenics_asd.geometry.polycrystal import Polycrystal

type _Equations = tuple[sparse.csr_array, Floats]
"""For the displacements, three to a vertex. A residual's square is ∫ distance² over some area."""

_STIFFNESS, _INERTIA = 0.02, 0.01
"""Against the data's 1: how far vertices move with their neighbours, and stay where they are."""
_VOLUME = 100.0
"""The same for a grain's mean distance from where it has its volume."""


@dataclass(frozen=True)
class VoxelFaces:
    """Those between two labels."""

    centres: Floats
    regions: Indices
    """The greater first."""
    areas: Floats
    """As vectors, of either sense."""

    @classmethod
    def of(cls, labels: np.ndarray, voxel: Floats, most: int) -> "VoxelFaces":
        """`labels` is indexed x, y, z. About the `most` stand for all, if there are more."""
        parts = []
        for axis, step in enumerate(np.eye(3, dtype=np.int64)):
            below = np.argwhere(np.diff(labels, axis=axis))
            share = min(most / 3 / max(len(below), 1), 1)
            below = below[np.random.default_rng(axis).random(len(below)) < share]
            pairs = np.column_stack([labels[tuple(each.T)] for each in (below, below + step)])
            areas = np.tile(step * voxel.prod() / voxel / share, (len(below), 1))
            parts.append(((below + 0.5 + step / 2) * voxel, np.sort(pairs)[:, ::-1], areas))
        return cls(*map(np.vstack, zip(*parts, strict=True)))


def fitted(
    surface: Polycrystal, faces: VoxelFaces, volumes: Floats, length: float, is_fixed: Mask
) -> Floats:
    """The points, where the sheets are smooth over this `length` and have the `volumes` by grain.

    `is_fixed` has the coordinates that stay.
    """
    free, held = (sparse.diags_array(1.0 * each.ravel()) for each in (~is_fixed, is_fixed))
    distances, apart = _distances(surface, faces, 2 * length)
    (bends, bent), rounds = _bends(surface, length)
    distances, bends = distances @ free, bends @ free
    matrix = distances.T @ distances + bends.T @ bends + free @ _damping(surface) @ free + held
    swellings, missing = _swellings(surface, volumes)
    swellings, rounding = swellings @ free, rounds @ bends

    def product(x: Floats) -> Floats:
        return matrix @ x + swellings.T @ (swellings @ x) - rounding.T @ (rounding @ x)

    shifts = cg(
        LinearOperator(matrix.shape, product),
        distances.T @ apart + bends.T @ bent + swellings.T @ missing - rounding.T @ (rounds @ bent),
        rtol=1e-4,
        maxiter=500,
        M=sparse.diags_array(1 / matrix.diagonal()),
    )[0]
    return np.asarray(surface.points + shifts.reshape(-1, 3))


def swollen(surface: Polycrystal, volumes: Floats, is_fixed: Mask) -> Floats:
    """The points after a step of Newton's method towards the `volumes`. Each sheet moves evenly."""
    swellings, missing = _swellings(surface, volumes)
    inner = np.repeat(surface.areas * ~surface.is_free, 3)
    areas = np.bincount(surface.triangles.ravel(), inner)[:, None]
    ease = np.divide(~is_fixed, areas, out=np.zeros(is_fixed.shape), where=areas > 0)
    # The grains fill their box, so the largest follows from the others.
    others = np.delete(np.arange(len(missing)), volumes[surface.numbers].argmax())
    shifts = sparse.diags_array(ease.ravel()) @ swellings[others].T
    amounts = spsolve((swellings[others] @ shifts).tocsc(), missing[others])
    return np.asarray(surface.points + (shifts @ amounts).reshape(-1, 3))


def _distances(surface: Polycrystal, faces: VoxelFaces, reach: float) -> _Equations:
    """From each face to the plane of the nearest triangle that parts the same regions."""
    corners = surface.points[surface.triangles]
    tree = KDTree(np.hstack([corners.mean(axis=1), 2 * reach * surface.regions]))
    places = np.hstack([faces.centres, 2 * reach * faces.regions])
    apart, nearest = tree.query(places, distance_upper_bound=reach)
    nearest, is_near = nearest[apart < reach], apart < reach
    arms, normals = corners[nearest] - faces.centres[is_near, None], surface.normals[nearest]
    shares = np.vecdot(cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]]), normals[:, None]).clip(0)
    weights = np.sqrt(abs(np.vecdot(faces.areas[is_near], normals)))
    shares *= (weights / shares.sum(axis=1))[:, None]
    matrix = _rows(surface, surface.triangles[nearest], shares[..., None] * normals[:, None])
    return matrix, -weights * np.vecdot(arms[:, 0], normals)


def _bends(surface: Polycrystal, length: float) -> tuple[_Equations, sparse.csr_array]:
    """The angle at each edge inside a sheet, weighted to give length⁴ ∫ curvature².

    The second has a unit row for each sheet: its angles if it were part of a sphere. That much is
    not to count, or a round sheet would straighten towards its triple lines.
    """
    sides = topology.paired_half_edges(surface.triangles)
    sides = sides[topology.faces_per_edge(surface.triangles)[sides[:, 0]] == 2]
    sides = sides[~surface.is_free[sides[:, 0] // 3]]
    following, vertices = topology.next_corner(sides), surface.triangles.ravel()
    corners = np.column_stack([sides[:, 0], following[:, 0], topology.next_corner(following)])
    (ends, tips), areas = np.hsplit(vertices[corners], 2), surface.areas[sides // 3]
    start, edges = surface.points[ends[:, :1]], np.diff(surface.points[ends], axis=1)
    feet = np.vecdot(surface.points[tips] - start, edges) / norms(edges) ** 2
    at_tips = areas[:, ::-1] / areas.sum(axis=1, keepdims=True)
    at_ends = [-(at_tips * share).sum(axis=1) for share in (1 - feet, feet)]
    # As for equilateral triangles, so that a sliver cannot outweigh all else.
    weights = 3 * length**2 / np.sqrt(areas.sum(axis=1) + length**2 / 4)
    shares = np.column_stack([*at_ends, at_tips])
    shares *= (weights / abs(shares).sum(axis=1))[:, None]
    heights = np.vecdot(
        surface.points[vertices[corners]], unit(surface.normals[sides // 3].sum(axis=1))[:, None]
    )
    # Each vertex's own normal, or sliding along a curved sheet would seem to flatten it.
    gradients = shares[..., None] * _sheet_normals(surface)[corners]
    drops = np.vecdot(shares, norms(surface.points[vertices[corners]] - start) ** 2)
    sheets = surface.faces[1][sides[:, 0] // 3]
    drops /= np.sqrt(np.bincount(sheets, drops**2) + TINY)[sheets]
    rounds = sparse.csr_array(
        (drops, (sheets, np.arange(len(sheets)))), (len(surface.faces[0]), len(sheets))
    )
    return (_rows(surface, vertices[corners], gradients), -np.vecdot(shares, heights)), rounds


def _sheet_normals(surface: Polycrystal) -> Floats:
    """At each corner of a triangle: its vertex's normal on that triangle's sheet."""
    keys = surface.faces[1][:, None] * len(surface.points) + surface.triangles
    groups = np.unique(keys.ravel(), return_inverse=True)[1]
    return unit(sum_by(groups, (surface.areas[:, None] * surface.normals).repeat(3, axis=0), 0))[
        groups
    ]


def _swellings(surface: Polycrystal, volumes: Floats) -> _Equations:
    """A row for each grain."""
    table, count = surface.grains(), len(surface.triangles)
    gradients = np.repeat((surface.areas[:, None] * surface.normals / 3)[:, None], 3, axis=1)
    places = surface.regions.ravel(), np.repeat(np.arange(count), 2)
    senses = sparse.csr_array((np.tile([1.0, -1.0], count), places))[surface.numbers]
    weights = np.sqrt(_VOLUME / (table["free_area"] + table["boundary_area"]))
    matrix = sparse.diags_array(weights) @ senses @ _rows(surface, surface.triangles, gradients)
    return matrix, weights * (volumes[surface.numbers] - table["volume"])


def _damping(surface: Polycrystal) -> sparse.csr_array:
    tails, heads = topology.half_edges(surface.triangles)
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(surface.points),) * 2)
    links += links.T
    own = sparse.diags_array(links.sum(axis=1))
    matrix = surface.areas.mean() / 6 * (_STIFFNESS * (own - links) + _INERTIA * own)
    return sparse.kron(matrix, sparse.eye_array(3), "csr")


def _rows(surface: Polycrystal, vertices: Indices, gradients: Floats) -> sparse.csr_array:
    """Each has a gradient for each of its vertices."""
    columns = (3 * vertices[..., None] + np.arange(3)).ravel()
    starts = 3 * vertices.shape[1] * np.arange(len(vertices) + 1)
    shape = len(vertices), surface.points.size
    return sparse.csr_array((gradients.ravel(), columns, starts), shape)
