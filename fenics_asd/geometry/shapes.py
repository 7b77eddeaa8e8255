"""Built-in shapes. All but `spheres` are centred on the z axis.

`mesh_size` is the length of the edges; by default a shape has about 2,500 triangles. `walls`, such
as "xy", puts mirror planes on those faces of its bounding box.

gmsh puts the vertices on the exact surface, so a curved shape encloses a little less than its exact
volume. Its `repairs` say how much.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fenics_asd.common.checks import counted, positive, whole
from fenics_asd.common.vectors import as_numbers
from fenics_asd.errors import InputError
from fenics_asd.geometry.balls import union_of_balls, vertex_counts
from fenics_asd.geometry.closing import between_walls, cut, with_substrate
from fenics_asd.geometry.io.cells import Cells
from fenics_asd.geometry.io.gmsh_models import cells_of, set_mesh_size
from fenics_asd.geometry.io.gmsh_process import GmshError, run_apart, run_here
from fenics_asd.geometry.limits import MAX_TRIANGLES, checked_mesh_size, require_made, size_for
from fenics_asd.geometry.surface import Surface, trusted_surface
from fenics_asd.geometry.tessellation import ball_grains, voronoi_block
from fenics_asd.geometry.topology import compacted
from fenics_asd.geometry.walls import Walls

__all__ = ["cuboid", "disc", "ellipsoid", "island", "sphere", "spheres", "torus", "voronoi"]

_TRIANGLES = 2500
_GRAIN_EDGE = 0.25
"""Of a grain's width: most triple lines then have two edges or more."""
_QUICK = 50_000
"""More triangles take gmsh seconds, and only a process of its own can be interrupted."""


