"""The flags that turn a SURFACE argument into a surface."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fenics_asd.common.checks import positive
from fenics_asd.errors import InputError
from fenics_asd.geometry.limits import MAX_TRIANGLES

if TYPE_CHECKING:
    from fenics_asd.geometry.surface import Surface

_log = logging.getLogger(__name__)

SURFACE_HELP = (
    "a mesh or CAD file, a 3D image, a height map, "
    "cuboid:2,2,1, ellipsoid:2,2,1, sphere:R, torus:R,r, "
    "island:a,b,c, disc:R,H, spheres:FILE.csv or voronoi:N,a,b,c[,SEED]"
)
_SHAPES = {"cuboid": "a,b,c", "ellipsoid": "a,b,c", "sphere": "R", "torus": "R,r"}
_SHAPES |= {"island": "a,b,c", "disc": "R,H", "voronoi": "N,a,b,c[,SEED]"}


def add_surface_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("surface").add_argument
    add("--mesh-size", type=float, metavar="H", help="mesh or remesh with edges of this length")
    add("--scale", type=float, default=1.0, help="multiply the coordinates; H is in the new units")
    add(
        "--walls",
        metavar="x,y",
        help="mirror planes on these faces of the sample's box; x- or x+ is one face alone",
    )
    add(
        "--max-triangles",
        type=float,
        default=MAX_TRIANGLES,
        metavar="N",
        help="refuse a larger mesh, and let none grow larger (default: %(default)d)",
    )
    add = parser.add_argument_group(
        "3D image (TIFF, folder of slices, .npy, VTK, MRC, NRRD, MetaImage, NIfTI, DREAM.3D) "
        "or height map (also .txt, .csv)"
    ).add_argument
    add(
        "--threshold", type=float, metavar="V", help="values above V are material (default: Otsu's)"
    )
    add("--label", type=int, metavar="N", help="the label that is material (default: all but 0)")
    add(
        "--voxel-size",
        metavar="A[,B,C]",
        help="along x, y and z (default: the file's, or 1); for a height map, C scales heights",
    )
    add("--crop", metavar="X0:X1,Y0:Y1,Z0:Z1", help="take these voxels only")
    add(
        "--bare-below",
        type=float,
        metavar="H",
        help="a height map's film thinner than H is bare substrate (default: by noise and mesh)",
    )
    add(
        "--thickness",
        type=float,
        metavar="H",
        help="with grains: make a film of columns from one section of labels",
    )


def image_arguments(args: argparse.Namespace, shape: str | None = None) -> dict[str, Any]:
    """Those that are given, which a built-in `shape` refuses."""
    names = ("threshold", "label", "voxel_size", "crop", "bare_below", "thickness")
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if shape and given:
        raise InputError(
            f"{shape} is no image, so leave out --{next(iter(given)).replace('_', '-')}."
        )
    return given


def is_run_folder(text: str) -> bool:
    """It stands for its last surface."""
    return Path(text, "summary.json").is_file()


def surface_from_arguments(text: str, args: argparse.Namespace, grains: bool = False) -> "Surface":
    from fenics_asd.geometry import shapes
    from fenics_asd.geometry.surface import Origin
    from fenics_asd.preparation.reading import read_surface

    limit = int(positive(args.max_triangles, "The limit on triangles"))
    if is_run_folder(text):
        from fenics_asd.run.frames import required_frames, saved_surfaces

        folder = Path(text)
        text = str(required_frames(saved_surfaces(folder), folder)[-1][1])
    name, colon, numbers = text.partition(":")
    if Path(text).exists() or not (name in _SHAPES or (colon and name.isalpha())):
        options = {"mesh_size": args.mesh_size, "scale": args.scale, **image_arguments(args)}
        return read_surface(text, max_triangles=limit, walls=args.walls, grains=grains, **options)
    image_arguments(args, text)
    if name == "spheres":
        return _packing(Path(numbers), args, limit, grains)
    if name not in _SHAPES:
        raise InputError(f"{text} is neither a file nor a shape. SURFACE is {SURFACE_HELP}.")
    words = numbers.split(",") if colon or name != "sphere" else ["1"]
    if name == "voronoi" and len(words) == 4:
        words.append("0")
    if len(words) != len(_SHAPES[name].split(",")):
        raise InputError(f"Write the shape as {name}:{_SHAPES[name]}, not as {text}.")
    if grains and name != "voronoi":
        raise InputError(
            f"{text} is one crystal. The shapes with grains are voronoi: and spheres:."
        )
    scale = positive(args.scale, "The scale")
    values: list[Any] = list(words)
    for i in range(1, 4) if name == "voronoi" else range(len(words)):
        values[i] = scale * positive(words[i], f"Each length in {text}")
    surface: Surface = getattr(shapes, name)(
        *values, args.mesh_size, max_triangles=limit, walls=args.walls
    )
    surface.origin = Origin(text, None, args.mesh_size, scale)
    for note in surface.repairs:
        _log.info("%s: %s", text, note)
    return surface


def _packing(path: Path, args: argparse.Namespace, limit: int, grains: bool) -> "Surface":
    from fenics_asd.common.files import checksum
    from fenics_asd.geometry import shapes
    from fenics_asd.geometry.io.packings import read_packing
    from fenics_asd.geometry.surface import Origin

    scale = positive(args.scale, "The scale")
    try:
        centres, radii, notes = read_packing(path)
        for note in notes:
            _log.info("%s: %s", path.name, note)
        surface = shapes.spheres(
            scale * centres,
            scale * radii,
            args.mesh_size,
            max_triangles=limit,
            walls=args.walls,
            grains=grains,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in surface.repairs:
        _log.warning("%s: %s", path.name, note)
    surface.repairs = (*notes, *surface.repairs)
    surface.origin = Origin(f"spheres:{path}", checksum(path), args.mesh_size, scale)
    return surface
