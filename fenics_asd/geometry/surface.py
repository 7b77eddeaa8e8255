"""`Surface`: a triangulation that faces out of the material, and the planes that close it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fenics_asd.common import vectors, views
from fenics_asd.common.checks import counted, positive
from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology, validation
from fenics_asd.geometry.caps import capped
from fenics_asd.geometry.orientation import oriented
from fenics_asd.geometry.planes import BOTTOM, NO_PLANES, Planes, Rim
from fenics_asd.geometry.sections import Cut
from fenics_asd.geometry.volume import component_volumes, thickness
from fenics_asd.geometry.walls import onto_planes, planes_of_rim, with_bulk


@dataclass(frozen=True)
class Origin:
    """Where a surface came from, for a run's records."""

    name: str | None = None
    sha256: str | None = None
    """Of the file."""
    mesh_size: float | None = None
    """As asked for."""
    scale: float = 1.0
    voxel: float = 0.0
    """The side of its image's voxels; or the typical step of height from one pixel to the next."""


class Surface:
    """A sample's triangulated surface, closed in itself or by planes. It cannot be changed.

    The vertices keep their order. Triangles are turned to face out of the material, so a closed
    pore faces inward and counts negative in the volume. `read_surface((points, faces))` also
    welds and mends, and takes `walls`. An open surface whose rim lies in z = 0 stands on a
    substrate.

    Attributes:
        points: (V, 3) coordinates.
        triangles: (T, 3) vertex numbers.
        planes: The substrate and the walls; false if there are none.
        repairs: What was mended on the way from the input, in words.
        origin: The input's `name`, `sha256`, `mesh_size` and `scale`, where they are known.

    Examples:
        >>> corners = [(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)]
        >>> round(asd.Surface(corners, [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]).volume, 9)
        1.0
    """

    points: Floats
    triangles: Indices
    planes: Planes
    repairs: tuple[str, ...]
    origin = Origin()

    def __init__(self, points: ArrayLike, triangles: ArrayLike) -> None:
        points = validation.as_points(points)
        faces = validation.as_faces(triangles, points)
        if faces.shape[1] != 3:
            raise InputError("A Surface has triangles only. `read_surface` also takes polygons.")
        self._store(*_checked(points, faces, planes_of_rim(points, faces, ())), ())

    def _store(
        self, points: Floats, triangles: Indices, planes: Planes, repairs: Iterable[str]
    ) -> None:
        self.points = np.ascontiguousarray(points, dtype=np.float64).view()
        self.triangles = np.ascontiguousarray(triangles, dtype=np.int64).view()
        self.points.flags.writeable = self.triangles.flags.writeable = False
        self.planes, self.repairs = planes, tuple(repairs)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.points, self.triangles, self.repairs, self.planes
        return trusted_surface, parts, {"origin": self.origin}

    @cached_property
    def _area_vectors(self) -> Floats:
        return vectors.area_vectors(vectors.rows(self.points, self.triangles))

    @cached_property
    def areas(self) -> Floats:
        """Of each triangle."""
        return vectors.norms(self._area_vectors)

    @cached_property
    def normals(self) -> Floats:
        """Of each triangle, out of the material."""
        return vectors.unit(self._area_vectors)

    @cached_property
    def labels(self) -> Indices:
        """The component of each triangle."""
        return topology.component_labels(self.triangles)

    @cached_property
    def component_volumes(self) -> Floats:
        """Negative for pores."""
        return component_volumes(self.points, self.triangles, self.labels, self.planes)

    @cached_property
    def rim(self) -> Rim:
        """The edges in the planes."""
        return Rim.of(self.points, self.triangles, self.planes)

    @cached_property
    def _capped(self) -> tuple["Surface", Indices]:
        is_inverted = bool(self.component_volumes.sum() < 0)
        points, triangles, faces = capped(self.points, self.triangles, self.planes, is_inverted)
        return trusted_surface(points, triangles), faces

    @property
    def solid(self) -> "Surface":
        """The closed boundary of the material: these triangles, then flat caps in the planes."""
        return self._capped[0] if self.planes else self

    @property
    def wetted_area(self) -> float:
        """Where the material covers the substrate."""
        if not self.planes.has_substrate:
            return 0.0
        solid, faces = self._capped
        return abs(float(solid._area_vectors[len(self.triangles) :, 2][faces == BOTTOM].sum()))

    @property
    def components(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def volume(self) -> float:
        total, whole = float(self.component_volumes.sum()), self.planes.capacity
        return total % whole if whole < math.inf else total

    @property
    def thickness(self) -> float:
        """3V/A, which is the radius of a sphere."""
        return thickness(self.volume, self.area, self.planes)

    @property
    def area(self) -> float:
        """Of the free surface."""
        return float(self.areas.sum())

    @property
    def euler(self) -> int:
        """V − E + F: 2 for each sphere, less 2 for each handle and 1 for each loop of the rim."""
        return len(self.points) - (len(self.triangles) + len(self.rim.ends)) // 2

    @property
    def genus(self) -> int:
        """The number of handles, on all bodies together. A hole in a film is one."""
        return self.solid.components - self.solid.euler // 2

    @cached_property
    def min_angle(self) -> float:
        """In degrees."""
        sine = vectors.smallest_sines(self.points[self.triangles]).min()
        return float(np.degrees(np.arcsin(sine)))

    @property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        return vectors.diameter(self.points)

    @cached_property
    def mesh_size(self) -> float:
        """The median length of the edges."""
        return float(np.median(vectors.side_lengths(self.points[self.triangles])))

    def bodies(self) -> NDArray[np.void]:
        """A row for each body and closed pore: its `volume`, free `area` and `centroid`.

        A pore's volume is negative. A body's includes its pores', which have rows of their own.
        """
        solid, count = self.solid, len(self.triangles)
        table = np.empty(
            solid.components, [("volume", float), ("area", float), ("centroid", float, 3)]
        )
        table["volume"] = solid.component_volumes
        table["area"] = np.bincount(solid.labels[:count], self.areas, len(table))
        for row, faces in zip(table, topology.members(solid.labels), strict=True):
            apex = solid.points[solid.triangles[faces[0], 0]]
            corners = solid.points[solid.triangles[faces]] - apex
            cones = np.vecdot(corners[:, 0], solid._area_vectors[faces])
            row["centroid"] = apex + cones @ corners.sum(axis=1) / (4 * cones.sum())
        return table

    def section(self, plane: str) -> list[Floats]:
        """The curves, as (N, 3) points, in which a plane such as "z=0.5" cuts the free surface.

        "z" alone is the plane through the middle. A closed curve ends with its first point.
        """
        return Cut.of(plane, self.points).curves(self.points, self.triangles)

    def transformed(
        self, *, scale: float = 1.0, rotation: ArrayLike | None = None, shift: ArrayLike = (0, 0, 0)
    ) -> "Surface":
        """Scaled about the origin, then turned by a rotation matrix, then shifted.

        Walls move with the surface. The substrate stays, and no plane can be tilted.
        """
        points = self.points * positive(scale, "The scale")
        if rotation is not None:
            matrix = validation.as_points(rotation)
            if len(matrix) != 3 or not (
                np.allclose(matrix @ matrix.T, np.eye(3), atol=1e-6) and np.linalg.det(matrix) > 0
            ):
                raise InputError("The rotation must be an orthogonal 3×3 matrix of determinant 1.")
            axes = [face // 2 for face in self.planes.faces]
            if not np.allclose(matrix[axes], np.eye(3)[axes], rtol=0, atol=1e-12):
                raise InputError("That would turn the surface's planes. Turn the energy instead.")
            points = np.where(np.isin(range(3), axes), points, points @ matrix.T)
        offset = np.asarray(shift, dtype=float)
        if offset.shape != (3,) or not np.isfinite(offset).all():
            raise InputError(f"The shift must be three numbers, not {shift!r}.")
        if self.planes.has_substrate and offset[2]:
            raise InputError("The surface stands on the substrate z = 0: shift it in x and y only.")
        planes = self.planes.moved(float(scale), offset)
        moved = trusted_surface(points + offset, self.triangles, self.repairs, planes)
        origin, factor = self.origin, float(scale)
        moved.origin = replace(origin, scale=origin.scale * factor, voxel=origin.voxel * factor)
        return moved

    def __repr__(self) -> str:
        return (
            f"<Surface: {len(self.triangles)} triangles in "
            f"{counted(self.components, 'component')}, volume {self.volume:.6g}>"
        )

    def _repr_html_(self) -> str:
        return views.to_html(self)


def trusted_surface(
    points: Floats, triangles: Indices, repairs: Iterable[str] = (), planes: Planes = NO_PLANES
) -> Surface:
    """For arrays that the package itself has made, and knows to be valid and oriented."""
    surface = Surface.__new__(Surface)
    surface._store(points, triangles, planes, repairs)
    return surface


def checked_surface(points: Floats, triangles: Indices, planes: Planes) -> Surface:
    """As `Surface` makes one, but with given planes."""
    points, triangles, planes = _checked(points, triangles, planes)
    return trusted_surface(points, triangles, planes=planes)


def _checked(points: Floats, triangles: Indices, planes: Planes) -> tuple[Floats, Indices, Planes]:
    points = onto_planes(points, triangles, planes) if planes else points
    validation.require_manifold(points, triangles, planes)
    triangles = oriented(points, triangles, planes)
    return points, triangles, with_bulk(points, triangles, planes) if planes else planes
