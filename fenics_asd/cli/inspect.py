"""`fenics-asd inspect`."""

import argparse
import json
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fenics_asd.cli.energy_options import add_energy_options, energy_from_arguments
from fenics_asd.cli.surface_options import (
    SURFACE_HELP,
    add_surface_options,
    is_run_folder,
    surface_from_arguments,
)
from fenics_asd.common.notices import working
from fenics_asd.errors import InputError

if TYPE_CHECKING:
    from fenics_asd.geometry.surface import Surface

HELP = "Check a surface or a run's last one, measure it, and convert it to another format."

_MOST_BODIES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("surface", metavar="SURFACE", help=f"{SURFACE_HELP}; or a run's folder")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--grains", action="store_true", help="each label, sphere or tagged volume is a grain")
    add("--write", metavar="FILE", help="save as STL, PLY, OBJ, OFF, VTU or msh")
    add("--overwrite", action="store_true", help="replace FILE if it exists")
    add = parser.add_argument_group("measurements").add_argument
    add("--energy", metavar="TABLE", help="give each facet family's share of the area")
    add("--facet-angle", type=float, metavar="DEGREES", help="the tilt allowed (default: 5)")
    add("--facet-history", metavar="FILE", help="of a run: save those shares over time as CSV")
    add(
        "--sizes",
        metavar="FILE",
        help="save each body's volume and radius as CSV; of a run, over time",
    )
    add(
        "--bulk",
        metavar="FILE",
        help="of a run: save u for ParaView, the last as .vtu or all as .pvd",
    )
    add(
        "--section",
        nargs=2,
        metavar=("PLANE", "FILE"),
        help="save the curves in the plane x, y or z, or as in z=0.5, as CSV",
    )
    add_surface_options(parser)
    add_energy_options(parser)


def execute(args: argparse.Namespace) -> int:
    from fenics_asd.cli.measurements import facet_figures, write_tables
    from fenics_asd.geometry.bodies import count_bodies
    from fenics_asd.geometry.io.writing import write_surface
    from fenics_asd.preparation.conditioning import unfitness
    from fenics_asd.run.bulk_files import export_bulk

    surface = surface_from_arguments(args.surface, args, args.grains)
    energy = energy_from_arguments(args.energy, args) if args.energy else None
    facets = facet_figures(surface, energy, args)
    write_tables(surface, energy, args)
    if args.bulk:
        export_bulk(Path(args.surface), Path(args.bulk), args.overwrite)
    if args.write:
        write_surface(surface, args.write, overwrite=args.overwrite)
    radius = (3 * abs(surface.volume) / (4 * math.pi)) ** (1 / 3)
    figures = {
        "triangles": len(surface.triangles),
        "vertices": len(surface.points),
        "components": surface.components,
        "bodies": _records(surface.bodies()),
        "pores": count_bodies(surface)[1],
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
        **_grain_figures(surface),
        **facets,
    }
    if not (
        args.write or args.section or args.sizes or is_run_folder(args.surface)
    ):  # it may take long
        figures |= _step_0(surface, int(args.max_triangles))
    print(json.dumps(figures, indent=2) if args.json else _described(figures))
    return 0


def _records(table: Any) -> list[dict[str, Any]]:
    return [{name: row[name].tolist() for name in table.dtype.names} for row in table]


def _grain_figures(surface: "Surface") -> dict[str, Any]:
    from fenics_asd.common.vectors import norms
    from fenics_asd.geometry.polycrystal import Polycrystal

    if not isinstance(surface, Polycrystal):
        return {}
    grains, ends = _records(surface.grains()), surface.points[surface.triple_lines]
    if texture := surface.texture:
        angles = dict(zip(texture.grains.tolist(), texture.angles.tolist(), strict=True))
        grains = [row | {"orientation": angles[row["grain"]]} for row in grains]
    return {
        "grains": grains,
        "boundary_area": surface.boundary_area,
        "triple_line_length": float(norms(ends[:, 1] - ends[:, 0]).sum()),
    }


