"""Pack a run's surfaces for the report, within a fixed number of bytes."""

import base64
import json
import logging
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import (
    Floats,
    Indices,
    Mask,
    across,
    area_vectors,
    norms,
    rows,
    vertex_normals,
)
from fenics_asd.energy.crystal.families import Families
from fenics_asd.errors import InputError
from fenics_asd.geometry.bodies import body_numbers
from fenics_asd.geometry.planes import NO_PLANES
from fenics_asd.geometry.polycrystal import VOID, Polycrystal
from fenics_asd.geometry.texture import Texture
from fenics_asd.plotting import colours, grain_colours
from fenics_asd.plotting.scenes import free_points, plate_under, solid_of
from fenics_asd.plotting.shading import kind_shares
from fenics_asd.plotting.timeline import coarse_to_fine
from fenics_asd.run.frames import Frame, Timeline, read_frame

logger = logging.getLogger(__name__)

MOST_BYTES = 11_000_000
MOST_FRAMES = 200
MOST_TRIANGLES = 60_000
_MOST_READ = 4_000_000
"""Triangles in all, beyond which further frames are not worth the wait."""
_LARGEST_UINT16 = 2**16 - 1
_BODY, _FACET = "the body", "the facet "
"""No field can have these names."""


def pack_frames(saved: Timeline, families: Families | None, symmetry: Floats) -> dict[str, Any]:
    """As many frames as fit, evenly spread. Those with the same triangles share one mesh."""
    frames: dict[int, dict[str, Any]] = {}
    meshes: dict[bytes, int] = {}
    size, read, planes = 0, 0, NO_PLANES
    for index in coarse_to_fine(len(saved))[:MOST_FRAMES]:
        time, path = saved[index]
        try:
            whole = read_frame(path)
        except InputError as error:
            logger.warning("The report leaves out a frame. %s", error)
            continue
        frame, is_kept = simplify(_closed(whole, families), MOST_TRIANGLES)
        packed, planes = _pack(frame), whole.planes
        if frame.regions is not None:
            packed |= _pack_grains(frame.regions, whole.texture, symmetry)
        mesh = base64.b64encode(frame.triangles.astype("<u2").tobytes())
        size += len(json.dumps(packed)) + (mesh not in meshes) * len(mesh)
        if size > MOST_BYTES:
            break
        count = len(whole.triangles)
        packed |= {"time": time, "mesh": meshes.setdefault(mesh, len(meshes)), "triangles": count}
        packed["free"] = int(is_kept[:count].sum())
        if families:
            shares = families.shares(whole.surface())  # a repeated row has none
            packed["shares"] = [shares.pop(name, 0.0) for name in families.names]
        frames[index] = packed
        if (read := read + count) > _MOST_READ and len(frames) > 2:
            break
    corners = np.array([each[end] for each in frames.values() for end in ("low", "high")])
    return {
        "frames": [frames[index] for index in sorted(frames)],
        "meshes": [mesh.decode() for mesh in meshes],
        "saved": len(saved),
        "plate": plate_under(corners, planes).tolist() if planes.has_substrate else None,
    }


def _closed(frame: Frame, families: Families | None) -> Frame:
    """With its caps, and with what it can be coloured by."""
    solid, data = solid_of(frame), dict(frame.point_data)
    data.pop("gaussian_curvature", None)
    if "mean_curvature" in data:
        data["curvature"] = data.pop("mean_curvature")
    points, triangles, regions, surface = solid.points, solid.triangles, None, frame.surface()
    normals, is_free = surface.normals, np.ones(len(frame.triangles), dtype=bool)
    if isinstance(surface, Polycrystal):
        normals, is_free = surface.crystal_normals, surface.is_free
        points, triangles, grains = surface.shells
        first = len(is_free) + (~is_free).sum()
        triangles = np.vstack([surface.triangles, triangles[first:]])
        regions = np.vstack([surface.regions, np.outer(grains[first:], [1, VOID])])
        nearest = KDTree(frame.points[own := free_points(frame)]).query(frame.points)[1]
        data = {name: values[own][nearest] for name, values in data.items()}
    if families and is_free.any():
        kinds, count = families.of(normals[is_free]) + 1, len(families.names) + 1
        shares = kind_shares(frame.points, frame.triangles[is_free], kinds, count)
        data |= {f"{_FACET}{row - 1}": shares[:, row] for row in np.unique(kinds)}
    corners = (0, len(points) - len(frame.points))
    data = {name: np.pad(values, corners, "edge") for name, values in data.items()}
    if solid.components > 1:
        nearest = slice(None) if regions is None else KDTree(solid.points).query(points)[1]
        data[_BODY] = (body_numbers(solid)[nearest] % len(colours.KINDS)).astype(float)
    return Frame(points, triangles, data, regions=regions)


