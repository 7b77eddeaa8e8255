"""A polycrystal's regions and orientations, as the cell and field data of a VTU file."""

from xml.etree.ElementTree import Element

import numpy as np

from fenics_asd.common.vectors import Indices
from fenics_asd.geometry.io.vtk_xml import XmlFile
from fenics_asd.geometry.polycrystal import Polycrystal
from fenics_asd.geometry.surface import Surface
from fenics_asd.geometry.texture import Texture

_SIDES, _ORIENTATIONS = ("behind", "front"), "grain_orientations"


def region_arrays(surface: Surface) -> dict[str, np.ndarray]:
    if not isinstance(surface, Polycrystal):
        return {}
    return dict(zip(_SIDES, surface.regions.T.astype(np.int32, order="C"), strict=True))


def orientation_arrays(surface: Surface) -> dict[str, np.ndarray]:
    if not (isinstance(surface, Polycrystal) and (texture := surface.texture)):
        return {}
    table = np.column_stack([texture.grains, texture.angles])
    return {_ORIENTATIONS: table[np.isin(texture.grains, surface.numbers)]}


def read_regions(file: XmlFile, piece: Element | None = None) -> Indices | None:
    parent = file.root if piece is None else piece
    queries = [f".//CellData/*[@Name='{name}']" for name in _SIDES]
    if any(parent.find(query) is None for query in queries):
        return None
    return np.column_stack([file.array(parent, query) for query in queries]).astype(np.int64)


def read_texture(file: XmlFile) -> Texture | None:
    if file.root.find(query := f".//FieldData/*[@Name='{_ORIENTATIONS}']") is None:
        return None
    return Texture.of_rows(file.array(file.root, query).reshape(-1, 4))
