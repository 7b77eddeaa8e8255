"""Write files so that a kill or a full disk leaves either the old version or the new."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fenics_asd.errors import InputError

PARTIAL = ".partial"


@contextmanager
def replacing(path: Path, mark: str = "") -> Iterator[Path]:
    """A scratch path to write, which replaces `path` if the block succeeds."""
    scratch = path.with_name(path.name + mark + PARTIAL)
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def require_new(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or pass --overwrite (overwrite=True)."
        )


def write_atomically(path: Path, content: bytes) -> Path:
    """For pictures and reports, which several processes may write at once."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, f".{os.urandom(4).hex()}") as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Use a writable folder with free space."
        ) from error
    return path


def sync(path: Path) -> None:
    """Wait until the file is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def checksum(*paths: Path) -> str:
    """SHA-256 of the files, one after the other."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()
