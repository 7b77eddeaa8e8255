"""A 3D image or a height map, and the user's choices about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fenics_asd.common.checks import positive
from fenics_asd.common.vectors import Floats
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.units import METRES
from fenics_asd.geometry.texture import Texture

MAX_VOXELS = 640**3

type Window = tuple[slice, ...]
"""Along z, y and x; or y and x."""


@dataclass
class Image:
    values: np.ndarray
    """Indexed z, y, x; or y, x."""
    corner: tuple[int, ...] = (0, 0, 0)
    """The first voxel's place along x, y and z in the image that it was cropped from."""
    voxel_size: tuple[float, ...] | None = None
    """Along x, y and z, if the file says."""
    unit: str = ""
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    """Of the uncropped image's box, in the file's unit."""
    notes: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why the file's scale cannot be taken, so that the user must give the voxel size."""
    is_labelled: bool = False
    """The file says that its values are grains' numbers."""
    texture: Texture | None = None
    texture_notes: list[str] = field(default_factory=list)
    """They matter only with grains."""

    def set_voxel_size(self, sizes: Sequence[float], units: Sequence[str] = ("", "", "")) -> None:
        """In the first of the units. A side that the file leaves out is 0."""
        stated = " × ".join(
            f"{size:.6g} {unit}".strip() if size else "?"
            for size, unit in zip(sizes, units, strict=True)
        )
        if not all(0 < size < math.inf for size in sizes):
            if any(0 < size < math.inf for size in sizes):
                self.doubt = f"It gives only some sides of its voxels: {stated}"
        elif len(set(units)) > 1 and not set(units) <= set(METRES):
            self.doubt = f"The units of its voxels, {stated}, cannot be converted to one"
        else:
            factors = [METRES.get(unit, 1) / METRES.get(units[0], 1) for unit in units]
            self.voxel_size, self.unit = tuple(np.multiply(sizes, factors).tolist()), units[0]

    def set_grid(self, steps: Floats, first: Floats, units: Sequence[str] = ("", "", "")) -> None:
        """`steps` has a row from voxel to voxel along each axis. `first` is the first's centre."""
        sizes = np.linalg.norm(steps, axis=1)
        self.set_voxel_size(sizes.tolist(), units)
        if self.voxel_size:
            self.origin = (first / sizes - 0.5) * self.voxel_size
            if not np.allclose(steps / sizes[:, None], np.eye(3), atol=1e-6):
                self.notes.append("took the image's own axes for x, y and z, not its directions")


@dataclass(frozen=True)
class ImageOptions:
    """The arguments of `read_surface` that concern images."""

    threshold: Any = None
    label: Any = None
    voxel_size: Any = None
    crop: Any = None

    def __post_init__(self) -> None:
        if self.threshold is not None and self.label is not None:
            raise InputError("Give a threshold or a label, not both.")
        for name in ("threshold", "label"):
            if (value := getattr(self, name)) is not None:
                try:
                    is_number = math.isfinite(float(value))
                except (TypeError, ValueError):
                    is_number = False
                if not is_number:
                    raise InputError(f"The {name} must be a number, not {value!r:.60}.")
                object.__setattr__(self, name, float(value))
        if (sizes := self.voxel_size) is not None:
            sizes = sizes.split(",") if isinstance(sizes, str) else np.ravel(sizes).tolist()
            if len(sizes) not in (1, 2, 3):
                raise InputError("The voxel size is one length, or three: along x, y and z.")
            sizes = [positive(size, "The voxel size") for size in sizes]
            object.__setattr__(self, "voxel_size", tuple(sizes))

    @property
    def given(self) -> list[str]:
        return [name for name, value in vars(self).items() if value is not None]

    def window(self, shape: tuple[int, ...]) -> Window:
        """What to read of an image of this shape. Refuses too much before any of it is read."""
        if len(shape) not in (2, 3) or min(shape) < 2:
            raise InputError(
                f"It has the shape {shape}, but a 3D image is needed, indexed z, y, x. Give all "
                "the slices of one channel at one time: a stack, or their folder. "
                "Or give a 2D height map."
            )
        ranges = self.crop.split(",") if isinstance(self.crop, str) else self.crop
        try:
            pairs = (
                [_pair(each) for each in ranges]
                if ranges is not None
                else [(None, None)] * len(shape)
            )
            parts = [
                slice(int(start or 0), size if stop in (None, "") else int(stop))
                for (start, stop), size in zip(pairs, shape[::-1], strict=True)
            ]
        except (TypeError, ValueError):
            pattern = ",".join(f"{axis}0:{axis}1" for axis in "XYZ"[: len(shape)])
            raise InputError(
                f"The crop must be {pattern}, in voxels, not {self.crop!r:.60}."
            ) from None
        for axis, part, size in zip("xyz", parts, shape[::-1], strict=False):
            if not 0 <= part.start < part.stop - 1 < size:
                raise InputError(
                    f"The crop {part.start}:{part.stop} along {axis} must hold two voxels or more, "
                    f"within 0:{size}."
                )
        require_voxels(
            math.prod(part.stop - part.start for part in parts), "Take a part with --crop"
        )
        return tuple(parts[::-1])


def _pair(bounds: Any) -> Any:
    if isinstance(bounds, slice):
        return (bounds.start, bounds.stop) if bounds.step in (None, 1) else ()
    return [word.strip() for word in bounds.split(":")] if isinstance(bounds, str) else bounds


def require_voxels(count: int, remedy: str) -> None:
    if count > MAX_VOXELS:
        raise InputError(
            f"It has {count:,} voxels, over the limit of {MAX_VOXELS:,} (640³). {remedy}."
        )


def require_real(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"Its values are of the type {dtype}, but must be real numbers.")


def of_array(array: Any, options: ImageOptions) -> Image:
    """`array` may be mapped from a file: only the window is read."""
    has_colours = array.ndim == 4 and array.shape[3] in (1, 3, 4)
    require_real(array.dtype)
    window = options.window(array.shape[:3] if has_colours else array.shape)
    values = np.array(array[window])
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    return Image(greyed(values) if has_colours else values, corner_of(window))


def corner_of(window: Window) -> tuple[int, ...]:
    return tuple(part.start for part in window[::-1])


def greyed(values: np.ndarray) -> np.ndarray:
    """One channel of the last axis, where red, green and blue are the same."""
    colours = values[..., : 3 if values.shape[-1] >= 3 else 1]
    if not all(
        np.array_equal(colours[..., 0], each, equal_nan=True)
        for each in np.moveaxis(colours, -1, 0)
    ):
        raise InputError("It is in colour. Save one channel, or a grey or labelled image.")
    return values[..., 0]
