import doctest
import re
import shutil

import numpy as np
import pytest
from support import ROOT

import fenics_asd as asd

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW = ("tutorial", "sweep", "dewetting", "tomogram", "own-flow", "polycrystal", "dendrite")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.stem in SLOW), id=page.name)
        for page in PAGES
        if "```python" in page.read_text()
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    """A page's blocks run in order, as one script. Their own assertions check their numbers."""
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(compile(block, page.name, "exec"), namespace)
    assert "asd" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^::: fenics_asd\.(\w+)", (ROOT / "docs" / "reference.md").read_text())
    assert sorted(listed) == sorted(asd.__all__)


def test_the_docstrings_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modules = asd.shapes, asd.pictures
    public = [getattr(module, name) for module in (asd, *modules) for name in module.__all__]
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for each in public:
        names = {"asd": asd, "np": np}
        runner.run(parser.get_doctest(each.__doc__, names, each.__name__, None, None))
    assert runner.tries > 50
    assert not runner.failures
