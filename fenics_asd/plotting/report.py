"""Write report.html: one page, with its data and scripts inside, that shows a run."""

import base64
import json
import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from html import escape
from importlib import resources
from itertools import islice
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from fenics_asd.common.files import write_atomically
from fenics_asd.common.vectors import unit
from fenics_asd.energy.crystal.families import FACET_ANGLE, Families
from fenics_asd.energy.crystal.miller import family_text, plane_text
from fenics_asd.errors import InputError
from fenics_asd.plotting import colours, curves
from fenics_asd.plotting.grain_colours import POLES
from fenics_asd.plotting.pictures import potential_strip
from fenics_asd.plotting.report_frames import pack_frames
from fenics_asd.plotting.timeline import coarse_to_fine
from fenics_asd.plotting.units import Units
from fenics_asd.remeshing.events import ROUTINE
from fenics_asd.run.frames import saved_surfaces
from fenics_asd.run.history import History, read_history
from fenics_asd.run.saved import saved_families, saved_symmetry
from fenics_asd.run.summary import PathLike, gap_text, least_shape, read_summary

_log = logging.getLogger(__name__)

# With the limits on frames and curves, these keep any report under 15 MB.
_MOST_EVENTS = 1000
_MOST_ROWS = 80
_LONGEST_TEXT = 1000
_LONGEST_NAME = 160


def write_report(
    folder: PathLike, length_unit: str | None = None, time_unit: str | None = None
) -> Path:
    """Write the report of a run, finished or not, into its folder."""
    folder = Path(folder)
    summary, history = read_summary(folder), read_history(folder)
    settings = summary.get("settings") or {}
    events = curves.run_events(history)
    families, units = saved_families(summary), Units.of(summary, length_unit, time_unit)
    symmetry = saved_symmetry(summary)
    data = pack_frames(saved_surfaces(folder), families, symmetry) | {
        "poles": (unit(np.array(POLES, dtype=float)) @ symmetry).swapaxes(0, 1).tolist(),
        "units": {"length": units.lengths, "time": units.times},
        "facets": families and _facets(families.simplest_first()),
        "curves": {
            key: {"title": curve.title, "x": curve.times.tolist(), "y": curve.values.tolist()}
            for key, curve in curves.run_curves(history, summary).items()
        },
        "logTime": curves.suits_log_time(history),
        "events": [
            asdict(event) | {"kind": _short(event.kind, 30), "text": _short(event.text, 120)}
            for event in _notable(events)
        ],
        "eventCounts": Counter(_short(event.kind, 30) for event in events).most_common(20),
        "eventColours": curves.EVENT_COLOURS,
        "meshEvents": ROUTINE,
        "minorEvents": curves.MINOR_EVENTS,
        "look": {
            "ramp": colours.RAMP,
            "kinds": colours.KINDS,
            "neutral": colours.NEUTRAL,
            "cut": colours.CUT,
            "substrate": colours.SUBSTRATE,
            "views": colours.VIEWS,
            "plain": colours.PLAIN,
            "orientations": colours.ORIENTATIONS,
            "brightness": colours.BRIGHTNESS,
            "ambient": colours.AMBIENT,
            "lights": colours.LIGHTS,
            "crease": colours.CREASE,
            "flat": colours.FLAT,
            "shadow": [colours.SHADOW, colours.SHADOW_WIDTH],
            "lines": [colours.OUTLINE, colours.GRAIN_LINE],
            "view": colours.VIEW,
        },
    }
    page = Template(_asset("report.html")).substitute(
        name=_text(folder.resolve().name),
        subject=" · ".join(_text(settings[key]) for key in ("flow", "energy") if key in settings),
        status=_text(summary.get("status", "")),
        message=_text(summary.get("message") or ""),
        figures="".join(
            f"<div><dt>{name}</dt><dd>{escape(value)}</dd></div>"
            for name, value in _figures(history, summary, units)
        ),
        bulk=_bulk_card(folder, history, units),
        settings=_table(settings),
        versions=_table(summary.get("versions") or {}),
        timings=_table(_in_seconds(summary.get("timings") or {})),
        style=_asset("report.css"),
        # Without "<", nothing in the data can end its script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(
            map(
                _asset,
                (
                    "numbers.js",
                    "painting.js",
                    "shading.js",
                    "viewer.js",
                    "key.js",
                    "charts.js",
                    "report.js",
                ),
            )
        ),
    )
    # File names need not be valid Unicode.
    return write_atomically(folder / "report.html", page.encode(errors="replace"))


