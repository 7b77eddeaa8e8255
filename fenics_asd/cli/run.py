"""`fenics-asd run`."""

import argparse
from functools import partial
from pathlib import Path

from fenics_asd.cli.energy_options import (
    add_energy_options,
    add_substrate_options,
    energy_from_arguments,
    substrate_from_arguments,
)
from fenics_asd.cli.grain_options import add_grain_options, grains_from_arguments
from fenics_asd.cli.outcome import run_and_tell
from fenics_asd.cli.report import add_unit_options
from fenics_asd.cli.surface_options import (
    SURFACE_HELP,
    add_surface_options,
    image_arguments,
    surface_from_arguments,
)
from fenics_asd.common.checks import positive
from fenics_asd.errors import InputError
from fenics_asd.timestepping.settings import FRAMES, TOLERANCE, Settings, end_time, output_times

HELP = "Evolve a surface, and write the results to a folder."

_COEFFICIENTS = (
    "mobility",
    "attachment",
    "flux",
    "bending",
    "spontaneous_curvature",
    "fixed_volume",
    "fixed_area",
    "bulk_diffusivity",
    "capacity",
    "undercooling",
    "far_field",
    "box",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "surface",
        metavar="SURFACE",
        help=f"{SURFACE_HELP}; or wulff:VOLUME for the energy's Wulff shape",
    )
    add(
        "--energy",
        default="isotropic",
        metavar="SPEC",
        help="isotropic (the default), fourfold:0.25, lr:4, ellipsoidal:1,1,2, bgn:..., "
        "a formula in n1, n2, n3, or a facet table's file",
    )
    add("--until", required=True, metavar="T", help="the end time, or 'equilibrium'")
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="the run folder")
    add("--overwrite", action="store_true", help="replace a run that is already in DIR")
    add("--quiet", action="store_true", help="show no progress")
    add_unit_options(parser)

    add = parser.add_argument_group("flow").add_argument
    add(
        "--flow",
        default="surface-diffusion",
        metavar="NAME",
        help="surface-diffusion (the default), mean-curvature, conserved-mean-curvature, "
        "intermediate, willmore or stefan",
    )
    add(
        "--mobility",
        metavar="FORMULA",
        help="D, β or α: a number or a formula in n1, n2, n3, x, y, z and t",
    )
    add("--attachment", metavar="FORMULA", help="the rate ξ of intermediate, or β of stefan")
    add("--flux", metavar="FORMULA", help="deposition speed, in n1, n2, n3, x, y, z and t")
    add("--bending", type=float, metavar="EPS", help="add the corner energy (EPS²/2)∫H²")
    add("--spontaneous-curvature", type=float, metavar="H0", help="of the Willmore flow")
    for kept in ("volume", "area"):
        add(
            f"--fixed-{kept}",
            action="store_true",
            default=None,
            help=f"the Willmore flow keeps the {kept}",
        )
    add_substrate_options(parser, with_line=True)
    add_grain_options(parser)

    add = parser.add_argument_group(
        "the bulk, with --flow stefan (--attachment is infinite and --mobility 0 unless given)"
    ).add_argument
    add("--bulk-diffusivity", type=float, metavar="K", help="default: 1")
    add("--capacity", type=float, metavar="THETA", help="default: 0, so that u is at equilibrium")
    add("--undercooling", type=float, metavar="U", help="the potential u at first (default: 0)")
    add(
        "--far-field",
        action="store_true",
        default=None,
        help="hold u at that on the faces of the box that are not walls",
    )
    add(
        "--box",
        metavar="X0:X1,Y0:Y1,Z0:Z1",
        help="the container; an end that is left out is the wall or substrate, or else far away",
    )

    add = parser.add_argument_group("steps and mesh").add_argument
    add("--dt", default="auto", help="the time step, or 'auto' (the default)")
    add(
        "--order",
        type=int,
        choices=(1, 2),
        help="the order in time (default: 2 with automatic steps, 1 with a fixed --dt)",
    )
    add(
        "--tolerance",
        default=TOLERANCE,
        help="an automatic step's error, relative to the size (default: %(default)g; for an image, "
        "one that suits its voxels)",
    )
    add(
        "--stabilizer",
        default="auto",
        metavar="K",
        help="auto (the default), minimal, minimal+C, constant, or a number",
    )
    add("--no-remesh", action="store_true", help="evolve the given triangles as they are")
    add(
        "--contact",
        choices=("merge", "stop"),
        help="what surfaces that touch do (default: merge; with --no-remesh, stop the run)",
    )
    add(
        "--stop-at-topology-change",
        action="store_true",
        help="end the run at the first pinch-off, merger or other change of topology",
    )
    add("--times", default="", metavar="T1,T2,...", help="land on these times, and save frames")
    add("--frames", type=int, default=FRAMES, metavar="N", help="the most frames (default: 100)")
    add_surface_options(parser)
    add_energy_options(parser)


def execute(args: argparse.Namespace) -> int:
    times = output_times(args.times.replace(",", " ").split())
    settings = Settings(
        args.dt,
        args.tolerance,
        args.stabilizer,
        not args.no_remesh,
        args.stop_at_topology_change,
        args.order,
        args.contact,
        args.max_triangles,
    )
    end_time(args.until)

    from fenics_asd.common.parallel import on_root, together, world
    from fenics_asd.flows.catalogue import make_flow
    from fenics_asd.geometry.closing import between_walls
    from fenics_asd.geometry.surface import Origin
    from fenics_asd.run.evolve import evolve
    from fenics_asd.run.folder import RunFolder

    comm = world()
    if not args.overwrite:
        on_root(comm, lambda: RunFolder.require_free(args.output))
    with together(comm):
        grains = grains_from_arguments(args)
        energy = energy_from_arguments(args.energy, args)
        given = {key: getattr(args, key) for key in _COEFFICIENTS if getattr(args, key) is not None}
        given |= {"grains": grains} if grains else {}
        substrate = substrate_from_arguments(args)
        flow = make_flow(args.flow, energy, given | ({"substrate": substrate} if substrate else {}))
    name, _, volume = args.surface.partition(":")
    if name == "wulff" and not Path(args.surface).exists():
        image_arguments(args, args.surface)
        if args.scale != 1:
            raise InputError("--scale does not apply to a Wulff shape: give its volume instead.")
        size = positive(volume or 1, "The Wulff shape's volume")
        shape = partial(energy.wulff_shape, size, args.mesh_size, substrate=substrate)
        surface = on_root(comm, lambda: between_walls(shape(), args.walls))
        surface.origin = Origin(args.surface, None, args.mesh_size)
    else:
        surface = on_root(comm, lambda: surface_from_arguments(args.surface, args, bool(grains)))
    return run_and_tell(
        lambda: evolve(
            surface,
            flow,
            until=args.until,
            **vars(settings),
            times=times,
            output=args.output,
            overwrite=args.overwrite,
            frames=args.frames,
            progress=not args.quiet,
            length_unit=args.length_unit,
            time_unit=args.time_unit,
        )
    )
