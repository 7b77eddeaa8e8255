"""Anneal a 3D image between mirror walls until half its handles have gone, and plot that.

Without an image, it is a sponge of gold in SI units, with an illustrative mobility. With one,
lengths are the file's and the mobility is 1.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, save_numbers, say
from matplotlib.figure import Figure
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
    surface = asd.read_surface(sponge(18 if args.quick else 32), voxel_size=4e-9, walls="xyz")
    gamma, mobility, units = 1.4, 1e-32, {"length_unit": "m", "time_unit": "s"}
    flow = asd.SurfaceDiffusion(f"{gamma}", mobility=mobility)
say(f"{surface} has {surface.genus} handles.")

# Ligaments of radius 2V/A coarsen in about this time. The run goes on in stages, as far as needed.
end = 0.005 * (2 * surface.volume / surface.area) ** 4 / (gamma * mobility)
result = asd.evolve(surface, flow, until=end, tolerance=2e-4, output=args.output / "run", **units)
while result.surface.genus > surface.genus / 2:
    end *= 2
    result = asd.resume(result.folder, until=end)

history = result.history
roots, late = history["time"] ** 0.25, history["time"] > end / 30
say(f"At t = {end:.3g}, {result.surface.genus} handles are left.")
if IS_ROOT:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, column, label in zip(
        figure.subplots(1, 2),
        ("length", "genus"),
        ("V/A" + " (m)" * bool(units), "handles"),
        strict=True,
    ):
        axes.plot(roots, history[column], drawstyle="steps-post" if column == "genus" else None)
        axes.set(xlabel="$t^{1/4}$" + " (s$^{1/4}$)" * bool(units), ylabel=label)
    figure.savefig(args.output / "coarsening.png", dpi=110)
    asd.pictures.snapshots(result, args.output / "tomogram.png", times=[0, end / 16, end / 4, end])
numbers = {
    "handles": [surface.genus, result.surface.genus],
    "lengths": history["length"][[0, -1]].tolist(),
    "straightness": np.corrcoef(roots[late], history["length"][late])[0, 1],
    "volume_error": result.surface.volume / surface.volume - 1,
    "end": end,
}
save_numbers(args.output, numbers)
