"""The document of a simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from lotwheel.models.phrases import counted, number, per_time
from lotwheel.models.plan import Plan
from lotwheel.reports.content.plants import of_line
from lotwheel.reports.document import Chart, Document, Series, Table, column, plot
from lotwheel.sizes import MOST_BARS
from lotwheel.studies.records import records_of
from lotwheel.studies.simulation.cycles import Simulation
from lotwheel.studies.simulation.simulate import PlantRisk, SafePlan

# A product that misses its target by less than this is not called short of it.
_NOT_WORTH_SAYING = 0.002
_SERVICE_KEYS = ("service_level", "fill_rate", "safety_stock", "safety_stock_needed")


def _advice(outcome: Simulation, safe: SafePlan | None, risk: float) -> tuple[str, Any]:
    goal = f"{number(100 * risk)}%"
    if safe is None:
        return f"No --max-utilization was found that keeps overruns within {goal}.", None
    plan, extra = safe.simulation.plan, safe.simulation.plan.total_cost - outcome.plan.total_cost
    data = {
        "max_utilization": safe.max_utilization,
        "total_cost": plan.total_cost,
        "extra_cost": extra,
        "overrun_share": safe.simulation.overrun_share,
        "shortage_share": safe.simulation.shortage_share,
    }
    if outcome.overrun_share <= risk:
        return f"Overruns are already within {goal}.", data
    line = plan.instance.line
    how = f"give {line.name} a max_utilization of" if line else "solve with --max-utilization"
    return (
        f"To keep overruns within {goal}, {how} {safe.max_utilization:g}: "
        f"{safe.simulation.overrun_share:.1%} of cycles then overrun, for {number(extra)} more "
        f"{per_time(plan.instance)} ({extra / (outcome.plan.total_cost or 1):.2%}).",
        data,
    )


def _shortfall(row: dict[str, Any], at_best: bool = False) -> float:
    """Return by how much a product misses its worst target, or `at_best` its interval does."""
    targets = {"service_level": row["service_target"], "fill_rate": row.get("fill_rate_target")}
    return max(
        float(target - (row[f"{key}_interval"][1] if at_best else row[key]))
        for key, target in targets.items()
        if target is not None
    )


def _service_verdict(plan: Plan, rows: list[dict[str, Any]]) -> str:
    key = "fill_rate" if plan.instance.has_fill_rate else "service_level"
    shares = [row[key] for row in rows]
    missing = [_shortfall(row, at_best=True) > _NOT_WORTH_SAYING for row in rows]
    reached = (
        f"With stock carried over, the {key.replace('_', ' ')} is {min(shares):.1%} to "
        f"{max(shares):.1%}"
    )
    if not any(missing):
        return f"{reached}: no product clearly misses its target."
    more = [max(0.0, r["safety_stock_needed"] - r["safety_stock"]) for r in rows]
    cost = float(plan.instance.holding_cost @ (np.array(more) * missing))
    return (
        f"{reached}: {counted(sum(missing), 'product')} below target. The safety stock to "
        f"reach it costs {number(cost, 3)} more {per_time(plan.instance)}."
    )


def _service_table(rows: list[dict[str, Any]]) -> Table:
    def margins(key: str) -> list[float]:
        return [max(abs(end - row[key]) for end in row[f"{key}_interval"]) for row in rows]

    worst = sorted(range(len(rows)), key=lambda at: -_shortfall(rows[at]))
    fill_rates = [row.get("fill_rate_target") for row in rows]
    return Table(
        "Service by product",
        [
            column(rows, "product", "Product", "text"),
            column(rows, "service_target", "Target", "percent"),
            column(rows, "service_level", "Service level", "percent"),
            Series("±", margins("service_level"), "percent"),
            *[Series("Target", fill_rates, "percent")] * any(fill_rates),
            column(rows, "fill_rate", "Fill rate", "percent"),
            Series("±", margins("fill_rate"), "percent"),
            column(rows, "safety_stock", "Safety stock"),
            column(rows, "safety_stock_needed", "Needed"),
        ],
        "The service level is the share of lots that last until the next, and the fill rate the "
        "share of demand met from stock. ± gives 95% intervals.",
        worst[:30] if len(rows) > 30 else None,
    )


def _line_document(outcome: Simulation, safe: SafePlan | None, risk: float) -> Document:
    plan, (low, high) = outcome.plan, outcome.confidence_interval
    advice, safer = _advice(outcome, safe, risk)
    rows, period = records_of(outcome.products), "turn" if plan.wheel == "regular" else "cycle"
    worst = sorted(range(len(rows)), key=lambda at: -rows[at]["shortage_share"])
    defects_vary, demand_varies = any(row["drawn"] for row in rows), plan.instance.demand_sd.any()
    replayed = (
        f"At mean {'demand and ' * bool(demand_varies)}defect rates the replay costs "
        f"{number(outcome.replayed_cost, 6)} {per_time(plan.instance)}; the plan says "
        f"{number(plan.total_cost, 6)}."
    )
    under_defects = [
        f"Over {outcome.cycles:,} {period}s with random defects the mean is "
        f"{number(outcome.mean_cost, 6)} (95% interval {number(low, 6)} to {number(high, 6)}).",
        f"The work overruns the {period} in {outcome.overrun_share:.1%} of them, and a product "
        f"runs short in {outcome.shortage_share:.1%}.",
        advice,
    ]
    service, both = _service_verdict(plan, rows), defects_vary or not demand_varies
    headline = [replayed, *under_defects * both]
    headline = [service, *headline] if demand_varies else [*headline, service]
    table = Table(
        "Shortages by product",
        [
            column(rows, "product", "Product", "text"),
            Series("Source", list(plan.sources.values()), "text"),
            Series(
                "Defect rate", ["drawn" if row["drawn"] else "its mean" for row in rows], "text"
            ),
            column(rows, "shortage_share", "Cycles short", "percent"),
        ],
        "A product runs short when the job before it holds up its run, or its stock ends before "
        f"its rework does. Each cycle starts on time. Seed {outcome.seed}.",
        worst[:30] if len(rows) > 30 else None,
    )
    by_defects: list[Table | Chart] = [
        Chart("Work per cycle", plot("simulation", outcome)),
        replace(table, in_terminal=not demand_varies),
    ]
    by_service: list[Table | Chart] = [
        Chart(
            "Service reached",
            plot("service", outcome),
            height=1.2 + 0.22 * min(len(rows), MOST_BARS),
        ),
        _service_table(rows),
    ]
    sections = by_service + by_defects * both
    data = {**outcome.to_dict(), "risk": risk, "safe_plan": safer}
    totals = {key: value for key, value in data.items() if isinstance(value, int | float)}
    records = [
        {**totals, "product": r["product"], "product_shortage_share": r["shortage_share"]}
        | {key: r[key] for key in _SERVICE_KEYS}
        for r in rows
    ]
    notes = (*plan.notes, *outcome.notes)
    return Document(f"Simulation of {plan.instance.name}", headline, sections, data, records, notes)


def risk_document(found: PlantRisk, risk: float) -> Document:
    outcome, safe = found
    lines, table = outcome.lines, outcome.plan.plant.table
    parts = {name: _line_document(own, safe[name], risk) for name, own in lines.items()}
    if outcome.only_line:
        return next(iter(parts.values()))
    low, high = outcome.confidence_interval
    headline = [
        f"The mean cost is {number(outcome.mean_cost, 6)} {per_time(table)} (95% interval "
        f"{number(low, 6)} to {number(high, 6)}); the plan says "
        f"{number(outcome.plan.total_cost, 6)}."
    ]
    for name, own in lines.items():
        headline.append(f"{name}: {_service_verdict(own.plan, records_of(own.products))}")
        headline += [f"{name}: {_advice(own, safe[name], risk)[0]}"] * (own.overrun_share > risk)
    side_by_side = Table(
        "The lines",
        [
            Series("Line", list(lines), "text"),
            Series("Load", [own.plan.utilization for own in lines.values()], "percent"),
            Series("Overruns", [own.overrun_share for own in lines.values()], "percent"),
            Series(
                "Lowest service level",
                [float(own.products.service_level.min()) for own in lines.values()],
                "percent",
            ),
            Series("Mean cost", [own.mean_cost for own in lines.values()], "money"),
        ],
    )
    data = {**outcome.to_dict(), "risk": risk}
    data["lines"] = [{"line": name, **part.data} for name, part in parts.items()]
    return Document(
        f"Simulation of {outcome.plan.plant.name}",
        headline,
        [side_by_side, *(s for name, part in parts.items() for s in of_line(name, part.sections))],
        data,
        [{"line": name, **record} for name, part in parts.items() for record in part.records],
        [*outcome.plan.notes, *(f"{n}: {note}" for n, p in parts.items() for note in p.notes)],
    )
