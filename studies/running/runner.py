"""Many solves: here, in worker processes, or on any Executor."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.solvers.tools.workers import processes

Task = TypeVar("Task")
Result = TypeVar("Result")
TaskProgress = Callable[[int, int], None]
"""It is called with the number of tasks done and their total."""


@dataclass
class Runner:
    executor: Executor | None = None
    jobs: int = 1
    progress: TaskProgress | None = None
    interrupted: bool = False

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}. Give 1 or more.")

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        on_result: Callable[[int, Result], None] | None = None,
    ) -> dict[int, Result]:
        """Return the results by position, in order. Ctrl-C leaves those that were finished."""
        results: dict[int, Result] = {}
        futures: dict[Future[Result], int] = {}

        def record(position: int, result: Result) -> None:
            results[position] = result
            if on_result:
                on_result(position, result)
            if self.progress:
                self.progress(len(results), len(tasks))

        def run_on(executor: Executor, at_once: int) -> None:
            for position, task in enumerate(tasks):
                if len(futures) == at_once:
                    done = next(as_completed(futures))
                    record(futures.pop(done), done.result())
                futures[executor.submit(function, task)] = position
            for future in as_completed(futures):
                record(futures[future], future.result())

        try:
            if self.executor:
                run_on(self.executor, len(tasks))
            elif (jobs := min(self.jobs, len(tasks))) > 1:
                with processes(jobs) as pool:
                    # With no task waiting in the pool, Ctrl-C leaves nothing to finish.
                    run_on(pool, jobs)
            else:
                for position, task in enumerate(tasks):
                    record(position, function(task))
        except KeyboardInterrupt:
            self.interrupted = True
            message = f"Stopped by Ctrl-C after {len(results):,} of {len(tasks):,}."
            warnings.warn(message, InputWarning, stacklevel=3)
        finally:
            for future in futures:
                future.cancel()
        return dict(sorted(results.items()))

    def frame(
        self, rows: list[dict[str, Any]], columns: Sequence[str], **attrs: Any
    ) -> pd.DataFrame:
        frame = pd.DataFrame(rows, columns=list(columns))
        frame.attrs.update(attrs, interrupted=self.interrupted)
        return frame
