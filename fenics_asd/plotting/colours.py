"""Colours, light and viewpoint, shared by the pictures and the report.

The hues are from Paul Tol's light scheme, which readers with any common colour blindness can tell
apart. None is dark, so that shading shows on all of them.
"""

import math

import numpy as np

# Azimuth and elevation in degrees, off the axes and diagonals along which crystal facets line up.
VIEW = (-58.0, 24.0)
VIEWS = {"top": (-90.0, 90.0), "front": (-90.0, 0.0), "side": (0.0, 0.0)}
INK = "#2b3442"
PLAIN, NEUTRAL = (0.55, 0.74, 0.95), (0.88, 0.88, 0.88)
CUT, SECTION, SUBSTRATE = (0.93, 0.85, 0.72), (0.62, 0.82, 1.0), (0.86, 0.86, 0.85)
RAMP = (
    (0.33, 0.52, 0.88),
    (0.56, 0.78, 0.95),
    (0.97, 0.96, 0.86),
    (0.99, 0.75, 0.45),
    (0.91, 0.42, 0.31),
)
"""From low values to high."""
KINDS = (
    (0.47, 0.67, 0.87),
    (0.93, 0.53, 0.40),
    (0.93, 0.87, 0.53),
    (0.27, 0.73, 0.60),
    (1.00, 0.67, 0.73),
    (0.60, 0.87, 1.00),
    (0.73, 0.80, 0.20),
    (0.67, 0.67, 0.00),
)
"""For bodies and families of facets, in turn."""
ORIENTATIONS = ((0.98, 0.52, 0.34), (1.00, 0.96, 0.62), (0.42, 0.66, 1.00))
"""Of faces across x, y and z. A normal mixes them as n₁², n₂² and n₃², at one brightness."""
BRIGHTNESS = 0.85
"""That one. Some mixtures are grey, and must stay darker than the paper in full light."""
CREASE, FLAT = math.cos(math.radians(32)), 0.02
"""Between normals: the cosine at which shading breaks, and the angle below which they are alike."""
SHADOW, SHADOW_WIDTH = 0.45, 0.03
"""How dark a hollow gets; and how far a shadow reaches, as a share of the picture."""
OUTLINE, GRAIN_LINE = 0.55, 0.35
AMBIENT = 0.56
# Direction times strength, in the viewer's axes: right, up, towards the viewer.
LIGHTS = ((-0.25, 0.30, 0.27), (0.05, -0.03, 0.11))


def span(values: np.ndarray, is_whole: bool = False) -> tuple[float, float]:
    """The ends of the colour scale.

    A few corners would take up all of it, so it leaves out 2% of the values at each end. At
    equilibrium μ is constant, so it spans at least 2% of the value and does not magnify noise.
    """
    low, high = np.percentile(values, [0, 100] if is_whole else [2, 98])
    middle = (low + high) / 2
    half = max((high - low) / 2, (1e-9 if is_whole else 0.01) * abs(middle)) or 1.0
    return float(middle - half), float(middle + half)


def ramp(levels: np.ndarray) -> np.ndarray:
    stops = np.linspace(0, 1, len(RAMP))
    return np.stack([np.interp(levels, stops, part) for part in np.transpose(RAMP)], -1)


def orientations(normals: np.ndarray) -> np.ndarray:
    mixed = normals**2 @ np.array(ORIENTATIONS)
    return np.asarray(BRIGHTNESS * mixed / np.maximum(mixed.max(axis=1, keepdims=True), 1e-9))


def kinds(numbers: np.ndarray) -> np.ndarray:
    """Negative numbers are of no kind."""
    return np.where(numbers[:, None] < 0, NEUTRAL, np.array(KINDS)[numbers % len(KINDS)])


def is_drawable(values: np.ndarray | None) -> bool:
    """Before the first step μ may be unknown, and saved as zeros or NaN."""
    return values is not None and bool(np.isfinite(values).all() and values.any())
