"""What a saved plant holds. Each part is stored as JSON, under the names that it has here.

A stored file has to keep opening, so a field may be added with a default, but never renamed.
"""

import hashlib
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, Literal, TypeVar

import msgspec

Digest = str
"""The SHA-256 of a content, by which the plant's file finds it."""
Changed = TypeVar("Changed", bound="Part")


def digest_of(content: bytes) -> Digest:
    return hashlib.sha256(content).hexdigest()


class Part(msgspec.Struct, frozen=True, omit_defaults=True):
    def replace(self: Changed, **changes: Any) -> Changed:
        # Equal parts must encode alike. msgspec knows a default by identity, and in Python 3.10
        # an empty tuple that was built from a generator is not ().
        emptied = {name: () for name, new in changes.items() if isinstance(new, tuple) and not new}
        return msgspec.structs.replace(self, **changes | emptied)

    def encoded(self) -> bytes:
        return msgspec.json.encode(self, enc_hook=_plain)

    @classmethod
    def decoded(cls: type[Changed], text: bytes | str) -> Changed:
        return msgspec.json.decode(text, type=cls)

    def needs(self) -> Iterator[Digest]:
        """Yield the contents that it refers to."""
        return iter(())


def _plain(value: Any) -> Any:
    """Return a number of numpy's, or a message, as the built-in type."""
    return str.__str__(value) if isinstance(value, str) else value.item()


class RowKey(Part, frozen=True):
    """A row of an export, named by its cells so that it is found wherever it has moved."""

    cells: dict[str, str]
    """The keys are the headers."""
    occurrence: int = 0
    """Which of several rows that are the same."""


class CellEdit(Part, frozen=True):
    row: RowKey
    column: str
    was: str
    """What the export says."""
    text: str
    is_a_count: bool = False
    """Whether it is true of one day only, as stock is. It then lapses with the next export."""
    as_of: datetime | None = None


class Source(Part, frozen=True):
    """One sheet of an export, with what was changed in it. The export itself stays as it came."""

    title: str
    """What the settings call it. It stays when a fresh export takes its place."""
    file: str = ""
    content: Digest = ""
    """It is empty for a table that was begun in the app."""
    sheet: str = ""
    as_of: datetime | None = None
    """The start of the first schedule that was planned from this export."""
    headers: tuple[str, ...] = ()
    """They find the header row, once the sheet has been edited or that row has been chosen."""
    has_chosen_header: bool = False
    is_turned: bool = False
    """Whether its products stand in columns."""
    added_columns: tuple[str, ...] = ()
    edits: tuple[CellEdit, ...] = ()
    removed_rows: tuple[RowKey, ...] = ()
    added_rows: tuple[dict[str, str], ...] = ()
    """Each has its cells by header."""


class DatedRow(Part, frozen=True):
    """A row that was added to a dated table. It has our own columns, whatever the export has."""

    table: str
    cells: dict[str, str]
    as_of: datetime | None = None


class DueOutcome(Part, frozen=True):
    """What the planner has said of an order or a delivery whose day is past."""

    table: str
    product: str
    day: date
    is_done: bool


class Inputs(Part, frozen=True):
    """These are all that a plant is read from."""

    sources: tuple[Source, ...] = ()
    settings: dict[str, str] = {}
    """They are rows of the sheet Settings. An empty value takes the sheet's own row away."""
    dated_rows: tuple[DatedRow, ...] = ()
    outcomes: tuple[DueOutcome, ...] = ()

    def needs(self) -> Iterator[Digest]:
        return (source.content for source in self.sources if source.content)

    def source(self, title: str) -> Source | None:
        return next((each for each in self.sources if each.title == title), None)

    def with_source(self, new: Source) -> "Inputs":
        """Return them with this source in place of the one of its title, or as one more."""
        sources = {each.title: each for each in (*self.sources, new)}
        return self.replace(sources=tuple(sources.values()))

    def with_settings(self, values: dict[str, str]) -> "Inputs":
        return self.replace(settings=self.settings | values)


Hold = Literal["proposed", "fixed", "frozen", "table", "running", "rest", "done"]
"""Why a run stands where it does: by the search, the planner, the frozen time or the table Fixed.

One that is "running" began before the schedule, and a "rest" is what Lines says remains of a run.
Only a schedule that another is planned from has runs that are "done".
"""


class SavedRun(Part, frozen=True):
    number: int
    line: str
    product: str
    start: datetime
    end: datetime
    made: float
    hold: Hold = "proposed"
    is_washed: bool = False
    hours_since_wash: float | None = None
    is_off_wheel: bool = False


class SavedPurchase(Part, frozen=True):
    product: str
    arrives: date
    quantity: float


class SavedShift(Part, frozen=True):
    """An optional shift that is worked, or that the planner has closed."""

    line: str
    start: datetime
    end: datetime
    is_worked: bool = True
    is_fixed: bool = False


class SavedLine(Part, frozen=True):
    """A line's state as the schedule starts."""

    last_products: tuple[str, ...] = ()
    hours_since_wash: float = 0.0


class SavedSchedule(Part, frozen=True):
    inputs: Inputs
    """The inputs that it was planned or last edited with, so that it can be shown as it was."""
    start: datetime
    last_day: date
    runs: tuple[SavedRun, ...] = ()
    purchases: tuple[SavedPurchase, ...] | None = None
    """It is None for a run list that was imported, which does not say."""
    shifts: tuple[SavedShift, ...] = ()
    lines: dict[str, SavedLine] = {}
    last_number: int = 0
    """The highest number that any run of this plant has had."""
    findings: dict[str, Any] | None = None
    """What the search said of it, such as its bound and its cures. None after a change by hand."""
    planned_cost: float | None = None
    """The cost before the changes by hand."""
    previous: Digest | None = None
    """The schedule that it was planned from, so that a command can plan it the same way."""
    was_planned_afresh: bool = False

    def needs(self) -> Iterator[Digest]:
        return iter([*self.inputs.needs(), *filter(None, [self.previous])])


class Issue(Part, frozen=True):
    """A schedule that went to the shop floor."""

    issued: datetime
    schedule: Digest
    start: datetime
    last_day: date
    cost: float


class RunOutcome(Part, frozen=True):
    """What the planner has said of a run that was to start before the first day."""

    state: Literal["done", "running", "not made"]
    remaining: float = 0.0


class Update(Part, frozen=True):
    """The last fresh exports, kept until the next ones so that the page can say what changed."""

    day: date
    before: Inputs
    replaced: tuple[str, ...] = ()
    """The titles of the sources that have other cells now."""
    unchanged: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    """The sheets that matched no source."""
    notes: tuple[str, ...] = ()
    """A sentence on each edit or choice that has lapsed."""


class SavedPlant(Part, frozen=True):
    """The plant at one step."""

    inputs: Inputs = Inputs()
    scenarios: dict[str, dict[str, Any]] = {}
    """Each scenario stands under its name, in the shape of a scenario file's table."""
    draft: Digest | None = None
    """The schedule that is on the board."""
    issues: tuple[Issue, ...] = ()
    run_outcomes: dict[int, RunOutcome] = {}
    """The keys are the runs' numbers. They are dropped once the new week is planned."""
    update: Update | None = None

    def needs(self) -> Iterator[Digest]:
        yield from self.inputs.needs()
        yield from filter(None, [self.draft, *(each.schedule for each in self.issues)])
        yield from self.update.before.needs() if self.update else ()
