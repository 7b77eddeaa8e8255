"""Dewet a square patch of single-crystal film, in two orientations, all the way to islands.

The film is 10 nm thick and 48 times as wide. Its energy is cubic, and its mobility illustrative.
"""

from demo_support import IS_ROOT, parse_arguments, save_numbers, say

import fenics_asd as asd

args = parse_arguments(__doc__)
thickness, width, mobility = 10e-9, 480e-9, 1e-33
substrate = asd.Substrate(contact_angle=135)
if args.quick:  # a quarter, between two mirrors
    patch = asd.shapes.island(width / 2, width / 2, thickness, 1.3 * thickness, walls="x-,y-")
else:
    patch = asd.shapes.island(width, width, thickness, 0.8 * thickness)

numbers = {}
for edges in ("100", "110"):
    energy = asd.FourFold(0.25).rotated(z=(0, 0, 1), x=list(map(int, edges)))
    result = asd.evolve(
        patch,
        asd.SurfaceDiffusion(energy, mobility=mobility, substrate=substrate),
        until=7200,
        times=[180, 900, 1800],
        tolerance=1e-4,
        output=args.output / edges,
        length_unit="m",
        time_unit="s",
    )
    islands = result.surface.bodies()
    say(f"With edges along [{edges}]: {len(islands)} islands.")
    numbers[edges] = {
        "islands": len(islands),
        "wetted_share": result.surface.wetted_area / patch.wetted_area,
        "volume_error": result.summary["final"]["volume_error"],
    }
    if IS_ROOT:
        times = [0, 180, 900, 1800, 7200]
        picture = args.output / f"dewetting_{edges}.png"
        asd.pictures.snapshots(result, picture, times, view="top", colour="height")
save_numbers(args.output, numbers)
