"""The files of one run, written by one rank."""

import csv
import io
import json
import os
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fenics_asd.common.files import PARTIAL, replacing, sync
from fenics_asd.errors import InputError
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.remeshing.energies import Energy
from fenics_asd.run import checkpoint
from fenics_asd.run.frames import SERIES, frame_name, write_frame, write_series
from fenics_asd.run.grain_table import GRAINS, append_grains, is_grain_table, rewind_grains
from fenics_asd.run.history import COLUMNS, HISTORY, LATER_COLUMNS, history_row
from fenics_asd.run.lock import locked
from fenics_asd.run.record import RunRecord
from fenics_asd.run.summary import SUMMARY
from fenics_asd.timestepping.snapshot import Snapshot
from fenics_asd.timestepping.state import State

_AT_THE_END = ("final.vtu", "report.html")
# Checkpoints first: should removal be cut short, what is left must not pass for a whole run.
_FILES = (checkpoint.SPARE, checkpoint.LATEST, HISTORY, SERIES, SUMMARY, *_AT_THE_END)
_FRAME = re.compile(rf"(\d{{6}})\.vtu({re.escape(PARTIAL)})?")


class RunFolder:
    """A run's folder, locked against other runs for as long as it is open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._unsynced: list[Path] = []
        self._history: io.FileIO | None = None
        self._lock = ExitStack()
        self._lock.enter_context(locked(path))

    @staticmethod
    def require_free(path: Path) -> None:
        if path.is_dir() and any(_own_files(path)):
            raise InputError(
                f"{path} already holds a run. Choose another folder, continue that run with "
                "`fenics-asd resume`, or replace it with --overwrite (overwrite=True)."
            )

    @classmethod
    def create(cls, path: Path, overwrite: bool) -> "RunFolder":
        try:
            path.mkdir(parents=True, exist_ok=True)
            if not os.access(path, os.W_OK):
                raise PermissionError(0, "Permission denied")
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"Cannot write to the folder {path}: {cause}. Choose another."
            ) from None
        folder = cls(path)
        try:
            if not overwrite:
                cls.require_free(path)
            folder.clear()
        except BaseException:
            folder.close()
            raise
        return folder

    def clear(self) -> None:
        """Remove a run's files, and nothing else."""
        for file in _own_files(self.path):
            file.unlink()

    def rewind(self, record: RunRecord, drop_latest_checkpoint: bool) -> None:
        """Forget whatever was written after a checkpoint, and get ready to append."""
        history, rows, frame_times = self.path / HISTORY, record.rows, record.frames.times
        lines = history.read_bytes().splitlines(keepends=True) if history.exists() else []
        if rows and not (len(lines) > rows and lines[rows].startswith(b"%d," % (rows - 1))):
            raise InputError(
                f"{history} lacks rows that the checkpoint counts on ({rows} in all). "
                "Restore it from a copy, or start a new run from the last frame."
            )
        if drop_latest_checkpoint:
            (self.path / checkpoint.LATEST).unlink(missing_ok=True)
        names = lines[0].decode().strip().split(",") if rows else COLUMNS
        if added := [name.encode() for name in LATER_COLUMNS if name not in names]:
            cells = [added] + [[b"nan"] * len(added)] * rows
            lines = [
                b",".join([line.rstrip(), *more]) + b"\n"
                for line, more in zip(lines, cells, strict=False)
            ]
            with replacing(history) as scratch:
                scratch.write_bytes(b"".join(lines))
                sync(scratch)
        self._history = io.FileIO(history, "a")
        self._history.truncate(sum(map(len, lines[: rows + 1])) if rows else 0)
        self._columns = lines[0].decode().strip().split(",") if rows else []
        (self.path / "frames").mkdir(exist_ok=True)
        write_series(self.path / SERIES, frame_times)
        rewind_grains(self.path / GRAINS, frame_times)
        for index, file in _frames(self.path):
            if index >= len(frame_times):
                file.unlink()

    def drop_final_files(self) -> None:
        """They would describe an earlier end of a run that is going on."""
        for name in _AT_THE_END:
            (self.path / name).unlink(missing_ok=True)

    def add_row(self, state: State) -> None:
        row = history_row(state)
        if not self._columns:
            self._columns = list(row)
            self._append(self._columns)
        self._append([row.get(column, "nan") for column in self._columns])

    def add_frame(self, state: State, energy: Energy, times: list[float]) -> None:
        path = self.path / frame_name(len(times) - 1)
        write_frame(path, state, energy)
        self._unsynced.append(path)
        if isinstance(state.surface, Polycrystal):
            append_grains(self.path / GRAINS, state.time, state.surface, state.translations)
            self._unsynced.append(self.path / GRAINS)
        write_series(self.path / SERIES, times)

    def write_checkpoint(self, snapshot: Snapshot, record: RunRecord) -> None:
        # A checkpoint vouches for the rows and frames before it.
        for path in self._unsynced:
            sync(path)
        self._unsynced.clear()
        if self._history:
            os.fsync(self._history.fileno())
        checkpoint.write_checkpoint(self.path, snapshot, record)

    def write_summary(self, summary: dict[str, Any]) -> None:
        with replacing(self.path / SUMMARY) as scratch:
            scratch.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def close(self) -> None:
        with self._lock:
            if self._history:
                self._history.close()

    def _append(self, values: Any) -> None:
        assert self._history is not None
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(values)
        line, size = text.getvalue().encode(), os.fstat(self._history.fileno()).st_size
        try:
            while line:
                line = line[self._history.write(line) :]
        except OSError:
            self._history.truncate(size)  # leave no half row
            raise


def _frames(path: Path) -> list[tuple[int, Path]]:
    files = (path / "frames").glob("*")
    return [(int(match[1]), file) for file in files if (match := _FRAME.fullmatch(file.name))]


def _own_files(path: Path) -> list[Path]:
    named = [path / name for name in _FILES if (path / name).exists()]
    if is_grain_table(path / GRAINS):  # a table of orientations may have that name too
        named.append(path / GRAINS)
    return named + [file for _, file in _frames(path)]
