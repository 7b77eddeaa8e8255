"""Anneal a 3D image between mirror walls until nine in ten of its handles have gone, and plot that.

Without an image, it is a sponge of gold in SI units, with an illustrative mobility. With one,
lengths are the file's and the mobility is 1.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, plots, save_numbers, say
from scipy.ndimage import gaussian_filter

import fenics_asd as asd

args = parse_arguments(__doc__, "image")


def sponge(voxels):
    """Smoothed noise."""
    noise = gaussian_filter(np.random.default_rng(2).normal(size=(voxels,) * 3), 1.9, mode="wrap")
    return noise > 0.1 * noise.std()


if args.image:
    surface, flow = asd.read_surface(args.image, walls="xyz"), asd.SurfaceDiffusion()
    gamma, mobility, units = 1.0, 1.0, {}
else:
    surface = asd.read_surface(sponge(18 if args.quick else 64), voxel_size=4e-9, walls="xyz")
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
late = history["time"] > end / 10
exponent = np.polyfit(np.log(history["time"][late]), np.log(history["length"][late]), 1)[0]
say(
    f"At t = {end:.3g}, {result.surface.genus} handles are left, and V/A grows as t^{exponent:.2f}."
)
if IS_ROOT:
    scale, length, time = (1e9, " (nm)", " (s)") if units else (1, "", "")
    figure, (left, right) = plots(2)
    rows = history[history["time"] > end / 3000]
    left.loglog(rows["time"], scale * rows["length"])
    span = np.array([end / 30, end])
    left.loglog(span, 0.9 * scale * rows["length"][-1] * (span / end) ** 0.25, "k--", lw=1)
    left.legend(["this sample", "$t^{1/4}$"], frameon=False)
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter("{x:g}")
    left.set(xlabel=f"time{time}", ylabel=f"V/A{length}")
    right.semilogx(rows["time"], rows["genus"], drawstyle="steps-post")
    right.locator_params(axis="y", integer=True)
    right.set(xlabel=f"time{time}", ylabel="handles", ylim=0)
    figure.savefig(args.output / "coarsening.png")
    times = [0, end / 64, end / 8, end]
    asd.pictures.snapshots(result, args.output / "tomogram.png", times)
numbers = {
    "handles": [surface.genus, result.surface.genus],
    "lengths": history["length"][[0, -1]].tolist(),
    "exponent": exponent,
    "volume_error": result.surface.volume / surface.volume - 1,
    "end": end,
}
save_numbers(args.output, numbers)
