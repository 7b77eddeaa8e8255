"""Noisy scans and real tomograms.

scans.py balls                    50 noisy balls, meshed by marching cubes, to equilibrium
scans.py handles IMAGE [FACETS]   until no handle is left
"""

import logging
import resource
import sys
import time

import numpy as np
from mpi4py import MPI
from skimage.measure import marching_cubes

import fenics_asd as asd


def noisy_ball(seed):
    random = np.random.default_rng(seed)
    radii = np.linalg.norm(np.indices((24, 24, 24)).T - 11.5 - random.uniform(-1, 1, 3), axis=3)
    field = random.uniform(5, 7) - radii + random.normal(0, random.uniform(0.3, 0.8), radii.shape)
    return marching_cubes(field > 0, 0.5)[:2] if seed % 2 else marching_cubes(field, 0)[:2]


def balls():
    logging.disable()
    waits, excesses, counts = [], [], []
    for seed in range(50):
        began = time.perf_counter()
        with asd.Simulation(asd.read_surface(noisy_ball(seed)), asd.SurfaceDiffusion()) as run:
            for state in run.steps("equilibrium"):
                waits += [time.perf_counter() - began] * (state.step == 0)
                counts.append(state.triangles)
        assert abs(state.volume_error) < 1e-12
        excesses.append(state.area / (36 * np.pi * state.volume**2) ** (1 / 3) - 1)
    print(
        f"{sum(each < 0.01 for each in excesses)} of 50 end round. At most: {max(excesses):.2%} "
        f"above a ball's area, {max(waits):.1f} s to step 0, {max(counts)} triangles"
    )


def follow(image, energy, is_done):
    began = time.perf_counter()
    comm = MPI.COMM_WORLD
    surface = comm.bcast(asd.read_surface(image) if comm.rank == 0 else None)
    with asd.Simulation(surface, asd.SurfaceDiffusion(energy)) as run:
        for state in run.steps("equilibrium", gather=False):
            if (done := is_done(state, surface)) or state.step % 10 == 0:
                memory = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
                line = (
                    f"step {state.step:4} {time.perf_counter() - began:5.0f} s {memory:4.1f} GB  "
                    f"t = {state.time:<9.3g} V/A = {state.length:<7.4g} "
                    f"{state.triangles} triangles, {state.genus} handles, "
                    f"{state.area / surface.area:.1%} of the area, "
                    f"volume error {state.volume_error:.0e}"
                )
                if comm.rank == 0:
                    print(line, flush=True)
            if done:
                break


match sys.argv[1:]:
    case ["balls"]:
        balls()
    case ["handles", image]:
        follow(image, "isotropic", lambda state, _: state.genus == 0)
    case ["handles", image, table]:
        energy = asd.FacetEnergy(table, sharpness=10)
        follow(image, energy, lambda state, _: state.genus == 0)
    case _:
        sys.exit(__doc__)
