"""Find which pieces of a labelled image a mesh has kept."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask
from fenics_asd.geometry.polycrystal import Polycrystal


class Pieces:
    """Voxels of one label that share faces. `labels` is indexed x, y, z, and counts from 1."""

    def __init__(self, labels: np.ndarray, voxel: Floats) -> None:
        from skimage.measure import label

        self.labels, self.voxel = labels, voxel
        self.numbers = label(labels, connectivity=1).astype(np.int32)
        cross = ndimage.generate_binary_structure(3, 1)
        is_outer = ndimage.morphological_gradient(labels, footprint=cross) > 0
        self._owners = self.numbers[is_outer]
        places = self._apart(self._centres(is_outer), labels[is_outer])
        self._tree = KDTree(places, balanced_tree=False)

    def lost_by(self, surface: Polycrystal) -> Mask:
        """The voxels of each piece that is not the nearest of its label to any boundary."""
        centres = surface.points[surface.triangles[~surface.is_free]].mean(axis=1)
        places = self._apart(centres.repeat(2, axis=0), surface.regions[~surface.is_free].ravel())
        is_lost = np.ones(self.numbers.max() + 1, dtype=bool)
        is_lost[self._owners[self._tree.query(places)[1]]] = False
        return np.asarray(is_lost[self.numbers])

    def without(self, is_lost: Mask) -> np.ndarray:
        """The labels, with each of these voxels given to the nearest that stays."""
        labels = self.labels.copy()
        if is_lost.any():
            around = ndimage.binary_dilation(is_lost) & ~is_lost
            nearest = KDTree(self._centres(around)).query(self._centres(is_lost))[1]
            labels[is_lost] = labels[around][nearest]
        return labels

    def _centres(self, chosen: Mask) -> Floats:
        return np.asarray((np.argwhere(chosen) + 0.5) * self.voxel)

    def _apart(self, places: Floats, labels: Indices) -> Floats:
        """With a fourth coordinate that keeps the labels apart."""
        return np.column_stack([places, (self.voxel @ self.labels.shape) * labels])
