"""Decide which voxels are material, or which grain each is of."""

from dataclasses import dataclass, replace

import numpy as np

from fenics_asd.common.checks import counted
from fenics_asd.common.vectors import Floats, Mask
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions
from fenics_asd.geometry.images.thresholds import automatic_threshold

FEW_LABELS = 4
"""So few values are labels, however they lie."""
_SAMPLE = 4_000_000
_MOST_ASPECT = 30
"""Of a voxel. Serial sections reach about 20; beyond that, a side is in another unit."""


@dataclass(frozen=True)
class SegmentedImage:
    """A 3D image with every choice about it made."""

    values: np.ndarray
    """Greys or labels, indexed z, y, x. Padding around the data has the void's grey."""
    mask: Mask
    threshold: float | None
    """The material is the finite values above this. None if it was chosen by label."""
    voxel: Floats
    """Its sides along x, y and z."""
    corner: tuple[int, ...]
    origin: Floats
    """These two are as in `Image`."""
    notes: list[str]


def segmented(image: Image, options: ImageOptions, grains: bool = False) -> SegmentedImage:
    """With `grains` the values are their numbers, and a section becomes one slice."""
    if image.values.ndim == 2:
        image, options = _one_slice(image, options)
    voxel, scale_notes = _voxel_size(image, options)
    values, mask, threshold, choice = (_grains if grains else _material)(image, options)
    origin = np.zeros(3) if options.voxel_size else image.origin
    notes = [*image.notes, *image.texture_notes * grains, choice, *scale_notes]
    return SegmentedImage(values, mask, threshold, voxel, image.corner, origin, notes)


def _one_slice(image: Image, options: ImageOptions) -> tuple[Image, ImageOptions]:
    if len(given := options.voxel_size or ()) == 3:
        raise InputError("A section's pixels have one length, or two: along x and y.")
    own = image.voxel_size and (*image.voxel_size[:2], image.voxel_size[0])
    image = replace(image, values=image.values[None], corner=(*image.corner[:2], 0), voxel_size=own)
    return image, replace(options, voxel_size=(given[0], given[-1], given[0]) if given else None)


def _voxel_size(image: Image, options: ImageOptions) -> tuple[Floats, list[str]]:
    if len(options.voxel_size or ()) == 2:
        raise InputError("The voxel size is one length, or three: along x, y and z.")
    voxel = np.ones(3) * (options.voxel_size or image.voxel_size or 1.0)
    sides, aspect = " × ".join(f"{side:.4g}" for side in voxel), voxel.max() / voxel.min()
    shape = f"are {aspect:.4g} times as long as wide"
    if options.voxel_size:
        return voxel, [f"the given voxels of {sides} {shape}"] if aspect > _MOST_ASPECT else []
    if not image.voxel_size:
        return voxel, ["took voxels of size 1, as none was given (--voxel-size)"]
    sides = f"{sides} {image.unit}".strip()
    if aspect > _MOST_ASPECT:
        raise InputError(
            f"Its voxels of {sides} {shape}, so a side may be missing or in another unit. "
            "Confirm or correct them with --voxel-size DX,DY,DZ."
        )
    return voxel, [f"took voxels of {sides} from the file"]


def _grains(image: Image, options: ImageOptions) -> tuple[np.ndarray, Mask, None, str]:
    """As `_material`."""
    if options.threshold is not None or options.label is not None:
        raise InputError("With grains, each label but 0 is one: leave out --threshold and --label.")
    is_known = np.isfinite(image.values)
    values = np.where(is_known, image.values, np.uint8(0))
    levels = np.unique(values)
    is_labelled = (levels == np.rint(levels)).all() and (
        image.is_labelled
        or len(levels) <= FEW_LABELS
        or _is_labelled(values, levels)
        or _has_tiny_grains(values, levels)
    )
    if not is_labelled:
        raise InputError(
            f"Its values {listed(levels)} are greys or heights, which tell no grains apart. Give "
            "each grain a whole number as its label, or read it without grains."
        )
    if levels[0] < 0 or levels[-1] >= 2**31:
        raise InputError(
            f"It has the labels {listed(levels)}. Number the grains from 1 to at most 2³¹ − 1, "
            "and give the void 0."
        )
    if len(numbers := levels[levels != 0]) < 2:
        raise InputError(
            f"It has no grains to tell apart, since its values are {listed(levels)}. Give each "
            "grain a label of its own, or read it without grains."
        )
    unknown, mask = is_known.size - np.count_nonzero(is_known), values != 0
    aside = f", and {counted(unknown, 'NaN voxel')} as empty" if unknown else ""
    choice = f"took the labels {listed(numbers)} as grains{aside}"
    return values.astype(np.int32), mask, None, f"{choice}: a solid fraction of {mask.mean():.1%}"


