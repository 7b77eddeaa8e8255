import signal
import subprocess
import time

import meshio
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.measure import marching_cubes
from support import DATA, ENVIRONMENT, assert_valid, command, icosphere

import fenics_asd as asd
from fenics_asd.geometry.curvature import curvatures
from fenics_asd.geometry.io.solids import boundary


def radii(shape, sides=(1, 1, 1)):
    """From the image's centre, with voxels of these sides along x, y and z."""
    return np.linalg.norm((np.indices(shape).T - (np.array(shape) - 1) / 2) * sides[::-1], axis=3).T


@pytest.mark.parametrize("sides", [(1, 1, 1), (1e-9, 0.7e-9, 1.6e-9)])
def test_ball_has_no_staircase(sides):
    shape, radius = (36, 50, 36), 15.3 * sides[0]
    ball = radii(shape, sides) < radius
    surface = asd.read_surface(ball, voxel_size=sides, mesh_size=sides[0])
    arms = surface.points - np.multiply(shape[::-1], sides) / 2
    assert surface.volume / np.prod(sides) == pytest.approx(ball.sum(), rel=1e-12)
    assert abs(np.linalg.norm(arms, axis=1) - radius).max() < max(sides) / 2
    assert surface.area / (4 * np.pi * radius**2) == pytest.approx(1, abs=0.01)
    # On a sphere, six caps of 10° hold 4.6% of the area. On marching cubes' mesh they hold 25%.
    on_axes = abs(surface.normals).max(axis=1) > np.cos(np.radians(10))
    assert surface.areas[on_axes].sum() / surface.area < 0.075


def test_border_is_closed_flat_and_a_crop_keeps_its_place():
    surface = asd.read_surface(radii((30, 30, 30)) < 12, crop=[(15, 30), (0, 30), (0, 30)])
    assert "closed the material flat where it meets 1 face of the image" in surface.repairs
    assert surface.points[:, 0].min() == pytest.approx(15, abs=0.1)
    flat = surface.normals[:, 0] < -0.999
    assert surface.areas[flat].sum() == pytest.approx(np.pi * 12**2, rel=0.2)


