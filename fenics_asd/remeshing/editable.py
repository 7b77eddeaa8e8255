"""A surface in the compiled core, and the values that travel with its vertices."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import _fenics_asd_core as core
import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.geometry import topology
from fenics_asd.geometry.limits import MAX_TRIANGLES
from fenics_asd.geometry.polycrystal import Polycrystal, regions_of, remade
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing import tuning
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.volumes import vertex_labels


@dataclass(frozen=True)
class Values:
    """What each vertex carries."""

    motion: Floats
    """Its displacement in the last step."""
    potential: Floats
    """μ, which is what a unit of volume costs there."""
    fields: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def at_rest(cls, surface: Surface) -> "Values":
        return cls(np.zeros_like(surface.points), np.zeros(len(surface.points)))

    def at(self, vertices: Indices) -> "Values":
        fields = {name: each[vertices] for name, each in self.fields.items()}
        return Values(self.motion[vertices], self.potential[vertices], fields)


class Limits(NamedTuple):
    """Where a triangle or an edge stops being acceptable. Lengths are over the local size."""

    sine: float
    shortest: float
    longest: float


ALARM = Limits(tuning.ALARM_SINE, tuning.ALARM_SHORT, tuning.ALARM_LONG)
POOR = Limits(tuning.POOR_SINE, tuning.SHORT_EDGE, tuning.LONG_EDGE)
FINE = POOR._replace(sine=tuning.FINE_SINE)
GOOD = POOR._replace(sine=tuning.GOOD_SINE, longest=tuning.STRETCHED)
DEGENERATE = Limits(tuning.DEGENERATE_SINE, tuning.DEGENERATE_SINE, np.inf)


@dataclass(frozen=True)
class Aim:
    """What the edits are to achieve. `core/edits.hpp` says what each part means."""

    nominal: float
    floor: float
    turn: float = tuning.TURN
    crease: float = tuning.CRYSTAL_CREASE
    spare: float = 0.0
    goal: Limits = FINE
    needed: Limits = POOR
    allowance: float = np.inf
    limit: int = 2 * MAX_TRIANGLES

    def compiled(self) -> Any:
        return core.Aim(
            **vars(self) | {key: core.Limits(*getattr(self, key)) for key in ("goal", "needed")}
        )


class Shapes(NamedTuple):
    """At each vertex."""

    areas: Floats
    longest_edges: Floats
    curvatures: Floats
    """The greatest along an edge."""
    cosines: Floats
    """The least between two triangles."""


@dataclass(frozen=True)
class Edited:
    """A surface after edits, and where its vertices came from."""

    surface: Surface
    values: Values
    origins: Indices
    """For each vertex, the one of the given surface that it descends from."""
    numbers: Indices
    """For each vertex that the core has had, its number now, or -1."""


class EditableMesh:
    """Vertices keep their numbers through all edits, and new ones follow the given ones."""

    def __init__(
        self, surface: Surface, values: Values | None = None, energy: Energy | None = None
    ) -> None:
        self.given, self.values = surface, values or Values.at_rest(surface)
        fields = self.values.fields
        if fields and isinstance(surface, Polycrystal) and len(own := surface.free_vertices):
            # Edits blend vertices, and those inside the material have no fields of their own.
            nearest = own[KDTree(surface.points[own]).query(surface.points)[1]]
            fields = self.values.at(nearest).fields
        self.core = core.Mesh(
            surface.points,
            surface.triangles,
            regions_of(surface),
            surface.planes.limits.T.ravel().tolist(),
            tuning,
            (energy or Energy()).compiled(surface),
            self.values.motion,
            self.values.potential,
            fields,
        )

    @cached_property
    def shapes(self) -> Shapes:
        """Of the given surface, if asked before any edit."""
        return Shapes(*self.core.shapes().T)

    def crossings(self) -> Indices:
        """(K, 2): triangles that touch or cross, beyond the corners that they share."""
        return np.array(self.core.crossings(), dtype=np.int64).reshape(-1, 2)

    def gaps(self, reach: float, wide: float = 0.0) -> Floats:
        """How far each vertex is from a part that faces it; negative if material lies between.

        Beyond the `reach` it is infinite. A gap that is `wide` may be a neighbour's.
        """
        gaps = self.core.find_gaps(reach, wide)
        return np.where(abs(gaps) < reach, gaps, np.inf)

    def set_sizes(self, sizes: Floats | float) -> Floats:
        """Lowered as the gradation demands."""
        return np.asarray(self.core.set_sizes(np.zeros(len(self.given.points)) + sizes))

    def faulty(self, aim: Aim, limits: Limits) -> list[int]:
        """The ends of the edges that are beyond the limits."""
        return list(self.editor(aim).faulty(core.Limits(*limits)))

    def spare(self, aim: Aim) -> list[int]:
        """The ends of the edges that coarsening would take."""
        return list(self.editor(aim).spare())

    def bulges(self, aim: Aim) -> Floats:
        """How far a smooth surface through the vertices lies above the edges of each."""
        return np.asarray(self.editor(aim).bulges())

    def improve(self, aim: Aim, around: list[int] | Indices | None = None) -> dict[str, int]:
        """Edit within two edges of these vertices, or all. Gives a count of each kind of edit."""
        vertices = range(len(self.given.points)) if around is None else around
        return dict(self.editor(aim).improve(list(vertices), 2))

    def editor(self, aim: Aim) -> Any:
        """See `core/edits.hpp`."""
        return core.Editor(self.core, aim.compiled())

    def surgeon(self, aim: Aim) -> Any:
        """See `core/surgery.hpp`."""
        return core.Surgeon(self.core, aim.compiled())

    def give_back(self) -> bool:
        """Return the volume that the edits have moved, where they did. False if some is missing."""
        return bool(self.core.give_back() <= 1e-14 * abs(self.given.component_volumes).sum())

    def result(self) -> Edited | None:
        """None if nothing is left. Bodies keep their order."""
        arrays = self.core.arrays()
        if not len(arrays["triangles"]):
            return None
        used, origins = topology.compacted(arrays["triangles"])[0], arrays["origins"]
        used = used[np.lexsort((origins[used], vertex_labels(self.given)[origins[used]]))]
        numbers = np.full(len(origins), -1)
        numbers[used] = np.arange(len(used))
        triangles = numbers[arrays["triangles"]]
        surface = remade(self.given, arrays["points"][used], triangles, arrays["regions"])
        values = replace(self.values, **{key: arrays[key] for key in ("motion", "potential")})
        values = replace(values, fields=arrays["attributes"]).at(used)
        return Edited(surface, values, origins[used], numbers)

    def improved(self, aim: Aim, around: list[int] | Indices | None = None) -> Edited | None:
        """After `improve` and with its volumes; None if no edit was made, or none that is safe."""
        return self.result() if self.improve(aim, around) and self.give_back() else None
