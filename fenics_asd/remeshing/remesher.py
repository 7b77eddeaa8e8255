"""Survey an evolving surface: change its topology where it must, and keep its mesh fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fenics_asd.common.notices import working
from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.geometry import topology
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.planes import BOTTOM
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.contact import Crossing, crossing_of
from fenics_asd.remeshing.densities import with_masses
from fenics_asd.remeshing.editable import EditableMesh, Edited, Values
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import CONTACT, ROUTINE, Event, EventKind
from fenics_asd.remeshing.grain_events import grain_events
from fenics_asd.remeshing.lifting import lifted
from fenics_asd.remeshing.naming import events_of
from fenics_asd.remeshing.repair import at_junctions, repair
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.survey import Alarms, Survey
from fenics_asd.remeshing.volumes import with_volumes

_log = logging.getLogger(__name__)

_TOO_THIN = (
    "%.0f%% of the energy went in one change of topology (%s), in a sheet or a gap thinner than "
    "the mesh can carry. Check the result with a smaller mesh size."
)


@dataclass(frozen=True)
class Remeshed:
    surface: Surface
    values: Values
    alarms: Alarms
    events: list[Event]
    finest: float
    """The least size that the budget of triangles allows."""
    withheld: Event | None = None
    """The change of topology that was due, if none was to be made."""
    is_extinct: bool = False
    """All that is left is thinner than the mesh can carry."""
    stuck: Crossing | None = None
    """Parts that were held back, but could not be joined."""


@dataclass(frozen=True)
class Remesher:
    energy: Energy
    sizing: Sizing
    repairs: bool = True
    cuts: bool = True
    """Whether the topology may change."""
    merges: bool = True
    lands: bool = True
    """Whether material that reaches the substrate stays on it."""
    limit: int = MAX_TRIANGLES
    sight: float = 0.0
    """In thicknesses: how far gaps are wanted, beyond what the sizes need."""
    densities: tuple[str, ...] = ()
    """The fields whose integrals are kept."""
    fills_pores: bool = False
    """Whether a pore between grains can shrink away."""

    @working("Remeshing")
    def survey(self, surface: Surface, values: Values, urgent: bool = False) -> Remeshed:
        """Of a surface that does not cross itself. It is `urgent` if a step from it has failed."""
        found = Survey(
            EditableMesh(surface, values, self.energy), self.sizing, self.limit, self.sight
        )
        return self._operate(found, found.mesh.surgeon(self._aim(found)), 0.0, urgent)[0]

    @working("Remeshing")
    def after_step(
        self, surface: Surface, values: Values, gain: float, tolerance: float
    ) -> Remeshed | Crossing:
        """Where the step went through something it is taken back, and the two parts are joined.

        That is an error of the step. If it moves more than `tolerance` times the volume, or the
        parts may not be joined, the step has failed. `gain` is what it took off the energy.
        """
        found = Survey(
            EditableMesh(surface, values, self.energy), self.sizing, self.limit, self.sight
        )
        surgeon = found.mesh.surgeon(self._aim(found))
        contacts = surgeon.find_contacts()
        if not contacts:
            return self._operate(found, surgeon, gain, False)[0]
        crossing = crossing_of(contacts, surface, values, found.sizing.narrowest)
        if not self.repairs or not (self.merges or crossing.is_fold):
            return crossing
        if not self.lands and any(_lands(each, surface) for each in contacts):
            return replace(crossing, is_landing=True)
        moved = surgeon.hold_back() / (surface.areas.sum() * surface.thickness)
        if moved == np.inf or not (crossing.is_located or moved <= tolerance):
            return crossing
        result, refusal = self._operate(found, surgeon, gain, True, contacts)
        if result.events:
            return result
        return replace(
            crossing, withheld=result.withheld, is_extinct=result.is_extinct, refusal=refusal
        )

    def remove_bodies(
        self, surface: Surface, values: Values, bodies: Indices, keep_volume: bool
    ) -> Remeshed:
        """Drop bodies that have shrunk to nothing; `keep_volume` gives theirs to the rest."""
        if isinstance(surface, Polycrystal):
            return self._contracted(surface, values, bodies)
        kept, triangles = topology.compacted(surface.triangles[~np.isin(surface.labels, bodies)])
        after = trusted_surface(surface.points[kept], triangles, planes=surface.planes)
        lost = surface.component_volumes[bodies].sum()
        if keep_volume:
            volumes = after.component_volumes
            after = with_volumes(after, volumes + lost * abs(volumes) / abs(volumes).sum())
        place = surface.points[surface.triangles[surface.labels == bodies[0]]].mean(axis=(0, 1))
        shared = " (shared among the rest)" if keep_volume else ""
        detail = f"{len(bodies)} with volume {lost:.3g}{shared} near"
        event = Event(EventKind.VANISHED, self.energy.change(surface, after), detail, tuple(place))
        return self._after(event, surface, values, after, values.at(kept))

    def _contracted(self, surface: Polycrystal, values: Values, bodies: Indices) -> Remeshed:
        """The boundaries that meet on such bodies close up."""
        mesh = EditableMesh(surface, values, self.energy)
        mesh.set_sizes(self.sizing.nominal)
        surgeon, is_gone = mesh.surgeon(self.sizing.aim), np.isin(surface.labels, bodies)
        places = []
        for body in np.unique(surface.labels[is_gone & surface.is_free]):
            own = np.unique(surface.triangles[(surface.labels == body) & surface.is_free])
            if surgeon.contract(own.tolist()):
                places.append(tuple(surface.points[own].mean(axis=0)))
        if not (places and mesh.give_back() and (edited := mesh.result())):
            return self.survey(surface, values)
        change = self.energy.change(surface, edited.surface)
        event = Event(EventKind.VANISHED, change, f"{len(places)} near", places[0])
        return self._after(event, surface, values, edited.surface, edited.values)

    def let_go(self, surface: Surface, values: Values) -> Remeshed:
        """Part the sample from a substrate that it does not wet, which then only holds it up."""
        after, new, height = lifted(surface, values, self.sizing.suited_to(surface, self.limit))
        event = Event(
            EventKind.REPAIR, 0.0, f"raised by {height:.3g} to stay clear of the substrate"
        )
        if surface.wetted_area:
            place = surface.points[surface.points[:, 2].argmin()]
            detail = f"let go of the substrate, and raised by {height:.3g}, from"
            change = self.energy.change(surface, after)
            event = Event(EventKind.DETACHED, change, detail, tuple(place))
            if not self.cuts:
                return replace(self.survey(surface, values), withheld=event)
        return self._after(event, surface, values, after, new)

    def _after(
        self, event: Event, before: Surface, old: Values, after: Surface, new: Values
    ) -> Remeshed:
        result = self.survey(after, with_masses(before, old, after, new, self.densities))
        return replace(result, events=[event, *result.events])

    def _aim(self, found: Survey) -> Any:
        return replace(found.sizing.aim, limit=max(self.limit, len(found.mesh.given.triangles)))

    def _operate(
        self, found: Survey, surgeon: Any, gain: float, urgent: bool, contacts: Sequence[Any] = ()
    ) -> tuple[Remeshed, str]:
        """All surgery that is due, then repairs. If that fails: the surface as it was, and why."""
        mesh, surface, sizing = found.mesh, found.mesh.given, found.sizing
        finest = found.affordable.floor if self.repairs else sizing.nominal

        def unchanged(refusal: str = "", **outcome: Any) -> tuple[Remeshed, str]:
            return Remeshed(
                surface, mesh.values, found.alarms(None), [], finest, **outcome
            ), refusal

        def settled() -> Edited | tuple[Remeshed, str]:
            """The edits so far with their volume given back, or else their refusal."""
            is_whole = mesh.give_back()
            if not (edited := mesh.result()):
                return unchanged("all of it is thinner than the mesh can carry", is_extinct=True)
            return edited if is_whole else unchanged("the volume could not be given back")

        if not self.repairs and self.cuts:
            return unchanged()
        width = sizing.narrowest
        if urgent and not contacts and (tubes := surgeon.closing_tubes(width / tuning.FLOOR)):
            # After a failed step, the narrowest neck is cut early. Its own width varies a little.
            width = max(width, abs(found.gaps[tubes]).min() / tuning.WORSENING)
        surgeon.cut_tubes(width)
        unjoined = surgeon.join_contacts(contacts)
        surgeon.blunt_wedges()
        energy, scars = self.energy.scale(surface), surgeon.scars
        events: list[Event] = []
        if scars or contacts:
            if isinstance(edited := settled(), tuple):
                return edited
            events = events_of(scars, surface, edited, self.energy)
            changes = [event for event in events if event.kind not in ROUTINE]
            if changes and not self.cuts:
                return unchanged(withheld=changes[0])
            if not self.merges and any(event.kind in CONTACT for event in changes):
                return unchanged()
        if not self.repairs:
            return unchanged()
        shrinkage = min(sizing.bulk / (self.sizing.bulk or sizing.bulk), 1)
        done = at_junctions(found, self.fills_pores) if isinstance(surface, Polycrystal) else {}
        is_due = bool(done)
        done |= repair(found, energy, gain, shrinkage, self.limit, urgent or bool(scars), is_due)
        if not (events or done):
            return unchanged()
        if done and isinstance(edited := settled(), tuple):
            return edited
        assert isinstance(edited, Edited)
        if (change := self.energy.change(surface, edited.surface)) > tuning.LARGEST_RISE:
            return unchanged(f"it would raise the energy by {change:.1e} of itself")
        if isinstance(surface, Polycrystal):
            if ruptures := mesh.core.ruptures:
                events += events_of(ruptures, surface, edited, self.energy, are_all=False)
            events += grain_events(surface, edited.surface, self.energy)
            if not self.cuts and (changes := [each for each in events if each.changes_topology]):
                return unchanged(withheld=changes[0])
        if done:
            detail = " ".join(f"{count} {kind}" for kind, count in done.items())
            if sizing.nominal > self.sizing.nominal:
                detail += ", coarser than at first for the limit on triangles"
            rest = change - sum(event.energy_change for event in events)
            events.append(Event(EventKind.REPAIR, rest, detail))
        for event in events:
            if event.energy_change < -tuning.DRASTIC:
                _log.warning(_TOO_THIN, -100 * event.energy_change, event.kind)
        stuck = crossing_of(unjoined, surface, mesh.values, sizing.narrowest) if unjoined else None
        values = with_masses(surface, mesh.values, edited.surface, edited.values, self.densities)
        return Remeshed(
            edited.surface, values, found.alarms(edited), events, finest, stuck=stuck
        ), ""


def _lands(contact: Any, surface: Surface) -> bool:
    """Whether material has come down on the substrate."""
    if contact.plane != BOTTOM:
        return False
    return bool(surface.normals[(surface.triangles == contact.vertex).any(axis=1), 2].sum() < 0)


def vanishing_bodies(before: Floats, after: Floats, min_volume: float, spared: float) -> Indices:
    """Bodies that have shrunk below `min_volume`; or below `spared`, and have two steps left."""
    is_compact = np.isfinite(before) & np.isfinite(after)
    before, after = np.where(is_compact, before, 1), np.where(is_compact, after, 1)
    loss = abs(before) - after * np.sign(before)
    limit = np.maximum(min_volume, np.minimum(2 * loss, spared))
    return np.flatnonzero((loss > 1e-9 * abs(before)) & (after * np.sign(before) < limit))
