"""Which of a run's saved surfaces to show."""

import numpy as np

from fenics_asd.run.frames import Timeline
from fenics_asd.run.history import History


def milestones(frames: Timeline, history: History, count: int) -> Timeline:
    """The first and last frames, and others between which the shape changes about equally."""
    if len(frames) <= count:
        return frames
    progress = np.arange(len(frames), dtype=float)
    if len(history) and history["energy"][0] > history["energy"][-1]:
        energy = np.interp([time for time, _ in frames], history["time"], history["energy"])
        # Near a minimum, the excess energy is the square of the distance from it.
        progress = -np.sqrt(energy - energy.min())
    chosen = [0]
    for number, target in enumerate(np.linspace(progress[0], progress[-1], count)[1:-1], 1):
        best = int(np.abs(progress - target).argmin())
        chosen.append(min(max(best, chosen[-1] + 1), len(frames) - count + number))
    return [frames[index] for index in [*chosen, -1]]


def coarse_to_fine(count: int) -> list[int]:
    """0 to count − 1, ordered so that every beginning has both ends and is evenly spread."""
    bits = count.bit_length()
    fractions = (int(f"{k:0{bits}b}"[::-1], 2) / 2**bits for k in range(2**bits))
    order = [count - 1, *(round(fraction * (count - 1)) for fraction in fractions)]
    return list(dict.fromkeys(order)) if count else []
