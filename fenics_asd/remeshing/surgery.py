"""Change the topology: add or remove a plug of material, mend its rim, and give the volume back."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask, smallest_sines
from fenics_asd.geometry import topology
from fenics_asd.geometry.bodies import compact_volumes, holds_material
from fenics_asd.geometry.booleans import Solids
from fenics_asd.geometry.clipping import clipped
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site, find_crossings
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event
from fenics_asd.remeshing.naming import described
from fenics_asd.remeshing.patch import Allowance
from fenics_asd.remeshing.plugs import plug
from fenics_asd.remeshing.quality import GOAL, Aim, improve, whole_patch
from fenics_asd.remeshing.sizing import GRADATION, Sizing, graded, largest_sizes
from fenics_asd.remeshing.volumes import vertex_labels, with_volumes

_WIDENINGS = (1.0, 1.25, 1.6)
"""Of the narrowest width, tried in turn."""
_FOLLOW_UPS = 3
NOTHING_LEFT = "all the material is thinner than the mesh can carry"
LARGEST_RISE = 1e-3
"""Of the energy. No remeshing during a run may add more."""


@dataclass(frozen=True)
class Operation:
    surface: Surface
    values: Floats
    event: Event
    scar: Floats
    """The points that were made."""


def operate(
    surface: Surface,
    values: Floats,
    sites: list[Site],
    sizing: Sizing,
    energy: Energy | None,
) -> Operation | str:
    """Resolve sites that all fill or all cut; or say why not. A fold is first smoothed out.

    Without an `energy`, the area stands in for it, and may rise.
    """
    rungs = [(False, 1.0), (False, 1.7)] if all(site.is_fold for site in sites) else []
    cause = ""
    # A tunnel under a ridge costs energy by its size, so there a smaller plug may be the remedy.
    widenings = _WIDENINGS + (0.6, 0.35) * surface.planes.has_substrate
    for plugs, widening in rungs + [(True, each) for each in widenings]:
        wider = replace(sizing, narrowest=widening * sizing.narrowest)
        outcome = _attempt(surface, values, sites, wider, plugs)
        if isinstance(outcome, str):
            if (cause := outcome) == NOTHING_LEFT:
                break
            continue
        after, new_values, scar = outcome
        change = (energy or Energy()).change(surface, after)
        if energy and change > min(
            LARGEST_RISE, 3 * len(sites) * wider.narrowest**2 / surface.area
        ):
            cause = f"it would raise the energy by {change:.1e} of itself"
            continue
        kind, detail = described(surface, after, sites, plugs)
        return Operation(
            after, new_values, Event(kind, change, detail, tuple(sites[0].place)), scar
        )
    return cause


def _attempt(
    surface: Surface, values: Floats, sites: list[Site], sizing: Sizing, plugs: bool
) -> tuple[Surface, Floats, Floats] | str:
    """The surface, its values and its scar; or what went wrong. New crossings are plugged too."""
    scars: list[Floats] = []
    for _ in range(_FOLLOW_UPS if plugs else 1):
        mesh, is_new = (_plugged if plugs else _loosened)(surface, values, sites, sizing)
        if isinstance(outcome := _healed(surface, mesh, is_new, sizing), str):
            return outcome
        (surface, values, changed), scars = outcome, [*scars, mesh.points[is_new]]
        if not (sites := find_crossings(surface, around=changed)):
            return surface, values, np.vstack(scars)
        sites = [site for site in sites if site.fills == sites[0].fills]
    return "the surface would cross itself"


def _loosened(
    surface: Surface, values: Floats, sites: list[Site], sizing: Sizing
) -> tuple[EditableMesh, Mask]:
    tree, ends = KDTree(surface.points), np.vstack([site.segments for site in sites]).reshape(-1, 3)
    is_near = KDTree(ends).query(surface.points)[0] < sizing.floor
    is_near[tree.query(ends, k=3)[1]] = True
    return EditableMesh.of(surface, values), is_near


def _plugged(
    surface: Surface, values: Floats, sites: list[Site], sizing: Sizing
) -> tuple[EditableMesh, Mask]:
    """The surface with the plug, and which of its vertices are new."""
    solids = Solids.around(surface.points)
    body = solids.solid(surface.solid.points, surface.solid.triangles)
    tool = solids.solid(*plug(surface, sites, sizing))
    points, triangles = solids.arrays(body + tool if sites[0].fills else body - tool)
    if surface.planes:
        points, triangles = clipped(points, triangles, surface.planes, 1e-11 * solids.size)
    distances, nearest = KDTree(surface.points, balanced_tree=False).query(points)
    is_new = distances > 1e-7 * sizing.floor
    points[~is_new] = surface.points[nearest[~is_new]]
    return EditableMesh(points, triangles, values[nearest], nearest, surface.planes), is_new


def _healed(
    before: Surface, mesh: EditableMesh, is_new: Mask, sizing: Sizing
) -> tuple[Surface, Floats, Mask] | str:
    """With the new part remeshed: the surface, its values, and the vertices that have changed."""
    if not len(is_new):
        return NOTHING_LEFT
    if not is_new.any():
        if len(is_new) >= len(before.points):
            return "the plug would miss the surface"
        # Whole sheets have gone, and left no scar.
        as_one = np.zeros(mesh.surface().components, dtype=np.int64)
        return with_volumes(mesh.surface(), np.array([before.volume]), as_one), mesh.values, ~is_new
    floor, scar = sizing.floor, mesh.points[is_new]
    sizes = graded(mesh, np.where(is_new, floor, 4 * floor + sizing.nominal))
    distances = (sizes - floor) / GRADATION
    sizes = np.minimum(
        sizes + floor / 4, np.clip(largest_sizes(mesh.surface()), floor, max(sizing.nominal, floor))
    )
    aim = Aim(sizing, spare=0.7, needed=GOAL)
    looseness = np.clip(1.2 - distances / (2.5 * floor), 0, 1)
    active = mesh.widened(distances < 3 * floor, 2)
    edited, _ = improve(whole_patch(mesh, aim, sizes, looseness), active, aim, Allowance())
    if not (kept := _without_specks(edited, floor)).any():
        return NOTHING_LEFT
    edited = edited.part(kept)
    edited = edited.ordered(vertex_labels(before)[mesh.origins[edited.origins]])

    healed, wrapped = edited.surface(), before.planes.wrapped
    old_groups, groups = _groups(
        before, healed, mesh.origins[edited.origins], is_new[edited.origins]
    )
    targets = np.bincount(old_groups, before.component_volumes)
    weights = _giving_back(healed, edited, targets, groups, scar, floor)
    after = with_volumes(healed, targets, groups, weights)
    found = np.bincount(groups, after.component_volumes, len(targets))
    if not abs(wrapped(found - targets)).max() <= 1e-13 * abs(before.component_volumes).sum():
        return "the volume could not be given back"
    is_compact = np.isfinite(compact_volumes(healed))
    if ((after.component_volumes * healed.component_volumes <= 0) & is_compact).any():
        return "a body would turn inside out"
    if smallest_sines(after.points[after.triangles]).min() < min(
        1e-3, np.radians(before.min_angle) / 2
    ):
        return "it would leave flat triangles"
    values = edited.values[:, :-2].copy()
    values[edited.values[:, -1] > 0, :3] = 0  # how it moved says nothing of how it will
    return after, values, (weights > 0) | active[edited.origins]


def _without_specks(mesh: EditableMesh, floor: float) -> Mask:
    """The triangles but for the flakes and bubbles that a plug leaves, too thin to be meshed."""
    surface = mesh.surface()
    volumes, areas = compact_volumes(surface), np.bincount(surface.labels, surface.areas)
    is_cut = np.bincount(vertex_labels(surface), mesh.values[:, -1]) > 0
    largest = surface.volume if mesh.planes else volumes.max()
    is_thin = (3 * abs(volumes) < 0.8 * floor * areas) & (abs(volumes) < 0.01 * largest)
    is_speck = is_cut & (is_thin | (abs(volumes) < (2.5 * floor) ** 3))
    return ~is_speck[surface.labels] & holds_material(volumes[~is_speck], mesh.planes)


def _groups(
    before: Surface, after: Surface, origins: Indices, is_new: Mask
) -> tuple[Indices, Indices]:
    """Number the old bodies and the new ones so that those that share material are alike."""
    old, new = vertex_labels(before), vertex_labels(after)
    is_link = ~is_new | (np.bincount(new, ~is_new) == 0)[new]
    ours, theirs = old[origins[is_link]], new[is_link]
    if len(gone := np.setdiff1d(old, ours)):
        last_seen = before.points[np.unique(old, return_index=True)[1][gone]]
        heirs = new[KDTree(after.points).query(last_seen)[1]]
        ours, theirs = np.concatenate([ours, gone]), np.concatenate([theirs, heirs])
    count = before.components
    groups = topology.connected(ours, theirs + count, count + after.components)
    return groups[:count], groups[count:]


def _giving_back(
    surface: Surface,
    mesh: EditableMesh,
    targets: Floats,
    groups: Indices,
    scar: Floats,
    floor: float,
) -> Floats:
    """Weights that spread the missing volume around the scar, widely enough to stay low."""
    volumes = surface.component_volumes
    missing = abs(surface.planes.wrapped(targets - np.bincount(groups, volumes, len(targets))))
    is_off = missing > 2e-15 * np.bincount(groups, abs(volumes), len(targets))
    own, areas = groups[vertex_labels(surface)], mesh.faces_of_vertices @ mesh.areas / 3
    scar = scar[np.unique(np.floor((scar - scar[0]) / floor), axis=0, return_index=True)[1]]
    distances = KDTree(scar).query(mesh.points, eps=0.05)[0]
    reach = np.full(len(targets), 5 * floor)
    for _ in range(30):
        weights = np.maximum(1 - (distances / reach[own]) ** 2, 0) ** 2
        too_high = is_off & (missing >= 0.3 * floor * np.bincount(own, weights * areas))
        if not too_high.any():
            break
        reach[too_high] *= 1.4
    return weights * is_off[own]
