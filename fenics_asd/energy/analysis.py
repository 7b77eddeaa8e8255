"""What a user wants to know about an energy before running with it."""

from typing import Any

from fenics_asd.common.vectors import Floats
from fenics_asd.energy.base import SurfaceEnergy, factored, unturned, winterbottom
from fenics_asd.energy.facets import FacetEnergy
from fenics_asd.energy.stabilizer.minimal import largest_minimal_stabilizer, principal_stiffnesses
from fenics_asd.energy.substrate import Substrate
from fenics_asd.formula.sphere import maximise, samples

_ROUND_OFF = 1e-9


def least_stiffness(energy: SurfaceEnergy) -> tuple[float, float]:
    """The least γ + γ″ and the least γ, roughly: among some thousands of directions."""
    core, n = unturned(energy), samples(2000)
    factor, softest = factored(energy).factor, principal_stiffnesses(core.hessian(n), n)[0]
    return factor * float(softest.min()), factor * float(core(n).min())


def describe(energy: SurfaceEnergy, substrate: Substrate | None = None) -> dict[str, Any]:
    """The facts that `fenics-asd energy --json` prints."""
    factor, rotation, _ = parts = factored(energy)
    core = unturned(energy)

    def softness(n: Floats) -> Floats:
        return -principal_stiffnesses(core.hessian(n), n)[0]

    directions = samples(6000)
    low = -factor * maximise(lambda n: -core(n), directions)[1]
    high = factor * maximise(core, directions)[1]
    softest, least = maximise(softness, directions)
    stiffness = 0.0 if abs(factor * least) <= _ROUND_OFF * high else -factor * least
    lowest_k0 = -maximise(lambda n: -core.minimal_stabilizer(n), samples(600), 12, 1e-4)[1]
    is_isotropic = high - low <= _ROUND_OFF * high
    facts = {
        "energy": str(energy),
        "anisotropy": "isotropic" if is_isotropic else "strong" if stiffness < 0 else "weak",
        "even": energy.is_even,
        "gamma_min": low,
        "gamma_max": high,
        "least_stiffness": stiffness,
        "least_stiffness_at": (rotation @ softest).tolist(),
        "k0_min": factor * lowest_k0,
        "k0_max": factor * largest_minimal_stabilizer(parts.core),
        "wulff_energy": energy.wulff_energy(1.0),
    }
    if substrate:
        island = winterbottom(energy, substrate)
        spreads = island.wets_completely
        facts |= {
            "sigma": island.sigma,
            "sigma_range": list(island.span),
            "wetting": "complete" if spreads else "none" if island.lets_go else "partial",
            "winterbottom_energy": None if spreads else island.least_energy(1.0),
        }
    if isinstance(core, FacetEnergy):
        facts["facets"] = [
            {"indices": list(indices), "area_share": share, "appears": share > 0}
            for indices, share in core.facet_shares.items()
        ]
    return facts
