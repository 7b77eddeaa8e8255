"""The shipped flows by name, and their description as plain data for checkpoints."""

import inspect
from dataclasses import asdict
from typing import Any

from fenics_asd.energy.spec import energy_from_recipe
from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of, substrate_of
from fenics_asd.flows.conserved_mean_curvature import ConservedMeanCurvature
from fenics_asd.flows.intermediate import Intermediate
from fenics_asd.flows.mean_curvature import MeanCurvature
from fenics_asd.flows.stefan import Stefan
from fenics_asd.flows.surface_diffusion import SurfaceDiffusion
from fenics_asd.flows.willmore import Willmore
from fenics_asd.formula.formula import Formula

FLOWS: dict[str, type[Flow]] = {
    "surface-diffusion": SurfaceDiffusion,
    "mean-curvature": MeanCurvature,
    "conserved-mean-curvature": ConservedMeanCurvature,
    "intermediate": Intermediate,
    "willmore": Willmore,
    "stefan": Stefan,
}


def make_flow(name: str, energy: Any, coefficients: dict[str, Any]) -> Flow:
    """The shipped flow called `name`."""
    if name not in FLOWS:
        raise InputError(f"There is no flow called {name!r}. Choose from {', '.join(FLOWS)}.")
    for key in coefficients:
        if key not in _coefficient_names(FLOWS[name]):
            what = key.replace("_", " ")
            raise InputError(
                f"The flow {name} has no {what}: leave it out, or choose another flow."
            )
    return FLOWS[name](energy, **coefficients)


def flow_name(flow: Flow) -> str:
    """A shipped flow's name, or the name of a user's class."""
    return next((name for name, kind in FLOWS.items() if type(flow) is kind), type(flow).__name__)


def flow_recipe(flow: Flow) -> dict[str, Any] | None:
    """What `flow_from_recipe` needs, or None if the flow holds the user's Python code."""
    if type(flow) not in FLOWS.values():
        return None
    given = vars(flow) | added_terms(flow)
    coefficients = {
        key: given[key].recipe if isinstance(given[key], Formula) else given[key]
        for key in _coefficient_names(type(flow))
        if given.get(key) is not None
    }
    if flow.energy.recipe is None or None in coefficients.values():
        return None
    return {"name": flow_name(flow), "energy": flow.energy.recipe, "coefficients": coefficients}


def added_terms(flow: Flow) -> dict[str, Any]:
    """The `substrate`, `grains` and `bending` that any flow may have, as plain data."""
    terms: dict[str, Any] = {}
    if substrate := substrate_of(flow):
        terms["substrate"] = {k: v for k, v in asdict(substrate).items() if v is not None}
    if grains := grains_of(flow):
        terms["grains"] = {k: v for k, v in asdict(grains).items() if v is not None}
    if flow.corner_energy and flow.has_surface_energy:
        terms["bending"] = flow.corner_energy.epsilon
    return terms


def flow_from_recipe(recipe: dict[str, Any]) -> Flow:
    return make_flow(recipe["name"], energy_from_recipe(recipe["energy"]), recipe["coefficients"])


def _coefficient_names(kind: type[Flow]) -> list[str]:
    return [name for name in inspect.signature(kind).parameters if name != "energy"]
