"""Faceted islands on a substrate ripen through the vapour or solution above them."""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, save_numbers, say, scattered

import fenics_asd as asd

args = parse_arguments(__doc__)
count, side, end = (3, 8, 0.2) if args.quick else (16, 17, 1.5)
radii = np.linspace(1.3, 0.7, count)
centres = np.column_stack([scattered(radii, side, 2), 0.4 * radii])
islands = asd.shapes.spheres(centres, radii, mesh_size=0.4 if args.quick else 0.25)
crystal = asd.FacetEnergy({(1, 1, 1): 1.0, (1, 0, 0): 1.1})
flow = asd.Stefan(crystal, substrate=-0.4, box=[(0, side), (0, side), (0, side / 2)])
times = [0, end / 10, end / 2, end]
result = asd.evolve(islands, flow, until=end, times=times, output=args.output / "run")

history = result.history
numbers = {
    "islands": [count, int(history["bodies"][-1])],
    "mean_radius": history["mean_radius"][[0, -1]].tolist(),
    "volume_error": result.summary["final"]["volume_error"],
}
say(f"{numbers['islands'][1]} of {count} islands are left.")
if IS_ROOT:
    picture = args.output / "island_ripening.png"
    asd.pictures.snapshots(result, picture, times, colour="facet", view=(-65, 45), size=520)
save_numbers(args.output, numbers)
