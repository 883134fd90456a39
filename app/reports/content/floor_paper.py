"""The paper for the shop floor: a page for each line and week, and the buyer's list."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta

from lotwheel.instances.reading.values.measures import SIZES
from lotwheel.instances.working_time import Span, hours_after, moment_after
from lotwheel.models.dated.agenda import Item, agenda
from lotwheel.models.dated.differences import SUPPLIER, Difference
from lotwheel.models.dated.figures import Record
from lotwheel.models.dated.ledger import Entry
from lotwheel.models.dated.problem import NO_PRODUCT, SLACK
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.last_start import LONG_BREAK
from lotwheel.models.dated.rules.rule import ROUNDING
from lotwheel.models.phrases import day_text, number
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.reports.document import Series, Table, brief, column

# A weight or a volume keeps so many digits, since 2.5 t are not 3.
_DIGITS_IN_BULK = 3


def line_paper(found: DatedSchedule, index: int) -> Table:
    """Return what a line does in each shift, with a page for each week."""
    return _LinePaper(found, index).table()


def buyers_list(found: DatedSchedule) -> list[Table]:
    """Return it for the terminal, and for printing."""
    rows, unit = found.purchase_records, measure_of(found.problem.table)
    is_counted = all(_step(found, row["quantity"]) == 1 for row in rows)
    columns = [
        column(rows, "product", "Product", "text"),
        column(rows, "quantity", f"Quantity{unit}", "whole" if is_counted else "number"),
        column(rows, "order_by", "Order by", "day"),
        column(rows, "arrives", "Arrives", "day"),
    ]
    changes = {
        (each.product, each.start.date()): _change_text(found, each)
        for each in found.changes or ()
        if each.line == SUPPLIER and each.start
    }
    texts = [changes.get((row["product"], row["arrives"]), "") for row in rows]
    paper = [*columns, *[Series("Changed", texts, "text")] * any(texts)]
    paper += [Series(header, [None] * len(rows), "box") for header in ("Order no.", "Initials")]
    marked = [at for at, text in enumerate(texts) if text]
    return [
        Table("Orders to place", columns, brief=brief(rows), only_in_terminal=True),
        Table("Orders to place", paper, is_form=True, marked=marked),
    ]


def _step(found: DatedSchedule, quantity: float) -> float:
    """Return what a quantity is rounded to: a whole unit, or less for a small one in bulk."""
    is_bulk = any(found.problem.table.measure in sizes for sizes in SIZES.values())
    digits = _DIGITS_IN_BULK - 1 - math.floor(math.log10(quantity or 1))
    return 10.0 ** -max(digits, 0) if is_bulk else 1.0


def _whole(found: DatedSchedule, quantity: float) -> float:
    """Return it rounded up, so that nothing is lacking."""
    step = _step(found, quantity)
    return round(math.ceil(quantity / step - ROUNDING) * step, 9)


def _amount(quantity: float) -> str:
    return number(quantity, _DIGITS_IN_BULK + 1)


def _change_text(found: DatedSchedule, change: Difference) -> str:
    if change.previous_start is None or change.previous_made is None:
        return "NEW"
    was = []
    if change.start and change.start.date() != change.previous_start.date():
        was.append(day_text(change.previous_start))
    if change.line != change.previous_line:
        was.append(f"on {change.previous_line}")
    if change.change == "resized" or change.made != change.previous_made:
        was.append(_amount(_whole(found, change.previous_made)))
    return f"CHANGED: was {', '.join(was)}"


class _LinePaper:
    def __init__(self, found: DatedSchedule, index: int) -> None:
        self.found, self.problem, self.index = found, found.problem, index
        self.line = found.problem.lines[index]
        pairs = zip(found.ledger.entries, found.run_records, strict=True)
        self.slack = {entry.run: record["slack_hours"] for entry, record in pairs}
        changes = found.changes or ()
        self.changes = {e.number: e for e in changes if e.line == self.line.name}
        self.gone = [e for e in changes if e.previous_line == self.line.name != e.line]

    def table(self) -> Table:
        rows, headings = list[Record](), dict[int, list[str]]()
        page_starts, monday = list[int](), None
        for shift, items in agenda(self.found.ledger, self.index):
            start, end = map(self._clock, shift)
            headings[len(rows)] = [f"{day_text(start)}, {start:%H:%M} to {end:%H:%M}"]
            if monday != (monday := start.date() - timedelta(days=start.weekday())):
                headings[len(rows)].insert(0, self._page_title(monday))
                page_starts += [len(rows)] * bool(rows)
            rows += [*map(self._row, items), *self._rows_of_runs_gone(shift)]
        rows += self._rows_of_runs_gone((0.0, math.inf))
        return Table(
            f"Runs on {self.line.name}",
            self._columns(rows),
            page_starts=page_starts,
            is_form=True,
            headings=headings,
            marked={at for at, row in enumerate(rows) if row["is_marked"]},
        )

    def _columns(self, rows: list[Record]) -> list[Series]:
        unit, boxes = measure_of(self.problem.table), [None] * len(rows)
        is_counted = all(row["make"] == round(row["make"]) for row in rows if row["make"])
        return [
            column(rows, "from", "From", "clock"),
            column(rows, "to", "To", "clock"),
            column(rows, "number", "Run", "whole"),
            column(rows, "job", "Job", "text"),
            column(rows, "make", f"Make{unit}", "whole" if is_counted else "exact"),
            column(rows, "note", "Note", "text"),
            column(rows, "slack", "Slack (h)", "whole"),
            Series("Actual", boxes, "box"),
            Series("Initials", boxes, "box"),
        ]

    def _page_title(self, monday: date) -> str:
        week = monday.isocalendar().week
        return f"{self.line.name}, week {week}, from {day_text(monday)} {monday.year}"

    def _clock(self, hour: float) -> datetime:
        return moment_after(self.problem.first_day, round(60 * hour) / 60)

    def _row(self, item: Item) -> Record:
        row = defaultdict[str, object](type(None))
        row["from"], row["to"] = (self._clock(hour).time() for hour in item.hours)
        job, entry = item.job, item.job.entry
        if entry is None:
            row["job"] = ": ".join(filter(None, [job.kind.capitalize(), job.reason]))
            return row
        notes = list(self._pause(item))
        if job.kind == "run":
            change = self.changes.get(entry.run.number)
            row["number"] = entry.run.number
            row["job"] = self.problem.table.labels[entry.run.product]
            row["make"], row["is_marked"] = self._made_in(item, entry), bool(change)
            notes = [*self._size(item, entry), *notes]
            if item.is_first:
                row["slack"] = math.floor(self.slack[entry.run] + SLACK)
                notes = [_change_text(self.found, change), *notes] if change else notes
                notes += ["fixed"] * (
                    entry.run.is_fixed and not entry.run.is_rest and not entry.run.is_under_way
                )
        else:
            row["job"] = self._setup_text(item, entry)
        row["note"] = "; ".join(notes)
        return row

    def _made_in(self, item: Item, entry: Entry) -> float:
        """Return the units to start in this part of the run. The parts add up to the whole."""
        total, job = _whole(self.found, entry.run.made), item.job
        step = _step(self.found, entry.run.made)
        before, after = (total * (at - job.start) / (job.end - job.start) for at in item.worked)
        done = total if item.is_last else round(after / step) * step
        return round(done - (0.0 if item.is_first else round(before / step) * step), 9)

    def _size(self, item: Item, entry: Entry) -> Iterator[str]:
        run = entry.run
        total = _amount(_whole(self.found, run.made))
        if not item.is_first:
            yield f"ends, {total} in all" if item.is_last else "goes on"
            return
        if run.is_under_way and run.start <= SLACK:
            yield "on the line"
        batch = float(self.line.instance.batch_multiple[run.product])
        batches = run.made / batch if batch > 1 else 0.0
        is_whole = batches > 0 and abs(batches - round(batches)) < ROUNDING
        in_batches = f"{round(batches):,} batch{'es' * (round(batches) != 1)}"
        if not item.is_last:
            yield f"{total} in all" + f", {in_batches}" * is_whole
        elif is_whole:
            yield in_batches

    def _pause(self, item: Item) -> Iterator[str]:
        """Yield until when a job waits, if it stops for the night or for downtime."""
        resumes = self.line.time.moment(item.worked[1], is_end=False)
        is_stopped = any(
            abs(start - item.hours[1]) < SLACK for start, _ in self.problem.downtime_of(self.line)
        )
        if not item.is_last and (resumes - item.hours[1] >= LONG_BREAK or is_stopped):
            yield f"pauses until {self._clock(resumes):%a %H:%M}"

    def _setup_text(self, item: Item, entry: Entry) -> str:
        run, table = entry.run, self.problem.table
        name, is_wash = table.products[run.product], item.job.kind == "wash"
        if run.is_under_way or not item.is_first:
            return "Finish the WASH" if is_wash else f"Finish the changeover to {name}"
        if entry.before in (NO_PRODUCT, run.product):
            return f"WASH, and set up for {name}" if is_wash else f"Set up for {name}"
        changeovers = self.line.instance.changeovers
        rules = changeovers and changeovers.rules
        jobs = rules.jobs(entry.before, run.product) if rules else []
        families = [table.families[at] for at in (entry.before, run.product) if table.families]
        if not jobs and changeovers and len(set(families)) > 1 and all(families):
            jobs = [f"Family: {families[0]} to {families[1]}"]
        opening = "WASH, and change over" if is_wash else "Change over"
        return ". ".join([f"{opening} from {table.products[entry.before]} to {name}", *jobs])

    def _rows_of_runs_gone(self, shift: Span) -> Iterator[Record]:
        """Yield those that were to start by the end of this shift, and have left the line."""
        while self.gone and (
            change := min(self.gone, key=lambda e: e.previous_start or datetime.max)
        ):
            assert change.previous_start
            if hours_after(self.problem.first_day, change.previous_start) >= shift[1]:
                return
            self.gone.remove(change)
            label = self.problem.table.labels[self.problem.table.products.index(change.product)]
            fate = f"MOVED to {change.line}" if change.line else "DROPPED"
            own = {
                "number": change.number,
                "job": f"Not made here: {label}",
                "note": fate,
                "is_marked": True,
            }
            yield defaultdict(type(None), own)
