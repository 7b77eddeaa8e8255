"""A surfactant that diffuses on a rod and lowers its energy, through a pinch-off."""

from demo_support import IS_ROOT, parse_arguments, save_numbers, say
from ufl import dot, grad, ln

import fenics_asd as asd


class Surfactant(asd.SurfaceDiffusion):
    """The energy per area is f(c) = 1 + (c ln c − c)/5, so the tension is f − c f′ = 1 − c/5."""

    fields = density_fields = ("c",)

    def initial_fields(self):
        return {"c": "0.6 + 0.4 * tanh(x)"}

    def gamma_factor(self, s):
        return 1 - s.field("c")[0] / 5

    def stated_energy(self, s):
        c, _ = s.field("c")
        return (1 + (c * ln(c) - c) / 5) * s.dx

    def history_integrals(self, s):
        return {"mass": s.field("c")[0] * s.dx}

    def law(self, s):
        c, q = s.field("c")
        return super().law(s) + s.rate("c") + dot(grad(c), grad(q)) * s.dx


args = parse_arguments(__doc__)
rod = asd.shapes.cuboid(12, 1, 1, mesh_size=0.35 if args.quick else 0.2)
result = asd.evolve(rod, Surfactant(), until=1.5, tolerance=3e-4, output=args.output / "run")
mass = result.history["mass"]
numbers = {"bodies": len(result.surface.bodies()), "mass_error": abs(mass / mass[0] - 1).max()}
say("{bodies} bodies, and the mass is kept to {mass_error:.0e}.".format(**numbers))
if IS_ROOT:
    asd.pictures.snapshots(result, args.output / "surfactant.png", [0, 0.3, 0.7, 1.5], colour="c")
save_numbers(args.output, numbers)
