"""Find where a surface touches or crosses itself, or is about to."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask, across, norms, rows
from fenics_asd.geometry import topology
from fenics_asd.geometry.intersections import crossing_segments, intersecting_pairs
from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.quality import INPUT_CREASE

STAR_SHAPED = 0.25
"""One body whose every triangle faces away from its centre, from at least this fraction of 3V/A
away, projects one to one onto a sphere: it has no neck and cannot intersect itself."""
_WEDGE = np.cos(np.radians(135))
"""Between the normals at the tip of a crevice or a blade that is too sharp for the flow."""
_COINCIDENT = 1e-7
"""Of the diameter."""


@dataclass(frozen=True)
class Site:
    """A place for surgery."""

    segments: Floats
    """(K, 2, 3): the ends of lines, which may have no length."""
    fills: bool
    """Material is missing there; otherwise there is too little to keep."""
    reach: float = 1.0
    """Of the narrowest width: all within this distance of the lines is filled, or cut away."""
    extent: float = 20.0
    """In floors: how far the surgery follows a thin gap or sheet."""
    is_fold: bool = False
    """Near neighbours cross: a fault of the mesh rather than a collision."""
    vertices: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Of the triangles that cross."""
    plane: int | None = None
    """The face of the box that the surface passes through, if it is not itself."""

    @property
    def place(self) -> Floats:
        middles = self.segments.mean(axis=1)
        return middles.mean(axis=0)


def batched(sites: list[Site], together: bool = True) -> list[list[Site]]:
    """Groups that one surgery can resolve; or, if not `together`, a group for each."""
    groups: dict[object, list[Site]] = {}
    for number, site in enumerate(sites):
        groups.setdefault(
            (site.fills, site.is_fold, site.extent) if together else number, []
        ).append(site)
    return list(groups.values())


def is_star_shaped(surface: Surface) -> bool:
    if surface.planes or surface.components > 1:
        return False
    arms = surface.points[surface.triangles[:, 0]] - surface.points.mean(axis=0)
    clearance = np.vecdot(arms, surface.normals).min()
    return bool(clearance > STAR_SHAPED * surface.thickness)


def find_crossings(surface: Surface, around: Mask | None = None) -> list[Site]:
    """Where the surface passes through a plane, or itself `around` vertices. Folds come last."""
    sites = _plane_crossings(surface) + _self_crossings(surface, around)
    return sorted(sites, key=lambda site: site.is_fold)


def _plane_crossings(surface: Surface) -> list[Site]:
    outside, sites = strays(surface.points, surface.rim.on, surface.planes), []
    mesh = EditableMesh.of(surface)
    for face in np.flatnonzero(outside.any(axis=0)).tolist():
        vertices, axis = np.flatnonzero(outside[:, face]), face // 2
        feet = mesh.points[vertices]
        feet[:, axis] = mesh.planes.bounds[face]
        approach = mesh.free_normals[vertices, axis] * (1 if face % 2 else -1)
        # Beside the rim, it is the contact angle that has opened or closed right up.
        is_beside = (mesh.neighbours @ mesh.rim.on[:, face])[vertices] > 0
        links = mesh.neighbours[vertices][:, vertices].tocoo()
        for own in topology.members(topology.connected(links.row, links.col, len(vertices))):
            segments, is_fold = np.repeat(feet[own, None], 2, axis=1), bool(is_beside[own].all())
            fills, extent = bool(approach[own].mean() > 0), 5.0 if is_fold else 100.0
            sites.append(Site(segments, fills, 0.8, extent, is_fold, vertices[own], face))
    return sites