def test_specks_and_handles_are_counted_and_their_volume_kept():
    image = radii((30, 30, 30)) < 9
    image[2, 2, 2] = image[26, 3, 20] = True
    image[15, 15, :] = False  # a hole of one voxel across
    surface = asd.read_surface(image)
    assert (surface.components, surface.genus) == (1, 0)
    assert "removed 2 specks and 1 handle too small to mesh, keeping the volume" in surface.repairs
    assert surface.volume == pytest.approx(image.sum(), rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_any_image_gives_a_valid_surface(seed):
    random = np.random.default_rng(seed)
    blocks = np.kron(random.random((3, 4, 3)) < 0.5, np.ones((4, 4, 4), dtype=bool))
    image = blocks if seed % 2 else gaussian_filter(random.normal(size=(16, 12, 20)), 1.5) > 0
    surface = asd.read_surface(image)
    assert_valid(surface)
    assert surface.volume == pytest.approx(image.sum(), rel=1e-12)


def test_noisy_ball_loses_its_handle_and_ends_round():
    ball = asd.read_surface(DATA / "samples" / "noisy_ball.obj")
    result = asd.evolve(ball, asd.SurfaceDiffusion(), until="equilibrium")
    assert (ball.genus, result.history["genus"].max()) == (1, 0)
    assert result.history["triangles"].max() < len(ball.triangles)
    assert result.surface.volume == pytest.approx(ball.volume, rel=1e-12)
    assert result.summary["final"]["energy_above_wulff"] < 3e-3


def test_smooth_and_gridded_meshes_are_no_staircases():
    smooth = asd.read_surface(marching_cubes(radii((24, 24, 24)), 9.3)[:2], mesh_size=1)
    box = asd.read_surface(marching_cubes(np.pad(np.ones((12, 12, 12)), 1), 0.5)[:2], mesh_size=1)
    assert not any("staircases" in note for note in smooth.repairs + box.repairs)


def test_block_model_is_no_scan():
    corners = np.arange(1000).reshape(10, 10, 10)
    solid = np.argwhere((np.indices((9, 9, 9)) % 2).sum(axis=0) <= 1)
    order = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    cubes = np.column_stack([corners[*(solid + offset).T] for offset in order])
    points = np.indices((10, 10, 10)).reshape(3, -1).T
    lattice = asd.read_surface((points, boundary([cubes], [])[0]))
    state = asd.Simulation(lattice, asd.SurfaceDiffusion()).state
    assert (state.genus, state.area) == (176, pytest.approx(1350))


def test_thin_parts_are_told():
    image = np.zeros((20, 20, 60), dtype=bool)
    image[2:18, 2:18, 2:18] = image[2:18, 2:18, 19:35] = image[10, 10, 35:58] = True
    notes = "; ".join(asd.read_surface(image).repairs)
    assert "of thin parts" in notes and "speck" not in notes


def test_unwelded_scan_keeps_its_volume():
    ball = asd.read_surface(DATA / "samples" / "noisy_ball.obj")
    corners = ball.points[ball.triangles].reshape(-1, 3)
    surface = asd.read_surface((corners, np.arange(len(corners)).reshape(-1, 3)), mesh_size=1)
    assert (surface.volume, surface.genus) == (pytest.approx(ball.volume, rel=1e-12), 0)


def test_cropped_scan_is_recognised():
    with pytest.raises(asd.InputError, match=r"cropped scan\. .*--walls.*give the image itself"):
        asd.read_surface(marching_cubes(radii((20, 20, 20)), 11)[:2])


def test_history_and_frames_describe_bodies_pores_and_handles(tmp_path):
    z, y, x = np.mgrid[-10:11, -14:15, -14:38]
    ring, radius = (np.hypot(x, y) - 8) ** 2 + z**2 < 16, np.sqrt((x - 26) ** 2 + y**2 + z**2)
    surface = asd.read_surface(ring | ((radius < 9) & (radius > 4)))
    asd.evolve(surface, asd.SurfaceDiffusion(), until=0.5, tolerance=1e-3, output=tmp_path)
    last, frame = asd.read_history(tmp_path)[-1], meshio.read(tmp_path / "final.vtu")
    assert (last["genus"], last["bodies"], last["pores"]) == (1, 2, 1)
    assert last["length"] == last["volume"] / last["area"]
    bodies, triangles = frame.cell_data["body"][0], frame.cells[0].data
    means = [frame.point_data["mean_curvature"][triangles[bodies == i]].mean() for i in range(3)]
    assert sorted(means) == pytest.approx([-2 / 4, 2 / 9, 1 / 4], rel=0.2)


def test_curvatures_of_a_ball_and_a_torus():
    mean, gaussian = curvatures(icosphere(3).transformed(scale=2))
    assert (mean, gaussian) == (pytest.approx(1, rel=0.01), pytest.approx(0.25, rel=0.02))
    torus = asd.shapes.torus(1, 0.4)
    distances = np.hypot(*torus.points.T[:2])
    around = (distances - 1) / 0.4 / distances
    mean, gaussian = curvatures(torus)
    assert abs(mean - 2.5 - around).mean() < 0.05
    assert abs(gaussian - 2.5 * around).mean() < 0.15


@pytest.mark.slow
def test_preparation_shows_progress_and_can_be_interrupted(tmp_path):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(150,) * 3), 2)
    np.save(tmp_path / "large.npy", noise > 0)
    arguments = ["run", tmp_path / "large.npy", "--until", "1", "-o", tmp_path / "out"]
    options = {"stderr": subprocess.PIPE, "text": True, "env": ENVIRONMENT}
    # A test run in the background would hand down its deafness to Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command("-m", "fenics_asd", *arguments), **options) as process:
        assert any("Reading the surface" in line for line in process.stderr)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert not (tmp_path / "out").exists()
