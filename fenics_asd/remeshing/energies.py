"""The energy that remeshing must not raise."""

from collections.abc import Callable
from dataclasses import dataclass

from fenics_asd.common.vectors import Floats, norms
from fenics_asd.geometry.surface import Surface


@dataclass(frozen=True)
class Energy:
    """∫γ, less σ times the wetted area."""

    gamma: Callable[[Floats], Floats] = norms
    sigma: float = 0.0

    def __call__(self, surface: Surface) -> float:
        return self.scale(surface) - (self.sigma and self.sigma * surface.wetted_area)

    def scale(self, surface: Surface) -> float:
        """∫γ, which unlike the whole is always positive."""
        return float(self.gamma(surface.normals) @ surface.areas)

    def change(self, before: Surface, after: Surface) -> float:
        return (self(after) - self(before)) / self.scale(before)
