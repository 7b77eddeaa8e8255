"""Survey an evolving surface: change its topology where it must, and keep its mesh fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.notices import stage, working
from fenics_asd.common.vectors import Floats, Indices, area_vectors
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site, batched, find_wedges
from fenics_asd.remeshing.densities import with_masses
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import CONTACT, ROUTINE, Event, EventKind
from fenics_asd.remeshing.lifting import lifted
from fenics_asd.remeshing.patch import Allowance
from fenics_asd.remeshing.quality import ALARM, DEGENERATE, GOAL, POOR, Aim, Faults, whole_patch
from fenics_asd.remeshing.repair import repaired
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.surgery import LARGEST_RISE, NOTHING_LEFT, operate
from fenics_asd.remeshing.survey import Alarms, Survey, alarms_for
from fenics_asd.remeshing.volumes import with_volumes

_log = logging.getLogger(__name__)

_MENDING, _COARSENING = 4e-6, 4e-4
"""Of the energy: what one repair may add, and the most if it also coarsens."""
_LARGE = 30_000
"""Triangles. A surgery's cost grows with the mesh, so beyond this one serves many sites."""
_DRASTIC = 0.2
_TOO_THIN = (
    "%.0f%% of the energy went in one change of topology (%s), in a sheet or a gap thinner than "
    "the mesh can carry. Check the result with a smaller mesh size."
)
_SPARE = 0.6


@dataclass(frozen=True)
class RemeshResult:
    surface: Surface
    values: Floats
    alarms: Alarms
    events: list[Event]
    withheld: Event | None = None
    """The change of topology that was due, if none was to be made."""
    refusal: str | None = None
    """Why a site that was asked for could not be resolved."""
    finest: float = 0.0
    """The least size that the budget of triangles allows."""


