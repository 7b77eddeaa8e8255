"""Folders that a release wrote, and that are never written again."""

import json
import shutil

import numpy as np
import pytest
from support import DATA, Decaying, coarse_cuboid, volume_drift

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.run.frames import list_frames


def resumed(name, tmp_path, **options):
    """The result, once it is certain that nothing in the folder was lost."""
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    old_rows, old_frames = asd.read_history(folder), list_frames(folder)
    assert main(["report", str(folder)]) == 0
    result = asd.resume(folder, **options)
    for history in (result.history, asd.read_history(folder)):
        kept = history[list(old_rows.dtype.names)][: len(old_rows)]
        assert kept.tolist() == old_rows.tolist()
    assert list_frames(folder)[: len(old_frames)] == old_frames
    stored = result.history["stored"] if "stored" in old_rows.dtype.names else 0
    assert volume_drift({"volume": result.history["volume"] + stored}) < 1e-12
    return result


def test_format_1_with_fixed_steps(tmp_path):
    result = resumed("run_format_1", tmp_path, until=0.05)
    reference = json.loads((DATA / "reference" / "ten_steps.json").read_text())["fourfold:0.25"]
    assert np.isnan(result.history["genus"][0]) and result.history["genus"][-1] == 0
    np.testing.assert_allclose(result.surface.points, reference["points"], rtol=0, atol=1e-10)


def test_format_1_interrupted_at_a_pinch_off(tmp_path):
    """The figures are those with which the release itself ends this run."""
    result = resumed("run_format_1_pinched", tmp_path)
    assert (result.history["time"][-1], result.summary["settings"]["order"]) == (0.6, 1)
    assert result.history["energy"][-1] == pytest.approx(24.570005, rel=1e-3)
    volumes = [4.000049302901733, 3.9999506970983134]
    np.testing.assert_allclose(result.surface.component_volumes, volumes, rtol=1e-12)


def test_format_1_keeps_the_event_of_its_last_step(tmp_path):
    until = asd.read_history(DATA / "run_format_1_pinched")["time"][-1]
    result = resumed("run_format_1_pinched", tmp_path, until=until)
    assert result.summary["final"]["event"] == result.history["event"][-1] != ""


def test_format_1_with_fields(tmp_path):
    result = resumed("run_format_1_fields", tmp_path, until=0.1, flow=Decaying())
    expected = 1e-20 * (2 + coarse_cuboid().points[:, 2]) / 1.01**10
    np.testing.assert_allclose(result.point_data["c"], expected, rtol=1e-9)


def test_format_2_after_a_merger(tmp_path):
    """Two unit spheres that touched at t = 0. The axisymmetric neck has 0.8 of their radius."""
    result = resumed("run_format_2", tmp_path, until=0.0368)
    waist = result.surface.points[abs(result.surface.points[:, 0]) < 0.1]
    assert np.hypot(waist[:, 1], waist[:, 2]).mean() == pytest.approx(0.8, rel=0.03)
    assert result.summary["settings"]["input"]["name"] == "spheres:pair.csv"


def test_format_3_with_grains(tmp_path):
    """Two spheres with boundary diffusion, which go on drawing together."""
    result = resumed("run_format_3_grains", tmp_path, until=0.004)
    assert (np.diff(result.history["shrinkage_x"]) > 0).all()
    assert result.surface.texture.grains.tolist() == [1, 2]
    table = np.genfromtxt(tmp_path / "run" / "grains.csv", delimiter=",", names=True)
    assert (np.diff(table["tx"][table["grain"] == 1]) > 0).all()


def test_format_3_with_a_bulk(tmp_path):
    """A ball that grows from what the bulk has stored."""
    history = resumed("run_format_3_bulk", tmp_path, until=0.004).history
    assert (np.diff(history["volume"]) > 0).all()
    assert (np.diff(history["stored"]) < 0).all()
