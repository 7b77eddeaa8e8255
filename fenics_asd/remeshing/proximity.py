"""How far each vertex is from a wall that faces the other way: necks, gaps and small bodies."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fenics_asd.common.vectors import Floats, Indices, Mask, area_vectors, norms, rows, spiral, unit
from fenics_asd.geometry import topology
from fenics_asd.geometry.surface import Surface
from fenics_asd.remeshing.contact import Site
from fenics_asd.remeshing.editable import EditableMesh
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.remeshing.volumes import vertex_labels

_OPPOSED = np.cos(np.radians(36))
"""Wide enough for any thin wall, too narrow for the edges of any Wulff shape."""


@dataclass(frozen=True)
class Proximity:
    """For each vertex, the nearest vertex that faces the other way: itself if none is in reach.

    Its own image in a plane is one such vertex.
    """

    mesh: EditableMesh
    widths: Floats
    partners: Indices
    mirrors: Indices
    """The face of the box in which its partner is an image, or -1."""

    @cached_property
    def _chords(self) -> Floats:
        points, planes = self.mesh.points[self.partners], self.mesh.planes
        for face in planes.faces:
            points[self.mirrors == face] = planes.reflected(points[self.mirrors == face], face)
        return points - self.mesh.points

    @cached_property
    def approaching(self) -> np.ndarray:
        """Whether the last step, which the mesh's values start with, brought the two closer."""
        normals = self.mesh.free_normals
        motion = np.vecdot(self.mesh.values[:, :3], normals)[:, None] * normals
        theirs = np.where(self.mirrors[:, None] < 0, motion[self.partners], 0)
        return np.vecdot(theirs - motion, self._chords) < 0

    @cached_property
    def gaps(self) -> Floats:
        """Like `widths`, but also true where the parts are nearer than their vertices."""
        coarse = (self.widths < 1.5 * self.mesh.local_sizes) & self.approaching
        across = abs(np.vecdot(self._chords, self.mesh.free_normals))
        return np.where(coarse, across, self.widths)

    @cached_property
    def across_void(self) -> Mask:
        return np.vecdot(self._chords, self.mesh.free_normals) >= 0

    def closing_tubes(self, widest: float) -> Indices:
        """Vertices on necks and holes that are closing, unlike the neck between sintering grains.

        A ball about a tube's axis holds a ring of the surface. At the rim of a plate or the tip of
        a crevice it holds a disc, and between two sheets it holds two. Images in the planes count.
        """
        mesh = self.mesh
        suspects = np.flatnonzero((self.widths < widest) & self.approaching)
        if not len(suspects):
            return suspects
        chords, widths = self._chords[suspects], self.widths[suspects]
        centres = mesh.points[suspects] + chords / 2
        radii = 0.7 * widths + 0.4 * mesh.local_sizes[suspects]
        balls = KDTree(mesh.points, balanced_tree=False).query_ball_point(centres, radii)
        vertices, starts = np.concatenate(balls), np.cumsum([0, *map(len, balls)])
        shape = (len(suspects), len(mesh.points))
        inside = sparse.csr_array((np.ones(len(vertices)), vertices, starts), shape)
        edges = (inside @ mesh.mirrored_neighbours).multiply(inside).sum(axis=1) / 2
        faces = (inside @ mesh.faces_of_vertices == 3).sum(axis=1)
        areas = mesh.faces_of_vertices @ mesh.area_vectors
        net = (inside @ areas) * (inside @ mesh.rim.fixed == 0)
        cancels = norms(net) < 0.35 * (inside @ norms(areas))
        return suspects[(inside @ 0.5**mesh.rim.counts - edges + faces <= 0) & cancels]

    def sites(self, tubes: Indices, sizing: Sizing) -> list[Site]:
        """One along the axis of each tube that these vertices lie on."""
        sites = []
        for fills in (True, False):
            if len(own := tubes[self.across_void[tubes] == fills]):
                centres, widths = self.mesh.points[own] + self._chords[own] / 2, self.widths[own]
                links = KDTree(centres).query_pairs(2 * widths.max(), output_type="ndarray")
                for tube in topology.members(
                    topology.connected(links[:, 0], links[:, 1], len(own))
                ):
                    reach = max(0.8, 0.65 * widths[tube].max() / sizing.narrowest)
                    sites.append(
                        Site(np.repeat(centres[tube, None], 2, axis=1), fills, round(reach, 1))
                    )
        return sites


