"""Energies from what users type, and from stored recipes."""

import difflib
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from fenics_asd.energy.base import Isotropic, Perturbed, Rotated, Scaled, Sum, SurfaceEnergy
from fenics_asd.energy.facets import FacetEnergy, FixedAxesFacetEnergy
from fenics_asd.energy.families import CustomEnergy, Ellipsoidal, FourFold, LrNorm, RegularizedBGN
from fenics_asd.errors import InputError
from fenics_asd.formula.expression import variables
from fenics_asd.formula.formula import state
from fenics_asd.formula.parsing import MAX_DEPTH, NUMBER, require_sane_length

_EXAMPLES = {
    "isotropic": "isotropic",
    "fourfold": "fourfold:0.25",
    "lr": "lr:4",
    "ellipsoidal": "ellipsoidal:1,1,2",
    "bgn": "bgn:4:1,1,2:2,1,1",
}
_VALUE = rf"[+-]?{NUMBER}(?:/{NUMBER})?"
_FILE = r"[^\s+*()]+\.(?:csv|tsv|txt|dat|xlsx?|ods)\b"
_FAMILY = rf"\b(?:{'|'.join(_EXAMPLES)})\b(?:\s*[:;,]\s*{_VALUE})*"
_NAMED = re.compile(rf"(?<![^\s+*()])(?P<file>{_FILE})|{_FAMILY}", re.IGNORECASE)
_MASK = "\0"


def parse_energy(
    spec: str | os.PathLike[str],
    *,
    symmetry: Any = None,
    lattice: Any = None,
    sharpness: float | None = None,
) -> SurfaceEnergy:
    """The energy that a text describes.

    That is `isotropic`, `fourfold:β`, `lr:r`, `ellipsoidal:G`, `bgn:r:G₁:G₂…` (each G three or
    nine numbers), a formula in n1, n2, n3, a facet table's file name, or a sum of multiples of
    these, such as `2*fourfold:0.25 + lr:4`. The keywords go to the `FacetEnergy` of each table.

    Examples:
        >>> float(asd.parse_energy("2*fourfold:0.25")([0, 0, 1]))
        2.5
    """
    given = {"symmetry": symmetry, "lattice": lattice, "sharpness": sharpness}
    crystal = {name: value for name, value in given.items() if value is not None}
    if isinstance(spec, os.PathLike):
        return FacetEnergy(spec, **crystal)
    if not isinstance(spec, str) or not spec.strip():
        raise InputError(f"Give the energy as text such as fourfold:0.25, not {spec!r:.60}.")
    text = spec.strip()
    require_sane_length(text, "energy")
    if _is_one_file(text):
        return FacetEnergy(text, **crystal)
    if crystal and not has_facet_table(text):
        raise InputError(
            f"The {' and '.join(crystal)} can only be given with a facet table, and {text:.60} "
            "has none. Leave that out, or give a table's file name."
        )
    return _sum(text, crystal, depth=0)


def has_facet_table(text: str) -> bool:
    return _is_one_file(text.strip()) or any(match["file"] for match in _NAMED.finditer(text))


def as_energy(value: Any) -> SurfaceEnergy:
    """An energy from itself, text, a path, a function, a facet table, a recipe or a number."""
    if isinstance(value, SurfaceEnergy):
        return value
    if isinstance(value, str | os.PathLike):
        return parse_energy(value)
    if isinstance(value, Mapping):
        return energy_from_recipe(value) if "kind" in value else FacetEnergy(value)
    if isinstance(value, numbers.Real):
        return Scaled(Isotropic(), float(value))
    if isinstance(value, type) and issubclass(value, SurfaceEnergy):
        raise InputError(f"{value.__name__} is a class. Call it, as in {value.__name__}(...).")
    if callable(value):
        return CustomEnergy(value)
    raise InputError(
        f"{value!r:.60} is not an energy. Give one such as FourFold(0.25), a text such as 'lr:4', "
        "a function of the normal, or a table of facets."
    )


def energy_from_recipe(recipe: Mapping[str, Any]) -> SurfaceEnergy:
    """The inverse of `SurfaceEnergy.recipe`."""
    match recipe:
        case {"kind": "isotropic"}:
            return Isotropic()
        case {"kind": "fourfold", "beta": beta}:
            return FourFold(beta)
        case {"kind": "lr", "r": r}:
            return LrNorm(r)
        case {"kind": "ellipsoidal", "matrix": matrix}:
            return Ellipsoidal(matrix)
        case {"kind": "bgn", "matrices": matrices, "r": r}:
            return RegularizedBGN(matrices, r)
        case {"kind": "formula", "text": str(text)}:
            return CustomEnergy(text)
        case {"kind": "perturbed", "energy": inner, "text": str(text)}:
            return Perturbed(energy_from_recipe(inner), text)
        case {"kind": "facets", "table": table, "symmetry": group, "lattice": cell, "sharpness": r}:
            kind = FacetEnergy if recipe.get("axes") == "lattice" else FixedAxesFacetEnergy
            return kind(table, symmetry=group, lattice=cell, sharpness=r)
        case {"kind": "sum", "terms": [_, *_] as terms}:
            return Sum(tuple(map(energy_from_recipe, terms)))
        case {"kind": "scaled", "energy": inner, "factor": factor}:
            return Scaled(energy_from_recipe(inner), factor)
        case {"kind": "rotated", "energy": inner, "matrix": matrix}:
            return Rotated(energy_from_recipe(inner), matrix)
    raise InputError(
        f"The stored energy {recipe!r:.80} is damaged, or from a later fenics-asd. Try upgrading."
    )


