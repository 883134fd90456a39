"""Many solves: here, in worker processes, or on any Executor."""

import multiprocessing
import signal
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from lotwheel.instances.errors import InputError, InputWarning

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]
"""Called with the number of tasks done and their total."""


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@dataclass
class Runner:
    executor: Executor | None = None
    jobs: int = 1
    progress: Progress | None = None
    interrupted: bool = False

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}. Give 1 or more.")

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> dict[int, Result]:
        """Results by the task's position, in order. Ctrl-C leaves those that were finished."""
        results: dict[int, Result] = {}

        def record(position: int, result: Result) -> None:
            results[position] = result
            if self.progress:
                self.progress(len(results), len(tasks))

        try:
            if self.executor:
                _on_executor(self.executor, function, tasks, record)
            elif min(self.jobs, len(tasks)) > 1:
                _in_processes(min(self.jobs, len(tasks)), function, tasks, record)
            else:
                for position, task in enumerate(tasks):
                    record(position, function(task))
        except KeyboardInterrupt:
            self.interrupted = True
            message = f"Stopped by Ctrl-C after {len(results):,} of {len(tasks):,}."
            warnings.warn(message, InputWarning, stacklevel=3)
        return dict(sorted(results.items()))

    def frame(
        self, rows: list[dict[str, Any]], columns: Sequence[str], **attrs: Any
    ) -> pd.DataFrame:
        frame = pd.DataFrame(rows, columns=list(columns))
        frame.attrs.update(attrs, interrupted=self.interrupted)
        return frame


def _on_executor(
    executor: Executor,
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    record: Callable[[int, Result], None],
) -> None:
    futures = {}
    try:
        for position, task in enumerate(tasks):
            futures[executor.submit(function, task)] = position
        for future in as_completed(futures):
            record(futures[future], future.result())
    finally:
        for future in futures:
            future.cancel()


def _in_processes(
    jobs: int,
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    record: Callable[[int, Result], None],
) -> None:
    # A forked copy of a process that has run HiGHS would wait for threads that it does not have.
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, context, _leave_interrupts_to_the_parent) as pool:
        try:
            _on_executor(pool, function, tasks, record)
        except KeyboardInterrupt:
            workers = set(multiprocessing.active_children()) - others
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            raise
