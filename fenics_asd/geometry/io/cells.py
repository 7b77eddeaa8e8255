"""From the cells that a file holds to the triangles of their surface."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices, area_vectors, diameter
from fenics_asd.errors import InputError
from fenics_asd.geometry import topology
from fenics_asd.geometry.io.solids import boundary, distinct, first_equal_rows, stacked
from fenics_asd.geometry.limits import require_cells, require_made
from fenics_asd.geometry.planes import NO_PLANES, Planes
from fenics_asd.geometry.texture import Texture
from fenics_asd.geometry.validation import as_faces, as_points

_COINCIDENT = 1e-9
"""Of the diameter. Ranks that compute the same point may round it differently."""
_GRAINS = r"(?i)(grain|feature|label|elset|gmsh:physical)[ _]?(id|number)?s?"


@dataclass
class Cells:
    """Blocks of cells of one length each, by their corners."""

    points: Floats
    polygons: list[Indices] = field(default_factory=list)
    solids: list[Indices] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    polyhedron_faces: list[Indices] = field(default_factory=list)
    polyhedra: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    limit: int | None = None
    """On the triangles, whose number a volume mesh's header does not tell."""
    planes: Planes = NO_PLANES
    """Those that the file names."""
    solid_grains: list[Indices] = field(default_factory=list)
    polygon_regions: list[Indices] = field(default_factory=list)
    """Block by block, if they are known: a solid's grain, and a polygon's `behind` and `front`."""
    texture: Texture | None = None

    @property
    def has_grains(self) -> bool:
        """Whether all the cells that make the sample know theirs."""
        if self.solids or self.polyhedra:
            return not self.polyhedra and len(self.solid_grains) == len(self.solids)
        return 0 < len(self.polygon_regions) == len(self.polygons)

    def add(
        self, dimension: int, nodes: Indices, corners: int, labels: Indices | None = None
    ) -> None:
        """A block whose rows start with their `corners`. Lines and points are only counted."""
        if dimension < 2:
            self.skip(len(nodes), "line cell" if dimension else "point cell")
        elif len(nodes):
            (self.polygons if dimension == 2 else self.solids).append(nodes[:, :corners])
            if labels is not None and labels.ndim == 4 - dimension:
                (self.polygon_regions if dimension == 2 else self.solid_grains).append(labels)
            if corners < nodes.shape[1]:
                self.note("took only the corners of higher-order cells")

    def label_array(self, arrays: dict[str, bool]) -> str | None:
        """Which cell array has the grains, given whether each is of integers."""
        for names in (
            [name for name in arrays if re.fullmatch(_GRAINS, name)],
            [name for name, is_whole in arrays.items() if is_whole and not name.startswith("vtk")],
        ):
            if len(names) > 1:
                raise InputError(
                    f"Its cell arrays {', '.join(names)[:100]} could each hold the grains. Keep "
                    "one, or name only that one `grain`."
                )
            if names:
                self.note(f"took the cell array {names[0]} as the grains")
                return names[0]
        return None

    def add_polygons(self, blocks: Iterable[Indices]) -> None:
        """Some programs store lines and points as faces of two corners or one."""
        for block in blocks:
            self.add(int(np.clip(block.shape[1] - 1, 0, 2)), block, block.shape[1])

    def add_strips(self, blocks: Iterable[Indices]) -> None:
        for strips in blocks:
            count = strips.shape[1] - 2
            if count < 1:
                self.add_polygons([strips])
                continue
            order = [(i + i % 2, i + 1 - i % 2, i + 2) for i in range(count)]
            triangles = strips[:, order].reshape(-1, 3)
            # A repeated vertex is how a strip turns a corner or jumps.
            self.add(2, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)], 3)

    def add_polyhedra(self, polyhedra: Sequence[Sequence[Sequence[int]]]) -> None:
        self.polyhedron_faces += grouped_by_length(face for faces in polyhedra for face in faces)
        self.polyhedra += len(polyhedra)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, count: int, noun: str) -> None:
        """Keeps one note for each kind of thing that was left out."""
        if count > 0:
            before = self.skipped.get(noun, 0)
            self.skipped[noun] = before + int(count)
            self.notes[:] = [note for note in self.notes if note != _skip_note(before, noun)]
            self.notes.append(_skip_note(self.skipped[noun], noun))

    def triangles(self) -> Indices:
        self.check()
        polygons = self._around_solids() if self.solids or self.polyhedra else self.polygons
        if not polygons:
            only = f" ({'; '.join(self.notes)})" if self.skipped else ""
            raise InputError(f"It holds no surface: no triangles, polygons or volume cells{only}.")
        if self.limit:
            require_made(triangle_count(polygons), self.limit)
        if larger := sum(len(block) for block in polygons if block.shape[1] > 3):
            self.notes.append(f"cut {counted(larger, 'polygon')} into triangles")
        return np.vstack([triangulated(self.points, block)[0] for block in polygons])

    def weld(self) -> None:
        """Let cells share the points that each piece, or each cell, has its own copy of."""
        from scipy.spatial import KDTree

        blocks = [block for group in self.groups() for block in group]
        if not len(used := np.flatnonzero(self._uses(blocks))):
            return
        same = np.arange(len(self.points))
        same[used] = used[first_equal_rows(self.points[used])]
        kept = used[same[used] == used]
        points = self.points[kept]
        pairs = KDTree(points).query_pairs(_COINCIDENT * diameter(points), output_type="ndarray")
        if len(pairs):
            labels = topology.connected(kept[pairs[:, 0]], kept[pairs[:, 1]], len(same))
            same = np.unique(labels, return_index=True)[1][labels][same]
        stays = same == np.arange(len(same))
        if not stays.all():
            self.points, numbers = self.points[stays], (np.cumsum(stays) - 1)[same]
            for group in self.groups():
                group[:] = [numbers[block] for block in group]
            self.notes.append(f"welded {counted(int((~stays).sum()), 'shared point')}")

    def groups(self) -> tuple[list[Indices], ...]:
        return self.polygons, self.solids, self.polyhedron_faces

    def _uses(self, blocks: list[Indices]) -> np.ndarray:
        is_used = np.zeros(len(self.points), dtype=bool)
        for block in blocks:
            is_used[block] = True
        return is_used

    def check(self) -> None:
        self.points = as_points(self.points) if len(self.points) else np.empty((0, 3))
        self.polygons, self.solids, self.polyhedron_faces = (
            [as_faces(block, self.points) for block in group if len(block)]
            for group in self.groups()
        )

    def _around_solids(self) -> list[Indices]:
        """Their boundary, and the polygons that stand apart from them."""
        self.weld()
        solids = distinct(self.solids)
        count = sum(map(len, solids))
        self.skip(sum(map(len, self.solids)) - count, "repeated volume cell")
        self.notes.append(f"took the boundary of {counted(count + self.polyhedra, 'volume cell')}")
        in_solids = self._uses(solids + self.polyhedron_faces)
        apart = [block[~in_solids[block].all(axis=1)] for block in self.polygons]
        self.skip(sum(map(len, self.polygons)) - sum(map(len, apart)), "separately listed face")
        return boundary(solids, self.polyhedron_faces) + stacked(apart)

    @classmethod
    def joined(cls, pieces: Iterable["Cells"], limit: int) -> "Cells":
        """The pieces of one mesh. They are counted as they come, before the next is read."""
        whole, points, start, size = cls(np.empty((0, 3))), [], 0, 0
        for piece in pieces:
            piece.check()  # a wrong number would name a point of the next piece
            for group, blocks in zip(whole.groups(), piece.groups(), strict=True):
                group += [block + start for block in blocks]
                size += sum(map(len, blocks))
            require_cells(size, limit)
            points.append(piece.points)
            start += len(piece.points)
            whole.polyhedra += piece.polyhedra
            whole.solid_grains += piece.solid_grains
            whole.polygon_regions += piece.polygon_regions
            counts = [_skip_note(count, noun) for noun, count in piece.skipped.items()]
            for note in piece.notes:
                if note not in counts:
                    whole.note(note)
            for noun, count in piece.skipped.items():
                whole.skip(count, noun)
        whole.points = np.vstack([whole.points, *points])
        if len(points) > 1:
            whole.notes.append(f"joined {len(points):,} pieces")
            whole.weld()
        return whole


