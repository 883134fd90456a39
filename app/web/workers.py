"""Worker processes. One may be stopped or may crash, and the server goes on."""

import _thread
import gc
import multiprocessing
import os
import queue
import secrets
import signal
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from lotwheel.instances.errors import InputError, InputWarning, LotwheelError
from lotwheel.models.bounds import BoundWarning

Tell = Callable[[dict[str, Any]], None]
"""It hands the page a piece of progress."""
Task = Callable[[Tell], Any]

# An idle worker has its imports done, and holds some hundred MB.
_MOST_IDLE = 2
_STOP = "stop"
_CRASHED = "The worker process ended unexpectedly. Your input is kept, so try again."


@dataclass(eq=False)
class Job:
    key: str = field(default_factory=lambda: secrets.token_hex(6))
    progress: list[dict[str, Any]] = field(default_factory=list)
    result: Any = None
    error: LotwheelError | None = None
    warnings: list[str] = field(default_factory=list)
    done: threading.Event = field(default_factory=threading.Event)
    stop: Callable[[], None] = lambda: None
    """It works as Ctrl-C does: a search keeps its best so far."""

    @property
    def is_running(self) -> bool:
        """A page asks this once, and before it reads a result: the job may end at any moment."""
        return not self.done.is_set()

    @property
    def problems(self) -> list[str]:
        if isinstance(self.error, InputError):
            return list(self.error.problems)
        return str(self.error).splitlines() if self.error else []


class _Worker:
    def __init__(self) -> None:
        # A forked copy of a process with threads may wait for ever on their locks.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self._sending = threading.Lock()

    def send(self, message: Task | str) -> None:
        with self._sending, suppress(OSError):
            self.pipe.send(message)


class Workers:
    def __init__(self) -> None:
        # A killed worker leaves a lock behind. Python's tracker removes it, and need not say so.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def start(self, task: Task) -> Job:
        """Start a job in a process of its own, so that one tab does not hold up another."""
        with self._lock:
            self._idle = [each for each in self._idle if each.process.is_alive()]
            if not self._idle:
                self._all.append(_Worker())
            worker = self._idle.pop() if self._idle else self._all[-1]
        job = Job(stop=lambda: None if job.done.is_set() else worker.send(_STOP))
        worker.send(task)
        threading.Thread(target=self._follow, args=(worker, job), daemon=True).start()
        return job

    def _follow(self, worker: _Worker, job: Job) -> None:
        try:
            while isinstance(message := worker.pipe.recv(), dict):
                job.progress.append(message)
            job.result, job.error, job.warnings = message
        except (EOFError, OSError):
            job.error = LotwheelError(_CRASHED)
        finally:
            job.stop = lambda: None
            with self._lock:
                if len(self._idle) < _MOST_IDLE and (
                    job.result is not None or _is_usual(job.error)
                ):
                    self._idle.append(worker)
                else:
                    worker.process.kill()
            job.done.set()

    def close(self) -> None:
        for worker in self._all:
            worker.process.kill()
            worker.process.join()


def _is_usual(error: LotwheelError | None) -> bool:
    """Return whether an error is about the input, and so says nothing against the worker."""
    return type(error) is not LotwheelError


def _serve(pipe: Any) -> None:
    tasks = queue.SimpleQueue[Task]()
    is_busy = threading.Event()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                if (message := pipe.recv()) != _STOP:
                    is_busy.set()
                    tasks.put(message)
                elif is_busy.is_set():
                    _thread.interrupt_main()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Imports make many objects and little garbage, so the collector can run less often.
    gc.set_threshold(50_000)
    threading.Thread(target=listen, daemon=True).start()
    # A stop that comes between two tasks ends the process, which the server sees and replaces.
    with suppress(KeyboardInterrupt):
        while True:
            outcome = _outcome_of(tasks, pipe.send)
            is_busy.clear()
            pipe.send(outcome)


def _outcome_of(tasks: queue.SimpleQueue[Task], tell: Tell) -> tuple[Any, Any, list[str]]:
    task, result, error = tasks.get(), None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            result = task(tell)
        except KeyboardInterrupt:
            error = LotwheelError("It was stopped before it had a result.")
        except LotwheelError as raised:
            error = raised
        except Exception as raised:
            error = LotwheelError(f"Internal error: {type(raised).__name__}: {raised}")
    told = (each for each in caught if each.category in (InputWarning, BoundWarning))
    return result, error, [str(each.message) for each in told]
