"""The bulk's u in VTK's files: in brief as a frame's field data, and in full for ParaView."""

import base64
from pathlib import Path

import numpy as np

from fenics_asd.common.files import replacing
from fenics_asd.geometry.bulk_field import BulkField
from fenics_asd.geometry.io.vtk_xml import XmlFile


def bulk_arrays(field: BulkField | None) -> str:
    """The XML of its `arrays`. Its tetrahedra follow from those, and would take ten times more."""
    text = ""
    for name, values in field.arrays().items() if field else ():
        data = values.tobytes()
        text += (
            f'<DataArray type="{values.dtype.name.title()}" Name="{name}" '
            f'NumberOfTuples="{values.size}" format="binary">'
            f"{base64.b64encode(np.uint32(len(data)).tobytes() + data).decode()}</DataArray>\n"
        )
    return text


def read_bulk(file: XmlFile) -> BulkField | None:
    stored = file.root.iterfind(".//FieldData/DataArray")
    return BulkField.from_arrays({each.attrib["Name"]: file.array(each, ".") for each in stored})


def write_bulk(path: Path, field: BulkField) -> None:
    import meshio

    mesh = meshio.Mesh(
        field.points, [("tetra", field.tetrahedra.astype("int32"))], {"u": field.values}
    )
    with replacing(path) as scratch:
        meshio.vtu.write(scratch, mesh, binary=True)
