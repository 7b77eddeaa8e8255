"""Error against wall time for both orders: the paper's cuboid at h = 1/16, to t = 0.05.

python benchmarks/orders.py [CHECKOUT]    CHECKOUT is another version, whose default is timed too
"""

import sys
import tempfile

from timing import CASE_1, PAPER_DT, timed_run, warm_cache

import fenics_asd as asd

WORK = ["cuboid:2,2,1", "--mesh-size", 1 / 16, *CASE_1, "--until", 0.05]
CHOICES = [
    ["--tolerance", 1.5e-4],
    [],
    ["--tolerance", 5e-6],
    ["--tolerance", 1.5e-6],
    ["--order", 1, "--tolerance", 1.5e-4],
    ["--dt", PAPER_DT],
    ["--dt", PAPER_DT / 8],
]

with tempfile.TemporaryDirectory() as scratch:
    warm_cache(scratch, *CASE_1)
    limit = timed_run(scratch, *WORK, "--tolerance", 1.5e-7).folder / "final.vtu"
    runs = [(" ".join(map(str, each)) or "the default", each, {}) for each in CHOICES]
    for checkout in sys.argv[1:]:
        warm_cache(scratch, *CASE_1, checkout=checkout)
        runs.insert(1, (f"the default of {checkout}", [], {"checkout": checkout}))
    for label, choice, options in runs:
        run = timed_run(scratch, *WORK, *choice, **options)
        distance = asd.manifold_distance(*map(asd.read_surface, (limit, run.folder / "final.vtu")))
        steps = run.summary["final"]["step"]
        print(
            f"{label:36}{steps:5} steps {run.seconds:5.1f} s  distance {distance:.1e}", flush=True
        )
