"""The document of a plant's plan: the lines side by side, and then each line's wheel."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from lotwheel.instances.plant import hours_of
from lotwheel.models.phrases import duration, number, per_time
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.reports.content.plans import cost_table, limit_table, line_sections, schedule_parts
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.reports.content.runs import run_records
from lotwheel.reports.document import Chart, Document, Series, Table, brief, column, plot

_BRIEF, _ROWS_A_LINE = 30, 12


def plan_document(plan: PlantPlan) -> Document:
    only, notes, runs = plan.only_plan, list(plan.notes), list[dict[str, Any]]()
    for name, own in plan.working.items():
        notes += own.notes if only else [f"{name}: {note}" for note in own.notes]
        runs += [run if only else {"line": name, **run} for run in run_records(own)]
    data, headline = (only or plan).to_dict(), (only or plan).summary().splitlines()
    sections = line_sections(only) if only else _plant_sections(plan)
    title = f"Production plan for {plan.plant.name}"
    return Document(
        title, headline, sections, data, data["products"], notes, keeps_order=True, runs=runs
    )


def _plant_sections(plan: PlantPlan) -> list[Table | Chart]:
    table = plan.plant.table
    shown = [use for use in plan.limit_uses if use.name != "max-utilization"]
    sections: list[Table | Chart] = [
        _lines(plan),
        Chart(
            "The load of each line", plot("line_loads", plan), height=1.2 + 0.35 * len(plan.lines)
        ),
        _moves(plan),
        _assignment(plan),
        limit_table(shown, table, "each product's line and source stay"),
    ]
    for name, own in plan.working.items():
        sections += of_line(name, _first_table_in_terminal(schedule_parts(own)))
    return sections + [cost_table(plan.costs, table, _bounds(plan))] * table.has_costs


def of_line(name: str, sections: Iterable[Table | Chart]) -> list[Table | Chart]:
    return [replace(section, title=f"{name}: {section.title}") for section in sections]


def _first_table_in_terminal(sections: list[Table | Chart]) -> Iterator[Table | Chart]:
    first = next(each for each in sections if isinstance(each, Table))
    for each in sections:
        if each is first and len(first) > _ROWS_A_LINE:
            yield replace(first, brief=(first.brief or range(len(first)))[:_ROWS_A_LINE])
        else:
            yield replace(each, in_terminal=each is first) if isinstance(each, Table) else each


def _lines(plan: PlantPlan) -> Table:
    table, names, plans = plan.plant.table, list(plan.lines), list(plan.lines.values())
    limits = {u.line: u.limit for u in plan.limit_uses if u.name == "max-utilization"}
    worth = Series("Hour's worth", list(map(plan.hour_price, names)))
    note = "An hour's worth is what one more would save, while each product stays on its line."
    if not hours_of(table):
        prices = map(plan.utilization_price, names)
        worth = Series("Point's worth", [price and price / 100 for price in prices])
        note = f"One more point of load would save that {per_time(table)}, if no product moves."
    setups = [own.machine_time["setup"] / own.cycle_time if own else 0.0 for own in plans]
    return Table(
        "The lines",
        [
            Series("Line", names, "text"),
            Series("Products", [len(own.instance) if own else 0 for own in plans]),
            Series(
                "Turn" if plan.wheel == "regular" else "Cycle",
                [duration(table, own.turn or own.cycle_time) if own else "idle" for own in plans],
                "text",
            ),
            Series("Load", [own.utilization if own else 0.0 for own in plans], "percent"),
            Series("Limit", list(map(limits.get, names)), "percent"),
            Series("Setups", setups, "percent"),
            Series("Idle", [1 - own.utilization if own else 1.0 for own in plans], "percent"),
            *[
                Series(
                    f"Cost {per_time(table)}", [o.total_cost if o else 0 for o in plans], "money"
                ),
                worth,
            ]
            * table.has_costs,
        ],
        f"The load includes the setups. The rest is idle. {note * table.has_costs}".strip(),
    )


def _moves(plan: PlantPlan) -> Table:
    moves = plan.moves
    return Table(
        "Products that move",
        [
            Series("Product", [move.product for move in moves], "text"),
            Series("Today", [move.origin for move in moves], "text"),
            Series("Planned", [move.target for move in moves], "text"),
        ],
        brief=brief(moves, _BRIEF),
    )


def _assignment(plan: PlantPlan) -> Table:
    """Return each product's line and source. The terminal shows only what is bought."""
    rows, table = plan.product_records, plan.plant.table
    bought = [at for at, row in enumerate(rows) if row["source"] != "make"]
    return Table(
        "Each product's line and source",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "line", "Line", "text"),
            *[column(rows, "share", "Share", "percent")] * bool(plan.plant.shares.any()),
            column(rows, "source", "Source", "text"),
            column(rows, "outsourcing_ratio", "Ratio bought", "decimal"),
            column(rows, "made", f"Make{measure_of(table)}"),
            column(rows, "bought", f"Buy{measure_of(table)}"),
            column(rows, "cost", f"Cost {per_time(table)}", "money", in_terminal=False),
        ],
        "Make and Buy are means per lot.",
        bought[:_BRIEF],
        in_terminal=bool(bought),
    )


def _bounds(plan: PlantPlan) -> str:
    kind = "common cycles" if plan.wheel == "common" else f"{plan.wheel} wheels"
    note = ""
    if plan.lower_bound:
        note += (
            f"However the lines are chosen, {kind} cost at least {number(plan.lower_bound, 7)}. "
        )
    if plan.wheel_bound:
        note += (
            f"Other kinds could save at most {plan.wheel_gap:.1%} of the setup and stock costs. "
        )
    return f"{note}Solved in {number(plan.solve_seconds, 2)} s."
