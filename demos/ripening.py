"""200 particles ripen in a closed box until half of them are gone.

They fill 5% of it, and start with the sizes of Lifshitz, Slyozov and Wagner's theory, which holds
for particles that fill none.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, plots, save_numbers, say, scattered

import fenics_asd as asd


def larger_than(size):
    """The theory's share of the particles whose radius is above `size` times the mean."""
    size = np.minimum(size, 1.4999)
    power = (3 / (3 + size)) ** (4 / 3) * (1.5 / (1.5 - size)) ** (5 / 3)
    return power * np.exp(-size / (1.5 - size))


args = parse_arguments(__doc__)
count, end = (8, 0.3) if args.quick else (200, 0.9)
sizes = np.linspace(0, 1.5, 300)
radii = np.interp((np.arange(count) + 0.5) / count, 1 - larger_than(sizes), sizes)[::-1]
side = (4 * np.pi / 3 * (radii**3).sum() / 0.05) ** (1 / 3)
particles = asd.shapes.spheres(scattered(radii, side, 3), radii, mesh_size=0.45)
flow = asd.Stefan(box=[(0, side)] * 3)
times = [0.01, end / 2, end]
result = asd.evolve(particles, flow, until=end, times=times, output=args.output / "run")

history = result.history
cubes = history["mean_radius"] ** 3
numbers = {
    "particles": [count, int(history["bodies"][-1])],
    "rate": np.polyfit(history["time"], cubes, 1)[0],
    "volume_error": result.summary["final"]["volume_error"],
}
say(f"{numbers['particles'][1]} are left. ⟨R⟩³ grows at {numbers['rate']:.2f}; the theory has 8/9.")
if IS_ROOT:
    figure, (growth, spread) = plots(2)
    growth.plot(history["time"], cubes, label="computed")
    growth.plot([0, end], cubes[0] + np.array([0, 8 / 9 * end]), "k--", label="LSW: 8t/9")
    growth.set(xlabel="time", ylabel="⟨R⟩³")
    left = np.cbrt(result.surface.bodies()["volume"])
    spread.hist(left / left.mean(), np.arange(0, 1.9, 0.15), density=True, label="computed")
    spread.plot(sizes, -np.gradient(larger_than(sizes), sizes), "k--", label="LSW")
    spread.set(xlabel="R / ⟨R⟩", ylabel="density")
    growth.legend(frameon=False), spread.legend(frameon=False)
    figure.savefig(args.output / "ripening_sizes.png")
    asd.pictures.snapshots(result, args.output / "ripening.png", times, colour="mu")
save_numbers(args.output, numbers)
