"""A thousand grains grow between walls until a fifth are left. Their size squared grows as t."""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, plots, save_numbers, say

import fenics_asd as asd

args = parse_arguments(__doc__)
side = 4 if args.quick else 10
block = asd.shapes.voronoi(side**3, side, side, side, walls="xyz")
flow = asd.SurfaceDiffusion(grains=asd.Grains(grain_boundary=1.0, boundary_mobility=1.0))
result = asd.evolve(block, flow, until=2, frames=12, output=args.output / "run")
while result.history["grains"][-1] > side**3 / 5:
    result = asd.resume(result.folder, until=result.history["time"][-1] + 0.2)

time, grains, sizes = (result.history[name] for name in ("time", "grains", "grain_size"))
late = grains < 0.8 * side**3  # Voronoi cells are too much alike at first
line = np.polynomial.Polynomial.fit(time[late], sizes[late] ** 2, 1).convert()
straightness = np.corrcoef(time[late], sizes[late] ** 2)[0, 1]
say(f"{grains[-1]:.0f} grains are left. Their size squared grows by {line.coef[1]:.3g} M γ_b t.")
if IS_ROOT:
    figure, (left, right) = plots(2)
    left.plot(time, grains)
    left.set(xlabel="M γ$_b$ t", ylabel="grains", ylim=0)
    right.plot(time, sizes**2)
    right.plot(time[late], line(time[late]), "k--", lw=1, label="a straight line")
    right.set(xlabel="M γ$_b$ t", ylabel="mean size squared")
    right.legend(frameon=False)
    figure.savefig(args.output / "grain_sizes.png")
    times = np.linspace(0, time[-1], 3)
    asd.pictures.snapshots(result, args.output / "grain_growth.png", times, colour="grain")
save_numbers(args.output, {"grains": grains[[0, -1]].tolist(), "straightness": straightness})
