"""Meshes and geometries that gmsh reads: msh, geo, STEP and BREP."""

import re
import struct
from pathlib import Path
from typing import Any

from fenics_asd.errors import InputError
from fenics_asd.geometry.io import gmsh_sizes, neper
from fenics_asd.geometry.io.cells import Cells
from fenics_asd.geometry.io.gmsh_grains import grains_of, share_faces
from fenics_asd.geometry.io.gmsh_models import cells_of
from fenics_asd.geometry.io.gmsh_process import GmshError, run_apart
from fenics_asd.geometry.io.gmsh_scripts import REACHED_MESH, Script
from fenics_asd.geometry.io.text import plain_text
from fenics_asd.geometry.limits import require_cells

_MEMORY_PER_BYTE = 50
"""What gmsh may spend on holding a file, before any meshing."""


def read_msh(path: Path, limit: int, grains: bool = False) -> Cells:
    data = path.read_bytes()
    data = re.sub(rb"(?s)\A\$Comments.*?\$EndComments\s*", b"", data)
    binary = re.match(rb"\$MeshFormat\s+(\d)\S* 1 8", data)
    if not binary:
        data = plain_text(data).strip() + b"\n"
        data = re.sub(rb"(?s)\A\$Comments.*?\$EndComments\s*", b"", data)
    # gmsh would run a file without this header as a script.
    if not (version := re.match(rb"\$MeshFormat\s+(\d)", data)):
        raise InputError(
            "It does not start with $MeshFormat, so it is not gmsh's msh 2 or 4 (Fluent's and "
            "msh 1 are not read). Export it as msh 4.1 or VTU."
        )
    for section in (b"Nodes", b"Elements"):
        start = re.search(rb"\$(?:Parametric)?%b[ \t]*\n" % section, data)
        head = data[start.end() : start.end() + 100] if start else b""
        if version[1] == b"2":
            count = int(head.split()[0]) if head else 0
        else:
            count = (
                struct.unpack_from("2Q", head)[1] if binary else int((head or b"0 0").split()[1])
            )
        require_cells(count, limit, section.decode().lower())
    if b"$EndElements" not in data:
        raise InputError("The file is truncated or holds no mesh: it lacks $EndElements.")
    # They are copies, and gmsh cannot read back those that it wrote for a surface.
    data = re.sub(rb"(?s)\$GhostElements.*\$EndGhostElements\s*", b"", data)
    cells = run_apart(_merged, data, grains, limit=limit, memory=_MEMORY_PER_BYTE * len(data))
    if grains:
        neper.add_orientations(cells, data)
    return cells


def read_geometry(
    path: Path, mesh_size: float | None, scale: float, limit: int, grains: bool
) -> Cells:
    """`mesh_size` is measured after `scale`. Without one, a .geo file's own sizes are used."""
    suffix = path.suffix.lower()
    if suffix != ".geo":
        data = plain_text(path.read_bytes()).lstrip()
        task = (data, suffix, mesh_size, scale, limit, grains)
        return run_apart(_of_cad, *task, limit=limit, memory=_MEMORY_PER_BYTE * len(data))
    script = Script(path)
    try:
        if script.can_be_rehearsed():
            run_apart(_rehearse, script, limit, limit=limit)
        return run_apart(_of_script, script, mesh_size, scale, limit, grains, limit=limit)
    except GmshError as error:
        raise InputError(f"gmsh cannot run it: {error}. Correct the script.") from None


# The functions below run in gmsh's own process.


def _merged(gmsh: Any, scratch: Path, data: bytes, grains: bool) -> Cells:
    # A copy, so that gmsh runs no option script that lies beside the file.
    (scratch / "mesh.msh").write_bytes(data)
    gmsh.merge(str(scratch / "mesh.msh"))
    return grains_of(gmsh.model) if grains else cells_of(gmsh.model, lowest_dimension=0)