def cuboid(
    a: float,
    b: float,
    c: float,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """A box with the full lengths a, b and c along x, y and z.

    Examples:
        >>> round(asd.shapes.cuboid(2, 2, 1, mesh_size=0.5).volume, 9)
        4.0
    """
    a, b, c = (positive(length, "A cuboid's length") for length in (a, b, c))
    box = _meshed(_box, (a, b, c), 2 * (a * b + b * c + c * a), mesh_size, max_triangles)
    return between_walls(box, walls)


def island(
    a: float,
    b: float,
    c: float,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """The free surface of a cuboid that stands on the substrate z = 0.

    Examples:
        >>> round(asd.shapes.island(4, 4, 1, mesh_size=0.5).wetted_area, 9)
        16.0
    """
    box = cuboid(a, b, c, mesh_size, max_triangles=max_triangles)
    return _standing(box, walls)


def disc(
    radius: float,
    height: float,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """The free surface of a cylinder that stands on the substrate z = 0.

    Examples:
        >>> disc = asd.shapes.disc(3, 1, mesh_size=0.5)
    """
    r, h = (positive(each, "A disc's radius and height") for each in (radius, height))
    closed = _meshed(_cylinder, (r, h), 2 * math.pi * r * (r + h), mesh_size, max_triangles)
    return _standing(_with_shortfall(closed, math.pi * r * r * h), walls)


def ellipsoid(
    a: float,
    b: float,
    c: float,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """An ellipsoid with the full lengths a, b and c along x, y and z.

    Examples:
        >>> egg = asd.shapes.ellipsoid(3, 2, 2, mesh_size=0.5)
    """
    a, b, c = (positive(length, "An ellipsoid's length") for length in (a, b, c))

    # Thomsen's approximation, good to 1%.
    area = math.pi * (((a * b) ** 1.6 + (b * c) ** 1.6 + (c * a) ** 1.6) / 3) ** (1 / 1.6)
    try:
        surface = _meshed(_ellipsoid, (a, b, c), area, mesh_size, max_triangles)
    except InputError:  # gmsh makes no triangles if a is much more than 2b
        turns = int(np.argmin([a, b, c]))
        lengths = tuple(np.roll([a, b, c], -turns).tolist())
        turned = _meshed(_ellipsoid, lengths, area, mesh_size, max_triangles)
        surface = trusted_surface(np.roll(turned.points, turns, axis=1), turned.triangles)
    return between_walls(_with_shortfall(surface, math.pi / 6 * a * b * c), walls)


def sphere(
    radius: float = 1.0,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """A ball about the origin.

    Examples:
        >>> ball = asd.shapes.sphere(1, mesh_size=0.5)
    """
    width = 2 * positive(radius, "A sphere's radius")
    return ellipsoid(width, width, width, mesh_size, max_triangles=max_triangles, walls=walls)


def torus(
    major_radius: float,
    minor_radius: float,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
) -> Surface:
    """A ring around the z axis.

    Examples:
        >>> asd.shapes.torus(2, 0.5, mesh_size=0.3).genus
        1
    """
    major, minor = (positive(each, "A torus's radius") for each in (major_radius, minor_radius))
    if minor >= major:
        raise InputError(f"A torus's minor radius, {minor:g}, must be below its major, {major:g}.")

    area = 4 * math.pi**2 * major * minor
    ring = _meshed(_torus, (major, minor), area, mesh_size, max_triangles)
    return between_walls(_with_shortfall(ring, area * minor / 2), walls)


def spheres(
    centres: ArrayLike,
    radii: ArrayLike,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
    grains: bool = False,
) -> Surface:
    """The union of balls, which may overlap, touch or lie apart. `radii` may be one number.

    With `grains`, it is a `Polycrystal` in which the balls are the grains 1, 2, 3 and so on.

    Examples:
        >>> pair = asd.shapes.spheres([(0, 0, 0), (1.9, 0, 0)], 1, mesh_size=0.4, grains=True)
        >>> pair.numbers.tolist()
        [1, 2]
    """
    middles, sizes = as_numbers(centres), as_numbers(radii)
    if middles.ndim != 2 or middles.shape[1] != 3 or not np.isfinite(middles).all():
        raise InputError("The spheres' centres must be finite numbers, in rows of x, y and z.")
    if sizes.shape not in ((), middles.shape[:1]) or not len(middles):
        raise InputError(f"Give one radius, or one for each of the {len(middles)} centres.")
    sizes = np.array(
        [positive(r, "A sphere's radius") for r in (sizes + 0 * middles[:, 0]).tolist()]
    )
    area = 4 * math.pi * float(sizes @ sizes)
    if mesh_size is None:
        mesh_size = min(size_for(area, _TRIANGLES), 0.3 * float((sizes**3).sum() / (sizes @ sizes)))
    size = checked_mesh_size(mesh_size, area, max_triangles)
    require_made(2 * int(vertex_counts(sizes, size).sum()), max_triangles)
    if not grains:
        return between_walls(Surface(*union_of_balls(middles, sizes, size)), walls)
    packing = ball_grains(middles, sizes, size)
    if hidden := len(sizes) - len(packing.numbers):
        packing.repairs = (f"left out {counted(hidden, 'ball')} that others cover",)
    return between_walls(packing, walls)


def voronoi(
    count: int,
    a: float,
    b: float,
    c: float,
    seed: int = 0,
    mesh_size: float | None = None,
    *,
    max_triangles: int = MAX_TRIANGLES,
    walls: Walls = None,
    grains: bool = True,
) -> Surface:
    """A block with the lengths a, b and c that stands on z = 0, as a `Polycrystal`.

    Its `count` grains are the Voronoi cells of random points. Without `grains` it is one crystal.

    Examples:
        >>> len(asd.shapes.voronoi(5, 1, 1, 1, walls="xyz").grains())
        5
    """
    lengths = np.array([positive(length, "A block's length") for length in (a, b, c)])
    count, seed = whole(count, "The number of grains", 1), whole(seed, "The seed", 0)
    # The grains of a thin block are columns, and those of a narrow one are slices.
    width = float(max((np.cumprod(np.sort(lengths)[::-1]) / count) ** (1 / np.arange(1, 4))))
    area = 3 * float(lengths.prod() / width) + float(lengths @ np.roll(lengths, 1))
    if mesh_size is None:
        mesh_size = min(_GRAIN_EDGE * width, lengths.min() / 2, size_for(area, _TRIANGLES))
    size = checked_mesh_size(mesh_size, area, max_triangles)
    seeds = np.random.default_rng(seed).uniform(0, lengths, (count if grains else 1, 3))
    block = voronoi_block(seeds, lengths, size)
    require_made(len(block.triangles), max_triangles)
    block = block.transformed(shift=lengths * [-0.5, -0.5, 0])
    return between_walls(block if grains else block.skin, walls)


def _with_shortfall(surface: Surface, exact: float) -> Surface:
    note = (
        f"its flat triangles enclose {100 * (1 - surface.volume / exact):.2g}% less than the exact "
        f"volume {exact:.6g}; half the mesh size leaves a quarter of that"
    )
    return trusted_surface(surface.points, surface.triangles, [note])


def _standing(closed: Surface, walls: Walls) -> Surface:
    points = closed.points - [0, 0, closed.points[:, 2].min()]
    raised = trusted_surface(points, closed.triangles, closed.repairs)
    return between_walls(cut(raised, with_substrate(raised)), walls)


def _cylinder(occ: Any, radius: float, height: float) -> None:
    occ.addCylinder(0, 0, 0, 0, 0, height, radius)


def _box(occ: Any, a: float, b: float, c: float) -> None:
    occ.addBox(-a / 2, -b / 2, -c / 2, a, b, c)


def _ellipsoid(occ: Any, a: float, b: float, c: float) -> None:
    ball = occ.addSphere(0, 0, 0, a / 2)
    if not a == b == c:
        occ.dilate([(3, ball)], 0, 0, 0, 1, b / a, c / a)


def _torus(occ: Any, major: float, minor: float) -> None:
    occ.addTorus(0, 0, 0, major, minor)


def _meshed(
    build: Callable[..., None],
    lengths: tuple[float, ...],
    area: float,
    mesh_size: float | None,
    limit: int,
) -> Surface:
    unit = min(lengths)
    if mesh_size is None:
        mesh_size = min(size_for(area, _TRIANGLES), unit / 2)
    size = checked_mesh_size(mesh_size, area, limit)

    def in_units(length: float) -> float:
        """gmsh has absolute tolerances, and round-off in its input would change its mesh."""
        return float(f"{length / unit:.14g}")

    task = (build, [in_units(length) for length in lengths], in_units(size))
    is_quick = size > size_for(area, _QUICK)
    try:
        cells = (run_here if is_quick else run_apart)(_cells, *task, limit=limit)
    except GmshError as error:
        raise _cannot_mesh(size, error) from None
    try:
        used, triangles = compacted(cells.triangles())
        return Surface(cells.points[used] * unit, triangles)
    except InputError as error:
        raise _cannot_mesh(size, error) from None


def _cells(
    gmsh: Any, _: Path, build: Callable[..., None], lengths: list[float], size: float
) -> Cells:
    build(gmsh.model.occ, *lengths)
    gmsh.model.occ.synchronize()
    set_mesh_size(gmsh, size)
    gmsh.model.mesh.generate(2)
    return cells_of(gmsh.model)


def _cannot_mesh(size: float, error: Exception) -> InputError:
    return InputError(
        f"gmsh cannot mesh this shape at the size {size:g}. Try a smaller one. ({error})"
    )
