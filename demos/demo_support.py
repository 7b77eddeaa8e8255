"""What the demos share: their flags, a fresh folder, speaking on one rank, and packings."""

import argparse
import itertools
import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

# All ranks share each of the demos' runs. In a sweep on MPI.COMM_SELF, every rank is a root.
IS_ROOT = MPI.COMM_WORLD.rank == 0


def parse_arguments(description: str, *optional_files: str) -> argparse.Namespace:
    """`quick`, and an `output` folder that no earlier demo has filled."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a coarse setting that takes seconds")
    parser.add_argument("-o", "--output", type=Path, help="default: a new folder under results/")
    for name in optional_files:
        parser.add_argument(name, nargs="?", type=Path)
    args = parser.parse_args()
    if args.output is None:
        stem = f"results/{Path(sys.argv[0]).stem}"
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        args.output = next(Path(name) for name in names if not Path(name).exists())
    args.output = MPI.COMM_WORLD.bcast(args.output)
    taken = IS_ROOT and args.output.exists() and any(args.output.glob("*"))
    if MPI.COMM_WORLD.bcast(taken):
        say(f"{args.output} is not empty: choose another folder with -o.", file=sys.stderr)
        sys.exit(2)
    args.output.mkdir(parents=True, exist_ok=True)
    return args


def say(text: str, file=None) -> None:
    if IS_ROOT:
        print(text, file=file, flush=True)


def save_numbers(folder: Path, numbers: dict) -> None:
    """Keep what a demo printed as `numbers.json`."""
    if IS_ROOT:
        (folder / "numbers.json").write_text(json.dumps(numbers, indent=2) + "\n")
        print(f"Results are in {folder}")


def packing(count, seed=1):
    """Random centres and radii: drawn together, and pushed apart where they overlap."""
    random = np.random.default_rng(seed)
    radii, centres = random.uniform(0.7, 1.3, count), random.normal(0, 2, (count, 3))
    for pull in np.geomspace(0.05, 0.004, 2000):
        apart = centres[:, None] - centres
        distances = np.linalg.norm(apart, axis=2) + 9 * np.eye(count)
        overlaps = np.maximum(radii[:, None] + radii - distances, 0)
        centres += 0.3 * (apart * (overlaps / distances)[..., None]).sum(axis=1) - pull * centres
    return centres, radii


def plots(count, width=4.0):
    """A figure and its row of axes, plain and fine enough to print."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * count, 3), dpi=200, layout="constrained")
    row = figure.subplots(1, count, squeeze=False)[0]
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def scattered(radii, side, dimensions, seed=1):
    """Random centres in a square or a cube, with room for each ball to grow by a third."""
    random, rooms, centres = np.random.default_rng(seed), 4 / 3 * radii, np.empty((0, dimensions))
    while (placed := len(centres)) < len(radii):
        place = random.uniform(rooms[placed], side - rooms[placed], dimensions)
        if (np.linalg.norm(centres - place, axis=1) > rooms[:placed] + rooms[placed]).all():
            centres = np.vstack([centres, place])
    return centres
