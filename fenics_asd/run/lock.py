"""Keep two runs from writing one folder, even from different nodes."""

import errno
import fcntl
import logging
import os
import platform
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from fenics_asd.errors import InputError

_log = logging.getLogger(__name__)

_LOCK = ".lock"
_held: set[tuple[int, int]] = set()
"""This process's folders. `lockf` lets a process in twice, and ends when it closes any copy."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The kernel holds the lock, so it ends with the process. A file left by a kill is harmless."""
    with ExitStack() as stack:
        try:
            directory = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise InputError(
                f"Cannot open the run folder {folder}: {error.strerror}. Check its name."
            ) from None
        stack.callback(os.close, directory)
        status = os.fstat(directory)
        if (key := (status.st_dev, status.st_ino)) in _held:
            raise _taken(folder, " (in this process)")
        _held.add(key)
        stack.callback(_held.discard, key)
        try:
            # Other nodes hear only of a lock on a file; and on GPFS of `lockf`, but not of `flock`.
            file = _locked_file(folder / _LOCK)
            stack.callback(_release, file, folder / _LOCK)
            _try_lock(fcntl.flock, directory)  # the lock that version 0.1 takes
        except BlockingIOError:
            raise _taken(folder, _holder(folder / _LOCK)) from None
        except OSError as error:
            raise InputError(
                f"Cannot write {folder / _LOCK}: {error.strerror}. "
                "Use a writable folder with free space."
            ) from None
        with suppress(OSError):  # a full disk is reported by the first write that matters
            os.ftruncate(file, 0)
            os.write(file, f"process {os.getpid()} on {platform.node()}".encode())
            os.fsync(file)
        yield


def _taken(folder: Path, holder: str) -> InputError:
    return InputError(
        f"Another run is writing to {folder}{holder}. Wait for it, end it, or choose another "
        "folder."
    )


def _locked_file(path: Path) -> int:
    while True:
        with ExitStack() as stack:
            file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, file)
            try:
                if not _try_lock(fcntl.lockf, file):
                    _log.warning(
                        "The file system of %s has no locks: start no other run in that folder.",
                        path.parent,
                    )
                # A run that has just ended may have removed the file that we opened.
                if os.path.samestat(os.fstat(file), path.stat()):
                    stack.pop_all()
                    return file
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE):
                    raise


def _try_lock(lock: Callable[[int, int], Any], descriptor: int) -> bool:
    """False if there are no locks here. Raises BlockingIOError if another run has this one."""
    try:
        lock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except PermissionError:  # POSIX lets `lockf` say it this way too
        raise BlockingIOError from None
    except OSError as error:
        if isinstance(error, BlockingIOError) or error.errno == errno.ESTALE:
            raise
        return False
    return True


def _release(file: int, path: Path) -> None:
    with suppress(OSError):
        path.unlink()  # while it is still locked, so that it cannot be another run's
    with suppress(OSError):  # NFS reports a full disk on closing
        os.close(file)


def _holder(path: Path) -> str:
    with suppress(OSError):
        if holder := path.read_text(errors="replace"):
            return f" ({holder:.100})"
    return ""
