"""DREAM.3D's files, of versions 7 and 8: the grains of an image geometry, and their orientations.

Its Euler angles are Bunge's, in radians. Its quaternions end with their scalar part, and turn the
sample's axes to the crystal's as Bunge's matrix does.
"""

from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Indices
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions, corner_of
from fenics_asd.geometry.texture import Texture

_LABELS = ("FeatureIds", "GrainIds")
_ORIENTATIONS = ("AvgQuats", "AvgEulerAngles", "EulerAngles", "Quats")
_GEOMETRY = ("DIMENSIONS", "SPACING", "ORIGIN")
_CUBIC, _UNKNOWN = 1, 999
"""Of its CrystalStructures."""


def read_dream3d(path: Path, options: ImageOptions) -> Image:
    import h5py

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        found = [
            file[name]
            for name in names
            if name.rpartition("/")[2] in _LABELS and _geometry(file[name].parent.parent)
        ]
        if not found:
            raise InputError(
                "It has no image geometry with FeatureIds. Run Segment Features in DREAM.3D, and "
                "keep that name."
            )
        array, container = found[0], found[0].parent.parent
        counts, spacing, origin = _geometry(container)
        if array.shape[:3] != tuple(counts[::-1]):
            raise ValueError("its FeatureIds do not fit its dimensions")
        if 1 in counts[:2]:
            raise InputError("Its section does not lie in x and y. Turn it in DREAM.3D.")
        window = options.window(array.shape[int(counts[2] == 1) : 3])
        part = (0, *window)[-3:]
        image = Image(array[part].reshape(array[part].shape[: len(window)]), corner_of(window))
        image.set_voxel_size(spacing.tolist())
        image.origin, image.is_labelled = origin, True
        if len(found) > 1:
            image.notes.append(f"took {array.name}, and skipped {found[1].name}")
        if "Phases" in array.parent:
            phases = np.unique(array.parent["Phases"][part].ravel()[image.values.ravel() > 0])
            if len(phases) > 1:
                image.notes.append(f"took its {len(phases)} phases as one material")
            if _has_other_lattice(container, phases):
                image.texture_notes.append(
                    "skipped its crystal symmetry, which is not cubic (give it as --symmetry)"
                )
        _add_texture(image, array.parent, part)
    return image


def _geometry(container: Any) -> list[Floats]:
    """Empty unless it is an image. Single precision is read as the decimals that were typed."""
    old = container.get("_SIMPL_GEOMETRY", {})
    arrays = [old.get(name, container.attrs.get(f"_{name}")) for name in _GEOMETRY]
    if any(each is None for each in arrays):
        return []
    return [np.ravel(each).astype(str).astype(float) for each in arrays]


def _has_other_lattice(container: Any, phases: Indices) -> bool:
    groups = (each for each in container.values() if hasattr(each, "keys"))
    tables = [
        each["CrystalStructures"][()].ravel() for each in groups if "CrystalStructures" in each
    ]
    return any(set(table[phases[phases < len(table)]]) - {_CUBIC, _UNKNOWN} for table in tables)


def _add_texture(image: Image, cells: Any, part: tuple[Any, ...]) -> None:
    """From the table of grains if there is one, and otherwise from the voxels."""
    labels = image.values.ravel()
    if not len(grains := np.unique(labels[labels > 0])):
        return
    groups = [each for each in cells.parent.values() if hasattr(each, "keys")]
    tables = [
        group[name]
        for name in _ORIENTATIONS
        for group in groups
        # The table of phases has such arrays too, in some files.
        if name in group and group != cells and len(group[name]) > grains[-1]
    ]
    if tables:
        array, rows = tables[0], tables[0][()].reshape(len(tables[0]), -1)[grains]
    elif own := [cells[name] for name in _ORIENTATIONS if name in cells]:
        array = own[0]
        rows = array[part].reshape(len(labels), -1)[labels > 0]
        rows = rows[_most_typical(_rotations(rows, array.name).as_quat(), labels[labels > 0])]
    else:
        return
    image.texture = Texture.of_rotations(grains, _rotations(rows, array.name).as_matrix())
    image.texture_notes.append(
        f"took the orientations of {counted(len(grains), 'grain')} from {array.name}"
        + ("" if tables else ", each at its most typical voxel")
    )


def _rotations(rows: Floats, name: str) -> Any:
    from scipy.spatial.transform import Rotation

    if rows.shape[1] == 4:
        return Rotation.from_quat(rows).inv()
    # Points that were not indexed are marked with 4π.
    if not abs(rows).max() < 4.001 * np.pi:
        raise InputError(f"Its {name} are not radians. Convert them in DREAM.3D.")
    return Rotation.from_euler("ZXZ", rows)


def _most_typical(quaternions: Floats, labels: Indices) -> Indices:
    """For each grain, its voxel that is nearest to all its others.

    A mean would need the crystal's symmetry, since one orientation has many sets of angles.
    """
    from fenics_asd.geometry.topology import members

    chosen = []
    for own in members(np.unique(labels, return_inverse=True)[1]):
        some = own[:: 1 + len(own) // 200]
        angles = np.arccos(abs(quaternions[some] @ quaternions[some].T).clip(max=1))
        chosen.append(some[angles.sum(axis=1).argmin()])
    return np.array(chosen)
