"""What a release had, every later one has. Additions are free, if they are optional."""

import contextlib
import json
import re

import public_interface
import pytest
from support import DATA, ROOT, python

import fenics_asd as asd

RELEASED = json.loads((DATA / "released_interface.json").read_text())
# Pictures have become finer by default. Every call still works, and a given size means the same.
for picture in ("snapshots", "overview"):
    RELEASED["python"][f"pictures.{picture}"]["size"]["default"] = "600"


def test_every_released_name_is_called_as_it_was():
    found = public_interface.python_names()
    assert not RELEASED["python"].keys() - found.keys()
    for name, released in RELEASED["python"].items():
        assert {key: found[name].get(key) for key in released} == released, name
        added = [value for key, value in found[name].items() if key not in released]
        assert all(each["default"] != "required" for each in added), name


def test_every_released_flag_is_given_as_it_was():
    found = public_interface.flags()
    assert not RELEASED["flags"].keys() - found.keys()
    for flag, now in found.items():
        released = RELEASED["flags"].get(flag)
        if released is None:
            assert not now["required"], flag
        else:
            assert not now["choices"] or set(released["choices"] or [None]) <= {*now["choices"]}
            assert now | {"choices": None} == released | {"choices": None}, flag


@pytest.mark.slow
def test_type_checkers_see_every_public_name(tmp_path):
    api = pytest.importorskip("mypy.api")
    lines = ["import fenics_asd as asd", *(f"reveal_type(asd.{name})" for name in asd.__all__)]
    lines.append("asd.evolve(asd.shapes.sphere(), asd.SurfaceDiffusion(), untill=1)")
    with contextlib.chdir(ROOT):
        report = api.run(["--config-file=", "--follow-imports=silent", "-c", "\n".join(lines)])[0]
    assert report.count("Revealed type") == len(asd.__all__)
    assert 'Revealed type is "Any"' not in report
    assert 'Unexpected keyword argument "untill"' in report


def test_help_imports_no_numerical_library():
    imported = python("-X", "importtime", "-m", "fenics_asd", "run", "--help").stderr
    assert "argparse" in imported
    assert not re.search(r"\| +(numpy|mpi4py|ufl)$", imported, re.MULTILINE)
