"""`fenics-asd report`: the report and pictures of a run, finished or not."""

import argparse

from fenics_asd.errors import InputError

HELP = "Write report.html for a run, finished or not, and pictures of it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the run's output folder")
    add = parser.add_argument_group("pictures").add_argument
    add("--snapshots", metavar="FILE", help="save a strip of surfaces (.png, .pdf or .svg)")
    add("--overview", metavar="FILE", help="save the strip above the energy and the volume error")
    add("--animation", metavar="FILE", help="save an animation (.gif)")
    add("--times", type=numbers, metavar="T,T,...", help="the strip's times (default: five)")
    add(
        "--colour",
        "--color",
        metavar="BY",
        help="plain (the default), orientation, body, grain, facet, curvature, height, mu, or a "
        "field; or u, the bulk's potential on a section",
    )
    add("--cutaway", metavar="PLANE", help="remove what lies before this plane: x, or x=0.5")
    add("--section", metavar="PLANE", help="draw only the material in this plane")
    add("--mirror", action="store_true", default=None, help="add the images in the walls")
    add("--top", action="store_true", help="look from above")
    add("--view", type=float, nargs=2, metavar=("AZIMUTH", "ELEVATION"), help="in degrees")
    add("--edges", action="store_true", default=None, help="draw the mesh")
    add("--size", type=int, metavar="PIXELS", help="the size of each surface")
    add_unit_options(parser)


def add_unit_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("names of the units, for labels such as 50 nm").add_argument
    add("--length-unit", metavar="NAME", help="such as m or nm")
    add("--time-unit", metavar="NAME", help="such as s or h")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def execute(args: argparse.Namespace) -> int:
    from fenics_asd.plotting import pictures
    from fenics_asd.plotting.report import write_report

    names = ("colour", "view", "edges", "size", "cutaway", "section", "mirror")
    options = {name: value for name in names if (value := getattr(args, name)) is not None}
    if args.top and args.view:
        raise InputError("--top is a view: leave out one of --top and --view.")
    options |= {"view": "top"} if args.top else {}
    if args.times and not (args.snapshots or args.overview):
        raise InputError("--times applies to a strip: add --snapshots FILE or --overview FILE.")
    if options and not (args.snapshots or args.overview or args.animation):
        raise InputError(
            f"--{next(iter(options))} applies to a picture: "
            "add --snapshots FILE, --overview FILE or --animation FILE."
        )
    options |= {"length_unit": args.length_unit, "time_unit": args.time_unit}
    # The pictures come first, so that they can be had from a folder that is read-only.
    if args.snapshots:
        print(pictures.snapshots(args.folder, args.snapshots, args.times, **options))
    if args.overview:
        print(pictures.overview(args.folder, args.overview, args.times, **options))
    if args.animation:
        print(pictures.animation(args.folder, args.animation, **options))
    print(write_report(args.folder, args.length_unit, args.time_unit))
    return 0
