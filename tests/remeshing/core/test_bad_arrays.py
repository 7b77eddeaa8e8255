import contextlib
import signal

import _fenics_asd_core as core
import numpy as np
import pytest
from core_meshes import Sample, blocks


def changed(array, index, value):
    array = array.astype(type(value))
    array[index] = value
    return array


POINTS, TRIANGLES, REGIONS = blocks([[[1]], [[2]]], side=2)


@pytest.mark.parametrize(
    ("arrays", "fault"),
    [
        ((changed(POINTS, (3, 1), np.nan), TRIANGLES, REGIONS), "finite"),
        ((changed(POINTS, (3, 1), 1e200), TRIANGLES, REGIONS), "finite"),
        ((POINTS, changed(TRIANGLES, (3, 1), -1), REGIONS), "names no point"),
        ((POINTS, changed(TRIANGLES, (3, 1), 2**32), REGIONS), "names no point"),
        ((POINTS, changed(TRIANGLES, 3, 5), REGIONS), "repeats a point"),
        ((POINTS, TRIANGLES, REGIONS[1:]), "two regions"),
        ((POINTS, TRIANGLES, changed(REGIONS, 3, 1)), "both sides"),
        ((POINTS, TRIANGLES, -REGIONS), "out of range"),
    ],
)
def test_a_faulty_array_is_named(arrays, fault):
    with pytest.raises(ValueError, match=fault):
        Sample(*arrays)


def test_faulty_arguments_raise():
    sample = Sample(POINTS, TRIANGLES, REGIONS)
    with pytest.raises(TypeError):
        Sample(POINTS[:, :2], TRIANGLES, REGIONS)
    for call in (
        lambda: sample.editor().split(0, len(POINTS)),
        lambda: sample.editor().improve([-1], 2),
        lambda: sample.editor(floor=0),
        lambda: sample.core.set_sizes(np.zeros(len(POINTS))),
        lambda: sample.core.find_gaps(np.nan, 0),
        lambda: core.Energy(np.ones((6, 1, 1)), 0, 1, {}, {}),
    ):
        with pytest.raises(ValueError, match=r"\w"):
            call()


@pytest.mark.parametrize("seed", range(6))
def test_a_mesh_that_is_no_surface_is_worked_through_to_the_end(seed):
    """Triangles are missing, turned, repeated and mislabelled, and points coincide."""
    random = np.random.default_rng(seed)
    chosen = (
        random.choice(len(TRIANGLES), len(TRIANGLES)) if seed % 2 else np.arange(len(TRIANGLES))
    )
    triangles, regions = TRIANGLES[chosen], REGIONS[chosen]
    regions[::7] = random.permuted(np.tile([0, 1, 2, 3], (len(regions[::7]), 1)), axis=1)[:, :2]
    points = POINTS + random.normal(0, 0.2 * (seed % 3), POINTS.shape)
    points[::11] = points[0]
    sample = Sample(
        points, triangles, regions, seed % 4 == 0, 0.5, random.normal(0, 0.1, points.shape)
    )
    sample.core.find_gaps(1.0, 0)
    surgeon = sample.surgeon(limit=200)
    contacts = surgeon.find_contacts()
    surgeon.hold_back()
    surgeon.cut_tubes(0.5)
    surgeon.join_contacts(contacts[:5])
    surgeon.blunt_wedges()
    sample.core.part_junctions(0.1)
    sample.editor(spare=0.7, limit=200).improve(range(len(points)), 0)
    sample.core.give_back()
    assert np.isfinite(sample.points).all() and len(sample.triangles) <= 300


def test_an_empty_mesh_has_no_crossings():
    sample = Sample(POINTS[:0], TRIANGLES[:0], REGIONS[:0])
    assert (sample.core.crossings(), sample.core.give_back()) == ([], 0)


def test_a_signal_ends_long_work_and_leaves_a_valid_mesh():
    def interrupt(*_):
        raise KeyboardInterrupt

    sample = Sample(POINTS, TRIANGLES, REGIONS, size=1e-3)  # that would be 25 million triangles
    with contextlib.ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGVTALRM, signal.signal(signal.SIGVTALRM, interrupt))
        editor = sample.editor(limit=500_000)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        with pytest.raises(KeyboardInterrupt):
            editor.improve(range(len(POINTS)), 0)
    assert len(TRIANGLES) < len(sample.triangles) < 400_000
    sample.assert_valid()
