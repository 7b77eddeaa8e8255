"""Containers may share a host name and a cache, but not see each other's processes."""

import platform

from fenics_asd.solver import compiling


def test_a_job_is_judged_by_its_process_only_where_that_can_be_seen(tmp_path):
    no_process = 2**22 + 1
    ours = tmp_path / "ours"
    ours.touch()
    for host, is_alive in (platform.node(), True), (compiling._host(), False):
        job = tmp_path / f"{host}_{no_process}_ab.job"
        job.touch()
        assert compiling._is_alive(job, ours) == is_alive == job.exists()
