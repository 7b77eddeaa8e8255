"""The colours of grains: by their numbers, and by their orientations."""

import numpy as np
from matplotlib.colors import hsv_to_rgb

from fenics_asd.common.vectors import Floats, Indices, unit
from fenics_asd.geometry.texture import Texture

POLES = ((0, 0, 1), (1, 0, 1), (1, 1, 1))
"""Red, green and blue, as in an inverse pole figure."""


def by_number(grains: Indices) -> Floats:
    """Irrational steps of hue and of saturation, so that no two grains look quite alike."""
    hues, strengths = grains * 0.618034 % 1, grains * 0.414214 % 1
    return hsv_to_rgb(np.column_stack([hues, 0.25 + 0.3 * strengths, 0.98 - 0.1 * strengths]))


def by_direction(directions: Floats, symmetry: Floats) -> Floats:
    """Of directions in the crystal's axes, by how near they are to each pole's family."""
    families = unit(np.array(POLES, dtype=float)) @ symmetry
    cosines = abs(np.einsum("ni,gki->ngk", directions, families)).max(axis=1)
    weights = 1 / (0.02 + np.arccos(np.minimum(cosines, 1))) ** 2
    return 0.3 + 0.7 * (weights / weights.max(axis=1, keepdims=True)) ** 0.7


def by_orientation(grains: Indices, texture: Texture | None, symmetry: Floats) -> Floats:
    """By the direction of each that points along z."""
    up = np.tile([0.0, 0.0, 1.0], (len(grains), 1))
    return by_direction(texture.in_crystal(up, grains) if texture else up, symmetry)
