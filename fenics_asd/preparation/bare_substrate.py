"""Tell a height map's film from the bare substrate around it."""

import logging

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.closing import cut, with_substrate
from fenics_asd.geometry.planes import BOTTOM, Side
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.walls import FLUSH

_log = logging.getLogger(__name__)

_THINNEST = 0.1
"""Of an edge, or of the film's greatest height if that is less."""
_DEVIATIONS = 5
"""Of the floor's noise: about one pixel in three million lies higher."""
_FEWEST = 30
"""Heights, to measure a spread from."""


def without_thin_film(surface: Surface, height: float | None) -> Surface:
    """With what is thinner than `height` levelled to z = 0, and how much that was in its `repairs`.

    By default the height is what the noise and the mesh allow. Only a half-space is changed.
    """
    z = surface.points[:, 2]
    if surface.planes.sides[BOTTOM] != Side.BULK or z.max() <= 0:
        return surface
    shadows = surface.areas * surface.normals[:, 2] / 3
    areas = np.bincount(surface.triangles.ravel(), np.repeat(shadows, 3))
    is_given = height is not None
    if height is None:
        height = _top_of_floor(z, _THINNEST * min(surface.mesh_size, z.max()))
    is_bare = z < height
    if not (is_bare & (z > FLUSH * surface.diameter)).any():
        return surface
    if is_bare.all():
        raise InputError(
            f"No film is left above {height:g}, as the highest point is at {z.max():.4g}. "
            "Give a lower --bare-below."
        )
    if not is_given and areas[is_bare] @ z[is_bare] > areas[~is_bare] @ z[~is_bare]:
        raise InputError(
            f"Most of its material is in a layer thinner than {height:.3g}. If that is the "
            f"substrate, give --bare-below {height:.3g}. If it is film, give --bare-below 0."
        )
    points = surface.points.copy()
    points[is_bare, 2] = np.minimum(z[is_bare], 0)
    level = trusted_surface(points, surface.triangles, planes=surface.planes)
    before, after = (cut(each, with_substrate(each)).volume for each in (surface, level))
    note = (
        f"took film thinner than {height:.3g} for bare substrate (--bare-below), which removes "
        f"{1 - after / before:.2%} of the volume above z = 0"
    )
    _log.warning("The height map reaches the substrate: %s.", note)
    level.repairs = (*surface.repairs, note)
    return level


def _top_of_floor(z: Floats, least: float) -> float:
    """The floor is a peak among the heights that reaches z = 0, and has something above it.

    It is found by taking in the heights that its own spread explains, until no more come.
    """
    ordered, count = np.sort(z), 0
    if ordered[0] >= least:
        return least
    top = max(least, ordered[min(_FEWEST, len(z) // 10)])
    while count < (count := int(np.searchsorted(ordered, top))):
        low, middle, high = np.quantile(ordered[:count], [0.16, 0.5, 0.84])
        reach = _DEVIATIONS * (high - low) / 2
        top = max(top, middle + reach)
    is_floor = middle - reach <= 0 and middle + reach < ordered[-1]
    return max(float(middle + reach), least) if is_floor else least
