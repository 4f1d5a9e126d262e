"""How a process that does nothing but studies is set up."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def tune_process() -> None:
    """Call it before numpy is imported. Workers inherit it."""
    # The matrices are small or sparse: threads only slow them, and would compete with --jobs.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A study makes many small objects and few cycles; the default collects far too often.
    gc.set_threshold(200_000)


@contextmanager
def loading() -> Iterator[None]:
    """For imports. What they make lives to the end, so the collector need never search it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
