"""The planes that close a surface, as the field data of a VTU file."""

from pathlib import Path

from fenics_asd.geometry.io.vtk_xml import XmlFile
from fenics_asd.geometry.planes import NO_PLANES, Planes, Side

_KINDS = (Side.OPEN, Side.WALL, Side.SUBSTRATE, Side.BULK)
"""By the number that is stored."""


def add_planes(path: Path, planes: Planes, further: str = "") -> None:
    """To a file that meshio has written, which leaves field data out; and the XML of any more."""
    if not (planes or further):
        return
    arrays = "".join(
        f'<DataArray type="{kind}" Name="{name}" NumberOfTuples="6" format="ascii">'
        f"{' '.join(map(repr, values))}</DataArray>\n"
        for name, kind, values in (
            ("plane_kinds", "Int32", map(_KINDS.index, planes.sides)),
            ("plane_positions", "Float64", planes.bounds),
        )
        if planes
    )
    tag = b"<UnstructuredGrid>"
    data = f"\n<FieldData>\n{arrays}{further}</FieldData>".encode()
    path.write_bytes(path.read_bytes().replace(tag, tag + data, 1))


def read_planes(file: XmlFile) -> Planes:
    query = ".//FieldData/*[@Name='plane_{}']".format
    if file.root.find(query("kinds")) is None:
        return NO_PLANES
    kinds, bounds = (file.array(file.root, query(name)) for name in ("kinds", "positions"))
    if len(kinds) != 6 or len(bounds) != 6 or not set(kinds.tolist()) <= set(range(len(_KINDS))):
        raise ValueError("its plane_kinds and plane_positions do not describe a box")
    return Planes(tuple(_KINDS[int(kind)] for kind in kinds), tuple(bounds.astype(float).tolist()))
