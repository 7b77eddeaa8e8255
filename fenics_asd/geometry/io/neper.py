"""The orientations that Neper adds to a msh file."""

import re

import numpy as np

from fenics_asd.common.vectors import Floats, unit
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.cells import Cells
from fenics_asd.geometry.io.text import miscounted
from fenics_asd.geometry.texture import Texture

_WIDTHS = {"rodrigues": 3, "euler-bunge": 3, "euler-kocks": 3, "euler-roe": 3}
_WIDTHS |= {"axis-angle": 4, "quaternion": 4, "rotmat": 9}


def add_orientations(cells: Cells, data: bytes) -> None:
    def section(name: bytes) -> list[str]:
        found = re.search(rb"(?s)\$%b\s(.*?)(\$End%b|\Z)" % (name, name), data)
        return found[1].decode(errors="replace").split() if found else []

    if section(b"ElementOrientations"):
        cells.note("skipped the orientations of single elements")
    if section(b"Groups"):
        cells.note("took its groups of grains as one material")
    if (symmetry := section(b"ElsetCrySym")) not in ([], ["cubic"], ["m-3m"]):
        cells.note(f"skipped its crystal symmetry, {symmetry[0][:20]} (give it as --symmetry)")
    if not (words := section(b"ElsetOrientations")):
        return
    descriptor, _, convention = words[1].partition(":")
    if descriptor not in _WIDTHS or convention not in ("", "active", "passive"):
        raise InputError(
            f"Its orientations are given as {words[1][:40]}, which is not read. Write them with "
            "Neper's -oridescriptor rodrigues."
        )
    table = np.array(words[2:], dtype=float).reshape(-1, 1 + _WIDTHS[descriptor])
    if len(table) != int(words[0]):
        raise miscounted(int(words[0]), len(table), "orientations")
    # Neper 4.10, with version 2.3, swapped the two words. The usual sense stayed the default.
    version = [int(word) for word in [*section(b"MeshVersion"), "0"][0].split(".")]
    rotations = _rotations(descriptor, table[:, 1:])
    if convention == ("passive" if version < [2, 3] else "active"):
        rotations = rotations.swapaxes(1, 2)
    cells.texture = Texture.of_rotations(table[:, 0], rotations)
    cells.note(f"took the orientations from the file, as {words[1]}")


def _rotations(descriptor: str, rows: Floats) -> Floats:
    """In the usual sense, each turns the sample's axes onto the crystal's. Angles are degrees."""
    from scipy.spatial.transform import Rotation

    if descriptor == "rotmat":  # Bunge's g
        turns = Rotation.from_matrix(rows.reshape(-1, 3, 3)).inv()
    elif descriptor == "rodrigues":
        turns = Rotation.from_quat(np.column_stack([rows, np.ones(len(rows))]))
    elif descriptor == "quaternion":
        turns = Rotation.from_quat(rows, scalar_first=True)
    elif descriptor == "axis-angle":
        turns = Rotation.from_rotvec(unit(rows[:, :3]) * rows[:, 3:], degrees=True)
    else:
        as_bunge = {"euler-kocks": rows * [1, 1, -1] + [90, 0, 90]}
        as_bunge["euler-roe"] = rows + np.array([90, 0, -90])
        turns = Rotation.from_euler("ZXZ", as_bunge.get(descriptor, rows), degrees=True)
    return np.asarray(turns.as_matrix())
