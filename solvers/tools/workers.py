"""Worker processes and threads that end promptly and cleanly at Ctrl-C."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")
# How long a wait may keep the main thread from hearing Ctrl-C.
_DEAF_SECONDS = 0.1


def awaited(job: Future[Value]) -> Value:
    """Return a job's result. A plain wait would miss the app's Stop, and Ctrl-C on Windows."""
    while not job.done():
        wait([job], _DEAF_SECONDS)
    return job.result()


def in_parallel(pool: Executor, function: Callable[..., Value], each: Iterable[Any]) -> list[Value]:
    return list(map(awaited, [pool.submit(function, one) for one in each]))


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
