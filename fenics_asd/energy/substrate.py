"""The plane z = 0, and how the material wets it."""

import math
from dataclasses import dataclass, field
from typing import Any

from fenics_asd.common.checks import finite, positive
from fenics_asd.errors import InputError


@dataclass(frozen=True)
class Substrate:
    """A flat, rigid support at z = 0. Each unit of area that is wetted lowers the energy by σ.

    Args:
        sigma: σ = γ(vapour, substrate) − γ(film, substrate), in γ's units.
        contact_angle: Instead of σ: the angle, in degrees, of an isotropic film whose energy is
            γ(0, 0, 1). Then σ = γ(0, 0, 1) cos θ.
        line_mobility: η, the contact line's speed per unit of force. By default it has no drag.

    Examples:
        >>> flow = asd.SurfaceDiffusion(substrate=asd.Substrate(contact_angle=120))
    """

    sigma: float | None = None
    contact_angle: float | None = field(default=None, kw_only=True)
    line_mobility: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if (self.sigma is None) == (self.contact_angle is None):
            raise InputError("Describe the substrate by one of σ and the contact angle.")
        if self.sigma is not None:
            object.__setattr__(self, "sigma", finite(self.sigma, "The substrate's σ"))
        elif 0 <= (angle := finite(self.contact_angle, "The contact angle")) <= 180:
            object.__setattr__(self, "contact_angle", angle)
        else:
            raise InputError(f"The contact angle must be from 0 to 180 degrees, not {angle:g}.")
        if self.line_mobility is not None:
            is_free = str(self.line_mobility) == "inf"
            eta = None if is_free else positive(self.line_mobility, "The line mobility")
            object.__setattr__(self, "line_mobility", eta)

    def sigma_for(self, energy: Any) -> float:
        """σ under a film of this `SurfaceEnergy`."""
        if self.contact_angle is None:
            return float(self.sigma or 0)
        return float(energy((0, 0, 1))) * math.sin(math.radians(90 - self.contact_angle))


def as_substrate(value: Any) -> Substrate | None:
    """A number is σ, and a dictionary has the arguments."""
    if value is None or isinstance(value, Substrate):
        return value
    return Substrate(**value) if isinstance(value, dict) else Substrate(value)
