"""Tomograms, packings and films, beside a phase field and beside another checkout.

python benchmarks/whole_samples.py STUDY... --tomogram nanoporous.tif [--released CHECKOUT]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import phase_field
from scipy import ndimage
from skimage.measure import marching_cubes, mesh_surface_area
from timing import timed, timed_run, warm_cache

import fenics_asd as asd

sys.path.insert(0, str(Path(__file__).parents[1] / "demos"))
from demo_support import packing

WALLS = ["--walls", "x,y,z", "--voxel-size", 1]
CROP = ["--crop", "40:104,40:104,30:94"]


def sponge(side, seed=0):
    """A smooth random field whose material has ligaments about five voxels thick."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side,) * 3), 3)
    return (field - field.mean()) / field.std() - 0.3


def run(label, *arguments, **options):
    done = timed_run(scratch, *arguments, **options)
    history, timings = asd.read_history(done.folder), done.summary["timings"]
    print(
        f"{label}: {done.seconds:.1f} s, of which {timings['steps']:.1f} "
        f"in {len(history) - 1} steps; "
        f"{done.gigabytes:.2f} GB a rank; {history['triangles'][0]:,} triangles; "
        f"area {history['area'][0]:.6g} to {history['area'][-1]:.6g}; "
        f"handles {history['genus'][0]:.0f} to {history['genus'][-1]:.0f}; "
        f"{history['bodies'][-1]:.0f} bodies and {history['pores'][-1]:.0f} pores",
        flush=True,
    )
    return done


def beside_release(label, *arguments, **options):
    now = run(label, *arguments, **options)
    if args.released:
        then = run("    released", *arguments, checkout=args.released, **options)
        print(f"    {then.seconds / now.seconds:.1f} times as fast")


def crop():
    import tifffile

    np.save(scratch / "mask.npy", tifffile.imread(args.tomogram)[30:94, 40:104, 40:104] > 123)
    for end in (49, 1000):
        (beside_release if end == 49 else run)(
            f"crop to {end}", args.tomogram, *CROP, *WALLS, "--until", end
        )
        files = scratch / "mask.npy", end, scratch / "phi.npy"
        seconds = timed([sys.executable, phase_field.__file__, *files]).seconds
        phi, mask = np.load(scratch / "phi.npy"), np.load(scratch / "mask.npy")
        loss = 1 - np.count_nonzero(phi > 0.5) / mask.sum()
        area = mesh_surface_area(*marching_cubes(phi, 0.5)[:2]) * (64 / 63) ** 2
        print(f"    phase field: {seconds:.1f} s, area {area:.6g}, {loss:.1%} of the volume lost")


def stack():
    run("whole stack to step 0 and one step", args.tomogram, *WALLS, "--until", 1e-3)
    run("whole stack to 49, 2 ranks", args.tomogram, *WALLS, "--until", 49, ranks=2)
    run("whole stack to 1000, 2 ranks", args.tomogram, *WALLS, "--until", 1000, ranks=2)


def large():
    np.save(scratch / "large.npy", sponge(256) > 0)
    for ranks in (2, 1):
        run(
            f"256³ voxels, {ranks} ranks", scratch / "large.npy", *WALLS, "--until", 25, ranks=ranks
        )


def others():
    np.savetxt(scratch / "balls.csv", np.column_stack(packing(30)), delimiter=",")
    loose = ["--tolerance", 1e-4, "--until"]
    beside_release("30 spheres", f"spheres:{scratch / 'balls.csv'}", *loose, 0.5)
    film = ["--mesh-size", 0.8, "--energy", "fourfold:0.25", "--contact-angle", 135]
    beside_release("48:1 film", "island:48,48,1", *film, *loose, 720)


def errors():
    """Over what moved: of the default steps against short ones, and of all against the truth."""
    for seed in range(3):
        np.save(scratch / "sponge.npy", (field := sponge(40, seed)) > 0)
        surface, flow = (
            asd.read_surface(scratch / "sponge.npy", walls="xyz"),
            asd.SurfaceDiffusion(),
        )
        exact = asd.read_surface(
            ndimage.zoom(field, 3, grid_mode=True, mode="reflect"),
            threshold=0,
            voxel_size=1 / 3,
            walls="xyz",
            mesh_size=1.2,
        )
        default, short, truth = (
            asd.evolve(start, flow, until=100, progress=False, **options).surface
            for start, options in (
                (surface, {}),
                (surface, {"tolerance": 1.5e-5}),
                (exact, {"tolerance": 1.5e-5}),
            )
        )
        phi = phase_field.anneal(phase_field.profile(field > 0), 100)
        diffuse = asd.read_surface(
            ndimage.zoom(phi, 3, grid_mode=True, mode="reflect"),
            threshold=0.5,
            voxel_size=1 / 3,
            walls="xyz",
            mesh_size=1.2,
        )
        moved = asd.manifold_distance(exact, truth)
        pairs = {
            "steps": (default, short),
            "ours": (default, truth),
            "phase field": (diffuse, truth),
        }
        print(
            json.dumps(
                {
                    name: round(asd.manifold_distance(*pair) / moved, 3)
                    for name, pair in pairs.items()
                }
            ),
            flush=True,
        )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (crop, stack, large, others, errors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="+", choices=studies)
    parser.add_argument("--tomogram", type=lambda name: Path(name).resolve())
    parser.add_argument("--released", type=Path, help="another checkout, which its ./run sets up")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for checkout in {None, args.released}:
            warm_cache(scratch, checkout=checkout)
        for name in args.study:
            studies[name]()
