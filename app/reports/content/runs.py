"""The parts of a plan's document that show its runs."""

from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.phrases import duration, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.reports.document import Column, Table
from lotwheel.text import printable

_BRIEF = 30
_TURNS_IN_TERMINAL, _MOST_TURN_COLUMNS = 8, 64
_MOST_ZOOMED_LANES = 2000


def time_column(plan: Plan, what: str, times: Floats, in_terminal: bool = True) -> Column:
    """In the unit in which its typical time reads best."""
    typical = float(np.median(times[times > 0])) if times.any() else plan.cycle_time
    unit, length = spoken_unit(plan.instance, typical)
    header = f"{what} ({unit}s)" if plan.instance.time_unit else what
    return Column(header, (times / length).tolist(), in_terminal=in_terminal)


def _family(plan: Plan, rows: Ints) -> list[Column]:
    families = plan.instance.families
    return [Column("Family", [families[row] for row in rows], "text")] if families else []


def products_by_turn(plan: Plan) -> Table:
    schedule, names = plan.schedule, plan.instance.products
    made = np.zeros((min(schedule.turns, _MOST_TURN_COLUMNS), len(names)))
    shown = schedule.turn_of < len(made)
    made[schedule.turn_of[shown], schedule.product[shown]] = np.array(plan.run_columns["made"])[
        shown
    ]
    rows = schedule.order
    assert rows is not None
    whole = bool((made[made > 0] >= 10).all())
    turns = [
        Column(
            str(turn + 1),
            [units or None for units in made[turn, rows].tolist()],
            "whole" if whole else "number",
            if_room=turn > 1,
        )
        for turn in range(len(made))
    ]
    note = "Units to start in each turn, in the order that they run. Every 2 is every second turn."
    if schedule.turns > _MOST_TURN_COLUMNS:
        note += f" The run list has all {schedule.turns:,} turns."
    return Table(
        "Products by turn",
        [
            Column("Product", [names[row] for row in rows], "text"),
            *_family(plan, rows),
            Column("Every", (schedule.turns // schedule.lots[rows]).tolist()),
            *turns,
        ],
        note,
        range(_BRIEF) if len(rows) > _BRIEF else None,
    )


def turn_loads(plan: Plan) -> Table:
    schedule = plan.schedule
    setups = np.bincount(schedule.turn_of, schedule.setup_time, schedule.turns).astype(float)
    return Table(
        "The load of each turn",
        [
            Column("Turn", list(range(1, schedule.turns + 1))),
            Column("Runs", np.bincount(schedule.turn_of, minlength=schedule.turns).tolist()),
            time_column(plan, "Changeovers", setups),
            Column("Load", schedule.turn_loads(plan.cycle).tolist(), "percent"),
        ],
        brief=range(_TURNS_IN_TERMINAL) if schedule.turns > 2 * _TURNS_IN_TERMINAL else None,
    )


def run_list(plan: Plan, in_terminal: bool) -> Table:
    schedule, runs, regular = plan.schedule, plan.run_columns, plan.wheel == "regular"
    origin = schedule.turn_of * (plan.turn or 0.0)
    ends, levels = schedule.ends(plan.cycle), schedule.levels(plan.cycle)
    unit, length = spoken_unit(plan.instance, (plan.turn or plan.cycle_time) / 4)
    in_unit = f" ({unit}s)" * bool(plan.instance.time_unit)
    clock = {
        "Set up at": schedule.start - schedule.setup_time,
        "Start": schedule.start,
        "End": ends,
    }
    return Table(
        "Run list",
        [
            Column("Run", list(range(1, len(ends) + 1))),
            *[Column("Turn", runs["turn"])] * regular,
            Column("Product", runs["product"], "text"),
            *_family(plan, schedule.product),
            time_column(plan, "Changeover", schedule.setup_time),
            *[Column("Its cost", runs["setup_cost"], "number")] * bool(plan.instance.changeovers),
            *[Column("Why", runs.get("setup_reason", []), "text")] * ("setup_reason" in runs),
            *(
                Column(
                    name + in_unit,
                    ((at - origin).clip(0) / length).round(12).tolist(),
                    "number",
                    name == "Start",
                )
                for name, at in clock.items()
            ),
            Column("Make", runs["made"]),
            *[Column("Buy", runs["bought"])] * any(runs["bought"]),
            *[Column("Up to", levels.tolist(), in_terminal=False)]
            * plan.instance.has_service_level,
            time_column(plan, "Lasts", schedule.covers, in_terminal=False),
        ],
        f"The clock runs from the start of the {'turn' if regular else 'cycle'}. "
        f"Everything repeats after {duration(plan.instance, plan.cycle_time)}.",
        range(_BRIEF) if len(ends) > _BRIEF else None,
        in_terminal,
    )


def lanes(plan: Plan) -> dict[str, Any]:
    """Each product's runs and stock, for the page's script."""
    from lotwheel.studies.simulation.stock import stock_curve

    schedule, runs = plan.schedule, plan.run_columns
    unit, length = spoken_unit(plan.instance, plan.turn or plan.cycle_time)

    def rounded(values: Floats, digits: int = 7) -> list[float]:
        return [float(f"{value:.{digits}g}") for value in values.tolist()]

    rows = list(dict.fromkeys([*schedule.product.tolist(), *range(len(plan.instance))]))
    rows = rows[:_MOST_ZOOMED_LANES]
    lane_of = {row: lane for lane, row in enumerate(rows)}
    curves = (stock_curve(plan, row, plan.cycle_time) for row in rows)
    times = (schedule.start - schedule.setup_time, schedule.start, schedule.ends(plan.cycle))
    figures = (*(rounded(at / length) for at in times), runs["made"], runs["bought"], runs["turn"])
    keys = ("setup", "start", "end", "made", "bought", "turn")
    return {
        "unit": f"{unit}s",
        "length": plan.cycle_time / length,
        "turns": schedule.turns,
        "lanes": [
            {
                "name": printable(plan.instance.labels[row]),
                "times": rounded(at / length),
                "stock": rounded(levels, 4),
            }
            for row, (at, levels) in zip(rows, curves, strict=True)
        ],
        "runs": [
            {"lane": lane_of[row], **dict(zip(keys, values, strict=True))}
            for row, *values in zip(schedule.product.tolist(), *figures, strict=True)
            if row in lane_of
        ],
    }
