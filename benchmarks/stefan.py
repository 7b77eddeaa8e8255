"""The Stefan problem: its known answers, and its speed.

python benchmarks/stefan.py [answers] [steps] [slab] [demos] [--ranks N]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from mpi4py import MPI
from timing import timed

import fenics_asd as asd

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
import stefan_cases as cases  # noqa: E402
from support import rippled_sphere  # noqa: E402


def say(text):
    if MPI.COMM_WORLD.rank == 0:
        print(text, flush=True)


def answers():
    for case in (cases.hollow_ball, cases.mode_decay, cases.growing_ball, cases.melting_ball):
        say(f"{case.__name__}: " + ", ".join(f"{case(level)[0]:+.2%}" for level in (2, 3, 4)))


def step_cost(surface, flow, end, dt):
    """The mean seconds of CPU and iterations of a step, after the first."""
    with asd.Simulation(surface, flow, dt=dt) as simulation:
        states = simulation.steps(end, gather=False)
        clock, iterations = np.transpose([(time.process_time(), s.iterations) for s in states])
        return np.diff(clock[1:]).mean(), iterations[2:].mean(), simulation.state.columns


def steps():
    """Each flow runs until a ripple on a ball has lost four fifths of its height."""
    for level in (3, 4, 5):
        surface = rippled_sphere(level, 4, 0.2)
        for count in (None, 20):
            (plain, few, _), (bulk, many, columns) = (
                step_cost(surface, flow, end, end / count if count else "auto")
                for flow, end in ((asd.SurfaceDiffusion(), 4.5e-3), (asd.Stefan(), 1e-2))
            )
            say(
                f"{len(surface.triangles)} triangles, {columns['bulk_nodes']} nodes, "
                f"{'fixed' if count else 'automatic'} steps: {1e3 * bulk:.0f} ms and {many:.1f} "
                f"iterations, against {1e3 * plain:.0f} and {few:.1f}: {bulk / plain:.1f} times"
            )


def slab():
    for is_turned in (False, True):
        began, cpu = time.perf_counter(), time.process_time()
        error, result = cases.slab_dendrite(is_turned)
        last = result.history[-1]
        say(
            f"slab, {45 * is_turned}°: speed {cases.TIP_SPEED * (1 + error):.4f} ({error:+.1%}), "
            f"{last['step']} steps, {last['triangles']} triangles, {last['bulk_nodes']:.0f} nodes, "
            f"{time.perf_counter() - began:.0f} s, {time.process_time() - cpu:.0f} s of CPU"
        )


def demos():
    launcher = ["mpirun", "-n", args.ranks] if args.ranks > 1 else []
    for name in ("ripening", "dendrite", "island_ripening"):
        with tempfile.TemporaryDirectory() as scratch:
            run = timed([*launcher, sys.executable, ROOT / "demos" / f"{name}.py", "-o", scratch])
        say(f"{name}: {run.seconds:.0f} s, {run.gigabytes:.2f} GB in the largest process")


PARTS = {part.__name__: part for part in (answers, steps, slab, demos)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", choices=PARTS, help="by default, all")
parser.add_argument("--ranks", type=int, default=1, help="for the demos; the rest run under mpirun")
args = parser.parse_args()
for name in args.parts or PARTS:
    PARTS[name]()
