from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from synthetic_runs import box, write_run

import fenics_asd as asd
from fenics_asd.cli.main import main
from fenics_asd.energy.crystal.miller import plane_text
from fenics_asd.errors import InputError
from fenics_asd.geometry.surface import Surface
from fenics_asd.plotting import colours, keys, notebook, pictures, render, timeline
from fenics_asd.plotting.scenes import Colouring, scene_of
from fenics_asd.plotting.units import Units
from fenics_asd.run.frames import Frame, saved_surfaces
from fenics_asd.run.history import read_history


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("run"), frames=11)


def draw(frame, view=colours.VIEW, colour="plain", span=None):
    camera = render.Camera.showing([frame.points], view, 120)
    scene = scene_of(frame, Colouring(colour, span))
    return np.asarray(render.render(scene, camera)).astype(int), camera


def bodies(path):
    """The width and height of each blue patch, from left to right."""
    red, _, blue = np.asarray(Image.open(path).convert("RGB")).astype(int).transpose(2, 0, 1)
    boxes = ndimage.find_objects(ndimage.label(blue - red > 35)[0])
    boxes.sort(key=lambda box: box[1].start)
    return [(across.stop - across.start, down.stop - down.start) for down, across in boxes]


@pytest.mark.parametrize("size", [300, 600, 900])
def test_the_scale_bar_is_as_long_as_it_says(size, tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "round_length", lambda _: 0.25)
    cube = [("", Surface(*box((1, 1, 1))))]
    path = pictures.snapshots(cube, tmp_path / "cube.png", view="front", size=size)
    is_ink = np.asarray(Image.open(path).convert("L"))[size:] < 100
    bar = max(
        across.stop - across.start for _, across in ndimage.find_objects(ndimage.label(is_ink)[0])
    )
    assert bar == pytest.approx(bodies(path)[0][0] / 4, rel=0.03)


@pytest.mark.parametrize("batch", [500, 10**9])
def test_depth_buffer_agrees_with_ray_casting(monkeypatch, batch):
    monkeypatch.setattr(render, "_BATCH_PIXELS", batch)
    corners = np.random.default_rng(1).uniform(-10, 50, (25, 3, 3))  # they cut through each other
    owners, _ = render._nearest_triangles(corners, 40, 30)
    rows, columns = np.mgrid[:30, :40].reshape(2, -1) + 0.5
    matrices = np.stack([corners[..., 0], corners[..., 1], np.ones((25, 3))], axis=1)
    weights = np.linalg.inv(matrices) @ np.array([columns, rows, np.ones_like(rows)])
    depth = np.where((weights >= 0).all(1), (weights * corners[..., 2:]).sum(1), -np.inf)
    expected = np.where(np.isfinite(depth.max(0)), depth.argmax(0), -1)
    assert np.array_equal(owners.ravel(), expected)


def test_the_nearer_body_hides_the_farther():
    (near, triangles), (far, _) = box(centre=(3, 0, 0)), box((1, 2, 2))
    frame = Frame(
        np.vstack([near, far]), np.vstack([triangles, triangles + 8]), {"mu": np.repeat([2, 1], 8)}
    )
    front, back = (draw(frame, (a, 0), colour="mu", span=(1, 2))[0][60, 60] for a in (0, 180))
    assert (front.argmax(), back.argmax()) == (0, 2)  # red, then blue


def test_each_facet_has_one_shade_of_its_own():
    pixels, _ = draw(Frame(*box(cells=5)))
    shades, counts = np.unique(pixels.sum(axis=2), return_counts=True)
    shades = shades[counts > 100]
    assert len(shades) == 4  # three facets and the background
    assert np.diff(shades).min() > 30


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e6, 0), (1e-9, 1e6)])
def test_pictures_do_not_depend_on_units(scale, shift):
    points, triangles = box((2, 2, 1), cells=3)
    moved, _ = draw(Frame((points + shift) * scale, triangles), colour="orientation")
    assert np.abs(moved - draw(Frame(points, triangles), colour="orientation")[0]).max() <= 1


def test_a_strip_has_true_proportions_and_one_scale(tmp_path):
    surfaces = [
        ("$\\nonsense{$", Surface(*box((1, 4, 2)))),
        ("far", Surface(*box(centre=(0, 99, 9)))),
    ]
    path = pictures.snapshots(surfaces, tmp_path / "new" / "a.png", view=(0, 0), size=213)
    assert np.array(bodies(path)) == pytest.approx(np.array([(200, 100), (50, 50)]), abs=2)


def test_a_strip_shows_the_times_asked_for(run, tmp_path):
    result = SimpleNamespace(folder=run)
    path = pictures.snapshots(result, tmp_path / "a.png", [0, 0.98], view=(0, 0), size=106)
    assert np.array(bodies(path)) == pytest.approx(np.array([(100, 50), (100, 100)]), abs=2)


def test_default_snapshots_follow_the_fall_of_the_energy(run):
    chosen = timeline.milestones(saved_surfaces(run), read_history(run), 5)
    assert [time for time, _ in chosen] == pytest.approx([0, 0.1, 0.2, 0.3, 1])


