import json
import runpy
import sys

import numpy as np
import pytest
from support import ROOT, python

import fenics_asd as asd

DEMOS = ROOT / "demos"


@pytest.fixture
def quick(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.syspath_prepend(DEMOS)
        monkeypatch.setattr(sys, "argv", [name, "--quick", "-o", str(tmp_path)])
        runpy.run_path(str(DEMOS / f"{name}.py"), run_name="__main__")
        return json.loads((tmp_path / "numbers.json").read_text())

    return run


def test_relax_cuboid_under_mpirun_keeps_earlier_results(tmp_path):
    (tmp_path / "results" / "relax_cuboid").mkdir(parents=True)
    done = python(DEMOS / "relax_cuboid.py", "--quick", ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results" / "relax_cuboid-2"
    numbers = json.loads((folder / "numbers.json").read_text())
    assert numbers["volume_error"] < 1e-12
    assert numbers["energy"] == pytest.approx(13.850, rel=5e-3)
    assert (folder / "relax_cuboid.png").stat().st_size > 10_000


def test_own_flow_is_short_and_matches_its_answer_under_mpirun():
    assert len((DEMOS / "own_flow.py").read_text().splitlines()) <= 25
    done = python(DEMOS / "own_flow.py", ranks=2)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[2].rstrip(",")) == pytest.approx(1.5, rel=0.01)


@pytest.mark.slow
def test_paper_convergence(quick):
    cases = quick("paper_convergence")["cases"]
    assert len(cases) == 6
    for case in cases.values():
        assert np.log2(case["errors"][0] / case["errors"][1]) > 1.7
        assert np.less(case["errors"], case["paper"]).all()


def test_paper_volume(quick):
    assert max(quick("paper_volume").values()) < 1e-12


def test_paper_energy(quick):
    runs = quick("paper_energy")
    assert len(runs) == 20
    for run in runs.values():
        assert run["largest_change"] < 0
        assert 0.8 < run["final"] < 0.95


def test_paper_evolutions(quick):
    numbers = quick("paper_evolutions")
    assert numbers.pop("distance") < 0.02
    assert all(0 < above < 0.01 for above in numbers.values())


def test_rod_breakup(quick):
    volumes = quick("rod_breakup")["volumes"]
    assert len(volumes) >= 3
    assert sum(volumes) == pytest.approx(16, rel=1e-12)


@pytest.mark.slow
def test_sintering(quick):
    for numbers in quick("sintering").values():
        assert numbers["handles"] == 0  # four spheres in contact start with three
        assert numbers["area"] < 1
        assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_tomogram(quick):
    numbers = quick("tomogram")
    assert numbers["handles"][1] <= numbers["handles"][0] / 2 > 0
    assert numbers["lengths"][1] > numbers["lengths"][0] > 1e-9
    assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_gold_nanoparticle(quick):
    numbers = quick("gold_nanoparticle")
    assert 0 < numbers["above_wulff"] < 0.01
    # A sphere of this volume relaxes in R⁴ / (24 D γ) = 1.5 s.
    assert 1 < numbers["seconds"] < 10


@pytest.mark.slow
def test_own_mesh(quick, tmp_path):
    numbers = quick("own_mesh")
    assert 0 < numbers["energy_above_wulff"] < 0.01
    assert asd.read_surface(tmp_path / "annealed.stl").volume == pytest.approx(numbers["volume"])


@pytest.mark.slow
def test_dewetting(quick):
    for numbers in quick("dewetting").values():
        assert numbers["islands"] == 1  # in a quarter of the patch
        assert numbers["wetted_share"] < 0.1
        assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_faceting(quick):
    numbers = quick("faceting")
    # The noise is first drawn to the wavelength that grows fastest, and then coarsens.
    shortest = min(numbers["wavelengths"])
    assert shortest == pytest.approx(2 * np.pi * 0.16 * np.sqrt(3 / 4), rel=0.05)
    assert numbers["wavelengths"][-1] > 1.1 * shortest
    assert numbers["roughness"] > 0.02


@pytest.mark.slow
def test_surfactant(quick):
    numbers = quick("surfactant")
    assert numbers["bodies"] > 1
    assert numbers["mass_error"] < 1e-12


@pytest.mark.slow
def test_grain_growth(quick):
    numbers = quick("grain_growth")
    assert numbers["grains"][1] <= numbers["grains"][0] / 5
    assert numbers["straightness"] > 0.95


@pytest.mark.slow
def test_polycrystalline_film(quick):
    numbers = quick("polycrystalline_film")
    assert numbers["islands"] > 1
    assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_powder(quick):
    numbers = quick("powder")
    assert numbers["with"]["density"] > numbers["without"]["density"] + 0.03


@pytest.mark.slow
def test_ripening(quick):
    numbers = quick("ripening")
    assert numbers["particles"][1] < numbers["particles"][0]
    assert 8 / 9 < numbers["rate"] < 3  # neighbours speed it up
    assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_dendrite(quick):
    numbers = quick("dendrite")
    assert min(numbers["arms"]) > max(2, 0.98 * max(numbers["arms"]))
    assert abs(numbers["volume_error"]) < 1e-12


@pytest.mark.slow
def test_island_ripening(quick):
    numbers = quick("island_ripening")
    assert numbers["islands"] == [3, 2]
    assert numbers["mean_radius"][1] > numbers["mean_radius"][0]
    assert abs(numbers["volume_error"]) < 1e-12
