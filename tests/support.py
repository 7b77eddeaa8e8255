"""What the tests of whole runs share."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import ufl
from crossing_oracle import intersecting_pairs
from scipy.special import eval_legendre

import fenics_asd as asd
from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.surface import checked_surface
from fenics_asd.run.history import event_clauses

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"

ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(*arguments, ranks=1):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, cwd=None, timeout=300, **environment):
    """Run Python in a new process. The time limit turns a hang into a failure."""
    return subprocess.run(
        command(*arguments, ranks=ranks),
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=timeout,
        cwd=cwd,
        env=ENVIRONMENT | environment,
    )


def cli(*arguments, **options):
    return python("-m", "fenics_asd", *arguments, **options)


@cache
def coarse_cuboid():
    """The 2×2×1 cuboid of the reference data."""
    lines = (DATA / "reference" / "cuboid.off").read_text().splitlines()
    count = int(lines[1].split()[0])
    faces = np.loadtxt(lines[2 + count :], dtype=int)[:, 1:]
    return asd.Surface(np.loadtxt(lines[2 : 2 + count]), faces)


@cache
def icosphere(level):
    """Unit spheres whose mesh size halves exactly from one level to the next."""
    import trimesh

    mesh = trimesh.creation.icosphere(level)
    return asd.Surface(mesh.vertices, mesh.faces)


def rippled_sphere(level, mode, amplitude=1e-3):
    sphere = icosphere(level)
    radii = 1 + amplitude * eval_legendre(mode, sphere.points[:, 2])
    return asd.Surface(sphere.points * radii[:, None], sphere.triangles)


def mode_amplitude(surface, mode):
    """The least-squares weight of one Legendre polynomial in the radius."""
    radii = np.linalg.norm(surface.points, axis=1)
    basis = np.column_stack(
        [np.ones_like(radii), eval_legendre(mode, surface.points[:, 2] / radii)]
    )
    return np.linalg.lstsq(basis, radii)[0][1]


def arrays(surface, **change):
    return surface.transformed(**change).points, surface.triangles


def joined(*parts):
    offsets = np.cumsum([0, *(len(points) for points, _ in parts)])
    faces = [each + offset for (_, each), offset in zip(parts, offsets, strict=False)]
    return np.vstack([points for points, _ in parts]), np.vstack(faces)


def union(*surfaces):
    return asd.Surface(*joined(*map(arrays, surfaces)))


def assert_valid(surface):
    checked = checked_surface(surface.points, surface.triangles, surface.planes)
    assert not strays(surface.points, surface.rim.on, surface.planes).any()
    np.testing.assert_array_equal(checked.triangles, surface.triangles)
    assert not len(intersecting_pairs(surface.points, surface.triangles))


def public_mesh(name):
    if not (folder := os.environ.get("FENICS_ASD_TEST_MESHES")):
        pytest.skip("FENICS_ASD_TEST_MESHES is not set")
    return str(Path(folder, name))


def volume_drift(history):
    return abs(history["volume"] / history["volume"][0] - 1).max()


def largest_energy_rise(history):
    return (history["energy"][1:] / history["energy"][:-1] - 1).max()


class Decaying(asd.Flow):
    """Surface diffusion carrying a field with dc/dt = −c."""

    conserves = "body volumes"
    fields = ("c",)

    def initial_fields(self):
        return {"c": "1e-20 * (2 + z)"}

    def law(self, s):
        c, q = s.field("c")
        diffusion = s.velocity * s.psi + ufl.dot(ufl.grad(s.mu), ufl.grad(s.psi))
        return (diffusion + ((c - s.previous("c")) / s.dt + c) * q) * s.dx


def mirrored(surface, axes):
    """The closed surface that an open one makes with its images in the planes x_k = 0."""
    points, triangles = surface.points, surface.triangles
    for axis in axes:
        image = points * np.where(np.arange(3) == axis, -1, 1), triangles[:, ::-1]
        points, triangles = joined((points, triangles), image)
    _, first, numbers = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)  # so that the given vertices keep their numbers
    return asd.Surface(points[first[order]], np.argsort(order)[numbers][triangles])


def rippled_heights(count, waves, amplitude, rows=4):
    """A height map of unit pixels, with this many half waves along x."""
    return np.tile(amplitude * np.cos(np.pi * waves * (np.arange(count) + 0.5) / count), (rows, 1))


def event_kinds(result):
    kinds = [kind for cell in result.history["event"] for kind, _ in event_clauses(cell)]
    return [kind for kind in kinds if kind not in ("repair", "remesh")]


def largest_step_rise(history):
    """Of the energy, in the steps without remeshing, over the area."""
    return (np.diff(history["energy"]) / history["area"][1:])[history["event"][1:] == ""].max()