def _of_cad(
    gmsh: Any,
    scratch: Path,
    data: bytes,
    suffix: str,
    size: float | None,
    scale: float,
    limit: int,
    grains: bool,
) -> Cells:
    copy, occ = scratch / f"geometry{suffix}", gmsh.model.occ
    copy.write_bytes(data)
    occ.importShapes(str(copy), highestDimOnly=False)
    occ.synchronize()
    # Sketches and construction planes beside the bodies.
    loose = {}
    for dimension, noun in [(2, "surface"), (1, "curve")][not gmsh.model.getEntities(3) :]:
        entities = gmsh.model.getEntities(dimension)
        free = [each for each in entities if not len(gmsh.model.getAdjacencies(*each)[0])]
        gmsh.model.removeEntities(free, recursive=True)
        loose[f"loose {noun}"] = len(free)
    cells = _meshed(gmsh, False, size, scale, limit, grains)
    for noun, count in loose.items():
        cells.skip(count, noun)
    if suffix != ".brep" and (unit := _step_unit(data)):
        cells.notes.append(f"converted from the file's unit ({unit}) to millimetres, by gmsh")
    return cells


def _rehearse(gmsh: Any, scratch: Path, script: Script, limit: int) -> None:
    """Check the sizes with which a script's first Mesh command would run."""
    try:
        gmsh.merge(str(script.prepared(scratch, until_meshing=True)))
        if REACHED_MESH in gmsh.parser.getNames() and gmsh.model.getEntities(2):
            gmsh_sizes.check_own_sizes(gmsh, limit)
    except InputError as error:
        raise InputError(f"Its own Mesh command is refused. {error}") from None
    except Exception:  # the real run reports it, if it is the script's fault
        return


def _of_script(
    gmsh: Any,
    scratch: Path,
    script: Script,
    size: float | None,
    scale: float,
    limit: int,
    grains: bool,
) -> Cells:
    gmsh.merge(str(script.prepared(scratch)))
    gmsh.option.setNumber("General.AbortOnError", 2)  # the script may have changed it
    faces = gmsh.model.getEntities(2)
    is_meshed = faces and all(len(gmsh.model.mesh.getElementTypes(*face)) for face in faces)
    if is_meshed and script.meshes() and not size:
        return (grains_of if grains else cells_of)(gmsh.model)
    return _meshed(gmsh, True, size, scale, limit, grains)


def _meshed(
    gmsh: Any, is_script: bool, size: float | None, scale: float, limit: int, grains: bool
) -> Cells:
    if not gmsh.model.getEntities(2):
        raise InputError("It holds no surface.")
    try:
        notes = share_faces(gmsh.model) if grains else []
        gmsh_sizes.choose(gmsh, is_script, size, scale, limit)
        gmsh_sizes.remesh(gmsh)
    except InputError:
        raise
    except Exception as error:  # gmsh raises nothing more specific
        raise InputError(
            f"gmsh read it, but cannot mesh it: {error}. Try another --mesh-size, or repair the "
            "geometry."
        ) from None
    cells = (grains_of if grains else cells_of)(gmsh.model)
    cells.notes[: bool(notes)] = notes  # the grains were chosen before the solids were cut
    return cells


def _step_unit(data: bytes) -> str | None:
    """The file's unit of length, unless that is the millimetre."""
    for entity in (each for each in data.split(b";") if re.search(rb"\bLENGTH_UNIT\s*\(", each)):
        if named := re.search(rb"CONVERSION_BASED_UNIT\s*\(\s*'([^']*)'", entity):
            name = named[1].decode(errors="replace").lower()
            return None if name.startswith("millim") else name
    prefix = re.search(rb"SI_UNIT\s*\(\s*\.?([A-Z$*]*)\.?\s*,\s*\.METRE\.", data)
    if not prefix or prefix[1] == b"MILLI":
        return None
    return prefix[1].decode().strip("$*").lower() + "metre"
