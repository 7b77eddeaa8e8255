"""What a step is judged by: energy, volumes and the triangles' shapes, all without gathering."""

from dataclasses import dataclass, field

import numpy as np
from dolfinx import fem

from fenics_asd.common.vectors import Floats, Mask, norms
from fenics_asd.flows.base import substrate_of
from fenics_asd.geometry.bodies import count_bodies, endless_components
from fenics_asd.geometry.planes import strays
from fenics_asd.geometry.polycrystal import Polycrystal, grain_thickness
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.topology import members
from fenics_asd.geometry.volume import cap_areas, cap_volumes, thickness
from fenics_asd.solver.forms import CELL_MEASURES
from fenics_asd.solver.kernels import Kernels, MeshData
from fenics_asd.solver.mesh import body_sums

_ROUGH = 20
"""A film's errors are measured by this many times its roughness, if that is below its thickness."""
_SMOOTH = 1e-6
"""Of its thickness: the least that they are measured by."""


@dataclass(frozen=True)
class Census:
    """What stays as it is for as long as the triangles do."""

    triangles: int
    genus: int
    bodies: int
    pores: int
    is_endless: Mask


@dataclass(frozen=True)
class BulkTotals:
    stored: float = 0.0
    """The volume that the bulk has gained since step 0."""
    energy: float = 0.0
    first_energy: float = 0.0
    """Of the uniform undercooling. It is kept apart, since it would round the rest off."""


@dataclass(frozen=True)
class Measures:
    """Totals over the surface, and the normals of this rank's triangles."""

    census: Census
    energy: float
    """All that the flow lowers."""
    scale: float
    """What a change of energy is compared with: the energy without the wetting."""
    area: float
    """Of the free surface."""
    whole_area: float
    """With the grain boundaries."""
    volume: float
    volumes: Floats
    thickness: float
    relief: float
    """The length that changes of shape are compared with: the thickness, or less for a film."""
    smallest_sine: float
    shortest_edge: float
    longest_edge: float
    clearance: float
    """The least signed distance of a triangle's plane from the mesh's centre."""
    strays: bool
    """Whether a vertex has passed through a plane."""
    normals: Floats
    columns: dict[str, float]
    """What the planes and the grains add to the history."""
    bulk: BulkTotals = field(default_factory=BulkTotals)

    @property
    def material(self) -> float:
        """The volume, with what the bulk has stored."""
        return self.volume + self.bulk.stored

    @property
    def compact_volumes(self) -> Floats:
        return np.where(self.census.is_endless, np.inf, self.volumes)

    @property
    def min_angle(self) -> float:
        return float(np.degrees(np.arcsin(self.smallest_sine)))


