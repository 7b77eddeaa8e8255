import re
from dataclasses import replace

import numpy as np
import pytest
from support import coarse_cuboid, icosphere, union, volume_drift

import fenics_asd as asd
from fenics_asd.remeshing.editable import Values
from fenics_asd.remeshing.energies import Energy
from fenics_asd.remeshing.remesher import Remesher
from fenics_asd.remeshing.sizing import Sizing


def repair_changes(history):
    pattern = r"repair:[^;]*energy change (\S+)\)"
    return [float(x) for event in history["event"] for x in re.findall(pattern, event)]


@pytest.mark.parametrize("dt", ["auto", 2e-4])
@pytest.mark.slow
def test_strong_anisotropy_is_repaired_and_recorded(dt):
    surface = asd.shapes.cuboid(2, 2, 1, mesh_size=1 / 8)
    flow = asd.SurfaceDiffusion("fourfold:0.5")
    history = asd.evolve(surface, flow, until=0.15, dt=dt, order=1, tolerance=2e-4).history
    assert max(repair_changes(history)) < 1e-5
    assert volume_drift(history) < 1e-12
    assert history["energy"][-1] == pytest.approx(15.306, rel=2e-3)
    changed = np.diff(history["triangles"]) != 0
    assert all("repair:" in event for event in history["event"][1:][changed])


@pytest.mark.parametrize("shape", [coarse_cuboid, lambda: asd.shapes.ellipsoid(2, 2, 1, 0.5)])
def test_good_mesh_is_left_alone(shape):
    result = asd.evolve(shape(), asd.SurfaceDiffusion(), until=1)
    np.testing.assert_array_equal(result.surface.triangles, shape().triangles)
    assert not any(result.history["event"])


def survey(surface, like):
    surveyor = Remesher(Energy(asd.FourFold(0.25)), Sizing.of(like), repairs=True, cuts=True)
    values = replace(Values.at_rest(surface), fields={"x": surface.points[:, 0]})
    return surveyor.survey(surface, values)


def crushed(surface, seed, keep=lambda a, b: True):
    """Slide some vertices almost onto a neighbour."""
    points, locked = surface.points.copy(), set()
    for a, b, _ in np.random.default_rng(seed).permutation(surface.triangles):
        ring = set(surface.triangles[(surface.triangles == a).any(axis=1)].ravel())
        if locked.isdisjoint(ring) and keep(points[a], points[b]):
            points[a] += 0.999 * (points[b] - points[a])
            locked |= ring
    return asd.Surface(points, surface.triangles)


@pytest.mark.parametrize("seed", range(3))
def test_repair_keeps_a_cuboids_edges_and_corners(seed):
    cuboid = asd.shapes.cuboid(2, 2, 1, mesh_size=1 / 4)

    def stays_on_its_faces(a, b):
        on_face = np.isclose(abs(a), [1, 1, 0.5])
        return np.allclose(a[on_face], b[on_face])

    damaged = crushed(cuboid, seed, stays_on_its_faces)
    findings = survey(damaged, like=cuboid)
    assert damaged.min_angle < 0.1 < 10 < findings.surface.min_angle
    assert asd.manifold_distance(findings.surface, cuboid) < 1e-12
    np.testing.assert_allclose(
        findings.values.fields["x"], findings.surface.points[:, 0], atol=0.15
    )


@pytest.mark.parametrize("seed", range(3))
def test_repair_restores_each_bodys_volume(seed):
    hollow = union(icosphere(3), icosphere(2).transformed(scale=0.5))
    damaged = crushed(hollow, seed)
    repaired = survey(damaged, like=hollow).surface
    assert repaired.min_angle > 10
    assert asd.Surface(repaired.points, repaired.triangles).euler == 4
    np.testing.assert_allclose(repaired.component_volumes, damaged.component_volumes, rtol=1e-14)
