"""Our PETSc defaults, which give way to any option that the user has set."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum

from petsc4py import PETSc

from fenics_asd.errors import InputError

_BLOCK_LU_BELOW = 35_000
"""Vertices. PETSc's serial block LU solves three times as fast as MUMPS, but factorises slower and
slower. Below this size it wins, even with a copy on every rank."""
_MUMPS = {
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_7": "5",  # METIS ordering
    "mat_mumps_icntl_20": "0",  # MUMPS can crash with a distributed right-hand side
}
_PARALLEL_ORDERING = {"mat_mumps_icntl_28": "2", "mat_mumps_icntl_29": "1"}
"""PT-Scotch's. With it the ranks wait less for each other in a solve than with METIS's."""
_ILU_FROM, _ILU_BELOW = 500, 8
"""Vertices, and √τ/h². ILU's iterations grow with the second, and beyond it cost more than LU."""
_MULTIGRID_FROM = 10_000
"""Vertices. On a compact body multigrid draws level at half of this, on a sponge at 1.5 times."""
PREFIXES = ("displacement_", "potential_")
"""Of the options of the two V-cycles."""
_V_CYCLE = {
    "ksp_type": "preonly",
    "pc_type": "gamg",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": "1",
    "mg_levels_pc_type": "sor",
}
BULK_PREFIX = "bulk_"
BULK_CYCLE = {
    BULK_PREFIX + key: value
    for key, value in (_V_CYCLE | {"pc_gamg_reuse_interpolation": "true"}).items()
}
SPLIT = {"snes_stol": "1e-10", "snes_max_it": "100"}
"""With a bulk, the preconditioner is never exact, whatever solves the surface's block."""
SPLIT_SET_UP = 10
"""What the bulk's cycle adds to the cost of a factorisation, in iterations."""


class Method(StrEnum):
    ILU = "ilu"
    LU = "lu"
    MULTIGRID = "multigrid"


def user_sets(name: str) -> bool:
    return bool(PETSc.Options().hasName(name))


def user_chose_solver() -> bool:
    return user_sets("pc_type") or user_sets("pc_factor_mat_solver_type")


def has_mumps() -> bool:
    return bool(PETSc.Sys.hasExternalPackage("mumps"))


def chosen_method() -> Method | None:
    """The user's own: with -fenics_asd_solver, or as a solver that stands in for LU."""
    choice = PETSc.Options().getString("fenics_asd_solver", "auto")
    if choice not in ("auto", *Method):
        raise InputError(f"-fenics_asd_solver must be auto, ilu, lu or multigrid, not {choice!r}.")
    return Method.LU if user_chose_solver() else None if choice == "auto" else Method(choice)


def suited_method(vertices: int, stiffness: float) -> Method:
    """`stiffness` is about √τ/h², or infinite if ILU is out of the question."""
    if (chosen := chosen_method()) in (Method.LU, Method.MULTIGRID):
        return chosen
    if vertices >= _ILU_FROM and stiffness < _ILU_BELOW:
        return Method.ILU
    return Method.MULTIGRID if vertices >= _MULTIGRID_FROM else Method.LU


def matrix_type(method: Method) -> str:
    """Blocked storage, unless the solver may not support it."""
    is_plain = method == Method.MULTIGRID or user_chose_solver()
    return str(PETSc.Options().getString("mat_type", "aij" if is_plain else "baij"))


def default_options(ranks: int, vertices: int, method: Method) -> dict[str, str]:
    options = {
        "snes_type": "newtonls",
        "snes_linesearch_type": "basic",
        "snes_stol": "1e-11",
        "snes_rtol": "0",
        "snes_atol": "0",
        "snes_max_it": "60",
        "ksp_type": "preonly",
        "pc_type": "lu",
    }
    if method == Method.ILU:
        ilu = {"pc_type": "ilu", "pc_factor_levels": "1"}
        if ranks > 1:
            ilu = {"pc_type": "asm"} | {f"sub_{key}": value for key, value in ilu.items()}
        krylov = {
            "ksp_type": "gmres",
            "ksp_pc_side": "right",
            "ksp_rtol": "0.02",
            "ksp_max_it": "150",
        }
        return options | ilu | krylov | {"snes_max_it": "20"}
    if method == Method.MULTIGRID:
        cycles = {prefix + key: value for prefix in PREFIXES for key, value in _V_CYCLE.items()}
        return (
            options
            | cycles
            | {
                "pc_type": "none",
                "snes_stol": "1e-10",
                "snes_max_it": "100",
                "ksp_rtol": "1e-4",
                "ksp_max_it": "100",
            }
        )
    ordering = "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"
    if PETSc.Options().getString("pc_type", "lu") not in ("lu", "cholesky", "redundant"):
        return options | {"ksp_type": "fgmres", "ksp_rtol": "1e-6", "ksp_max_it": "500"}
    use_block_lu = vertices < _BLOCK_LU_BELOW or not has_mumps()
    if use_block_lu and not user_sets("pc_factor_mat_solver_type"):
        if ranks == 1:
            return options | {"pc_factor_mat_ordering_type": ordering}
        if not user_sets("pc_type"):
            copies = {"pc_type": "redundant", "redundant_pc_factor_mat_ordering_type": ordering}
            return options | copies
    if not has_mumps():
        return options  # PETSc takes whichever parallel LU it has
    shared = ranks > 1 and vertices >= _BLOCK_LU_BELOW
    if shared and PETSc.Sys.hasExternalPackage("ptscotch") and not user_sets("mat_mumps_icntl_7"):
        options |= _PARALLEL_ORDERING
    return options | _MUMPS


def factorisation_cost(options: dict[str, str], vertices: int) -> float:
    """In iterations, as measured. A count rather than a clock, so that runs repeat exactly."""
    if options["pc_type"] == "none":
        return 25
    if options["ksp_type"] == "gmres":
        return 1
    block_lu = any(name.endswith("ordering_type") for name in options)
    return 5 + (vertices / 200 if block_lu else 0.1 * vertices**0.5)


@contextmanager
def as_defaults(options: dict[str, str]) -> Iterator[None]:
    """Put `options` into PETSc's database for a block, so that none leak into other solvers."""
    database = PETSc.Options()
    ours = [name for name in options if not database.hasName(name)]
    for name in ours:
        database[name] = options[name]
    try:
        yield
    finally:
        for name in ours:
            del database[name]
