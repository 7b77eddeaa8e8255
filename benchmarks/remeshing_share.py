"""The share of a run's steps that goes on remeshing, the search for contact, and rebuilding."""

import argparse
import sys
import time
from collections import Counter
from functools import wraps
from pathlib import Path

import fenics_asd as asd
from fenics_asd.remeshing.remesher import Remesher
from fenics_asd.solver.stepper import Stepper
from fenics_asd.timestepping.sample import Sample

sys.path.insert(0, str(Path(__file__).parents[1] / "demos"))
from demo_support import packing

spent = Counter()


def clocked(kind, method):
    inner = getattr(kind, method)

    @wraps(inner)
    def outer(*arguments, **options):
        began = time.perf_counter()
        try:
            return inner(*arguments, **options)
        finally:
            spent[method] += time.perf_counter() - began

    setattr(kind, method, outer)


def share(name, surface, flow, end, **options):
    spent.clear()
    with asd.Simulation(surface, flow, **options) as simulation:
        _, began = simulation.state, time.perf_counter()
        spent.clear()
        *_, state = simulation.steps(end, gather=False)
    whole = time.perf_counter() - began
    print(
        f"{name}: {state.step} steps of {whole / state.step:.2f} s: "
        f"solving {spent['attempt'] / whole:.0%}, "
        f"rebuilding {spent['rebuild'] / whole:.0%}, remeshing and the search for contact "
        f"{(spent['after_step'] + spent['crossing']) / whole:.0%}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tomogram", nargs="?", help="an image, of which 64³ voxels are annealed")
    args = parser.parse_args()
    clocked(Stepper, "attempt"), clocked(Remesher, "after_step")
    clocked(Sample, "rebuild"), clocked(Sample, "crossing")
    if args.tomogram:
        crop = asd.read_surface(
            args.tomogram, crop="40:104,40:104,30:94", voxel_size=1, walls="xyz"
        )
        share("crop", crop, asd.SurfaceDiffusion(), 49)
    share("packing", asd.shapes.spheres(*packing(30)), asd.SurfaceDiffusion(), 0.5, tolerance=1e-4)
    flow = asd.SurfaceDiffusion("fourfold:0.25", substrate=asd.Substrate(contact_angle=135))
    share("film", asd.shapes.island(48, 48, 1, 0.8), flow, 720, tolerance=1e-4)
