"""Time whole processes, as a user waits for them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CASE_1 = ["--energy", "fourfold:0.25"]
PAPER_DT = 0.08 / 16**2


@dataclass
class Timed:
    seconds: float
    gigabytes: float
    """The peak resident memory of the largest process."""
    output: str
    folder: Path | None = None

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())


def timed(command, check=True, path=os.environ["PATH"], **options):
    environment = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1", "PETSC_OPTIONS": ""}
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, env=environment, **options
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if check and status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{output}")
    return Timed(seconds, usage.ru_maxrss / 1e6, output)


def timed_run(scratch, *arguments, ranks=1, checkout=None, **options):
    """`fenics-asd run` with its default output, into a new folder under `scratch`.

    With a `checkout`, it is that one's.
    """
    folder = Path(tempfile.mkdtemp(dir=scratch))
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    python = [sys.executable]
    if checkout:
        launcher, python = [Path(checkout, "run").resolve(), *launcher], ["python"]
        # Its ./run would otherwise build on this environment.
        options |= {
            "path": os.environ["PATH"].replace(str(Path(sys.executable).parent), os.devnull)
        }
    command = [*launcher, *python, "-P", "-m", "fenics_asd", "run", *arguments, "-o", folder]
    result = timed(command, **options)
    result.folder = folder
    return result


def warm_cache(scratch, *arguments, **options):
    timed_run(scratch, "cuboid:2,2,1", "--mesh-size", 0.5, "--until", 1e-3, *arguments, **options)


def volume_error(run):
    import fenics_asd as asd

    volumes = asd.read_history(run.folder)["volume"]
    return abs(volumes / volumes[0] - 1).max()
