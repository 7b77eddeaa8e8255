"""./run, in a scratch checkout whose PATH holds only mock interpreters and package managers."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TOOLS = "bash cat cksum cp dirname echo find ls mkdir printenv readlink rm sleep true"


class Machine:
    def __init__(self, folder):
        self.folder, self.bin, self.checkout = folder, folder / "bin", folder / "my checkout"
        self.checkout.mkdir()
        for name in ("run", "requirements.txt", "requirements-dev.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.checkout)
        shutil.copy(ROOT / "CMakeLists.txt", self.checkout)
        self.core = Path("fenics_asd", "remeshing", "core")
        shutil.copytree(ROOT / self.core, self.checkout / self.core)
        self.add_python(self.bin / "python3")
        for name in TOOLS.split():
            (self.bin / name).symlink_to(shutil.which(name))
        self.add_tool("uname", "echo Linux x86_64")
        self.add_tool("pytest", "")
        self.variables = {"PATH": self.bin, "HOME": folder, "MOCK": folder}
        self.variables["REAL_PYTHON"] = sys.executable

    def add_python(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(__file__).with_name("mock_python.sh"), path)
        path.chmod(0o755)

    def add_tool(self, name, body):
        (self.bin / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (self.bin / name).chmod(0o755)

    def start(self, *command):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [self.checkout / "run", *command]
        return subprocess.Popen(
            command, cwd=self.folder, env=self.variables, text=True, start_new_session=True, **pipes
        )

    def run(self, *command, status=0, stdin=""):
        process = self.start(*command)
        output, errors = process.communicate(stdin, timeout=60)
        assert process.returncode == status, errors
        return output, errors

    def start_and_hold_in_pip(self):
        (self.folder / "hold").touch()
        process = self.start("true")
        deadline = time.monotonic() + 60
        while not self.calls("pip"):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)
        return process

    def calls(self, program):
        log = self.folder / "log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [line.split(" ", 1)[1] for line in lines if line.startswith(program)]


@pytest.fixture
def machine(tmp_path):
    yield Machine(tmp_path.resolve())
    (tmp_path / "hold").unlink(missing_ok=True)


def test_the_command_gets_its_arguments_input_folder_and_status(machine):
    script = 'cat; echo "$1|$PWD|$OPENBLAS_NUM_THREADS|$(command -v python)"; exit 7'
    output, errors = machine.run("bash", "-c", script, "-", "a  *", stdin="in|", status=7)
    assert output == f"in|a  *|{machine.folder}|1|{machine.checkout}/.venv/bin/python\n"
    assert "chatter from pip" in errors


def test_later_runs_start_no_python_and_keep_the_users_threads(machine):
    machine.run("true")
    (machine.folder / "probes").unlink()
    machine.variables["OMP_NUM_THREADS"] = "4"
    assert machine.run(machine.checkout / "run", "printenv", "OPENBLAS_NUM_THREADS") == ("4\n", "")
    assert not (machine.folder / "probes").exists()


def test_test_tools_and_new_pins_are_added_to_the_same_environment(machine):
    machine.run("true")
    machine.run("pytest")
    machine.run("pytest")
    (machine.checkout / "requirements.txt").write_text("numpy==2.1\n")
    machine.run("true")
    lists = [call for call in machine.calls("pip") if call.startswith("-r")]
    assert ["requirements-dev.txt" in call for call in lists] == [False, True, False]
    assert len(machine.calls("venv")) == 1


def test_the_core_is_built_again_only_when_its_source_changes(machine):
    def builds():
        machine.run("true")
        return sum("-e" in call.split() for call in machine.calls("pip"))

    assert (builds(), builds()) == (1, 1)
    with (machine.checkout / machine.core / "mesh.hpp").open("a") as header:
        header.write("// changed\n")
    assert (builds(), len(machine.calls("venv"))) == (2, 1)


def test_a_moved_checkout_is_set_up_again(machine):
    machine.run("true")
    machine.checkout = machine.checkout.rename(machine.folder / "moved")
    machine.run("true")
    assert len(machine.calls("venv")) == 2
    assert machine.calls("pip")[-1].endswith(f"-e {machine.checkout}")


def test_two_at_once_set_up_once(machine):
    first, second = machine.start_and_hold_in_pip(), machine.start("echo", "second")
    assert "Waiting" in second.stderr.readline()
    (machine.folder / "hold").unlink()
    first.communicate(timeout=60)
    assert second.communicate(timeout=60)[0] == "second\n"
    assert first.returncode == second.returncode == 0
    assert (len(machine.calls("venv")), len(machine.calls("pip"))) == (1, 2)


def test_a_killed_set_up_starts_again(machine):
    process = machine.start_and_hold_in_pip()
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate(timeout=60)
    (machine.folder / "hold").unlink()
    (machine.checkout / ".venv/half-installed").touch()
    machine.run("true")
    assert not (machine.checkout / ".venv/half-installed").exists()


def test_a_failed_install_runs_nothing_and_spoils_nothing(machine):
    (machine.folder / "offline").touch()
    assert machine.run("echo", "ran", status=1)[0] == ""
    (machine.folder / "offline").unlink()
    machine.run("true")
    (machine.folder / "offline").touch()
    assert "pip failed" in machine.run("pytest", status=1)[1]
    assert machine.run("echo", "ran") == ("ran\n", "")


def test_the_users_own_venv_is_left_alone(machine):
    machine.add_python(machine.checkout / ".venv/bin/python")
    assert "not made by ./run" in machine.run("true", status=1)[1]
    assert (machine.checkout / ".venv/bin/python").exists()


@pytest.mark.parametrize("place", [".pyenv/versions/3.13.0/bin/python3", "uv/python"])
def test_a_recent_python_is_found_off_the_path(machine, place):
    (machine.bin / "old").touch()
    assert "no Python 3.12" in machine.run("true", status=1)[1]
    machine.add_tool("uv", 'echo "$MOCK/uv/python"')
    machine.add_python(machine.folder / place)
    machine.run("true")
    assert machine.calls("venv") == [str(machine.folder / place)]


def test_an_installed_dolfinx_is_used_without_the_pins(machine):
    machine.add_tool("uname", "echo Darwin arm64")
    assert "conda or Docker" in machine.run("true", status=1)[1]
    (machine.bin / "dolfinx").touch()
    assert "/.venv-" in machine.run("printenv", "VIRTUAL_ENV")[0]
    assert machine.calls("pip") == [f"-e {machine.checkout}"]


def test_another_dolfinx_on_pythonpath_is_named(machine):
    machine.variables |= {"PYTHONPATH": "elsewhere", "MOCK_PROBE_STATUS": "3"}
    assert "PYTHONPATH" in machine.run("true", status=1)[1]


def test_system_packages_are_installed_by_root_and_named_to_others(machine):
    (machine.folder / "missing").write_text("libgl1 mesa-libGL\nlibxft2 libXft\n")
    assert "sudo dnf install mesa-libGL libXft\n" in machine.run("true", status=1)[1]
    machine.add_tool("apt-get", 'echo "apt $*" >>"$MOCK/log"')
    machine.add_tool("id", "echo 1000")
    assert "sudo apt-get install libgl1 libxft2\n" in machine.run("true", status=1)[1]
    assert not machine.calls("apt")
    machine.add_tool("id", "echo 0")
    assert "Installing system packages" in machine.run("true")[1]
    assert machine.calls("apt")[-1].endswith("install libgl1 libxft2")
