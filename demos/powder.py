"""A powder sinters, with and without diffusion along its grain boundaries.

Give a table of spheres, or it takes 50 random ones. Lengths are in mean radii R, and times in
R⁴/(Dγ).
"""

import numpy as np
from demo_support import IS_ROOT, packing, parse_arguments, plots, save_numbers, say

import fenics_asd as asd
from fenics_asd.geometry.io.packings import read_packing

args = parse_arguments(__doc__, "table")
centres, radii = read_packing(args.table)[:2] if args.table else packing(5 if args.quick else 50)
powder = asd.shapes.spheres(centres / radii.mean(), radii / radii.mean(), 0.4, grains=True)
end, results, numbers = 0.02 if args.quick else 3, {}, {}
for name, diffusivity in (("with", 1.0), ("without", 0.0)):
    grains = asd.Grains(dihedral_angle=150, boundary_mobility=3, boundary_diffusivity=diffusivity)
    results[name] = result = asd.evolve(
        powder,
        asd.SurfaceDiffusion(grains=grains),
        until=end,
        times=[end / 1000, end / 100],
        output=args.output / name,
    )
    last = result.history[-1]
    numbers[name] = {key: float(last[key]) for key in ("density", "grains", "pores", "genus")}
    say(f"{name.capitalize()} boundary diffusion: {numbers[name]}")

if IS_ROOT:
    figure, row = plots(2)
    for axes, column, label in zip(
        row, ("density", "grain_size"), ("relative density", "mean grain size / R"), strict=True
    ):
        for name, result in results.items():
            rows = result.history[1:]
            axes.semilogx(rows["time"], rows[column], label=f"{name} boundary diffusion")
        axes.set(xlabel="time", ylabel=label, xlim=(end / 1e5, end))
    row[1].legend(frameon=False)
    figure.savefig(args.output / "powder_curves.png")
    times, look = np.array([0, 0.001, 0.01, 1]) * end, {"colour": "grain", "cutaway": "y"}
    asd.pictures.snapshots(results["with"], args.output / "powder.png", times, **look)
save_numbers(args.output, numbers)
