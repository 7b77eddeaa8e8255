"""Lay out rendered surfaces and curves with Matplotlib, without pyplot or a display."""

import io
import math
from collections.abc import Sequence
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from fenics_asd.plotting import colours
from fenics_asd.plotting.curves import (
    EVENT_COLOURS,
    MINOR_EVENTS,
    run_curves,
    run_events,
    suits_log_time,
)
from fenics_asd.plotting.keys import Key
from fenics_asd.plotting.units import Units, suited
from fenics_asd.run.history import History

_DPI = 128
_COLUMNS = 6
_INK, _LINE = colours.INK, "#2f6fba"
# Heights and widths in pixels.
_PANEL, _LABEL, _CURVES, _LEAST_WIDTH = 300, 28, 360, 1000
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # labels are the user's text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa3b0",
    "axes.grid": True,
    "grid.color": "#e9ecf1",
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "legend.frameon": False,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], _INK),
}


def compose(
    panels: Sequence[tuple[str, Image.Image]],
    file_format: str,
    key: Key,
    run: tuple[History, dict[str, Any]] | None = None,
) -> bytes:
    """Rows of labelled images of one size, their key, and the curves of the run if it is given."""
    rows = math.ceil(len(panels) / _COLUMNS)
    columns = math.ceil(len(panels) / rows)
    # Larger images are finer ones: the lettering and the key grow with them.
    fineness = max(round(max(panels[0][1].size) / _PANEL), 1)
    panel_width, panel_height = (side / fineness for side in panels[0][1].size)
    pitch = max(panel_width, 10 * min(max(len(label) for label, _ in panels), 30))
    strip_width, key_width = columns * pitch, max(columns * pitch, key.size[0])
    strip_height = rows * (panel_height + _LABEL) + key.size[1]
    width = max(key_width, _LEAST_WIDTH) if run else key_width
    height = strip_height + (_CURVES if run else 0)
    margin = (width - strip_width + pitch - panel_width) // 2

    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(width / _DPI, height / _DPI), dpi=_DPI * fineness)

        def place(left: float, top: float, across: float, down: float) -> Axes:
            bottom = height - top - down
            return figure.add_axes((left / width, bottom / height, across / width, down / height))

        for number, (label, image) in enumerate(panels):
            row, column = divmod(number, columns)
            corner = margin + column * pitch, row * (panel_height + _LABEL)
            axes = place(*corner, panel_width, panel_height)
            axes.imshow(image, interpolation="none")
            axes.set_axis_off()
            axes.text(0.5, -4 / panel_height, label, ha="center", va="top", size=10,
                      transform=axes.transAxes)  # fmt: skip
        band = (width - key_width) // 2, strip_height - key.size[1], key_width, key.size[1]
        key.draw(place(*band), key_width, fineness)
        if run:
            boxes = [(x * width / 2 + 104, strip_height + 50, width / 2 - 130, 240) for x in (0, 1)]
            _plot_run(place(*boxes[0]), place(*boxes[1]), *run, key.units)
        output = io.BytesIO()
        figure.savefig(output, format=file_format)
    return _smaller_png(output) if file_format == "png" else output.getvalue()


def _plot_run(
    energy: Axes, volume: Axes, history: History, summary: dict[str, Any], units: Units
) -> None:
    curves, logarithmic = run_curves(history, summary), suits_log_time(history)
    topology = [event for event in run_events(history) if event.kind not in MINOR_EVENTS]
    size, word = suited(history["time"].max(initial=0), units.times)
    for key, axes in (("energy", energy), ("volume", volume)):
        if key not in curves:
            axes.set_axis_off()
            continue
        axes.plot(curves[key].times / size, curves[key].values, color=_LINE, linewidth=1.4)
        axes.set_title(curves[key].title)
        axes.set_xlabel(f"Time ({word})" if word else "Time")
        axes.margins(x=0)
        if logarithmic:
            axes.set_xscale("log", nonpositive="mask")
            axes.xaxis.set_major_formatter("{x:g}")
        axes.locator_params(axis="y", nbins=5)
        # A common factor would be printed where the title is.
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.6g}".replace("-", "−"))
    if "wulff" in curves:
        bound = curves["wulff"]
        energy.plot(
            bound.times / size, bound.values, "--", color=_INK, linewidth=1, label=bound.title
        )
    for kind in dict.fromkeys(event.kind for event in topology):
        times = [event.time / size for event in topology if event.kind == kind]
        energy.vlines(times, 0, 1, EVENT_COLOURS.get(kind, _INK), ":", label=kind, linewidth=1,
                      transform=energy.get_xaxis_transform())  # fmt: skip
    if energy.get_legend_handles_labels()[0]:
        energy.legend(loc="upper right")


def _smaller_png(png: io.BytesIO) -> bytes:
    output = io.BytesIO()
    Image.open(png).convert("RGB").save(output, "png", optimize=True)
    return output.getvalue()
