"""The tables and charts of one line's plan."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from lotwheel.instances.instance import Instance
from lotwheel.models.limit_uses import LimitUse
from lotwheel.models.phrases import number, per_time, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.reports.content import runs
from lotwheel.reports.content.lanes import lanes
from lotwheel.reports.content.run_lists import ORDER_UP_TO, measure_of
from lotwheel.reports.document import Chart, Series, Table, plot
from lotwheel.sizes import MOST_LANES, timeline_rows

_BRIEF = 30


def line_sections(plan: Plan) -> list[Table | Chart]:
    """Return all the tables and charts for a plant of one line."""
    six = "The six largest stocks." * (len(plan.instance) > 6)
    sections: list[Table | Chart] = [
        *schedule_parts(plan),
        _limits(plan),
        Chart("Stock over time", plot("stock", plan), six),
        Chart("Cost parts", plot("cost_parts", plan), height=2.8),
        _costs(plan),
        *[_cost_curve(plan)] * (plan.wheel == "common"),
    ]
    return [e for e in sections if plan.instance.has_costs or not e.title.startswith("Cost")]


def schedule_parts(plan: Plan) -> list[Table | Chart]:
    """Return what runs when, and what is bought."""
    return _cycle_parts(plan) if plan.wheel == "common" else _wheel_parts(plan)


def _cycle_parts(plan: Plan) -> list[Table | Chart]:
    size = len(plan.instance)
    if plan.sequence and len(plan.sequence.product):
        return [
            runs.run_list(plan, in_terminal=True),
            runs.orders(plan),
            *_pictures(plan),
            _products(plan, in_terminal=False),
        ]
    height = max(2.0, 1.0 + 0.34 * (size + 1 if size <= MOST_LANES else 2))
    return [
        _products(plan),
        Chart("The machine over one cycle", plot("timeline", plan), "", height, _lanes(plan)),
        runs.run_list(plan, in_terminal=False),
    ]


def _pictures(plan: Plan) -> tuple[Chart, Chart]:
    rows = timeline_rows(plan.schedule.turns, len(plan.schedule.product))
    rings = " The outer ring comes first." * (rows > 1 and plan.wheel != "common")
    height = max(2.6, 0.8 + 0.26 * rows)
    return (
        Chart("The wheel", plot("wheel", plan), f"Clockwise from the top.{rings}", height=5.8),
        Chart("The machine's timeline", plot("turns", plan), "", height, _lanes(plan)),
    )


def _wheel_parts(plan: Plan) -> list[Table | Chart]:
    if not len(plan.schedule.product):
        return [_products(plan)]
    (wheel, timeline), regular = _pictures(plan), plan.wheel == "regular"
    return [
        runs.what_to_run(plan),
        runs.orders(plan),
        *([runs.turn_loads(plan)] if regular else []),
        wheel,
        timeline,
        runs.run_list(plan, in_terminal=False),
        *([runs.products_by_turn(plan)] if regular else []),
        _products(plan, in_terminal=False),
    ]


def _lanes(plan: Plan) -> Callable[[], dict[str, Any]]:
    return partial(lanes, plan)


def _cost_curve(plan: Plan) -> Chart:
    note = "The cost if only the cycle changed, with the ratios as they are."
    if plan.custom_cost:
        note += " The added cost terms are held at their value in this plan."
    return Chart("Cost against cycle time", plot("cost_curve", plan), note)


def _products(plan: Plan, in_terminal: bool = True) -> Table:
    values, cycle = plan.product_columns, plan.cycle
    unit, length = spoken_unit(
        plan.instance, float((cycle.run_time + cycle.rework_time).max()) or plan.cycle_time
    )
    busy = (cycle.setup_time + cycle.run_time + cycle.rework_time) / length
    rank = {"split": 0, "buy": 1, "make": 2}
    order = sorted(
        range(len(busy)), key=lambda row: (rank[values["source"][row]], -values["cost"][row])
    )
    common = plan.wheel == "common"
    means = "" if common else "Figures are means per lot. "
    means += f"{ORDER_UP_TO} " * plan.instance.has_service_level
    rhythm = [
        Series("Runs", values["lots"]),
        runs.time_column(plan, "Every", plan.schedule.intervals),
    ]
    measure = measure_of(plan.instance)
    safety = [
        Series(f"Safety stock{measure}", values["safety_stock"]),
        Series(f"Order-up-to level{measure}", values["order_up_to"], in_terminal=False),
    ]
    return Table(
        f"What to make and buy each {'cycle' if common else 'time'}",
        [
            Series("Product", values["product"], "text"),
            *[Series("Family", values.get("family", []), "text", False)] * ("family" in values),
            Series("Source", values["source"], "text"),
            Series("Ratio bought", values["outsourcing_ratio"], "decimal"),
            *rhythm * (not common),
            Series(f"Batch{measure}", values["batch_size"], in_terminal=common),
            Series(f"Make{measure}", values["made"]),
            Series(f"Buy{measure}", values["bought"]),
            Series(
                f"Machine {unit}s" if plan.instance.time_unit else "Machine time",
                busy.tolist(),
                in_terminal=common,
            ),
            *safety * plan.instance.has_service_level,
            Series(f"Peak stock{measure}", values["peak_stock"], in_terminal=False),
            Series(f"Cost {per_time(plan.instance)}", values["cost"], "money", in_terminal=False),
        ],
        f"Make counts the units started, scrap included. {means}{runs.idle_sentence(plan)}",
        order[:_BRIEF] if len(order) > _BRIEF else None,
        in_terminal,
    )


def _costs(plan: Plan) -> Table:
    note = ""
    if plan.lower_bound and plan.method != "closed-form":
        kind = "plan" if plan.wheel == "common" else f"{plan.wheel} wheel"
        note = f"No {kind} costs less than {number(plan.lower_bound, 7)}. "
    if plan.wheel != "common" and plan.wheel_bound:
        note += f"Other kinds could save at most {plan.wheel_gap:.1%} of setup and stock costs. "
    note += f"Method {plan.method}, {number(plan.solve_seconds, 2)} s."
    return cost_table(plan.costs, plan.instance, note)


def cost_table(costs: Mapping[str, float], plant: Instance, note: str) -> Table:
    parts = {part.replace("_", " "): cost for part, cost in costs.items() if cost}
    parts["total"] = sum(costs.values())
    shares = [cost / (parts["total"] or 1.0) for cost in parts.values()]
    return Table(
        f"Cost {per_time(plant)}",
        [
            Series("Part", list(parts), "text"),
            Series("Cost", list(parts.values()), "money"),
            Series("Share", shares, "percent"),
        ],
        note,
        in_terminal=False,
    )


def _limits(plan: Plan) -> Table:
    kept = "make-or-buy choices stay" if plan.sequence is None else "sequence of runs stays"
    return limit_table(plan.limit_uses, plan.instance, f"the {kept}")


def limit_table(limit_uses: Iterable[LimitUse], plant: Instance, condition: str) -> Table:
    """Return the limits' table. `condition` says what has to stay for a price to hold."""
    uses = sorted(
        limit_uses,
        key=lambda use: (use.product is not None, not use.binding, -(use.shadow_price or 0)),
    )
    note = ""
    if any(use.binding for use in uses):
        note = f"A price holds for small changes, while {condition}."
    if any(use.shadow_price and use.name == "max-outsourced" for use in uses):
        note += " That of max-outsourced comes from solving again."
    brief = [at for at, use in enumerate(uses) if use.binding][:_BRIEF]
    return Table(
        "Limits and their prices",
        [
            Series("Limit", [use.title for use in uses], "text"),
            Series("Allowed", [use.limit for use in uses], "exact"),
            Series("Used", [use.used for use in uses], "exact"),
            Series(
                "Worth", [("binding: " * use.binding) + use.worth(plant) for use in uses], "text"
            ),
        ],
        note,
        brief,
        in_terminal=bool(brief),
    )
