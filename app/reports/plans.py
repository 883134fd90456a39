"""The document of one plan."""

from lotwheel.models.phrases import number, per_time, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.reports.document import Chart, Column, Document, Table, plot
from lotwheel.sizes import MOST_LANES

_BRIEF = 30


def plan_document(plan: Plan) -> Document:
    data, size = plan.to_dict(), len(plan.instance)
    lanes = size + 1 if size <= MOST_LANES else 2
    curve_note = "The cost if only the cycle changed, with the ratios as they are."
    if plan.custom_cost:
        curve_note += " The added cost terms are held at their value in this plan."
    sections: list[Table | Chart] = [
        _products(plan),
        Chart(
            "The machine over one cycle",
            plot("timeline", plan),
            height=max(2.0, 1.0 + 0.34 * lanes),
        ),
        Chart("Stock over time", plot("stock", plan), "The six largest stocks." * (size > 6)),
        Chart("Cost parts", plot("cost_parts", plan), height=2.8),
        _costs(plan),
        Chart("Cost against cycle time", plot("cost_curve", plan), curve_note),
        _limits(plan),
    ]
    if not plan.instance.has_costs:
        sections = [part for part in sections if not part.title.startswith("Cost")]
    title = f"Production plan for {plan.instance.name}"
    return Document(
        title, plan.summary().splitlines(), sections, data, data["products"], plan.notes
    )


def _machine_time(plan: Plan) -> str:
    unit, length = spoken_unit(plan.instance, plan.cycle_time)
    times = [
        f"{job} {number(time / length, 3)}"
        for job, time in plan.machine_time.items()
        if time > 1e-9 * plan.cycle_time
    ]
    return f"The machine's {unit}s in a cycle: {', '.join(times)}."


def _products(plan: Plan) -> Table:
    values, cycle = plan.product_columns, plan.cycle
    unit, length = spoken_unit(
        plan.instance, float((cycle.run_time + cycle.rework_time).max()) or plan.cycle_time
    )
    busy = (cycle.setup_time + cycle.run_time + cycle.rework_time) / length
    rank = {"split": 0, "buy": 1, "make": 2}
    order = sorted(
        range(len(busy)), key=lambda row: (rank[values["source"][row]], -values["cost"][row])
    )
    return Table(
        "What to make and buy each cycle",
        [
            Column("Product", values["product"], "text"),
            Column("Source", values["source"], "text"),
            Column("Ratio bought", values["outsourcing_ratio"], "decimal"),
            Column("Batch", values["batch_size"]),
            Column("Make", values["made"]),
            Column("Buy", values["bought"]),
            Column(
                f"Machine {unit}s" if plan.instance.time_unit else "Machine time", busy.tolist()
            ),
            Column("Peak stock", values["peak_stock"], in_terminal=False),
            Column(f"Cost {per_time(plan.instance)}", values["cost"], "money", in_terminal=False),
        ],
        f"Make counts the units started, scrap included. {_machine_time(plan)}",
        order[:_BRIEF] if len(order) > _BRIEF else None,
    )


def _costs(plan: Plan) -> Table:
    parts = {part.replace("_", " "): cost for part, cost in plan.costs.items() if cost}
    parts["total"] = plan.total_cost
    shares = [cost / (plan.total_cost or 1.0) for cost in parts.values()]
    note = ""
    if plan.lower_bound is not None and plan.method != "closed-form":
        note = f"No plan costs less than {number(plan.lower_bound, 7)} (gap {plan.gap:.1e}). "
    return Table(
        f"Cost {per_time(plan.instance)}",
        [
            Column("Part", list(parts), "text"),
            Column("Cost", list(parts.values()), "money"),
            Column("Share", shares, "percent"),
        ],
        f"{note}Method {plan.method}, {number(plan.solve_seconds, 2)} s.",
    )


def _limits(plan: Plan) -> Table:
    uses = sorted(
        plan.limit_uses,
        key=lambda use: (use.product is not None, not use.binding, -(use.shadow_price or 0)),
    )
    note = ""
    if any(use.binding for use in uses):
        note = "A price holds for small changes, while the make-or-buy choices stay."
    if any(use.binding and use.name == "max-outsourced" for use in uses):
        note += " That of max-outsourced comes from solving again."
    brief = [at for at, use in enumerate(uses) if use.product is None or use.binding][:_BRIEF]
    return Table(
        "Limits and their prices",
        [
            Column("Limit", [use.title for use in uses], "text"),
            Column("Allowed", [use.limit for use in uses], "exact"),
            Column("Used", [use.used for use in uses], "exact"),
            Column(
                "Worth",
                [("binding: " * use.binding) + use.worth(plan.instance) for use in uses],
                "text",
            ),
        ],
        note,
        brief if len(uses) > _BRIEF else None,
    )
