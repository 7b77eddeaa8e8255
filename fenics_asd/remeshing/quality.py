"""Decide which edges need repair, and edit the mesh around those alone."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fenics_asd.common.notices import stage
from fenics_asd.common.vectors import Floats, Mask
from fenics_asd.remeshing.collapse import collapse
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.edits import flip, split
from fenics_asd.remeshing.loops import cut_loops
from fenics_asd.remeshing.patch import Allowance, Patch
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.smoothing import fair, relax


@dataclass(frozen=True)
class Limits:
    """Where an edge or a triangle stops being acceptable."""

    sine: float
    """Of a triangle's smallest angle."""
    shortest: float
    longest: float
    """Both of the local size."""


ALARM = Limits(sine=0.035, shortest=0.05, longest=1.8)
"""Beyond these, a repair starts."""
GOAL = Limits(sine=0.12, shortest=0.2, longest=1.35)
"""A repair goes on to these, so that the next one is not soon."""
POOR = replace(GOAL, sine=0.21)
"""It also mends triangles that are on their way there, if that is cheap."""
DEGENERATE = Limits(sine=0.004, shortest=0.004, longest=np.inf)
"""Beyond these the next solve is at risk, and a repair may cost what it must."""

INPUT_CREASE, CRYSTAL_CREASE = np.cos(np.radians([40, 60]))
"""Of the angle between two triangles: in a user's mesh, and in one that the flow has made."""
_DONE = replace(GOAL, longest=1.55)
_MOST_ROUNDS = 80


@dataclass(frozen=True)
class Aim:
    """What the edits are to achieve."""

    sizing: Sizing
    spare: float = 0.0
    """Of the local size: shorter edges go, where the surface is flat enough along them."""
    needed: Limits = ALARM
    crease_cosine: float = CRYSTAL_CREASE


class Faults:
    """Masks over the edges of a patch."""

    def __init__(self, patch: Patch, aim: Aim) -> None:
        self._patch, self._mesh, self._aim = patch, patch.mesh, aim
        self._sizes = np.minimum(patch.sizes, aim.sizing.nominal)
        self._sines = self._mesh.sines.take(self._mesh.faces.T)
        self._longest = self._mesh.longest_sides.take(self._mesh.faces.T)

    def crushed(self, limits: Limits) -> Mask:
        lengths = self._mesh.lengths
        needle = (self._sines < limits.sine) & (lengths < 2 * limits.sine * self._longest)
        return (lengths < limits.shortest * self._sizes) | needle.any(axis=0)

    def flat(self, limits: Limits) -> Mask:
        return ((self._sines < limits.sine) & (self._mesh.lengths == self._longest)).any(axis=0)

    def stretched(self, limits: Limits) -> Mask:
        return self._mesh.lengths > limits.longest * self._patch.sizes

    def spare(self) -> Mask:
        mesh, patch, share = self._mesh, self._patch, self._aim.spare
        at_crease = (patch.crease_counts[mesh.ends] > 0).any(axis=1)
        is_flat = (mesh.turns < share * self._aim.sizing.turn) | at_crease | patch.loose
        return mesh.lengths < share * np.where(
            is_flat, self._sizes, np.minimum(self._sizes, patch.floor)
        )

    def beyond(self, limits: Limits) -> Mask:
        return self.crushed(limits) | self.flat(limits) | self.stretched(limits)


def whole_patch(
    mesh: EditableMesh, aim: Aim, sizes: Floats, looseness: Floats | None = None
) -> Patch:
    guides = (sizes, np.zeros(len(sizes)) if looseness is None else looseness)
    guided = EditableMesh.of(mesh.surface(), np.column_stack([mesh.values, *guides]))
    return Patch(guided, np.zeros(len(sizes), dtype=bool), aim.crease_cosine, aim.sizing.floor)


def improve(
    whole: Patch, active: Mask, aim: Aim, allowance: Allowance
) -> tuple[EditableMesh, Counter[str]]:
    """The mesh after edits among the `active` vertices, and a count of the edits of each kind.

    The mesh's values end with the size and the looseness, as the patch's do.
    """
    mesh, done = whole.mesh, Counter[str]()
    inside = active[mesh.triangles].any(axis=1)
    if not inside.any():
        return mesh, done
    patch = replace(whole, mesh=mesh.part(inside), held=~active)
    quiet_rounds = 0
    is_loose = bool(mesh.values[:, -1].any())

    def record(kind: str, edited: Patch, count: int) -> Patch:
        done[kind] += count
        return edited

    for number in range(_MOST_ROUNDS):
        before, size, faults = done.total(), len(patch.mesh.triangles), Faults(patch, aim)
        masks = faults.spare(), faults.crushed(POOR), faults.crushed(aim.needed)
        patch = record("collapsed", *collapse(patch, *masks, allowance))
        if is_loose and number >= 2:
            patch = record("cut", *cut_loops(patch))
        patch = record("split", *split(patch, Faults(patch, aim).stretched(GOAL), allowance))
        patch = record("flipped", *flip(patch, Faults(patch, aim).flat(aim.needed), allowance))
        count = done.total() - before
        if not count and (number >= 4 or not is_loose):
            break
        # Once the number of triangles is steady, coarsening would only undo the splits.
        quiet_rounds += abs(len(patch.mesh.triangles) - size) < 0.015 * size
        if quiet_rounds >= 3:
            aim = replace(aim, spare=0.0)
        if number % 2 or quiet_rounds or is_loose:
            patch = fair(relax(patch, allowance))
        if quiet_rounds >= 3 and (
            quiet_rounds >= 9 or not (Faults(patch, aim).beyond(_DONE) & patch.free).any()
        ):
            break
        stage(f"remeshing: round {number + 1}, with {size:,} triangles")
    edited = patch.mesh
    numbers = np.where(
        patch.free_vertices, len(mesh.points) + np.arange(len(edited.points)), edited.origins
    )
    joined = EditableMesh(
        np.vstack([mesh.points, edited.points]),
        np.vstack([mesh.triangles[~inside], numbers[edited.triangles]]),
        np.vstack([mesh.values, edited.values]),
        np.concatenate([mesh.origins, edited.origins]),
        mesh.planes,
    )
    return joined.compacted(), +done