def _self_crossings(surface: Surface, around: Mask | None) -> list[Site]:
    if is_star_shaped(surface):
        return []
    faces = np.arange(len(surface.triangles))
    if around is not None:
        changed = surface.points[surface.triangles[around[surface.triangles].any(axis=1)]]
        low = changed.min(axis=(0, 1), initial=np.inf)
        high = changed.max(axis=(0, 1), initial=-np.inf)
        corners = rows(surface.points, surface.triangles)
        reaches = (across(np.maximum, corners) >= low) & (across(np.minimum, corners) <= high)
        faces = faces[across(np.logical_and, reaches)]
        if not len(faces):
            return []
    pairs = faces[intersecting_pairs(surface.points, surface.triangles[faces])]
    if not len(pairs):
        return []
    mesh, closed = EditableMesh.of(surface), surface.solid.points[surface.solid.triangles]
    first, second = (mesh.faces_of_vertices.T.tocsr()[faces] for faces in pairs.T)
    are_neighbours = (first @ mesh.neighbours).multiply(second).sum(axis=1) > 0
    segments = crossing_segments(surface.points, surface.triangles, pairs)
    vertices = surface.triangles[pairs].reshape(-1, 6)
    sites = []
    for own in _linked_rows(vertices):
        longest = own[norms(segments[own, 1] - segments[own, 0]).argmax()]
        others = np.delete(closed, pairs[longest], axis=0)
        # Along the line itself, the winding number is 1 if material overlaps and 0 if void does.
        fills = _winding_number(others - segments[longest].mean(axis=0)) > 0.25
        is_fold = bool(are_neighbours[own].all())
        extent = 5.0 if is_fold else 100.0
        sites.append(Site(segments[own], fills, 0.8, extent, is_fold, np.unique(vertices[own])))
    return sites


def find_touches(surface: Surface) -> list[Site]:
    """Parts that are nearer to each other than their triangles are to a smooth surface."""
    if is_star_shaped(surface):
        return []
    mesh = EditableMesh.of(surface)
    swelling = 1.25 * mesh.at_vertices(mesh.bulges(INPUT_CREASE)) + _COINCIDENT * surface.diameter
    swollen = replace(mesh, points=mesh.points + swelling[:, None] * mesh.free_normals).surface()
    touches = [site for site in find_crossings(swollen) if site.fills and not site.is_fold]
    return [Site(site.segments, True, site.reach) for site in touches]


def find_pinches(surface: Surface) -> list[Site]:
    """Vertices that coincide, though no edge joins them."""
    pairs = KDTree(surface.points).query_pairs(1e-9 * surface.diameter, output_type="ndarray")
    if len(pairs):
        pairs = pairs[EditableMesh.of(surface).neighbours[*pairs.T] == 0]
    return [Site(surface.points[None, pair], fills=True, vertices=pair) for pair in pairs]


def find_wedges(mesh: EditableMesh) -> list[Site]:
    """The tips of crevices, and the edges of blades."""
    sites = []
    sharp = np.flatnonzero(mesh.dihedral_cosines < _WEDGE)
    rise = mesh.points[mesh.wings[sharp, 1]] - mesh.points[mesh.ends[sharp, 0]]
    is_crevice = np.vecdot(rise, mesh.normals[mesh.faces[sharp, 0]]) > 0
    for fills in (True, False):
        ends = mesh.ends[sharp[is_crevice == fills]]
        sites += [Site(mesh.points[ends[own]], fills, 0.4) for own in _linked_rows(ends)]
    return sites


def _linked_rows(vertices: Indices) -> list[Indices]:
    """Group the rows that share vertices."""
    if not len(vertices):
        return []
    firsts = np.repeat(vertices[:, 0], vertices.shape[1])
    groups = topology.connected(firsts, vertices.ravel(), int(vertices.max()) + 1)[vertices[:, 0]]
    return topology.members(np.unique(groups, return_inverse=True)[1])


def _winding_number(corners: Floats) -> float:
    """About the origin, from van Oosterom and Strackee's solid angles."""
    a, b, c = np.moveaxis(corners / abs(corners).max(), 1, 0)
    la, lb, lc = norms(a), norms(b), norms(c)
    across = la * lb * lc + np.vecdot(a, b) * lc + np.vecdot(b, c) * la + np.vecdot(c, a) * lb
    return float(np.arctan2(np.vecdot(a, np.cross(b, c)), across).sum() / (2 * np.pi))
