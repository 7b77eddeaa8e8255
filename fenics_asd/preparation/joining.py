"""Make one valid surface of parts that overlap or touch in the input."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.checks import counted
from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices, diameter, point_text, side_lengths
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.balls import union_of_balls
from fenics_asd.geometry.booleans import Solids, union
from fenics_asd.geometry.closing import cut
from fenics_asd.geometry.orientation import enclosures
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.contact import Crossing, crossing_of, find_contacts
from fenics_asd.remeshing.editable import Aim, EditableMesh, Values
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event
from fenics_asd.remeshing.naming import events_of
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.survey import is_star_shaped
from fenics_asd.remeshing.volumes import free_normals, vertex_labels, with_volumes

_COINCIDENT = 1e-7
"""Of the diameter."""
_SWELLING = 1.25
"""A triangle's middle lies further below a smooth surface than its edges' do."""
_SMALL = 0.25
"""Of the diameter: a surface that crosses itself over more than this has no one meaning."""


def united(surface: Surface, crossing: Indices, senses: Floats) -> tuple[Floats, Indices]:
    """The union of bodies, some pairs of which are `crossing`. Each keeps the pores inside it.

    `senses` has the sign of each body's volume as it was given. Among bodies that overlap, one that
    lies inside another and faces the same way is no pore.
    """
    solids, groups = Solids.around(surface.points), topology.members(surface.labels)
    apart = {frozenset(pair) for pair in crossing.tolist()}
    nested = enclosures(surface.points, surface.triangles, groups).tolist()
    nested = [pair for pair in nested if frozenset(pair) not in apart]
    depths, parents = np.zeros(len(groups), dtype=int), np.full(len(groups), -1)
    for _ in groups:
        deeper = [(outer, inner) for outer, inner in nested if depths[inner] <= depths[outer]]
        if not deeper:
            break
        for outer, inner in deeper:
            if depths[inner] <= depths[outer]:
                depths[inner], parents[inner] = depths[outer] + 1, outer

    filled = []
    for faces, volume in zip(groups, surface.component_volumes, strict=True):
        used, triangles = topology.compacted(surface.triangles[faces])
        filled.append(solids.solid(surface.points[used], triangles[:, :: int(np.sign(volume))]))
    for pore in np.flatnonzero((depths % 2 == 1) & (senses != senses[parents])):
        filled[parents[pore]] -= filled[pore]
    return solids.arrays(union([filled[body] for body in np.flatnonzero(depths % 2 == 0)]))


def self_crossing(
    crossing: Crossing,
    cause: str,
    remedy: str = "Separate its parts, or unite them with a boolean operation",
) -> InputError:
    return InputError(
        f"The surface is self-intersecting: it has {counted(crossing.count, 'crossing pair')} "
        f"of triangles near {point_text(crossing.place)}, and {cause}. {remedy}."
    )


def crossing_grains(crossing: Crossing) -> InputError:
    remedy = "Mesh them together, in gmsh after BooleanFragments"
    return self_crossing(crossing, "grains that touch must share their faces", remedy)


def require_small(surface: Surface, pairs: Indices) -> None:
    """Of triangles of one body that cross."""
    vertices = surface.triangles[pairs].reshape(-1, 6)
    groups = topology.connected(np.repeat(vertices[:, 0], 6), vertices.ravel(), len(surface.points))
    smaller = pairs[np.arange(len(pairs)), surface.areas[pairs].argmin(axis=1)]
    centres = surface.points[surface.triangles[smaller]].mean(axis=1)
    for own in topology.members(np.unique(groups[vertices[:, 0]], return_inverse=True)[1]):
        if len(own) and diameter(centres[own]) > _SMALL * surface.diameter:
            crossing = Crossing(tuple(centres[own[0]]), len(own), False, False, False)
            raise self_crossing(crossing, "that is too much to mend")


def find_pinches(surface: Surface) -> Indices:
    """Vertices that coincide with another, though no edge joins them."""
    pairs = KDTree(surface.points).query_pairs(1e-9 * surface.diameter, output_type="ndarray")
    keys = pairs @ [surface.triangles.max() + 1, 1]
    return np.unique(pairs[~np.isin(keys, topology.edge_keys(surface.triangles))])


def with_necks(surface: Surface, pinches: Indices, sizing: Sizing) -> Surface:
    """With material around the vertices and edges at which parts meet, and the same volume."""
    from manifold3d import Manifold

    edges = np.column_stack(topology.half_edges(surface.triangles))
    lines = edges[np.isin(edges, pinches).all(axis=1)]
    solids, longest = Solids.around(surface.points), EditableMesh(surface).shapes.longest_edges
    ball = solids.solid(*union_of_balls(solids.centre[None], np.array([solids.size]), np.inf))
    plugs = []
    for ends in [*lines, *np.setdiff1d(pinches, lines)[:, None]]:
        # The flow would cut a fine neck between two pointed corners at once.
        wide = min(longest[ends].min() / 4, surface.thickness) if len(ends) == 1 else 0
        own = ball.scale([max(wide, sizing.narrowest) / solids.size] * 3)
        places = (surface.points[ends] - solids.centre) / solids.size
        plugs.append(Manifold.batch_hull([own.translate(place) for place in places]))
    body = solids.solid(surface.solid.points, surface.solid.triangles)
    joined = cleaned(*solids.arrays(union([body, *plugs])))
    joined = cut(joined, surface.planes) if surface.planes else joined
    bodies = vertex_labels(joined)
    is_joined = np.isin(bodies, bodies[KDTree(joined.points).query(surface.points[pinches])[1]])
    as_one = np.zeros(joined.components, dtype=np.int64)
    return with_volumes(joined, np.array([surface.volume]), as_one, is_joined.astype(float))


def cleaned(points: Floats, triangles: Indices) -> Surface:
    """Without the edges of no length that a boolean operation leaves."""
    surface, size = trusted_surface(points, triangles), diameter(points)
    mesh = EditableMesh(surface)
    mesh.set_sizes(size)
    editor = mesh.editor(Aim(size, _COINCIDENT * size))
    for _ in range(tuning.ROUNDS):
        arrays = mesh.core.arrays()
        edges = np.column_stack(topology.half_edges(arrays["triangles"]))
        short = side_lengths(arrays["points"][arrays["triangles"]]).ravel() < _COINCIDENT * size
        if not sum(editor.collapse(a, b) for a, b in edges[short].tolist()):
            break
    return edited.surface if (edited := mesh.result()) else surface


def uncrossed(surface: Surface, sizing: Sizing) -> tuple[Surface, list[Event]]:
    """With folds smoothed out. Parts that overlap are taken to have grown so, and are joined."""
    if not (contacts := find_contacts(surface)):
        return surface, []
    is_met = np.zeros(len(surface.points), dtype=bool)
    is_met[[each.vertex for each in contacts if not each.is_fold]] = True
    is_met = topology.widened(surface.triangles, is_met, 2)
    motion = sizing.narrowest * is_met[:, None] * free_normals(surface)
    mesh = EditableMesh(surface, Values(motion, np.zeros(len(motion))))
    mesh.set_sizes(_sizes(mesh, sizing))
    surgeon = mesh.surgeon(replace(sizing.aim, crease=tuning.INPUT_CREASE))
    contacts = surgeon.find_contacts()
    if surgeon.hold_back() == np.inf or not (done := _joined(mesh, surgeon, contacts, Energy())):
        raise self_crossing(crossing_of(contacts, surface, mesh.values, 1), "mending that failed")
    return done


def without_crevices(
    surface: Surface, sizing: Sizing, energy: Energy, merges: bool
) -> tuple[Surface, list[Event]]:
    """Join parts that are nearer to each other than their triangles are to a smooth surface."""
    mesh, contacts = EditableMesh(surface, energy=energy), []
    aim = replace(sizing.aim, crease=tuning.INPUT_CREASE)
    mesh.set_sizes(_sizes(mesh, sizing))
    if merges and not is_star_shaped(surface):
        swelling = _SWELLING * mesh.bulges(aim) + _COINCIDENT * surface.diameter
        points = surface.points + swelling[:, None] * free_normals(surface)
        swollen = trusted_surface(points, surface.triangles, planes=surface.planes)
        contacts = [each for each in find_contacts(swollen) if not each.is_fold]
    return _joined(mesh, mesh.surgeon(aim), contacts, energy) or (surface, [])


def _sizes(mesh: EditableMesh, sizing: Sizing) -> Floats:
    return np.clip(mesh.shapes.longest_edges, sizing.floor, sizing.nominal)


def _joined(
    mesh: EditableMesh, surgeon: Any, contacts: list[Any], energy: Energy
) -> tuple[Surface, list[Event]] | None:
    stage("joining parts that touch")
    surgeon.join_contacts(contacts)
    surgeon.blunt_wedges()
    if not (surgeon.scars and mesh.give_back() and (edited := mesh.result())):
        return None
    return edited.surface, events_of(surgeon.scars, mesh.given, edited, energy)
