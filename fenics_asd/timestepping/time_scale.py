"""Find a flow's natural time in the user's units, by trying it on a small lumpy ball."""

import math

import numpy as np
from mpi4py import MPI
from scipy.spatial import ConvexHull

from fenics_asd.common.vectors import spiral, unit
from fenics_asd.energy.stabilizer.choice import Stabilizer
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.bulk import first_field
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.grains import boundary_energies
from fenics_asd.solver.kernels import Kernels
from fenics_asd.solver.stepper import Stepper, initial_values
from fenics_asd.solver.trial import Scheme, StepFailure

NATURAL_MOTION = 0.02
"""Of the radius: the mean distance that the ball moves in one natural time."""


def natural_time(
    surface: Surface,
    kernels: Kernels,
    stabilizer: Stabilizer,
    radius: float = 0.0,
    time: float = 0.0,
) -> float:
    """The time in which the flow visibly changes a shape of this `radius`, or of the surface's.

    A user's law says nothing of its units, and the surface itself may be near an equilibrium.
    """
    return _tried(surface, kernels, stabilizer, radius, time)[0]


def natural_times(
    surface: Surface, kernels: Kernels, stabilizer: Stabilizer, radius: float = 0.0
) -> list[float]:
    """That of the free surface, and that in which boundaries shrink a grain as visibly."""
    times = [natural_time(surface, kernels, stabilizer, radius)] if surface.area else []
    if (grains := kernels.forms.grains) and isinstance(surface, Polycrystal):
        energies = boundary_energies(surface, kernels.forms.flow)
        if rate := 2 * grains.boundary_mobility * float(energies.max()):
            times.append(NATURAL_MOTION * (radius or surface.thickness) ** 2 / rate)
    return times


def is_solvable(surface: Surface, kernels: Kernels, stabilizer: Stabilizer) -> bool:
    """False if every step that would move the ball fails, so that the natural time is a guess."""
    return not surface.area or _tried(surface, kernels, stabilizer, 0.0, 0.0)[1]


def _tried(
    surface: Surface, kernels: Kernels, stabilizer: Stabilizer, radius: float, time: float
) -> tuple[float, bool]:
    radius = radius or math.sqrt(surface.area / (4 * math.pi))
    sphere = spiral(100)
    lumps = 1 + 1.5 * sphere.prod(axis=1, keepdims=True)
    # In a frame that turns with the surface, so that rotating the sample changes no step.
    up, ahead = (
        surface.normals[0],
        unit(np.diff(surface.points[surface.triangles[0, :2]], axis=0)[0]),
    )
    arms = radius * lumps * sphere @ [ahead, np.cross(up, ahead), up]
    ball = Surface(surface.points.mean(axis=0) + arms, ConvexHull(sphere).simplices)
    bulk, values = None, initial_values(ball, kernels.forms.flow)
    if kernels.bulk:
        box = ball.points.mean(axis=0) + 2 * radius * np.array([[-1], [1]])
        field = first_field(ball, box, kernels.bulk.forms.flow.undercooling)
        bulk = Bulk(field, ball.planes, kernels.bulk, MPI.COMM_SELF, time)
    stepper = Stepper(ball, values, kernels, Scheme(stabilizer), MPI.COMM_SELF, bulk=bulk)
    try:
        return _search(stepper, radius, time)
    finally:
        stepper.close()
        if bulk:
            bulk.close()


def _search(stepper: Stepper, radius: float, time: float) -> tuple[float, bool]:
    # Surface diffusion at unit mobility would take about this long.
    guess = 2e-3 * radius**4 * stepper.measures.area / stepper.measures.scale
    dt, stride, moved = guess, 10.0, 0.0
    too_short, too_long, aim, last = 0.0, math.inf, NATURAL_MOTION * radius, 0.0
    for _ in range(40):
        try:
            sweep = stepper.attempt(time, dt).sweep
            ratio = sweep.mean(abs(sweep.motion)) / aim
        except StepFailure:
            ratio = np.inf
        if 1e-3 < ratio < 0.8 and too_long == math.inf and ratio < 1.5 * last:
            # Constraints may hold the ball nearly as it is. Then a part of its whole way must do.
            too_short, aim, ratio, stride = 0.0, aim * ratio / 3, 3.0, 10.0
        last = ratio
        if 0.8 < ratio < 1.25:
            return float(dt / ratio), True
        too_short, too_long = (dt, too_long) if ratio < 1 else (too_short, dt)
        moved = max(moved, ratio) if ratio < 1 else moved
        if too_long < 1.5 * too_short:
            break
        if too_short and too_long < math.inf:
            dt = math.sqrt(too_short * too_long)
        else:
            dt *= stride if ratio < 1 else 1 / stride
            stride = min(stride**2, 1e4)
    is_known = bool(too_short) and (moved > 1e-6 or too_long == math.inf)
    return too_short if is_known else guess, is_known
