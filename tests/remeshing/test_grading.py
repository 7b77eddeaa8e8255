import numpy as np
import pytest
from support import DATA, assert_valid, cli, icosphere, public_mesh, volume_drift

import fenics_asd as asd
from fenics_asd.common.vectors import side_lengths


def sizes_and_centres(surface):
    corners = surface.points[surface.triangles]
    return side_lengths(corners).mean(axis=1), corners.mean(axis=1)


def test_thin_tube_is_fine_at_its_rims_alone():
    tube = asd.read_surface(DATA / "samples" / "thin_tube.obj")
    surface = asd.Simulation(tube, asd.SurfaceDiffusion()).state.surface
    sizes, centres = sizes_and_centres(surface)
    from_rim = 0.6 - abs(centres[:, 2] - 0.6)
    assert sizes[from_rim < 0.005].mean() < 0.02 < 0.07 < sizes[from_rim > 0.3].mean()
    assert len(sizes) < 30_000
    sagitta = sizes[from_rim > 0.3].mean() ** 2 / 8  # of a chord of the unit circle
    assert asd.manifold_distance(surface, tube) / tube.area < sagitta
    assert_valid(surface)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", ["thin_tube.obj", "featuretype.STL"])
def test_hard_part_runs_to_equilibrium(name, ranks, tmp_path):
    source = DATA / "samples" / name if name.endswith("obj") else public_mesh(name)
    done = cli("run", source, "--until", "equilibrium", "-o", tmp_path, ranks=ranks, timeout=900)
    assert done.returncode == 0, done.stderr
    history = asd.read_history(tmp_path)
    assert history["triangles"][-1] < history["triangles"].max() / 3 < 20_000
    assert history["genus"][-1] == 0
    assert volume_drift(history) < 1e-12
    final = asd.read_surface(tmp_path / "final.vtu")
    balls = (36 * np.pi * final.component_volumes**2) ** (1 / 3)
    assert final.area == pytest.approx(balls.sum(), rel=0.01)


def test_limit_on_triangles_holds_while_a_body_grows():
    def counts(**limit):
        flow = asd.SurfaceDiffusion(flux=1)
        return asd.evolve(icosphere(2), flow, until=12, tolerance=1e-3, **limit).history[
            "triangles"
        ]

    assert counts(max_triangles=800).max() <= 800 < 2000 < counts().max()
