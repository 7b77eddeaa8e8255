"""The bulk's mesh: how fine it is for a surface, and how u moves from one to the next."""

from dataclasses import replace

import numpy as np

from fenics_asd.common.notices import working
from fenics_asd.common.vectors import Floats, Mask, across, rows, side_lengths
from fenics_asd.errors import InputError
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.container import box_text
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.tetrahedra import MAX_NODES, Lattice, Tetrahedra, TooManyNodes
from fenics_asd.remeshing import tuning


def first_field(surface: Surface, box: Floats, undercooling: float) -> BulkField:
    lattice = Lattice.of(box)
    if lattice.finest > tuning.CELL * surface.mesh_size:
        raise InputError(
            f"The box {box_text(box)} is too large for edges of {surface.mesh_size:.2g}. "
            "Give a smaller one, and check its units."
        )
    mesh = tetrahedra_for(surface, lattice)
    return BulkField(mesh, undercooling, np.zeros(len(mesh.names)))


@working("Meshing the bulk")
def tetrahedra_for(surface: Surface, lattice: Lattice) -> Tetrahedra:
    corners = surface.triangles.ravel()
    longest = longest_sides(rows(surface.points, surface.triangles))
    sizes = tuning.CELL * np.bincount(corners, np.repeat(longest, 3)) / np.bincount(corners)
    fineness = np.average(longest, weights=surface.areas) / surface.thickness
    slope = float(np.clip(tuning.SLOPE * np.sqrt(fineness), *tuning.SLOPES))
    # The cells beside the surface alone, on one side, before any time is spent on them.
    if (surface.areas / (tuning.CELL * longest) ** 2).sum() / slope > MAX_NODES:
        raise TooManyNodes
    return Tetrahedra.graded(lattice, surface.points, sizes, slope, surface.diameter)


def longest_sides(corners: Floats) -> Floats:
    """Their mean round a vertex is its size. The slivers on a crystal's edges do not shrink it."""
    return across(np.maximum, side_lengths(corners))


def transferred(
    field: BulkField, masses: Floats, mesh: Tetrahedra, new_masses: Floats, is_held: Mask
) -> BulkField:
    """Interpolated onto another mesh of the same lattice, with the same sum of `masses` times u.

    What a node that goes had added to that sum is given to the new nodes around it.
    """
    old = field.mesh
    places = np.searchsorted(old.names, mesh.names).clip(max=len(old.names) - 1)
    is_new, changes = old.names[places] != mesh.names, field.changes[places]
    changes[is_new] = old.locate(mesh.points[is_new]).interpolate(field.changes)
    if (takes := (new_masses > 0) & ~is_held).any() and field.changes.any():
        is_gone = np.bincount(places[~is_new], minlength=len(old.names)) == 0
        at = mesh.locate(old.points[is_gone])
        lost = masses[is_gone] * (field.changes[is_gone] - at.interpolate(changes))
        shares = np.bincount(at.nodes.ravel(), (lost[:, None] * at.weights).ravel(), len(changes))
        changes[takes] += shares[takes] / new_masses[takes]
        # That is all, unless the capacity varies: then its quadrature differs between the meshes.
        rest = (masses * field.changes).sum() - (new_masses * changes).sum()
        changes += rest * abs(changes) / (new_masses @ abs(changes) or np.inf)
    return replace(field, mesh=mesh, changes=changes)
