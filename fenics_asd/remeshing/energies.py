"""The energy that remeshing must not raise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import _fenics_asd_core as core
import numpy as np

from fenics_asd.common.vectors import Floats, norms, unit
from fenics_asd.geometry.surface import Surface

_TABLE_SIDE = 97


@dataclass(frozen=True)
class Energy:
    """∫γ, less σ times the wetted area."""

    gamma: Callable[[Floats], Floats] = norms
    sigma: float = 0.0

    def __call__(self, surface: Surface) -> float:
        return self.scale(surface) - (self.sigma and self.sigma * surface.wetted_area)

    def scale(self, surface: Surface) -> float:
        """∫γ, which unlike the whole is always positive."""
        if surface not in self._scales:
            self._scales[surface] = float(self.gamma(surface.normals) @ surface.areas)
        return self._scales[surface]

    def change(self, before: Surface, after: Surface) -> float:
        return (self(after) - self(before)) / self.scale(before)

    @cached_property
    def _scales(self) -> WeakKeyDictionary[Surface, float]:
        return WeakKeyDictionary()

    @cached_property
    def table(self) -> Any:
        """For the core: γ on a grid over each face of a cube."""
        values: Floats = np.empty((6, 0, 0))
        if self.gamma is not norms:
            u, v = np.meshgrid(*[np.linspace(-1, 1, _TABLE_SIDE)] * 2, indexing="ij")
            faces = [np.stack([0 * u + sign, u, v], axis=-1) for sign in (-1, 1)]
            normals = unit(np.array([np.roll(each, k, -1) for k in range(3) for each in faces]))
            values = self.gamma(normals.reshape(-1, 3)).reshape(normals.shape[:-1])
        return core.Energy(values, self.sigma, 1.0, {}, {})
