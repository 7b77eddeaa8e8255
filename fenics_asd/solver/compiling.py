"""Compile UFL into a cache that survives killed runs, unlike processors and a lack of locks.

FFCx keeps jobs apart by itself: whoever creates an entry's source compiles it, and the others wait.
But it never removes a broken entry. We do, when no other job is compiling. Cluster file systems'
locks may be missing or local to a node, so a job shows that it is there with a file.
"""

import functools
import hashlib
import os
import platform
import secrets
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from fenics_asd.common.files import sync
from fenics_asd.common.parallel import together
from fenics_asd.errors import InputError

# These let the compiler drop the zeros of P1 tables and share divisions. Sums keep their order,
# and NaN still passes through the arithmetic.
_FLAGS = (
    "-O3",
    "-g0",
    "-ffinite-math-only",
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fno-signed-zeros",
    "-fno-trapping-math",
    "-freciprocal-math",
)
_LONGEST_COMPILE = 600
_HEARTBEAT, _PRESUMED_DEAD = 2.0, 30.0
"""Seconds between a job's signs of life, and without one."""

_checked_seals: set[str] = set()


@contextmanager
def jit_options(comm: MPI.Comm) -> Iterator[dict[str, Any]]:
    """Options for DOLFINx's compiler, valid inside the block. Collective."""
    from dolfinx import jit

    processors = set(comm.allgather(_processor()))
    flags = list(_FLAGS)
    name = "portable"
    if len(processors) == 1 and (processor := processors.pop()):
        # Native code gets a folder for each kind of processor, so a shared cache stays safe.
        flags.append("-march=native")
        name = processor
    folder = jit.get_options()["cache_dir"] / f"asd-forms-{name}"
    with ExitStack() as stack:
        with together(comm):
            marker = stack.enter_context(_using(folder)) if comm.rank == 0 else None
        if comm.size > 1:
            # Nodes may have caches of their own, which rank 0 cannot mend.
            is_shared = (folder / comm.bcast(marker)).exists()
            places = comm.allgather((_host(), folder))
            with together(comm):
                if not is_shared and places.index(places[comm.rank]) == comm.rank:
                    stack.enter_context(_using(folder))
        yield {"cache_dir": folder, "cffi_extra_compile_args": flags, "timeout": _LONGEST_COMPILE}


@contextmanager
def _using(folder: Path) -> Iterator[str]:
    """Mend the cache, and keep other jobs from doing so during the block. Gives our file's name."""
    marker = folder / f"{_host()}_{os.getpid()}_{secrets.token_hex(4)}.job"
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT):
            with suppress(OSError):
                marker.touch()

    heart = threading.Thread(target=beat, daemon=True)
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _enter(folder, marker)
        except OSError as error:
            raise InputError(
                f"Cannot write the cache of compiled forms, {folder}: {error.strerror}. "
                "Set XDG_CACHE_HOME to a folder that you can write."
            ) from None
        heart.start()
        yield marker.name
    finally:
        done.set()
        if heart.is_alive():
            heart.join()
            with suppress(OSError):  # an entry without a seal is only compiled again
                _seal(folder)
        with suppress(OSError):
            marker.unlink()


def _enter(folder: Path, marker: Path) -> None:
    """Wait until each unsealed entry has been finished by its job, or is known to have none."""
    longest_pause = 0.05
    while True:
        marker.touch()
        unsound = _unsound(folder)
        if not unsound:
            return
        if not any(_is_alive(job, marker) for job in folder.glob("*.job") if job != marker):
            # Look again: a job may have finished and left since the first look.
            for entry, names in _unsound(folder).items():
                for name in names if entry in unsound else ():
                    (folder / name).unlink(missing_ok=True)
            return
        # Step back for a random time, or two jobs that wait would wait for each other.
        marker.unlink(missing_ok=True)
        longest_pause = min(2 * longest_pause, 2.0)
        time.sleep(secrets.SystemRandom().uniform(0, longest_pause))


def _is_alive(job: Path, ours: Path) -> bool:
    """A dead job's file is removed. Ages are by the file server's clock, which set our file's."""
    host, process, _ = job.stem.rsplit("_", 2)
    try:
        # Opening it makes NFS fetch the time afresh.
        with job.open("rb") as file:
            age = ours.stat().st_mtime - os.fstat(file.fileno()).st_mtime
        if host == _host():
            with suppress(PermissionError):
                os.kill(int(process), 0)  # sends nothing, but fails if there is no such process
        if age < _PRESUMED_DEAD:
            return True
    except FileNotFoundError:
        return False
    except ProcessLookupError:
        pass
    job.unlink(missing_ok=True)
    return False


def _host() -> str:
    """Names the processes that can see each other. Containers may share the host's name alone."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        return f"{platform.node()}-{boot}-{Path('/proc/self/ns/pid').stat().st_ino}"
    return platform.node()


def _entries(folder: Path) -> dict[str, list[str]]:
    """The names of each entry's files."""
    entries = defaultdict(list)
    for name in os.listdir(folder):  # noqa: PTH208  (a sweep leaves thousands, and Paths are slow)
        if name.startswith("libffcx_"):
            entries[name.partition(".")[0]].append(name)
    return entries


def _library(entry: str, names: list[str]) -> str | None:
    """The compiled file, if FFCx has finished the entry and would load it."""
    is_finished = f"{entry}.c" in names and f"{entry}.c.cached" in names
    return next((name for name in names if name.endswith(".so")), None) if is_finished else None


def _seal(folder: Path) -> None:
    """Name an empty file after each new library's content. Loading a damaged one would crash."""
    for entry, names in _entries(folder).items():
        if (name := _library(entry, names)) and not any(n.endswith(".seal") for n in names):
            library = folder / name
            sync(library)
            (folder / f"{entry}.{_checksum(library)}.{_stamp(library)}.seal").touch()


def _unsound(folder: Path) -> dict[str, list[str]]:
    """The entries that are unfinished or damaged."""
    return {e: names for e, names in _entries(folder).items() if not _is_sound(folder, e, names)}


def _is_sound(folder: Path, entry: str, names: list[str]) -> bool:
    library = _library(entry, names)
    seal = next((name for name in names if name.endswith(".seal")), None)
    if not (library and seal):
        return False
    if seal not in _checked_seals:
        _, checksum, stamp, _ = seal.split(".")
        try:
            if _stamp(folder / library) != stamp and _checksum(folder / library) != checksum:
                return False
        except OSError:
            return False
        _checked_seals.add(seal)
    return True


def _stamp(path: Path) -> str:
    """While this stays the same, the file need not be read."""
    status = path.stat()
    return f"{status.st_size}-{status.st_mtime_ns}"


def _checksum(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


@functools.cache
def _processor() -> str | None:
    """A digest of the instruction set, where it can be read."""
    if platform.machine() != "x86_64":
        return None
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("flags"):
                return hashlib.sha256(line.encode()).hexdigest()[:12]
    return None
