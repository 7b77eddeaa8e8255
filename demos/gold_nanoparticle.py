"""Anneal a gold nanoparticle at 700 K, in metres, joules and seconds."""

from pathlib import Path

from demo_support import IS_ROOT, parse_arguments, save_numbers, say

import fenics_asd as asd

args = parse_arguments(__doc__)

# The narrow (110) facets would need a sharpness of 200 and a much finer mesh.
gold = asd.FacetEnergy(Path(__file__).parent / "data" / "gold.csv", sharpness=50)

diffusivity = 1e-14  # m²/s; an illustrative value, so put in your own
atom_volume = 4.08e-10**3 / 4  # m³, face-centred cubic
atoms_per_area = atom_volume ** (-2 / 3)
mobility = diffusivity * atoms_per_area * atom_volume**2 / (1.380649e-23 * 700)

particle = asd.shapes.ellipsoid(60e-9, 30e-9, 30e-9, mesh_size=5e-9 if args.quick else 1.5e-9)
flow = asd.SurfaceDiffusion(gold, mobility=mobility)
result = asd.evolve(
    particle, flow, until="equilibrium", output=args.output, length_unit="m", time_unit="s"
)

time, energy = result.history["time"], result.history["energy"]
released = (energy[0] - energy) / (energy[0] - energy[-1])
times = [time[(released >= share).argmax()] for share in (0, 0.3, 0.7, 0.95)]
above = result.summary["final"]["energy_above_wulff"]
say(f"The surface energy falls from {energy[0]:.4g} J to {energy[-1]:.4g} J, 95% of the way in")
say(f"{times[-1]:.3g} s, and ends {above:.2%} above the Wulff shape's.")

if IS_ROOT:
    path = args.output / "gold_nanoparticle.png"
    asd.pictures.snapshots(result, path, times=[*times, time[-1]], colour="orientation")
save_numbers(args.output, {"above_wulff": above, "seconds": times[-1]})
