"""Put slices together, reading only those that are wanted."""

from collections.abc import Callable

import numpy as np

from fenics_asd.common.notices import stage
from fenics_asd.errors import InputError
from fenics_asd.geometry.images.image import Image, ImageOptions, corner_of, require_real


def stacked(count: int, read: Callable[[int], np.ndarray], options: ImageOptions) -> Image:
    first, slices = read(0), []
    require_real(first.dtype)
    window = options.window((count, *first.shape))
    for number in range(count)[window[0]]:
        stage(f"reading slice {number + 1} of {count}")
        if ((values := read(number)).shape, values.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"Slice {number + 1} is {values.shape} of {values.dtype}, but the first is "
                f"{first.shape} of {first.dtype}. All must be alike."
            )
        slices.append(values[window[1:]].copy())
    return Image(np.stack(slices), corner_of(window))
