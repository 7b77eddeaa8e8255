"""What it costs to shrink a packing, with D_b = D and edges of 0.4 mean radii.

mpirun -n 2 python benchmarks/densification.py TABLE SHRINKAGE
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

import fenics_asd as asd
from fenics_asd.geometry.io.packings import read_packing

began, (centres, radii) = time.perf_counter(), read_packing(Path(sys.argv[1]))[:2]
powder = asd.shapes.spheres(centres / radii.mean(), radii / radii.mean(), 0.4, grains=True)
flow = asd.SurfaceDiffusion(grains=asd.Grains(dihedral_angle=150, boundary_diffusivity=1))
iterations, unknowns = [], []
with asd.Simulation(powder, flow) as simulation:
    for state in simulation.steps(1):
        iterations.append(state.iterations)
        unknowns.append(4 * len(state.surface.points) / len(radii) + 3)
        shrinkage = np.mean([state.columns[f"shrinkage_{axis}"] for axis in "xyz"])
        gigabytes = simulation.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF)[2]) / 1e6
        if simulation.comm.rank == 0:
            print(
                f"step {state.step}, t = {state.time:.3g}: shrunk by {shrinkage:.1%} in "
                f"{time.perf_counter() - began:.0f} s and {gigabytes:.1f} GB; "
                f"{np.sum(iterations) / max(state.step, 1):.1f} iterations a step, "
                f"at most {max(unknowns):.0f} unknowns a particle",
                flush=True,
            )
        if shrinkage >= float(sys.argv[2]):
            break
