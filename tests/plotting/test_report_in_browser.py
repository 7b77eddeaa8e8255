import base64
import io
import shutil

import numpy as np
import pytest
from PIL import Image
from synthetic_runs import box, write_frame, write_run

from fenics_asd.plotting import colours
from fenics_asd.plotting.report import write_report
from fenics_asd.run.history import read_history

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on PATH")
QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET.split())]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser):
    """Opens a run's report offline. Any error, or request for another file, fails the test."""
    page = browser.new_page(offline=True, viewport={"width": 1300, "height": 900})
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        page.goto(write_report(folder).as_uri())
        return page

    yield open_report
    page.close()
    assert errors == []
    assert len(requests) == 1


def canvas(page):
    page.wait_for_selector("#surface[aria-busy=false]")
    url = page.locator("#surface").evaluate("canvas => canvas.toDataURL()")
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))
    pixels[-160:, :160] = 0  # the axes
    return pixels


def outline(page):
    """The width and height of the surface, in screen pixels."""
    rows, columns = np.nonzero(canvas(page)[..., 3])
    return np.array([np.ptp(columns), np.ptp(rows)]) / 2


def drag(page, right, down):
    page.mouse.move(300, 450)
    page.mouse.down()
    page.mouse.move(300 + right, 450 + down)
    page.mouse.up()


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 1e4)])
def test_slider_rotation_and_ruler_show_the_true_shape(open_report, tmp_path, scale, shift):
    page = open_report(write_run(tmp_path, scale=scale, shift=shift))
    assert page.inner_text("#time") == "t = 1"
    ruler = float(page.wait_for_selector("#ruler:not(:empty)").inner_text().replace("−", "-"))
    unit = page.locator("#ruler").bounding_box()["width"] * scale / ruler
    assert outline(page) / unit == pytest.approx([2, 2], rel=0.02)  # the ball
    page.fill("#slider", "0")
    assert page.inner_text("#time") == "t = 0"
    start = canvas(page)
    drag(page, -129, -53)  # to look along x
    assert outline(page) / unit == pytest.approx([2, 1], rel=0.02)
    drag(page, 100, 300)  # from above, along a diagonal
    assert outline(page) / unit == pytest.approx([8**0.5, 8**0.5], rel=0.02)
    page.click("#reset")
    assert np.array_equal(canvas(page), start)