def _step_0(surface: "Surface", limit: int) -> dict[str, Any]:
    """As `first_snapshot` makes it for an isotropic flow, but without starting MPI."""
    from fenics_asd.preparation.first_surface import prepare
    from fenics_asd.remeshing.editable import Values
    from fenics_asd.remeshing.energies import Energy
    from fenics_asd.remeshing.remesher import Remesher

    # Its messages would tell of changes to a surface that is not the one shown.
    speaker = logging.getLogger("fenics_asd.preparation")
    speaker.setLevel(logging.ERROR)
    try:
        with working("Preparing step 0"):
            surface, sizing, _ = prepare(surface, Energy(), True, True, limit)
            remesher = Remesher(Energy(), sizing, limit=limit)
            surface = remesher.survey(surface, Values.at_rest(surface)).surface
    except InputError as error:
        return {"triangles_at_step_0": None, "unfit": str(error)}
    finally:
        speaker.setLevel(logging.NOTSET)
    return {"triangles_at_step_0": len(surface.triangles)}


def _readiness(figures: dict[str, Any]) -> str:
    unfit, now = figures["unfit"], figures["triangles"]
    if (first := figures.get("triangles_at_step_0", now)) is None:
        return f"a run will refuse it. {unfit}"
    if not unfit and first == now:
        return "it is fit as it is"
    count = f", to {first:,} triangles at step 0" if first != now else ""
    return f"it will be remeshed first{count}" + (f": {unfit}" if unfit else "")


def _grain_rows(figures: dict[str, Any]) -> dict[str, str]:
    if not (grains := figures.get("grains")):
        return {}
    volumes = [row["volume"] for row in grains]
    return {
        "grains": f"{len(grains):,}, with volumes from {min(volumes):.4g} to {max(volumes):.4g}"
        + (", and orientations" if "orientation" in grains[0] else ""),
        "boundaries": f"area {figures['boundary_area']:.7g}, with triple lines of length "
        f"{figures['triple_line_length']:.7g}",
    }


def _described(figures: dict[str, Any]) -> str:
    rows = {
        "triangles": f"{figures['triangles']:,}, with edges of about {figures['mesh_size']:.3g}",
        "components": f"{figures['components']} (pores: {figures['pores']})",
        **({"closed by": figures["planes"]} if figures["planes"] else {}),
        "euler": f"{figures['euler']} (handles: {figures['genus']})",
        "volume": f"{figures['volume']:.7g}",
        "area": f"{figures['area']:.7g}",
        **_grain_rows(figures),
        "min angle": f"{figures['min_angle']:.3g} degrees",
        "size": " × ".join(f"{length:.4g}" for length in figures["size"]),
        "time scale": f"{figures['time_scale']:.3g} / (mobility × γ), for surface diffusion",
        "repairs": "; ".join(figures["repairs"]) or "none",
        "to evolve": _readiness(figures),
    }
    bodies = figures["bodies"]
    for number, body in enumerate(bodies[:_MOST_BODIES], 1):
        centre = ", ".join(f"{x:.4g}" for x in body["centroid"])
        text = f"volume {abs(body['volume']):.6g}, area {body['area']:.6g}, centroid ({centre})"
        rows[f"{'body' if body['volume'] > 0 else 'pore'} {number}"] = text
    if len(bodies) > _MOST_BODIES:
        rows["..."] = f"--json lists all {len(bodies)}"
    if "facets" in figures:
        shares = [
            f"({' '.join(map(str, each['indices']))}) {each['area_share']:.1%}"
            for each in figures["facets"]
        ]
        rest = f"rounded {figures['rounded_share']:.1%}, with {figures['facet_angle']:g}° allowed"
        rows["facets"] = ", ".join([*shares, rest])
    return "\n".join(f"{name:<12}{text}" for name, text in rows.items())
