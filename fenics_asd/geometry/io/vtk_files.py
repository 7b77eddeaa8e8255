"""VTK's XML formats: data sets in any number of pieces, and the files that list other files."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.io import vtk_cells
from fenics_asd.geometry.io.cells import Cells, in_space
from fenics_asd.geometry.io.failures import companion, explaining_failures
from fenics_asd.geometry.io.text import miscounted
from fenics_asd.geometry.io.vtk_grains import read_regions, read_texture
from fenics_asd.geometry.io.vtk_legacy import read_legacy
from fenics_asd.geometry.io.vtk_planes import read_planes
from fenics_asd.geometry.io.vtk_xml import XmlFile
from fenics_asd.geometry.limits import require_cells

SUFFIXES = (".vtu", ".vtp", ".vts", ".vtr", ".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvd", ".vtm")
_DATA_SETS = ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid")


def read_xml(path: Path, limit: int, grains: bool = False) -> Cells:
    remarks = Cells(np.empty((0, 3)))
    cells = Cells.joined(_pieces(path, limit, grains, remarks, ()), limit)
    cells.notes[:0], cells.planes, cells.texture = remarks.notes, remarks.planes, remarks.texture
    return cells


def _pieces(
    path: Path, limit: int, grains: bool, remarks: Cells, parents: tuple[Path, ...]
) -> Iterator[Cells]:
    if path.resolve() in parents:
        raise InputError("It lists itself as one of its pieces. Export it again.")
    for count in re.findall(
        rb"NumberOf(?:Cells|Points|Polys|Strips)\s*=\s*[\"']\s*(\d+)", path.read_bytes()
    ):
        require_cells(int(count), limit)
    file = XmlFile(path)
    kind = file.root.get("type", file.root.tag)
    if kind in _DATA_SETS:
        pieces = file.root.findall(f"{kind}/Piece")
        if not parents and len(pieces) == 1 and _is_part_of_more(file, pieces[0]):
            remarks.note("has ghosts, so it may be one piece of many: the .pvtu file lists all")
        remarks.skip(len(file.root[0].get("TimeValues", "").split()) - 1, "later time step")
        remarks.planes = read_planes(file) or remarks.planes
        remarks.texture = read_texture(file) or remarks.texture
        for piece in pieces:
            labels = read_regions(file, piece)
            if grains and labels is None:
                labels = _labels(file, piece, remarks)
            yield _piece(file, kind, piece, limit, labels)
        return
    for name in _listed(file.root, kind, remarks):
        source = companion(path, name)
        try:
            with explaining_failures(source):
                if source.suffix.lower() == ".vtk":
                    yield read_legacy(source, limit)
                else:
                    yield from _pieces(source, limit, grains, remarks, (*parents, path.resolve()))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def _listed(root: Element, kind: str, remarks: Cells) -> list[str]:
    """The files that make up the mesh, at the first time if there are several."""
    if kind.removeprefix("P") in _DATA_SETS:
        return [piece.attrib["Source"] for piece in root.iter("Piece") if piece.get("Source")]
    if kind not in ("Collection", "vtkMultiBlockDataSet", "vtkPartitionedDataSet"):
        raise InputError(
            f"It holds {kind} data, which is not a mesh that can be read. Apply Extract Surface "
            "or Contour in ParaView, and save that as VTP."
        )
    entries = [each for each in root.iter() if each.get("file")]
    times = [float(each.get("timestep") or 0) for each in entries]
    remarks.skip(len(set(times)) - 1, "later time step")
    first = min(times, default=0)
    names = (each.attrib["file"] for each, t in zip(entries, times, strict=True) if t == first)
    return list(dict.fromkeys(names))


def _is_part_of_more(file: XmlFile, piece: Element) -> bool:
    return any((flags.astype(int) & 1).any() for flags in _ghosts(file, piece).values())


def _ghosts(file: XmlFile, piece: Element) -> dict[str, np.ndarray]:
    queries = {on.lower(): f"{on}Data/*[@Name='vtkGhostType']" for on in ("Cell", "Point")}
    return {on: file.array(piece, q) for on, q in queries.items() if piece.find(q) is not None}


def _labels(file: XmlFile, piece: Element, remarks: Cells) -> np.ndarray | None:
    arrays = {
        each.get("Name", ""): each
        for each in piece.iterfind("CellData/DataArray")
        if each.get("NumberOfComponents", "1") == "1"
    }
    name = remarks.label_array({key: "Int" in each.attrib["type"] for key, each in arrays.items()})
    return None if name is None else file.array(arrays[name], ".")


def _piece(
    file: XmlFile, kind: str, piece: Element, limit: int, labels: np.ndarray | None
) -> Cells:
    is_structured = kind in ("StructuredGrid", "RectilinearGrid")
    if is_structured:
        extent = [int(word) for word in piece.attrib["Extent"].split()]
        sizes = [max(extent[i + 1] - extent[i] + 1, 0) for i in (0, 2, 4)]
        require_cells(count := math.prod(sizes), limit)
    else:
        count = int(piece.attrib["NumberOfPoints"])
    if not count and not any(int(piece.get(f"NumberOf{n}", 0)) for n in ("Cells", "Polys")):
        return Cells(np.empty((0, 3)))
    if kind == "RectilinearGrid":
        points = vtk_cells.lattice_points(
            [file.array(piece, f"Coordinates/*[{i}]") for i in (1, 2, 3)]
        )
    else:
        points = file.array(piece, "Points/*")
        points = points.reshape(-1, int(piece.findall("Points/*")[0].get("NumberOfComponents", 3)))
    if len(points) != count:
        raise miscounted(count, len(points), "points")
    faces = None
    if is_structured:
        table = vtk_cells.lattice(sizes)
    elif kind == "PolyData":
        sections = zip(("Verts", "Lines", "Polys", "Strips"), vtk_cells.POLYDATA_TYPES, strict=True)
        table = vtk_cells.concatenated([_table(file, piece, *each) for each in sections])
    else:
        table = _table(file, piece, "Cells", None)
        faces = _polyhedra(file, piece, np.flatnonzero(table[0] == vtk_cells.POLYHEDRON))
    return vtk_cells.of_table(in_space(points), table, _ghosts(file, piece), faces, labels)


def _integers(file: XmlFile, piece: Element, section: str, name: str) -> np.ndarray:
    return file.array(piece, f"{section}/*[@Name='{name}']").astype(np.int64)


def _table(file: XmlFile, piece: Element, section: str, kind: int | None) -> vtk_cells.Table:
    if not (count := int(piece.get(f"NumberOf{section}", 0))):
        return vtk_cells.concatenated([])
    ends, nodes = (_integers(file, piece, section, name) for name in ("offsets", "connectivity"))
    if len(ends) == count + 1 and ends[0] == 0:
        ends = ends[1:]
    if len(ends) != count:
        raise miscounted(count, len(ends), "cells")
    types = np.full(count, kind) if kind else _integers(file, piece, section, "types")
    return types, np.diff(ends, prepend=0), nodes[: ends[-1]]


def _polyhedra(file: XmlFile, piece: Element, chosen: np.ndarray) -> dict[int, list[list[int]]]:
    """The faces of those cells. VTK has stored them in two ways."""
    if not len(chosen):
        return {}
    if piece.find("Cells/*[@Name='faces']") is not None:
        stream = iter(_integers(file, piece, "Cells", "faces").tolist())
        return {int(cell): vtk_cells.faces_of(stream) for cell in chosen}
    corners, face_ends, faces, cell_ends = (
        _integers(file, piece, "Cells", name)
        for name in (
            "face_connectivity",
            "face_offsets",
            "polyhedron_to_faces",
            "polyhedron_offsets",
        )
    )
    polygons, of_cell = np.split(corners, face_ends), np.split(faces, cell_ends)
    return {int(cell): [polygons[face].tolist() for face in of_cell[cell]] for cell in chosen}
