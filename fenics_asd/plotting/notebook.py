"""How surfaces and results show themselves in a notebook.

Still images, because notebook viewers and untrusted notebooks run no scripts.
"""

import base64
from html import escape
from typing import Any

from PIL import Image

from fenics_asd.geometry.surface import Surface
from fenics_asd.plotting.colours import VIEW
from fenics_asd.plotting.curves import volume_figure
from fenics_asd.plotting.figures import compose
from fenics_asd.plotting.keys import Key
from fenics_asd.plotting.render import Camera, render
from fenics_asd.plotting.scenes import Colouring, plate_under, scene_of
from fenics_asd.plotting.units import Units
from fenics_asd.run.frames import Frame

_MOST_TRIANGLES_WITH_EDGES = 5000


def to_html(shown: object) -> str:
    return surface_html(shown) if isinstance(shown, Surface) else result_html(shown)


def surface_html(surface: Surface) -> str:
    image, key = _portrait(surface, Units())
    extent = surface.points.max(axis=0) - surface.points.min(axis=0)
    facts = {
        "Triangles": f"{len(surface.triangles):,}",
        "Points": f"{len(surface.points):,}",
        "Extent": " × ".join(f"{length:.4g}" for length in extent),
    }
    return _card(compose([("", image)], "png", key), "The surface", facts)


def result_html(result: Any) -> str:
    """The last surface, the curves and the final figures of what `evolve` returned."""
    history, summary = result.history, result.summary
    facts = {"Status": result.status, "Message": result.message}
    label, units = "", Units.of(summary, None, None)
    if len(history):
        first, last = history[0], history[-1]
        label = f"t = {units.time_text(last['time'])}"
        facts |= {
            "Steps": f"{last['step']:,}",
            "Energy": f"{first['energy']:.6g} → {last['energy']:.6g}",
            **dict([volume_figure(history, summary)]),
        }
    if result.folder is not None:
        facts["Folder"] = str(result.folder)
    image, key = _portrait(result.surface, units)
    png = compose([(label, image)], "png", key, (history, summary))
    return _card(png, "The last surface, and the energy and volume error against time", facts)


def _portrait(surface: Surface, units: Units) -> tuple[Image.Image, Key]:
    frame = Frame.of(surface)
    colouring = Colouring("plain" if frame.regions is None else "grain")
    scene = scene_of(frame, colouring, plate_under(surface.points, surface.planes))
    camera = Camera.showing([scene.corners.reshape(-1, 3)], VIEW, 340)
    edges = len(surface.triangles) <= _MOST_TRIANGLES_WITH_EDGES
    return render(scene, camera, edges), Key(camera, Colouring(), units)


def _card(png: bytes, description: str, facts: dict[str, str]) -> str:
    cell = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {cell}>{name}</th><td {cell}>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    # The classes keep MathJax away from dollar signs in file names.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        'style="display:flex;flex-wrap:wrap;gap:1em;align-items:center">'
        f'<img alt="{description}" style="max-width:min(100%,720px)" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        f"<table>{rows}</table></div>"
    )
