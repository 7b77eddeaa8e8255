import errno
import fcntl
import os
import subprocess

import pytest
from support import ENVIRONMENT, command, python

from fenics_asd.errors import InputError
from fenics_asd.run.folder import RunFolder

LOCKF = fcntl.lockf
HOLD = (
    "import sys, pathlib; from fenics_asd.run.lock import locked\n"
    "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
)


@pytest.fixture
def another_node(monkeypatch):
    """As on GPFS, where `flock` is not seen from there."""
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


def holding(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command("-c", HOLD, folder), env=ENVIRONMENT, **pipes)


def test_the_lock_holds_across_nodes_and_ends_with_a_kill(tmp_path, another_node):
    with holding(tmp_path) as other:
        assert other.stdout.readline()
        for _ in range(2):  # a refusal must leave the lock in place
            with pytest.raises(InputError, match=f"Another run.*process {other.pid} on"):
                RunFolder.create(tmp_path, overwrite=True)
        other.kill()
    RunFolder.create(tmp_path, overwrite=False).close()
    assert not list(tmp_path.iterdir())


def test_a_run_that_ends_while_another_starts_lets_in_only_one(tmp_path, monkeypatch, another_node):
    def lockf_after_the_end(descriptor, operation):
        if ending.poll() is None:
            ending.communicate(b"\n")
        LOCKF(descriptor, operation)

    with holding(tmp_path) as ending:
        assert ending.stdout.readline()
        monkeypatch.setattr(fcntl, "lockf", lockf_after_the_end)
        second = RunFolder(tmp_path)
    with pytest.raises(InputError, match="Another run"):  # and this must not end the lock
        RunFolder(tmp_path)
    assert "Another run" in python("-c", HOLD, tmp_path).stderr
    second.close()


def test_a_run_of_version_0_1_is_respected(tmp_path):
    directory = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(directory, fcntl.LOCK_EX)
    with pytest.raises(InputError, match="Another run"):
        RunFolder(tmp_path)
    os.close(directory)
    assert not list(tmp_path.iterdir())


def test_a_file_system_without_locks_gets_one_warning(tmp_path, monkeypatch, caplog):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(fcntl, "lockf", no_locks)
    RunFolder(tmp_path).close()
    assert caplog.text.count("has no locks") == 1
