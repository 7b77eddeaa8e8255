"""The isotropic cuboid at h = 1/8, beside Surface Evolver's explicit `laplacian_mean_curvature`.

Needs the `evolver` command (Debian: evolver-nox). Its largest stable step is found by trial: the
largest with which the area never rises, since a run can blow up briefly and still end up smooth.
"""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import timed, timed_run, volume_error, warm_cache

import fenics_asd as asd
from fenics_asd.geometry.surface import trusted_surface

END = 0.01


def mesh_lines(surface, tensions):
    edges, loops = {}, []
    for triangle in surface.triangles.tolist():
        loop = []
        for a, b in zip(triangle, triangle[1:] + triangle[:1], strict=True):
            loop.append(
                -edges[b, a] if (b, a) in edges else edges.setdefault((a, b), len(edges) + 1)
            )
        loops.append(loop)
    return [
        "vertices",
        *(f"{i} {x!r} {y!r} {z!r}" for i, (x, y, z) in enumerate(surface.points.tolist(), 1)),
        "edges",
        *(f"{i} {a + 1} {b + 1}" for (a, b), i in edges.items()),
        "faces",
        *(f"{i} {a} {b} {c} tension {tensions[i - 1]}" for i, (a, b, c) in enumerate(loops, 1)),
    ]


def datafile(surface, dt, steps):
    count = len(surface.triangles)
    lines = [
        'area_method_name "null_area"',
        "quantity lmc energy method laplacian_mean_curvature global",
        *mesh_lines(surface, np.ones(count)),
        "bodies",  # the method takes its normals from a body's volume gradient
        "1 " + " \\\n".join(str(i) for i in range(1, count + 1)),
        "read",
        f"m {dt!r}; g {steps}",
        'foreach vertex do printf "point %.17g %.17g %.17g\\n", x, y, z',
        "quit 0",
    ]
    return "\n".join(lines) + "\n"


def evolver(scratch, surface, dt, steps):
    path = Path(scratch, "surface.fe")
    path.write_text(datafile(surface, dt, steps))
    run = timed(["evolver", "-x", path], check=False, stdin=subprocess.DEVNULL)
    rows = [line.split()[1:] for line in run.output.splitlines() if line.startswith("point ")]
    areas = np.array(re.findall(r"\. area: +(\S+)", run.output), dtype=float)
    if len(rows) != len(surface.points):
        sys.exit(f"Evolver failed:\n{run.output[-2000:]}")
    end = trusted_surface(np.array(rows, dtype=float), surface.triangles)
    return run.seconds, end, bool((np.diff(areas, prepend=surface.area) <= 0).all())


def evolver_speed(scratch):
    """How fast its flow runs beside V = Δ_S μ, from the decay of a sphere's second mode at 24."""
    sphere = asd.shapes.sphere(1, mesh_size=0.2)
    mode = 1.5 * sphere.points[:, 2] ** 2 - 0.5
    ends = []
    for amplitude in (0, 1e-3):
        rippled = asd.Surface(sphere.points * (1 + amplitude * mode[:, None]), sphere.triangles)
        ends.append(np.linalg.norm(evolver(scratch, rippled, 2e-6, 2500)[1].points, axis=1))
    return -math.log((ends[1] - ends[0]) @ mode / (1e-3 * mode @ mode)) / 5e-3 / 24


def main():
    if not shutil.which("evolver"):
        sys.exit("Install Surface Evolver first: apt-get install evolver-nox")
    surface = asd.shapes.cuboid(2, 2, 1, mesh_size=1 / 8)
    with tempfile.TemporaryDirectory() as scratch:
        warm_cache(scratch)
        ours = timed_run(scratch, "cuboid:2,2,1", "--mesh-size", 1 / 8, "--until", END)
        our_end = asd.read_surface(ours.folder / "final.vtu")
        speed = evolver_speed(scratch)
        if not speed > 0.01:
            sys.exit("Evolver did not smooth a rippled sphere, so there is nothing to compare.")
        print(f"Evolver's flow runs at {speed:.3f} times ours, and its end time is set to match.")
        steps = 2500
        while True:
            dt = END / speed / steps
            if evolver(scratch, surface, dt, 200)[2]:  # most unstable steps fail at once
                seconds, end, stable = evolver(scratch, surface, dt, steps)
                if stable:
                    break
            if steps > 1e5:
                sys.exit("Evolver found no stable step.")
            steps = math.ceil(steps * 1.1)
        for name, time, count, error, area in [
            ("Evolver", seconds, steps, abs(end.volume / 4 - 1), end.area),
            (
                "fenics-asd",
                ours.seconds,
                ours.summary["final"]["step"],
                volume_error(ours),
                our_end.area,
            ),
        ]:
            print(
                f"{name:11}{time:6.1f} s {count:6} steps  volume error {error:.0e}  area {area:.4f}"
            )
        print(f"fenics-asd takes {ours.seconds / seconds:.2f} times Evolver's time")


if __name__ == "__main__":
    main()
