import meshio
import numpy as np
import pytest
from support import DATA, coarse_cuboid, icosphere, union, volume_drift

import fenics_asd as asd


def make_fit(surface):
    return asd.Simulation(surface, asd.SurfaceDiffusion()).state.surface


def test_good_mesh_is_returned_as_it_is():
    np.testing.assert_allclose(make_fit(coarse_cuboid()).points, coarse_cuboid().points, atol=1e-15)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_coarse_solid_is_refined_with_its_creases(scale):
    pyramid = asd.read_surface(DATA / "small" / "quad.off", scale=scale)
    fit = make_fit(pyramid)
    assert len(fit.triangles) > 2000
    assert fit.min_angle > 10
    assert asd.manifold_distance(fit, pyramid) < 1e-12 * pyramid.volume


def test_mesh_size_sets_a_files_resolution_and_keeps_each_volume():
    hollow = union(icosphere(3), icosphere(1).transformed(scale=0.2))
    found = asd.read_surface(hollow, mesh_size=0.07)
    assert found.mesh_size == pytest.approx(0.07, rel=0.2)
    np.testing.assert_allclose(found.component_volumes, hollow.component_volumes, rtol=1e-14)


def test_remeshing_before_the_first_step_is_told_and_recorded(caplog):
    tetrahedron = asd.read_surface(DATA / "small" / "neg.obj")
    state = asd.Simulation(tetrahedron, asd.SurfaceDiffusion()).state
    assert state.event.startswith("remesh: 4 to")
    assert "too coarse" in caplog.text
    assert asd.Simulation(tetrahedron, asd.SurfaceDiffusion(), remesh=False).state.triangles == 4


@pytest.mark.slow
def test_voxel_grain_with_a_pore_reaches_equilibrium(tmp_path):
    measure = pytest.importorskip("skimage.measure")
    x, y, z = np.mgrid[-12:13, -10:11, -9:10]
    grain = ((x / 10.5) ** 2 + (y / 8.5) ** 2 + (z / 7.5) ** 2 < 1) & (x**2 + y**2 + z**2 > 10)
    points, faces, *_ = measure.marching_cubes(grain.astype(float), 0.5, spacing=(1e-9,) * 3)
    meshio.write(tmp_path / "grain.stl", meshio.Mesh(points, [("triangle", faces)]), binary=True)
    surface = asd.read_surface(tmp_path / "grain.stl")
    assert surface.volume == pytest.approx(grain.sum() * 1e-27, rel=0.02, abs=0)
    result = asd.evolve(surface, asd.SurfaceDiffusion("fourfold:0.25"), until="equilibrium")
    assert result.summary["final"]["energy_above_separate_wulff"] < 5e-3
    assert result.surface.component_volumes.min() < 0
    assert volume_drift(result.history) < 1e-12
