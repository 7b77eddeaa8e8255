"""Say why a file could not be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fenics_asd.errors import InputError, MissingLibrary

_SIGNATURES = {
    b"\x1f\x8b\x08": "It is compressed with gzip. Unpack it first.",
    b"PK\x03\x04": "It is a ZIP archive. Unpack it first.",
    b"version https://git-lfs": "It is a Git LFS pointer. Fetch the file with `git lfs pull`.",
    b"<!doctype html": "It is a web page. Download the raw file instead.",
}


@contextmanager
def explaining_failures(path: Path) -> Iterator[None]:
    try:
        with path.open("rb") as file:
            head = file.read(100).lstrip().lower()
        for signature, message in _SIGNATURES.items():
            if head.startswith(signature.lower()) and not path.name.lower().endswith(".nii.gz"):
                raise InputError(message)
        yield
    except (InputError, MissingLibrary):
        raise
    except ModuleNotFoundError as error:
        name = (error.name or "").partition(".")[0]
        raise InputError(f"Reading it needs the package {name}: pip install {name}.") from None
    except MemoryError:
        raise InputError("There is not enough memory to read it. Export a coarser mesh.") from None
    except Exception as error:  # each library fails in its own ways
        if isinstance(error, OSError) and error.errno:
            raise InputError(
                f"Reading failed at {error.filename or path}: {error.strerror}. Check that it "
                "can be opened, and that no other program is writing it."
            ) from None
        detail = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"It cannot be read as {path.suffix[1:].upper()} ({detail}). It may be damaged, cut "
            "short or in another format: export it again."
        ) from None


def companion(path: Path, name: str) -> Path:
    """The file that `path` refers to as `name`, perhaps in the manner of Windows."""
    for each in (name, name.replace("\\", "/")):
        if (path.parent / each).is_file():
            return path.parent / each
    raise InputError(f"Its data file {name} is missing. Keep the files together.")