def _material(image: Image, options: ImageOptions) -> tuple[np.ndarray, Mask, float | None, str]:
    """As in `SegmentedImage`, and how the material was chosen, in words."""
    values = image.values.view(np.uint8) if image.values.dtype == bool else image.values
    is_known, threshold = np.isfinite(values), options.threshold
    levels, counts = np.unique(values[is_known], return_counts=True)
    if options.label is not None:
        mask, choice = values == options.label, f"the label {options.label:g}"
    elif threshold is not None:
        mask, choice = values > threshold, f"values above {threshold:g}"
    elif len(levels) <= 1 or image.is_labelled:
        mask, choice = values != 0, "all that is not 0"
    elif len(levels) == 2 and levels.tolist() != [1, 2]:
        solid = levels[levels != 0][-1]
        mask, choice = values == solid, f"the value {solid:g}"
    elif len(levels) <= FEW_LABELS or _is_labelled(values, levels):
        if (values == 0).mean() < 0.005:
            raise InputError(
                f"It has the labels {listed(levels)}, and no 0 for the background. Choose the "
                "material with --label or --threshold."
            )
        if len(levels) > FEW_LABELS and _count_regions(values) > 4 * len(levels):
            raise InputError(
                f"Its values {listed(levels)} may be labels or greys. Choose the material with "
                "--label or --threshold."
            )
        mask, choice = values != 0, f"the labels {listed(levels[levels != 0])} (--label picks one)"
    else:
        values, threshold, choice = automatic_threshold(values, levels, counts)
        mask = values > np.float64(threshold)
    mask &= is_known
    if not mask.any():
        raise InputError(f"No voxel is material, taking {choice}. Its values are {listed(levels)}.")
    unknown = is_known.size - np.count_nonzero(is_known)
    aside = f", and {counted(unknown, 'NaN voxel')} as empty" if unknown else ""
    choice = f"took {choice} as material{aside}: a solid fraction of {mask.mean():.1%}"
    return values, mask, threshold, choice


def _is_labelled(values: np.ndarray, levels: np.ndarray) -> bool:
    """Most labels fill regions, whereas most greys are unlike their neighbours."""
    if (levels != np.rint(levels)).any():
        return False
    part = values[:: 1 + values.size // _SAMPLE]
    here = part[:, :, 1:]
    is_alike = here == part[:, :, :-1]
    numbers = np.unique(here, return_inverse=True)[1].ravel()
    return bool(np.median(np.bincount(numbers, is_alike.ravel()) / np.bincount(numbers)) > 0.55)


def _has_tiny_grains(values: np.ndarray, levels: np.ndarray) -> bool:
    """Each is in one place, as the greys of a smooth ramp are. But those touch only the next."""
    if _count_regions(values) >= 2 * len(levels) or np.mean(np.diff(values) == 0) <= 0.5:
        return False
    ranks = np.searchsorted(levels, values).astype(np.int32)
    steps = (abs(np.diff(ranks, axis=axis)) for axis in range(3))
    return sum(int(np.sum(each > 1) - np.sum(each == 1)) for each in steps) > 0


def _count_regions(values: np.ndarray) -> int:
    """A grain's label is found in one region, and a grey in many."""
    from skimage.measure import label

    return int(label(np.nan_to_num(values).astype(np.int64), return_num=True)[1])


def listed(levels: np.ndarray) -> str:
    words = [f"{level:g}" for level in (levels if len(levels) <= 20 else levels[[0, 1, 2, -1]])]
    if len(levels) > 20:
        return f"{', '.join(words[:3])} ... {words[3]} ({len(levels)} in all)"
    return ", ".join(words) or "all NaN"
