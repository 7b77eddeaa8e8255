"""Numbers that tell one flow from another, whatever code they are written in."""

from dataclasses import astuple

import numpy as np
from mpi4py import MPI

from fenics_asd.common.vectors import Floats, spiral
from fenics_asd.flows.base import Flow, grains_of, substrate_of
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.planes import NO_PLANES
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.tetrahedra import Lattice, Tetrahedra
from fenics_asd.geometry.texture import Texture
from fenics_asd.solver.assembly import Assembler
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.forms import MU
from fenics_asd.solver.kernels import BulkKernels, Kernels
from fenics_asd.solver.mesh import MovingMesh

_CORNERS = np.array([[9, 1, 2], [-8, 2, -1], [1, 7, -2], [2, -9, 1], [-1, 2, 8], [1, -2, -7]]) / 9
_FACES = [[a, b, c] for a in (0, 1) for b in (2, 3) for c in (4, 5)]

type Fingerprint = list[list[float]]


def fingerprint(
    flow: Flow, centre: Floats, size: float, time: float, corrects: bool
) -> Fingerprint:
    """γ, and the law's residual on a skew octahedron of this place and size.

    One kind of unknown is switched on at a time, so that no term hides another in any units.
    """
    moving = MovingMesh(Surface(centre + size * _CORNERS, _FACES), MPI.COMM_SELF)
    kernels = Kernels(flow, corrects, MPI.COMM_SELF)
    assembler = Assembler(moving, kernels)
    forms = assembler.forms
    order = np.argsort(assembler.own_vertices)
    pattern = np.cos(1 + assembler.own_vertices)
    width, count = forms.width, len(flow.constraints)
    rows = [flow.energy(spiral(24))]
    if kernels.bulk:
        rows += _bulk_rows(kernels.bulk, centre, size, time)
        assembler.table(forms.trace)[:, :2] = 3 + pattern[:, None]
    for kind in range(-2, 2 * width + count):
        values = np.zeros((len(pattern), 2 * width + count))
        if kind >= 0:
            values[:, kind] = pattern * size / 10 if kind < MU else 2 + pattern
        assembler.table(forms.previous)[:] = values[:, width : 2 * width]
        assembler.begin(time / 3 if kind == -1 else time, time, None)
        assembler.load(values[:, :width], values[order[0], 2 * width :])
        rows += [*assembler.residual()[order, MU:].T, assembler.constraints()]
    if substrate := substrate_of(flow):
        rows += [*np.c_[[substrate.sigma_for(flow.energy), substrate.line_mobility or 0.0]]]
    if grains := grains_of(flow):
        pairs, texture = np.c_[1:9, 2:10], Texture.random(np.arange(1, 10), 0)
        rows += [grains.energies(flow.energy, texture, pairs)]
        rows += [*np.c_[[grains.boundary_mobility, grains.boundary_diffusivity]]]
    if flow.corner_energy:
        rows += [*np.c_[list(astuple(flow.corner_energy))]]
    return [np.nan_to_num(row).tolist() for row in rows]


def _bulk_rows(kernels: BulkKernels, centre: Floats, size: float, time: float) -> list[Floats]:
    """The bulk's law on a few tetrahedra, and the conditions that it starts from."""
    flow, lattice = kernels.forms.flow, Lattice.of(centre + size * np.array([[-1], [1]]))
    mesh = Tetrahedra.graded(lattice, centre[None], np.array([size]), 0.5, size)
    pattern = np.cos(1 + np.arange(len(mesh.names)))
    bulk = Bulk(
        BulkField(mesh, flow.undercooling, pattern), NO_PLANES, kernels, MPI.COMM_SELF, time
    )
    rows = [bulk.masses, bulk.diffusivities, bulk.residual()]
    bulk.load(0 * pattern)
    bulk.previous = bulk.values
    rows = [bulk.whole(row) for row in (*rows, bulk.residual())]
    bulk.close()
    box = np.array(flow.box or [], dtype=float).ravel()
    return [*rows, box, *np.c_[[flow.undercooling, flow.far_field]]]


def agree(one: Fingerprint, other: Fingerprint) -> bool:
    return list(map(len, one)) == list(map(len, other)) and all(
        np.allclose(a, b, rtol=0, atol=1e-8 * np.abs(a).max(initial=0))
        for a, b in zip(one, other, strict=True)
    )
