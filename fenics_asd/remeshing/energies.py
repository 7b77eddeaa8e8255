"""The energy that remeshing must not raise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import _fenics_asd_core as core
import numpy as np

from fenics_asd.common.vectors import Floats, Indices, norms, unit
from fenics_asd.geometry.polycrystal import VOID, Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.texture import Texture

_TABLE_SIDE = 97


@dataclass(frozen=True)
class Energy:
    """∫γ and the grain boundaries' energy, less σ times the wetted area."""

    gamma: Callable[[Floats], Floats] = norms
    sigma: float = 0.0
    boundary: Callable[[Texture | None, Indices], Floats] = lambda _, pairs: np.ones(len(pairs))
    """The energy per area between each of (K, 2) pairs of grains."""

    def __call__(self, surface: Surface) -> float:
        return self.scale(surface) - (self.sigma and self.sigma * surface.wetted_area)

    def scale(self, surface: Surface) -> float:
        """∫γ, which unlike the whole is always positive."""
        if surface not in self._scales:
            self._scales[surface] = float(self.densities(surface) @ surface.areas)
        return self._scales[surface]

    def densities(self, surface: Surface) -> Floats:
        """The energy per area of each triangle."""
        if not isinstance(surface, Polycrystal):
            return self.gamma(surface.normals)
        densities, is_free = surface.on_boundaries(self.boundary), surface.is_free
        if is_free.any():
            densities[is_free] = self.gamma(surface.crystal_normals[is_free])
        return densities

    def change(self, before: Surface, after: Surface) -> float:
        return (self(after) - self(before)) / self.scale(before)

    @cached_property
    def _scales(self) -> WeakKeyDictionary[Surface, float]:
        return WeakKeyDictionary()

    def compiled(self, surface: Surface) -> Any:
        """For the core. A boundary that does not exist yet has the mean of those that do."""
        if not isinstance(surface, Polycrystal):
            return core.Energy(self._table, self.sigma, 1.0, {}, {})
        texture, pairs = surface.texture, surface.faces[0]
        pairs, axes = pairs[pairs[:, 1] != VOID], {}
        if texture and self._table.size:
            turns = texture.rotations(surface.numbers).swapaxes(1, 2).reshape(-1, 9)
            axes = dict(zip(surface.numbers.tolist(), turns.tolist(), strict=True))
        if len(surface.numbers) == 1:
            return core.Energy(self._table, self.sigma, 1.0, axes, {})
        energies = self.boundary(texture, pairs if len(pairs) else surface.numbers[None, [1, 0]])
        own = zip(map(tuple, pairs.tolist()), energies.tolist(), strict=False)
        boundaries = dict(own) if np.ptp(energies) else {}
        return core.Energy(self._table, self.sigma, energies.mean(), axes, boundaries)

    @cached_property
    def _table(self) -> Floats:
        """γ on a grid over each face of a cube."""
        values: Floats = np.empty((6, 0, 0))
        if self.gamma is not norms:
            u, v = np.meshgrid(*[np.linspace(-1, 1, _TABLE_SIDE)] * 2, indexing="ij")
            faces = [np.stack([0 * u + sign, u, v], axis=-1) for sign in (-1, 1)]
            normals = unit(np.array([np.roll(each, k, -1) for k in range(3) for each in faces]))
            values = self.gamma(normals.reshape(-1, 3)).reshape(normals.shape[:-1])
        return values