def find_proximity(mesh: EditableMesh, reach: float) -> Proximity:
    """An infinite `reach` is for a surface that is known to have no narrow place."""
    count = len(mesh.points)
    distances, partners, mirrors = np.full(count, reach), np.arange(count), np.full(count, -1)
    if reach == np.inf:
        return Proximity(mesh, distances, partners, mirrors)
    normals = mesh.free_normals
    compass = spiral(48) @ own_axes(mesh.points, mesh.triangles)
    heading = (normals @ compass.T).argmax(axis=1)
    for direction in np.unique(heading):
        own = np.flatnonzero(heading == direction)
        opposed = np.flatnonzero(normals @ compass[direction] < -_OPPOSED)
        if len(opposed):
            tree = KDTree(rows(mesh.points, opposed), balanced_tree=False)
            distance, nearest = tree.query(mesh.points[own], distance_upper_bound=reach)
            found = np.isfinite(distance)
            distances[own[found]], partners[own[found]] = distance[found], opposed[nearest[found]]
    for face in mesh.planes.faces:
        widths = 2 * mesh.planes.depths(mesh.points, face)
        own = np.flatnonzero((abs(normals[:, face // 2]) > _OPPOSED) & (widths < distances))
        own = own[~_slopes_to_rim(mesh, own, face)]
        distances[own], partners[own], mirrors[own] = widths[own], own, face
    return Proximity(mesh, distances, partners, mirrors)


def find_swaps(after: Surface, displacements: Floats) -> list[Site]:
    """Where one step has taken a whole sheet through another, so that no triangles cross."""
    mesh = replace(EditableMesh.of(after), points=after.points - displacements)
    near, labels = find_proximity(mesh, after.diameter), vertex_labels(after)
    others, normals = near.partners, mesh.free_normals
    gaps, new = (np.vecdot(each[others] - each, normals) for each in (mesh.points, after.points))
    is_facing = labels[others] != labels
    has_swapped = is_facing & (gaps * new <= 0)
    has_swapped &= (2 * np.bincount(labels, has_swapped) > np.bincount(labels))[labels]
    sites = []
    for fills in (True, False):
        if len(own := np.flatnonzero(has_swapped & ((gaps > 0) == fills))):
            ends = mesh.points[own], mesh.points[own] + gaps[own, None] * normals[own]
            sites.append(Site(np.stack(ends, axis=1), fills, 0.8, 100.0, vertices=own))
    return sites


def _slopes_to_rim(mesh: EditableMesh, vertices: Indices, face: int) -> Mask:
    """Vertices that are near a plane only because the surface meets it at a shallow angle."""
    rim = np.flatnonzero(mesh.rim.on[:, face])
    if not len(rim):
        return np.zeros(len(vertices), dtype=bool)
    distances, nearest = KDTree(mesh.points[rim]).query(mesh.points[vertices])
    cosines = mesh.vertex_normals[rim[nearest], face // 2]
    is_shallow = cosines * np.sign(mesh.vertex_normals[vertices, face // 2]) > 0.5
    sines = np.sqrt(np.maximum(1 - cosines**2, 0))
    return is_shallow & (mesh.planes.depths(mesh.points[vertices], face) > distances * sines / 3)


def own_axes(points: Floats, triangles: Indices) -> Floats:
    """Rows of a frame that turns with the surface, so that rotating it changes no decision."""
    corners = points[triangles[0]]
    up, ahead = unit(area_vectors(corners)), unit(corners[1] - corners[0])
    return np.array([ahead, np.cross(up, ahead), up])
