"""`fenics-asd energy`: describe a surface energy, draw it, and write its Wulff shape."""

import argparse
import json
import logging
from pathlib import Path
from typing import Any

from fenics_asd.cli.energy_options import (
    add_energy_options,
    add_substrate_options,
    energy_from_arguments,
    substrate_from_arguments,
)
from fenics_asd.common.files import require_new
from fenics_asd.errors import InputError

HELP = "Describe a surface energy, draw it, and write its Wulff shape."

logger = logging.getLogger(__name__)

_PICTURE_FORMATS = (".png", ".pdf", ".svg")
_ANISOTROPY = {
    "isotropic": "none: γ is the same in every direction",
    "weak": "weakly anisotropic: γ is convex, so the Wulff shape's edges are rounded",
    "strong": "strongly anisotropic: the Wulff shape has sharp edges or corners",
}
_WETTING = {
    "complete": "complete: the film spreads for ever, and has no equilibrium shape",
    "partial": "partial: an island is the Wulff shape cut at the height σ",
    "none": "none: an island lets go of the substrate",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "spec",
        metavar="SPEC",
        help="isotropic, fourfold:0.25, lr:4, ellipsoidal:1,1,2, bgn:4:1,1,2:2,1,1, a formula in "
        "n1, n2, n3, a facet table's file, or a sum such as '2*fourfold:0.25 + lr:4'",
    )
    add("--json", action="store_true", help="print the facts as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw γ, k₀ and the Wulff shape (png, pdf, svg)")
    add("--wulff", type=Path, metavar="FILE", help="write the Wulff shape as a mesh")
    add("--volume", type=float, default=1.0, metavar="V", help="of that mesh (default: 1)")
    add("--mesh-size", type=float, metavar="H", help="of that mesh (default: 2,600 triangles)")
    add("--overwrite", action="store_true", help="replace files that exist")
    add_substrate_options(parser)
    add_energy_options(parser)


def execute(args: argparse.Namespace) -> int:
    from fenics_asd.energy.analysis import describe

    _check_outputs(args)
    energy = energy_from_arguments(args.spec, args)
    substrate = substrate_from_arguments(args)
    name = "Winterbottom" if substrate else "Wulff"
    if args.wulff:
        from fenics_asd.geometry.io.writing import write_surface

        shape = energy.wulff_shape(args.volume, args.mesh_size, substrate=substrate)
        write_surface(shape, args.wulff, overwrite=args.overwrite)
        logger.info(
            "Wrote the %s shape to %s (%d triangles).", name, args.wulff, len(shape.triangles)
        )
    if args.plot:
        from fenics_asd.plotting.energy_plot import plot_energy

        plot_energy(energy, args.plot, substrate)
        logger.info("Drew γ, k₀ and the %s shape in %s.", name, args.plot)
    facts = describe(energy, substrate)
    print(json.dumps(facts, indent=2) if args.json else _table(facts))
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    """Before any work, so that a refusal leaves nothing half done."""
    if args.plot and args.plot.suffix.lower() not in _PICTURE_FORMATS:
        raise InputError(f"Cannot draw into {args.plot}. Use {', '.join(_PICTURE_FORMATS)}.")
    if not args.wulff and (args.volume != 1 or args.mesh_size is not None):
        raise InputError("--volume and --mesh-size describe a mesh: add --wulff FILE.")
    for path in filter(None, (args.wulff, args.plot)):
        require_new(path, args.overwrite)


def _table(facts: dict[str, Any]) -> str:
    from fenics_asd.energy.crystal.miller import miller_text
    from fenics_asd.formula.sphere import direction_text

    softest = direction_text(facts["least_stiffness_at"])
    rows = [
        ("energy", facts["energy"]),
        ("anisotropy", _ANISOTROPY[facts["anisotropy"]]),
        ("even", "yes" if facts["even"] else "no: no step may turn a triangle by over 90°"),
        ("γ", f"{facts['gamma_min']:.6g} to {facts['gamma_max']:.6g}"),
        ("least stiffness", f"{facts['least_stiffness']:.6g} at n = {softest}"),
        ("minimal stabilizer k₀", f"{facts['k0_min']:.6g} to {facts['k0_max']:.6g}"),
        ("least energy at volume 1", f"{facts['wulff_energy']:.5g}"),
    ]
    if "sigma" in facts:
        low, high = facts["sigma_range"]
        rows += [
            ("σ", f"{facts['sigma']:.6g}; an island stands for σ between {low:.5g} and {high:.5g}"),
            ("wetting", _WETTING[facts["wetting"]]),
        ]
        if facts["winterbottom_energy"]:
            rows.append(("Winterbottom energy", f"{facts['winterbottom_energy']:.5g} at volume 1"))
    for facet in facts.get("facets", []):
        share = f"{100 * facet['area_share']:.3g}% of the Wulff polyhedron's area"
        name = f"facet {miller_text(facet['indices'])}"
        rows.append((name, share if facet["appears"] else "does not appear"))
    return "\n".join(f"{name:<26}{value}" for name, value in rows)
