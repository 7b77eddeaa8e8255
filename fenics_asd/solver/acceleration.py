"""Ways to need fewer iterations: a good start, and Anderson's mixing of the updates."""

import numpy as np

from fenics_asd.common.vectors import Floats
from fenics_asd.solver.mesh import MovingMesh


class Extrapolator:
    """Predicts a step's solution from the backward differences of the last few."""

    _DEPTH = 9

    def __init__(self, moving: MovingMesh) -> None:
        self._moving = moving
        self._differences: list[Floats] = []

    def record(self, solution: Floats | None) -> None:
        """None breaks the sequence."""
        if solution is None:
            self._differences = []
            return
        differences = [solution]
        for older in self._differences[: self._DEPTH - 1]:
            differences.append(differences[-1] - older)
        self._differences = differences

    def predict(self, units: Floats) -> Floats | None:
        """Sum the differences up to the smallest, beyond which they are noise."""
        if len(self._differences) < 2:
            return self._differences[0] if self._differences else None
        weights = units**-2
        sizes = self._moving.total([(each * each) @ weights for each in self._differences[1:]])
        return sum(self._differences[1 : int(np.argmin(sizes)) + 1], self._differences[0])


class Anderson:
    """Corrects the updates of an outdated Jacobian by what earlier updates revealed of it."""

    def __init__(self, moving: MovingMesh, size: int, depth: int) -> None:
        self._moving, self._depth = moving, depth
        self._update_changes = np.zeros((self._depth, size))
        self._corrections = np.zeros((self._depth, size))
        self._gram = np.zeros((self._depth, self._depth))
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def mix(self, x: Floats, update: Floats) -> None:
        """Improve, in place, the `update` that is about to be subtracted from `x`."""
        last, self._last = self._last, (x.copy(), update.copy())
        if last is None:
            return
        slot = self._count % self._depth
        self._count += 1
        kept = min(self._count, self._depth)
        changes = self._update_changes[:kept]
        changes[slot] = update - last[1]
        self._corrections[slot] = x - last[0] - changes[slot]
        products, right = self._moving.total(np.array([changes @ changes[slot], changes @ update]))
        self._gram[slot, :kept] = self._gram[:kept, slot] = products
        gram = self._gram[:kept, :kept]
        norms = np.sqrt(gram.diagonal())
        if not (np.isfinite(gram).all() and norms.all()):
            self.forget()
            return
        weights = np.linalg.lstsq(gram / np.outer(norms, norms), right / norms, rcond=1e-12)[0]
        update += (weights / norms) @ self._corrections[:kept]