@dataclass(frozen=True)
class Remesher:
    """Surveys surfaces whose `values` start with the last step's displacement."""

    energy: Energy
    sizing: Sizing
    repairs: bool = True
    cuts: bool = True
    """Whether the topology may change."""
    merges: bool = True
    limit: int = MAX_TRIANGLES
    densities: tuple[int, ...] = ()
    """The columns of the values whose integrals are kept."""

    @working("Remeshing")
    def survey(
        self, surface: Surface, values: Floats, urgent: bool = False, sites: Sequence[Site] = ()
    ) -> RemeshResult:
        """`urgent` means that a step has failed, at the `sites` if they are known."""
        found = first = Survey(surface, values, self.sizing, self.limit)
        sizing, events, withheld, refusal = found.sizing, [], None, None
        pending = [*sites, *(find_wedges(found.mesh) if self.repairs else ())]
        if self.repairs or not self.cuts:
            tubes = found.near.closing_tubes((2.5 if urgent else 1) * sizing.narrowest)
            pending += found.near.sites(tubes, sizing)
        scars, batches = np.empty((0, 3)), batched(pending, len(surface.triangles) > _LARGE)
        while batches:
            stage(f"resolving narrow places: {sum(map(len, batches))} left")
            healed = KDTree(scars)
            batch = [
                each
                for each in batches.pop(0)
                if healed.query(each.segments[:, 0])[0].min() > 2 * sizing.floor
            ]
            if not batch:
                continue
            done = operate(surface, values, batch, sizing, self.energy)
            if not isinstance(done, str) and len(done.surface.triangles) > self.limit:
                done = f"it would take more than the limit of {self.limit:,} triangles"
            if isinstance(done, str):
                if len(batch) > 1:
                    batches[:0] = [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
                elif done == NOTHING_LEFT or any(batch[0] is site for site in sites):
                    refusal = refusal or done
            elif done.event.kind not in ROUTINE and not (self.cuts and self.repairs):
                withheld = done.event
                break
            elif self.repairs and (self.merges or done.event.kind not in CONTACT):
                surface, values, scars = done.surface, done.values, np.vstack([scars, done.scar])
                events.append(done.event)
                if done.event.energy_change < -_DRASTIC:
                    _log.warning(_TOO_THIN, -100 * done.event.energy_change, done.event.kind)
        if events:
            found = Survey(surface, values, self.sizing, self.limit)
        if self.repairs and not withheld and (mended := self._repair(found, urgent)):
            found = Survey(*mended[:2], self.sizing, self.limit)
            events.append(mended[2])
        values = with_masses(
            first.surface, first.values, found.surface, found.values, self.densities
        )
        finest = found.affordable.floor if self.repairs else found.sizing.nominal
        return RemeshResult(
            found.surface, values, alarms_for(found), events, withheld, refusal, finest
        )

    def remove_bodies(
        self, surface: Surface, values: Floats, bodies: Indices, keep_volume: bool
    ) -> RemeshResult:
        """Drop bodies that have shrunk to nothing; `keep_volume` gives theirs to the rest."""
        kept = ~np.isin(surface.labels, bodies)
        mesh = EditableMesh.of(surface, values).part(kept)
        after = mesh.surface()
        lost = surface.component_volumes[bodies].sum()
        if keep_volume:
            volumes = after.component_volumes
            targets = volumes + lost * abs(volumes) / abs(volumes).sum()
            after = with_volumes(after, targets)
        place = surface.points[surface.triangles[surface.labels == bodies[0]]].mean(axis=(0, 1))
        shared = " (shared among the rest)" if keep_volume else ""
        detail = f"{len(bodies)} with volume {lost:.3g}{shared} near"
        change = self.energy.change(surface, after)
        event = Event(EventKind.VANISHED, change, detail, tuple(place))
        result = self.survey(
            after, with_masses(surface, values, after, mesh.values, self.densities)
        )
        return replace(result, events=[event, *result.events])

    def let_go(self, surface: Surface, values: Floats) -> RemeshResult:
        """Part the sample from a substrate that it does not wet, which then only holds it up."""
        after, new, height = lifted(surface, values, self.sizing.suited_to(surface, self.limit))
        event = Event(
            EventKind.REPAIR, 0.0, f"raised by {height:.3g} to stay clear of the substrate"
        )
        if surface.wetted_area:
            place = surface.points[surface.points[:, 2].argmin()]
            detail = f"let go of the substrate, and raised by {height:.3g}, from"
            event = Event(
                EventKind.DETACHED, self.energy.change(surface, after), detail, tuple(place)
            )
            if not self.cuts:
                return replace(self.survey(surface, values), withheld=event)
        result = self.survey(after, with_masses(surface, values, after, new, self.densities))
        return replace(result, events=[event, *result.events])

    def _repair(self, found: Survey, urgent: bool) -> tuple[Surface, Floats, Event] | None:
        """An `urgent` repair neither waits for the alarm nor spares the allowance."""
        surface, mesh = found.surface, found.mesh
        shrinkage = min(found.sizing.bulk / (self.sizing.bulk or found.sizing.bulk), 1)
        aim = Aim(found.affordable, _SPARE * shrinkage, ALARM if urgent else DEGENERATE)
        patch = whole_patch(mesh, aim, found.sizes)
        faults = Faults(patch, aim)
        is_due = (faults.beyond(GOAL) if urgent else faults.beyond(ALARM)).any()
        coarsens = found.has_surplus and faults.spare().mean() > (0.02 if is_due else 0.06)
        if not (is_due or coarsens):
            return None
        energy = self.energy.scale(surface)
        allowance = Allowance(self.energy.gamma, left=_MENDING * energy, sigma=self.energy.sigma)
        if coarsens:
            # Half of what the last step gained, so that the history's energy still falls.
            earlier = area_vectors((mesh.points - found.values[:, :3])[mesh.triangles])
            gain = (
                abs((allowance.energies(earlier) - allowance.energies(mesh.area_vectors)).sum()) / 2
            )
            coarsens = gain > 5 * allowance.left
            allowance.left = min(gain, _COARSENING * energy) if coarsens else allowance.left
        if not (is_due or coarsens):
            return None
        volumes = surface.component_volumes
        swollen = with_volumes(surface, volumes + 1e-7 * abs(volumes))
        allowance.pressure = (
            energy * self.energy.change(surface, swollen) / (1e-7 * abs(volumes).sum())
        )
        aim = aim if coarsens else replace(aim, spare=0.0)
        if found.is_crystal:  # its facets go on stretching, and splitting them costs nothing
            patch = whole_patch(mesh, aim, 0.8 * found.sizes)
            faults = Faults(patch, aim)
        faulty = faults.beyond(POOR) | (faults.spare() & coarsens)
        active = mesh.widened(mesh.at_vertices(faulty) > 0, 2)
        if not (result := repaired(surface, patch, active, aim, allowance)):
            return None
        # The price of giving back the volume was an estimate. If it was far off, allow for that.
        excess = energy * self.energy.change(surface, result[0]) - allowance.left
        if excess > allowance.left and not urgent and not faults.beyond(DEGENERATE).any():
            allowance.left -= 1.5 * excess
            result = repaired(surface, patch, active, aim, allowance) or result
        after, values, done = result
        change, count = self.energy.change(surface, after), len(after.triangles)
        is_worthwhile = is_due or count < 0.97 * len(surface.triangles)
        if change > LARGEST_RISE or count > max(self.limit, len(mesh.areas)) or not is_worthwhile:
            return None
        detail = " ".join(f"{count} {kind}" for kind, count in done.items())
        if found.sizing.nominal > self.sizing.nominal:
            detail += ", coarser than at first for the limit on triangles"
        return after, values, Event(EventKind.REPAIR, change, detail)


def vanishing_bodies(before: Floats, after: Floats, min_volume: float, urgent: bool) -> Indices:
    """Bodies that have shrunk below `min_volume`, or if `urgent` would within two steps."""
    is_compact = np.isfinite(before) & np.isfinite(after)
    before, after = np.where(is_compact, before, 1), np.where(is_compact, after, 1)
    loss = abs(before) - after * np.sign(before)
    limit = np.maximum(min_volume, 2 * loss) if urgent else min_volume
    return np.flatnonzero((loss > 1e-9 * abs(before)) & (after * np.sign(before) < limit))
