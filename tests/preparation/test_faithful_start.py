"""Step 0 of a clean scan is close to the surface that the voxels were sampled from."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import marching_cubes, mesh_surface_area
from support import DATA, assert_valid

import fenics_asd as asd

SIDE = 32


class Sponge:
    """The zero of a smooth random field, with ligaments a few voxels thick."""

    def __init__(self, seed):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(SIDE,) * 3), 2)
        self.field = (noise - noise.mean()) / noise.std() - 0.3
        self._spline = ndimage.spline_filter(self.field, mode="reflect")
        nodes = np.indices((3 * SIDE + 1,) * 3).reshape(3, -1).T / 3
        fine = self.at(nodes).reshape((3 * SIDE + 1,) * 3)
        self.area = mesh_surface_area(*marching_cubes(fine, 0, spacing=(1 / 3,) * 3)[:2])

    def at(self, points):
        places = (points[:, ::-1] - 0.5).T
        return ndimage.map_coordinates(self._spline, places, prefilter=False, mode="reflect")

    def mean_distance(self, surface):
        points = np.einsum("j,ijk->ik", [0.6, 0.25, 0.15], surface.points[surface.triangles])
        slopes = [
            (self.at(points + step) - self.at(points - step)) * 50 for step in np.eye(3) / 100
        ]
        distances = abs(self.at(points)) / np.linalg.norm(slopes, axis=0)
        return np.average(np.minimum(distances, 2), weights=surface.areas)


def step_0(image, **options):
    surface = asd.read_surface(image, walls="xyz", **options)
    with asd.Simulation(surface, asd.SurfaceDiffusion()) as simulation:
        return simulation.state.surface


@pytest.mark.parametrize("seed", [11, 12])
def test_a_mask_gives_the_area_and_the_place_and_greys_give_them_better(seed):
    truth = Sponge(seed)
    of_mask, of_greys = step_0(truth.field > 0), step_0(truth.field, threshold=0)
    for surface in (of_mask, of_greys):
        assert_valid(surface)
        assert abs(surface.area / truth.area - 1) < 0.06
    assert truth.mean_distance(of_greys) < truth.mean_distance(of_mask) < 0.17


def test_necks_of_a_voxel_or_two_are_kept():
    mask = np.load(DATA / "images" / "thin_necks.npy") > 0
    assert step_0(mask).genus >= 6


def test_a_noisy_ball_is_still_smooth():
    random = np.random.default_rng(0)
    radii = np.linalg.norm(np.indices((30, 30, 30)).T - 14.3, axis=3)
    surface = asd.read_surface(radii + random.normal(0, 0.6, radii.shape) < 10)
    assert surface.area < 1.01 * (36 * np.pi * surface.volume**2) ** (1 / 3)
    # A ball has 4.6% of its area within 10° of the axes. False facets would add to that.
    along_axes = abs(surface.normals).max(axis=1) > np.cos(np.radians(10))
    assert surface.areas[along_axes].sum() < 0.07 * surface.area
