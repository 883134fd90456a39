"""The documents of the studies that check the model: the benchmark and the reproduction."""

from typing import TYPE_CHECKING, Any

from lotwheel.reports.document import Chart, Document, Series, Table, column, plot
from lotwheel.studies.records import records_of

if TYPE_CHECKING:
    from lotwheel.studies.validation.benchmark import Benchmark


def benchmark_document(result: "Benchmark", with_wheels: bool = True) -> Document:
    fixed, free = records_of(result.fixed_ratios), records_of(result.freedoms)
    wheels, headline = records_of(result.wheels) if with_wheels else [], []
    if fixed:
        worst = max(abs(row["cost_difference"]) for row in fixed)
        headline.append(
            f"On fixed ratios, Ipopt's cost is within {worst:.0e} of the closed form's."
        )
    sections: list[Table | Chart] = [
        Table(
            "Fixed ratios: closed form against Ipopt",
            [
                column(fixed, "products", "Products"),
                column(fixed, "setup_time", "Setups", "text"),
                column(fixed, "method", "Method", "text"),
                column(fixed, "cycle_time", "T"),
                column(fixed, "total_cost", "Cost", "money", in_terminal=False),
                column(fixed, "cycle_difference", "ΔT/T", "small"),
                column(fixed, "cost_difference", "Δcost", "small"),
                column(fixed, "iterations", "Iter."),
                Series("ms", [1000 * row["seconds"] for row in fixed]),
            ],
            "Setup times are scaled so that Tmin is half of T* (slack) or 1.5 times it (binding). "
            "Ipopt starts at T = 1 (cold) or at the closed form (warm); its time includes "
            "building the model.",
        ),
        *[Chart("Time on fixed ratios", plot("benchmark", result, part="fixed_ratios"))]
        * bool(fixed),
        Table(
            "What each freedom is worth",
            [
                column(free, "products", "Products"),
                column(free, "plan", "Plan", "text"),
                column(free, "status", "Status", "text"),
                column(free, "total_cost", "Cost", "money"),
                column(free, "above_optimum", "Above optimum", "percent"),
                column(free, "seconds", "s"),
            ],
            "Each status is about that row's own freedom.",
        ),
        *[Chart("Cost above the optimum", plot("benchmark", result))] * bool(free),
        Table(
            "What each kind of wheel is worth",
            [
                column(wheels, "products", "Products"),
                column(wheels, "wheel", "Wheel", "text"),
                column(wheels, "status", "Status", "text"),
                column(wheels, "total_cost", "Cost", "money"),
                column(wheels, "saving", "Saving", "money"),
                column(wheels, "wheel_gap", "Wheel gap", "percent"),
                column(wheels, "runs", "Runs", "exact"),
                column(wheels, "seconds", "s"),
            ],
            "The wheel gap is the most that any wheel could still save, as a share of the setup "
            "and stock costs.",
        ),
    ]
    data = {"fixed_ratios": fixed, "freedoms": free, "wheels": wheels}
    records = [{"comparison": name, **row} for name, rows in data.items() for row in rows]
    notes = [
        "No fixed ratios leave the machine time to spare, so the first comparison is left out."
    ]
    return Document(
        "Benchmark", headline, sections, data, records, notes * (bool(free) and not fixed)
    )


def reproduction_document() -> Document:
    from lotwheel.studies.validation import reproduce as paper
    from lotwheel.studies.what_if.buy_all import buy_all_breakeven

    rows, ends = records_of(paper.reproduce()), records_of(paper.end_rows())
    thresholds = {
        "published": 0.757,
        "by_the_papers_accounting": paper.paper_threshold(),
        "optimal": float(buy_all_breakeven(paper.paper_instance()).value.iloc[0]),
    }
    apart = [row for row in rows if not row["agrees"]]
    headline = [
        f"{len(rows) - len(apart)} of the {len(rows)} published values agree within the paper's "
        f"rounding. {len(apart)} differ, by at most "
        f"{max(abs(row['difference'] / row['published']) for row in apart):.1%}: "
        f"{', '.join(sorted({row['quantity'] for row in apart}))}.",
        "Buying everything wins above a ratio of {optimal:.4f}. The paper prints {published}, and "
        "its own accounting gives {by_the_papers_accounting:.4f}.".format(**thresholds),
    ]
    sections: list[Table | Chart] = [
        _beside(rows, "Table A-1: cycle and cost", "cycle_time", "total_cost"),
        _beside(rows, "Table A-1: cost parts", "external_cost", "quality_cost"),
        _beside(rows, "Table A-2: times", "uptime", "rework_time", "idle_time"),
        _beside(
            rows,
            "Table A-2: utilization",
            "uptime_utilization",
            "rework_utilization",
            "utilization",
        ),
        Table(
            "The end rows",
            [
                column(ends, "ratio", "Ratio", "exact"),
                column(ends, "accounting", "Accounting", "text"),
                column(ends, "cycle_time", "T", "decimal"),
                column(ends, "total_cost", "Cost a year", "money"),
            ],
        ),
    ]
    notes = [
        "The defect rates of the paper's Table 2 are the tops of uniform ranges, so E[x] = x/2.",
        "Eqs. (14) and (20) as we have them do not give the paper's numbers; Eqs. (1)-(11) do.",
        "Table A-1's rows from 0.70 on are put back in line. A blank has no published value.",
    ]
    data = {"values": rows, "end_rows": ends, "buy_all_threshold": thresholds}
    title = "Chiu et al. (2019) beside lotwheel"
    return Document(title, headline, sections, data, rows, notes)


def paper_figures() -> list[Chart]:
    from lotwheel.plots.paper import FIGURES

    return [
        Chart(f"Fig. {n}: {title}", draw, reading) for n, (title, reading, draw) in FIGURES.items()
    ]


def _beside(rows: list[dict[str, Any]], title: str, *quantities: str) -> Table:
    ratios = list(dict.fromkeys(row["ratio"] for row in rows))
    found = {(row["ratio"], row["quantity"]): row for row in rows if row["quantity"] in quantities}
    columns = [Series("Ratio", ratios, "exact")]
    for quantity in quantities:
        name = quantity.replace("_utilization", " share").replace("_", " ")
        for key, header in (("published", f"Paper's {name}"), ("computed", "Ours")):
            values = [found.get((ratio, quantity), {}).get(key) for ratio in ratios]
            columns.append(Series(header, values, "money" if "cost" in quantity else "decimal"))
    return Table(
        title, columns, " ".join(dict.fromkeys(r["note"] for r in found.values() if r["note"]))
    )
