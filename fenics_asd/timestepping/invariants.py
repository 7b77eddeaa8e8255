"""Check a solved step against what its flow declares."""

import numpy as np

from fenics_asd.flows.base import Flow, conserved
from fenics_asd.solver.trial import Fault, StepFailure, Trial

_ENERGY_ROUND_OFF = 1e-12
_VOLUME_SLACK = 1e-9
"""Far above what a converged step loses, and far below what a faulty law does."""
_PROMISED_DRIFT = 1e-12
_FLAT = 1e-8
"""The sine of an angle below which a triangle's gradients are mostly round-off."""


def require_invariants(flow: Flow, trial: Trial, drift: float, energy_must_fall: bool) -> None:
    """`drift` is the relative volume error of the run so far."""
    before, after = trial.before, trial.after
    if flow.conserves:
        # On flat triangles the equations can be solved, yet no longer keep the volume.
        drift += (after.material - before.material - trial.sweep.deposited) / before.volume
        if after.smallest_sine < _FLAT and abs(drift) > _PROMISED_DRIFT:
            raise StepFailure(
                Fault.VOLUME_CHANGED,
                f"triangles have been crushed to an angle of {after.min_angle:.0e}°, at which "
                "round-off changes the volume. Run with mesh repair, or with longer steps",
            )
        defects = trial.sweep.volume_defects
        defect = defects.sum() if conserved(flow) == "total volume" else np.abs(defects).max()
        relative = abs(defect) / np.abs(before.volumes).sum()
        if not relative <= _VOLUME_SLACK:
            raise StepFailure(
                Fault.VOLUME_CHANGED,
                f"the volume changed by {relative:.2g} of itself, "
                f"though {type(flow).__name__} declares `conserves = {flow.conserves!r}`",
            )
    if energy_must_fall and trial.rise > _ENERGY_ROUND_OFF:
        raise StepFailure(
            Fault.ENERGY_ROSE,
            f"the energy rose by {trial.rise:.2g} of itself, "
            f"though {type(flow).__name__} declares `dissipates_energy = True`",
        )