def _bulk_card(folder: Path, history: History, units: Units) -> str:
    try:
        strip = potential_strip(folder, history, units)
    except InputError as error:
        _log.warning("The report leaves out the bulk. %s", error)
        return ""
    if not strip:
        return ""
    return (
        '<section id="bulk" class="card"><h2>The potential u in the bulk</h2><img alt="u on a '
        f'section" src="data:image/png;base64,{base64.b64encode(strip).decode()}"></section>'
    )


def _asset(name: str) -> str:
    return (resources.files("fenics_asd.plotting") / "assets" / name).read_text(encoding="utf-8")


def _notable(events: list[curves.Mark]) -> list[curves.Mark]:
    """Changes of topology first, then an even sample of the rest; in their own order."""
    rank = [(each.kind in ROUTINE) + (each.kind in curves.MINOR_EVENTS) for each in events]
    order = sorted(coarse_to_fine(len(events)), key=lambda i: rank[i])
    return [events[index] for index in sorted(order[:_MOST_EVENTS])]


def _figures(history: History, summary: dict[str, Any], units: Units) -> Iterator[tuple[str, str]]:
    if not len(history):
        return
    last = history[-1]
    yield "Time", units.time_text(last["time"], 6)
    yield "Steps", f"{last['step']:,}"
    yield "Energy", f"{last['energy']:.6g}"
    final = summary.get("final") or {}
    if final.get("wulff_energy") and final.get("step") == last["step"]:
        if (gap := final.get("energy_above_separate_wulff")) is not None:
            yield f"Above a {least_shape(summary)} shape for each body", gap_text(gap)
        else:
            gap = last["energy"] / final["wulff_energy"] - 1
            yield f"Above the {least_shape(summary)} bound", gap_text(gap)
    yield curves.volume_figure(history, summary)
    yield "Triangles", f"{last['triangles']:,}"
    if "bodies" not in (history.dtype.names or ()) or np.isnan(last["bodies"]):
        yield "Bodies", f"{last['components']:,}"
        return
    if "boundary_area" in (history.dtype.names or ()):
        yield "Grains", f"{last['grains']:,.0f}"
    for name, column in (("Bodies", "bodies"), ("Pores", "pores"), ("Handles", "genus")):
        if last[column]:
            yield name, f"{last[column]:,.0f}"


def _facets(families: Families) -> dict[str, Any]:
    return {
        "names": list(map(family_text, families.names)),
        "angle": FACET_ANGLE,
        "normals": families.normals.tolist(),
        "planes": list(map(plane_text, families.planes)),
        "rows": families.rows.tolist(),
    }


def _in_seconds(timings: dict[str, Any]) -> dict[str, Any]:
    return {
        name: f"{value:.2f} s" if isinstance(value, float) else value
        for name, value in timings.items()
    }


def _table(content: dict[str, Any]) -> str:
    return "".join(
        f"<tr><th>{_text(_short(name.replace('_', ' '), _LONGEST_NAME))}</th>"
        f"<td>{_text(value)}</td></tr>"
        for name, value in islice(_leaves(content), _MOST_ROWS)
    )


def _leaves(content: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key} › ")
        else:
            yield prefix + key, value


def _text(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        value = f"{value:.10g}"
    elif isinstance(value, list) and all(isinstance(each, str) for each in value):
        value = "\n".join(value) or "none"
    elif not isinstance(value, str):
        value = json.dumps(value, ensure_ascii=False)
    return escape(_short(value, _LONGEST_TEXT))


def _short(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
