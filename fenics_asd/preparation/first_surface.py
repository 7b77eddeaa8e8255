"""From a valid `Surface` to one that is fit for step 0."""

import logging
from dataclasses import replace

import numpy as np

from fenics_asd.geometry.limits import require_made
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.preparation.conditioning import fitting_size, remesh, unfitness, without_slivers
from fenics_asd.preparation.joining import crossing_grains, self_crossing, without_crevices
from fenics_asd.preparation.mending import without_contact
from fenics_asd.preparation.scans import without_staircases
from fenics_asd.remeshing.contact import find_crossing
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event, EventKind
from fenics_asd.remeshing.grain_events import grain_events
from fenics_asd.remeshing.sizing import Sizing

_log = logging.getLogger(__name__)


def prepare(
    given: Surface, energy: Energy, remeshes: bool, merges: bool, limit: int
) -> tuple[Surface, Sizing, list[Event]]:
    """The surface for step 0, the sizes that it is to keep, and what was done to it."""
    require_made(len(given.triangles), limit)
    has_grains = isinstance(given, Polycrystal)
    if has_grains and (crossing := find_crossing(given)):
        raise crossing_grains(crossing)
    if not merges and (crossing := find_crossing(given)):
        raise self_crossing(crossing, "only a run that merges surfaces can mend that")
    if not remeshes:
        return given, replace(Sizing.of(given), bulk=given.thickness, voxel=given.origin.voxel), []
    surface, events = given, []

    def record(after: Surface, detail: str) -> Surface:
        events.append(Event(EventKind.REMESH, energy.change(surface, after), detail))
        return after

    is_checked = has_grains or bool(given.origin.voxel)  # a scan was, when it was meshed
    if not (is_checked or given.planes) and (
        smooth := without_staircases(given.points, given.triangles, None, limit, [])
    ):
        _log.warning("The surface was made from voxels: %s.", "; ".join(smooth.repairs))
        surface = record(smooth, ", ".join(smooth.repairs))
    notes: list[str] = []
    senses = np.sign(surface.component_volumes)
    if (
        merges
        and not is_checked
        and (clear := without_contact(surface, senses, None, notes)) is not surface
    ):
        _log.warning("The surface was mended: %s.", "; ".join(notes))
        surface = record(clear, ", ".join(notes))
    size, cause = fitting_size(surface, limit), unfitness(surface)
    sizing = Sizing.uniform(size) if size else Sizing.of(surface)
    suited = sizing.suited_to(surface, limit)
    if not is_checked:
        surface, done = without_crevices(surface, suited, energy, merges)
        events += done
    fit = remesh(surface, size, limit) if size else without_slivers(surface, suited)
    if fit is not surface:
        counts = f"{len(surface.triangles)} to {len(fit.triangles)} triangles"
        if size:
            _log.warning("The surface was remeshed from %s, because %s.", counts, cause)
        lost = grain_events(surface, fit, energy) if has_grains else []
        surface = record(fit, counts)
        events += [replace(each, energy_change=0.0) for each in lost]
    require_made(len(surface.triangles), limit)
    return surface, replace(sizing, bulk=surface.thickness, voxel=given.origin.voxel), events
