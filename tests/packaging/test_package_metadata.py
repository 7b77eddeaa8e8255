import ast
import re
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import fenics_asd

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
DEPENDENCIES = PYPROJECT["project"]["dependencies"]
EXTRAS = PYPROJECT["project"]["optional-dependencies"]


def pins(*names):
    lines = [line for name in names for line in (ROOT / name).read_text().splitlines()]
    pairs = [re.fullmatch(r"([\w.-]+)==([\w.]+)", line) for line in lines if line[0] != "#"]
    assert all(pairs), "pins are names and versions only"
    return {canonicalize_name(pair[1]): pair[2] for pair in pairs}


@pytest.mark.parametrize(
    ("files", "wanted"),
    [
        (["requirements.txt"], DEPENDENCIES + EXTRAS["wheels"]),
        (["requirements.txt"], PYPROJECT["build-system"]["requires"]),
        (
            ["requirements.txt", "requirements-dev.txt"],
            EXTRAS["test"] + EXTRAS["lint"] + EXTRAS["docs"],
        ),
    ],
)
def test_the_pins_meet_the_declared_requirements(files, wanted):
    pinned = pins(*files)
    for requirement in map(Requirement, wanted):
        assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_import_is_declared():
    imported = set()
    for path in (ROOT / "fenics_asd").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    with_dolfinx = {"basix", "cffi", "dolfinx", "ffcx", "gmsh", "mpi4py", "petsc4py", "ufl"}
    modules = {"pillow": "PIL", "pynrrd": "nrrd", "scikit-image": "skimage"}
    declared = {modules.get(name := Requirement(text).name, name) for text in DEPENDENCIES}
    declared.add("mpl_toolkits")  # part of Matplotlib
    assert imported - sys.stdlib_module_names - with_dolfinx - declared == {"fenics_asd"}


def test_every_data_file_goes_into_the_wheel():
    shipped = {
        path
        for package, patterns in PYPROJECT["tool"]["setuptools"]["package-data"].items()
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")).glob(pattern)
    }
    files = (path for path in (ROOT / "fenics_asd").rglob("[!.]*") if path.is_file())
    assert shipped == {
        path for path in files if path.suffix != ".py" and "__pycache__" not in path.parts
    }


def test_the_citation_has_this_version():
    assert f"\nversion: {fenics_asd.__version__}\n" in (ROOT / "CITATION.cff").read_text()
