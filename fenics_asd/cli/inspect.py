"""`fenics-asd inspect`."""

import argparse
import json
import math
from typing import Any

from fenics_asd.cli.surface_options import SURFACE_HELP, add_surface_options, surface_from_arguments

HELP = "Check a surface, describe it, and convert it to another format."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("surface", metavar="SURFACE", help=SURFACE_HELP)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("--write", metavar="FILE", help="save as STL, PLY, OBJ, OFF, VTU or msh")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    add_surface_options(parser)


def execute(args: argparse.Namespace) -> int:
    from fenics_asd.geometry.bodies import count_bodies
    from fenics_asd.geometry.io.writing import write_surface
    from fenics_asd.remeshing.conditioning import unfitness

    surface = surface_from_arguments(args.surface, args)
    if args.write:
        write_surface(surface, args.write, overwrite=args.overwrite)
    bodies, pores = count_bodies(surface)
    radius = (3 * surface.volume / (4 * math.pi)) ** (1 / 3)
    figures = {
        "triangles": len(surface.triangles),
        "vertices": len(surface.points),
        "components": surface.components,
        "bodies": bodies,
        "pores": pores,
        "planes": str(surface.planes) or None,
        "euler": surface.euler,
        "genus": surface.genus,
        "volume": surface.volume,
        "component_volumes": surface.component_volumes.tolist(),
        "area": surface.area,
        "min_angle": surface.min_angle,
        "mesh_size": surface.mesh_size,
        "size": (surface.points.max(axis=0) - surface.points.min(axis=0)).tolist(),
        # The slowest mode of a sphere decays at the rate 24 D γ / R⁴.
        "time_scale": radius**4 / 24,
        "repairs": list(surface.repairs),
        "unfit": unfitness(surface),
    }
    print(json.dumps(figures, indent=2) if args.json else _described(figures))
    return 0


def _described(figures: dict[str, Any]) -> str:
    unfit = figures["unfit"]
    rows = {
        "triangles": f"{figures['triangles']:,}, with edges of about {figures['mesh_size']:.3g}",
        "components": f"{figures['components']} (pores: {figures['pores']})",
        **({"closed by": figures["planes"]} if figures["planes"] else {}),
        "euler": f"{figures['euler']} (handles: {figures['genus']})",
        "volume": f"{figures['volume']:.7g}",
        "area": f"{figures['area']:.7g}",
        "min angle": f"{figures['min_angle']:.3g} degrees",
        "size": " × ".join(f"{length:.4g}" for length in figures["size"]),
        "time scale": f"{figures['time_scale']:.3g} / (mobility × γ), for surface diffusion",
        "repairs": "; ".join(figures["repairs"]) or "none",
        "to evolve": f"it will be remeshed first: {unfit}" if unfit else "it is fit as it is",
    }
    return "\n".join(f"{name:<12}{text}" for name, text in rows.items())
