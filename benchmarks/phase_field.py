"""What people use for a tomogram: Cahn and Hilliard's equation on the voxels, between walls.

    μ = −Δφ + (36/ε²) φ(1 − φ)(1 − 2φ),      ∂φ/∂t = div(36 φ²(1 − φ)² ∇μ)

python benchmarks/phase_field.py MASK.npy END RESULT.npy
"""

import sys

import numpy as np
from scipy import fft, ndimage

WIDTH, DT = 3.0, 0.25
STABILISER = 1.5
"""Two thirds of the greatest mobility, taken implicitly. With less the steps are unstable."""


def profile(mask):
    distances = ndimage.distance_transform_edt(~mask) - ndimage.distance_transform_edt(mask)
    return 0.5 - 0.5 * np.tanh(3 * (distances - np.sign(distances) / 2) / WIDTH)


def anneal(phi, end):
    phi = phi.astype(np.float32)
    waves = np.meshgrid(*(np.pi * np.arange(n) / n for n in phi.shape), indexing="ij", sparse=True)
    squares = sum(2 - 2 * np.cos(each) for each in waves)
    gain = (DT / (1 + DT * STABILISER * squares**2)).astype(np.float32)
    for _ in range(round(end / DT)):
        bell = phi * (1 - phi)
        mu = 36 / WIDTH**2 * bell * (1 - 2 * phi) - ndimage.laplace(phi)
        rate = np.zeros_like(phi)
        for axis in range(3):
            ours, potential, change = (np.moveaxis(each, axis, 0) for each in (bell, mu, rate))
            flux = 9 * (ours[1:] + ours[:-1]) ** 2 * (potential[1:] - potential[:-1])
            change[:-1] += flux
            change[1:] -= flux
        phi += fft.idctn(gain * fft.dctn(rate))
    return phi


if __name__ == "__main__":
    np.save(sys.argv[3], anneal(profile(np.load(sys.argv[1])), float(sys.argv[2])))
