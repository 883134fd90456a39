"""When a solve has to stop, and who hears of its progress."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lotwheel.models.errors import SolverError

Progress = Callable[[float, float], None]
"""It is called with the best cost so far and the lower bound."""

# How long the finishing of a plan may run past the time limit.
_GRACE_SECONDS = 0.4


class Stopwatch:
    """The time that solves are charged for. It stands still while a search is compiled."""

    def __init__(self) -> None:
        self._pauses, self._paused_at, self._lost = 0, 0.0, 0.0

    def now(self) -> float:
        return (self._paused_at if self._pauses else time.perf_counter()) - self._lost

    def pause(self) -> None:
        """Stop the watch. Pauses may nest."""
        if not self._pauses:
            self._paused_at = time.perf_counter()
        self._pauses += 1

    def resume(self) -> None:
        if self._pauses == 1:
            self._lost += time.perf_counter() - self._paused_at
        self._pauses -= 1


STOPWATCH = Stopwatch()


class Clock:
    def __init__(self, time_limit: float, progress: Progress | None = None) -> None:
        self.started = STOPWATCH.now()
        self.time_limit = time_limit
        self.progress = progress
        self._presses: list[int] = []

    @property
    def interrupted(self) -> bool:
        return bool(self._presses)

    def share(self, part: float, reporting: bool = False) -> "Clock":
        """Return a clock for one stage, with a part of the time left. Ctrl-C stops both."""
        stage = Clock(part * self.remaining, self.progress if reporting else None)
        stage._presses = self._presses
        return stage

    def restarted(self) -> "Clock":
        """Return the same time limit, counted from now, also in another process."""
        clock = Clock(self.time_limit, self.progress)
        clock._presses = self._presses
        return clock

    @property
    def elapsed(self) -> float:
        return STOPWATCH.now() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def check(self) -> None:
        """Raise an error if time is up, for searches that have nothing to show until they end."""
        if self.interrupted:
            raise KeyboardInterrupt
        if self.expired:
            raise SolverError(
                f"In {self.time_limit:g} s no plan was found, and no proof that there is none. "
                "Raise --time-limit."
            )

    def share_or_grace(self, part: float) -> "Clock":
        """Return a share for a stage that has to give something, even once time is up."""
        stage = Clock(max(part * self.remaining, _GRACE_SECONDS / 2))
        stage._presses = [] if self.interrupted else self._presses
        return stage

    def with_grace(self) -> "Clock":
        """Return a clock for finishing a plan, which may run a little past the limit."""
        return Clock(self.remaining + _GRACE_SECONDS)

    def report(self, cost: float, bound: float) -> None:
        if self.progress:
            self.progress(cost, bound)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Make a first Ctrl-C stop the search like a time limit. A second one is raised."""
        in_charge = threading.current_thread() is threading.main_thread()
        if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def stop(*_: object) -> None:
            self._presses.append(signal.SIGINT)
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def holding_interrupts() -> Iterator[list[int]]:
    """Keep Ctrl-C until the block ends, and yield the list of presses so far.

    A KeyboardInterrupt inside a solver's callback would be taken for a failed evaluation.
    """
    presses: list[int] = []
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield presses
        return
    signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield presses
    finally:
        signal.signal(signal.SIGINT, handler)
        for number in presses:
            signal.raise_signal(number)
