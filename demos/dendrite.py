"""A cubic crystal grows from an undercooled melt into a dendrite with six arms.

One octant is computed, between three mirrors. Lengths are in capillary lengths.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, save_numbers, say
from scipy.spatial import ConvexHull

import fenics_asd as asd

args = parse_arguments(__doc__)
radius, edge, end = (40, 10, 1500) if args.quick else (40, 4, 32000)
directions = np.array([(i, j, 12 - i - j) for i in range(13) for j in range(13 - i)])
points = np.vstack([radius * directions / np.linalg.norm(directions, axis=1)[:, None], (0, 0, 0)])
seed = asd.read_surface((points, ConvexHull(points).simplices), walls="x-,y-,z-", mesh_size=edge)
flow = asd.Stefan(
    "0.85 + 0.2*(n1^4 + n2^4 + n3^4)", capacity=1, undercooling=0.45, box=[(0, 1200)] * 3
)
times = [0, end / 4, end / 2, end]
result = asd.evolve(seed, flow, until=end, times=times, output=args.output / "run")

arms = result.surface.points.max(axis=0) / radius
say(f"The arms are {np.round(arms, 2)} times as long as the seed's radius.")
if IS_ROOT:
    asd.pictures.snapshots(result, args.output / "dendrite.png", times, mirror=True)
    asd.pictures.snapshots(result, args.output / "dendrite_u.png", times, mirror=True, colour="u")
save_numbers(
    args.output, {"arms": arms.tolist(), "volume_error": result.summary["final"]["volume_error"]}
)
