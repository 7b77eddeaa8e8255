"""Mend the faults of a mesh that have only one meaning, and say what was done."""

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import (
    Floats,
    Indices,
    diameter,
    point_text,
    side_lengths,
    smallest_sines,
)
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.io.cells import Cells, first_equal_rows
from fenics_asd.geometry.surface import Surface, checked_surface, trusted_surface
from fenics_asd.geometry.validation import FLAT
from fenics_asd.geometry.volume import component_volumes
from fenics_asd.geometry.walls import Walls, planes_of_rim, wall_faces
from fenics_asd.preparation.conditioning import fitting_size, remesh
from fenics_asd.preparation.joining import (
    cleaned,
    find_pinches,
    require_small,
    uncrossed,
    united,
    with_necks,
)
from fenics_asd.preparation.scans import without_staircases
from fenics_asd.preparation.shells import untangled
from fenics_asd.remeshing.contact import intersecting_pairs
from fenics_asd.remeshing.sizing import Sizing

_WELDS = (1e-9, 1e-7, 2e-6)
"""Of the diameter, tried in turn while seams stay open. The last covers six printed digits."""


def mended(cells: Cells, walls: Walls, size: float | None, limit: int) -> tuple[Surface, bool]:
    """A valid, oriented surface that does not pass through itself, and whether it is meshed anew.

    Parts that touch get a neck that suits the mesh `size`. A mesh made from voxels is smoothed if
    it has such parts, or is to be remeshed anyway. An open one may end on the `walls` or on z = 0.
    """
    given = cells.triangles()
    notes = cells.notes
    used, triangles = topology.compacted(given)
    points = cells.points[used]
    if len(used) < len(cells.points):
        notes.append(f"dropped {counted(len(cells.points) - len(used), 'unused vertex')}")
    triangles = _without_flat_faces(points, _welded(points, triangles, notes), notes)
    if len(triangles) < len(given):
        notes.append(
            f"dropped {counted(len(given) - len(triangles), 'repeated or zero-area face')}"
        )
    faces = wall_faces(walls)
    if ((size and not faces) or not _is_manifold(triangles)) and (
        smooth := without_staircases(points, triangles, size, limit, notes)
    ):
        return smooth, True
    points, triangles = untangled(points, triangles, notes)
    used, triangles = topology.compacted(triangles)
    points, triangles = topology.unpinched(points[used], triangles)
    surface = checked_surface(
        points, triangles, cells.planes or planes_of_rim(points, triangles, faces)
    )
    if turned := np.count_nonzero(surface.triangles[:, 1] != triangles[:, 1]):
        notes.append(f"turned {counted(turned, 'face')} to point out of the material")
    senses = np.sign(component_volumes(points, triangles, surface.labels))
    clear = without_contact(surface, senses, size, notes)
    return trusted_surface(clear.points, clear.triangles, notes, clear.planes), False


def _is_manifold(triangles: Indices) -> bool:
    is_closed = (topology.faces_per_edge(triangles) == 2).all()
    return bool(is_closed and topology.fans(triangles).max() < len(np.unique(triangles)))


def without_contact(
    surface: Surface, senses: Floats, size: float | None, notes: list[str]
) -> Surface:
    """Unite bodies that overlap, join parts that touch, and mend small self-crossings."""
    pairs, pinches = intersecting_pairs(surface.points, surface.triangles), find_pinches(surface)
    if not (len(pairs) or len(pinches)):
        return surface
    bodies = surface.labels[pairs]
    is_between = bodies[:, 0] != bodies[:, 1]
    is_pinched = np.isin(surface.triangles[pairs], pinches).any(axis=(1, 2))
    if not is_between.any():
        require_small(surface, pairs[~is_pinched])
    elif not surface.planes:
        count = len(np.unique(bodies[is_between]))
        surface = _checked(cleaned(*united(surface, np.unique(bodies[is_between], axis=0), senses)))
        notes[:] = [note for note in notes if not note.startswith("turned")]
        notes.append(f"united {count} bodies that overlap or touch")
        pinches = find_pinches(surface)
    fitting = fitting_size(surface)
    sizing = Sizing.uniform(size or fitting or Sizing.of(surface).nominal).suited_to(surface)
    if len(pinches):
        notes.append(f"joined at {point_text(surface.points[pinches[0]])}, keeping the volume")
        surface = _checked(with_necks(surface, pinches, sizing))
    surface, events = uncrossed(surface, sizing)
    for event in events:
        notes.append(f"{event.detail} {point_text(event.place or ())}, keeping the volume")
    # A fine neck amid huge triangles would mislead every later choice of size.
    if fitting and (events or len(pinches)):
        surface = remesh(surface, sizing.nominal)
        notes.append(surface.repairs[-1])
    return surface


