"""The planes that close a surface, as the field data of a VTU file."""

import numpy as np

from fenics_asd.geometry.io.vtk_xml import XmlFile
from fenics_asd.geometry.planes import NO_PLANES, Planes, Side

_KINDS = (Side.OPEN, Side.WALL, Side.SUBSTRATE, Side.BULK)
"""By the number that is stored."""


def plane_arrays(planes: Planes) -> dict[str, np.ndarray]:
    if not planes:
        return {}
    kinds = np.array(list(map(_KINDS.index, planes.sides)), dtype=np.int32)
    return {"plane_kinds": kinds, "plane_positions": np.array(planes.bounds, dtype=float)}


def read_planes(file: XmlFile) -> Planes:
    query = ".//FieldData/*[@Name='plane_{}']".format
    if file.root.find(query("kinds")) is None:
        return NO_PLANES
    kinds, bounds = (file.array(file.root, query(name)) for name in ("kinds", "positions"))
    if len(kinds) != 6 or len(bounds) != 6 or not set(kinds.tolist()) <= set(range(len(_KINDS))):
        raise ValueError("its plane_kinds and plane_positions do not describe a box")
    return Planes(tuple(_KINDS[int(kind)] for kind in kinds), tuple(bounds.astype(float).tolist()))
