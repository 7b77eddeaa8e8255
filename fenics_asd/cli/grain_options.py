"""The options that describe grain boundaries."""

import argparse
from typing import TYPE_CHECKING

from fenics_asd.errors import InputError

if TYPE_CHECKING:
    from fenics_asd.energy.grains import Grains

_FURTHER = ("boundary_mobility", "boundary_diffusivity", "orientations")


def add_grain_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("grains: each label, sphere or tagged volume").add_argument
    add(
        "--grain-boundary",
        metavar="GAMMA",
        help="the boundaries' energy: a number, a formula in the misorientation theta (radians), "
        "or read-shockley:GAMMA",
    )
    add("--dihedral-angle", type=float, metavar="DEGREES", help="instead: γ_b = 2γ cos(ψ/2)")
    add("--boundary-mobility", type=float, metavar="M", help="of their migration (default: 1)")
    add("--boundary-diffusivity", type=float, metavar="D", help="along them (default: 0)")
    add(
        "--orientations",
        metavar="FILE.csv",
        help="a grain's number and Bunge's angles on each row, or random:SEED "
        "(default: the file's own, or all alike)",
    )


def grains_from_arguments(args: argparse.Namespace) -> "Grains | None":
    from fenics_asd.energy.grains import Grains
    from fenics_asd.energy.spec import has_facet_table

    given = {name: getattr(args, name) for name in _FURTHER if getattr(args, name) is not None}
    if args.grain_boundary is None and args.dihedral_angle is None and not given:
        return None
    if (args.grain_boundary is None) == (args.dihedral_angle is None):
        raise InputError("Describe the boundaries by one of --grain-boundary and --dihedral-angle.")
    if not has_facet_table(args.energy):  # then --symmetry is the grains' alone
        given["symmetry"], args.symmetry = args.symmetry, None
    return Grains(args.grain_boundary, dihedral_angle=args.dihedral_angle, **given)
