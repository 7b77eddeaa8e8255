"""A gmsh session of our own, and the cells of a model."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fenics_asd.errors import InputError, explaining_missing_libraries
from fenics_asd.geometry.io.cells import Cells


def is_in_use() -> bool:
    """gmsh has one session for a whole process, with options and constants that models share."""
    return "gmsh" in sys.modules and bool(sys.modules["gmsh"].isInitialized())


@contextmanager
def session() -> Iterator[Any]:
    """The gmsh module, silent and with an empty model. It must not be in use."""
    try:
        with explaining_missing_libraries():
            import gmsh
    except OSError as error:
        raise InputError(
            f"gmsh cannot start: {error}. On Debian and Ubuntu, install libglu1-mesa libgl1 "
            "libxft2 libxcursor1 libxinerama1 libgomp1."
        ) from None
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        gmsh.model.add("fenics-asd")
        yield gmsh
    finally:
        gmsh.finalize()


def set_mesh_size(gmsh: Any, size: float) -> None:
    """One size everywhere, in place of any that the geometry's points carry."""
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", 1)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)


def cells_of(model: Any, lowest_dimension: int = 2) -> Cells:
    """The mesh of `gmsh.model`, whatever its physical groups."""
    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    cells = Cells(np.reshape(coordinates, (-1, 3))[order])
    # Walls between two solids of a geometry are inside the material.
    walls = {tag for _, tag in model.getEntities(2) if len(model.getAdjacencies(2, tag)[0]) > 1}
    sorted_tags = tags[order]
    for dimension, entity in model.getEntities():
        if dimension < lowest_dimension:
            continue
        for nodes, corners in elements_of(model, dimension, entity, sorted_tags):
            if dimension == 2 and entity in walls:
                cells.skip(len(nodes), "inner face")
            else:
                cells.add(dimension, nodes, corners)
    return cells


def elements_of(
    model: Any, dimension: int, entity: int, tags: np.ndarray
) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks of nodes, by their places among the sorted `tags`; and how many are corners."""
    for kind, _, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
        *_, count, _, corners = model.mesh.getElementProperties(kind)
        yield np.searchsorted(tags, nodes).reshape(-1, count), corners
