"""`grains.csv`: a row for each grain in each frame."""

from pathlib import Path

import numpy as np

from fenics_asd.geometry.polycrystal import Polycrystal

GRAINS = "grains.csv"
_HEADER = "time,grain,volume,x,y,z,neighbours,free_area,boundary_area,tx,ty,tz"


def is_grain_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _HEADER.encode().startswith(file.read(len(_HEADER)))


def append_grains(
    path: Path, time: float, surface: Polycrystal, translations: dict[int, list[float]]
) -> None:
    table = surface.grains()
    names = _HEADER.split(",")[6:9]
    columns = [np.full(len(table), time), table["grain"], table["volume"], *table["centroid"].T]
    columns += [table[name] for name in names]
    columns += [*np.transpose([translations.get(each, [0.0] * 3) for each in table["grain"]])]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    with path.open("a") as file:
        if not file.tell():
            file.write(f"{_HEADER}\n")
        file.writelines(",".join(map(repr, row)) + "\n" for row in rows)


def rewind_grains(path: Path, frame_times: list[float]) -> None:
    """Drop the rows of later frames, and one that is half written."""
    if not is_grain_table(path):
        return
    size, known = 0, {b"time", *(repr(time).encode() for time in frame_times)}
    with path.open("rb+") as file:
        for line in file:
            if not line.endswith(b"\n") or line.partition(b",")[0] not in known:
                break
            size += len(line)
        file.truncate(size)
