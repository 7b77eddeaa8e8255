"""Keep the ranks together when one of them fails."""

import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import TracebackType

from mpi4py import MPI

from fenics_asd.errors import InputError

# How Open MPI, MPICH's Hydra and MVAPICH tell a process the size of its job.
_JOB_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")


def on_root[T](comm: MPI.Comm, action: Callable[[], T]) -> T:
    """Run `action` on rank 0. Every rank returns its result or raises its error."""
    result = None
    with together(comm):
        if comm.rank == 0:
            result = action()
    return comm.bcast(result) if comm.size > 1 else result  # type: ignore[return-value]


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank if a block without communication raises on any."""
    if comm.size == 1:
        yield
        return
    try:
        yield
    except Exception as error:
        comm.allgather(_portable(error))
        raise
    for failure in comm.allgather(None):
        if failure is not None:
            raise failure


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def world() -> MPI.Comm:
    """All ranks. A launcher that our MPI does not know starts one-rank jobs on the same files."""
    if MPI.COMM_WORLD.size > 1:
        return MPI.COMM_WORLD
    vendor = MPI.get_vendor()[0]
    for variable in _JOB_SIZE_VARIABLES:
        if (size := _count(variable)) > 1:
            raise InputError(
                f"mpirun started {size} processes ({variable}), but each of them is alone: that "
                f"mpirun does not belong to the {vendor} that DOLFINx uses. "
                "Use the mpirun of this Python environment, as `./run mpirun ...` does."
            )
    # An mpirun within the step knows better, and `srun --pty` gives one shell whatever its size.
    is_from_srun = not any(name in os.environ for name in (*_JOB_SIZE_VARIABLES, "SLURM_PTY_PORT"))
    if is_from_srun and (size := _count("SLURM_STEP_NUM_TASKS")) > 1:
        raise InputError(
            f"srun started {size} processes, but each of them is alone: srun did not connect them "
            f"to the {vendor} that DOLFINx uses. Choose a plugin from `srun --mpi=list`, or use "
            "the mpirun of this Python environment. If they are meant as separate runs, "
            "unset SLURM_STEP_NUM_TASKS in each, or pass comm=MPI.COMM_SELF."
        )
    return MPI.COMM_WORLD


def _count(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0


def abort_on_uncaught_errors() -> None:
    """End the whole job when an exception ends one rank, which the rest would wait for."""
    world = MPI.COMM_WORLD
    if world.size == 1 or sys.excepthook is not sys.__excepthook__:
        return

    def report_and_abort(
        kind: type[BaseException], error: BaseException, traceback: TracebackType | None
    ) -> None:
        report = partial(sys.__excepthook__, kind, error, traceback)
        abort(report, 2 if isinstance(error, InputError) else 1)

    sys.excepthook = report_and_abort


def abort(report: Callable[[], None], status: int) -> None:
    """End all ranks. If several fail, the lowest reports and ends the others while they wait."""
    time.sleep(2 * MPI.COMM_WORLD.rank.bit_length())
    report()
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.2)  # mpirun drops output that it has not yet forwarded
    MPI.COMM_WORLD.Abort(status)
