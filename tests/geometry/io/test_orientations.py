import numpy as np
import pytest

import fenics_asd as asd
from fenics_asd.geometry.io.orientations import read_orientations

ANGLES = [[10.5, 20, 30], [140, 55.25, 260]]


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return read_orientations(path)


@pytest.mark.parametrize(
    "text",
    [
        "3,10.5,20,30\n7,140,55.25,260",
        "7 140 55.25 260\n\n# a comment\n3 10.5 20 30\n",
        "Sample 12\r\ngrain;φ₁ (°);Φ (°);φ₂ (°)\r\n3;10,5;20;30\r\n7;140;55,25;260\r\n;;;\r\n",
        '"grain","phi1","Phi","phi2"\n"3","10.5","20","30"\n"7","140","55.25","260"\n',
        "phi2,Phi,phi1,grain\n30,20,10.5,3\n260,55.25,140,7\n",
        ",grain,phi1,Phi,phi2\n0,3,10.5,20,30\n1,7,140,55.25,260\n",
        "Feature_ID,EulerAngles_0,EulerAngles_1,EulerAngles_2\n3,10.5,20,30\n7,140,55.25,260\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(tmp_path, text, encoding):
    texture = read(tmp_path, text, encoding)
    assert (texture.grains.tolist(), texture.angles.tolist()) == ([3, 7], ANGLES)


def test_further_columns_are_skipped_with_a_notice(tmp_path, caplog):
    text = "phase,grain,phi1,Phi,phi2,size\nNi,3,10.5,20,30,\nNi,7,140,55.25,260,8\n"
    assert read(tmp_path, text).angles.tolist() == ANGLES
    assert "skipped the columns phase, size" in caplog.text


def test_radians_are_taken_if_the_table_says_so(tmp_path):
    texture = read(tmp_path, f"grain,phi1 (rad),Phi (rad),phi2 (rad)\n1,{np.pi},{np.pi / 4},0\n")
    assert texture.angles[0] == pytest.approx([180, 45, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,0.5,1.2,6.1\n", "degrees or radians"),
        ("in radians\n1,50,12,61\n", "degrees or radians"),
        ("Kocks angles\n1,50,12,61\n", "Kocks's convention"),
        ("1,10,20,30\n2,10,20\n", "Line 2 is not four numbers"),
        ("1,10,20,30\n2,nan,20,30\n", "Line 2 is not four numbers"),
        ("1,10,20,30\n2,#N/A,20,30\n", "Line 2 .*#N/A"),
        ("1,10,20,30,40\n", "Line 1 is not four numbers"),
        ("grain,phi1,Phi,phi2\n1,10,5,20,30\n", "Line 2 is not four numbers"),
        ("grain,phi1,Phi,phi2,size\n1,,20,30,5\n", "Line 2 is not four numbers"),
        ("a,b,c,grain\n10,20,30,1\n", "another order"),
        ("1,10,20,30\n1,40,50,60\n", "of its own"),
        ("grain,phi1,Phi,phi2\n", "no rows"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, words):
    with pytest.raises(asd.InputError, match=words):
        read(tmp_path, text)
