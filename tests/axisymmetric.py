"""Surface diffusion of a body of revolution, for γ = D = 1. It shares no code with the package.

The profile (r, z) runs from the plane z = 0 up to the axis. That plane is a mirror, a grain
boundary or a substrate. Run this file to print the figures that the tests use.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.ndimage import gaussian_filter1d

NODES = 160


def respaced(profile):
    """With the nodes closest where the profile bends most."""
    chords = np.diff(profile, axis=0)
    lengths = np.hypot(*chords.T)
    turns = abs(np.diff(np.unwrap(np.arctan2(*chords.T))))
    bends = np.pad(turns / (lengths[1:] + lengths[:-1]) * 2, 1, "edge")
    density = np.exp(gaussian_filter1d(np.log(2 / lengths.sum() + bends), 6, mode="nearest"))
    arcs, weights = (np.r_[0, np.cumsum(each)] for each in (lengths, lengths * density[1:]))
    return CubicSpline(arcs, profile)(np.interp(np.linspace(0, weights[-1], NODES), weights, arcs))


def step(profile, dt, tension, drag, diffusivity):
    """By linear elements, backward in time. Gives the profile, and its fall towards the plane.

    `tension` is the plane's energy per area under the body, and `drag` resists the line on it.
    """
    count, r, chords = len(profile), profile[:, 0], np.diff(profile, axis=0)
    lengths, a = np.hypot(*chords.T), r[0]
    normals, stiffness = chords[:, ::-1] * [1, -1], (r[1:] + r[:-1]) / 2 / lengths
    areas, pull = np.zeros((2, count, 2))
    areas[:-1] += normals * ((2 * r[:-1] + r[1:]) / 6)[:, None]
    areas[1:] += normals * ((r[:-1] + 2 * r[1:]) / 6)[:, None]
    for sign, nodes in ((-1, slice(-1)), (1, slice(1, None))):
        pull[nodes] += sign * stiffness[:, None] * chords + np.outer(lengths / 2, [1, 0])
    pull[0, 0] += tension * a
    # Each node has dr, dz and μ, so the matrix has three diagonals on either side.
    bands, right = np.zeros((7, count, 3)), np.zeros((count, 3, 2))
    scales = np.outer(stiffness, [1, 1, -dt])
    bands[0, 1:] = bands[6, :-1] = -scales
    bands[3, 1:] += scales
    bands[3, :-1] += scales
    bands[3, 0, 0] += drag * a / dt
    bands[1, :, 2], bands[2, :, 2] = bands[5, :, 0], bands[4, :, 1] = -areas.T
    right[:, :2, 0], right[:, 2, 1] = -pull, areas[:, 1]
    right[0, 2, 1] -= a**2 / 2  # what leaves the boundary arrives at the neck
    bands[3, 0, 1] = bands[3, -1, 0] = 1e30  # the ends stay in the plane and on the axis
    both = solve_banded((3, 3), bands.reshape(7, -1), right.reshape(-1, 2)).reshape(count, 3, 2)
    fall = 0.0
    if diffusivity:  # μ is a parabola on the boundary, and no net force acts on the grain
        force = areas[:, 1] @ both[:, 2] - a**2 / 2 * both[0, 2]
        fall = force[0] / (a**4 / (8 * diffusivity * dt) - force[1])
    return profile + both[:, :2] @ [1, fall], fall


def evolved(profile, times, tension=0.0, drag=0.0, diffusivity=0.0):
    """A row for each time: the radius in the plane, the height, the centroid's, and the fall."""

    def rows(growth):
        now, fallen, own = 0.0, 0.0, profile
        for end in times:
            while now < end:
                dt = min(growth * (now + 1e-7 * times[0]), end - now)
                own, fall = step(respaced(own), dt, tension, drag, diffusivity)
                now, fallen = now + dt, fallen + fall
            r, z = own.T
            yield r[0], z[-1], np.trapezoid(r**2 * z, z) / np.trapezoid(r**2, z), fallen

    return 2 * np.array([*rows(0.02)]) - np.array([*rows(0.04)])  # Richardson's extrapolation


@cache
def two_spheres(neck, times, boundary=0.0, diffusivity=0.0):
    """Unit spheres. Each row has the neck's radius, the centroids' distance, and the approach."""
    angles = np.pi - np.arcsin(neck) * np.geomspace(1, np.pi / np.arcsin(neck), NODES)
    profile = np.column_stack([np.sin(angles), np.cos(angles) - np.cos(angles[0])])
    return evolved(profile, times, boundary / 2, 0, diffusivity)[:, [0, 2, 3]] * [1, 2, 2]


@cache
def disc(radius, height, contact_angle, line_mobility, times):
    """Each row has the radius of contact, and the height on the axis."""
    corners = np.array([[radius, 0], [radius, height], [0, height]])
    places = np.linspace(0, 2, 4 * NODES + 1)
    profile = np.column_stack([np.interp(places, [0, 1, 2], each) for each in corners.T])
    return evolved(profile, times, -np.cos(np.radians(contact_angle)), 1 / line_mobility)[:, :2]


if __name__ == "__main__":
    np.set_printoptions(precision=4, suppress=True)
    print(two_spheres(0.1, (0.001, 0.00449, 0.0140, 0.0368, 0.0852, 0.159)).T[0])
    for diffusivity in (0, 1):
        print(two_spheres(0.3, (0.001, 0.01, 0.05, 0.2, 2), 1, diffusivity).T)
    print(disc(5, 1, 135, 100, (0.1, 1, 5, 20)).T)
