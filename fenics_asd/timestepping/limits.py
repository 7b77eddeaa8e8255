"""Where a flow's model ends: say so at the start, and stop a run that gets there."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from fenics_asd.common.vectors import spiral
from fenics_asd.energy.analysis import least_stiffness
from fenics_asd.energy.base import winterbottom
from fenics_asd.flows.base import Flow, substrate_of
from fenics_asd.geometry.planes import TOP, Planes, Side
from fenics_asd.remeshing.sizing import Sizing
from fenics_asd.solver.bulk import Bulk
from fenics_asd.solver.measures import Measures
from fenics_asd.solver.trial import Fault, StepFailure

_log = logging.getLogger(__name__)


def corner_width(flow: Flow) -> float:
    """The length over which the corner energy rounds an edge; zero if there is no such length."""
    if not flow.corner_energy or not flow.has_surface_energy:
        return 0.0
    stiffness, gamma = least_stiffness(flow.energy)
    return flow.corner_energy.epsilon / math.sqrt(max(-stiffness, gamma))


def announce_ill_posedness(flow: Flow, mesh_size: float) -> None:
    stiffness, gamma = least_stiffness(flow.energy)
    if stiffness < -1e-6 * gamma and not flow.corner_energy:
        _log.warning(
            "This energy is strongly anisotropic, so small facets follow the mesh. A corner energy "
            "gives them a size of their own: at this mesh size, try --bending %.2g (bending=...).",
            mesh_size * math.sqrt(max(-stiffness, gamma)),
        )


def announce_false_mirrors(flow: Flow, planes: Planes) -> None:
    axes = sorted({face // 2 for face in planes.faces if planes.sides[face] == Side.WALL})
    n = spiral(500)
    skew = [
        "xyz"[axis]
        for axis in axes
        if not np.allclose(flow.energy(n), flow.energy(n * (1 - 2 * np.eye(3)[axis])), 1e-9, 0)
    ]
    if skew:
        _log.warning(
            "γ is not symmetric in %s, so the walls there are no true mirrors. They are neutral: "
            "the surface slides along them freely, and no material crosses them.",
            " and ".join(skew),
        )


def announce_unresolved(width: float, finest: float) -> None:
    _log.warning(
        "The mesh cannot resolve the corner energy: it rounds edges over a length of %.2g, but the "
        "finest triangles are %.2g long. Give a smaller mesh size, or a larger --bending.",
        width,
        finest,
    )


def far_field_text(bulk: Bulk, face: int) -> str:
    place = f"{'xyz'[face // 2]} = {bulk.tetrahedra.lattice.box[face % 2, face // 2]:.6g}"
    what = "the far field" if bulk.flow.far_field else "the end of the default box"
    return f"The surface has reached {what}, at {place}. To follow it further, give a larger --box."


@dataclass(frozen=True)
class Wetting:
    """What a substrate does to a film that can have no island on it."""

    spreading: str | None = None
    """Why the film spreads for ever, if it does."""
    repels: bool = False
    """Material that reaches the substrate is lifted off it."""
    has_drag: bool = False

    @classmethod
    def of(cls, flow: Flow, planes: Planes) -> "Wetting":
        if not (substrate := substrate_of(flow)) or not flow.has_surface_energy:
            return cls()
        island = winterbottom(flow.energy, substrate)
        # Between walls, a film that wets completely just covers the floor.
        if island.wets_completely and planes.section(2) == math.inf:
            return cls(
                f"the film wets the substrate completely, since σ = {island.sigma:.6g} is not "
                f"below {island.span[1]:.6g}"
            )
        return cls(None, island.lets_go and TOP not in planes.faces, bool(substrate.line_mobility))

    def lets_go(self, now: Measures) -> bool:
        """Only drag on the contact line keeps it from sweeping in at once."""
        return self.repels and not self.has_drag and now.columns["contact_line"] > 0

    def is_spread_out(self, now: Measures, sizing: Sizing) -> bool:
        thinnest = min(sizing.nominal, sizing.bulk / 3) / 2
        return bool(self.spreading) and now.volume < thinnest * now.columns["wetted_area"]

    def failure(self) -> StepFailure:
        return StepFailure(
            Fault.COMPLETE_WETTING,
            f"{self.spreading}. It would spread for ever, and its edge is now thinner than the "
            "mesh can carry. Give a smaller σ or a larger contact angle, or walls in x and y",
        )
