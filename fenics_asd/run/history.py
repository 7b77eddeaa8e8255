"""`history.csv`: a row for each step."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fenics_asd.errors import InputError
from fenics_asd.run.summary import PathLike, damaged, run_folder
from fenics_asd.timestepping.state import State

type History = NDArray[np.void]

HISTORY = "history.csv"
LATER_COLUMNS = ("genus", "length", "bodies", "pores")
"""Format 1 lacks these. They are NaN in its rows, once it has been resumed."""
COLUMNS: dict[str, Any] = {
    "step": np.int64,
    **dict.fromkeys(("time", "dt", "energy", "volume", "area"), np.float64),
    **dict.fromkeys(("triangles", "components"), np.int64),
    "min_angle": np.float64,
    "iterations": np.int64,
    "event": object,
    **dict.fromkeys(LATER_COLUMNS, np.float64),
}
"""Each is an attribute of `State`."""


def history_row(state: State) -> dict[str, Any]:
    """The columns that every run has, then those of its planes and its flow."""
    for name in COLUMNS.keys() & state.columns.keys():
        raise InputError(f"The history has a column {name!r} already: rename the flow's own.")
    return {name: getattr(state, name) for name in COLUMNS} | state.columns


def history_type(names: Iterable[str]) -> np.dtype[np.void]:
    return np.dtype([(name, COLUMNS.get(name, np.float64)) for name in names])


def read_history(folder: PathLike) -> History:
    """A run's `history.csv` as an array, with a row for each step and its columns by name.

    A half-written last row is left out.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="logged")
        >>> energies = asd.read_history("logged")["energy"]
    """
    path = run_folder(folder) / HISTORY
    try:
        data = path.read_bytes() if path.exists() else b""
        header, _, rows = data[: data.rfind(b"\n") + 1].decode().partition("\n")
        names = header.strip().split(",") if header else list(COLUMNS)
        if missing := [name for name in COLUMNS if name not in (*names, *LATER_COLUMNS)]:
            raise ValueError(f"its first line lacks {', '.join(missing)}")
        dtype = history_type(names)
        if not rows.strip():
            return np.empty(0, dtype)
        text = io.StringIO(rows)
        return np.loadtxt(text, dtype, delimiter=",", quotechar='"', comments=None, ndmin=1)
    except (OSError, ValueError) as error:
        raise damaged(path, error) from error


def event_clauses(cell: str) -> list[tuple[str, str]]:
    """The kind and the text of each event in a cell of the `event` column."""
    parts = (clause.partition(":") for clause in cell.split("; ") if clause)
    return [(kind, text.strip()) for kind, _, text in parts]
