"""A picture of an energy: a polar plot of γ, its stiffness and k₀, and the Wulff shape."""

import io
import textwrap
from dataclasses import replace
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from fenics_asd.common.files import write_atomically
from fenics_asd.common.vectors import Floats, Indices, spiral
from fenics_asd.energy.base import SurfaceEnergy
from fenics_asd.energy.stabilizer.minimal import principal_stiffnesses
from fenics_asd.energy.substrate import Substrate
from fenics_asd.plotting import colours
from fenics_asd.plotting.keys import draw_axes
from fenics_asd.plotting.render import Camera, Scene, render
from fenics_asd.plotting.shading import corner_normals

_DIRECTIONS, _SIZE = 12000, 520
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
    gamma, k0 = energy(n), energy.minimal_stabilizer(n)
    stiffness = principal_stiffnesses(energy.hessian(n), n)[0]
    is_unstable = stiffness.min() < -1e-6 * gamma.min()
    scales = {"γ": _colour_scale(gamma), "k₀": _colour_scale(k0)}
    least = stiffness.min() if is_unstable else -gamma.min()
    scales[_STIFFNESS] = TwoSlopeNorm(0, least, max(np.quantile(stiffness, 0.9), gamma.min()))

    ball, wulff = _smooth(n, sphere), _smooth(shape.points, shape.triangles)
    on_wulff = energy(wulff.normals.reshape(-1, 3)).reshape(-1, 3)
    # Two paints, since the border of the unstable orientations is to be a clean curve.
    levels = np.ma.getdata(scales[_STIFFNESS](stiffness[sphere].mean(axis=1)))
    sides = np.column_stack([levels.clip(0.5, 1), levels.clip(0, 0.49)])
    signed = replace(ball, paint=_SIGNED(sides)[..., :3], margins=stiffness[sphere] * is_unstable)

    def painted(scene: Scene, values: Floats, quantity: str) -> tuple[Scene, str]:
        return replace(scene, levels=np.ma.getdata(scales[quantity](values))), quantity

    sign = "negative where red" if is_unstable else "nowhere negative"
    panels = {
        "γ(n) n": painted(_smooth(gamma[:, None] * n, sphere), gamma[sphere], "γ"),
        f"stiffness: {sign}": (signed, _STIFFNESS),
        "k₀ on the sphere of normals": painted(ball, k0[sphere], "k₀"),
        f"{'Winterbottom' if substrate else 'Wulff'} shape": painted(wulff, on_wulff, "γ"),
    }
    with matplotlib.style.context(["default", {"text.parse_math": False}]):
        figure = Figure(figsize=(13, 4.2), dpi=160)
        figure.suptitle(textwrap.shorten(str(energy), 130))
        for column, (title, (scene, quantity)) in enumerate(panels.items()):
            left, camera = 0.08 + 0.23 * column, _camera(scene)
            figure.text(left + 0.11, 0.86, title, ha="center", size=11)
            axes = figure.add_axes((left, 0.19, 0.22, 0.64))
            axes.imshow(render(scene, camera))
            axes.set_axis_off()
            figure.colorbar(
                ScalarMappable(scales[quantity], _SIGNED if quantity == _STIFFNESS else _PALETTE),
                figure.add_axes((left + 0.03, 0.13, 0.16, 0.025)),
                orientation="horizontal",
                label=quantity,
                ticks=scales[quantity].inverse(np.linspace(0, 1, 3)),
                format="%.4g",
            )
        axes = figure.add_axes((0, 0.05, 0.08, 0.25), xlim=(0, 76), ylim=(0, 76), aspect=1)
        axes.set_axis_off()
        draw_axes(axes, camera, 38)
        picture = io.BytesIO()
        figure.savefig(picture, format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())


def _colour_scale(values: Floats) -> Normalize:
    """Wide enough that round-off in a constant does not show as a pattern."""
    middle = (values.max() + values.min()) / 2
    half = max(np.ptp(values) / 2, 1e-3 * middle)
    return Normalize(middle - half, middle + half)


def _smooth(points: Floats, triangles: Indices) -> Scene:
    normals = corner_normals(points, triangles, np.zeros(len(triangles), dtype=np.int64))
    return replace(Scene.plain(points[triangles], colours.PLAIN), normals=normals)


def _camera(scene: Scene) -> Camera:
    return Camera.showing([scene.corners.reshape(-1, 3)], colours.VIEW, _SIZE)
