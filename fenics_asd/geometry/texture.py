"""The orientations of a polycrystal's grains."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fenics_asd.common.vectors import Floats, Indices, as_numbers
from fenics_asd.errors import InputError


@dataclass(frozen=True, eq=False)
class Texture:
    """For each of the `grains`, in rising order, Bunge's three `angles` in degrees."""

    grains: Indices
    angles: Floats

    @classmethod
    def of(cls, grains: ArrayLike, angles: ArrayLike) -> "Texture":
        order = np.argsort(grains)
        return cls(np.asarray(grains, np.int64)[order], np.asarray(angles, float)[order])

    @classmethod
    def of_rows(cls, rows: object) -> "Texture":
        table = as_numbers(rows)
        if table.ndim != 2 or table.shape[1] != 4 or not table.size or not np.isfinite(table).all():
            raise InputError("Give rows of a grain's number and Bunge's three angles, in degrees.")
        grains, counts = np.unique(table[:, 0], return_counts=True)
        if len(odd := grains[(grains != grains.round()) | (counts > 1) | (abs(grains) >= 2**31)]):
            raise InputError(f"Each row needs a whole number of its own, which {odd[0]:g} is not.")
        return cls.of(table[:, 0], table[:, 1:])

    @classmethod
    def random(cls, grains: Indices, seed: int) -> "Texture":
        """Uniform over all rotations."""
        first, cosine, last = np.random.default_rng(seed).random((len(grains), 3)).T
        tilt = np.degrees(np.arccos(2 * cosine - 1))
        return cls.of(grains, np.column_stack([360 * first, tilt, 360 * last]))

    @classmethod
    def of_rotations(cls, grains: ArrayLike, rotations: Floats) -> "Texture":
        from scipy.spatial.transform import Rotation

        with warnings.catch_warnings(action="ignore"):  # of angles that are not unique
            return cls.of(grains, Rotation.from_matrix(rotations).as_euler("ZXZ", True) % 360)

    @cached_property
    def _rotations(self) -> Floats:
        from scipy.spatial.transform import Rotation

        return np.asarray(Rotation.from_euler("ZXZ", self.angles, degrees=True).as_matrix())

    def rotations(self, grains: Indices) -> Floats:
        """(K, 3, 3): each takes a crystal's axes to the sample's. Bunge's g is its transpose."""
        return self._rotations[np.searchsorted(self.grains, grains)]

    def in_crystal(self, directions: Floats, grains: Indices) -> Floats:
        """The sample's directions, each in the axes of its grain."""
        return np.einsum("ki,kij->kj", directions, self.rotations(grains))

    def misorientations(self, pairs: Indices, group: Floats) -> Floats:
        """In radians: the least turn between each pair, under the crystal's (G, 3, 3) symmetry."""
        turns = self.rotations(pairs[:, 0]).swapaxes(1, 2) @ self.rotations(pairs[:, 1])
        proper = group * np.linalg.det(group)[:, None, None]  # diffraction sees a centre too
        traces = (turns.reshape(-1, 9) @ proper.reshape(-1, 9).T).max(axis=1)
        return np.arccos(np.clip((traces - 1) / 2, -1, 1))

    def turned(self, rotation: Floats) -> "Texture":
        return Texture.of_rotations(self.grains, rotation @ self._rotations)
