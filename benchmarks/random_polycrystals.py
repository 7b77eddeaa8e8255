"""Random polycrystals and powders, checked after every event.

python benchmarks/random_polycrystals.py growth|powders [FIRST_SEED [COUNT]]
"""

import logging
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import fenics_asd as asd
from fenics_asd.geometry.polycrystal import unmatched_edges
from fenics_asd.geometry.surface import checked_surface
from fenics_asd.remeshing.contact import find_crossing

sys.path.insert(0, str(Path(__file__).parents[1] / "demos"))
from demo_support import packing


def growth(seed):
    """In turn: a block between walls, a free cluster, and a film. With the end, and its test."""
    random = np.random.default_rng(seed)
    energy = str(random.choice(["isotropic", "fourfold:0.1"]))
    boundary = random.choice(["0.6", "1.0", "0.5 + 0.4*theta", "read-shockley:0.8"])
    grains = {"grain_boundary": str(boundary), "orientations": f"random:{seed}"}
    if seed % 3 == 0:
        count = int(random.integers(20, 50))
        block = asd.shapes.voronoi(count, *random.uniform(2, 4, 3), seed, walls="xyz")
        flow = asd.SurfaceDiffusion(grains=asd.Grains(**grains))
        return block, flow, 1000, lambda state: state.columns["grains"] <= count / 10
    if seed % 3 == 1:
        count = int(random.integers(4, 12))
        cluster = asd.shapes.spheres(*packing(count, seed), 0.35, grains=True)
        flow = asd.SurfaceDiffusion(energy, grains=asd.Grains(**grains))
        return cluster, flow, 1000, lambda state: state.columns["grains"] <= count / 2
    film = asd.shapes.voronoi(int(random.integers(6, 14)), 8, 8, 0.6, seed, 0.4, walls="xy")
    flow = asd.SurfaceDiffusion(
        energy,
        substrate=asd.Substrate(contact_angle=random.uniform(70, 130)),
        grains=asd.Grains(**grains, boundary_mobility=0.01),
    )
    return film, flow, 30, lambda state: state.bodies > 1


def powders(seed):
    """Until the outer surface has no handle, so that whatever pores are left are closed."""
    random = np.random.default_rng(seed)
    powder = asd.shapes.spheres(*packing(int(random.integers(10, 41)), seed), 0.4, grains=True)
    grains = asd.Grains(
        dihedral_angle=random.uniform(120, 160),
        boundary_mobility=10 ** random.uniform(-1, 0.5),
        boundary_diffusivity=10 ** random.uniform(-0.5, 0.5),
    )

    def is_closed(state):
        skin = state.surface.skin
        outer = skin.triangles[skin.labels == skin.component_volumes.argmax()]
        return len(np.unique(outer)) - len(outer) / 2 == 2

    return powder, asd.SurfaceDiffusion(grains=grains), 1000, is_closed


def follow(sample, flow, end, is_done):
    kinds = Counter()
    with asd.Simulation(sample, flow) as simulation:
        for state in simulation.steps(end, gather=False):
            kinds.update(str(event.kind) for event in state.events)
            if state.events:
                now, skin = state.surface, state.surface.skin
                assert not len(unmatched_edges(now)), "a grain is open"
                assert not find_crossing(now), "it crosses itself"
                checked_surface(skin.points, skin.triangles, skin.planes)
                volumes = now.grains()["volume"]
                assert volumes.min() > 0, "a grain is inside out"
                assert abs(volumes.sum() / state.volume - 1) < 1e-12, "the grains leave a gap"
            assert abs(state.volume_error) < 1e-12, "the volume has changed"
            if state.step and is_done(state):
                break
    grains = f"{len(sample.numbers)} to {state.columns['grains']} grains"
    return f"{state.step} steps to t = {state.time:.3g}, {grains}, {dict(kinds)}"


if __name__ == "__main__":
    logging.disable()
    case, cases = {"growth": (growth, 50), "powders": (powders, 30)}[sys.argv[1]]
    first, count = [*map(int, sys.argv[2:]), *(0, cases)[len(sys.argv) - 2 :]]
    for seed in range(first, first + count):
        began = time.perf_counter()
        try:
            outcome = follow(*case(seed))
        except (asd.RunStopped, asd.InputError, AssertionError) as error:
            outcome = f"FAILED: {error!r}"
        print(f"{seed:3} {time.perf_counter() - began:4.0f} s  {outcome}", flush=True)
