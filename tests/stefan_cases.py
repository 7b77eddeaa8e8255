"""The Stefan problem's known answers, for tests and benchmark. Each gives a relative error."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial import ConvexHull
from support import arrays, icosphere, joined, mode_amplitude, rippled_sphere

import fenics_asd as asd

GROWN = {0.05: 1.351, 0.2: 2.003, 0.5: 3.092}
MELTED = {0.02: 0.748}
"""A unit ball's radius at these times, from a computation along the radius alone."""
TIP_SPEED = 0.0469
"""By solvability theory, as Karma and Rappel (1998) quote it."""


def radius(volume):
    return np.cbrt(3 * abs(volume) / (4 * np.pi))


def ball(level, size=1.0):
    """With the exact volume, so that what is measured is the flow's error."""
    return icosphere(level).transformed(scale=size / radius(icosphere(level).volume))


def hollow_ball(level):
    """Of the distance that the pore's wall moves, from the radius 1 to 0.7."""
    shell = asd.Surface(*joined(arrays(ball(level)), arrays(ball(level, 2.0))))

    def slowness(inner, _):
        outer = np.cbrt(inner**3 + 7)
        return -(inner**2) * (outer - inner) / (2 * (inner + outer))

    end = solve_ivp(slowness, (1, 0.7), [0.0], rtol=1e-10, atol=1e-12).y[0, -1]
    result = asd.evolve(shell, asd.Stefan(box=[(-3, 3)] * 3), until=end, progress=False)
    return (1 - radius(result.surface.component_volumes.min())) / 0.3 - 1, result


def mode_decay(level, mode=2, mobility=0.0, attachment=np.inf):
    """Of the rate. Attachment is in series with the bulk, and surface diffusion beside both."""
    surface = rippled_sphere(level, mode, 0.01)
    conductance = 1 / (1 / (2 * mode + 1) + 1 / attachment) + mobility * mode * (mode + 1)
    rate = (mode - 1) * (mode + 2) * conductance
    flow = asd.Stefan(mobility=mobility, attachment=attachment)
    result = asd.evolve(surface, flow, until=1 / rate, tolerance=1e-6, progress=False)
    return np.log(mode_amplitude(surface, mode) / mode_amplitude(result.surface, mode)) - 1, result


def ball_radii(level, capacity, undercooling, radii):
    """Of the radius, at the time at which it is furthest off."""
    flow = asd.Stefan(capacity=capacity, undercooling=undercooling, far_field=True)
    result = asd.evolve(ball(level), flow, until=max(radii), times=radii, progress=False)
    errors = [radius(result.surfaces[time].volume) / known - 1 for time, known in radii.items()]
    return max(errors, key=abs), result


def growing_ball(level):
    return ball_radii(level, 0.2, 3.0, GROWN)


def melting_ball(level):
    return ball_radii(level, 0.3, 1.0, MELTED)


def slab_dendrite(is_turned=False, mesh_size=1.0, end=8000.0, tolerance=5e-6):
    """Of the tip's speed in the last fifth of the time. A quarter of the crystal is computed."""
    energy = "1.05 - 0.1*(n1^2 - n2^2)^2" if is_turned else "0.85 + 0.2*(n1^4 + n2^4)"
    way = np.array([1, 1, 0]) / 2**0.5 if is_turned else np.array([1, 0, 0])
    arc = 15 * np.sin(np.linspace(0, np.pi / 2, 13))
    outline = [(0, 0), *zip(arc, arc[::-1], strict=True)]
    points = np.array([(*each, z) for each in outline for z in (0, 6 * mesh_size)])
    disc = (points, ConvexHull(points).simplices)
    seed = asd.read_surface(disc, walls="x-,y-,z", mesh_size=mesh_size)
    box = [(0, 150 + 1.1 * TIP_SPEED * end * way[0])] * 2 + [(None, None)]
    flow = asd.Stefan(energy, capacity=1, undercooling=0.65, box=box)
    times = [0.8 * end, end]
    result = asd.evolve(seed, flow, until=end, times=times, tolerance=tolerance, progress=False)
    first, last = ((each.points @ way).max() for each in result.surfaces.values())
    return (last - first) / (0.2 * end) / TIP_SPEED - 1, result