def _is_one_file(text: str) -> bool:
    """A path may hold spaces and signs, and need not end in .csv, if the file exists."""
    if _NAMED.fullmatch(text):
        return bool(re.fullmatch(_FILE, text, re.IGNORECASE))
    if re.fullmatch(NUMBER, text):
        return False
    # Unlike Path.is_file, this does not raise on a text too long to be a name.
    exists = os.path.isfile(text)  # noqa: PTH113
    return exists or bool(re.fullmatch(rf"[^+*]*\s{_FILE}", text, re.IGNORECASE))


def _sum(text: str, crystal: dict[str, Any], depth: int) -> SurfaceEnergy:
    if depth > MAX_DEPTH:
        raise InputError(f"The energy is nested more than {MAX_DEPTH} deep; flatten it.")
    masked = _NAMED.sub(lambda match: _MASK * len(match[0]), text)
    _refuse_misspelt_name(masked)
    if masked == text:
        return as_energy(float(text)) if re.fullmatch(NUMBER, text) else CustomEnergy(text)
    named, rest = [], ""
    for part in _pieces(masked, r"(?<![*/^(])(?<![0-9.][eE])[+-]"):
        if _MASK in masked[part]:
            named.append(_multiple(text[part], masked[part], crystal, depth))
        else:
            rest += text[part]
    energy = named[0] if len(named) == 1 else Sum(tuple(named))
    return Perturbed(energy, rest.strip()) if rest.strip() else energy


def _multiple(text: str, masked: str, crystal: dict[str, Any], depth: int) -> SurfaceEnergy:
    """One named energy, or a bracket of them, among constant factors."""
    parts = [part for part in _pieces(masked, r"(?<!\*)\*(?!\*)|/") if _MASK in masked[part]]
    found = re.fullmatch(rf"[\s*+-]*({_MASK}+|\(.*\))\s*", masked[parts[0]], re.DOTALL)
    if found and len(parts) == 1:
        start, end = (parts[0].start + i for i in found.span(1))
        factor = state(f"{text[:start]}1{text[end:]}", variables(3), "n", "energy's factor")
        if factor.is_constant:
            inner = text[start:end]
            is_bracket = inner[0] == "("
            energy = _sum(inner[1:-1], crystal, depth + 1) if is_bracket else _named(inner, crystal)
            return energy if factor.number == 1 else factor.number * energy
    raise InputError(
        f"Cannot read {text.strip()!r:.80} in the energy. Named energies take numbers, as in "
        f"{', '.join(_EXAMPLES.values())}, and can be added and multiplied by positive numbers, "
        "as in 2*fourfold:0.25 + lr:4."
    )


def _pieces(text: str, separator: str) -> Iterator[slice]:
    """The text cut before each separator that is outside brackets."""
    start = depth = 0
    for match in re.finditer(rf"[()]|{separator}", text):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if depth == 0 and match[0] not in "()":
            yield slice(start, match.start())
            start = match.start()
    yield slice(start, len(text))


def _named(text: str, crystal: dict[str, Any]) -> SurfaceEnergy:
    if re.fullmatch(_FILE, text, re.IGNORECASE):
        return FacetEnergy(text, **crystal)
    name, *groups = re.split(r"\s*[:;]\s*", text.lower())
    match name, [[_fraction(value) for value in group.split(",")] for group in groups]:
        case "isotropic", []:
            return Isotropic()
        case "fourfold", [[beta]]:
            return FourFold(beta)
        case "lr", [[r]]:
            return LrNorm(r)
        case "ellipsoidal", [_, *_] as rows:
            return Ellipsoidal([value for row in rows for value in row])
        case "bgn", [[r], *matrices] if matrices:
            return RegularizedBGN(matrices, r)
    example = next(example for key, example in _EXAMPLES.items() if name.startswith(key))
    raise InputError(f"Cannot read the energy {text:.80}. Write it as in {example}.")


def _fraction(text: str) -> float:
    numerator, _, denominator = text.partition("/")
    if denominator and float(denominator) == 0:
        raise InputError(f"{text.strip()} in the energy divides by zero.")
    return float(numerator) / float(denominator or 1)


def _refuse_misspelt_name(masked: str) -> None:
    found = re.search(r"\b([A-Za-z][\w-]*)\s*:|^([A-Za-z][A-Za-z_-]{3,})$", masked)
    if found:
        name = found[1] or found[2]
        close = difflib.get_close_matches(name.lower(), _EXAMPLES, 1)
        raise InputError(
            f"There is no energy or file called {name!r:.60}"
            f"{f' (did you mean {close[0]}?)' if close else ''}. Use "
            f"{', '.join(_EXAMPLES.values())}, a formula in n1, n2, n3, or a facet table's file."
        )
