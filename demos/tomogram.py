"""Anneal a 3D image between mirror walls until nine in ten of its handles have gone, and plot that.

Without an image, it is a sponge of gold in SI units, with an illustrative mobility. With one,
lengths are the file's and the mobility is 1.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, plots, save_numbers, say
from scipy.fft import idctn

import fenics_asd as asd

args = parse_arguments(__doc__, "image")


def sponge(voxels):
    """Half of a random sum of waves about nine voxels long, as dealloying leaves it."""
    numbers = np.linalg.norm(np.indices((voxels,) * 3), axis=0) / (2 * voxels)
    noise = np.random.default_rng(2).normal(size=numbers.shape)
    return idctn(noise * np.exp(-(((9 * numbers - 1) / 0.2) ** 2))) > 0


if args.image:
    surface, flow = asd.read_surface(args.image, walls="xyz"), asd.SurfaceDiffusion()
    gamma, mobility, units = 1.0, 1.0, {}
else:
    surface = asd.read_surface(sponge(18 if args.quick else 72), voxel_size=4e-9, walls="xyz")
    gamma, mobility, units = 1.4, 1e-32, {"length_unit": "m", "time_unit": "s"}
    flow = asd.SurfaceDiffusion(f"{gamma}", mobility=mobility)
say(f"{surface} has {surface.genus} handles.")

# Ligaments of radius 2V/A coarsen in about this time. The run goes on in stages, as far as needed.
end = 0.005 * (2 * surface.volume / surface.area) ** 4 / (gamma * mobility)
result = asd.evolve(surface, flow, until=end, output=args.output / "run", **units)
while result.surface.genus > surface.genus / (2 if args.quick else 10):
    end *= 2
    result = asd.resume(result.folder, until=end)

history = result.history
straightness = np.corrcoef(history["time"], history["length"] ** 4)[0, 1]
say(f"At t = {end:.3g}, {result.surface.genus} handles are left.")
if IS_ROOT:
    scale, length, time = (1e9, " (nm⁴)", " (s)") if units else (1, "", "")
    figure, (left, right) = plots(2)
    powers = (scale * history["length"]) ** 4
    line = np.polynomial.Polynomial.fit(history["time"], powers, 1)
    left.plot(history["time"], powers, label="this sample")
    left.plot([0, end], line(np.array([0, end])), "k--", lw=1, label="the $t^{1/4}$ law")
    left.legend(frameon=False)
    left.set(xlabel=f"time{time}", ylabel=f"(V/A)⁴{length}", ylim=0)
    right.plot(history["time"], history["genus"], drawstyle="steps-post")
    right.locator_params(axis="y", integer=True)
    right.set(xlabel=f"time{time}", ylabel="handles", ylim=0)
    figure.savefig(args.output / "coarsening.png")
    times = [0, end / 64, end / 8, end]
    asd.pictures.snapshots(result, args.output / "tomogram.png", times)
numbers = {
    "handles": [surface.genus, result.surface.genus],
    "lengths": history["length"][[0, -1]].tolist(),
    "straightness": straightness,
    "volume_error": result.surface.volume / surface.volume - 1,
    "end": end,
}
save_numbers(args.output, numbers)
