"""A surface energy γ(n), and its arithmetic: sums, multiples and rotations."""

import json
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fenics_asd.common.checks import positive
from fenics_asd.common.vectors import Floats, norms, unit
from fenics_asd.energy.crystal.families import FACET_ANGLE, Families
from fenics_asd.energy.crystal.lattice import point_group
from fenics_asd.energy.crystal.miller import Miller
from fenics_asd.energy.crystal.orientation import euler_angles, proper_rotation, rotation_matrix
from fenics_asd.energy.gamma import Factored, Gamma, Quadric
from fenics_asd.energy.stabilizer.minimal import minimal_stabilizer
from fenics_asd.energy.substrate import Substrate, as_substrate
from fenics_asd.energy.validation import as_matrix, finite_array, numbers_text
from fenics_asd.energy.wulff.mesh import wulff_mesh
from fenics_asd.energy.wulff.shape import wulff_volume
from fenics_asd.energy.wulff.winterbottom import Winterbottom
from fenics_asd.errors import InputError
from fenics_asd.formula.expression import as_expression, variables
from fenics_asd.formula.formula import state
from fenics_asd.formula.smoothness import require_admissible
from fenics_asd.formula.sphere import as_vectors
from fenics_asd.geometry.surface import Surface


class SurfaceEnergy(ABC):
    """The energy per area γ(n) of a surface with the normal n. All energies derive from it.

    For a vector p of any length, γ(p) = |p| γ(p/|p|).

    Methods take an array of vectors (N, 3), or one vector. Energies can be added, multiplied by a
    positive number, and rotated. For one of your own, use `CustomEnergy`.

    Examples:
        >>> energy = asd.FourFold(0.25) + 2 * asd.Isotropic()
        >>> energy([[0, 0, 1], [0, 0, 2]]).tolist()
        [3.25, 6.5]
    """

    # Makes np.float64(2) * energy come to __rmul__.
    __array_ufunc__ = None
    _quadric: ClassVar[Quadric] = None

    @abstractmethod
    def _gamma(self, n: np.ndarray) -> Any:
        """The one statement of γ, for a unit vector of symbols."""

    @property
    def recipe(self) -> dict[str, Any] | None:
        """Plain data that make this energy again; None if it holds a Python function."""
        return None

    def __call__(self, normals: ArrayLike) -> Floats:
        """γ, shape (N,)."""
        return self._numbers(normals)

    def xi(self, normals: ArrayLike) -> Floats:
        """The Cahn-Hoffman vector ξ = ∇γ, shape (N, 3)."""
        p = as_vectors(normals)
        return self._numbers.derivatives(_directions(p))[1].reshape(p.shape)

    def hessian(self, normals: ArrayLike) -> Floats:
        """The Hessian of γ, shape (N, 3, 3)."""
        p = as_vectors(normals)
        hessian = self._numbers.derivatives(_directions(p))[2].reshape(*p.shape, 3)
        return hessian / norms(p)[..., None, None]

    def minimal_stabilizer(self, normals: ArrayLike) -> Floats:
        """Bao and Li's k₀, shape (N,); over the hemisphere round n if γ is not even."""
        p = as_vectors(normals)
        return minimal_stabilizer(factored(self), _directions(p)).reshape(p.shape[:-1])[()]

    @cached_property
    def is_even(self) -> bool:
        """Whether γ(−n) = γ(n), to round-off."""
        return self._numbers.is_even

    def ufl(self, p: Any) -> Any:
        """γ(p) as a UFL scalar, for a UFL vector p."""
        import ufl

        size = ufl.sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2])
        inverse = 1 / size
        return size * self._numbers.program.ufl([p[i] * inverse for i in range(3)])

    def wulff_energy(self, volume: float = 1.0, *, substrate: Any = None) -> float:
        """The least energy of any surface that encloses `volume`: that of the Wulff shape.

        On a `Substrate` it is that of the Winterbottom shape, wetting included.
        """
        if substrate is not None:
            return winterbottom(self, substrate).least_energy(positive(volume, "The volume"))
        factor, _, core = factored(self)
        size = positive(volume, "The volume") ** (2 / 3)
        return 3 * size * factor * wulff_volume(core) ** (1 / 3)

    def wulff_shape(
        self, volume: float = 1.0, mesh_size: float | None = None, *, substrate: Any = None
    ) -> Surface:
        """A mesh of the Wulff shape {x : x·n ≤ γ(n) for all n}, scaled to `volume`.

        On a `Substrate` it is the free surface of the Winterbottom shape.
        """
        length = positive(volume, "The volume") ** (1 / 3)
        spacing = None if mesh_size is None else positive(mesh_size, "The mesh size") / length
        if substrate is not None:
            return winterbottom(self, substrate).shape(length**3, spacing and spacing * length)
        _, rotation, core = factored(self)
        points, triangles = wulff_mesh(core, spacing)
        return Surface(length * points @ rotation.T, triangles)

    def facet_areas(self, surface: Surface, angle: float = FACET_ANGLE) -> dict[Miller, float]:
        """For each row of the facet table, its family's share of the surface's area.

        A triangle counts if it is within `angle` degrees of a facet. The rest is rounded. Of rows
        that are equivalent by symmetry, the first has the share.
        """
        if not isinstance(surface, Surface):
            raise InputError(
                "Facets are measured on a Surface: use `read_surface` on a file first."
            )
        return required_families(self).shares(surface, angle)

    def _families(self) -> Families | None:
        return None

    def rotated(
        self,
        matrix: ArrayLike | None = None,
        *,
        euler: ArrayLike | None = None,
        z: ArrayLike | None = None,
        x: ArrayLike | None = None,
    ) -> "SurfaceEnergy":
        """The energy of the crystal turned by R, γ(Rᵀn). Give R in one of three ways.

        Args:
            matrix: R itself, which takes the crystal's axes to the laboratory's.
            euler: Bunge's angles (φ₁, Φ, φ₂), in degrees.
            z: The crystal direction [uvw] that is to point along z.
            x: With `z`, the crystal direction that is to point along x.
        """
        return Rotated(self, rotation_matrix(matrix, euler, z, x, self._crystal_direction))

    def __add__(self, other: Any) -> "SurfaceEnergy":
        if isinstance(other, numbers.Real):
            # The built-in sum starts from 0.
            return self if other == 0 else self + other * Isotropic()
        return Sum((self, other)) if isinstance(other, SurfaceEnergy) else NotImplemented

    def __mul__(self, factor: Any) -> "SurfaceEnergy":
        return Scaled(self, float(factor)) if isinstance(factor, numbers.Real) else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: float) -> "SurfaceEnergy":
        return self * (1 / positive(divisor, "An energy's divisor"))

    @cached_property
    def _numbers(self) -> Gamma:
        memory = {} if self.recipe is None else _memory_of(json.dumps(self.recipe))
        return Gamma(as_expression(self._gamma(variables(3))), self._quadric, memory)

    def _factored(self) -> tuple[float, Floats, "SurfaceEnergy"]:
        return 1.0, np.eye(3), self

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        """The Cartesian vector of a direction [uvw]."""
        return finite_array(indices, (3,), "Give a crystal direction as three numbers")


