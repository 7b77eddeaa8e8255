"""The units of length that image files name."""

_PREFIXES = {"k": 3, "h": 2, "da": 1, "": 0, "d": -1, "c": -2, "m": -3, "n": -9, "p": -12, "f": -15}
_PREFIXES |= dict.fromkeys("µμu", -6)  # the micro sign, and the Greek letter
_SPELT = {"": 0, "centi": -2, "milli": -3, "micro": -6, "nano": -9, "pico": -12}

METRES = {f"{prefix}m": 10.0**power for prefix, power in _PREFIXES.items()}
METRES |= {
    f"{prefix}{metre}": 10.0**power
    for prefix, power in _SPELT.items()
    for metre in ("meter", "meters", "metre", "metres")
}
METRES |= dict.fromkeys(("micron", "microns"), 1e-6)
METRES |= dict.fromkeys(("\u00c5", "\u212b", "angstrom", "Angstrom"), 1e-10)
METRES |= dict.fromkeys(("in", "inch", "inches"), 0.0254)
METRES |= {"thou": 0.0254e-3, "li": 0.0254 / 12, "pt": 0.0254 / 72, "ft": 0.3048, "yd": 0.9144}
