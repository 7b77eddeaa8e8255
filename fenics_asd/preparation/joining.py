"""Make one valid surface of parts that overlap or touch in the input."""

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Indices, diameter, point_text
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.booleans import Solids, union
from fenics_asd.geometry.orientation import enclosures
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site, batched
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.edits import split
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event
from fenics_asd.remeshing.patch import Allowance
from fenics_asd.remeshing.quality import Aim, whole_patch
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.surgery import operate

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


def self_crossing(site: Site, cause: str) -> InputError:
    place = point_text(site.segments[0].mean(axis=0))
    return InputError(
        f"The surface is self-intersecting: it has {counted(len(site.segments), 'crossing pair')} "
        f"of triangles near {place}, and {cause}. Separate its parts, or unite them with a "
        "boolean operation."
    )


def require_small(sites: list[Site], surface: Surface) -> None:
    for site in sites:
        if diameter(site.segments.reshape(-1, 3)) > _SMALL * surface.diameter:
            raise self_crossing(site, "that is too much to mend")


def resolved(
    surface: Surface,
    sites: list[Site],
    sizing: Sizing,
    energy: Energy | None = None,
) -> tuple[Surface, list[Event], list[tuple[Site, str]]]:
    """After surgery at many sites: the events, and the sites that failed, each with the cause."""
    batches = batched(sites)
    events, failures = [], []
    given, surface = surface, _subdivided(surface, sizing) if sites else surface
    while batches:
        stage(f"joining parts that touch: {sum(map(len, batches))} places left")
        batch = batches.pop(0)
        done = operate(surface, np.zeros_like(surface.points), batch, sizing, energy)
        if not isinstance(done, str):
            surface = done.surface
            events.append(done.event)
        elif len(batch) > 1:
            batches[:0] = [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        else:
            failures.append((batch[0], done))
    return surface if events else given, events, failures


def _subdivided(surface: Surface, sizing: Sizing) -> Surface:
    """The same shape without huge triangles, over which a surgery's rounding would spread."""
    mesh = EditableMesh.of(surface)
    all_creases = Aim(sizing, crease_cosine=2)
    patch = whole_patch(mesh, all_creases, np.full(len(mesh.points), sizing.nominal))
    while (long := patch.mesh.lengths > 2.5 * sizing.nominal).any():
        patch, _ = split(patch, long, Allowance())
    return patch.mesh.surface()