@dataclass(frozen=True)
class Isotropic(SurfaceEnergy):
    """The same energy in every direction: γ = 1. Multiply it for another value.

    Examples:
        >>> float((1.4 * asd.Isotropic())([0, 0, 1]))
        1.4
    """

    _quadric = "sphere"

    def _gamma(self, n: np.ndarray) -> Any:
        return 1.0

    @property
    def recipe(self) -> dict[str, Any]:
        return {"kind": "isotropic"}

    def __str__(self) -> str:
        return "isotropic"


@dataclass(frozen=True, eq=False)
class Perturbed(SurfaceEnergy):
    """An energy plus a formula, such as `lr:4 - 0.1*n3^2`: only the whole must be positive."""

    energy: SurfaceEnergy
    text: str

    def __post_init__(self) -> None:
        require_admissible(self._numbers.program, f"The energy {self!s:.120}")

    def _gamma(self, n: np.ndarray) -> Any:
        return self.energy._gamma(n) + state(self.text, n, "n", "energy")

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        return self.energy._crystal_direction(indices)

    def _families(self) -> Families | None:
        return families_of(self.energy)

    @property
    def recipe(self) -> dict[str, Any] | None:
        inner = self.energy.recipe
        return inner and {"kind": "perturbed", "energy": inner, "text": self.text}

    def __str__(self) -> str:
        return f"{self.energy} {'' if self.text[0] in '+-' else '+ '}{self.text}"


