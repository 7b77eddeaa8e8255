"""Errors that nothing foresaw, such as a library's: one message, and a true exit status."""

import argparse
import sys
import traceback
from functools import partial
from pathlib import Path

from fenics_asd.errors import InputError, MissingLibrary, explaining_missing_libraries

_PACKAGE = Path(__file__).parents[1]


def without_traceback(args: argparse.Namespace) -> int:
    """Execute the command. A fault gives 1 only if a run has written to its folder, or else 2."""
    folder = {"run": "output", "resume": "folder"}.get(args.command)
    summary = Path(getattr(args, folder), "summary.json") if folder else None
    before = _written(summary)
    try:
        with explaining_missing_libraries():
            return int(args.execute(args))
    except (InputError, MissingLibrary):
        raise
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        message, status = f"fenics-asd: error: {_described(error)}", 2
    if summary and _written(summary) not in (None, before):
        message, status = f"{message} The results so far are in {summary.parent}.", 1
    report = partial(print, message, file=sys.stderr)
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.COMM_WORLD.size > 1:
        from fenics_asd.common.parallel import abort

        abort(report, status)  # the fault may be this rank's alone
    report()
    return status


def _written(path: Path | None) -> tuple[int, int] | None:
    try:
        return (path.stat().st_ino, path.stat().st_mtime_ns) if path else None
    except OSError:
        return None


def _described(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Give a larger --mesh-size, or a smaller part."
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    detail = str(error).strip().partition("\n")[0][:200]
    return (
        f"It failed unexpectedly in {Path(last.filename).name}, line {last.lineno} "
        f"({type(error).__name__}: {detail}). Another --mesh-size may avoid that. Please report "
        "it, with the traceback that PYTHONDEVMODE=1 prints."
    )
