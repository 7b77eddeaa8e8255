"""Open a run's folder to look at it, without computing or changing anything."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fenics_asd.common.vectors import Floats
from fenics_asd.energy.base import SurfaceEnergy, required_families
from fenics_asd.energy.crystal.families import FACET_ANGLE, Families
from fenics_asd.energy.crystal.lattice import point_group
from fenics_asd.energy.crystal.miller import Miller
from fenics_asd.errors import InputError
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.surface import Surface
from fenics_asd.run.frames import (
    Frame,
    Timeline,
    nearest_frames,
    read_frame,
    required_frames,
    saved_surfaces,
)
from fenics_asd.run.history import read_history
from fenics_asd.run.result import Summarised
from fenics_asd.run.summary import PathLike, read_summary


class _Surfaces(Mapping[float, Surface]):
    """Reads a frame when it is asked for."""

    def __init__(self, frames: Timeline) -> None:
        self._paths = dict(frames)

    def __getitem__(self, time: float) -> Surface:
        return read_frame(self._paths[time]).surface()

    def __iter__(self) -> Iterator[float]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


@dataclass(frozen=True)
class SavedRun(Summarised):
    """A run's folder as it stood when `open_run` opened it. It reads like a `Result`.

    A run that was killed keeps the status `running`.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="kept")
        >>> asd.open_run("kept").status
        'finished'
    """

    folder: Path
    history: NDArray[Any] = field(repr=False)
    """The rows of `history.csv`, as a structured array."""
    summary: dict[str, Any] = field(repr=False)
    """The content of `summary.json`."""
    _frames: Timeline = field(repr=False)

    @property
    def times(self) -> Floats:
        """Of the saved surfaces."""
        return np.array([time for time, _ in self._frames])

    @property
    def surfaces(self) -> Mapping[float, Surface]:
        """The saved surfaces by their `times`, each read when it is used."""
        return _Surfaces(self._frames)

    @property
    def surface(self) -> Surface:
        """The last one that was saved."""
        return self._frame(None).surface()

    @property
    def point_data(self) -> dict[str, Floats]:
        """`mu`, the curvatures and the flow's fields at `surface.points`."""
        return self._frame(None).point_data

    @property
    def bulk(self) -> BulkField | None:
        """The potential u around the last surface, if the flow has one."""
        return self._frame(None).bulk

    def surface_at(self, time: float) -> Surface:
        """The saved surface that is nearest to this time."""
        return self._frame(time).surface()

    def point_data_at(self, time: float) -> dict[str, Floats]:
        """As `point_data`, for `surface_at(time)`."""
        return self._frame(time).point_data

    def bulk_at(self, time: float) -> BulkField | None:
        """As `bulk`, for `surface_at(time)`."""
        return self._frame(time).bulk

    def facet_areas(
        self, energy: SurfaceEnergy | None = None, angle: float = FACET_ANGLE
    ) -> dict[Miller, Floats]:
        """Each facet family's share of the area, at each of the `times`.

        The families are those of `energy`, or of the run's own. See `SurfaceEnergy.facet_areas`.
        """
        families = required_families(energy) if energy else saved_families(self.summary)
        if not families:
            raise InputError(f"The run in {self.folder} names no facets: give a facet table.")
        shares = [families.shares(surface, angle) for surface in self.surfaces.values()]
        return {name: np.array([each[name] for each in shares]) for name in families.names}

    def _frame(self, time: float | None) -> Frame:
        frames = required_frames(self._frames, self.folder)
        chosen = frames[-1:] if time is None else nearest_frames(frames, [time])
        return read_frame(chosen[0][1])


def open_run(folder: PathLike) -> SavedRun:
    """Open a run's folder to read its history and surfaces. The run may still be going.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="saved")
        >>> saved = asd.open_run("saved")
        >>> last = saved.surfaces[saved.times[-1]]
    """
    path = Path(folder)
    return SavedRun(path, read_history(path), read_summary(path), saved_surfaces(path))


def saved_families(summary: dict[str, Any]) -> Families | None:
    return Families.from_stored(summary.get("facets"))


def saved_symmetry(summary: dict[str, Any]) -> Floats:
    """(G, 3, 3): that of a polycrystal's grains, which is cubic unless the run says otherwise."""
    return np.reshape(summary.get("symmetry") or point_group("cubic")[1], (-1, 3, 3))