class Measurer:
    """Measures the mesh wherever it now stands. It must at first stand at the `surface`."""

    def __init__(self, data: MeshData, surface: Surface, kernels: Kernels) -> None:
        moving, flow = data.moving, kernels.forms.flow
        self._moving, energy, substrate = moving, flow.energy, substrate_of(flow)
        self._sigma = substrate.sigma_for(energy) if substrate else 0.0
        self._bodies = members(moving.labels, moving.components)
        counts = len(surface.triangles), surface.genus, *count_bodies(surface)
        self._census = Census(*counts, endless_components(surface))
        self._form, self._centre = data.form(kernels.cell_measures), kernels.forms.centre
        self._grains = len(surface.numbers) if isinstance(surface, Polycrystal) else 0
        self._whole_floor, self._whole_boxes = 0.0, np.zeros(1 + moving.components)
        if moving.planes:
            self._rim_labels = moving.node_labels[moving.rim_nodes[:, 0]]
            # Sums along the rim cannot tell a face of the box that is covered from a bare one.
            found, whole = self.measure(), moving.planes.capacity
            self._whole_floor = surface.wetted_area - found.columns.get("wetted_area", 0.0)
            if whole < np.inf:
                own = surface.component_volumes
                missing = [surface.volume - own.sum(), *(own - found.volumes)]
                self._whole_boxes = whole * np.rint(np.divide(missing, whole))

    def measure(self) -> Measures:
        moving, planes = self._moving, self._moving.planes
        self._centre.value[:] = moving.centre
        values = np.zeros((len(moving.cell_nodes), CELL_MEASURES))
        fem.assemble_vector(values.ravel(), self._form)
        areas, energies, volumes, *extremes = values[:, 3:].T
        if self._grains:
            boundary_area = float(moving.total(areas @ ~moving.is_free))
            areas, volumes = areas * moving.is_free, volumes * moving.is_free
        if planes:
            shadows = areas * values[:, 2]
            heights = moving.mesh.geometry.x[moving.cell_nodes, 2]
            volumes = shadows * (heights - planes.datum[2]).mean(axis=1)
        totals = moving.total([energies.sum(), areas.sum(), *body_sums(volumes, self._bodies)])
        sine, shortest, longest, clearance = -moving.largest(
            [-column.min(initial=np.inf) for column in extremes]
        )
        scale, area, volumes = float(totals[0]), float(totals[1]), totals[2:]
        columns, strays = dict[str, float](), False
        if planes:
            capped, columns, strays = self._at_planes()
            volumes += capped + self._whole_boxes[1:]
        volume = float(volumes.sum() + self._whole_boxes[0])
        if planes.holds_film:
            columns["roughness"] = self._roughness(heights, shadows)
        if self._grains:
            relief = length = grain_thickness(volume, area, boundary_area)
            size = (6 / np.pi * abs(volume) / self._grains) ** (1 / 3)
            columns |= {"grains": self._grains, "grain_size": size, "boundary_area": boundary_area}
        else:
            length = thickness(volume, area, planes)
            relief = min(length, _ROUGH * columns.get("roughness", np.inf) + _SMOOTH * length)
        return Measures(
            census=self._census,
            energy=scale - self._sigma * columns.get("wetted_area", 0.0),
            scale=scale,
            area=area,
            whole_area=area + columns.get("boundary_area", 0.0),
            volume=volume,
            volumes=volumes,
            thickness=length,
            relief=relief,
            smallest_sine=max(float(sine), 0.0),
            shortest_edge=float(np.sqrt(abs(shortest))),
            longest_edge=float(np.sqrt(abs(longest))),
            clearance=float(clearance),
            strays=strays,
            normals=values[:, :3],
            columns=columns,
        )

    def _at_planes(self) -> tuple[Floats, dict[str, float], bool]:
        """The caps' share of each volume, the substrate's columns, and whether a vertex strays."""
        moving, planes, points = self._moving, self._moving.planes, self._moving.mesh.geometry.x
        edges = points[moving.rim_nodes]
        line, capped = edges[moving.is_contact_line], cap_volumes(edges, moving.rim_faces, planes)
        own = [
            -cap_areas(line, planes).sum(),
            norms(line[:, 1] - line[:, 0]).sum(),
            strays(points, moving.on, planes).sum(),
            *np.bincount(self._rim_labels, capped, moving.components),
        ]
        wetted, length, count, *volumes = moving.total(own).tolist()
        columns = {"wetted_area": wetted + self._whole_floor, "contact_line": length}
        return np.array(volumes), columns if planes.has_substrate else {}, count > 0

    def _roughness(self, heights: Floats, shadows: Floats) -> float:
        """The standard deviation of the height over the floor. Bare substrate has the height 0."""
        moving, planes = self._moving, self._moving.planes
        z, floor, whole = heights - moving.centre[2], -moving.centre[2], planes.section(2)
        squares = ((z**2).sum(axis=1) + z.sum(axis=1) ** 2) / 12
        covered, first, second = moving.total(
            [shadows.sum(), shadows @ z.mean(axis=1), shadows @ squares]
        )
        bare = whole - covered if whole - covered > 1e-12 * whole else 0.0
        mean = (first + bare * floor) / whole
        return float(np.sqrt(max((second + bare * floor**2) / whole - mean**2, 0)))
