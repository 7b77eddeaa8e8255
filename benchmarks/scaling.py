"""Time and memory against another checkout, the number of triangles, and the number of ranks.

Each run is the cuboid in Case 1 with the default output. Unless it is `defaults`, it takes the
paper's step τ = 0.08 h².
"""

import argparse
import tempfile
from pathlib import Path

from timing import CASE_1, timed_run, volume_error, warm_cache

import fenics_asd as asd


def described(run, label):
    history, summary = asd.read_history(run.folder), run.summary
    print(
        f"{label}: {history['triangles'][0]} triangles, {len(history) - 1} steps, "
        f"{history['iterations'].sum()} iterations, volume error {volume_error(run):.0e}: "
        f"{run.seconds:.1f} s, of which {summary['timings']['steps']:.1f} in steps, "
        f"{run.gigabytes:.2f} GB",
        flush=True,
    )
    return run


def cuboid(scratch, triangles, steps, label="", **options):
    h = (37.3 / triangles) ** 0.5
    dt = 0.08 * h**2
    arguments = ["cuboid:2,2,1", "--mesh-size", h, *CASE_1, "--dt", dt, "--until", steps * dt]
    return described(timed_run(scratch, *arguments, **options), label)


def compare(slow, fast, what):
    steps = slow.summary["timings"]["steps"] / fast.summary["timings"]["steps"]
    print(f"{what}: {slow.seconds / fast.seconds:.2f} times in all, {steps:.2f} in steps")


def defaults(scratch, released):
    arguments = ["cuboid:2,2,1", "--mesh-size", 1 / 16, *CASE_1, "--until", 1]
    now = described(timed_run(scratch, *arguments), "now")
    if released:
        then = described(timed_run(scratch, *arguments, checkout=released), "released")
        compare(then, now, "faster than the release")


def large(scratch, released):
    one, two = (cuboid(scratch, 340_000, 20, f"{n} ranks", ranks=n) for n in (1, 2))
    compare(one, two, "faster on 2 ranks")
    if released:
        compare(
            cuboid(scratch, 340_000, 20, "released", checkout=released), one, "faster than that"
        )


def size(scratch, _):
    small, largest = (cuboid(scratch, count, 5, "1 rank") for count in (100_000, 1_000_000))
    compare(largest, small, "slower with 10 times the triangles")


def iterations(scratch, _):
    """More ranks than cores take long, but count their iterations truly."""
    for count in (1, 2, 4, 8):
        run = cuboid(scratch, 40_000, 4, f"{count} ranks", ranks=count)
        print("    by step:", asd.read_history(run.folder)["iterations"][1:])


if __name__ == "__main__":
    studies = {study.__name__: study for study in (defaults, large, size, iterations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="+", choices=studies)
    parser.add_argument("--released", type=Path, help="another checkout, which its ./run sets up")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for checkout in {None, args.released}:
            for steps in ([], ["--dt", 1e-3]):
                warm_cache(folder, *CASE_1, *steps, checkout=checkout)
        for name in args.study:
            studies[name](folder, args.released)
