"""A scalar function of the normal, and perhaps of position and time, as a user states it."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.formula import expression, smoothness
from fenics_asd.formula.expression import Expression, as_expression
from fenics_asd.formula.parsing import parse
from fenics_asd.formula.program import Program
from fenics_asd.formula.sphere import as_vectors


class Formula:
    """A coefficient of a flow, given as a number, as text or as a plain Python function.

    With `variables="n"`, text uses n1, n2, n3 (or nx, ny, nz) and a function takes the unit normal.
    With "nxt", text may also use x, y, z (or x1, x2, x3) and t, and a function takes (n) or
    (n, x, t). A function is called once, with symbols: it may use arithmetic and NumPy's
    functions, but cannot branch on its arguments. `what` names the quantity in error messages.

    `fields` are the names of a flow's fields that it may use too. A function takes those that it
    needs as keyword arguments of those names.

    Examples:
        >>> rate = asd.Formula("1 + n3^2", "nxt", what="growth rate")
    """

    _fields: tuple[str, ...]

    def __init__(
        self,
        source: "str | float | Callable[..., Any] | Formula",
        variables: Literal["n", "nxt"] = "n",
        what: str = "formula",
        *,
        fields: Sequence[str] = (),
    ) -> None:
        if variables not in ("n", "nxt"):
            raise InputError(f"A formula's variables are 'n' or 'nxt', not {variables!r}.")
        self._source: Any = source._source if isinstance(source, Formula) else source  # noqa: SLF001
        self._what = what
        inherited = source._fields if isinstance(source, Formula) else ()
        self._fields = tuple(fields) or inherited
        symbols = expression.variables(7 + len(self._fields))
        self._program = Program(state(self._source, symbols, variables, what, self._fields))
        used = [node.number for node in self._program.nodes if node.operation == "variable"]
        self._uses_normal = any(index < 3 for index in used)
        self._uses_position = any(3 <= index < 6 for index in used)
        self._uses_time = 6 in used
        self._used_fields = {self._fields[int(index) - 7] for index in used if index >= 7}

    @property
    def uses_time(self) -> bool:
        return self._uses_time

    @property
    def uses_normal(self) -> bool:
        return self._uses_normal

    @property
    def uses_normal_only(self) -> bool:
        return not (self._uses_position or self._uses_time or self._used_fields)

    @property
    def recipe(self) -> str | float | None:
        """The text or number that makes this formula again; None for a Python function."""
        if callable(self._source):
            return None
        return self._source if isinstance(self._source, str) else float(self._source)

    def ufl(
        self, n: Any, x: Any = None, t: Any = None, fields: Mapping[str, Any] | None = None
    ) -> Any:
        """The formula as a UFL scalar, or as a float if it is constant."""
        self._require_arguments(x, t)
        position = [None if x is None else x[i] for i in range(3)]
        return self._program.ufl([n[0], n[1], n[2], *position, t, *self._field_values(fields)])

    def evaluate(
        self,
        normals: ArrayLike,
        points: ArrayLike | None = None,
        time: float = 0.0,
        fields: Mapping[str, ArrayLike] | None = None,
    ) -> Floats:
        """The values (N,) at unit `normals` (N, 3) and `points` (N, 3)."""
        self._require_arguments(points, time)
        n = as_vectors(normals).reshape(-1, 3)
        inputs = np.empty((7 + len(self._fields), len(n)))
        inputs[:3], inputs[6] = n.T, time
        inputs[3:6] = 0.0 if points is None else as_vectors(points).reshape(-1, 3).T
        for row, values in zip(inputs[7:], self._field_values(fields), strict=True):
            row[:] = values
        return self._program.values(inputs)

    def require_positive(self) -> None:
        """Raise InputError, with the direction, unless it is positive and finite for all n."""
        if not self.uses_normal_only:
            raise InputError(f"The {self._what} must depend on the normal only.")
        smoothness.require_positive(self._program, f"The {self._what} {self}")

    def __str__(self) -> str:
        return source_text(self._source)

    def __repr__(self) -> str:
        return f"Formula({self._source!r})"

    def _field_values(self, given: Mapping[str, Any] | None) -> list[Any]:
        for name in self._used_fields - set(given or ()):
            raise InputError(f"The {self._what} {self} needs the field {name!r}: pass it.")
        return [(given or {}).get(name, 0.0) for name in self._fields]

    def _require_arguments(self, position: Any, time: Any) -> None:
        if (self._uses_position and position is None) or (self._uses_time and time is None):
            raise InputError(f"The {self._what} {self} needs the position and the time: pass them.")


def source_text(source: Any) -> str:
    if callable(source):
        return f"Python function {getattr(source, '__name__', type(source).__name__)}"
    return " ".join(str(source).split())


def state(
    source: Any, symbols: np.ndarray, variables: str, what: str, fields: Sequence[str] = ()
) -> Expression:
    """The expression of `source` in `symbols`: n, and for "nxt" then x, t and the `fields`."""
    named = dict(zip(fields, symbols[7:], strict=True))
    if isinstance(source, str):
        return _parse(source, symbols, variables, what, named)
    if callable(source):
        return _trace(_with_fields(source, named), symbols, variables, what)
    if isinstance(source, numbers.Real) and not isinstance(source, bool) and math.isfinite(source):
        return as_expression(source)
    raise InputError(
        f"The {what} must be a finite number, a formula or a function, not {source!r:.60}."
    )


def _parse(
    text: str, symbols: np.ndarray, variables: str, what: str, fields: dict[str, Any]
) -> Expression:
    names = dict(fields)
    for i, axis in enumerate("xyz"):
        for name in f"n{i + 1}", f"n{axis}", f"n_{i + 1}", f"n_{axis}", f"n[{i}]":
            names[name] = symbols[i]
        if variables == "nxt":
            names |= {axis: symbols[3 + i], f"x{i + 1}": symbols[3 + i], "t": symbols[6]}
    listed = "n1, n2, n3" if variables == "n" else "n1, n2, n3, x, y, z, t"
    listed = ", ".join([listed, *fields])
    return parse(text, names, what, f"{listed}, pi and functions such as sqrt, exp and cos")


def _with_fields(function: Any, fields: dict[str, Any]) -> Any:
    try:
        names = list(inspect.signature(function).parameters)[1:]
    except (TypeError, ValueError):
        return function
    wanted = {name: fields[name] for name in names if name in fields and name not in ("x", "t")}
    return partial(function, **wanted) if wanted else function


def _trace(function: Any, symbols: np.ndarray, variables: str, what: str) -> Expression:
    n = symbols[:3].copy()
    whole = variables == "nxt" and not _takes_normal_only(function)
    try:
        arguments = (n, symbols[3:6].copy(), symbols[6]) if whole else (n,)
        try:
            return as_expression(function(*arguments))
        except IndexError:
            # It was written for an array of normals, with n[:, 0].
            return as_expression(function(*(v[None] for v in arguments[:2]), *arguments[2:]))
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        takes = "(n)" if variables == "n" else "(n) or (n, x, t)"
        raise InputError(
            f"Cannot use the {source_text(function)} as the {what}: {error}. It must take {takes} "
            "and return one value, made from n[0], n[1], n[2] by arithmetic and NumPy functions "
            "such as np.sqrt, with no `if`."
        ) from error


def _takes_normal_only(function: Any) -> bool:
    """True for (n) and (n, rate=2), but not for (n, x=None, t=0)."""
    try:
        signature = inspect.signature(function)
        signature.bind(None)
    except (TypeError, ValueError):
        return False
    return list(signature.parameters)[1:3] != ["x", "t"]
