"""Make sure that a run is resumed with the flow that started it."""

import math
from pathlib import Path

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of, substrate_of
from fenics_asd.flows.catalogue import flow_from_recipe, flow_name, flow_recipe
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.run.record import Probe, RunRecord
from fenics_asd.solver.fingerprint import agree, fingerprint
from fenics_asd.solver.forms import width_of
from fenics_asd.timestepping.snapshot import Snapshot, energy_of


def flow_to_resume(snapshot: Snapshot, record: RunRecord, flow: Flow | None, path: Path) -> Flow:
    if flow is None:
        if record.recipe is None:
            raise InputError(
                f"The run in {path} uses your own Python code, which a checkpoint does not hold. "
                f"Resume it from Python: fenics_asd.resume({str(path)!r}, flow=your_flow)."
            )
        flow = flow_from_recipe(record.recipe)
    if flow_name(flow) != record.flow:
        raise InputError(
            f"The run in {path} was started with another flow ({record.flow}, with the energy "
            f"{record.energy}). Pass that one, or start a new run from final.vtu."
        )
    if tuple(flow.fields) != snapshot.fields:
        raise InputError(
            f"The run has the fields {list(snapshot.fields)}, but this flow has "
            f"{list(flow.fields)}. Resume with the flow that started the run."
        )
    surface = snapshot.surface
    had = surface.planes.has_substrate, isinstance(surface, Polycrystal), snapshot.values.shape[1]
    if (bool(substrate_of(flow)), bool(grains_of(flow)), width_of(flow)) != had:
        raise InputError(
            f"The run in {path} was started with another flow: this one differs in having a "
            "substrate, grains or bending. Pass the same one, or start a new run from final.vtu."
        )
    if not math.isclose(energy_of(flow).scale(snapshot.surface), snapshot.energy, rel_tol=1e-9):
        raise InputError(
            f"This flow's energy is not the one that the run in {path} was started with. "
            "Pass that one, or start a new run from final.vtu."
        )
    return flow


def probe_flow(flow: Flow, snapshot: Snapshot, until: float | str) -> Probe:
    surface, settings = snapshot.surface, snapshot.settings
    centre, size = surface.points.mean(axis=0), surface.diameter / 2
    time = until if isinstance(until, float) else 1.0
    return Probe(
        centre.tolist(), size, time, fingerprint(flow, centre, size, time, settings.corrects)
    )


def require_same_law(flow: Flow, snapshot: Snapshot, record: RunRecord, path: Path) -> None:
    """Compare numbers, since a coefficient may be text in one flow and a function in the other."""
    probe = record.probe
    if record.recipe and flow_recipe(flow) != record.recipe:
        probe = probe_flow(flow_from_recipe(record.recipe), snapshot, record.until)
    if probe is None:
        return
    place = (np.array(probe.centre), probe.size, probe.time)
    if not agree(probe.fingerprint, fingerprint(flow, *place, snapshot.settings.corrects)):
        raise InputError(
            f"The run in {path} was started with another flow: this {record.flow} differs in its "
            "energy, its law or a coefficient, such as the mobility or the flux. Pass the same "
            "one, or start a new run from final.vtu."
        )