@dataclass(frozen=True)
class Sum(SurfaceEnergy):
    terms: tuple[SurfaceEnergy, ...]

    def __post_init__(self) -> None:
        parts = [term.terms if isinstance(term, Sum) else (term,) for term in self.terms]
        object.__setattr__(self, "terms", sum(parts, ()))

    def _gamma(self, n: np.ndarray) -> Any:
        return sum(term._gamma(n) for term in self.terms)

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        """That of the first term with a lattice of its own."""
        crystal = next((term for term in self.terms if hasattr(unturned(term), "_lattice")), None)
        return (crystal or Isotropic())._crystal_direction(indices)

    def _families(self) -> Families | None:
        return next(filter(None, map(families_of, self.terms)), None)

    @property
    def recipe(self) -> dict[str, Any] | None:
        terms = [term.recipe for term in self.terms]
        return None if None in terms else {"kind": "sum", "terms": terms}

    def __str__(self) -> str:
        return " + ".join(map(str, self.terms))


@dataclass(frozen=True)
class Scaled(SurfaceEnergy):
    energy: SurfaceEnergy
    factor: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", positive(self.factor, "An energy's factor"))

    def _gamma(self, n: np.ndarray) -> Any:
        return self.factor * self.energy._gamma(n)

    def _factored(self) -> tuple[float, Floats, SurfaceEnergy]:
        factor, rotation, core = self.energy._factored()
        return self.factor * factor, rotation, core

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        return self.energy._crystal_direction(indices)

    @property
    def recipe(self) -> dict[str, Any] | None:
        inner = self.energy.recipe
        return inner and {"kind": "scaled", "energy": inner, "factor": self.factor}

    def __str__(self) -> str:
        return f"{numbers_text(self.factor)}*{_bracketed(self.energy)}"


@dataclass(frozen=True)
class Rotated(SurfaceEnergy):
    energy: SurfaceEnergy
    matrix: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", as_matrix(proper_rotation(self.matrix)))

    def _gamma(self, n: np.ndarray) -> Any:
        return self.energy._gamma(n @ np.array(self.matrix))

    def _factored(self) -> tuple[float, Floats, SurfaceEnergy]:
        factor, rotation, core = self.energy._factored()
        return factor, np.array(self.matrix) @ rotation, core

    def _crystal_direction(self, indices: ArrayLike) -> Floats:
        return np.array(self.matrix) @ self.energy._crystal_direction(indices)

    @property
    def recipe(self) -> dict[str, Any] | None:
        inner, matrix = self.energy.recipe, np.array(self.matrix).tolist()
        return inner and {"kind": "rotated", "energy": inner, "matrix": matrix}

    def __str__(self) -> str:
        angles = ", ".join(f"{angle:.5g}°" for angle in euler_angles(np.array(self.matrix)))
        return f"{_bracketed(self.energy)} at Euler angles {angles}"


def _bracketed(energy: SurfaceEnergy) -> str:
    text = str(energy)
    return f"({text})" if any(sign in text for sign in " +-") else text


def factored(energy: SurfaceEnergy) -> Factored:
    factor, rotation, core = energy._factored()
    return Factored(factor, rotation, core._numbers)


def winterbottom(energy: SurfaceEnergy, substrate: Any) -> Winterbottom:
    return Winterbottom(
        factored(energy), (as_substrate(substrate) or Substrate(0)).sigma_for(energy)
    )


def families_of(energy: SurfaceEnergy) -> Families | None:
    """Those of the facet table that it is made from, if there is one."""
    _, rotation, core = energy._factored()
    own = core._families()
    return own and replace(own, normals=own.normals @ rotation.T)


def symmetry_of(energy: SurfaceEnergy) -> Floats:
    """The (G, 3, 3) point group of the facet table that it is made from, or else the cubic one."""
    _, rotation, core = energy._factored()
    if isinstance(core, Sum | Perturbed):
        parts = core.terms if isinstance(core, Sum) else (core.energy,)
        group = symmetry_of(next(filter(families_of, parts), Isotropic()))
    else:
        group = getattr(core, "_group", point_group("cubic")[1])
    return rotation @ group @ rotation.T


def required_families(energy: SurfaceEnergy) -> Families:
    if not (families := families_of(energy)):
        raise InputError(f"The energy {energy!s:.80} names no facets: give a facet table.")
    return families


def unturned(energy: SurfaceEnergy) -> SurfaceEnergy:
    """Without its factor and its rotation."""
    return energy._factored()[2]


@lru_cache(maxsize=32)
def _memory_of(recipe: str) -> dict[Any, Any]:
    return {}


def _directions(vectors: Floats) -> Floats:
    with np.errstate(all="ignore"):
        n = unit(vectors.reshape(-1, 3))
    if not (np.isfinite(n).all() and n.any(axis=1).all()):
        raise InputError("A normal is zero or not finite, so it has no direction.")
    return n
