"""The document of a dated schedule: shortages first, then each line's runs, then what to order."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from lotwheel.models.dated.figures import Record
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.result import DatedSchedule, plain
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.phrases import number
from lotwheel.reports.content.floor_paper import buyers_list, line_paper
from lotwheel.reports.content.run_lists import measure_of, run_columns
from lotwheel.reports.content.staffing import (
    shift_changes,
    shifts_to_add,
    shifts_to_work,
    staffing_grid,
)
from lotwheel.reports.document import Chart, Document, Series, Table, brief, column, plot

# The terminal shows the runs of so many days, and no more than so many.
_FIRST_DAYS, _MOST_RUNS = 3, 12
# The page draws so many weeks in one Gantt chart, and the stock of so many products.
_WEEKS_A_CHART, _MOST_GANTT_CHARTS, _MOST_STOCK_CHARTS = 2, 7, 60
_STOCKS_A_PAGE = 12


def schedule_document(found: DatedSchedule) -> Document:
    unit = measure_of(found.problem.table)
    orders, order_form = buyers_list(found)
    sections: list[Table | Chart] = [
        shortages_table(found),
        shifts_to_add(found),
        shifts_to_work(found),
        _faults("What the changes break", found.ledger if found.is_edited else None),
        *_gantt_charts(found),
        staffing_grid(found),
        shift_changes(found),
        changes_table(found),
        *(_runs_of_line(found, line.name, unit) for line in found.problem.lines),
        orders,
        _write_offs(found, unit),
        cost_table(found),
        _faults("What your own runs break", found.today),
        Chart(
            "Load by week",
            plot("weekly_loads", found),
            height=1.4 + 0.35 * len(found.problem.lines),
        ),
        _weeks(found),
        *stock_charts(found),
        _products(found, unit),
        *(line_paper(found, index) for index in range(len(found.problem.lines))),
        order_form,
        _run_list(found, unit),
    ]
    title, data = f"Schedule for {found.problem.plant.name}", found.to_dict()
    records = plain(found.run_records) or [dict.fromkeys(("line", "product", "start", "made"))]
    notes = [*found.notes, "Times are local, with no time zone."]
    return Document(
        title,
        found.summary().splitlines(),
        sections,
        data,
        records,
        notes,
        keeps_order=True,
        runs=records,
        issued=found.issued,
    )


def shortages_table(found: DatedSchedule) -> Table:
    unit = measure_of(found.problem.table)
    rows = [each._asdict() for each in found.shortages]
    return Table(
        "Shortages",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "first", "From", "day"),
            column(rows, "last", "To", "day"),
            column(rows, "units", f"Most short{unit}"),
            column(rows, "cause", "Why", "text"),
        ],
        brief=brief(rows),
    )


def _gantt_charts(found: DatedSchedule) -> list[Chart]:
    days, step = found.days, 7 * _WEEKS_A_CHART
    return [
        Chart(
            f"The lines from {days[first].day} {days[first]:%B}",
            plot("gantt", found, first=first, days=min(step, len(days) - first)),
            height=1.3 + 0.6 * len(found.problem.lines),
        )
        for first in range(0, len(days), step)[:_MOST_GANTT_CHARTS]
    ]


def _remark(run: Record) -> str:
    return "fixed" if run["fixed"] else "off the wheel" if run["off_wheel"] else ""


def _runs_of_line(found: DatedSchedule, line: str, unit: str) -> Table:
    """Return the terminal's short list. The page and the workbook have the line's paper instead."""
    rows = [
        {**row, "remark": ", ".join(filter(None, ["wash" * row["wash"], _remark(row)]))}
        for row in found.run_records
        if row["line"] == line
    ]
    soon = rows[0]["start"].date() + timedelta(days=_FIRST_DAYS) if rows else found.days[0]
    return Table(
        f"Runs on {line}",
        run_columns(rows, unit),
        brief=[at for at, row in enumerate(rows) if row["start"].date() < soon][:_MOST_RUNS],
        only_in_terminal=True,
    )


def _run_list(found: DatedSchedule, unit: str) -> Table:
    rows = [{**row, "remark": _remark(row)} for row in found.run_records]
    columns = [
        column(rows, "line", "Line", "text"),
        *run_columns(rows, unit),
        column(rows, "number", "Run"),
        column(rows, "slack_hours", "Slack (hours)"),
    ]
    if found.problem.rule(Washes).is_used:
        columns.append(Series("Wash", ["yes" if row["wash"] else "no" for row in rows], "text"))
        columns.append(column(rows, "hours_since_wash", "Hours since wash"))
    note = "Edit it, and give it back with --today, --previous or --fixed."
    return Table("Run list", columns, note, in_terminal=False, only_in_workbook=True)


def _write_offs(found: DatedSchedule, unit: str) -> Table:
    rows = found.write_off_records
    return Table(
        "Stock that expires",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "quantity", f"Quantity{unit}"),
            column(rows, "date", "Gone on", "day"),
        ],
        brief=brief(rows),
    )


def changes_table(found: DatedSchedule) -> Table:
    rows = [each._asdict() for each in found.changes or ()]
    return Table(
        "Changes to the previous schedule",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "number", "Run", in_terminal=False),
            column(rows, "change", "Change", "text"),
            column(rows, "previous_line", "Was on", "text", in_terminal=False),
            column(rows, "previous_start", "Was", "day"),
            column(rows, "previous_made", "Was to make", in_terminal=False),
            column(rows, "line", "Line", "text"),
            column(rows, "start", "Now", "day"),
            column(rows, "made", "Make"),
            column(rows, "reason", "Why", "text"),
        ],
        brief=brief(rows),
    )


def cost_table(found: DatedSchedule) -> Table:
    own = found.today.costs if found.today else {}
    parts = [part for part, cost in found.costs.items() if cost or own.get(part)]
    columns = [
        Series("Part", [*(part.replace("_", " ") for part in parts), "total"], "text"),
        Series("Cost", [*map(found.costs.get, parts), found.total_cost], "money"),
    ]
    if found.today:
        columns.append(
            Series("Your own runs", [*map(own.get, parts), found.today.total_cost], "money")
        )
    note = "Materials count only where they cost more than from the cheapest source."
    if found.lower_bound:
        note += f" No schedule costs less than {number(found.lower_bound, 5)}."
    return Table("Cost of these days", columns, note)


def _faults(title: str, ledger: Ledger | None) -> Table:
    breaks = ledger.breaks() if ledger else []
    return Table(title, [Series("Fault", breaks, "text")], brief=brief(breaks))


def _weeks(found: DatedSchedule) -> Table:
    rows = found.week_records
    hours = [column(rows, key, name) for key, name in _HOURS.items()]
    columns = [column(rows, "line", "Line", "text"), column(rows, "week", "Week of", "day"), *hours]
    return Table("Hours by week", columns, in_terminal=False)


_HOURS = {"hours": "Working hours", "run": "Runs", "setup": "Changeovers", "idle": "Idle"}


def stock_charts(found: DatedSchedule) -> list[Chart]:
    """Return the stock charts, first of the products that run short or below their floor."""
    ledger = found.ledger
    order = np.lexsort(
        (-ledger.below.any(axis=1).astype(int), -ledger.short.any(axis=1).astype(int))
    )
    shown = order[:_MOST_STOCK_CHARTS]
    charts = [
        Chart(
            "Stock against its floor" + f" ({number})" * (number > 1),
            plot("dated_stock", found, rows.tolist()),
            height=0.8 + 0.42 * len(rows),
        )
        for number, rows in enumerate(np.array_split(shown, -(-len(shown) // _STOCKS_A_PAGE)), 1)
    ]
    more = len(order) - len(shown)
    note = f"{more:,} more products are in the table below." * bool(more)
    return [*charts[:-1], replace(charts[-1], note=note)]


def _products(found: DatedSchedule, unit: str) -> Table:
    rows = found.product_records
    quantities = {"demand": "Demand", "supplied": "Supplied", "floor": "Floor"}
    quantities |= {"lowest_stock": "Lowest stock", "closing_stock": "Closing stock"}
    return Table(
        "Stock and cover",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "runs", "Runs"),
            *(column(rows, key, name + unit, "whole") for key, name in quantities.items()),
            column(rows, "opening_cover", "Opening cover (days)"),
            column(rows, "closing_cover", "Closing cover (days)"),
        ],
        in_terminal=False,
    )
