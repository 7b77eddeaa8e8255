"""Refuse arrays that are not a manifold closed by planes, with the cause, a count and a place."""

from typing import Any

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, as_numbers, point_text, smallest_sines
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.planes import Planes, Rim

FLAT = 1e-12
"""A triangle whose smallest angle is below this, in radians, has no area."""
_CROPPED = (
    "Its rim lies on its bounding box, like that of a cropped scan. Put mirror walls there with "
    "--walls (walls=...), or give the image itself, which is closed flat there."
)
_HOLED = "Close its holes in a mesh editor. On a --substrate, its rim may lie in z = 0."


def as_points(points: Any) -> Floats:
    array = as_numbers(points).copy()
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError("The points must be numbers in an array of shape (N, 3).")
    return array


def as_faces(faces: Any, points: Floats) -> Indices:
    """Rows of vertex numbers, all of one length, that name finite points."""
    array = as_numbers(faces)
    if array.ndim != 2 or array.shape[1] < 3 or not len(array) or (array != array.round()).any():
        raise InputError("The faces must be rows of three or more whole vertex numbers.")
    wrong = ((array < 0) | (array >= len(points))).any(axis=1)
    if wrong.any():
        raise InputError(
            f"Vertices that do not exist are named by {counted(wrong.sum(), 'face')}, such as "
            f"{array[wrong][0].tolist()}, among {len(points)} vertices counted from 0. "
            "Check the numbering, or export the mesh again."
        )
    indices = array.astype(np.int64)
    broken = np.unique(indices[~np.isfinite(points).all(axis=1)[indices]])
    if len(broken):
        raise InputError(
            f"The surface has {counted(len(broken), 'vertex')} with NaN or infinite coordinates, "
            f"such as number {broken[0]} at {point_text(points[broken[0]])}. Export it again."
        )
    return indices


def require_manifold(points: Floats, triangles: Indices, planes: Planes) -> None:
    unused = len(points) - np.count_nonzero(np.bincount(triangles.ravel()))
    flat = np.flatnonzero(smallest_sines(points[triangles]) < FLAT)
    mend = "`read_surface((points, faces))` mends this."
    if unused:
        raise InputError(f"The surface has {counted(unused, 'unused vertex')}. {mend}")
    _require_two_faces_per_edge(points, triangles, Rim.of(points, triangles, planes).half_edges)
    _require_one_fan_per_vertex(points, triangles)
    if len(flat):
        raise InputError(
            f"The surface has {counted(len(flat), 'face')} of zero area, such as the one at "
            f"{point_text(points[triangles[flat[0]]].mean(axis=0))}. Remove them in a mesh editor."
        )


def _require_two_faces_per_edge(points: Floats, triangles: Indices, in_planes: Indices) -> None:
    counts, keys = topology.faces_per_edge(triangles), topology.edge_keys(triangles)
    tails, heads = topology.half_edges(triangles)
    counts[in_planes] = 2
    rim, low, high = points[tails[counts == 1]], points.min(axis=0), points.max(axis=0)
    is_cropped = (np.minimum(rim - low, high - rim) <= 1e-5 * (high - low)).any(axis=1).all()
    for faulty, state, noun, remedy in [
        (counts > 2, "not a manifold", "non-manifold edge", "Separate the parts that meet there."),
        (
            counts == 1,
            "open",
            "boundary edge",
            _CROPPED if is_cropped else _HOLED,
        ),
    ]:
        if faulty.any():
            first = faulty.argmax()
            raise InputError(
                f"The surface is {state}: it has {counted(len(np.unique(keys[faulty])), noun)}, "
                f"such as the one from {point_text(points[tails[first]])} to "
                f"{point_text(points[heads[first]])}, on {counted(counts[first], 'face')}. {remedy}"
            )


def _require_one_fan_per_vertex(points: Floats, triangles: Indices) -> None:
    vertices, fans = triangles.ravel(), topology.fans(triangles)
    owners = np.empty(fans.max() + 1, dtype=np.int64)
    owners[fans] = vertices
    pinched = np.flatnonzero(np.bincount(owners) > 1)
    if len(pinched):
        raise InputError(
            f"The surface has {counted(len(pinched), 'non-manifold vertex')}, "
            f"such as {point_text(points[pinched[0]])}. `read_surface((points, faces))` joins the "
            "parts that touch there."
        )
