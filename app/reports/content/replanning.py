"""The document of a schedule that was planned again each week."""

from lotwheel.models.phrases import counted, number
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.reports.content.schedules import cost_table, stock_charts
from lotwheel.reports.document import Chart, Document, Series, Table, column
from lotwheel.studies.simulation.replanning import Replanning

_BRIEF = 30


def replanning_document(found: Replanning) -> Document:
    data, problem = found.to_dict(), found.ledger.problem
    rows, unit = data["products"], measure_of(problem.table)
    worst = sorted(range(len(rows)), key=lambda at: rows[at]["fill_rate"])
    headline = [
        f"Planned again in each of {counted(found.weeks, 'week')}, and with every run on time, the "
        f"schedule meets {found.fill_rate:.1%} of demand from stock.",
        f"A product gets through a week without a shortage {found.service_level:.1%} of the time.",
        f"{counted(len(data['runs']), 'run')} are made, and these weeks cost "
        f"{number(found.total_cost, 5)}.",
    ]
    histories = data["histories"]
    if histories:
        (cheapest, dearest), (least, most) = (found.ranges[e] for e in ("total_cost", "fill_rate"))
        headline.insert(
            0,
            f"Over {len(histories):,} histor{'ies' if histories[1:] else 'y'} in which demand and "
            f"run times vary, {least:.1%} to {most:.1%} of demand is met from stock, at a cost of "
            f"{number(cheapest, 5)} to {number(dearest, 5)}.",
        )
    by_history = Table(
        "Histories",
        [
            Series("History", range(1, len(histories) + 1)),
            column(histories, "total_cost", "Cost", "money"),
            column(histories, "fill_rate", "Fill rate", "percent"),
            column(histories, "service_level", "Weeks without a shortage", "percent"),
        ],
        f"Run times have a standard deviation of {found.run_time_cv:.0%}.",
    )
    service = Table(
        "Service by product",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "fill_rate", "Fill rate", "percent"),
            column(rows, "service_level", "Weeks without a shortage", "percent"),
            column(rows, "safety_stock", f"Floor{unit}", "whole"),
            column(rows, "mean_stock", f"Mean stock{unit}", "whole"),
        ],
        "This and what follows are for the first history's demand, with every run on time.",
        worst[:_BRIEF] if len(rows) > _BRIEF else None,
    )
    sections: list[Table | Chart] = [
        by_history,
        service,
        cost_table(found.carried_out),
        *stock_charts(found.carried_out),
    ]
    return Document(
        f"Simulation of {problem.plant.name}", headline, sections, data, rows, found.notes
    )
