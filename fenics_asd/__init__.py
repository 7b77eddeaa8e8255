"""Anisotropic surface diffusion of crystals in 3D.

    import fenics_asd as asd

    surface = asd.shapes.cuboid(2, 2, 1, mesh_size=1 / 8)
    flow = asd.SurfaceDiffusion(asd.FourFold(0.25))
    result = asd.evolve(surface, flow, until=1.0, output="out")

The names in `__all__` are the public interface. Each is imported at first use, so that the
command line starts quickly. `__init__.pyi` says from where, to this module and to type checkers.
"""

import importlib
from pathlib import Path
from typing import Any

from fenics_asd.common import views
from fenics_asd.errors import explaining_missing_libraries
from fenics_asd.version import __version__ as __version__

_MODULES = {
    words[3]: words[1]
    for words in map(str.split, Path(__file__).with_suffix(".pyi").read_text().splitlines())
    if words[:1] == ["from"] and not words[3].startswith("_")
}
__all__ = list(_MODULES)


def _imported(module: str, name: str) -> Any:
    with explaining_missing_libraries():
        return getattr(importlib.__import__(module, fromlist=[name]), name)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, _imported(_MODULES[name], name))


def __dir__() -> list[str]:
    return sorted(__all__)


views.to_html = lambda shown: _imported("fenics_asd.plotting.notebook", "to_html")(shown)
views.write_report = lambda path: _imported("fenics_asd.plotting.report", "write_report")(path)
