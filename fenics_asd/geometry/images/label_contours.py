"""The sheets between the regions of a labelled image, by marching tetrahedra.

Arrays are indexed x, y, z here, and labels count from 1. Each region is a manifold, three meet in
a line and four in a point, whatever the labels are.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy import ndimage

from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, trusted_polycrystal

_CUBE = np.arange(8)[:, None] >> np.arange(3) & 1
"""Bit k of a corner's number says whether it is high along axis k."""
_BLUR = 0.5
"""Of a voxel, or of a cell of the grid if that is larger."""
_TIE = 1e-4
"""A label must lead by this share, or round-off would decide a node that lies in a boundary."""
_LEAST_LEAD = 0.1
"""Keeps vertices away from the nodes, where their triangles would have no area."""


def node_labels(voxels: np.ndarray, cells: Indices, fewest: float) -> tuple[Indices, Floats]:
    """At the nodes of a grid of these `cells`: the commonest label nearby, and its lead.

    A piece with fewer than the `fewest` nodes goes to its neighbours.
    """
    from skimage.measure import label

    blurs = list(map(_blur, voxels.shape, cells))
    labels, (best, second) = np.ones(cells + 1, np.int64), np.zeros((2, *cells + 1))
    for number, box in enumerate(ndimage.find_objects(voxels), 1):
        shares, near = (voxels[box] == number).astype(np.float32), []
        for blur, part in zip(blurs, box, strict=True):
            near.append(np.flatnonzero(blur[:, part].sum(axis=1) > _TIE))
            shares = np.tensordot(shares, blur[near[-1], part], (0, 1))
        at = np.ix_(*near)
        labels[at] = np.where(shares > best[at] + _TIE, number, labels[at])
        second[at] = np.maximum(second[at], np.minimum(shares, best[at]))
        best[at] = np.maximum(shares, best[at])
    pieces = label(labels, connectivity=1)
    counts = np.bincount(pieces.ravel())
    is_speck = counts[pieces] < min(fewest, counts.max())
    nearest = ndimage.distance_transform_edt(is_speck, return_distances=False, return_indices=True)
    return labels[tuple(nearest)], np.maximum((best - second) * ~is_speck, _LEAST_LEAD)


def _blur(voxels: int, cells: int) -> np.ndarray:
    """Along one axis: the weight of each voxel at each node."""
    apart = np.linspace(0, voxels, cells + 1)[:, None] - np.arange(voxels) - 0.5
    weights = np.exp(-((apart / (_BLUR * max(voxels / cells, 1))) ** 2) / 2)
    weights *= weights > _TIE**2
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


def contour(labels: Indices, leads: Floats, planes: Planes) -> Polycrystal:
    """The grid fills the planes' box, from the origin. It is closed where they are open."""
    nodes = np.arange(labels.size).reshape(labels.shape)
    flat, offsets = labels.ravel(), nodes[tuple(_CUBE.T)]
    cubes = nodes[:-1, :-1, :-1].ravel()
    cubes = cubes[np.any([flat[cubes + offset] != flat[cubes] for offset in offsets], axis=0)]
    parts = [
        part for axes in permutations(range(3)) for part in _cones(flat, offsets, cubes, axes, None)
    ]
    for face in np.setdiff1d(range(6), planes.faces):
        squares = nodes.take(-(face % 2), face // 2)[:-1, :-1].ravel()
        outward = np.eye(3)[face // 2] * (1 if face % 2 else -1)
        for axes in permutations(np.delete(range(3), face // 2)):
            parts += _cones(flat, offsets, squares, axes, outward)
    keys, regions = map(np.vstack, zip(*parts, strict=True))
    keys, triangles = np.unique(keys, return_inverse=True)
    first, is_used = keys >> 8, keys[:, None] >> np.arange(8) & 1
    weights = is_used / leads.ravel()[first[:, None] + is_used * offsets]
    places = np.column_stack(np.unravel_index(first, labels.shape))
    places = places + weights @ _CUBE / weights.sum(axis=1, keepdims=True)
    points = places / np.subtract(labels.shape, 1) * planes.bounds[1::2]
    return trusted_polycrystal(points, triangles.reshape(-1, 3), regions, planes=planes)


def _cones(
    labels: Indices, offsets: Indices, starts: Indices, axes: Sequence[int], outward: Floats | None
) -> Iterator[tuple[Indices, Indices]]:
    """Triangles and their regions, in the simplices that go from the `starts` along the `axes`.

    They are those of the barycentric subdivision, with each simplex's centre moved to its least
    face that has all its labels. A vertex is named by that face's first node, and a bit for each.
    """
    corners = np.cumsum([0, *(1 << axis for axis in axes)])
    own = labels[starts[:, None] + offsets[corners]]
    alike = (own[:, :, None] == own[:, None]).argmax(axis=2)
    _, examples, kinds = np.unique(alike @ 4 ** np.arange(len(corners)), True, True)
    for kind, pattern in enumerate(alike[examples].tolist()):
        chosen = np.flatnonzero(kinds == kind)
        for order in permutations(range(len(corners))):
            names = []
            for count in range(len(order) - 2, len(order) + 1):
                firsts = {pattern[i]: corners[i] for i in sorted(order[:count], reverse=True)}
                face = np.sort(list(firsts.values()))
                names.append((offsets[face[0]] << 8) + (1 << face - face[0]).sum())
            if len(set(names)) < 3 or (outward is None and pattern[order[0]] >= pattern[order[1]]):
                continue
            sides = _CUBE[corners[list(order[1:])]] - _CUBE[corners[order[0]]]
            regions = own[chosen][:, order[:2]]
            if outward is not None:
                sides, regions[:, 1] = np.vstack([sides, outward]), VOID
            yield (starts[chosen, None] << 8) + names[:: round(np.linalg.det(sides))], regions
