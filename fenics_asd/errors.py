"""The errors and warnings that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Examples:
        >>> try:
        ...     asd.shapes.sphere(-1)
        ... except asd.InputError as error:
        ...     message = str(error)
    """


class StabilizerWarning(UserWarning):
    """The stabilizer is too small for the proof that no step raises the energy.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=asd.StabilizerWarning):
        ...     pass  # here a run with too small a stabilizer raises
    """


class RunStopped(RuntimeError):
    """A run that could not reach its end. Everything up to the last good step is kept.

    `reason` is a short key, such as "collision". `evolve` and `resume` also set `result`.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
        >>> try:
        ...     result = asd.evolve(egg, asd.SurfaceDiffusion(), until=0.01)
        ... except asd.RunStopped as stop:
        ...     result = stop.result
    """

    def __init__(self, message: str, reason: str = "failed") -> None:
        super().__init__(message)
        self.reason = reason
        self.result: Any = None


class MissingLibrary(ImportError):
    """DOLFINx, or a library that comes with it, is not installed."""


@contextmanager
def explaining_missing_libraries() -> Iterator[None]:
    """Turn a failed import of DOLFINx's stack into one that names the ways to get it."""
    try:
        yield
    except ModuleNotFoundError as error:
        name = (error.name or "").partition(".")[0]
        if name not in ("basix", "dolfinx", "ffcx", "gmsh", "mpi4py", "petsc4py", "ufl"):
            raise
        raise MissingLibrary(
            f"fenics-asd needs DOLFINx 0.11 and gmsh, but {name} is not installed. "
            "Get them in one of these ways:\n"
            "  - in a checkout, put ./run before your command, and it sets everything up;\n"
            '  - on Linux x86-64, pip install ".[wheels]" in a checkout;\n'
            "  - conda install -c conda-forge fenics-dolfinx=0.11 'petsc=*=real*' mpich "
            "python-gmsh;\n"
            "  - use the Docker image dolfinx/dolfinx:v0.11.0, or our Dockerfile on top of it.",
            name=name,
        ) from None
