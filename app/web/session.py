"""What the server holds while it runs. All of it can be worked out again from the plants' files."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.reports.document import Document
from lotwheel.reports.files import report_of
from lotwheel.studies.routine.exports import Export
from lotwheel.studies.routine.reading import Reading
from lotwheel.web import tasks
from lotwheel.web.home import Home
from lotwheel.web.uploads import MOST_FILES
from lotwheel.web.workers import Job, Workers

Value = TypeVar("Value")
# Enough for a few undos in two tabs. The reading of a large export takes some hundred MB.
_READINGS_KEPT, _RESULTS_KEPT, _JOBS_KEPT = 8, 24, 100


class Recent(Generic[Value]):
    """A mapping that forgets what was used longest ago."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values = OrderedDict[Hashable, Value]()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> Value:
        with self._lock:
            self._values[key] = value
            self._values.move_to_end(key)
            while len(self._values) > self._size:
                self._values.popitem(last=False)
        return value

    def pop(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.pop(key, None)


class ReportedJob:
    """A job whose result has a report."""

    def __init__(self, job: Job, report: Callable[[Any], Document] = report_of) -> None:
        self.job, self._report = job, report

    @property
    def value(self) -> Any:
        return self.job.result if self.job.done.is_set() else None

    @cached_property
    def document(self) -> Document:
        return self._report(self.value)

    @property
    def notes(self) -> list[str]:
        """Return the job's notes. What the reading assumed has its own page."""
        own = (note for note in self.document.notes if not note.startswith("Assumed: "))
        return list(dict.fromkeys([*self.job.warnings, *own]))


class Session:
    def __init__(self, home: Home, token: str) -> None:
        self.home, self.token, self.workers = home, token, Workers()
        self.uploads, self.jobs = Recent[Export](MOST_FILES), Recent[Job](_JOBS_KEPT)
        self.results = Recent[Any](_RESULTS_KEPT)
        """Each is kept under all that it was worked out from, so it never stands under others."""
        self.planning = dict[str, tuple[Job, bytes]]()
        """Each plant's last search for a schedule, and the inputs that it was given."""
        self._readings, self._lock = Recent[Job](_READINGS_KEPT), threading.Lock()
        self.drawing = threading.Lock()
        """matplotlib's settings are shared by all threads."""

    def start(self, task: Callable[..., Any], *arguments: Any) -> Job:
        """Start one of `tasks`."""
        job = self.workers.start(partial(task, *arguments))
        return self.jobs.put(job.key, job)

    def wait_for(self, task: Callable[..., Value], *arguments: Any) -> Value:
        (job := self.start(task, *arguments)).done.wait()
        self.jobs.pop(job.key)
        if job.error:
            raise job.error
        return job.result  # type: ignore[no-any-return]

    def reading(self, opened: OpenPlant) -> Reading:
        """It waits for the worker. After a crash, the next call tries again."""
        key = opened.file.path, opened.name, opened.inputs.encoded()
        with self._lock:
            if not (job := self._readings.get(key)) or job.error:
                job = self._readings.put(key, self.workers.start(partial(tasks.read, opened)))
        job.done.wait()
        return job.result or Reading(job.problems)
