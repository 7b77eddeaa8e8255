"""The bulk's u in VTK's files: in brief as a frame's field data, and in full for ParaView."""

from pathlib import Path

from fenics_asd.common.files import replacing
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.io.vtk_xml import XmlFile


def read_bulk(file: XmlFile) -> BulkField | None:
    stored = {each.attrib["Name"]: each for each in file.root.iterfind(".//FieldData/DataArray")}
    return BulkField.from_arrays(
        {name: file.array(each, ".") for name, each in stored.items() if name.startswith("bulk_")}
    )


def write_bulk(path: Path, field: BulkField) -> None:
    import meshio

    mesh = meshio.Mesh(
        field.points, [("tetra", field.tetrahedra.astype("int32"))], {"u": field.values}
    )
    with replacing(path) as scratch:
        meshio.vtu.write(scratch, mesh, binary=True)
