"""`summary.json`, by which a folder is known as a run's."""

import json
import os
import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np

from fenics_asd.energy.base import winterbottom
from fenics_asd.errors import InputError
from fenics_asd.flows.base import Flow, grains_of, has_plain_energy, substrate_of
from fenics_asd.flows.bulk import bulk_of
from fenics_asd.geometry.bodies import mirror_images
from fenics_asd.timestepping.state import State
from fenics_asd.version import __version__

type PathLike = str | os.PathLike[str]

FORMAT_VERSION = 3
SUMMARY = "summary.json"


def library_versions() -> dict[str, str]:
    versions = {"fenics-asd": __version__, "python": platform.python_version()}
    for name in ("dolfinx", "ufl", "ffcx", "basix", "petsc4py", "mpi4py", "numpy", "scipy", "gmsh"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = str(version)
    return versions


def final_figures(state: State, flow: Flow) -> dict[str, Any]:
    """With how far the energy is above the least that these bodies could have, if that is known."""
    surface, energy, substrate = state.surface, flow.energy, substrate_of(flow)
    figures = {
        "volume_error": state.volume_error,
        "fallbacks": state.fallbacks,
        "body_volumes": surface.solid.component_volumes.tolist(),
    }
    spreads = substrate and winterbottom(energy, substrate).wets_completely
    has_bulk_energy = (bulk := bulk_of(flow)) and (bulk.capacity or bulk.undercooling)
    has_more_energy = has_bulk_energy or grains_of(flow) or not has_plain_energy(flow)
    if surface.planes.has_walls or spreads or has_more_energy:
        return figures
    island = float(energy.wulff_energy(substrate=substrate))
    bound = island * state.volume ** (2 / 3)
    figures |= {"wulff_energy": bound, "energy_above_wulff": state.energy / bound - 1}
    if surface.components > 1:
        volumes = surface.component_volumes
        # A pore's Wulff shape is the crystal's turned inside out, and has the same energy.
        least = np.full(len(volumes), energy.wulff_energy())
        is_standing = mirror_images(surface) > 1
        if (is_standing & (volumes < 0)).any():
            return figures
        least[is_standing] = island
        separate = float(least @ abs(volumes) ** (2 / 3))
        figures["energy_above_separate_wulff"] = state.energy / separate - 1
    return figures


def least_shape(summary: dict[str, Any]) -> str:
    """The name of the equilibrium shape that `wulff_energy` belongs to."""
    return "Winterbottom" if "substrate" in (summary.get("settings") or {}) else "Wulff"


def keeps_volume(summary: dict[str, Any]) -> bool:
    """Whether a change of volume would be an error. Format 1 does not say so outright."""
    settings, final = summary.get("settings") or {}, summary.get("final") or {}
    is_free = settings.get("flow") == "mean-curvature" or final.get("volume_error", 0) is None
    return bool(settings.get("keeps_volume", not is_free and "flux" not in settings))


def gap_text(gap: float) -> str:
    """An energy's excess over the Wulff energy, which is itself known to about 0.03% only."""
    return f"{gap:.3%}" if gap >= 5e-6 else "less than 0.03%"


def read_summary(folder: PathLike) -> dict[str, Any]:
    """The run's settings, status and final figures."""
    path = run_folder(folder) / SUMMARY
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise damaged(path, error) from error
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise InputError(f"{path} is not from fenics-asd. Name the output folder of a run.")
    require_known_format(summary["format_version"], path)
    return summary


def require_known_format(version: object, path: Path) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version!r}, but this fenics-asd reads up to "
            f"{FORMAT_VERSION}. Upgrade fenics-asd."
        )


def run_folder(folder: PathLike) -> Path:
    path = Path(folder)
    if not (path / SUMMARY).is_file():
        cause = f"holds no {SUMMARY}" if path.is_dir() else "is not a folder"
        raise InputError(f"{path} {cause}. Name the output folder of a run.")
    return path


def damaged(path: Path, error: Exception) -> InputError:
    cause = error.strerror if isinstance(error, OSError) else str(error)
    return InputError(f"Cannot read {path}: {cause}. Restore it from a copy, or repeat the run.")