def _pack_grains(regions: Indices, texture: Texture | None, symmetry: Floats) -> dict[str, Any]:
    """Each triangle's two regions, as rows of tables of colours whose first row is the void's."""
    numbers = np.union1d(regions, [VOID])
    tables = {
        "grain": grain_colours.by_number(numbers[1:]),
        "orientation": grain_colours.by_orientation(numbers[1:], texture, symmetry),
    }
    return {
        "regions": _encode(np.searchsorted(numbers, regions), "<u2"),
        "grainColours": {
            name: _encode(255 * np.pad(table, [(1, 0), (0, 0)]), "u1")
            for name, table in tables.items()
        },
    }


def _pack(frame: Frame) -> dict[str, Any]:
    """Points as 16-bit steps from a corner, one axis after another, and their values in 8 bits."""
    coordinates = np.ascontiguousarray(frame.points.T)
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    step = (high - low).max() / _LARGEST_UINT16 or 1.0
    packed = {
        "low": low.tolist(),
        "high": high.tolist(),
        "step": step,
        "points": _encode((coordinates - low[:, None]) / step, "<u2"),
        "values": [],
        "facets": [],
    }
    for name, values in frame.point_data.items():
        if name == _BODY:
            packed["bodies"] = _encode(values, "u1")
        elif name.startswith(_FACET):
            row = int(name.removeprefix(_FACET))
            packed["facets"].append({"row": row, "shares": _encode(255 * values, "u1")})
        elif colours.is_drawable(values):
            least, most = span = colours.span(values)
            levels = _encode(255 * ((values - least) / (most - least)).clip(0, 1), "u1")
            packed["values"].append({"name": name, "span": span, "levels": levels})
    return packed


def _encode(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.round().astype(dtype).tobytes()).decode()


def simplify(frame: Frame, most_triangles: int) -> tuple[Frame, Mask]:
    """Merge the points in each cell of a grid, coarse enough to leave at most `most_triangles`.

    Only points that face the same way merge, which keeps thin plates and sharp edges. The result
    is for looking at: it need not be a manifold. The mask says which triangles are left.
    """
    if len(frame.triangles) <= most_triangles and len(frame.points) <= _LARGEST_UINT16:
        return frame, np.ones(len(frame.triangles), dtype=bool)
    points = frame.points - frame.points.min(axis=0)
    facing = vertex_normals(points, frame.triangles).T
    side = np.vstack([facing, -facing]).argmax(axis=0) * (frame.regions is None)
    # A cell holds about three triangles of the result.
    spacing = np.sqrt(
        3.2 * norms(area_vectors(rows(points, frame.triangles))).sum() / most_triangles
    )
    spacing = max(spacing, points.max() / _LARGEST_UINT16)
    while True:
        cells = (points / spacing).astype(np.int64)
        _, cluster = np.unique(cells @ [2**35, 2**19, 2**3] + side, return_inverse=True)
        triangles = cluster[frame.triangles]
        is_kept = across(np.logical_and, triangles != triangles[:, [1, 2, 0]])
        triangles = triangles[is_kept]
        if len(triangles) <= most_triangles and cluster.max() <= _LARGEST_UINT16:
            break
        spacing *= 1.15

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cluster, values) / np.bincount(cluster)

    merged = np.column_stack([mean(part) for part in points.T]) + frame.points.min(axis=0)
    data = {name: mean(values) for name, values in frame.point_data.items()}
    regions = None if frame.regions is None else frame.regions[is_kept]
    return Frame(merged, triangles, data, regions=regions), is_kept
