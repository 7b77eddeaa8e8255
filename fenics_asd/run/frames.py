"""The moving surface for ParaView and PyVista: which states become frames, and their files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from fenics_asd.common.files import replacing
from fenics_asd.common.vectors import Floats, Indices, as_numbers
from fenics_asd.errors import InputError
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.curvature import curvatures
from fenics_asd.geometry.io.vtk_bulk import read_bulk
from fenics_asd.geometry.io.vtk_grains import read_regions, read_texture, region_arrays
from fenics_asd.geometry.io.vtk_planes import read_planes
from fenics_asd.geometry.io.vtk_xml import XmlFile
from fenics_asd.geometry.io.writing import add_field_data
from fenics_asd.geometry.planes import NO_PLANES, Planes
from fenics_asd.geometry.polycrystal import Polycrystal, trusted_polycrystal
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.texture import Texture
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.events import AMONG_GRAINS, ROUTINE
from fenics_asd.run.summary import PathLike, damaged, read_summary, run_folder
from fenics_asd.timestepping.state import State

type Timeline = list[tuple[float, Path]]

SERIES = "surface.pvd"
_FIRST_SPACING = 0.004
_TRAVEL_SPAN = 100
"""The frames that follow motion are used up when the surface has travelled this many sizes."""


@dataclass
class FrameSchedule:
    """Spends at most `budget` frames, half evenly in time and half as the surface moves.

    The first and last states, requested times and changes of the free surface's topology come on
    top of those.
    """

    budget: int
    times: list[float] = field(default_factory=list)
    last_step: int = -1
    travel_frames: int = 0
    last_travel: float = 0.0

    def wants(self, state: State, end: float) -> bool:
        if not self.times:
            return True
        slots = self.budget // 2
        if end < math.inf and int(slots * (state.time / end + 1e-9)) > int(
            slots * (self.times[-1] / end + 1e-9)
        ):
            return True
        kinds = {each.kind for each in state.events}
        return bool(kinds - {*ROUTINE, *AMONG_GRAINS}) or self._has_travelled(state)

    def note(self, state: State) -> None:
        self.travel_frames += self._has_travelled(state)
        self.times.append(state.time)
        self.last_step, self.last_travel = state.step, state.travel

    def _has_travelled(self, state: State) -> bool:
        slots = self.budget - self.budget // 2
        if self.travel_frames >= slots:
            return False
        # The spacing widens, slowly at first, since nobody knows how far the surface will go.
        spent = self.travel_frames / slots
        spacing = 50 / slots * _FIRST_SPACING * (_TRAVEL_SPAN * 10) ** (spent**2)
        return state.travel - self.last_travel >= spacing


def frame_name(index: int) -> str:
    return f"frames/{index:06d}.vtu"


def write_frame(path: Path, state: State, energy: Energy) -> None:
    import meshio

    surface = state.surface
    mean, gaussian = (each.astype("float32") for each in curvatures(surface))
    mesh = meshio.Mesh(
        surface.points,
        [("triangle", surface.triangles.astype("int32"))],
        point_data={"mean_curvature": mean, "gaussian_curvature": gaussian, **state.point_data},
        cell_data={
            "gamma": [energy.densities(surface)],
            "body": [surface.labels.astype("int32")],
            "normal": [surface.normals.astype("float32")],
            **{name: [values] for name, values in region_arrays(surface).items()},
        },
    )
    with replacing(path) as scratch:
        # Coordinates hardly compress, and trying takes ten times as long as writing.
        meshio.vtu.write(scratch, mesh, binary=True, compression=None)
        add_field_data(scratch, surface, state.bulk.arrays() if state.bulk else {})


def write_series(path: Path, times: list[float], name: Callable[[int], str] = frame_name) -> None:
    entries = "".join(
        f'    <DataSet timestep="{time!r}" part="0" file={quoteattr(name(index))}/>\n'
        for index, time in enumerate(times)
    )
    with replacing(path) as scratch:
        scratch.write_text(
            '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
            f"  <Collection>\n{entries}  </Collection>\n</VTKFile>\n"
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """A saved surface, and what was saved at its points."""

    points: Floats
    triangles: Indices
    point_data: dict[str, Floats] = field(default_factory=dict)
    planes: Planes = NO_PLANES
    regions: Indices | None = None
    texture: Texture | None = None
    bulk: BulkField | None = None

    @classmethod
    def of(cls, surface: Surface) -> "Frame":
        grains = (surface.regions, surface.texture) if isinstance(surface, Polycrystal) else ()
        return cls(surface.points, surface.triangles, {}, surface.planes, *grains)

    def surface(self) -> Surface:
        if self.regions is None:
            return trusted_surface(self.points, self.triangles, planes=self.planes)
        parts = self.points, self.triangles, self.regions
        return trusted_polycrystal(*parts, (), self.planes, self.texture)


def list_frames(folder: PathLike) -> Timeline:
    """The time and file of each saved frame, in order of time."""
    path = run_folder(folder) / SERIES
    try:
        entries = ElementTree.parse(path).iter("DataSet") if path.exists() else ()
        return sorted(
            (float(e.attrib["timestep"]), path.parent / e.attrib["file"]) for e in entries
        )
    except (OSError, ValueError, KeyError, ElementTree.ParseError) as error:
        raise damaged(path, error) from error


def read_frame(path: PathLike) -> Frame:
    """One of the files that `list_frames` names, or final.vtu. meshio takes thrice as long."""
    try:
        file = XmlFile(Path(path))
        points = file.array(file.root, ".//Points/DataArray").astype(float).reshape(-1, 3)
        corners = file.array(file.root, ".//*[@Name='connectivity']").astype(np.int64)
        if not (np.isfinite(points).all() and 0 <= corners.min() <= corners.max() < len(points)):
            raise ValueError("it holds no valid surface")
        data = {
            each.attrib["Name"]: file.array(each, ".").astype(float).reshape(len(points))
            for each in file.root.iterfind(".//PointData/DataArray")
        }
        grains = read_regions(file), read_texture(file)
        return Frame(
            points, corners.reshape(-1, 3), data, read_planes(file), *grains, read_bulk(file)
        )
    except Exception as error:  # XML, base64 and each compressor fail in their own ways
        raise damaged(Path(path), error) from error


def saved_surfaces(folder: Path) -> Timeline:
    """The frames, and the final surface if it comes after them."""
    frames = list_frames(folder)
    end = (read_summary(folder).get("final") or {}).get("time")
    final = folder / "final.vtu"
    if end is not None and final.exists() and (not frames or end > frames[-1][0]):
        frames.append((end, final))
    return frames


def required_frames(frames: Timeline, folder: Path) -> Timeline:
    if not frames:
        raise InputError(f"The run in {folder} has saved no frame yet. Try again when it has.")
    return frames


def nearest_frames(frames: Timeline, times: Sequence[float]) -> Timeline:
    saved = np.array([time for time, _ in frames])
    wanted = as_numbers(times).ravel()
    # Times are labelled to three digits, and a label is a fair thing to ask for.
    if not wanted.size or not np.all((wanted >= 0.995 * saved[0]) & (wanted <= 1.005 * saved[-1])):
        raise InputError(
            f"There are no frames for the times {times!r}: give numbers "
            f"from {saved[0]:g} to {saved[-1]:g}, the span of the saved frames."
        )
    return [frames[np.abs(saved - time).argmin()] for time in wanted]
