"""The document of a schedule that was planned again each week."""

from lotwheel.models.phrases import counted, number
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.reports.content.schedules import cost_table, stock_charts
from lotwheel.reports.document import Chart, Document, Table, column
from lotwheel.studies.simulation.replanning import Replanning

_BRIEF = 30


def replanning_document(found: Replanning) -> Document:
    data, problem = found.to_dict(), found.ledger.problem
    rows, unit = data["products"], measure_of(problem.table)
    worst = sorted(range(len(rows)), key=lambda at: rows[at]["fill_rate"])
    headline = [
        f"Planned again in each of {counted(found.weeks, 'week')}, the schedule meets "
        f"{found.fill_rate:.1%} of demand from stock.",
        f"A product gets through a week without a shortage {found.service_level:.1%} of the time.",
        f"{counted(len(data['runs']), 'run')} are made, and these weeks cost "
        f"{number(found.total_cost, 5)}.",
    ]
    service = Table(
        "Service by product",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "fill_rate", "Fill rate", "percent"),
            column(rows, "service_level", "Weeks without a shortage", "percent"),
            column(rows, "safety_stock", f"Floor{unit}", "whole"),
            column(rows, "mean_stock", f"Mean stock{unit}", "whole"),
        ],
        f"This is one history, with seed {found.seed}. Another --seed shows how much is luck.",
        worst[:_BRIEF] if len(rows) > _BRIEF else None,
    )
    sections: list[Table | Chart] = [
        service,
        cost_table(found.carried_out),
        *stock_charts(found.carried_out),
    ]
    return Document(
        f"Simulation of {problem.plant.name}", headline, sections, data, rows, found.notes
    )
