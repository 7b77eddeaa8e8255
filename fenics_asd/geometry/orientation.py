"""Turn every triangle to face out of the material."""

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, area_vectors, diameter, point_text
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.caps import capped
from fenics_asd.geometry.planes import NO_PLANES, Planes, Side
from fenics_asd.geometry.volume import component_volumes

# Rays run along the last of these skew axes, so that they miss the edges of voxel and CAD meshes.
SKEW = np.linalg.qr([[0.83, -0.31, 0.47], [0.29, 0.91, 0.13], [-0.43, 0.17, 0.79]])[0]


def oriented(points: Floats, triangles: Indices, planes: Planes = NO_PLANES) -> Indices:
    """A surface inside an odd number of others is a pore, and faces inward.

    Where the planes leave it open which side is the material, most of the given triangles decide.
    """
    labels = topology.component_labels(triangles)
    flips = _flips_to_agree(points, triangles)
    agreed, groups = _flipped(triangles, flips), topology.members(labels)
    planes, may_be_either = _closed_below(points, agreed, planes)
    volumes = component_volumes(points, agreed, labels, planes)
    for volume, faces in zip(volumes, groups, strict=True):
        corners = points[triangles[faces]].reshape(-1, 3)
        if abs(volume) <= 1e-13 * diameter(corners) ** 3:
            raise InputError(
                f"The {counted(len(faces), 'face')} around {point_text(corners.mean(axis=0))} "
                "enclose no volume. Remove them, or give that part a thickness."
            )
    flips ^= (volumes < 0)[labels]
    shells = points, triangles, groups
    if planes and len(groups) > 1:
        shells = _each_capped(points, _flipped(triangles, flips), groups, planes)
    flips ^= (np.bincount(enclosures(*shells)[:, 1], minlength=len(groups)) % 2 == 1)[labels]
    return _flipped(triangles, flips ^ (may_be_either and flips.mean() > 0.5))


def _closed_below(points: Floats, triangles: Indices, planes: Planes) -> tuple[Planes, bool]:
    """With a floor under any half-space; and whether material and void could change places."""
    for axis in range(3):
        if planes.section(axis) < np.inf and not {2 * axis, 2 * axis + 1} & {*planes.faces}:
            net = area_vectors(points[triangles])[:, axis].sum() / planes.section(axis)
            floor = points[:, axis].min() - diameter(points)
            planes = planes.with_side(2 * axis + 1, Side.OPEN)
            return planes.with_side(2 * axis, Side.BULK, floor), axis < 2 and round(net) % 2 == 1
    return planes, planes.capacity < np.inf


def _each_capped(
    points: Floats, triangles: Indices, groups: list[Indices], planes: Planes
) -> tuple[Floats, Indices, list[Indices]]:
    parts = [topology.compacted(triangles[faces]) for faces in groups]
    shells = [capped(points[used], faces, planes, False)[:2] for used, faces in parts]
    starts = np.cumsum([0, *(len(corners) for corners, _ in shells)])
    faces = [each + start for (_, each), start in zip(shells, starts, strict=False)]
    labels = np.repeat(np.arange(len(faces)), list(map(len, faces)))
    return np.vstack([each for each, _ in shells]), np.vstack(faces), topology.members(labels)


def _flipped(triangles: Indices, flips: np.ndarray) -> Indices:
    return np.where(flips[:, None], triangles[:, [0, 2, 1]], triangles)


def _flips_to_agree(points: Floats, triangles: Indices) -> np.ndarray:
    """Link each side of each face to its neighbours' matching sides; the two must stay apart."""
    count, pairs = len(triangles), topology.paired_half_edges(triangles)
    disagree = np.equal(*triangles.ravel()[pairs].T)
    if not disagree.any():
        return np.zeros(count, dtype=bool)
    one, other = pairs.T // 3
    front, back = topology.connected(
        np.concatenate([one, one + count]),
        np.concatenate([other + count * disagree, other + count * ~disagree]),
        2 * count,
    ).reshape(2, -1)
    if (one_sided := front == back).any():
        raise InputError(
            f"The surface is non-orientable: {counted(one_sided.sum(), 'face')}, such as that at "
            f"{point_text(points[triangles[one_sided.argmax()]].mean(axis=0))}, have no inside and "
            "outside. Give the boundary of a solid."
        )
    return front > back


def enclosures(points: Floats, triangles: Indices, groups: list[Indices]) -> Indices:
    """(K, 2): a component and one inside it, by the parity of a ray's crossings."""
    pairs = [np.empty((0, 2), dtype=np.int64)]
    if len(groups) == 1:
        return pairs[0]
    turned = (points - points[0]) @ SKEW
    probes = np.array([turned[triangles[faces[0]]].mean(axis=0) for faces in groups])
    for body, faces in enumerate(groups):
        corners = turned[triangles[faces]]
        low, high = corners.min(axis=1).T.copy(), corners.max(axis=1).T.copy()
        within = ((low.min(axis=1) < probes) & (probes < high.max(axis=1))).all(axis=1)
        within[body] = False
        for other in np.flatnonzero(within):
            x, y, _ = probe = probes[other]
            near = corners[(low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1])] - probe
            weights = np.cross(np.roll(near, -1, axis=1), np.roll(near, -2, axis=1))[..., 2]
            pierced = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
            ahead = np.vecdot(abs(weights), near[..., 2]) > 0
            if np.count_nonzero(pierced & ahead) % 2:
                pairs.append(np.array([[body, other]]))
    return np.vstack(pairs)
