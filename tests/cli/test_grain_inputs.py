import json

import numpy as np
import pytest
from grain_cases import assert_sound, volumes_of, voronoi_labels
from support import cli, public_mesh

import fenics_asd as asd


def run(folder, *arguments):
    done = cli("run", *arguments, "-o", folder, "--quiet")
    assert done.returncode == 0, done.stderr
    return np.genfromtxt(folder / "history.csv", delimiter=",", names=True, usecols=range(7))


def test_inspect_and_a_new_run_take_a_frame_as_it_is(tmp_path):
    (table := tmp_path / "table.csv").write_text(
        "".join(f"{n},{20 * n},30,40\n" for n in range(1, 5))
    )
    flow = "--grain-boundary", "read-shockley:0.6", "--contact-angle", 80, "--until", 1e-4
    shape = "voronoi:4,2,2,0.5,4", "--mesh-size", 0.2, "--walls", "x,y", "--orientations", table
    first = run(tmp_path / "first", *shape, *flow)
    second = run(tmp_path / "second", tmp_path / "first" / "final.vtu", *flow)
    for column in ("energy", "volume", "triangles"):
        assert second[column][0] == pytest.approx(first[column][-1], rel=1e-12)
    figures = json.loads(cli("inspect", tmp_path / "second", "--json").stdout)
    assert [row["orientation"] for row in figures["grains"]] == [
        [20 * n, 30, 40] for n in range(1, 5)
    ]
    assert sum(row["volume"] for row in figures["grains"]) == pytest.approx(2, rel=1e-12)
    assert "substrate" in figures["planes"]


def test_inspect_writes_an_images_grains(tmp_path):
    labels = voronoi_labels((20, 16), 4)[0]
    np.save(image := tmp_path / "labels.npy", labels)
    options = "--grains", "--thickness", 4, "--walls", "x,y", "--write", tmp_path / "film.vtu"
    assert cli("inspect", image, *options).returncode == 0
    volumes = asd.read_surface(tmp_path / "film.vtu").grains()["volume"]
    assert volumes == pytest.approx(4.0 * np.bincount(labels.ravel())[1:], rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["voronoi:3,1,1,1", "--orientations", "table.csv"],
            "no row for 1 grain of the sample, such as 2",
        ),
        (["grey.npy"], "are greys or heights"),
        (["voronoi:3,1,1"], "voronoi:N,a,b,c[,SEED]"),
        (["sphere:1"], "is one crystal"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, words):
    (tmp_path / "table.csv").write_text("1,10,20,30\n3,40,50,60\n")
    np.save(tmp_path / "grey.npy", np.random.default_rng(0).integers(0, 255, (9, 9, 9)))
    done = cli("run", *arguments, "--grain-boundary", 1, "--until", 1, "-o", "out", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "options", "grains"),
    [
        ("neper_n20.msh", "--until 1e-5", 20),
        ("neper_n20.msh", "--until 1e-3 --walls x,y,z", 20),
        ("2phase_irregularGrid_v8.dream3d", "--until 0.02 --walls x,y,z", 18),
        ("spheres:51particles.cloud", "--until 1", 51),
    ],
)
def test_real_files_start_and_run(tmp_path, source, options, grains):
    prefix, colon, name = source.rpartition(":")
    source = prefix + colon + public_mesh(name)
    history = run(tmp_path / "out", source, "--grain-boundary", 0.5, *options.split())
    assert len(history) > 2
    assert history["energy"][-1] < history["energy"][0]
    assert history["volume"] == pytest.approx(history["volume"][0], rel=1e-12)
    assert len(volumes_of(asd.read_surface(tmp_path / "out" / "surface.pvd"))) == grains
    assert_sound(asd.read_surface(tmp_path / "out" / "final.vtu"))


@pytest.mark.slow
def test_a_whole_ebsd_section_is_a_flat_film_and_runs(tmp_path):
    path, options = public_mesh("measured_v8.dream3d"), {"thickness": 1, "walls": "xy"}
    film = asd.read_surface(path, grains=True, **options)
    assert set(film.points[film.free_vertices, 2]) == {0, 1}
    asd.write_surface(film, tmp_path / "film.vtu")
    flow = "--grain-boundary", "read-shockley:0.5", "--contact-angle", 90, "--until", 1e-3
    history = run(tmp_path / "out", tmp_path / "film.vtu", *flow)
    assert len(history) > 2
    assert history["volume"] == pytest.approx(201 * 101 * 0.35**2, rel=1e-12)
    assert_sound(asd.read_surface(tmp_path / "out" / "final.vtu"))
