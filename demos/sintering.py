"""A random packing of 30 spheres of mixed sizes sinters until its pores have closed.

It runs twice: with an isotropic energy, and as a crystal with {111} and {100} facets.
"""

from collections import Counter

from demo_support import IS_ROOT, packing, parse_arguments, save_numbers, say

import fenics_asd as asd

args = parse_arguments(__doc__)
powder = asd.shapes.spheres(*packing(4 if args.quick else 30))
energies = {
    "isotropic": asd.Isotropic(),
    "faceted": asd.FacetEnergy({(1, 1, 1): 1.0, (1, 0, 0): 1.1}),
}
end, numbers = 0.01 if args.quick else 0.5, {}
for name, energy in energies.items():
    flow, times = asd.SurfaceDiffusion(energy), [end / 100, end / 10]
    result = asd.evolve(
        powder, flow, until=end, times=times, tolerance=1e-4, output=args.output / name
    )
    clauses = "; ".join(result.history["event"]).split("; ")
    events = Counter(clause.partition(":")[0] for clause in clauses if clause)
    numbers[name] = {
        "events": events,
        "pores": int((result.surface.component_volumes < 0).sum()),
        "handles": result.surface.genus,
        "area": result.surface.area / powder.area,
        "volume_error": result.surface.volume / powder.volume - 1,
    }
    say(f"{name}: {numbers[name]}")
    if IS_ROOT:
        look = {"cutaway": "y", "colour": "plain" if name == "isotropic" else "facet"}
        asd.pictures.snapshots(
            result, args.output / f"sintering_{name}.png", [0, *times, end], **look
        )
save_numbers(args.output, numbers)
