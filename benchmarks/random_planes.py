"""Random films, packings and sponges on substrates and between walls, checked after every event.

python benchmarks/random_planes.py [FIRST_SEED [COUNT]]
"""

import logging
import sys
import time
from collections import Counter

import numpy as np
from scipy.ndimage import gaussian_filter

import fenics_asd as asd
from fenics_asd.geometry.surface import checked_surface
from fenics_asd.remeshing.contact import find_crossing


def case(seed):
    random = np.random.default_rng(seed)
    energy = asd.parse_energy(random.choice(["isotropic", "fourfold:0.25", "ellipsoidal:1,1,2"]))
    substrate = asd.Substrate(contact_angle=random.uniform(30, 150))
    walls = random.choice(["", "x", "xy", "x-,y+", "xyz"])
    if seed % 3 == 0:
        noise = gaussian_filter(random.normal(size=(16, 16)), 2)
        surface, end = asd.read_surface(1.3 + 0.8 * noise / noise.std()), 100
    elif seed % 3 == 1:
        centres, radii = random.uniform(0, [5, 4, 1.5], (4, 3)), random.uniform(0.8, 1.3, 4)
        surface, end = asd.shapes.spheres(centres, radii, 0.35, walls=walls.replace("z", "")), 2
    else:
        noise = gaussian_filter(random.normal(size=(14, 14, 14)), 2.2)
        surface = asd.read_surface(noise > np.median(noise), walls=walls or "xyz", mesh_size=1.6)
        end, substrate = 60, substrate if seed % 2 else None
    return surface, asd.SurfaceDiffusion(energy, substrate=substrate), end


def follow(seed):
    surface, flow, end = case(seed)
    kinds = Counter()
    with asd.Simulation(surface, flow, tolerance=2e-4) as simulation:
        for state in simulation.steps(end, gather=False):
            kinds.update(str(event.kind) for event in state.events)
            if state.events:
                now = state.surface
                checked = checked_surface(now.points, now.triangles, now.planes)
                assert np.array_equal(checked.triangles, now.triangles)
                assert not find_crossing(now)
                assert abs(now.solid.volume / state.volume - 1) < 1e-11
            assert abs(state.volume_error) < 1e-12
    return f"{state.step} steps, {dict(kinds)}"


if __name__ == "__main__":
    logging.disable()
    first, count = [*map(int, sys.argv[1:]), *(0, 30)[len(sys.argv) - 1 :]]
    for seed in range(first, first + count):
        began = time.perf_counter()
        try:
            outcome = follow(seed)
        except (asd.RunStopped, asd.InputError, AssertionError) as error:
            outcome = f"FAILED: {error!r}"
        print(f"{seed:3} {time.perf_counter() - began:4.0f} s  {outcome}", flush=True)
