"""The equilibrium of three like grains with γ_b = 0.7, beside Surface Evolver's.

Evolver starts from a coarse mesh of the same three spheres, keeps each one's volume, and refines
twice. Needs the `evolver` command (Debian: evolver-nox).
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from against_evolver import mesh_lines

import fenics_asd as asd

BOUNDARY = 0.7
CENTRES = 0.7 * np.array([(np.cos(a), np.sin(a), 0) for a in 2 * np.pi / 3 * np.arange(3)])
COMMANDS = """relax := {g 20; u; V; u; t 0.01; g 20; u}
relax 20; r; relax 10; r; relax 10; conj_grad; g 200
printf "result %.10g %.10g\\n", total_energy, sum(facet where tension < 1, area)
quit 0"""


def evolver(volume):
    start = asd.shapes.spheres(CENTRES, 1, 0.35, grains=True)
    lines = mesh_lines(start, np.where(start.is_free, 1, BOUNDARY))
    lines.append("bodies")
    for grain in start.numbers:
        senses = (start.regions == grain) @ [1, -1]
        faces = " \\\n".join(str(senses[i] * (i + 1)) for i in np.flatnonzero(senses))
        lines.append(f"{grain} {faces} volume {volume / 3!r}")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "grains.fe")
        path.write_text("\n".join([*lines, "read", COMMANDS, ""]))
        output = subprocess.check_output(["evolver", "-x", path], stdin=subprocess.DEVNULL)
    return [float(word) for word in output.rpartition(b"result ")[2].split()[:2]]


sample = asd.shapes.spheres(CENTRES, 1, 0.1, grains=True)
last = asd.evolve(sample, asd.SurfaceDiffusion(grains=BOUNDARY), until=2).history[-1]
ours = last["energy"], last["boundary_area"]
for name, a, b in zip(("energy", "boundaries' area"), ours, evolver(sample.volume), strict=True):
    print(f"{name:17} ours {a:.4f}, Evolver's {b:.4f}: {a / b - 1:+.2%}")
