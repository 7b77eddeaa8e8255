"""A picture's options, checked, and the drawing of several surfaces with them."""

import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from PIL import Image

from fenics_asd.common.vectors import Floats, as_numbers
from fenics_asd.energy.base import required_families
from fenics_asd.energy.crystal.families import Families
from fenics_asd.energy.spec import as_energy
from fenics_asd.errors import InputError
from fenics_asd.geometry.sections import Cut
from fenics_asd.plotting import colours, potential
from fenics_asd.plotting.keys import Key
from fenics_asd.plotting.mirrors import mirror_faces, mirrored
from fenics_asd.plotting.render import Camera, render
from fenics_asd.plotting.scenes import Colouring, plate_under, scene_of, solid_of
from fenics_asd.plotting.units import Units
from fenics_asd.run.frames import Frame
from fenics_asd.run.saved import saved_families, saved_symmetry

_FACE_ON = ("side", "front", "top")


class Options(TypedDict, total=False):
    cutaway: str | None
    section: str | None
    mirror: bool
    energy: Any
    length_unit: str | None
    time_unit: str | None


@dataclass(frozen=True)
class Look:
    colour: str
    view: tuple[float, float]
    edges: bool
    size: int
    plane: str | None
    is_section: bool
    families: Families | None
    symmetry: Floats
    units: Units
    mirror: bool

    @classmethod
    def of(
        cls, summary: dict[str, Any], colour: str, view: Any, edges: bool, size: int, more: Options
    ) -> "Look":
        for name in more.keys() - Options.__annotations__.keys():
            raise TypeError(f"Pictures have no option {name!r}.")
        if not isinstance(size, numbers.Integral) or not 32 <= size <= 2000:
            raise InputError(
                f"The size must be a whole number of pixels, 32 to 2000, not {size!r}."
            )
        angles = as_numbers(colours.VIEWS.get(view) if isinstance(view, str) else view)
        if angles.shape != (2,) or not np.isfinite(angles).all():
            raise InputError(
                "The view must be an azimuth and an elevation in degrees, or top, front or side, "
                f"not {view!r}."
            )
        cutaway, section, energy = more.get("cutaway"), more.get("section"), more.get("energy")
        if cutaway and section:
            raise InputError("A picture is a cutaway or a section: give one of the two.")
        families = required_families(as_energy(energy)) if energy else saved_families(summary)
        units = Units.of(summary, more.get("length_unit"), more.get("time_unit"))
        plane, view = cutaway or section, (angles[0], angles[1])
        mirror, symmetry = bool(more.get("mirror")), saved_symmetry(summary)
        return cls(
            str(colour), view, edges, size, plane, bool(section), families, symmetry, units, mirror
        )

    def drawn(
        self, given: Callable[[], Iterable[tuple[str, Frame]]]
    ) -> tuple[list[tuple[str, Image.Image]], Key]:
        """The labelled images, and their key. `given` is called anew for each pass over them."""
        _, first = next(iter(given()))
        mirrors = mirror_faces(first) if self.mirror else []

        def frames() -> Iterable[tuple[str, Frame]]:
            return ((label, mirrored(frame, mirrors)) for label, frame in given())

        if self.colour == potential.NAME and first.bulk:
            return self._drawn_bulk(frames, first, mirrors)
        each = (frame for _, frame in frames())
        colouring = Colouring.of(self.colour, each, self.families, self.symmetry)
        boxes, floor = [], None
        for _, frame in frames():
            points = solid_of(frame).points
            boxes += [points.min(axis=0), points.max(axis=0)]
            floor = frame.planes if frame.planes.has_substrate else floor
        corners, view, cut = np.array(boxes), self.view, None
        if self.plane:
            plane = Cut.of(self.plane, corners)
            view = colours.VIEWS[_FACE_ON[plane.axis]] if self.is_section else view
            cut = plane, bool(Camera.showing([corners], view, 100).axes[2, plane.axis] > 0)
        plate = plate_under(corners, floor) if floor and view[1] >= 0 else None

        def scenes() -> Iterable[tuple[str, Any]]:
            for label, frame in frames():
                yield label, scene_of(frame, colouring, plate, cut, self.is_section)

        clouds = (scene.corners.reshape(-1, 3) for _, scene in scenes() if len(scene.corners))
        camera = Camera.showing(
            [corners] if self.is_section and plate is None else clouds, view, self.size
        )
        panels = [(label, render(scene, camera, self.edges)) for label, scene in scenes()]
        return panels, Key(camera, colouring, self.units)

    def _drawn_bulk(
        self, frames: Callable[[], Iterable[tuple[str, Frame]]], first: Frame, mirrors: list[int]
    ) -> tuple[list[tuple[str, Image.Image]], Key]:
        if self.plane and not self.is_section:
            raise InputError("u is drawn on a section: give that in place of the cutaway.")
        corners = np.vstack([(f.points.min(axis=0), f.points.max(axis=0)) for _, f in frames()])
        cut = Cut.of(self.plane or potential.default_plane(first), corners)
        sheet = potential.Sheet.around(corners, cut, first, self.size, mirrors)
        span, view = sheet.span(frame for _, frame in frames()), colours.VIEWS[_FACE_ON[cut.axis]]
        camera = Camera.showing([sheet.grid.reshape(-1, 3)], view, self.size)
        panels = [
            (label, render(sheet.scene(frame, span, camera.axes[2]), camera))
            for label, frame in frames()
        ]
        colouring = Colouring(
            f"u in {'xyz'[cut.axis]} = {self.units.length_text(cut.position)}", span
        )
        return panels, Key(camera, colouring, self.units)
