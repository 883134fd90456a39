"""The documents of sweeps, scenarios and break-evens."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lotwheel.instances.errors import listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant
from lotwheel.models.phrases import counted, number, per_time
from lotwheel.reports.document import Chart, Document, Series, Table, brief, column, plot
from lotwheel.sizes import MOST_BARS
from lotwheel.studies.records import records_of

Rows = Sequence[dict[str, Any]]
_FEW_PRODUCTS = 5
_BRIEF = 120
_BY_NAME = ("ratios", "sources", "assignment", "line_loads")


def _ratios(row: dict[str, Any]) -> str:
    if row["ratios"] is None:
        return str(row["status"])
    if len(row["ratios"]) <= _FEW_PRODUCTS:
        return " ".join(f"{r:g}" if r in (0, 1) else f"{r:.2f}" for r in row["ratios"].values())
    sources = list(row["sources"].values())
    return f"{sources.count('buy')} buy, {sources.count('split')} split"


def _are_schedules(rows: Rows) -> bool:
    return any("unit_days_short" in row for row in rows)


def _period(rows: Rows, plant: Instance) -> str:
    return "in all" if _are_schedules(rows) else per_time(plant)


def _loads(row: dict[str, Any]) -> dict[str, float]:
    """Return each line's load, if the plant's lines have names."""
    return row.get("line_loads") or {}


def _results(rows: Rows, plant: Instance, *between: Series) -> list[Series]:
    mixed = {"feasible", "optimal"} <= {row["status"] for row in rows}
    kinds = {row["wheel"] for row in rows} - {None}
    period = "Cycle" if "regular" not in kinds else "Turn" if len(kinds) == 1 else "Turn or cycle"
    lengths = [row["turn_length"] or row["cycle_time"] for row in rows]
    binding = [listing(row["binding"] or [], 3) for row in rows]
    loads = [
        Series(f"{line} load", [_loads(row).get(line) for row in rows], "percent", if_room=True)
        for line in dict.fromkeys(line for row in rows for line in _loads(row))
    ]
    return [
        Series("Status", [row["status"] for row in rows], "text", in_terminal=mixed),
        column(rows, "total_cost", f"Cost {_period(rows, plant)}", "money"),
        *between,
        *[Series("Unit-days short", [row.get("unit_days_short") for row in rows], "whole")]
        * _are_schedules(rows),
        *_shift_columns(rows),
        *[column(rows, "wheel", "Wheel", "text")] * (len(kinds) > 1),
        *[Series(f"{period} ({plant.time_unit}s)" if plant.time_unit else period, lengths)]
        * (any(lengths) and len(loads) < 2),
        *[column(rows, "safety_stock", "Safety stock")] * any(row["safety_stock"] for row in rows),
        *(loads or [column(rows, "utilization", "Load", "percent")]),
        Series("Ratios", [_ratios(row) for row in rows], "text"),
        Series("Binding", binding, "text", in_terminal=not between),
    ]


def _shift_columns(rows: Rows) -> list[Series]:
    if not any(row.get("shifts_worked") for row in rows):
        return []
    return [
        column(rows, "shifts_worked", "Optional shifts worked", "whole"),
        column(rows, "shift_cost", "Their cost", "money"),
    ]


def _remarks(rows: Rows, keys: Sequence[str], changes: str) -> list[Table]:
    """Return tables of the changes and reasons, which are too long to stand by the numbers."""

    def table(title: str, header: str, texts: list[str | None]) -> Table:
        kept = [row for row, text in zip(rows, texts, strict=True) if text]
        names = [
            column(kept, key, *(("Scenario", "text") if key == "scenario" else (key, "exact")))
            for key in keys
        ]
        return Table(
            title, [*names, Series(header, list(filter(None, texts)), "text")], brief=brief(kept)
        )

    return [
        table(changes, "Change", [listing(row["changes"] or []) for row in rows]),
        table("Without a plan", "Reason", [row["reason"] for row in rows]),
    ]


def _flat(rows: Rows, plant: Instance) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in row.items() if key not in _BY_NAME}
        | {f"load {line}": load for line, load in _loads(row).items()}
        | {f"line {name}": line for name, line in (row.get("assignment") or {}).items()}
        | {f"ratio {name}": (row["ratios"] or {}).get(name) for name in plant.products}
        for row in rows
    ]


def _tally(rows: Rows, noun: str) -> str:
    statuses = [row["status"] for row in rows]
    counts = [f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses)]
    return f"{counted(len(rows), noun)}: {listing(counts) or 'none was finished'}."


def _too_close(row: dict[str, Any]) -> str:
    return "~" * bool(row["within_gap"])


def _gap_note(rows: Rows, other: str) -> str:
    note = f"~ The difference from {other} is within the search's gap, so it may not be real."
    return note * any(row["within_gap"] for row in rows)


def sweep_document(frame: pd.DataFrame, planned: Plant) -> Document:
    plant, choice = planned.table, "source or line" if planned.has_several_lines else "source"
    rows, keys = records_of(frame), frame.attrs["axes"]
    headline = [_tally(rows, "point")]
    sections: list[Table | Chart] = []
    if costs := [row["total_cost"] for row in rows if row["total_cost"] is not None]:
        low, high = number(min(costs), 6), number(max(costs), 6)
        headline.append(f"The cost runs from {low} to {high} {_period(rows, plant)}.")
        sections.append(Chart("Cost", plot("sweep", frame)))
    if any(row["safety_stock"] for row in rows):
        sections.append(Chart("Safety stock", plot("sweep", frame, value="safety_stock")))
    points = [column(rows, key, key, "exact") for key in keys]
    marks = Series("", ["*" * bool(row["changes"]) + _too_close(row) for row in rows], "text")
    note = f"* A product's {choice} changes here. " * any(row["changes"] for row in rows)
    note = (note + _gap_note(rows, "the point before")).strip()
    sections.append(
        Table("Points", [*points, *_results(rows, plant), marks], note, brief(rows, _BRIEF))
    )
    sections += _remarks(rows, keys, f"Where a {choice} changes")
    title = f"Sweep of {listing(keys)} for {planned.name}"
    return Document(title, headline, sections, rows, _flat(rows, plant))


def compare_document(frame: pd.DataFrame, planned: Plant) -> Document:
    rows, plant = records_of(frame), planned.table
    results = _results(rows, plant, column(rows, "cost_change", "Change", "money"))
    names = column(rows, "scenario", "Scenario", "text")
    marks = [Series("", list(map(_too_close, rows)), "text")] * any(map(_too_close, rows))
    height = 1.2 + 0.35 * min(len(rows), MOST_BARS)
    sections: list[Table | Chart] = [
        Table("Scenarios", [names, *results, *marks], _gap_note(rows, "the base")),
        *[Chart("Cost against the base", plot("compare", frame), height=height)] * (len(rows) > 1),
        *_remarks(rows, ["scenario"], "Decisions that differ from the base"),
    ]
    return Document(
        f"Scenarios for {planned.name}", [_tally(rows, "case")], sections, rows, _flat(rows, plant)
    )


def _quantity(row: dict[str, Any]) -> str:
    return "the shared ratio" if row["quantity"] == "ratio" else str(row["quantity"])


def _verdict(row: dict[str, Any]) -> str:
    why = ", since the other plan is infeasible there" * row["unopposed"]
    if row["value"] is not None:
        side = f"{row['wins']} {number(row['value'])}"
        return f"Buying everything wins when {_quantity(row)} is {side}{why}."
    span = f"{_quantity(row)} from {number(row['from'])} to {number(row['to'])}"
    return f"Buying everything {row['wins']} wins for {span}{why}."


def breakeven_document(
    prices: pd.DataFrame | None, buy_all: pd.DataFrame, plant: Plant
) -> Document:
    rows, flips = [] if prices is None else records_of(prices), records_of(buy_all)
    moves = [
        row["breakeven_price"] / row["supplier_unit_cost"] - 1
        if row["breakeven_price"] is not None and row["supplier_unit_cost"]
        else None
        for row in rows
    ]
    unproven = any(row["price_margin"] for row in rows)
    sections: list[Table | Chart] = [
        Table(
            "Supplier prices at which a source changes",
            [
                column(rows, "product", "Product", "text"),
                column(rows, "source", "Source", "text"),
                column(rows, "supplier_unit_cost", "Price", "money"),
                column(rows, "breakeven_price", "Break-even", "money"),
                *[column(rows, "price_margin", "±", "money")] * unproven,
                Series("Change", moves, "percent"),
                Series("Then", [row["new_source"] or row["reason"] for row in rows], "text"),
            ],
            "One price moves at a time, and the whole plan is optimised again."
            + " A difference of less than ± is within the search's gap." * unproven,
            brief(rows, _BRIEF),
        )
    ]
    if bars := min(MOST_BARS, len(moves) - moves.count(None)):
        sections.append(
            Chart("The nearest changes", plot("breakeven", prices), height=1.2 + 0.3 * bars)
        )
    data = {"products": rows, "buy_all": flips}
    return Document(
        f"Break-evens for {plant.name}",
        [_verdict(row) for row in flips],
        sections,
        data,
        rows or flips,
    )
