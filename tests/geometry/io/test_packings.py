import json

import numpy as np
import pytest
from support import DATA

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.geometry.io.packings import read_packing

TABLES = {
    "bare": "0,0,0,1\n1.5,0,-0.25,0.75\n",
    "spaces": "# x y z r\n  0 0 0 1\n\n1.5   0 -2.5e-1 7.5D-1  # small\n",
    "spreadsheet": "sep=;\r\nPowder 3;;;\r\nX (µm);Y (µm);Z (µm);Radius (µm)\r\n"
    "0;0;0;1\r\n1,5;0;-0,25;0,75\r\n;;;\r\n",
    "tabs": "id\tdiameter\tz\ty\tx\n1\t2\t0\t0\t0\n2\t1,5\t-0,25\t0\t1,5\n",
    "paraview": '"radius","Points:0","Points:1","Points:2"\n1,0,0,0\n0.75,1.5,0,-0.25\n',
    "quoted": 'x, y, z, r\n0, 0, 0, 1\n"1,5", 0, "-0,25", "0,75"\n',
    "colours": "x,y,z,diameter,r,g,b\n0,0,0,2,9,9,9\n1.5,0,-0.25,1.5,9,9,9\n",
    "commented": "#Dp,X,Y,Z\n2,0,0,0\n1.5,1.5,0,-0.25\n",
    "yade": "#format x_y_z_r\n0\t0\t0\t1\n1.5\t0\t-0.25\t0.75\n",
    "sentence": "# Centres x, y, z and diameter of the balls\n0 0 0 2\n1.5 0 -0.25 1.5\n",
    "remark": "# x y z d: in mm\n0 0 0 2\n1.5 0 -0.25 1.5\n",
    "further": "# Columns: x y z and diameter id\n0 0 0 2 7\n1.5 0 -0.25 1.5 8\n",
    "yade ids": "#format id_x_y_z_r_matId\n7 0 0 0 1 0\n8 1.5 0 -0.25 0.75 0\n",
    "unwrapped": "ITEM: ATOMS xu yu zu x y z radius\n9 9 9 0 0 0 1\n9 9 9 1.5 0 -0.25 0.75\n",
    # The edges are (4, 0, 0), (2, 4, 0) and (-4, 4, 1), from the corner (-1, -2, -0.5).
    "tilted": "ITEM: BOX BOUNDS xy xz yz pp pp pp\n-5 5 2\n-2 6 -4\n-0.5 0.5 4\n"
    "ITEM: ATOMS xs ys zs diameter\n0.75 0 0.5 2\n0.75 0.25 0.25 1.5\n",
    "turned": "ITEM: BOX BOUNDS abc origin pp pp pp\n4 0 0 -1\n2 4 0 -2\n-4 4 1 -0.5\n"
    "ITEM: ATOMS xsu ysu zsu diameter\n0.75 0 0.5 2\n0.75 0.25 0.25 1.5\n",
    "dump": "ITEM: TIMESTEP\n0\nITEM: BOX BOUNDS\n0 1\nITEM: ATOMS id type x y z radius \n"
    "1 1 0 0 0 1\n2 1 1.5 0 -0.25 0.75\n"
    "ITEM: TIMESTEP\n1\nITEM: ATOMS id type x y z radius\n1 1 9 9 9 9\n",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TABLES)
def test_dialects(name, encoding, tmp_path):
    (tmp_path / "balls.csv").write_bytes(TABLES[name].encode(encoding))
    centres, radii, _ = read_packing(tmp_path / "balls.csv")
    assert (centres.tolist(), radii.tolist()) == ([[0, 0, 0], [1.5, 0, -0.25]], [1, 0.75])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0,0,0,1\n", "Line 1 is not a sphere"),
        ("0,0,0,1\n2,0,n/a,1\n", "Line 2 is not a sphere"),
        ("0,0,x,?\n2,0,0,1\n", "Line 1 is not a sphere"),
        ("0,0,0,1\n#DIV/0!,0,0,1\n", "Line 2 is not a sphere"),
        ("0,0,0,-1\n", "must be positive"),
        ("x,y,z,mass\n0,0,0,1\n", "no radius"),
        ("# size x y z\n1 0 0 1\n", "no radius"),
        ("id,a,b,c\n1,0,0,1\n", "no radius"),
        ("x (mm),y (mm),z (mm),r (um)\n0,0,0,1\n", "different units"),
        ("r,x,y,z\n1,0,0,0\n1,2,n/a,0\n", "'n/a' in column 3 (y)"),
        ("0,0,0,1\n2,0,0,1\n0,3,0,1\n2,3,0,3\n", "Line 4 seems to be no sphere"),
        ("n,x,y,z,r\n1,0,0,0,1\n2,2,0,0,1\n3,4,0,0,1\nMittel,2,0,0,1\n", "'Mittel' in column 1"),
        ((DATA / "packings" / "total_row.csv").read_text(), "Line 5 is not a sphere"),
        ("# sizes are diameters\n0 0 0 1\n", "speaks of diameters"),
        ("# x y z r\n0 0 0 1\n# x y z r\n1 0 0 1\n", "second table"),
        ("ITEM: NUMBER OF ATOMS\n2\nITEM: ATOMS x y z radius\n0 0 0 1\n", "declares 2"),
        ("", "no spheres"),
    ],
)
def test_doubtful_table_is_refused(text, message, tmp_path, capsys):
    (tmp_path / "balls.csv").write_text(text)
    assert main(["inspect", f"spheres:{tmp_path / 'balls.csv'}"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["diameter_comment.txt", "yade_matid.txt", "scaled.dump"])
def test_three_balls(name):
    centres, radii, _ = read_packing(DATA / "packings" / name)
    np.testing.assert_allclose(centres, [[0, 0, 0], [1.8, 0, 0], [0, 3, 0]], atol=1e-15)
    assert radii.tolist() == [1, 1, 0.5]


def test_union_has_the_volume_of_the_lens_formula(tmp_path, capsys):
    (tmp_path / "balls.csv").write_text("0,0,0,1\n1.2,0,0,1\n0,0,0,0.3\n5,0,0,0.5\n")
    assert main(["inspect", f"spheres:{tmp_path / 'balls.csv'}", "--scale", "1e-9", "--json"]) == 0
    volumes = np.sort(json.loads(capsys.readouterr().out)["component_volumes"]) * 1e27 / np.pi
    assert volumes == pytest.approx([4 / 3 / 8, 8 / 3 - 5.2 * 0.8**2 / 12], rel=1e-3)


@pytest.mark.parametrize(
    ("centres", "radii"), [([[0, 0]], 1), ([[0, 0, 0]], [1, 2]), ([[0, 0, 0]], 0)]
)
def test_bad_arrays_are_refused(centres, radii):
    with pytest.raises(asd.InputError, match=r"centres|radius"):
        asd.shapes.spheres(centres, radii)
