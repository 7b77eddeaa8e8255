"""Say how a run ended."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from fenics_asd.errors import RunStopped

if TYPE_CHECKING:
    from fenics_asd.run.result import Result


def run_and_tell(run: Callable[[], "Result"]) -> int:
    """Do the run, print its outcome on rank 0, and return the exit status."""
    from mpi4py import MPI

    try:
        result = run()
    except RunStopped as stop:
        if (result := stop.result) is None:  # before step 0
            raise
    finished = result.status == "finished"
    if MPI.COMM_WORLD.rank == 0:
        print(result.message, file=sys.stdout if finished else sys.stderr, flush=True)
        print("\n".join(f"  {name:<14}{text}" for name, text in _figures(result)), flush=True)
    return 0 if finished else 1


def _figures(result: "Result") -> list[tuple[str, str]]:
    from fenics_asd.run.summary import gap_text, least_shape

    final = result.summary["final"]
    volume = f"{final['volume']:.10g}"
    if final["volume_error"] is not None:
        volume += f" (relative error {final['volume_error']:+.1e})"
    energy, shape = f"{final['energy']:.10g}", least_shape(result.summary)
    gaps = {
        "energy_above_wulff": f"the {shape} bound {final.get('wulff_energy', 0):.7g}",
        "energy_above_separate_wulff": f"a {shape} shape for each",
    }
    if above := [f"{gap_text(final[key])} above {gaps[key]}" for key in gaps if key in final]:
        energy += f" ({'; '.join(above)})"
    steps = "1 step" if final["step"] == 1 else f"{final['step']} steps"
    bodies = f" in {final['components']} separate surfaces" if final["components"] > 1 else ""
    grains = []
    if "boundary_area" in final:
        grains = [("grains", f"{final['grains']}, of mean size {final['grain_size']:.6g}")]
    return [
        ("time", f"{final['time']:.10g} after {steps}"),
        ("energy", energy),
        ("volume", volume),
        *grains,
        ("mesh", f"{final['triangles']} triangles{bodies}"),
        ("results", str(result.folder)),
    ]
