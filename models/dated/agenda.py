"""What happens on a line in each of its shifts, from minute to minute."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from lotwheel.instances.working_time import HOURS_IN_A_DAY, Span, dated_shifts, without
from lotwheel.models.dated.ledger import Entry, Ledger
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem

Kind = Literal["run", "changeover", "wash", "idle", "downtime"]
# In hours: idle time that is shorter than this is rounding.
_A_MINUTE = 1 / 60


class Activity(NamedTuple):
    """Its times are in the line's working hours. Downtime takes none of those."""

    kind: Kind
    start: float
    end: float
    entry: Entry | None = None
    """The run, or the one that a changeover or a wash leads to."""
    reason: str = ""


class Item(NamedTuple):
    """The part of a job that lies within one shift, with no downtime in it."""

    job: Activity
    hours: Span
    """These are calendar hours, and not working hours."""
    worked: Span
    """The same in working hours."""

    @property
    def is_first(self) -> bool:
        return self.worked[0] <= self.job.start + SLACK

    @property
    def is_last(self) -> bool:
        return self.worked[1] >= self.job.end - SLACK


def agenda(ledger: Ledger, index: int) -> Iterator[tuple[Span, list[Item]]]:
    """Yield each shift of a line on the ledger's days, with its items in order of time."""
    problem, line = ledger.problem, ledger.problem.lines[index]
    jobs, downtime = list(_jobs(ledger, index)), problem.downtime_of(line)
    for shift in _shifts(problem, line, ledger.days):
        items = [item for span in without([shift], downtime) for item in _items(line, jobs, span)]
        taken = list[Span]()
        for stop, (start, end) in zip(problem.stops_of(line), downtime, strict=True):
            for hours in without([(max(start, shift[0]), min(end, shift[1]))], [(0, 0), *taken]):
                items.append(Item(Activity("downtime", 0, 0, reason=stop.reason), hours, (0, 0)))
                taken.append(hours)
        if items:
            yield shift, sorted(items, key=lambda item: item.hours[0])


def _shifts(problem: DatedProblem, line: DatedLine, days: int) -> Iterator[Span]:
    """Yield them within the schedule. Of two that overlap, the later starts as the other ends."""
    free = problem.first_hour
    for start, end, shift in dated_shifts(problem.first_day, days, line.shifts):
        start, end = max(start, free), min(end, HOURS_IN_A_DAY * days)
        if start < end and not shift.is_break:
            yield start, (free := end)


def _jobs(ledger: Ledger, index: int) -> Iterator[Activity]:
    free = 0.0
    for entry in (each for each in ledger.entries if each.run.line == index):
        run = entry.run
        # A run that is under way and has not started is in the middle of its changeover.
        begins = 0.0 if run.is_under_way else run.start - entry.setup_hours
        if begins > free + _A_MINUTE:
            yield Activity("idle", free, begins)
        if begins < run.start - SLACK or run.is_washed:
            is_wash = entry.has_wash or (run.is_under_way and _is_in_a_wash(ledger, entry))
            yield Activity("wash" if is_wash else "changeover", begins, run.start, entry)
        yield Activity("run", run.start, entry.end, entry)
        free = max(free, entry.end)
    if (end := ledger.problem.lines[index].time.day_ends[ledger.days - 1]) > free + _A_MINUTE:
        yield Activity("idle", free, float(end))


def _is_in_a_wash(ledger: Ledger, entry: Entry) -> bool:
    own = ledger.problem.lines[entry.run.line].instance.line
    return bool(own and own.wash_after and not entry.hours_since_wash)


def _items(line: DatedLine, jobs: list[Activity], span: Span) -> Iterator[Item]:
    opens, closes = line.time.worked(span).tolist()
    for job in jobs:
        start, end = max(job.start, opens), min(job.end, closes)
        # A job that takes no time belongs to the shift in which it starts.
        is_instant = (
            job.end - job.start <= 2 * SLACK and opens - SLACK <= job.start < closes - SLACK
        )
        if end - start > SLACK or is_instant:
            hours = line.time.moment(start, is_end=False), line.time.moment(end, not is_instant)
            yield Item(job, hours, (start, end))
