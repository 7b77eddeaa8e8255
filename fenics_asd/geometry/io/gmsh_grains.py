"""The volumes of a gmsh model, as grains."""

from collections import defaultdict
from typing import Any

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.geometry.io.cells import Cells
from fenics_asd.geometry.io.gmsh_models import cells_of, elements_of
from fenics_asd.geometry.orientation import oriented


def grains_of(model: Any) -> Cells:
    """Its volume cells with their grains; or else each volume's faces, which face out of it."""
    whole, (grains, note) = cells_of(model), _grains(model)
    if not grains:
        return whole
    cells, tags = Cells(whole.points, notes=[note]), np.sort(model.mesh.getNodes()[0])
    for volume, grain in grains.items():
        if whole.solids:
            for nodes, corners in elements_of(model, 3, volume, tags):
                cells.add(3, nodes, corners, np.full(len(nodes), grain))
            continue
        shell = Cells(whole.points)
        for face in model.getAdjacencies(3, volume)[1]:
            for nodes, corners in elements_of(model, 2, face, tags):
                shell.add(2, nodes, corners)
        if not shell.polygons:
            cells.skip(1, "empty volume")
            continue
        used, triangles = np.unique(shell.triangles(), return_inverse=True)
        triangles = used[oriented(whole.points[used], triangles.reshape(-1, 3))]
        cells.add(2, triangles, 3, np.tile([grain, 0], (len(triangles), 1)))
    faces = model.getEntities(2)
    if whole.solids:
        cells.polygons = whole.polygons
    else:
        cells.skip(sum(not len(model.getAdjacencies(*face)[0]) for face in faces), "loose surface")
    return cells


def _grains(model: Any) -> tuple[dict[int, int], str]:
    """For each volume its grain; and how they were chosen, in words."""
    volumes = [tag for _, tag in model.getEntities(3)]
    groups = {
        group: model.getEntitiesForPhysicalGroup(3, group).tolist()
        for _, group in model.getPhysicalGroups(3)
    }
    # A group may gather others, as one for the whole sample does.
    by_size = sorted(groups, key=lambda group: -len(groups[group]))
    grains = {volume: group for group in by_size for volume in groups[group]}
    if len(set(grains.values())) < 2:
        parents = {tag: model.getParent(3, tag)[1] for tag in volumes}  # of a partition's parts
        grains = {tag: parent if parent > 0 else tag for tag, parent in parents.items()}
        return grains, "took each volume as a grain"
    rest, first = [tag for tag in volumes if tag not in grains], max(groups) + 1
    grains |= {tag: number for number, tag in enumerate(rest, first)}
    more = f", and numbered {counted(len(rest), 'other volume')} from {first}" if rest else ""
    return grains, f"took each physical volume as a grain{more}"


def share_faces(model: Any) -> list[str]:
    """Fragment OpenCASCADE's solids, which keep their grains. Gives notes of what that took."""
    solids = [each for each in model.occ.getEntities(3) if each in set(model.getEntities(3))]
    if len(solids) < 2:
        return []
    grains, note = _grains(model)
    sizes = [model.occ.getMass(*solid) for solid in solids]
    pieces = model.occ.fragment(solids, [])[1]
    model.occ.synchronize()
    owners = {tag: grain for tag, grain in grains.items() if (3, tag) not in solids}
    for i in np.argsort(sizes, kind="stable")[::-1]:
        owners |= {tag: grains[solids[i][1]] for _, tag in pieces[i]}
    members = defaultdict(list)
    for tag, grain in owners.items():
        members[grain].append(tag)
    model.removePhysicalGroups()
    for grain, tags in members.items():
        model.addPhysicalGroup(3, tags, grain)
    overlap = sum(map(len, pieces)) > len({piece for each in pieces for piece in each})
    return [note] + ["gave what solids have in common to the smallest of them"] * overlap
