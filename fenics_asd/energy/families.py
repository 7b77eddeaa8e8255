"""The energies of Bao and Li's appendix, and a user's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fenics_asd.energy import validation
from fenics_asd.energy.base import SurfaceEnergy
from fenics_asd.energy.validation import Matrix, numbers_text
from fenics_asd.errors import InputError
from fenics_asd.formula.expression import power_sum
from fenics_asd.formula.formula import source_text, state
from fenics_asd.formula.smoothness import require_admissible


@dataclass(frozen=True)
class FourFold(SurfaceEnergy):
    """The simplest cubic energy: γ = 1 + β (n₁⁴ + n₂⁴ + n₃⁴), with β > −1.

    For β > 1/3 it is strongly anisotropic: its equilibrium has sharp edges.

    Examples:
        >>> float(asd.FourFold(0.25)([1, 0, 0]))
        1.25
    """

    beta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", validation.real(self.beta, "The four-fold β"))
        if self.beta <= -1:
            raise InputError(
                f"The four-fold energy with β = {self.beta:g} is not positive at n = (1, 0, 0). "
                "Use β > -1."
            )

    def _gamma(self, n: np.ndarray) -> Any:
        return 1 + self.beta * sum(n**4)

    @property
    def recipe(self) -> dict[str, Any]:
        return {"kind": "fourfold", "beta": self.beta}

    def __str__(self) -> str:
        return f"fourfold:{numbers_text(self.beta)}"


@dataclass(frozen=True)
class LrNorm(SurfaceEnergy):
    """An energy that rounds an octahedron: γ = (|n₁|ʳ + |n₂|ʳ + |n₃|ʳ)^(1/r), for r ≥ 2.

    Examples:
        >>> round(float(asd.LrNorm(4)([1, 1, 0])), 3)
        1.189
    """

    r: float

    def __post_init__(self) -> None:
        if validation.real(self.r, "The exponent r") < 2:
            raise InputError(
                f"The l^r norm with r = {self.r:g} is not twice differentiable where a component "
                "of n vanishes, as at n = (0, 0, 1). Use r ≥ 2, or the smooth alternative "
                "bgn:R:1,0.01,0.01:0.01,1,0.01:0.01,0.01,1 with 1 ≤ R < 2."
            )
        object.__setattr__(self, "r", validation.exponent(self.r, "The exponent r", 2))

    def _gamma(self, n: np.ndarray) -> Any:
        return power_sum(list(abs(n)), self.r, least=3**-0.5, root=self.r)

    @property
    def recipe(self) -> dict[str, Any]:
        return {"kind": "lr", "r": self.r}

    def __str__(self) -> str:
        return f"lr:{numbers_text(self.r)}"


@dataclass(frozen=True)
class Ellipsoidal(SurfaceEnergy):
    """An energy whose equilibrium is an ellipsoid: γ = √(nᵀG n).

    `matrix` is G, which is positive definite, or its diagonal.

    Examples:
        >>> float(asd.Ellipsoidal([1, 1, 4])([0, 0, 1]))
        2.0
    """

    matrix: Any
    _quadric = "ellipsoid"

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", validation.positive_definite(self.matrix))

    def _gamma(self, n: np.ndarray) -> Any:
        return np.sqrt(n @ np.array(self.matrix) @ n)

    @property
    def recipe(self) -> dict[str, Any]:
        return {"kind": "ellipsoidal", "matrix": np.array(self.matrix).tolist()}

    def __str__(self) -> str:
        return f"ellipsoidal:{_matrix_text(self.matrix)}"


@dataclass(frozen=True)
class RegularizedBGN(SurfaceEnergy):
    """Barrett, Garcke and Nürnberg's sum of ellipsoids: γ = (Σ (nᵀGₗ n)^(r/2))^(1/r).

    The `matrices` Gₗ, or their diagonals, are positive definite, and r ≥ 1.

    Examples:
        >>> float(asd.RegularizedBGN(r=1, matrices=[[1, 1, 4], [4, 1, 1]])([0, 0, 1]))
        3.0
    """

    matrices: Any
    r: float

    def __post_init__(self) -> None:
        if not np.iterable(self.matrices) or not (given := list(self.matrices)):
            raise InputError("The BGN energy needs a list of one or more matrices, then r.")
        object.__setattr__(self, "matrices", tuple(map(validation.positive_definite, given)))
        object.__setattr__(self, "r", validation.exponent(self.r, "The BGN exponent r", 1))

    def _gamma(self, n: np.ndarray) -> Any:
        eigenvalues = np.linalg.eigvalsh(self.matrices)
        scale = eigenvalues.max()
        forms = [n @ (G / scale) @ n for G in np.array(self.matrices)]
        least = eigenvalues[:, 0].max() / scale
        return math.sqrt(scale) * power_sum(forms, self.r / 2, least, root=self.r)

    @property
    def recipe(self) -> dict[str, Any]:
        return {"kind": "bgn", "matrices": np.array(self.matrices).tolist(), "r": self.r}

    def __str__(self) -> str:
        return ":".join(["bgn", numbers_text(self.r), *map(_matrix_text, self.matrices)])


@dataclass(frozen=True, eq=False)
class CustomEnergy(SurfaceEnergy):
    """An energy of your own: a `formula` in n1, n2, n3, or a Python function of the normal.

    A function is called once, with symbols: it may use arithmetic and NumPy's functions, but cannot
    branch on n. γ must be positive and twice continuously differentiable; it need not be even.

    Examples:
        >>> text = asd.CustomEnergy("1 + 0.25*(n1^4 + n2^4 + n3^4)")
        >>> function = asd.CustomEnergy(lambda n: np.sqrt(1 + 3 * n[2] ** 2))
        >>> float(text([0, 0, 1])), float(function([0, 0, 1]))
        (1.25, 2.0)
    """

    formula: str | Callable[..., Any]

    def __post_init__(self) -> None:
        require_admissible(self._numbers.program, f"The energy {self!s:.120}")

    def _gamma(self, n: np.ndarray) -> Any:
        # A function is not called again, in case what it refers to has changed since.
        if "_numbers" in vars(self):
            return self._numbers.program.substitute(n)
        return state(self.formula, n, "n", "energy")

    @property
    def recipe(self) -> dict[str, Any] | None:
        return None if callable(self.formula) else {"kind": "formula", "text": str(self.formula)}

    def __str__(self) -> str:
        return source_text(self.formula)


def _matrix_text(matrix: Matrix) -> str:
    diagonal = np.diag(matrix)
    return numbers_text(diagonal if np.array_equal(np.diag(diagonal), matrix) else matrix)
