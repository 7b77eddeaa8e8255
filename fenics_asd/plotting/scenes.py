"""From saved surfaces to coloured triangles: with their caps, their substrate and any cut."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask, area_vectors, diameter, unit
from fenics_asd.energy.crystal.families import Families
from fenics_asd.errors import InputError
from fenics_asd.geometry.bodies import body_numbers
from fenics_asd.geometry.caps import capped
from fenics_asd.geometry.clipping import clipped
from fenics_asd.geometry.curvature import curvatures
from fenics_asd.geometry.planes import Planes, Side
from fenics_asd.geometry.polycrystal import VOID, Polycrystal, trusted_polycrystal
from fenics_asd.geometry.sections import Cut
from fenics_asd.geometry.surface import Surface
from fenics_asd.plotting import colours, grain_colours
from fenics_asd.plotting.render import Scene
from fenics_asd.plotting.shading import corner_normals, kind_shares
from fenics_asd.run.frames import Frame

UNSCALED = ("plain", "orientation", "body", "facet", "grain")
"""The colours that are not read off a scale."""
_BOX_FACES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]


@dataclass(frozen=True)
class Colouring:
    name: str = "plain"
    span: tuple[float, float] | None = None
    """The ends of the scale, if it has one."""
    families: Families | None = None
    symmetry: Floats | None = None
    """Of the grains, if there are any. Their own orientations are then shown, not the surface's."""

    @classmethod
    def of(
        cls, name: str, frames: Iterable[Frame], families: Families | None, symmetry: Floats
    ) -> "Colouring":
        if name == "facet" and not families:
            raise InputError(
                "Colouring by facet needs a facet table: a run that has one, or `energy=`."
            )
        if name in UNSCALED:
            has_grains = any(frame.regions is not None for frame in frames)
            if name == "grain" and not has_grains:
                raise InputError("These surfaces have no grains: colour them by body instead.")
            return cls(name, None, families, symmetry if has_grains else None)
        spans, known = [], {*UNSCALED, "curvature", "height"}
        for frame in frames:
            known |= frame.point_data.keys() | ({"u"} if frame.bulk else set())
            if colours.is_drawable(values := values_of(frame, name)) and values is not None:
                spans.append(colours.span(values[free_points(frame)], is_whole=name == "height"))
        if not spans:
            cause = "These surfaces carry no μ" if name == "mu" else f"Unknown colour {name!r}"
            raise InputError(f"{cause}: choose from {', '.join(sorted(known - {name}))}.")
        # Sharp corners make the first frames' values far larger than they ever are again.
        lows, highs, share = *np.transpose(spans), 25 if name in ("mu", "curvature") else 0
        low, high = np.percentile(lows, share), np.percentile(highs, 100 - share)
        return cls(name, (float(min(low, lows[-1])), float(max(high, highs[-1]))), families)

    def paint(self, normals: Floats, bodies: Indices) -> Floats:
        """Of each triangle, where there is no scale."""
        if self.name == "orientation" and self.symmetry is not None:
            return grain_colours.by_direction(normals, self.symmetry)
        if self.name == "orientation":
            return np.full_like(normals, np.nan)  # each pixel has its own normal's
        if self.name == "body":
            return colours.kinds(bodies)
        return np.tile(colours.NEUTRAL if self.span else colours.PLAIN, (len(normals), 1))


def free_points(frame: Frame) -> Indices | slice:
    """Those at which μ and the curvatures mean something."""
    if frame.regions is None or not (is_free := frame.regions[:, 1] == VOID).any():
        return slice(None)
    return np.unique(frame.triangles[is_free])


def values_of(frame: Frame, name: str) -> Floats | None:
    if name == "height":
        return frame.points[:, 2]
    if name == "curvature":
        saved = frame.point_data.get("mean_curvature")
        return curvatures(frame.surface())[0] if saved is None else saved
    return frame.point_data.get(name)


def solid_of(frame: Frame) -> Surface:
    """The closed surface to draw, the frame's own triangles first. A half-space is a thin slab."""
    planes, box = frame.planes, Planes.around(frame.points)
    for face in (face for face, side in enumerate(planes.sides) if side == Side.BULK):
        depth = 0.04 * diameter(frame.points) * (1 if face % 2 else -1)
        planes = planes.with_side(face, Side.BULK, box.bounds[face] + depth)
    return replace(frame, planes=planes).surface().solid


def plate_under(corners: Floats, planes: Planes) -> Floats:
    """(2, 3): the box that stands for the substrate, under everything between these corners."""
    size = diameter(corners)
    box = np.array([corners.min(axis=0) - 0.05 * size, corners.max(axis=0) + 0.05 * size])
    box = np.clip(box, *planes.limits)
    box[:, 2] = -0.02 * size, -1e-4 * size
    return box


