"""All that a simulation starts or continues from, the same on any number of ranks."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial

import numpy as np

from fenics_asd.common.notices import working
from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, conserved, grains_of, substrate_of
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.geometry.bodies import compact_volumes
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.container import contained, corners
from fenics_asd.geometry.planes import Planes
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.preparation.first_surface import prepare
from fenics_asd.preparation.substrates import on_substrate, without_substrate
from fenics_asd.remeshing.bulk import first_field
from fenics_asd.remeshing.editable import Values
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import Event
from fenics_asd.remeshing.remesher import Remesher
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.survey import Alarms
from fenics_asd.solver.forms import MU
from fenics_asd.solver.stepper import initial_values
from fenics_asd.solver.trial import Shifts
from fenics_asd.timestepping.controller import ControllerState
from fenics_asd.timestepping.limits import (
    Wetting,
    announce_false_mirrors,
    announce_ill_posedness,
    corner_width,
)
from fenics_asd.timestepping.polycrystals import oriented, require_fit
from fenics_asd.timestepping.settings import Settings

_BENDING = "the bending's w"
_GRAIN_BLUR = 0.25
"""Of an edge. Faces that are narrower vanish at once, so a polycrystal is known no better."""
_MIN_RADIUS = 0.02
"""A shrinking body has vanished when its radius is below this fraction of the first thickness."""


class Ending(StrEnum):
    """Why a flow has come to an end of its own."""

    EQUILIBRIUM = "equilibrium"
    EXTINCTION = "extinction"
    TOPOLOGY_CHANGE = "topology change"
    FAR_FIELD = "far field"


@dataclass
class RunState:
    """The running totals of a simulation."""

    first_volume: float
    expected_volume: float
    min_volume: float
    body_volumes: list[float]
    """Before the last step."""
    events: list[Event]
    """Of the last step."""
    pending_events: list[Event] = field(default_factory=list)
    """Repairs made to rescue the coming step."""
    step: int = 0
    time: float = 0.0
    dt: float = 0.0
    iterations: int = 0
    travel: float = 0.0
    guiding_dt: float = 0.0
    """The last step's length; zero if its motion is no guide to the next one's."""
    fallbacks: int = 0
    """Second-order steps that gave way to the paper's."""
    gap_used: float = 0.0
    """The most that a vertex may have moved since the last survey, as a fraction of its gap."""
    stretches: list[float] = field(default_factory=lambda: [1.0] * 3)
    """Along x, y and z: a packing's length over its first one."""
    translations: dict[int, list[float]] = field(default_factory=dict)
    """By grain, since the start."""
    controller: ControllerState = field(default_factory=ControllerState)
    ending: tuple[Ending, str] | None = None
    """The reason and the message, once the flow itself has come to an end."""

    def add(self, shifts: Shifts) -> None:
        self.stretches = np.multiply(self.stretches, 1 + shifts.strain).tolist()
        grains = shifts.grains.tolist()
        sums = np.add(shifts.translations, [self.translations.get(g, [0.0] * 3) for g in grains])
        self.translations = dict(zip(grains, sums.tolist(), strict=True))


@dataclass(frozen=True)
class Snapshot:
    surface: Surface
    values: Floats
    settings: Settings
    sizing: Sizing
    alarms: Alarms
    run: RunState
    fields: tuple[str, ...]
    energy: float
    """With the names of the `fields`, it tells a different flow from the run's own."""
    bulk: BulkField | None = None


def make_remesher(flow: Flow, planes: Planes, sizing: Sizing, settings: Settings) -> Remesher:
    return Remesher(
        energy_of(flow),
        replace(sizing, corner=corner_width(flow)),
        repairs=settings.remesh,
        cuts=not settings.stop_at_topology_change,
        merges=settings.merges,
        limit=settings.max_triangles,
        lands=not Wetting.of(flow, planes).repels,
        sight=2.0 if settings.dt == "auto" and not settings.solves_once else 0.0,
        densities=tuple(flow.density_fields),
        fills_pores=conserved(flow) != "body volumes",
    )


def named(values: Floats, flow: Flow) -> Values:
    """The solver's table of unknowns, by name."""
    names = (*flow.fields, _BENDING)
    columns = np.ascontiguousarray(values.T[MU:])
    return Values(values[:, :MU].copy(), columns[0], dict(zip(names, columns[1:], strict=False)))


def tabled(values: Values, flow: Flow) -> Floats:
    fields = [values.fields[name] for name in (*flow.fields, _BENDING) if name in values.fields]
    return np.column_stack([values.motion, values.potential, *fields])


def energy_of(flow: Flow) -> Energy:
    substrate = substrate_of(flow)
    energy = Energy(flow.energy, substrate.sigma_for(flow.energy) if substrate else 0.0)
    grains = grains_of(flow)
    return replace(energy, boundary=partial(grains.energies, flow.energy)) if grains else energy


@working("Preparing the surface")
def first_snapshot(given: Surface, flow: Flow, settings: Settings) -> Snapshot:
    if not isinstance(given, Surface):
        raise InputError(
            f"Expected a Surface, but got {type(given).__name__}: make one with "
            "read_surface(...) or one of the functions in `shapes`."
        )
    limit = settings.max_triangles
    given = oriented(given, flow)
    given = on_substrate(given) if substrate_of(flow) else without_substrate(given)
    require_fit(given, flow)
    if bulk := bulk_of(flow):
        given = contained(given, bulk.box, bulk.far_field)
    surface, sizing, events = prepare(
        given, energy_of(flow), settings.remesh, settings.merges, limit
    )
    has_grains = isinstance(surface, Polycrystal)
    blur = max(sizing.voxel, _GRAIN_BLUR * sizing.nominal * has_grains)
    settings = settings.suited_to(blur / surface.thickness, has_grains)
    announce_ill_posedness(flow, sizing.nominal)
    announce_false_mirrors(flow, surface.planes)
    remesher = make_remesher(flow, surface.planes, sizing, settings)
    result = remesher.survey(surface, named(initial_values(surface, flow), flow))
    surface, volume = result.surface, result.surface.volume
    least = 4 * math.pi / 3 * (_MIN_RADIUS * surface.thickness) ** 3
    run = RunState(volume, volume, least, compact_volumes(surface).tolist(), events + result.events)
    fields, energy = tuple(flow.fields), remesher.energy.scale(surface)
    u = first_field(surface, corners(surface, bulk.box), bulk.undercooling) if bulk else None
    values = tabled(result.values, flow)
    return Snapshot(surface, values, settings, sizing, result.alarms, run, fields, energy, u)
