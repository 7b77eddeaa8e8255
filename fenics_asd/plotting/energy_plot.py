"""A picture of an energy: a polar plot of γ, its stiffness and k₀, and the Wulff shape."""

import io
import textwrap
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import ConvexHull

from fenics_asd.common.files import write_atomically
from fenics_asd.common.vectors import Floats, area_vectors, spiral, unit
from fenics_asd.energy.base import SurfaceEnergy
from fenics_asd.energy.stabilizer.minimal import principal_stiffnesses
from fenics_asd.energy.substrate import Substrate
from fenics_asd.plotting import colours

_DIRECTIONS = 12000
_PALETTE = LinearSegmentedColormap.from_list("energy", colours.RAMP)
_SIGNED = LinearSegmentedColormap.from_list(
    "signed", list(zip((0, 0.4999, 0.5, 1), np.take(colours.RAMP, (4, 3, 1, 0), 0), strict=True))
)
"""With a step at zero."""
_STIFFNESS = "least γ + γ″"


def plot_energy(energy: SurfaceEnergy, path: Path, substrate: Substrate | None = None) -> None:
    n = spiral(_DIRECTIONS)
    sphere = ConvexHull(n).simplices
    sphere = np.where(np.linalg.det(n[sphere])[:, None] > 0, sphere, sphere[:, ::-1])
    shape = energy.wulff_shape(mesh_size=None if substrate else 0.03, substrate=substrate)
    wulff = shape.points[shape.triangles]
    gamma, k0 = energy(n), energy.minimal_stabilizer(n)
    stiffness = principal_stiffnesses(energy.hessian(n), n)[0]
    is_unstable = stiffness.min() < -1e-6 * gamma.min()
    title = "stiffness: negative where red" if is_unstable else "stiffness: nowhere negative"
    panels = [
        ("γ(n) n", (gamma[:, None] * n)[sphere], gamma[sphere].mean(axis=1), "γ"),
        (title, n[sphere], stiffness[sphere].mean(axis=1), _STIFFNESS),
        ("k₀ on the sphere of normals", n[sphere], k0[sphere].mean(axis=1), "k₀"),
        (
            "Winterbottom shape" if substrate else "Wulff shape",
            wulff,
            energy(unit(area_vectors(wulff))),
            "γ",
        ),
    ]
    scales = {"γ": _colour_scale(gamma), "k₀": _colour_scale(k0)}
    least = stiffness.min() if is_unstable else -gamma.min()
    scales[_STIFFNESS] = TwoSlopeNorm(0, least, max(np.quantile(stiffness, 0.9), gamma.min()))
    with matplotlib.style.context(["default", {"text.parse_math": False}]):
        figure = Figure(figsize=(14, 4.8), dpi=110)
        figure.suptitle(textwrap.shorten(str(energy), 130))
        for column, (title, corners, values, quantity) in enumerate(panels):
            axes = figure.add_axes((column / 4, 0.15, 1 / 4, 0.72), projection="3d")
            axes.set_title(title)
            palette = _SIGNED if quantity == _STIFFNESS else _PALETTE
            _draw(axes, corners, palette(scales[quantity](values))[:, :3])
            figure.colorbar(
                ScalarMappable(scales[quantity], palette),
                figure.add_axes((column / 4 + 0.04, 0.11, 1 / 4 - 0.08, 0.025)),
                orientation="horizontal",
                label=quantity,
                ticks=scales[quantity].inverse(np.linspace(0, 1, 3)),
                format="%.4g",
            )
        picture = io.BytesIO()
        figure.savefig(picture, format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())


def _colour_scale(values: Floats) -> Normalize:
    """Wide enough that round-off in a constant does not show as a pattern."""
    middle = (values.max() + values.min()) / 2
    half = max(np.ptp(values) / 2, 1e-3 * middle)
    return Normalize(middle - half, middle + half)


def _draw(axes: Any, corners: Floats, paint: Floats) -> None:
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    corners = (corners - (low + high) / 2) / (high - low).max() * 2
    azimuth, elevation = colours.VIEW
    light = LightSource(90 - azimuth + 10, elevation + 25).direction
    shaded = paint * (0.6 + 0.4 * np.clip(unit(area_vectors(corners)) @ light, 0, 1))[:, None]
    axes.add_collection3d(
        Poly3DCollection(
            corners, facecolors=shaded, edgecolors=shaded, linewidths=0.3, rasterized=True
        )
    )
    for name, axis in zip("xyz", np.eye(3), strict=True):
        origin = np.array([-0.2, -1.3, -0.95])
        axes.plot(
            *np.transpose([origin, origin + 0.3 * axis]), color="0.4", linewidth=1, clip_on=False
        )
        axes.text(*origin + 0.42 * axis, name, ha="center", va="center", size=8)
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    axes.set_box_aspect((1, 1, 1), zoom=1.3)
    axes.set_proj_type("ortho")
    axes.view_init(elevation, azimuth)
    axes.set_axis_off()
