"""Pictures of runs and surfaces, drawn without a display.

The surfaces in a picture share one scale and one viewpoint. Every function takes these options:

- `colour`: "plain", "orientation", "body", "grain", "facet", "curvature", "height", "mu", or a
  field's name; or "u", for the bulk's potential on a section;
- `view`: the azimuth and elevation of the viewer, in degrees; or "top", "front" or "side";
- `edges`: whether to draw the mesh;
- `size`: the longer side of each surface's image, in pixels;
- `cutaway`: a plane, such as "x" or "x=0.5". What lies between it and the viewer is taken away;
- `section`: a plane, in which the material alone is drawn, seen face on;
- `mirror`: whether to add the sample's images in the walls that it meets;
- `energy`: a facet table's energy, for the colour "facet". By default the run's own;
- `length_unit`, `time_unit`: the units' names, such as "m" and "s". By default the run's own.
"""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from PIL import Image

from fenics_asd.common.files import write_atomically
from fenics_asd.errors import InputError
from fenics_asd.geometry.surface import Surface
from fenics_asd.plotting import colours, potential
from fenics_asd.plotting.figures import compose
from fenics_asd.plotting.looks import Look, Options
from fenics_asd.plotting.timeline import milestones
from fenics_asd.plotting.units import Units
from fenics_asd.run.frames import Frame, nearest_frames, read_frame, required_frames, saved_surfaces
from fenics_asd.run.history import History, read_history
from fenics_asd.run.result import Result
from fenics_asd.run.saved import SavedRun
from fenics_asd.run.summary import PathLike, read_summary

__all__ = ["animation", "overview", "snapshots"]

_STILL_FORMATS = ("png", "pdf", "svg")
_SNAPSHOTS = 5
_ANIMATION_FRAMES = 120


def snapshots(
    source: PathLike | Result | SavedRun | Sequence[tuple[str, Surface]],
    path: PathLike,
    times: Sequence[float] | None = None,
    *,
    colour: str = "plain",
    view: tuple[float, float] | str = colours.VIEW,
    edges: bool = False,
    size: int = 600,
    **options: Unpack[Options],
) -> Path:
    """Save a strip of surfaces as PNG, PDF or SVG.

    `source` is a run's folder, its result, or a list of (label, surface). Of a run, the saved
    frames nearest to `times` are drawn; by default five that span the change of shape.

    Examples:
        >>> ball = asd.shapes.sphere(1, mesh_size=0.5)
        >>> path = asd.pictures.snapshots([("a ball", ball)], "ball.png", size=100)
    """
    file_format = _file_format(path, _STILL_FORMATS)
    if isinstance(source, list | tuple):
        if times is not None:
            raise InputError("A list of surfaces has no times: leave `times` out.")
        frames, look = _side_by_side(source), Look.of({}, colour, view, edges, size, options)
    else:
        folder = _folder(source)
        look = Look.of(read_summary(folder), colour, view, edges, size, options)
        frames = _frames_at(folder, read_history(folder), times, look)
    panels, key = look.drawn(lambda: frames)
    return write_atomically(Path(path), compose(panels, file_format, key))


def overview(
    source: PathLike | Result | SavedRun,
    path: PathLike,
    times: Sequence[float] | None = None,
    *,
    colour: str = "plain",
    view: tuple[float, float] | str = colours.VIEW,
    edges: bool = False,
    size: int = 600,
    **options: Unpack[Options],
) -> Path:
    """Save a run's `snapshots` above its curves of energy and volume error.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="drawn")
        >>> path = asd.pictures.overview(result, "overview.png", size=100)
    """
    file_format, folder = _file_format(path, _STILL_FORMATS), _folder(source)
    history, summary = read_history(folder), read_summary(folder)
    look = Look.of(summary, colour, view, edges, size, options)
    frames = _frames_at(folder, history, times, look)
    panels, key = look.drawn(lambda: frames)
    picture = compose(panels, file_format, key, (history, summary))
    return write_atomically(Path(path), picture)


def animation(
    source: PathLike | Result | SavedRun,
    path: PathLike,
    *,
    colour: str = "plain",
    view: tuple[float, float] | str = colours.VIEW,
    edges: bool = False,
    size: int = 400,
    **options: Unpack[Options],
) -> Path:
    """Save a run's frames, or 120 of them if there are more, as a looping GIF.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01, output="filmed")
        >>> path = asd.pictures.animation(result, "film.gif", size=100)
    """
    _file_format(path, ("gif",))
    folder = _folder(source)
    saved = required_frames(saved_surfaces(folder), folder)
    look = Look.of(read_summary(folder), colour, view, edges, size, options)
    chosen = np.linspace(0, len(saved) - 1, min(len(saved), _ANIMATION_FRAMES)).round()
    panels, key = look.drawn(lambda: (_labelled(saved[int(index)], look) for index in chosen))
    pages = [
        Image.open(io.BytesIO(compose([panel], "png", key))).quantize(255, dither=Image.Dither.NONE)
        for panel in panels
    ]
    milliseconds = [min(max(5000 // len(pages), 50), 400)] * len(pages)
    milliseconds[0], milliseconds[-1] = 600, 1500
    output = io.BytesIO()
    pages[0].save(
        output, "gif", save_all=True, append_images=pages[1:], duration=milliseconds, loop=0
    )
    return write_atomically(Path(path), output.getvalue())


def potential_strip(folder: Path, history: History, units: Units) -> bytes | None:
    """A PNG of the bulk's u on a section, if the run has saved that."""
    if not ("bulk_nodes" in (history.dtype.names or ()) and saved_surfaces(folder)):
        return None
    options = Options(length_unit=units.length, time_unit=units.time)
    look = Look.of({}, potential.NAME, colours.VIEW, False, 260, options)
    frames = _frames_at(folder, history, None, look)
    panels, key = look.drawn(lambda: frames)
    return compose(panels, "png", key)


def _file_format(path: PathLike, formats: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in formats:
        endings = " or ".join(f".{name}" for name in formats)
        raise InputError(f"Cannot save this picture as {path}: end the name with {endings}.")
    return suffix


def _folder(source: Any) -> Path:
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if not hasattr(source, "folder"):
        raise InputError(
            f"Cannot draw a {type(source).__name__}: give a run's folder or its result. "
            "`snapshots` also takes a list of (label, surface)."
        )
    if source.folder is None:
        raise InputError("This run saved no frames: give `evolve` an `output` folder.")
    return Path(source.folder)


def _frames_at(
    folder: Path, history: History, times: Sequence[float] | None, look: Look
) -> list[tuple[str, Frame]]:
    saved = required_frames(saved_surfaces(folder), folder)
    chosen = (
        milestones(saved, history, _SNAPSHOTS) if times is None else nearest_frames(saved, times)
    )
    return [_labelled(each, look) for each in chosen]


def _labelled(saved: tuple[float, Path], look: Look) -> tuple[str, Frame]:
    return f"t = {look.units.time_text(saved[0])}", read_frame(saved[1])


def _side_by_side(surfaces: Sequence[Any]) -> list[tuple[str, Frame]]:
    """Each surface about its own centre, since they need not be near each other."""
    frames = []
    for pair in surfaces or [()]:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Surface)):
            raise InputError("Give the surfaces as a list of one or more pairs (label, surface).")
        label, surface = pair
        shift = -(surface.points.min(axis=0) + surface.points.max(axis=0)) / 2
        shift[2] *= not surface.planes
        moved = surface.transformed(shift=shift * (len(surfaces) > 1))
        frames.append((str(label), Frame.of(moved)))
    return frames
