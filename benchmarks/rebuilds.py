"""Rebuild the mesh and the solver after every step, and watch memory and communicators.

mpirun -n 2 python benchmarks/rebuilds.py [REBUILDS]
"""

import resource
import sys
import time

import fenics_asd as asd

count = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
surface = asd.shapes.ellipsoid(2, 2, 1, mesh_size=0.35)
simulation = asd.Simulation(surface, asd.SurfaceDiffusion(), dt=1e-3, remesh=False)
comm, began = simulation.comm, time.perf_counter()
for state in simulation.steps(until=count * 1e-3):
    simulation._sample.rebuild(*simulation._sample.gather())  # no public call forces one
    if state.step % (count // 10) == 0:
        spare = comm.Dup()  # MPI hands out the lowest free handle, so a leak shows in its number
        handle = spare.py2f() & 0xFFFF
        spare.Free()
        megabytes = max(comm.allgather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3))
        if comm.rank == 0:
            print(
                f"{state.step:5} rebuilds  {time.perf_counter() - began:4.0f} s  "
                f"peak memory {megabytes:.0f} MB  communicator number {handle}  "
                f"volume error {state.volume_error:+.0e}",
                flush=True,
            )
