"""Keep a free body from creeping under the bending force's own error."""

import numpy as np

from fenics_asd.common.vectors import Floats, Indices, sum_by
from fenics_asd.solver.mesh import MovingMesh

_SYMMETRY = 1e-4
"""A turn that moves the surface this much less along its normals than others do is no motion."""


def rigid_part(
    moving: MovingMesh, nodes: Indices, force: Floats, normals: Floats, masses: Floats
) -> Floats:
    """Of the `force` along the `normals` at this rank's own `nodes`: what shifts or turns a body.

    The whole force has no such part. Its normal part has a little, which on an uneven mesh would
    carry the body along for ever. Motions that a plane forbids do not count.
    """
    labels, count, points = moving.node_labels[nodes], moving.components, moving.offsets[nodes]

    def summed(values: Floats) -> Floats:
        return moving.total(sum_by(labels, values, count))

    sums = summed(masses[:, None] * np.column_stack([points, masses**0, moving.fixed[nodes]]))
    arms = (points - (sums[:, :3] / sums[:, 3:4])[labels]) / np.sqrt(sums[labels, 3:4])
    shifts = sums[:, 4:] == 0
    allowed = np.hstack([shifts, np.roll(shifts, 1, axis=1) & np.roll(shifts, 2, axis=1)])
    modes = np.hstack([normals, np.cross(arms, normals)]) * allowed[labels]
    gram = np.stack([summed((masses * mode)[:, None] * modes) for mode in modes.T], axis=1)
    loads = summed(np.vecdot(force, normals)[:, None] * modes)
    speeds = (np.linalg.pinv(gram, _SYMMETRY) @ loads[..., None])[..., 0]
    return (masses * np.vecdot(modes, speeds[labels]))[:, None] * normals
