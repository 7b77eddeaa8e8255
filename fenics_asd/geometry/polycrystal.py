"""`Polycrystal`: the free surface of many grains, and the boundaries between them."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, Mask, as_numbers, point_text, sum_by
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology, validation
from fenics_asd.geometry.caps import capped
from fenics_asd.geometry.planes import NO_PLANES, Planes, Rim
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.texture import Texture

VOID = 0
_GRAIN_ROW = [
    ("grain", int),
    ("volume", float),
    ("centroid", float, 3),
    ("neighbours", int),
    ("free_area", float),
    ("boundary_area", float),
]


class Polycrystal(Surface):
    """A sample of many grains: its free surface, and the boundaries inside it.

    Each triangle has a region behind it and one in front.

    Region 0 is the void, and the others are grains. `read_surface(..., grains=True)` and the shapes
    make one. The `volume`, `area`, `genus` and `bodies` are those of the material as a whole.

    Attributes:
        regions: (T, 2) each triangle's regions, behind and in front. The first is the greater.
        texture: The grains' orientations, as `grains` and Bunge's `angles`; None if all are alike.

    Examples:
        >>> block = asd.shapes.voronoi(5, 1, 1, 1)
        >>> round(float(block.grains()["volume"].sum()), 9)
        1.0
    """

    regions: Indices
    texture: Texture | None = None

    def __init__(self, points: ArrayLike, triangles: ArrayLike, regions: ArrayLike) -> None:
        points = validation.as_points(points)
        checked = checked_polycrystal(points, validation.as_faces(triangles, points), regions)
        vars(self).update(vars(checked))

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.points, self.triangles, self.regions, self.repairs, self.planes, self.texture
        return trusted_polycrystal, parts, {"origin": self.origin}

    @cached_property
    def is_free(self) -> Mask:
        """For each triangle: whether it is free surface rather than boundary."""
        return self.regions[:, 1] == VOID

    @cached_property
    def free_vertices(self) -> Indices:
        """Those of the free surface, in the order of the `skin`'s."""
        return np.flatnonzero(np.bincount(self.triangles[self.is_free].ravel()))

    @cached_property
    def numbers(self) -> Indices:
        """The grains' numbers, in rising order."""
        return np.setdiff1d(self.regions, [VOID])

    @cached_property
    def crystal_normals(self) -> Floats:
        """Each triangle's normal, in the axes of the grain behind it."""
        if not self.texture:
            return self.normals
        return self.texture.in_crystal(self.normals, self.regions[:, 0])

    @cached_property
    def skin(self) -> Surface:
        """The free surface alone. If there is none, the box that the material fills."""
        if not self.is_free.any():
            return trusted_surface(*capped(self.points, self.triangles[:0], self.planes, True)[:2])
        used, triangles = topology.compacted(self.triangles[self.is_free])
        return trusted_surface(self.points[used], triangles, planes=self.planes)

    @cached_property
    def labels(self) -> Indices:
        """The component of the free surface that each triangle is of. A boundary has 0."""
        labels = np.zeros(len(self.triangles), dtype=np.int64)
        if self.is_free.any():
            labels[self.is_free] = self.skin.labels
        return labels

    @cached_property
    def component_volumes(self) -> Floats:
        return self.skin.component_volumes

    @property
    def solid(self) -> Surface:
        return self.skin.solid

    @property
    def wetted_area(self) -> float:
        if self.planes.has_substrate and not self.is_free.any():
            return self.planes.section(2)
        return self.skin.wetted_area

    @property
    def volume(self) -> float:
        return self.skin.volume

    @property
    def area(self) -> float:
        """Of the free surface."""
        return float(self.areas[self.is_free].sum())

    @property
    def boundary_area(self) -> float:
        """Of the boundaries between grains."""
        return float(self.areas[~self.is_free].sum())

    @property
    def thickness(self) -> float:
        """3V/A of the grains together, which is about their radius."""
        return grain_thickness(self.volume, self.area, self.boundary_area)

    @property
    def euler(self) -> int:
        return self.skin.euler

    def bodies(self) -> NDArray[np.void]:
        table = self.skin.bodies()
        table["area"] *= self.is_free.any()
        return table

    @cached_property
    def faces(self) -> tuple[Indices, Indices]:
        """(K, 2) the pairs of regions that meet, and for each triangle its pair's row."""
        count = self.regions.max() + 1
        keys, rows = np.unique(self.regions @ [count, 1], return_inverse=True)
        return np.column_stack(np.divmod(keys, count)), rows

    def on_boundaries(self, of_pairs: Callable[[Texture | None, Indices], Floats]) -> Floats:
        """For each triangle, a function's value for its pair of grains; 0 on the free surface."""
        pairs, rows = self.faces
        values, is_boundary = np.zeros(len(pairs)), pairs[:, 1] != VOID
        values[is_boundary] = of_pairs(self.texture, pairs[is_boundary])
        return values[rows]

    @cached_property
    def triple_lines(self) -> Indices:
        """(K, 2) the ends of the edges at which three sheets or more meet."""
        keys, counts = np.unique(topology.edge_keys(self.triangles), return_counts=True)
        return np.column_stack(np.divmod(keys[counts > 2], self.triangles.max() + 1))

    @cached_property
    def shells(self) -> tuple[Floats, Indices, Indices]:
        """Points, triangles that close each grain and face out of it, and each triangle's grain.

        The first are the polycrystal's own triangles, and the last lie in the planes.
        """
        triangles, owners = _outward(self.triangles, self.regions)
        points, parts = [self.points], [(triangles, owners)]
        is_cut = np.isin(self.numbers, self.regions[self.rim.half_edges // 3])
        if self.planes.capacity < np.inf:  # a grain may hold all the others, and meet no rim
            cones = np.vecdot(self.points[triangles[:, 0]] - self.points[0], self._outward_areas)
            is_cut |= np.bincount(np.searchsorted(self.numbers, owners), cones) < 0
        groups = topology.members(np.searchsorted(self.numbers, owners))
        for row in np.flatnonzero(is_cut):
            used, own = np.unique(triangles[groups[row]], return_inverse=True)
            solid = trusted_surface(self.points[used], own.reshape(-1, 3), planes=self.planes).solid
            caps = solid.triangles[len(groups[row]) :]
            parts.append((caps + sum(map(len, points)), np.full(len(caps), self.numbers[row])))
            points.append(solid.points)
        return np.vstack(points), *map(np.concatenate, zip(*parts, strict=True))  # type: ignore[return-value]

    @property
    def _outward_areas(self) -> Floats:
        return np.vstack([self._area_vectors, -self._area_vectors[~self.is_free]])

    def grains(self) -> NDArray[np.void]:
        """A row for each grain, with its number as `grain`.

        The others are its `volume`, `centroid`, `neighbours`, `free_area` and `boundary_area`.
        """
        (points, triangles, owners), count = self.shells, len(self.numbers)
        rows, table = np.searchsorted(self.numbers, owners), np.zeros(count, _GRAIN_ROW)
        apexes = np.empty((count, 3))
        apexes[rows] = points[triangles[:, 0]]
        corners = points[triangles] - apexes[rows, None]
        cones = np.vecdot(corners[:, 0], np.cross(corners[:, 1], corners[:, 2])) / 6
        table["grain"], table["volume"] = self.numbers, np.bincount(rows, cones)
        moments = sum_by(rows, cones[:, None] * corners.sum(axis=1) / 4, count)
        table["centroid"] = apexes + moments / table["volume"][:, None]
        pairs, sides = self.faces[0], np.searchsorted(self.numbers, self.regions)
        met = np.searchsorted(self.numbers, pairs[pairs[:, 1] != VOID])
        table["neighbours"] = np.bincount(met.ravel(), minlength=count)
        table["free_area"] = np.bincount(sides[:, 0], self.areas * self.is_free, count)
        shared = np.repeat(self.areas * ~self.is_free, 2)
        table["boundary_area"] = np.bincount(sides.ravel(), shared, count)
        return table

    def grain(self, number: int) -> Surface:
        """The surface of one grain, open where it meets the planes."""
        triangles, owners = _outward(self.triangles, self.regions)
        if number not in self.numbers:
            raise InputError(f"There is no grain {number!r}: `numbers` lists those that there are.")
        used, own = topology.compacted(triangles[owners == number])
        return trusted_surface(self.points[used], own, planes=self.planes)

    def section(self, plane: str) -> list[Floats]:
        """The outlines, as (N, 3) points, of the grains that a plane such as "z=0.5" cuts."""
        from fenics_asd.geometry.sections import Cut

        cut, (triangles, owners) = (
            Cut.of(plane, self.points),
            _outward(self.triangles, self.regions),
        )
        heights = self.points[triangles, cut.axis] - cut.position
        met = np.unique(owners[(heights.min(axis=1) <= 0) & (heights.max(axis=1) > 0)])
        grains = map(self.grain, met)
        return [curve for each in grains for curve in cut.curves(each.points, each.triangles)]

    def transformed(
        self, *, scale: float = 1.0, rotation: ArrayLike | None = None, shift: ArrayLike = (0, 0, 0)
    ) -> "Polycrystal":
        """As for a `Surface`. Orientations turn with it."""
        moved, texture = (
            super().transformed(scale=scale, rotation=rotation, shift=shift),
            self.texture,
        )
        if texture and rotation is not None:
            texture = texture.turned(as_numbers(rotation))
        result = trusted_polycrystal(
            moved.points, self.triangles, self.regions, self.repairs, moved.planes, texture
        )
        result.origin = moved.origin
        return result

    def __repr__(self) -> str:
        return (
            f"<Polycrystal: {len(self.triangles)} triangles of "
            f"{counted(len(self.numbers), 'grain')}, volume {self.volume:.6g}>"
        )


def grain_thickness(volume: float, free_area: float, boundary_area: float) -> float:
    area = free_area + 2 * boundary_area
    return float(min(3 * volume / area, area**0.5))


def trusted_polycrystal(
    points: Floats,
    triangles: Indices,
    regions: Indices,
    repairs: Iterable[str] = (),
    planes: Planes = NO_PLANES,
    texture: Texture | None = None,
) -> Polycrystal:
    """For arrays that the package knows to be valid. The regions may come in either order."""
    if (is_turned := regions[:, :1] < regions[:, 1:]).any():
        triangles = np.where(is_turned, triangles[:, ::-1], triangles)
    surface = Polycrystal.__new__(Polycrystal)
    surface._store(points, triangles, planes, repairs)  # noqa: SLF001
    surface.regions = np.where(is_turned, regions[:, ::-1], regions).astype(np.int64, order="C")
    surface.regions.flags.writeable, surface.texture = False, texture
    return surface


def checked_polycrystal(
    points: Floats, triangles: Indices, regions: ArrayLike, planes: Planes = NO_PLANES
) -> Polycrystal:
    """Each region must be closed, by its triangles or by the planes, and face the right way."""
    sides = as_numbers(regions)
    is_whole = (sides == sides.round()) & (sides >= 0) & (sides < 2**31)
    if sides.shape != (len(triangles), 2) or not is_whole.all() or not np.diff(sides).all():
        raise InputError(
            "Each triangle needs two different regions, behind it and in front: 0 for the void, "
            "and whole numbers from 1 for grains."
        )
    used, triangles = topology.compacted(triangles)
    surface = trusted_polycrystal(points[used], triangles, sides.astype(np.int64), planes=planes)
    if len(ends := unmatched_edges(surface)):
        raise InputError(
            f"Its grains are not closed: {counted(len(ends), 'edge')} of them, such as the one at "
            f"{point_text(surface.points[ends[0]].mean(axis=0))}, lack a triangle on the other "
            "side, or have it facing the wrong way. Mesh the grains together, so that they share "
            "their faces."
        )
    table = surface.grains()
    if len(inverted := table["grain"][~(table["volume"] > 0)]):
        raise InputError(
            f"Grain {inverted[0]} is inside out. Its triangles must face from `behind` to `front`."
        )
    return surface


def unmatched_edges(surface: Polycrystal) -> Indices:
    """(K, 2) the ends of the edges along which some grain stops, other than in a plane."""
    triangles, owners = _outward(surface.triangles, surface.regions)
    tails, heads = topology.half_edges(triangles)
    ends = np.column_stack([np.minimum(tails, heads), np.maximum(tails, heads)])
    edges = np.unique(ends @ [len(surface.points), 1], return_inverse=True)[1]
    grains = np.repeat(np.searchsorted(surface.numbers, owners), 3)
    _, first, same = np.unique(grains * len(ends) + edges, return_index=True, return_inverse=True)
    ends = ends[first[np.bincount(same, np.sign(heads - tails)) != 0]]
    on = Rim.of(surface.points, surface.triangles, surface.planes).on
    return ends[~(on[ends[:, 0]] & on[ends[:, 1]]).any(axis=1)]


def remade(
    surface: Surface,
    points: Floats,
    triangles: Indices,
    regions: Indices | None = None,
    planes: Planes | None = None,
) -> Surface:
    """A surface of the same kind and texture. By default the regions and planes stay too."""
    planes = surface.planes if planes is None else planes
    if not isinstance(surface, Polycrystal):
        return trusted_surface(points, triangles, planes=planes)
    regions = surface.regions if regions is None else regions
    return trusted_polycrystal(points, triangles, regions, (), planes, surface.texture)


def regions_of(surface: Surface) -> Indices:
    """One crystal is grain 1."""
    if isinstance(surface, Polycrystal):
        return surface.regions
    return np.tile([1, VOID], (len(surface.triangles), 1))


def skin_of(surface: Surface) -> Surface:
    return surface.skin if isinstance(surface, Polycrystal) else surface


def _outward(triangles: Indices, regions: Indices) -> tuple[Indices, Indices]:
    """Each triangle as it faces out of the grain behind it; then boundaries, out of the other."""
    is_boundary = regions[:, 1] != VOID
    turned = triangles[is_boundary, ::-1]
    return np.vstack([triangles, turned]), np.concatenate([regions[:, 0], regions[is_boundary, 1]])
