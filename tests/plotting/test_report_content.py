import base64
import json
import re

import numpy as np
import pytest
from synthetic_runs import box, write_frame, write_run

import fenics_asd as asd
from fenics_asd.energy.base import families_of
from fenics_asd.errors import InputError
from fenics_asd.plotting import curves, report_frames
from fenics_asd.plotting.report import write_report
from fenics_asd.plotting.timeline import coarse_to_fine
from fenics_asd.run.frames import Frame, read_frame
from fenics_asd.run.history import COLUMNS, history_type


def report_data(folder):
    page = write_report(folder).read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])


def test_packed_points_are_the_frames_points(tmp_path):
    data = report_data(write_run(tmp_path, scale=1e-9, shift=1e4))
    assert [frame["mesh"] for frame in data["frames"]] == [1, 1, 0, 0, 0]
    frame, saved = data["frames"][1], read_frame(tmp_path / "frames/000001.vtu")
    steps = np.frombuffer(base64.b64decode(frame["points"]), "<u2").reshape(3, -1).T
    assert np.abs(frame["low"] + steps * frame["step"] - saved.points).max() <= 2e-9 / 65535


def test_a_row_that_the_table_repeats_shifts_no_name_or_share(tmp_path):
    (tmp_path / "table.csv").write_text("h,k,l,energy\n1,1,1,1\n1,1,1,1\n1,0,0,1.1\n")
    families = families_of(asd.FacetEnergy(tmp_path / "table.csv"))
    data = report_data(write_run(tmp_path / "run", facets=families.stored()))
    row = data["facets"]["rows"][data["facets"]["planes"].index("(100)")]
    assert data["facets"]["names"][row] == "{100}"
    assert data["frames"][0]["shares"][row] == pytest.approx(1)  # of the cuboid


def test_a_large_run_stays_under_15_megabytes(tmp_path):
    events = dict.fromkeys(range(1, 5000), "repair: " + "<é" * 100) | {1234: "pinch-off: two"}
    settings = {f"{number}" + "'" * 500: '"' * 5000 for number in range(500)}
    write_run(tmp_path, frames=1, rows=5000, events=events, settings=settings, timings=settings)
    points, triangles = box(cells=70)
    write_frame(tmp_path / "frames/000000.vtu", points, triangles, points[:, 0])
    entries = "".join(f'<DataSet timestep="{n}" file="frames/000000.vtu"/>' for n in range(300))
    (tmp_path / "surface.pvd").write_text(f"<VTKFile>{entries}</VTKFile>")

    data = report_data(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    times = [frame["time"] for frame in data["frames"]]
    assert (times[0], times[-1]) == (0, 299)
    assert np.diff(times).max() <= 10
    assert "pinch-off" in [event["kind"] for event in data["events"]]


def test_simplifying_keeps_a_thin_plate():
    points, triangles = box((1, 1, 0.002), centre=(500, 0, 0), cells=80)
    simple, _ = report_frames.simplify(Frame(points, triangles, {"mu": points[:, 1]}), 8000)
    assert 2000 < len(simple.triangles) <= 8000
    volume = np.linalg.det((simple.points - (500, 0, 0))[simple.triangles]).sum() / 6
    assert volume == pytest.approx(0.002, rel=0.05)
    assert simple.point_data["mu"] == pytest.approx(simple.points[:, 1])


def test_thinned_curves_keep_spikes_and_every_decade():
    history = np.zeros(100_000, history_type(COLUMNS))
    history["time"][1:] = np.geomspace(1e-10, 1, 99_999)
    history["energy"], history["volume"] = np.linspace(2, 1, 100_000), 1
    history["volume"][31_416] = 8
    thinned = curves.run_curves(history, {"final": {"wulff_energy": 0.5, "volume": 1}})
    assert len(thinned["energy"].times) < 2000
    assert np.diff(np.log10(thinned["energy"].times[1:])).max() < 0.03
    assert thinned["volume"].values.max() == 7
    assert thinned["wulff"].values.max() == pytest.approx(2)
    assert curves.suits_log_time(history)


def test_every_frame_gets_its_turn():
    for count in range(70):
        assert sorted(coarse_to_fine(count)) == list(range(count))


def test_a_damaged_frame_is_left_out_and_the_final_surface_added(tmp_path, caplog):
    write_run(tmp_path, final={"time": 1.5})
    (tmp_path / "frames/000002.vtu").rename(tmp_path / "final.vtu")
    assert [frame["time"] for frame in report_data(tmp_path)["frames"]] == [0, 0.25, 0.75, 1, 1.5]
    assert "000002.vtu" in caplog.text


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (write_run(tmp_path) / "report.html").mkdir()
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match="Cannot write"):
        write_report(tmp_path)
    assert set(tmp_path.iterdir()) == before
