"""Miller indices, as papers and people write them: 1 -1 0, (111)A, $(10\\bar{1}0)$."""

import re
from typing import Any

from fenics_asd.errors import InputError

type Miller = tuple[int, ...]

BRACKETED = r"[({\[<][-\d\s,;]+[)}\]>]"
LONE_NUMBER = r"(?<![\w.^√])(?<![A-Za-z^]-)(?<!\^[({]-)(?<![_^][({])\.?\d+(?![\dA-DF-Za-df-z×])"
"""The start of a number that is no part of a word or a unit, unlike those in 4H-TiO2 and J m-2."""

_BAR = r"\\(?:bar|overline|widebar)\s*(?:\{\s*(\d+)\s*\}|(\d))"
_RECONSTRUCTION = r"\d+\s*(?:[x×]|\\times)\s*\d+"


def miller_indices(value: Any) -> Miller:
    """(h, k, l) or (h, k, i, l) from numbers, or from text such as 111, {10-11} or (0001)-Zn."""
    parts = value
    if isinstance(value, str | int):
        parts = _split(without_label(plain_notation(str(value))))
    try:
        indices = tuple(int(float(part)) for part in parts)
        are_whole = all(i == float(part) for i, part in zip(indices, parts, strict=True))
    except (TypeError, ValueError, OverflowError):
        indices, are_whole = (), False
    if not are_whole or len(indices) not in (3, 4) or not any(indices):
        raise InputError(
            f"{value!r:.40} are not Miller indices. Give three or four whole numbers, not all "
            "zero, such as (1,1,1), 1 -1 0 or 0001."
        )
    if len(indices) == 4 and indices[0] + indices[1] + indices[2] != 0:
        raise InputError(f"In the indices {miller_text(indices)}, the third must be -(h + k).")
    return indices


def miller_text(indices: Miller) -> str:
    return "(" + " ".join(map(str, indices)) + ")"


def plain_notation(text: str) -> str:
    """With a minus sign for every kind of bar and dash, and without LaTeX's marks."""
    text = re.sub(r"\\(?:left|right|!|[()])|\\(?=[{}])", "", text)
    text = re.sub(r"\\langle\s*", "<", text).replace(r"\rangle", ">")
    # LaTeX ignores spaces, so (10 \bar{1} 0) has four indices.
    spaced = rf"(?<=[({{\[<$])[\d ]*(?:{_BAR}[\d ]*)+"
    text = re.sub(spaced, lambda match: match[0].replace(" ", ""), text)
    text = re.sub(_BAR, lambda match: "-" + "-".join(match[1] or match[2]), text)
    text = re.sub(r"\\[,;: ]", " ", text).replace("$", "")
    text = re.sub("(\\d)[\u0304\u0305]", r"-\1", text)
    return re.sub("[\u2010-\u2014\u2212]", "-", text)


def without_label(text: str) -> str:
    """The indices in (111)A, Au(111) or 0001-Zn. Text that may mean more is left as it is."""
    if bare := re.fullmatch(r"((?:-?\d){3,4})(?: ?[AB]|[-_][A-Za-z]+)", text.strip()):
        return bare[1]
    groups = [group for group in re.findall(BRACKETED, text) if len(_split(group)) > 2]
    if len(groups) != 1:
        return text
    before, _, after = text.partition(groups[0])
    label = re.sub(_RECONSTRUCTION, "x", f"{before} {after}")
    has_sign = before.strip() == "-" or re.search("bar\\{|overline|[\u0304\u0305¯]", label)
    return text if has_sign or re.search(LONE_NUMBER, label) else groups[0]


def _split(text: str) -> list[str]:
    parts = re.split(r"[\s,;]+", text.strip().strip("'\"(){}[]<>").strip())
    if len(parts) == 1 and re.fullmatch(r"(-?\d)+", parts[0]):
        return re.findall(r"-?\d", parts[0])
    return parts


def plane_text(indices: Miller) -> str:
    return "(" + _digits(indices) + ")"


def family_text(indices: Miller) -> str:
    return "{" + _digits(indices) + "}"


def _digits(indices: Miller) -> str:
    """As crystallographers print them, with a bar for a minus sign."""
    gap = " " if max(map(abs, indices)) > 9 else ""
    bars = ["\u0305" if index < 0 else "" for index in indices]
    return gap.join(bar.join(str(abs(i))) + bar for i, bar in zip(indices, bars, strict=True))
