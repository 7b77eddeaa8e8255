"""Tell the user that long work is going on."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)
_SILENCE = 4.0
_work = threading.local()


@contextmanager
def working(task: str, silence: float = 0.0) -> Iterator[None]:
    """Say every few seconds that the task goes on, and the latest `stage` that it has reached.

    A thread speaks, since one call into a library can take longer than that.
    """
    if getattr(_work, "stages", None) is not None:
        yield
        return
    stages, done, began = [""], threading.Event(), time.monotonic()

    def speak() -> None:
        while not done.wait(silence or _SILENCE):
            # A warning, so that it shows without any set-up of logging.
            _log.warning("%s, %.0f s so far%s", task, time.monotonic() - began, stages[0])

    _work.stages, speaker = stages, threading.Thread(target=speak, daemon=True)
    speaker.start()
    try:
        yield
    finally:
        done.set()
        _work.stages = None


def stage(text: str) -> None:
    if stages := getattr(_work, "stages", None):
        stages[0] = f": {text}"
