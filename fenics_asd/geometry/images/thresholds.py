"""The threshold of a grey image, which may be padded around what was scanned."""

from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import Indices, Mask
from fenics_asd.errors import InputError

_TWO_PHASES = 0.8
"""Otsu's separability of two like peaks, four deviations apart. One peak has 0.64."""
_PRISM = 0.9
"""A field of view is the same in every slice: it fills this much of the prism around it."""


@dataclass(frozen=True)
class _Split:
    threshold: float
    void: float
    """The mean below the threshold."""
    separability: float
    """The share of the variance that lies between the two classes."""


def automatic_threshold(
    values: np.ndarray, levels: np.ndarray, counts: Indices
) -> tuple[np.ndarray, float, str]:
    """The values with any padding made void, the threshold, and the choice in words.

    `levels` are the distinct values in order, and `counts` says how often each occurs.
    """
    whole = _otsu(levels, counts)
    for end, rest in ((0, slice(1, None)), (-1, slice(None, -1))):
        data, fill = _otsu(levels[rest], counts[rest]), levels[end]
        # The class next to the fill: has the fill pulled the threshold past most of it?
        is_near = (levels[rest] > data.threshold) == bool(end)
        is_passed = (levels[rest] > whole.threshold) != bool(end)
        if 2 * counts[rest][is_near & is_passed].sum() <= counts[rest][is_near].sum():
            continue
        is_fill = values == fill
        is_padding, has_phases = _is_prism(~is_fill), data.separability > _TWO_PHASES
        if is_padding and has_phases:
            choice = f"values above Otsu's threshold {data.threshold:g}"
            filled = np.where(is_fill, values.dtype.type(data.void), values)
            return filled, data.threshold, f"the value {fill:g} as padding, and {choice}"
        if is_padding or has_phases:
            raise InputError(
                f"Otsu's threshold {whole.threshold:g} only parts the value {fill:g} from the "
                f"rest. If that is meant, give --threshold {whole.threshold:g}. If it is padding, "
                f"the rest parts at --threshold {data.threshold:g}"
                + (", once --crop has taken it off." if end else ".")
            )
    return values, whole.threshold, f"values above Otsu's threshold {whole.threshold:g}"


def _otsu(levels: np.ndarray, counts: Indices) -> _Split:
    """Exact, as it takes no bins. The threshold lies midway between two levels."""
    greys, shares = levels.astype(float), counts / counts.sum()
    mean = shares @ greys
    below, moments = np.cumsum(shares)[:-1], np.cumsum(shares * (greys - mean))[:-1]
    between = moments**2 / (below * (1 - below))
    best = between.argmax()
    return _Split(
        float(greys[best : best + 2].mean()),
        float(mean + moments[best] / below[best]),
        float(between[best] / (shares @ (greys - mean) ** 2)),
    )


def _is_prism(mask: Mask) -> bool:
    return any(mask.mean() >= _PRISM * mask.any(axis=axis).mean() for axis in range(3))
