"""What the server remembers. A step never changes: each action makes a new one, with its own link.

So a reloaded page is the same page, two tabs cannot disturb each other, and undo is a link.
"""

import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from lotwheel.reports.document import Document
from lotwheel.reports.files import report_of
from lotwheel.web import tasks
from lotwheel.web.choices import Choices
from lotwheel.web.tasks import Reading
from lotwheel.web.uploads import Upload
from lotwheel.web.workers import Job, Workers


@dataclass(frozen=True, eq=False)
class Result:
    """A job, with the choices that it was given."""

    job: Job
    choices: Choices
    command: str

    @property
    def value(self) -> Any:
        return self.job.result if self.job.done.is_set() else None

    @cached_property
    def document(self) -> Document:
        return report_of(self.value)

    @property
    def notes(self) -> list[str]:
        """Without what was assumed in the reading, which has its own page."""
        own = (note for note in self.document.notes if not note.startswith("Assumed: "))
        return [*self.job.warnings, *own]

    @property
    def was_stopped(self) -> bool:
        return any("Stopped by" in note for note in self.notes)


class Scenario(NamedTuple):
    name: str
    wheel: Result


@dataclass(frozen=True, eq=False)
class Step:
    choices: Choices
    wheel: Result | None = None
    sweep: Result | None = None
    schedule: Result | None = None
    planned_cost: float | None = None
    """For a schedule that was changed by hand: its cost before the first change."""
    scenarios: tuple[Scenario, ...] = ()
    before: "Step | None" = None
    key: str = field(default_factory=lambda: secrets.token_hex(6))


class Session:
    def __init__(self, folder: Path, token: str) -> None:
        self.folder, self.token, self.workers = folder, token, Workers()
        self.steps: dict[str, Step] = {}
        self.jobs: dict[str, Job] = {}
        self.uploads: dict[str, Upload] = {}
        self._folders: dict[Choices, Path] = {}
        self._readings: dict[Choices, Job] = {}
        self._lock = threading.RLock()
        self.drawing = threading.Lock()
        """matplotlib's settings are shared by all threads."""

    def first_step(self, uploads: tuple[Upload, ...]) -> Step:
        step = Step(Choices(uploads))
        self.steps[step.key] = step
        return step

    def after(self, step: Step, **changes: Any) -> Step:
        following = replace(step, **changes, before=step, key=secrets.token_hex(6))
        self.steps[following.key] = following
        return following

    def start(self, task: Callable[..., Any], choices: Choices, *arguments: Any) -> Job:
        """One of `tasks`, in the folder of these choices."""
        with self._lock:
            folder = self._folders.setdefault(choices, self.folder / secrets.token_hex(6))
            job = self.workers.start(partial(task, folder, choices, *arguments))
            self.jobs[job.key] = job
        return job

    def reading(self, choices: Choices) -> Reading:
        """It waits for the worker. After a crash, the next call tries again."""
        with self._lock:
            if choices not in self._readings or self._readings[choices].error:
                self._readings[choices] = self.start(tasks.read, choices)
            job = self._readings[choices]
        job.done.wait()
        return job.result or Reading(job.problems)
