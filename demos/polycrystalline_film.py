"""A film of columnar grains grooves, opens holes at its junctions, and breaks into islands.

It is 10 nm thick, with grains ten times as wide. Its mobilities are illustrative.
"""

from demo_support import IS_ROOT, parse_arguments, save_numbers, say

import fenics_asd as asd

args = parse_arguments(__doc__)
count, thickness = 4 if args.quick else 36, 10e-9
width = 10 * thickness * count**0.5
film = asd.shapes.voronoi(count, width, width, thickness, 1, 0.7 * thickness, walls="xy")
flow = asd.SurfaceDiffusion(
    "fourfold:0.1",
    mobility=1e-33,
    substrate=asd.Substrate(contact_angle=110),
    grains=asd.Grains(dihedral_angle=130, boundary_mobility=1e-19, orientations="random:1"),
)
times, units = [0, 30, 120, 360, 1800], {"length_unit": "m", "time_unit": "s"}
result = asd.evolve(film, flow, until=times[-1], times=times, output=args.output / "run", **units)

history = result.history
numbers = {
    "holes": int(history["genus"].max()),
    "islands": int(history["bodies"][-1]),
    "grains": int(history["grains"][-1]),
    "volume_error": result.summary["final"]["volume_error"],
}
say(f"{numbers['holes']} holes open, and {numbers['islands']} islands are left.")
if IS_ROOT:
    look = {"colour": "orientation", "view": (-58, 50)}
    asd.pictures.snapshots(result, args.output / "polycrystalline_film.png", times[1:], **look)
save_numbers(args.output, numbers)
