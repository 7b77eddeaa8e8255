import numpy as np
import pytest
from synthetic_runs import HEADER, box, write_frame, write_run

from fenics_asd.errors import InputError
from fenics_asd.run.frames import list_frames, read_frame
from fenics_asd.run.history import COLUMNS, history_type, read_history
from fenics_asd.run.summary import read_summary


def test_history_keeps_full_precision_and_event_text(tmp_path):
    event = 'repair: 3 edges, "thin" # γ; pinch-off: 2 bodies'
    history = read_history(write_run(tmp_path, events={3: event}))
    assert history.dtype.descr == history_type(COLUMNS).descr[:11]  # the columns of format 1
    assert history["time"].tolist() == np.linspace(0, 1, 41).tolist()
    assert history["event"][2:5].tolist() == ["", event, ""]


def test_history_cut_at_any_byte_gives_its_whole_rows(tmp_path):
    path = write_run(tmp_path, frames=0, rows=3, events={1: "repair: γ"}) / "history.csv"
    data = path.read_bytes()
    for end in range(len(data) + 1):
        path.write_bytes(data[:end])
        rows = max(data[:end].count(b"\n") - 1, 0)
        assert read_history(tmp_path)["step"].tolist() == list(range(rows))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"header_type": "UInt64"},
        {"compression": None},
        {"compression": "lzma"},
        {"binary": False},
    ],
)
def test_frames_read_back_in_every_layout(tmp_path, options):
    points, triangles = box(cells=32, centre=(1e3, 0, 0))
    write_frame(tmp_path / "a.vtu", points, triangles, points[:, 1], **options)
    frame = read_frame(tmp_path / "a.vtu")
    assert np.array_equal(frame.points, points)
    assert np.array_equal(frame.triangles, triangles)
    assert np.array_equal(frame.point_data["mu"], points[:, 1])


@pytest.mark.parametrize(
    ("name", "content", "read"),
    [
        ("summary.json", "{", read_summary),
        ("summary.json", "[]", read_summary),
        ("summary.json", '{"format_version": 99}', read_summary),
        ("history.csv", "a,b\n1,2\n", read_history),
        ("history.csv", HEADER + "\n1,2\n", read_history),
        ("surface.pvd", "<VTKFile>", list_frames),
        ("final.vtu", "<VTKFile>", lambda run: read_frame(run / "final.vtu")),
        ("final.vtu", "<VTKFile></VTKFile>", lambda run: read_frame(run / "final.vtu")),
    ],
)
def test_a_damaged_file_is_named(tmp_path, name, content, read):
    (write_run(tmp_path, frames=0) / name).write_text(content)
    with pytest.raises(InputError, match=name):
        read(tmp_path)


def test_history_columns_go_by_name(tmp_path):
    path = write_run(tmp_path, frames=0, rows=3) / "history.csv"
    expected = read_history(tmp_path)
    rows = [[*line.split(",")[::-1], "1.5"] for line in path.read_text().splitlines()]
    rows[0][-1] = "later"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    found = read_history(tmp_path)
    assert found[list(expected.dtype.names)].tolist() == expected.tolist()
    assert found["later"].tolist() == [1.5] * 3