def test_the_command_writes_every_picture(run, tmp_path, capsys):
    strip, overview, film = (str(tmp_path / name) for name in ("a.pdf", "b.png", "c.gif"))
    arguments = ["--snapshots", strip, "--overview", overview, "--animation", film]
    assert main(["report", str(run), *arguments, "--colour", "mu", "--size", "90", "--edges"]) == 0
    assert capsys.readouterr().out.splitlines() == [strip, overview, film, str(run / "report.html")]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open(overview).format == "PNG"
    with Image.open(film) as gif:
        assert gif.n_frames == 11


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--snapshots", "a.png", "--times", "0,2"], "from 0 to 1"),
        (["--snapshots", "a.png", "--times", "nan"], "from 0 to 1"),
        (["--snapshots", "history.csv"], ".png"),
        (["--animation", "a.png"], ".gif"),
        (["--animation", "a.gif", "--size", "0"], "size"),
        (["--animation", "a.gif", "--view", "inf", "0"], "view"),
        (["--times", "1"], "--snapshots"),
        (["--edges"], "--snapshots"),
    ],
)
def test_bad_arguments_write_nothing(run, tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["report", str(run), *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_sources_with_nothing_to_draw(tmp_path):
    for source, cause in [
        (SimpleNamespace(folder=None), "output"),
        (write_run(tmp_path / "young", frames=0), "no frame yet"),
        (tmp_path, "summary.json"),
        ([], "pairs"),
        (Surface(*box()), "list of"),
    ]:
        with pytest.raises(InputError, match=cause):
            pictures.snapshots(source, tmp_path / "a.png")


def test_notebook_views_keep_text_as_text(run):
    surface = Surface(*box((2, 2, 1)))
    assert "2 × 2 × 1" in notebook.surface_html(surface)
    for folder in (run, None):
        result = SimpleNamespace(
            surface=surface,
            history=read_history(run),
            status="stopped",
            message="<b>",
            folder=folder,
            summary={},
        )
        html = notebook.result_html(result)
        assert "&lt;b&gt;" in html
        assert "20 → 14.0007" in html
        assert "data:image/png" in html


def area_of(colour, path):
    """How many pixels have this colour's hue."""
    pixels = np.asarray(Image.open(path).convert("RGB")) + 1e-9
    hues = pixels / np.linalg.norm(pixels, axis=2, keepdims=True)
    return (np.linalg.norm(hues - np.divide(colour, np.linalg.norm(colour)), axis=2) < 0.01).sum()


def test_a_cutaway_and_a_section_show_a_pore(tmp_path):
    (outer, triangles), (inner, _) = box((2, 2, 2)), box()
    porous = [("", Surface(np.vstack([outer, inner]), np.vstack([triangles, triangles + 8])))]
    path = pictures.snapshots(porous, tmp_path / "a.png", section="x=0.2", size=213)
    assert area_of(colours.SECTION, path) == pytest.approx(200**2 - 100**2, rel=0.03)
    pictures.snapshots(porous, path, section="x=0.2", colour="body", size=213)
    assert area_of(colours.KINDS[0], path) == pytest.approx(200**2 - 100**2, rel=0.03)
    path = pictures.snapshots(porous, tmp_path / "b.png", cutaway="x", view="side", size=213)
    assert area_of(colours.CUT, path) == pytest.approx(200**2 - 100**2, rel=0.04)
    assert area_of(colours.PLAIN, path) == pytest.approx(100**2, rel=0.04)


def test_colours_by_body_and_by_facet(tmp_path):
    (one, triangles), (other, _) = box(), box((1, 2, 1), (0, 2, 0))
    pair = [("", Surface(np.vstack([one, other]), np.vstack([triangles, triangles + 8])))]
    path = pictures.snapshots(pair, tmp_path / "a.png", colour="body", view="side")
    first, second = (area_of(colour, path) for colour in colours.KINDS[:2])
    assert second / first == pytest.approx(2, rel=0.03)
    energy = asd.FacetEnergy({(1, 1, 1): 1.0, (1, 0, 0): 1.0})
    path = pictures.snapshots(pair, tmp_path / "b.png", colour="facet", view="side", energy=energy)
    assert area_of(colours.KINDS[1], path) == pytest.approx(first + second, rel=0.03)


def test_a_top_view_draws_the_substrate_around_an_island(tmp_path):
    island = [("", asd.shapes.island(2, 1, 1, 0.5))]
    path = pictures.snapshots(island, tmp_path / "a.png", view="top", size=300)
    ((width, height),) = bodies(path)
    assert width / height == pytest.approx(2, rel=0.02)
    pixels = np.asarray(Image.open(path).convert("RGB"))
    assert 150 < pixels[pixels.shape[0] // 4, 16].mean() < 240


def test_labels_use_the_units_names(run, tmp_path):
    assert Units("m", "s").length_text(5e-8) == "50 nm"
    assert [Units("", "s").time_text(t) for t in (0, 0.25, 90, 3600)] == [
        "0",
        "250 ms",
        "90 s",
        "1 h",
    ]
    assert (Units().time_text(3600), Units("voxels").length_text(2e-7)) == ("3600", "2e-7 voxels")
    text = pictures.snapshots(
        run, tmp_path / "a.svg", [1], length_unit="um", time_unit="h"
    ).read_text()
    assert "t = 1 h" in text
    assert "500 nm" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colour": "facet"}, "facet table"),
        ({"colour": "c"}, "Unknown colour 'c'.*mu"),
        ({"section": "z=5"}, "misses"),
        ({"section": "z", "cutaway": "x"}, "one of the two"),
        ({"view": "back"}, "top, front or side"),
    ],
)
def test_options_that_cannot_be_drawn(run, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        pictures.snapshots(run, tmp_path / "a.png", **options)


def test_only_negative_indices_get_a_bar():
    assert keys._typeset(plane_text((0, -1, 1))) == r"(0$\overline{1}$1)"
    assert plane_text((10, -12, 1)) == "(10 1\u03052\u0305 1)"
