"""The curves and events of a run, cut down to what a plot can show."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_asd.remeshing.events import AMONG_GRAINS, ROUTINE
from fenics_asd.run.history import COLUMNS, History, event_clauses
from fenics_asd.run.summary import keeps_volume, least_shape

_BINS = 400
_MESH, _PARTS, _JOINS, _CLOSES, _OPENS = "#98a3b3", "#d55e00", "#0072b2", "#009e73", "#cc79a7"
EVENT_COLOURS = {
    **dict.fromkeys(("remesh", "repair"), _MESH),
    **dict.fromkeys(("pinch-off", "detached"), _PARTS),
    **dict.fromkeys(("merged", "attached"), _JOINS),
    **dict.fromkeys(("hole closed", "pore sealed"), _CLOSES),
    **dict.fromkeys(("torn", "pores joined", "pore opened"), _OPENS),
    **dict.fromkeys(("vanished", "grain vanished"), "#e69f00"),
    **dict.fromkeys(("face vanished", "face formed"), "#56b4e9"),
}
"""From Okabe and Ito's palette for colour-blind readers, by what the event does."""
MINOR_EVENTS = (*ROUTINE, *AMONG_GRAINS)
"""Too many to be marked across a plot."""
_TITLES = {
    "genus": "Handles",
    "contact_line": "Length of the contact line",
    "wetted_area": "Wetted area",
    "roughness": "RMS roughness",
    "grains": "Grains",
    "grain_size": "Mean grain size",
    "boundary_area": "Boundaries' area",
    "density": "Relative density",
    **{f"shrinkage_{axis}": f"Shrinkage along {axis}" for axis in "xyz"},
    "mean_radius": "Mean radius",
    "stored": "Stored in the bulk",
    "bulk_nodes": "Nodes of the bulk's mesh",
}


@dataclass(frozen=True)
class Curve:
    title: str
    times: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Mark:
    step: int
    time: float
    kind: str
    text: str


def run_curves(history: History, summary: dict[str, Any]) -> dict[str, Curve]:
    """Energy, wulff (where known), volume, dt, min_angle, and what else this run has."""
    if not len(history):
        return {}
    volume = history["volume"]
    error = ("Volume error, V/V₀ − 1", (volume - volume[0]) / volume[0])
    columns = {
        "energy": ("Energy", history["energy"]),
        "volume": error if keeps_volume(summary) else ("Volume", volume),
        "dt": ("Time step", np.where(history["dt"] > 0, history["dt"], np.nan)),
        "min_angle": ("Smallest angle, degrees", history["min_angle"]),
    }
    for name in history.dtype.names or ():
        if name not in COLUMNS or (name == "genus" and np.nan_to_num(history[name]).any()):
            columns[name if name != "wulff" else "own_wulff"] = (
                _TITLES.get(name, name),
                history[name],
            )
    final = summary.get("final") or {}
    if final.get("wulff_energy") and final.get("volume"):
        # The least energy at each step's volume, which some flows change.
        bound = final["wulff_energy"] * np.cbrt(volume / final["volume"]) ** 2
        columns["wulff"] = (f"{least_shape(summary)} bound", bound)
    return {key: _thin(title, history["time"], values) for key, (title, values) in columns.items()}


def run_events(history: History) -> list[Mark]:
    rows = history[history["event"] != ""]
    return [
        Mark(int(row["step"]), float(row["time"]), kind, text)
        for row in rows
        for kind, text in event_clauses(row["event"])
    ]


def suits_log_time(history: History) -> bool:
    """Whether a linear axis would squeeze most of the energy's fall into its first hundredth."""
    time, energy = history["time"], history["energy"]
    if len(time) < 4 or not 0 < time[1] < 1e-3 * time[-1]:
        return False
    early = np.interp(0.01 * time[-1], time, energy)
    return bool(energy[0] - early > 0.6 * (energy[0] - energy[-1]))


def _thin(title: str, times: np.ndarray, values: np.ndarray) -> Curve:
    """Keep the ends, and the extremes of bins that are narrow in both linear and log time."""
    finite = np.isfinite(values)
    times, values = times[finite], values[finite]
    if len(times) <= 4 * _BINS or times[-1] <= 0:
        return Curve(title, times, values)
    first, last = times[times > 0][0], times[-1]
    edges = np.concatenate([np.linspace(0, last, _BINS), np.geomspace(first, last, _BINS)])
    starts = np.unique(np.searchsorted(times, edges).clip(max=len(times) - 1))
    keep = {0, len(times) - 1}
    for start, part in zip(starts, np.split(values, starts[1:]), strict=True):
        keep |= {start + part.argmin(), start + part.argmax()}
    rows = sorted(keep)
    return Curve(title, times[rows], values[rows])


def volume_figure(history: History, summary: dict[str, Any]) -> tuple[str, str]:
    """A name and a value for a headline."""
    first, last = history["volume"][[0, -1]]
    if keeps_volume(summary):
        return "Volume error", f"{(last - first) / first:.2g}"
    return "Volume", f"{first:.4g} → {last:.4g}"
