"""The `fenics-asd` command: choose the subcommand, and turn errors into exit statuses."""

import argparse
import importlib
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from fenics_asd.cli.faults import without_traceback
from fenics_asd.errors import InputError, MissingLibrary
from fenics_asd.version import __version__

_COMMANDS = ("run", "resume", "inspect", "energy", "distance", "report")
_ON_ALL_RANKS = ("run", "resume")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could be ambiguous in a later release.
        super().__init__(allow_abbrev=False, **options)
        # Values such as -1e-3 and -0.5*n3 are not options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def _print_message(self, message: str, file: Any = None) -> None:
        if _is_first_rank():
            super()._print_message(message, file)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0: finished. 1: stopped early, results kept. 2: bad input."""
    # The ranks are the parallelism; BLAS threads would only fight them for the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        args = _parser().parse_args(arguments)
        if args.command not in _ON_ALL_RANKS and _is_copy(_RANK_VARIABLES):
            return 0
        with _messages(getattr(args, "quiet", False)):
            return without_traceback(args)
    except (InputError, MissingLibrary) as error:
        if _is_first_rank():
            print(f"fenics-asd: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        if _is_first_rank():
            print("fenics-asd: interrupted", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fenics-asd",
        description="Evolve surfaces by anisotropic surface diffusion and related flows.",
        epilog="Exit status: 0 finished; 1 stopped early, with the results kept; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"fenics-asd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"fenics_asd.cli.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _is_first_rank() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        return bool(mpi.COMM_WORLD.rank == 0)
    # The lone tasks of an srun all get the same refusal of their run.
    is_run_by_srun = mpi and "SLURM_STEP_NUM_TASKS" in os.environ
    return not _is_copy((*_RANK_VARIABLES, "SLURM_PROCID") if is_run_by_srun else _RANK_VARIABLES)


def _is_copy(variables: Sequence[str]) -> bool:
    """Whether a launcher started this same command on an earlier rank too.

    Known without starting MPI, which `--help` has no time for.
    """
    name = next((name for name in variables if name in os.environ), None)
    if name is None or os.environ[name] == "0":
        return False
    # If the parent has the rank too, it is a sweep's script, and the command is this rank's own.
    with suppress(OSError):
        inherited = Path(f"/proc/{os.getppid()}/environ").read_bytes().split(b"\0")
        return f"{name}={os.environ[name]}".encode() not in inherited
    return True


@contextmanager
def _messages(quiet: bool) -> Iterator[None]:
    """Print the library's notices and warnings plainly, and once."""
    logger = logging.getLogger("fenics_asd")
    handler = logging.StreamHandler()
    handler.addFilter(lambda _: _is_first_rank())
    handler.addFilter(lambda record: not (quiet and record.name.endswith(".notices")))
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: logger.warning("warning: %s", message)
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
