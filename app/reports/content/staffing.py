"""The staffing plan: which shifts to work, as a grid for the wall and as lists."""

from collections import defaultdict
from datetime import date, datetime, timedelta

from lotwheel.instances.errors import listing
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.staffing_plan import RosterShift, most_people, roster
from lotwheel.models.phrases import day_text, number
from lotwheel.reports.document import Series, Table, brief, column

# A column of the grid: the weekday, and the times of day as they are printed.
Slot = tuple[int, str]
_NOT_WORKED = "–"


def staffing_grid(found: DatedSchedule) -> Table:
    """Return a row for each week and line, and a column for each weekday and shift."""
    staffing = found.problem.rule(Staffing)
    shifts = roster(found.problem, found.ledger.days) if staffing.within(found.ledger.days) else []
    weeks = defaultdict[date, list[RosterShift]](list)
    for each in shifts:
        weeks[each.start.date() - timedelta(days=each.start.weekday())].append(each)
    slots = sorted(set(map(_slot, shifts)))
    rows, totals = list[tuple[str, str, dict[Slot, str]]](), []
    for monday, own in weeks.items():
        for at, line in enumerate(found.problem.lines):
            cells = {_slot(e): _cell(e, staffing) for e in own if e.line == line.name}
            rows.append(("" if at else day_text(monday), line.name, cells))
        totals.append(len(rows))
        people = {_slot(e): number(most_people(shifts, e.start, e.end)) for e in own}
        rows.append(("", "People", people))
    columns = [
        Series("Week of", [week for week, _, _ in rows], "text"),
        Series("Line", [line for _, line, _ in rows], "text"),
        *(Series(_header(slot), [cells.get(slot) for *_, cells in rows]) for slot in slots),
    ]
    extra = " + is an optional shift that is worked." * staffing.has_usual_shifts
    note = (
        f"A number is the people that a line needs.{extra} {_NOT_WORKED} is a shift that is not "
        "worked. People is the most that all lines need at one time."
    )
    return Table("Staffing plan", columns, note, in_terminal=False, marked=totals, is_grid=True)


def _slot(shift: RosterShift) -> Slot:
    return shift.start.weekday(), f"{_clock(shift.start)}–{_clock(shift.end)}"


def _clock(moment: datetime) -> str:
    return f"{moment:%H:%M}".removesuffix(":00")


def _header(slot: Slot) -> str:
    weekday, times = slot
    return f"{date.min + timedelta(days=weekday):%a} {times}"


def _cell(shift: RosterShift, staffing: Staffing) -> str:
    is_overtime = shift.is_optional and staffing.has_usual_shifts
    return number(shift.people) + "+" * is_overtime if shift.is_worked else _NOT_WORKED


def shifts_to_work(found: DatedSchedule) -> Table:
    """Return the optional shifts that are worked. `--previous` reads them from the workbook."""
    rows = [each.record for each in found.worked_shifts]
    columns = [*_shift_columns(rows), column(rows, "cost", "Cost", "money")]
    return Table("Shifts to work", columns, brief=brief(rows), on_page=False)


def shift_changes(found: DatedSchedule) -> Table:
    rows = found.shift_changes
    columns = [*_shift_columns(rows), column(rows, "change", "Change", "text")]
    return Table("Changes to the previous shifts", columns, brief=brief(rows))


def _shift_columns(rows: list[dict[str, object]]) -> list[Series]:
    return [
        column(rows, "line", "Line", "text"),
        column(rows, "from", "From", "moment"),
        column(rows, "to", "To", "moment"),
    ]


def shifts_to_add(found: DatedSchedule) -> Table:
    """Return the cure for a shortage, as rows that can be pasted into Shifts."""
    rows = found.shifts_to_add
    keys = ["line", *["day"] * any("day" in row for row in rows), "date", "from", "to"]
    columns = [Series(key.capitalize(), [row.get(key) for row in rows], "text") for key in keys]
    step = "Make a sheet Shifts of these rows." if "day" in keys else "Add these rows to Shifts."
    note = f"{step} Solved with them, {listing(found.cured_products)} did not run short."
    return Table("Shifts to add", columns, note, brief=brief(rows))