def _skip_note(count: int, noun: str) -> str:
    return f"skipped {counted(count, noun)}"


def triangle_count(polygons: list[Indices]) -> int:
    return sum(len(block) * (block.shape[1] - 2) for block in polygons)


def in_space(points: np.ndarray) -> Floats:
    """A mesh of the plane lies at z = 0, and is then refused for what it is: open."""
    return np.pad(points.astype(float), [(0, 0), (0, max(3 - points.shape[1], 0))])


def grouped_by_length(faces: Iterable[Sequence[int]]) -> list[Indices]:
    groups: dict[int, list[Sequence[int]]] = {}
    for face in faces:
        groups.setdefault(len(face), []).append(face)
    return [np.array(group) for group in groups.values()]


def triangulated(points: Floats, polygons: Indices) -> tuple[Indices, Indices]:
    """The triangles, and the polygon that each is a part of."""
    length = polygons.shape[1]
    if length == 3:
        return polygons, np.arange(len(polygons))
    fans = polygons[:, [(0, i, i + 1) for i in range(1, length - 1)]]
    areas = area_vectors(points[fans])
    normals = areas.sum(axis=1)
    shares = np.vecdot(areas, normals[:, None])
    concave = (shares <= 1e-9 * shares.sum(axis=1, keepdims=True)).any(axis=1) & normals.any(axis=1)
    clipped = [_clip_ears(points, polygons[i], normals[i]) for i in np.flatnonzero(concave)]
    counts = [length - 2] * (len(polygons) - len(clipped)) + list(map(len, clipped))
    parents = np.argsort(concave, kind="stable").repeat(counts)
    return np.vstack([fans[~concave].reshape(-1, 3), *clipped]), parents


def _clip_ears(points: Floats, polygon: Indices, normal: Floats) -> Indices:
    """A fan would cover more than a concave polygon does."""
    from manifold3d import triangulate

    corners = (points[polygon] - points[polygon[0]]) / diameter(points[polygon])
    axis = int(abs(normal).argmax())
    plane = [(axis + 1) % 3, (axis + 2) % 3][:: 1 if normal[axis] > 0 else -1]
    return polygon[triangulate([np.ascontiguousarray(corners[:, plane])])]
