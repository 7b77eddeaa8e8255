"""Where a surface passes through itself or a plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, point_text, vertex_normals
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.editable import EditableMesh, Values
from fenics_asd.remeshing.events import Event
from fenics_asd.remeshing.sizing import Sizing


@dataclass(frozen=True)
class Crossing:
    """A crossing that was not mended."""

    place: tuple[float, ...]
    count: int
    is_fold: bool
    """Only near neighbours cross: a fault of the mesh rather than a collision."""
    is_at_plane: bool
    is_located: bool
    """The parts were all but touching before the step."""
    is_landing: bool = False
    """Material has come down on a substrate that repels it."""
    is_extinct: bool = False
    """Joining the parts would leave nothing."""
    withheld: Event | None = None
    """The change of topology that joining them would be, if none was to be made."""
    refusal: str = ""
    """Why they could not be joined, if that was tried."""

    def __str__(self) -> str:
        place = point_text(self.place)
        if self.is_at_plane:
            return f"the surface reached a plane at {place}"
        if self.is_fold:
            return f"triangles folded into each other near {place}"
        return f"two parts of the surface collided at {place}"


def crossing_of(contacts: list[Any], surface: Surface, values: Values, width: float) -> Crossing:
    """From the core's contacts, of which collisions count before folds."""
    own = [each for each in contacts if not each.is_fold] or contacts
    vertices = [vertex for each in own for vertex in (each.vertex, each.other)]
    normals = vertex_normals(surface.points, surface.triangles)[vertices]
    motion = np.median(abs(np.vecdot(values.motion[vertices], normals)))
    is_located = bool(motion < tuning.LOCATED * width)
    return Crossing(tuple(own[0].place), len(own), own[0].is_fold, own[0].plane >= 0, is_located)


def find_contacts(surface: Surface) -> list[Any]:
    """See `Contact` in `core/surgery.hpp`."""
    mesh = EditableMesh(surface)
    mesh.set_sizes(surface.diameter)
    return list(mesh.surgeon(Sizing.uniform(surface.diameter).aim).find_contacts())


def find_crossing(surface: Surface) -> Crossing | None:
    contacts = find_contacts(surface)
    return crossing_of(contacts, surface, Values.at_rest(surface), 1) if contacts else None


def intersecting_pairs(points: Floats, triangles: Indices) -> Indices:
    """(K, 2) triangle numbers. Neighbours count only if they meet beyond what they share."""
    return EditableMesh(trusted_surface(points, triangles)).crossings()
