"""Run seeded random unions of spheres, rods, plates and rings, and check every change of topology.

python benchmarks/random_unions.py [FIRST [COUNT]]    by default the seeds 0 to 99
"""

import logging
import sys
import time
from collections import Counter

import numpy as np
from manifold3d import CrossSection, Manifold
from scipy.spatial.transform import Rotation

import fenics_asd as asd
from fenics_asd.remeshing.contact import intersecting_pairs

ENERGIES = ["isotropic", "isotropic", "fourfold:0.25", "fourfold:0.5", "ellipsoidal:1,1,2", "lr:4"]
END = 0.02
FLUXES = [None, None, None, "10", "-4", "8 * (1 + n3)"]


def part(random):
    size = random.uniform
    match random.integers(4):
        case 0:
            return Manifold.sphere(size(0.3, 0.7), 32)
        case 1:
            return Manifold.cylinder(size(1.5, 3), size(0.15, 0.3), -1, 24, center=True)
        case 2:
            return Manifold.cube((size(1, 2), size(1, 2), size(0.15, 0.35)), center=True)
    return CrossSection.circle(size(0.14, 0.26), 20).translate((size(0.45, 0.8), 0)).revolve(40)


def sample(seed):
    """A surface, whose parts overlap as they fall, and a flow."""
    random = np.random.default_rng(seed)
    points, triangles = [], []
    for _ in range(random.integers(2, 6)):
        mesh = part(random).to_mesh64()
        triangles.append(np.array(mesh.tri_verts, dtype=int) + sum(map(len, points)))
        turned = Rotation.random(rng=random).apply(np.array(mesh.vert_properties))
        points.append(turned + random.uniform(-0.7, 0.7, 3))
    surface = asd.read_surface((np.vstack(points), np.vstack(triangles)), mesh_size=0.17)
    energy = [*ENERGIES, asd.FacetEnergy({(1, 1, 1): 1.0, (1, 0, 0): 1.1})][random.integers(7)]
    return surface, asd.SurfaceDiffusion(energy, flux=FLUXES[random.integers(6)])


def run(seed):
    """The last state and the events. Fails an assertion if a surface or its volume is wrong."""
    events = []
    with asd.Simulation(*sample(seed)) as simulation:
        for state in simulation.steps(END):
            assert abs(state.volume_error) < 1e-12
            events += state.events
            if state.events or state.time == END:
                points, triangles = state.surface.points, state.surface.triangles
                assert (asd.Surface(points, triangles).triangles == triangles).all()
                assert not len(intersecting_pairs(points, triangles))
    return state, events


if __name__ == "__main__":
    logging.disable()
    first, count = [*map(int, sys.argv[1:]), *[0, 100][len(sys.argv) - 1 :]]
    kinds, finished = Counter(), 0
    for seed in range(first, first + count):
        began = time.perf_counter()
        try:
            state, events = run(seed)
        except (asd.RunStopped, asd.InputError) as stop:
            print(f"{seed:4} {stop}", flush=True)
            continue
        own = Counter(str(event.kind) for event in events)
        kinds, finished = kinds + own, finished + 1
        cost = f"{state.step:4} steps {time.perf_counter() - began:4.0f} s"
        print(f"{seed:4} {cost}  {dict(own)}", flush=True)
    print(f"{finished} of {count} reached their end, through {dict(kinds)}")
