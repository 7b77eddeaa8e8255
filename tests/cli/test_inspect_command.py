import json

import numpy as np
import pytest
from support import DATA, rippled_heights

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.timestepping.settings import TOLERANCE, Settings
from fenics_asd.timestepping.snapshot import first_snapshot


def inspected(capsys, *arguments):
    assert main(["inspect", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", ["coarse.ply", "ridges.npy"])
def test_the_triangles_of_step_0_are_a_runs(name, tmp_path, capsys):
    asd.write_surface(asd.read_surface(DATA / "small" / "quad.off"), tmp_path / "coarse.ply")
    np.save(tmp_path / "ridges.npy", rippled_heights(16, 6, 3))
    figures = inspected(capsys, tmp_path / name, "--max-triangles", 2000)
    settings = Settings("auto", TOLERANCE, "auto", True, False, max_triangles=2000)
    start = first_snapshot(asd.read_surface(tmp_path / name), asd.SurfaceDiffusion(), settings)
    assert figures["triangles_at_step_0"] == len(start.surface.triangles) != figures["triangles"]


@pytest.mark.parametrize(
    ("shape", "exact"),
    [("torus:1,0.4", 0.32 * np.pi**2), ("disc:1,2", 2 * np.pi), ("ellipsoid:3,2,1", np.pi)],
)
def test_a_curved_shape_says_what_its_volume_lacks(shape, exact, capsys):
    figures = inspected(capsys, shape, "--mesh-size", 0.25)
    assert f"enclose {100 - 100 * figures['volume'] / exact:.2g}% less" in figures["repairs"][0]
