"""Fit a sample and its flow's `Grains` together before step 0."""

import logging
from pathlib import Path

import numpy as np

from fenics_asd.common.checks import counted, whole
from fenics_asd.common.vectors import spiral
from fenics_asd.energy.grains import Grains
from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of
from fenics_asd.geometry.io.orientations import read_orientations
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, trusted_polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.texture import Texture
from fenics_asd.timestepping.limits import Wetting

_log = logging.getLogger(__name__)


def oriented(given: Surface, flow: Flow) -> Surface:
    """With the orientations that the flow gives its grains."""
    if not (grains := grains_of(flow)):
        if isinstance(given, Polycrystal):
            raise InputError(
                "The sample has grains. Give their boundaries with --grain-boundary or "
                "--dihedral-angle (grains=Grains(...) on the flow), or evolve its `skin`."
            )
        return given
    if not isinstance(given, Polycrystal):
        raise InputError("The flow has grains, but the sample has none: make it with grains=True.")
    texture = _texture(grains, given) if grains.orientations is not None else given.texture
    if grains.depends_on_angle and not texture:
        raise InputError(
            "The boundaries' energy depends on the misorientation, but all grains are alike. "
            "Give --orientations FILE.csv or random:SEED (orientations=...)."
        )
    parts = given.points, given.triangles, given.regions, given.repairs, given.planes, texture
    surface = trusted_polycrystal(*parts)
    surface.origin = given.origin
    return surface


def require_fit(surface: Surface, flow: Flow) -> None:
    """Refuse what the model cannot do with this sample, now that it has all its planes."""
    if not (grains := grains_of(flow)) or not isinstance(surface, Polycrystal):
        return
    if Wetting.of(flow, surface.planes).repels:
        raise InputError(
            "Grains cannot be lifted off a substrate that they do not wet. Give a contact angle "
            "below 180°, or leave the substrate out."
        )
    if grains.boundary_diffusivity and surface.planes.capacity < np.inf:
        raise InputError(
            "Six fixed walls allow no shrinkage. Leave out the boundary diffusivity, or a wall: "
            "with --walls x-,y-,z- the sample shrinks towards a corner."
        )
    pairs = surface.faces[0]
    pairs = pairs[pairs[:, 1] != VOID]
    if not len(pairs) and len(surface.numbers) > 1:  # they may yet meet
        pairs = surface.numbers[None, [1, 0]]
    greatest = grains.energies(flow.energy, surface.texture, pairs).max(initial=0)
    if surface.is_free.any() and greatest >= 2 * (least := flow.energy(spiral(2000)).min()):
        raise InputError(
            f"The surface would wet the grain boundaries, since γ_b reaches {greatest:.4g} and "
            f"2γ falls to {2 * least:.4g}. Give a lower γ_b, or a larger dihedral angle."
        )


def _texture(grains: Grains, sample: Polycrystal) -> Texture:
    source = grains.orientations
    if isinstance(source, str) and source.partition(":")[0] == "random":
        return Texture.random(sample.numbers, whole(source[7:] or 0, "The orientations' seed", 0))
    name = source if isinstance(source, str) else "The orientations"
    try:
        texture = read_orientations(Path(source)) if name == source else Texture.of_rows(source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if len(missing := np.setdiff1d(sample.numbers, texture.grains)):
        raise InputError(
            f"{name}: There is no row for {counted(len(missing), 'grain')} of the sample, such as "
            f"{missing[0]}. Add them; the sample's run from {sample.numbers[0]} to "
            f"{sample.numbers[-1]}."
        )
    if spare := len(texture.grains) - len(sample.numbers):
        _log.warning("%s: %s for grains that the sample lacks.", name, counted(spare, "row"))
    return texture