def _checked(surface: Surface) -> Surface:
    """Without the faces of no area that a boolean operation leaves."""
    used, triangles = topology.compacted(_without_flat_faces(surface.points, surface.triangles, []))
    return checked_surface(surface.points[used], triangles, surface.planes)


def _welded(points: Floats, triangles: Indices, notes: list[str]) -> Indices:
    """Merge vertices along open seams and at edges of no length, and drop the faces that go."""
    size, merged = diameter(points), 0

    def merge(representatives: Indices) -> Indices:
        nonlocal merged
        merged += int((representatives != np.arange(len(points))).sum())
        return _distinct_faces(representatives[triangles])

    def seam() -> Indices:
        is_open = topology.faces_per_edge(triangles) == 1
        return np.unique(np.concatenate([ends[is_open] for ends in topology.half_edges(triangles)]))

    triangles = _distinct_faces(triangles)
    if len(open_vertices := seam()):
        twins = np.arange(len(points))
        twins[open_vertices] = open_vertices[first_equal_rows(points[open_vertices])]
        triangles = merge(twins)
    for tolerance in _WELDS:
        if not len(open_vertices) or not len(open_vertices := seam()):
            break
        from scipy.spatial import KDTree

        pairs = KDTree(points[open_vertices]).query_pairs(tolerance * size, output_type="ndarray")
        first, second = open_vertices[pairs].T
        triangles = merge(_lowest_linked(first, second, len(points)))
    short = side_lengths(points[triangles]).ravel() <= 1e-12 * size
    if short.any():
        tails, heads = topology.half_edges(triangles)
        triangles = merge(_lowest_linked(tails[short], heads[short], len(points)))
    if merged:
        notes.append(f"welded {counted(merged, 'duplicate vertex')}")
    return triangles


def _lowest_linked(first: Indices, second: Indices, count: int) -> Indices:
    groups = topology.connected(first, second, count)
    return np.unique(groups, return_index=True)[1][groups]


def _distinct_faces(triangles: Indices) -> Indices:
    ordered = np.sort(triangles, axis=1)
    first = np.unique(first_equal_rows(ordered))
    return _require_some(triangles[first[np.diff(ordered[first]).all(axis=1)]])


def _without_flat_faces(points: Floats, triangles: Indices, notes: list[str]) -> Indices:
    """Drop stray faces of no area. One that seals a T-junction is flipped with its neighbour."""
    flipped = 0
    for _ in range(100):
        flat = smallest_sines(points[triangles]) < FLAT
        if not flat.any():
            break
        counts = topology.faces_per_edge(triangles).reshape(-1, 3)
        if (stray := flat & (counts != 2).all(axis=1)).any():
            triangles = _require_some(triangles[~stray])
            continue
        if (counts != 2).any():
            break
        triangles, count = topology.flipped(
            points,
            triangles,
            np.flatnonzero(flat),
            lambda others, _, flat=flat: ~flat[others],  # type: ignore[misc]
        )
        flipped += count
    if flipped:
        notes.append(f"flipped away {counted(flipped, 'zero-area face')}")
    return triangles


def _require_some(triangles: Indices) -> Indices:
    if not len(triangles):
        raise InputError("It holds no surface: none of its faces has any area.")
    return triangles
