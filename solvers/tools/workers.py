"""Worker processes that end promptly and cleanly at Ctrl-C."""

import multiprocessing
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager


def _obey_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Killed outright, a worker would leak the lock that importing Pyomo creates.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())


@contextmanager
def processes(jobs: int) -> Iterator[Executor]:
    # A forked copy of a process that has run HiGHS would wait for threads that it does not have.
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, context, _obey_the_parent) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
