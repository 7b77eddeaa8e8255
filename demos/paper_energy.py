"""Bao and Li's energy against time on the 2×2×1 ellipsoid, for several h, τ and k."""

import functools

import numpy as np
from demo_support import IS_ROOT, parse_arguments, save_numbers, say
from matplotlib.figure import Figure

import fenics_asd as asd

args = parse_arguments(__doc__)
sizes = (2, 3) if args.quick else (2, 4, 8, 16)
finest = sizes[-1]
END = 0.1  # by which the energy has levelled off
COLOURS = ("#bbddff", "#ffbb88", "#44aa77", "black")

# Each study lists its runs as label: (1/h, τ, k).
STUDIES = {
    "mesh size, τ = 0.08 h²": {f"h = 1/{n}": (n, 0.08 / n**2, "minimal") for n in sizes},
    f"time step, h = 1/{finest}": {
        f"τ = {dt:.2g}": (finest, dt, "minimal") for dt in (0.01, 0.005, 0.001, 0.08 / finest**2)
    },
    f"stabilizer, h = 1/{finest}": {
        label: (finest, 0.08 / finest**2, k)
        for label, k in [
            ("k = k₀", "minimal"),
            ("k = k₀ + 1", "minimal+1"),
            ("k = k₀ + 2", "minimal+2"),
            ("k = sup k₀", "constant"),
        ]
    },
}


@functools.cache
def history_of(spec, n, dt, k):
    surface, flow = asd.shapes.ellipsoid(2, 2, 1, mesh_size=1 / n), asd.SurfaceDiffusion(spec)
    return asd.evolve(surface, flow, until=END, dt=dt, stabilizer=k, progress=False).history


figure = Figure(figsize=(11, 6), layout="constrained")
panels = figure.subplots(2, 3, sharex=True, sharey="row")
numbers = {}
for row, (kind, spec) in enumerate([("weak", "fourfold:0.25"), ("strong", "fourfold:0.5")]):
    for panel, (title, runs) in zip(panels[row], STUDIES.items(), strict=True):
        for number, (label, settings) in enumerate(runs.items()):
            history = history_of(spec, *settings)
            energy = history["energy"] / history["energy"][0]
            rise, repairs = np.diff(energy).max(), sum(map(bool, history["event"]))
            numbers[f"{spec}, {title}: {label}"] = {"final": energy[-1], "largest_change": rise}
            say(
                f"{spec:14}{title:24}{label:12} W/W₀ = {energy[-1]:.4f}, "
                f"largest change in a step {rise:+.1e}, {repairs} repairs"
            )
            # Several curves nearly coincide, so each is thinner and darker than the one below.
            style = {"linewidth": (6, 4, 2.2, 0.9)[number], "color": COLOURS[number]}
            panel.plot(history["time"], energy, label=label, **style)
        panel.set(title=f"{kind}: {title}", xlabel="t", ylabel="W(t)/W(0)", xlim=(0, END / 2))
        panel.spines[["top", "right"]].set_visible(False)
        panel.label_outer()
        panel.legend(frameon=False)

if IS_ROOT:
    figure.savefig(args.output / "paper_energy.png", dpi=150)
save_numbers(args.output, numbers)
