"""A sample together with its images in its walls, so that an octant is drawn whole."""

from dataclasses import replace

import numpy as np

from fenics_asd.errors import InputError
from fenics_asd.geometry.planes import NO_PLANES, Side
from fenics_asd.run.frames import Frame


def mirror_faces(frame: Frame) -> list[int]:
    """The walls that it meets. Between two, as in a slab, there would be no end of images."""
    sides, is_met = frame.planes.sides, frame.surface().rim.on.any(axis=0)
    faces = [
        face
        for face in np.flatnonzero(is_met).tolist()
        if sides[face] == Side.WALL
        and sides[face ^ 1] in (Side.OPEN, Side.WALL)
        and not is_met[face ^ 1]
    ]
    if not faces:
        raise InputError(
            "There is nothing to mirror: along no axis does the sample meet just one wall."
        )
    return faces


def mirrored(frame: Frame, faces: list[int]) -> Frame:
    for face in faces:
        planes, points = frame.planes, frame.points
        is_copied = planes.depths(points, face) != 0
        images = np.where(is_copied, len(points) + np.cumsum(is_copied) - 1, np.arange(len(points)))
        far = 2 * planes.bounds[face] - planes.bounds[face ^ 1]
        frame = replace(
            frame,
            points=np.vstack([points, planes.reflected(points[is_copied], face)]),
            triangles=np.vstack([frame.triangles, images[frame.triangles[:, ::-1]]]),
            regions=None if frame.regions is None else np.vstack([frame.regions] * 2),
            point_data={k: np.concatenate([v, v[is_copied]]) for k, v in frame.point_data.items()},
            planes=planes.with_side(face, planes.sides[face ^ 1], far) or NO_PLANES,
        )
    return frame
