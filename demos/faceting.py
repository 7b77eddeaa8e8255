"""An unstable flat face breaks up into hills and valleys, which coarsen.

On (001), fourfold:1 has the stiffness γ + γ″ = −2. The corner energy sets the first wavelength.
"""

import numpy as np
from demo_support import IS_ROOT, parse_arguments, save_numbers, say
from scipy.ndimage import gaussian_filter

import fenics_asd as asd

args = parse_arguments(__doc__)
epsilon, pixels, end = 0.16, (24 if args.quick else 64), (0.02 if args.quick else 3)
noise = 3e-3 * gaussian_filter(np.random.default_rng(1).normal(size=(pixels, pixels)), 1)
face = asd.read_surface(noise, voxel_size=0.1)
flow = asd.SurfaceDiffusion("fourfold:1", bending=epsilon)
times = [0, end / 300, end / 30, end / 5, end]
result = asd.evolve(face, flow, until=end, times=times, tolerance=1e-4, output=args.output / "run")


def wavelength(surface):
    """That of a sine wave with the same ratio of height to slope."""
    shadows = surface.areas * surface.normals[:, 2]
    heights = surface.points[surface.triangles, 2].mean(axis=1)
    spread = np.cov(heights, aweights=shadows)
    slopes = np.average(1 / surface.normals[:, 2] ** 2 - 1, weights=shadows)
    return float(2 * np.pi * np.sqrt(spread / slopes))


lengths = [wavelength(result.surfaces[time]) for time in times[1:]]
fastest = 2 * np.pi * epsilon * np.sqrt(3 / 4)
say(f"The wavelength grows as {np.round(lengths, 2)}. The fastest to appear is {fastest:.2f}.")
if IS_ROOT:
    picture = args.output / "faceting.png"
    asd.pictures.snapshots(result, picture, times[1:], colour="orientation", view=(-80, 25))
save_numbers(args.output, {"wavelengths": lengths, "roughness": result.history["roughness"][-1]})
