import ast
import contextlib
import re
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import python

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
    assert imported - sys.stdlib_module_names - with_dolfinx - declared == {
        "fenics_asd",
        "_fenics_asd_core",
    }


@pytest.mark.slow
def test_a_wheel_built_from_the_source_archive_has_the_core_and_every_file(tmp_path):
    backend = pytest.importorskip("scikit_build_core.build")
    with contextlib.chdir(ROOT):
        archive = tmp_path / backend.build_sdist(str(tmp_path))
    options = ["--no-deps", "--no-build-isolation", "-w", tmp_path, archive]
    done = python("-m", "pip", "wheel", *options, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "fenics_asd").rglob("[!.]*") if path.is_file())
    wanted = {
        path.relative_to(ROOT) for path in files if path.suffix not in (".pyc", ".cpp", ".hpp")
    }
    [core] = shipped - set(map(str, wanted))
    assert core.startswith("_fenics_asd_core.") and len(shipped) == len(wanted) + 1


def test_the_citation_has_this_version():
    assert f"\nversion: {fenics_asd.__version__}\n" in (ROOT / "CITATION.cff").read_text()