def test_colours_show_mu_and_the_near_side(open_report, tmp_path):
    page = open_report(write_run(tmp_path))
    page.fill("#slider", "0")
    drag(page, 0, 300)

    def middle():
        pixels = canvas(page)
        return pixels[pixels.shape[0] // 2, pixels.shape[1] // 2, :3].astype(int)

    assert middle().argmax() == 2  # μ is least, so blue, in the middle of the top
    assert page.inner_text("#mu-high") == "≥ 4.25"
    page.select_option("#colour", "orientation")
    assert middle() / middle()[2] == pytest.approx(colours.ORIENTATIONS[2], abs=0.02)
    page.click("#reset")
    drag(page, -129, -53)  # to look along x
    assert middle() / middle()[0] == pytest.approx(colours.ORIENTATIONS[0], abs=0.03)


def test_curves_events_and_play_move_through_time(open_report, tmp_path):
    page = open_report(write_run(tmp_path, events={10: "repair: 2 edges; pinch-off: 2 bodies"}))
    assert page.locator("svg .curve").count() == 4
    assert page.locator("svg .bound").count() == 1
    assert page.locator("svg .event").count() == 8
    page.click("#events >> text=2 bodies")
    assert page.inner_text("#time") == "t = 0.25"
    cursor, event = (page.locator(f"svg .{name}").first for name in ("cursor", "event"))
    assert cursor.get_attribute("x1") == event.get_attribute("x1")
    linear = float(event.get_attribute("x1"))
    page.check("#log-time")
    assert float(event.get_attribute("x1")) > linear
    page.click("#play")
    page.wait_for_selector("#time:text-is('t = 1')")


def test_names_and_formulas_stay_text(open_report, tmp_path):
    name = "<img src=x onerror=alert(1)> \"$data\" 'γ' &amp; <!--"
    text = "</script><script>document.title='changed'</script>" + name
    settings = {"energy": text, "surface": {name: text}}
    folder = write_run(
        tmp_path / name,
        settings=settings,
        message=text,
        status=name,
        events={1: "remesh: <i>x</i>"},
    )
    page = open_report(folder)
    assert page.title() == f"{name} · fenics-asd"
    assert page.inner_text("h1") == page.text_content("#status") == name
    assert page.inner_text("#subject") == page.inner_text("#message") == text
    assert page.locator("#settings td").all_inner_texts() == [text, text]
    assert "<i>x</i>" in page.text_content("#repairs")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert outline(page).min() > 100


@pytest.mark.parametrize("count", [0, 1])
def test_a_run_that_has_just_started(open_report, tmp_path, count):
    page = open_report(write_run(tmp_path, frames=count, rows=count, status="running", final=None))
    assert page.inner_text("#status") == "running"
    assert page.is_visible("#surface") == bool(count)
    assert page.locator("svg").count() == 4 * count


def test_a_section_shows_the_material_in_its_plane(open_report, tmp_path):
    page = open_report(write_run(tmp_path, cells=20))
    page.select_option("#mode", "section")
    middle = outline(page)
    page.fill("#place", "0.9")  # 0.8 radii from the centre of the ball
    assert outline(page) / middle == pytest.approx([0.6, 0.6], rel=0.02)


def test_a_fold_such_as_simplifying_leaves_is_no_material_in_a_section(open_report, tmp_path):
    folder = write_run(tmp_path, frames=2, cells=4)
    # Only the square bar meets y = 0. Behind that plane lies a cube that is inside out.
    bar, faces = box((0.5, 4, 0.5), (-0.7, 0, 0))
    fold, sides = box((0.5, 0.5, 0.5), (0.5, 1, 0))
    triangles = np.vstack([faces, sides[:, ::-1] + 8])
    for frame in (folder / "frames").iterdir():
        write_frame(frame, np.vstack([bar, fold]), triangles, np.ones(16))
    page = open_report(folder)
    page.select_option("#mode", "section")
    width, height = outline(page)
    assert width == pytest.approx(height, rel=0.02)


def test_a_list_of_sentences_has_a_line_for_each(open_report, tmp_path):
    notes = ["read a/b.stl", "<b>welded</b> 3 vertices"]
    page = open_report(write_run(tmp_path, settings={"notes": notes}))
    assert page.inner_text("#settings td").splitlines() == notes


def test_the_view_and_the_curves_are_saved(open_report, tmp_path):
    settings = {"length_unit": "m", "time_unit": "h"}
    page = open_report(write_run(tmp_path / "run", scale=1e-7, settings=settings))
    assert (
        page.inner_text("#time"),
        page.wait_for_selector("#ruler:not(:empty)").inner_text(),
    ) == ("t = 1 h", "50 nm")
    for button, name in (("#save-view", "view.png"), ("#save-curves", "curves.csv")):
        with page.expect_download() as download:
            page.click(button)
        download.value.save_as(tmp_path / name)
    picture = np.array(Image.open(tmp_path / "view.png").convert("RGB"))
    assert 0.1 < (picture.min(axis=2) < 250).mean() < 0.6
    saved = np.genfromtxt(tmp_path / "curves.csv", delimiter=",", names=True, encoding="utf-8-sig")
    np.testing.assert_array_equal(saved["energy"], read_history(tmp_path / "run")["energy"])


def test_repairs_fold_away_and_each_body_has_its_own_bound(open_report, tmp_path):
    final = {"step": 40, "volume": 4, "wulff_energy": 11, "energy_above_separate_wulff": 0.002}
    events = {10: "repair: 2 edges; pinch-off: 2 bodies"}
    page = open_report(write_run(tmp_path, events=events, final=final))
    assert "Above a Wulff shape for each body\n0.200%" in page.inner_text("#figures")
    assert (page.is_visible("td >> text=2 bodies"), page.is_visible("td >> text=2 edges")) == (
        True,
        False,
    )
    page.click("summary")
    assert page.is_visible("td >> text=2 edges")
