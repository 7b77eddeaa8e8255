"""A run's u on its tetrahedra, for ParaView and PyVista."""

from pathlib import Path

from fenics_asd.common.files import require_new
from fenics_asd.errors import InputError
from fenics_asd.geometry.io.vtk_bulk import write_bulk
from fenics_asd.run.frames import read_frame, required_frames, saved_surfaces, write_series


def export_bulk(folder: Path, path: Path, overwrite: bool) -> None:
    """The last frame's as a .vtu; or every frame's, beside a .pvd that lists them."""
    if path.suffix not in (".vtu", ".pvd"):
        raise InputError(f"Cannot save u as {path}: end the name with .vtu or .pvd.")
    frames, files = required_frames(saved_surfaces(folder), folder), [path]
    if is_series := path.suffix == ".pvd":
        files = [path.with_name(f"{path.stem}_{index:06d}.vtu") for index in range(len(frames))]
    for each in (path, *files):
        require_new(each, overwrite)
    try:
        for (_, source), target in zip(frames[-len(files) :], files, strict=True):
            if not (field := read_frame(source).bulk):
                raise InputError(f"The run in {folder} has no bulk: only --flow stefan has a u.")
            write_bulk(target, field)
        if is_series:
            write_series(path, [time for time, _ in frames], lambda index: files[index].name)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
