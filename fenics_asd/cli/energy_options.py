"""The options that describe a crystal, shared by `energy` and `run`."""

import argparse
import re
from typing import TYPE_CHECKING

from fenics_asd.errors import InputError

if TYPE_CHECKING:
    from fenics_asd.energy.base import SurfaceEnergy
    from fenics_asd.energy.substrate import Substrate

ENERGY_OPTIONS = ("along_z", "along_x", "euler", "rotation", "symmetry", "lattice", "sharpness")


def add_energy_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the crystal's orientation").add_argument
    add("--along-z", metavar="U,V,W", help="the crystal direction that points along z")
    add("--along-x", metavar="U,V,W", help="with --along-z: the one that points along x")
    add("--euler", metavar="A,B,C", help="Bunge's Euler angles, in degrees")
    add("--rotation", metavar="R11,...,R33", help="the matrix from crystal to laboratory, by rows")
    add = parser.add_argument_group("facet tables").add_argument
    add(
        "--symmetry",
        metavar="NAME",
        help="a crystal system, or a point group as in --symmetry=-43m "
        "(default: cubic, or hexagonal with four indices)",
    )
    add(
        "--lattice",
        metavar="A,C",
        help="a,c or a,b,c or a,b,c,α,β,γ, or three lattice vectors in any orientation",
    )
    add(
        "--sharpness",
        type=float,
        metavar="R",
        help="larger for sharper edges (default: 50, or what the smallest facets need)",
    )


def add_substrate_options(parser: argparse.ArgumentParser, with_line: bool = False) -> None:
    add = parser.add_argument_group("a substrate at z = 0").add_argument
    add("--substrate", type=float, metavar="SIGMA", help="the energy saved per wetted area")
    add("--contact-angle", type=float, metavar="DEGREES", help="instead: σ = γ(0, 0, 1) cos θ")
    if with_line:
        add(
            "--line-mobility",
            type=float,
            metavar="ETA",
            help="of the contact line (default: no drag)",
        )


def substrate_from_arguments(args: argparse.Namespace) -> "Substrate | None":
    from fenics_asd.energy.substrate import Substrate

    eta = getattr(args, "line_mobility", None)
    if args.substrate is None and args.contact_angle is None and eta is None:
        return None
    if (args.substrate is None) == (args.contact_angle is None):
        raise InputError("Describe the substrate by one of --substrate and --contact-angle.")
    return Substrate(args.substrate, contact_angle=args.contact_angle, line_mobility=eta)


def energy_from_arguments(spec: str, args: argparse.Namespace) -> "SurfaceEnergy":
    from fenics_asd.energy.spec import parse_energy

    energy = parse_energy(
        spec,
        symmetry=args.symmetry,
        lattice=_numbers(args.lattice, "--lattice"),
        sharpness=args.sharpness,
    )
    orientation = {
        "matrix": _numbers(args.rotation, "--rotation"),
        "euler": _numbers(args.euler, "--euler"),
        "z": _direction(args.along_z, "--along-z"),
        "x": _direction(args.along_x, "--along-x"),
    }
    is_turned = any(value is not None for value in orientation.values())
    return energy.rotated(**orientation) if is_turned else energy


def _direction(text: str | None, option: str) -> list[float] | None:
    """Also in the crystallographer's short form, [1-10]."""
    if text is not None and re.fullmatch(r"[\[(<]?(-?[0-9]){3,4}[\])>]?", text):
        text = ",".join(re.findall(r"-?[0-9]", text))
    return _numbers(text, option)


def _numbers(text: str | None, option: str) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(part) for part in re.findall(r"[^\s,;()\[\]<>]+", text)]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas, not {text!r:.60}.") from None
