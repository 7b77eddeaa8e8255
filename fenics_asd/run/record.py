"""What a run knows beyond its simulation."""

import hashlib
import shlex
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fenics_asd.geometry.surface import Surface
from fenics_asd.run.frames import FrameSchedule
from fenics_asd.timestepping.settings import Settings


@dataclass(frozen=True)
class InputRecord:
    name: str | None = None
    sha256: str | None = None
    """Of the file; without one, of the points and triangles."""
    mesh_size: float | None = None
    """As asked for; otherwise the median edge."""
    scale: float | None = None

    @classmethod
    def of(cls, surface: Surface) -> "InputRecord":
        origin, arrays = surface.origin, surface.points.tobytes() + surface.triangles.tobytes()
        checksum = origin.sha256 or hashlib.sha256(arrays).hexdigest()
        return cls(origin.name, checksum, origin.mesh_size or surface.mesh_size, origin.scale)


@dataclass(frozen=True)
class Probe:
    """Where a flow that is the user's own code was tried, and what it gave there."""

    centre: list[float]
    size: float
    time: float
    fingerprint: list[list[float]]


@dataclass
class RunRecord:
    until: float | str
    times: list[float]
    flow: str
    energy: str
    """The flow's and the energy's names, for people to read."""
    recipe: dict[str, Any] | None
    """What makes the flow again, unless that is the user's own code."""
    probe: Probe | None
    input: InputRecord
    triangles: int
    input_repairs: list[str]
    frames: FrameSchedule
    commands: list[str] = field(default_factory=list)
    """That started the run, and resumed it."""
    units: dict[str, str] = field(default_factory=dict)
    """`length_unit` and `time_unit`, where the user has named them."""
    rows: int = 0
    elapsed: float = 0.0

    def note_command(self) -> None:
        program = Path(sys.argv[0])
        is_ours = program.parts[-2:] == ("fenics_asd", "__main__.py")
        self.commands.append(shlex.join(["fenics-asd" if is_ours else program.name, *sys.argv[1:]]))

    def described(self, settings: Settings) -> dict[str, Any]:
        """The `settings` of the summary."""
        return {
            "input": asdict(self.input),
            "commands": self.commands,
            "flow": self.flow,
            "energy": self.energy,
            **(self.recipe["coefficients"] if self.recipe else {}),
            **asdict(settings),
            **self.units,
            "triangles": self.triangles,
            "input_repairs": self.input_repairs,
        }
