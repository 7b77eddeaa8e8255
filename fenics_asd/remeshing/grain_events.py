"""Say which grains and faces remeshing has removed or made."""

from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.geometry import topology
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event, EventKind

_PAIR = [2**31, 1]
_MOST_NAMED = 12


@dataclass(frozen=True)
class _Faces:
    """The connected parts of a polycrystal's sheets: the least of each pair of regions first."""

    pairs: Indices
    energies: Floats
    places: Floats

    @classmethod
    def of(cls, surface: Polycrystal, energy: Energy) -> "_Faces":
        pairs, rows = surface.faces
        nodes = np.unique(surface.triangles * len(pairs) + rows[:, None], return_inverse=True)[1]
        labels = topology.component_labels(nodes.reshape(-1, 3))
        energies = np.bincount(labels, energy.densities(surface) * surface.areas)
        first = np.empty(len(energies), dtype=np.int64)
        first[labels] = np.arange(len(labels))
        order = np.lexsort((energies, rows[first]))
        first = first[order]
        places = surface.points[surface.triangles[first]].mean(axis=1)
        return cls(surface.regions[first], energies[order], places)

    def beyond(self, other: "_Faces") -> Indices:
        """Those that the other lacks. If a pair has fewer there, they are taken to be its least."""
        ours, theirs = self.pairs @ _PAIR, other.pairs @ _PAIR
        kept = np.searchsorted(theirs, ours, "right") - np.searchsorted(theirs, ours)
        return np.flatnonzero(np.arange(len(ours)) + kept < np.searchsorted(ours, ours, "right"))


def grain_events(before: Surface, after: Surface, energy: Energy) -> list[Event]:
    """At most one of each kind. Its change of energy is that of the faces themselves."""
    assert isinstance(before, Polycrystal) and isinstance(after, Polycrystal)
    old, new = _Faces.of(before, energy), _Faces.of(after, energy)
    lost, gone = old.beyond(new), np.setdiff1d(before.numbers, after.numbers)
    with_grain = np.isin(old.pairs[lost], gone).any(axis=1)
    events = []
    for kind, faces, chosen, sign in (
        (EventKind.GRAIN_VANISHED, old, lost[with_grain], -1),
        (EventKind.FACE_VANISHED, old, lost[~with_grain], -1),
        (EventKind.FACE_FORMED, new, new.beyond(old), 1),
    ):
        if not len(chosen):
            continue
        names = [f"{b or 'surface'}|{a}" for a, b in faces.pairs[chosen].tolist()]
        if kind == EventKind.GRAIN_VANISHED:
            names = list(map(str, gone.tolist()))
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        detail = f"{' '.join(names[:_MOST_NAMED])}{more}{', one of them' * (len(names) > 1)} at"
        change = sign * faces.energies[chosen].sum() / energy.scale(before)
        events.append(Event(kind, float(change), detail, tuple(faces.places[chosen[0]])))
    return events
