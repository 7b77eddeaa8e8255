import os

# Before NumPy loads: BLAS threads would fight the MPI tests' ranks for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from mpi4py import MPI  # noqa: F401  (the DOLFINx wheel needs it imported first)


def pytest_configure():
    """`approx` allows 1e-12 beside any `rel`, so that a volume in cubic metres could not fail it.

    Here that allowance is 1e-12 of the largest value expected, unless `abs` is given.
    """
    import numpy as np
    import pytest

    plain = pytest.approx

    def approx(expected, rel=None, abs=None):
        if abs is None:
            values = list(expected.values()) if isinstance(expected, dict) else expected
            largest = np.abs(np.asarray(values, dtype=float)).max(initial=0)
            rel, abs = rel or 1e-6, 1e-12 * (min(largest, 1) or 1)
        return plain(expected, rel, abs)

    pytest.approx = approx
