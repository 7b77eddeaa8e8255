"""What `fenics-asd inspect` measures on request: facets, sections and sizes."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.cli.energy_options import ENERGY_OPTIONS
from fenics_asd.cli.surface_options import is_run_folder
from fenics_asd.common.files import require_new, write_atomically
from fenics_asd.energy.base import SurfaceEnergy, required_families
from fenics_asd.energy.crystal.families import FACET_ANGLE
from fenics_asd.energy.crystal.miller import miller_text
from fenics_asd.errors import InputError
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.volume import ball_radii
from fenics_asd.run.saved import open_run, saved_families
from fenics_asd.run.summary import read_summary


def facet_figures(
    surface: Surface, energy: SurfaceEnergy | None, args: argparse.Namespace
) -> dict[str, Any]:
    """By the given table, or by a run's own."""
    families = saved_families(read_summary(args.surface)) if is_run_folder(args.surface) else None
    if energy:
        families = required_families(energy)
    else:
        _refuse_given(args, *ENERGY_OPTIONS)
    if not families:
        _refuse_given(args, "facet_angle")
        return {}
    shares = families.shares(surface, _angle(args))
    return {
        "facets": [{"indices": list(name), "area_share": share} for name, share in shares.items()],
        "rounded_share": max(1 - sum(shares.values()), 0.0),
        "facet_angle": _angle(args),
    }


def write_tables(surface: Surface, energy: SurfaceEnergy | None, args: argparse.Namespace) -> None:
    tables: dict[str, list[Any]] = {}
    if args.section:
        curves = surface.section(args.section[0])
        rows = [(number, *x) for number, curve in enumerate(curves) for x in curve.tolist()]
        tables[args.section[1]] = [("curve", "x", "y", "z"), *rows]
    if args.facet_history:
        run = open_run(args.surface)
        shares = run.facet_areas(energy, _angle(args))
        rounded = 1 - np.sum([*shares.values()], axis=0)
        columns = (each.tolist() for each in (run.times, *shares.values(), rounded))
        header = ("time", *map(miller_text, shares), "rounded")
        tables[args.facet_history] = [header, *zip(*columns, strict=True)]
    if args.sizes:
        frames = open_run(args.surface).surfaces if is_run_folder(args.surface) else {0.0: surface}
        tables[args.sizes] = [("time", "volume", "radius", "x", "y", "z")]
        for time, each in frames.items():
            bodies = each.bodies()
            sizes = np.column_stack(
                [bodies["volume"], ball_radii(bodies["volume"]), bodies["centroid"]]
            )
            tables[args.sizes] += [(time, *row) for row in sizes.tolist()]
    for name in filter(None, (*tables, args.write)):
        require_new(Path(name), args.overwrite)
    for name, table in tables.items():
        text = "".join(",".join(map(str, row)) + "\n" for row in table)
        write_atomically(Path(name), text.encode())


def _refuse_given(args: argparse.Namespace, *names: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} applies to facets: add --energy TABLE.")


def _angle(args: argparse.Namespace) -> float:
    return FACET_ANGLE if args.facet_angle is None else float(args.facet_angle)