def scene_of(
    frame: Frame,
    colouring: Colouring,
    plate: Floats | None = None,
    cut: tuple[Cut, bool] | None = None,
    only_cut: bool = False,
) -> Scene:
    """`cut` has a plane, and whether to keep what lies below it."""
    solid, surface = solid_of(frame), frame.surface()
    if isinstance(surface, Polycrystal):
        points, triangles, is_cap, grains = _outside_of(surface, cut, only_cut)
    else:
        points, triangles = solid.points, solid.triangles
        is_cap = np.arange(len(triangles)) >= len(frame.triangles)
        if cut:
            points, triangles, is_cap = _cut_open(solid, frame.planes, *cut, only_cut)
        grains = np.zeros(len(triangles), dtype=np.int64)
    bodies, name = triangles[:, 0], colouring.name
    if name == "body":
        bodies = body_numbers(solid)[KDTree(solid.points).query(points)[1]][bodies]
    normals = unit(area_vectors(points[triangles]))
    paint = colouring.paint(normals, bodies)
    if name == "grain":
        paint = grain_colours.by_number(grains)
    elif name == "orientation" and grains.any() and colouring.symmetry is not None:
        numbers, rows = np.unique(grains, return_inverse=True)
        paint = grain_colours.by_orientation(numbers, frame.texture, colouring.symmetry)[rows]
    elif name != "body":
        paint[is_cap] = colours.SECTION if only_cut else colours.CUT
    scene = replace(Scene.plain(points[triangles], paint), has_edges=~is_cap, grains=grains)
    free = triangles[~is_cap]
    if len(free):
        scene.normals[~is_cap] = corner_normals(points, free, grains[~is_cap])
    if name == "facet" and colouring.families and len(free):
        own = frame.texture.in_crystal(normals, grains) if frame.texture else normals
        kinds, count = colouring.families.of(own[~is_cap]) + 1, len(colouring.families.names) + 1
        shares = kind_shares(points, free, kinds, count)[free]
        best = np.argsort(-shares.sum(axis=1), axis=1, kind="stable")[:, :2]
        scene.paint[~is_cap] = colours.kinds(best.ravel() - 1).reshape(-1, 2, 3)
        scene.margins[~is_cap] = np.take_along_axis(shares, best[:, None], 2) @ [1, -1]
    values = values_of(frame, name) if colouring.span else None
    if colouring.span and values is not None and colours.is_drawable(values):
        carriers = free_points(frame)
        sources = KDTree(frame.points[carriers]).query(points)[1]
        low, high = colouring.span
        scene.levels[~is_cap] = ((values[carriers][sources] - low) / (high - low))[free]
    if plate is None or not frame.planes.has_substrate:
        return scene
    if cut:
        plate = plate.copy()
        plate[int(cut[1]), cut[0].axis] = np.clip(cut[0].position, *plate[:, cut[0].axis])
    corners = plate[np.arange(8)[:, None] >> np.arange(3) & 1, np.arange(3)]
    faces = corners[np.array(_BOX_FACES)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
    return scene + Scene.plain(faces, colours.SUBSTRATE)


def _cut_open(
    solid: Surface, planes: Planes, cut: Cut, below: bool, only_cut: bool
) -> tuple[Floats, Indices, Mask]:
    points, triangles, closing = cut.part(solid.points, solid.triangles, below)
    if not len(triangles):
        return solid.points, triangles, np.zeros(0, dtype=bool)
    count = len(triangles)
    points, triangles, _ = capped(points, triangles, closing, False)
    is_cap, floor = np.arange(len(triangles)) >= count, Planes.around(solid.points)
    if only_cut:
        return points, triangles[is_cap], is_cap[is_cap]
    for face in (face for face, side in enumerate(planes.sides) if side != Side.OPEN):
        plane = floor if planes.sides[face] == Side.BULK else planes
        is_cap |= (plane.depths(points[triangles], face) == 0).all(axis=1)
    return points, triangles, is_cap


def _outside_of(
    sample: Polycrystal, cut: tuple[Cut, bool] | None, only_cut: bool
) -> tuple[Floats, Indices, Mask, Indices]:
    """The free surface and each grain's caps; which are the caps; and each triangle's grain."""
    if cut:
        (plane, below), box = cut, sample.planes or Planes.around(sample.points)
        planes = box.with_side(2 * plane.axis + below, Side.WALL, plane.position)
        flush = 1e-12 * sample.diameter
        points, triangles, parents = clipped(sample.points, sample.triangles, planes, flush)
        if not len(triangles):
            return sample.points, triangles, np.zeros(0, dtype=bool), parents
        sample = trusted_polycrystal(points, triangles, sample.regions[parents], (), planes)
    points, triangles, grains = sample.shells
    is_cap = np.arange(len(triangles)) >= len(sample.triangles) + (~sample.is_free).sum()
    is_seen = is_cap.copy()
    is_seen[: len(sample.triangles)] = sample.is_free
    if cut and only_cut:
        is_seen = is_cap & (points[triangles, cut[0].axis] == cut[0].position).all(axis=1)
    return points, triangles[is_seen], is_cap[is_seen], grains[is_seen]
