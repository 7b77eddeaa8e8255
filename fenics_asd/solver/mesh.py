"""A `Surface` to and from a distributed DOLFINx manifold mesh."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem, graph
from dolfinx.mesh import Mesh, create_mesh
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from fenics_asd.common.vectors import Floats, Indices, rows
from fenics_asd.errors import InputError
from fenics_asd.geometry.planes import BOTTOM, Rim
from fenics_asd.geometry.polycrystal import VOID, regions_of, remade
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import half_edges
from fenics_asd.remeshing.volumes import vertex_labels
from fenics_asd.solver.forms import DOMAIN


class MovingMesh:
    """A DOLFINx mesh that remembers the vertex order of the surface it was made from.

    Arrays of vertex values have a row for each local geometry node, ghosts included.
    """

    def __init__(self, surface: Surface, comm: MPI.Comm) -> None:
        if len(surface.triangles) < comm.size:
            raise InputError(
                f"{len(surface.triangles)} triangles cannot be shared among {comm.size} ranks. "
                "Use fewer ranks, or a smaller mesh size."
            )
        self.comm = comm
        self.first, self._all_labels = surface, surface.labels
        self.components, self.planes = surface.components, surface.planes
        self.mirrored_area = surface.area * 2 ** len({face // 2 for face in self.planes.faces})
        self.vertex_count = len(surface.points)
        self.mesh, self.cells = distributed(surface.points, surface.triangles, DOMAIN, comm)
        geometry = self.mesh.geometry
        self.cell_nodes = geometry.dofmaps[0]
        self.vertices = np.array(geometry.input_global_indices)
        self.labels = surface.labels[self.cells]
        self.node_labels = vertex_labels(surface)[self.vertices]
        self.regions = regions_of(surface)[self.cells]
        self.is_free = self.regions[:, 1] == VOID
        self.owned = geometry.index_map().size_local
        self._gather_order = np.argsort(np.concatenate(comm.allgather(self.vertices[: self.owned])))
        self._gather_counts = np.array(comm.allgather(self.owned))
        # Steps are summed relative to the centre, so that round-off does not grow with distance.
        self.centre = surface.points.mean(axis=0)
        self.offsets = geometry.x - self.centre
        self._find_rim(surface.rim)

    def _find_rim(self, rim: Rim) -> None:
        self.on, self.fixed = rim.on[self.vertices], rim.fixed[self.vertices]
        self._in_planes = self.mesh.geometry.x[self.fixed]
        ends = np.column_stack(half_edges(self.cell_nodes))
        sides = np.flatnonzero(self.fixed.any(axis=1)[ends].all(axis=1))
        sides = sides[self.is_free[sides // 3]]  # a boundary's rim wets nothing, and closes nothing
        _, ours, theirs = np.intersect1d(
            self.vertices[ends[sides]] @ [self.vertex_count, 1],
            rim.ends @ [self.vertex_count, 1],
            return_indices=True,
        )
        sides, self.rim_faces = sides[ours], rim.faces[theirs]
        self.rim_nodes = ends[sides]
        self.is_contact_line = (self.rim_faces == BOTTOM) & self.planes.has_substrate
        sides = np.sort(sides[self.is_contact_line])
        self.contact_line = np.column_stack([sides // 3, (sides + 2) % 3]).astype(np.int32).ravel()
        """Each edge's cell, and its number there: that of the opposite corner."""

    def points_at(self, offsets: Floats) -> Floats:
        """With the rim in its planes to the last digit."""
        points = offsets + self.centre
        points[self.fixed] = self._in_planes
        return points

    def surface_at(self, points: Floats) -> Surface:
        """With these points, in the surface's own order."""
        surface = remade(self.first, points, self.first.triangles)
        surface.labels = self._all_labels
        return surface

    def place(self, offsets: Floats) -> None:
        """Put the vertices at `offsets` from the centre."""
        self.offsets = offsets
        self.mesh.geometry.x[:] = self.points_at(offsets)

    def dofs_of_nodes(self, space: fem.FunctionSpace) -> NDArray[np.intp]:
        """For each geometry node, its block of unknowns in a P1 space."""
        dofs = np.empty(len(self.vertices), dtype=np.intp)
        dofs[self.cell_nodes] = space.dofmap.list
        return dofs

    def gather(self, values: Floats) -> Floats:
        """Vertex values in the surface's own order, on every rank. Collective."""
        width = values.shape[1]
        received = np.empty((self.vertex_count, width))
        self.comm.Allgatherv(
            np.ascontiguousarray(values[: self.owned]), (received, self._gather_counts * width)
        )
        return rows(received, self._gather_order)

    def total(self, values: ArrayLike) -> Floats:
        """Sums over the ranks."""
        return self._reduce(values, MPI.SUM)

    def largest(self, values: ArrayLike) -> Floats:
        """Maxima over the ranks; NaN counts as infinite, since MPI may drop it."""
        return self._reduce(np.where(np.isnan(values), np.inf, values), MPI.MAX)

    def _reduce(self, values: ArrayLike, operation: MPI.Op) -> Floats:
        result = np.array(values, dtype=float)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result


def distributed(
    points: Floats, corners: Indices, element: Any, comm: MPI.Comm
) -> tuple[Mesh, Indices]:
    """The mesh, and the given number of each local cell.

    Every rank has the whole mesh, so each takes its own part. Cutting space in halves does as
    well as a graph partitioner here, in a hundredth of the time.
    """
    cells, first, count = np.arange(len(corners)), 0, comm.size
    while count > 1:
        places, half = rows(points, corners[cells, 0]), count // 2
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
        lower, upper = np.split(cells[order], [len(cells) * half // count])
        is_lower = comm.rank < first + half
        cells, first, count = (
            (lower, first, half) if is_lower else (upper, first + half, count - half)
        )

    def stay(*_: object) -> object:
        return graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))._cpp_object  # noqa: SLF001

    points = np.array_split(points, comm.size)[comm.rank].copy()
    partitioner = stay if comm.size > 1 else None
    domain = ufl.Mesh(element)
    mesh = create_mesh(
        comm, corners[cells], domain, points, partitioner, max_facet_to_cell_links=None
    )
    first = sum(comm.allgather(len(cells))[: comm.rank])
    return mesh, cells[mesh.topology.original_cell_index - first]


def body_sums(values: Floats, bodies: list[Indices]) -> list[float]:
    """Pairwise, unlike `bincount`, whose round-off would pass for drift."""
    return [values.sum()] if len(bodies) == 1 else [values[each].sum() for each in bodies]
