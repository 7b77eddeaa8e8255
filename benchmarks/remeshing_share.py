"""The share of a run's steps that goes on remeshing, the search for contact, and rebuilding."""

import argparse
import sys
import time
from collections import Counter
from functools import wraps
from pathlib import Path

import fenics_asd as asd
from fenics_asd.timestepping.monitor import MeshMonitor
from fenics_asd.timestepping.simulation import Simulation

sys.path.insert(0, str(Path(__file__).parents[1] / "demos"))
from demo_support import packing

spent = Counter()


def clocked(kind, method):
    inner = getattr(kind, method)

    @wraps(inner)
    def outer(*arguments):
        began = time.perf_counter()
        try:
            return inner(*arguments)
        finally:
            spent[method] += time.perf_counter() - began

    setattr(kind, method, outer)


def share(name, surface, tolerance, is_done):
    spent.clear()
    with asd.Simulation(surface, asd.SurfaceDiffusion(), tolerance=tolerance) as simulation:
        first, began = simulation.state, time.perf_counter()
        state = next(s for s in simulation.steps(1e9, gather=False) if is_done(first, s))
    whole = time.perf_counter() - began
    print(
        f"{name}: {first.triangles} to {state.triangles} triangles, {first.genus} to {state.genus} "
        f"handles, volume error {state.volume_error:.0e}, {state.step} steps, {whole:.0f} s: "
        f"remeshing {(spent['_remesh'] - spent['_rebuild']) / whole:.0%}, rebuilding "
        f"{spent['_rebuild'] / whole:.0%}, contact search {spent['crossing'] / whole:.0%}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tomogram", nargs="?", help="an image, of which 64³ voxels are annealed")
    args = parser.parse_args()
    for each in ((Simulation, "_remesh"), (Simulation, "_rebuild"), (MeshMonitor, "crossing")):
        clocked(*each)
    if args.tomogram:
        crop = asd.read_surface(
            args.tomogram, crop="40:104,40:104,30:94", voxel_size=1, walls="xyz"
        )
        share("crop", crop, 2e-4, lambda first, now: now.genus <= first.genus / 2)
    else:
        share("packing", asd.shapes.spheres(*packing(30)), 1e-4, lambda _, now: now.time > 0.5)
