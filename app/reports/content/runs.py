"""The parts of a plan's document that show its runs."""

from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.models.frames import as_records
from lotwheel.models.phrases import duration, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.reports.content.run_lists import ORDER_UP_TO, measure_of, page_starts, run_columns
from lotwheel.reports.content.wheel_clock import WheelClock
from lotwheel.reports.document import Series, Table, brief

_BRIEF = 30
_TURNS_IN_TERMINAL, _MOST_TURNS_LISTED, _MOST_TURN_COLUMNS = 16, 8, 64
# As a share of the time: less would be printed as 0.0%.
_NO_IDLE_TIME = 0.0005


def time_column(plan: Plan, what: str, times: Floats, like: Floats | None = None) -> Series:
    """Return times in the unit in which they read best, or that of those they are `like`."""
    scale = times if like is None or not like.any() else like
    typical = float(np.median(scale[scale > 0])) if scale.any() else plan.cycle_time
    unit, length = spoken_unit(plan.instance, typical)
    header = f"{what} ({unit}s)" if plan.instance.time_unit else what
    return Series(header, (times / length).tolist())


def _family(plan: Plan, rows: Ints) -> list[Series]:
    families = plan.instance.families
    return [Series("Family", [families[row] for row in rows], "text")] if families else []


def _turns_in_words(turns: list[int], of: int) -> str:
    """
    >>> _turns_in_words([2, 6], 8), _turns_in_words([*range(1, 33, 2)], 32)
    ('2, 6', '1, 3, 5 ... 31')
    """
    if len(turns) == of:
        return "all"
    if len(turns) > _MOST_TURNS_LISTED:
        return f"{', '.join(map(str, turns[:3]))} ... {turns[-1]}"
    return ", ".join(map(str, turns))


def what_to_run(plan: Plan) -> Table:
    """Return a table with a row for each product that is made."""
    schedule, plant, unit = plan.schedule, plan.instance, measure_of(plan.instance)
    rows = schedule.order
    if rows is None:
        rows = np.array(list(dict.fromkeys(schedule.product.tolist())))
        rhythm = [
            Series("Runs", schedule.lots[rows].tolist()),
            time_column(plan, "Every", schedule.intervals[rows]),
        ]
        note = f"The run list has their order. {idle_sentence(plan)}"
    else:
        turns = ((schedule.turn_of[schedule.product == row] + 1).tolist() for row in rows)
        rhythm = [Series("In turns", [_turns_in_words(t, schedule.turns) for t in turns], "text")]
        note = "Each turn runs its products in this order."
    safety = Series(f"Safety stock{unit}", plan.cycle.safety_stock[rows].tolist())
    return Table(
        "What to run",
        [
            Series("Product", [plant.products[row] for row in rows], "text"),
            *rhythm,
            Series(f"Mean run{unit}", plan.cycle.made[rows].tolist()),
            *[safety] * plant.has_service_level,
        ],
        note,
        brief(rows, _BRIEF),
    )


def orders(plan: Plan) -> Table:
    plant, rows = plan.instance, np.flatnonzero(plan.cycle.bought > 0)
    return Table(
        "Orders to place",
        [
            Series("Product", [plant.products[row] for row in rows], "text"),
            Series(f"Quantity{measure_of(plant)}", plan.cycle.bought[rows].tolist()),
            time_column(plan, "Every", plan.schedule.intervals[rows]),
        ],
        brief=brief(rows),
    )


def idle_sentence(plan: Plan) -> str:
    """Return how long the machine stands, and why."""
    share = 1 - plan.utilization
    if share < _NO_IDLE_TIME:
        return "The machine is never idle."
    if any(use.binding and use.name == "max-utilization" for use in plan.limit_uses):
        reason = "as max-utilization asks"
    elif plan.safety_method == "simulated":
        reason = "in which late runs can catch up"
    else:
        reason = "since the runs already cover the demand"
    return f"The machine is idle for {share:.1%} of its time, {reason}."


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
        Series(
            f"Turn {turn + 1}",
            [units or None for units in made[turn, rows].tolist()],
            "whole" if whole else "number",
            if_room=True,
        )
        for turn in range(len(made))
    ]
    note = f"The quantities to start{measure_of(plan.instance)}, in the order that they run."
    if schedule.turns > _MOST_TURN_COLUMNS:
        note += f" The run list has all {schedule.turns:,} turns."
    return Table(
        "Products by turn",
        [Series("Product", [names[row] for row in rows], "text"), *_family(plan, rows), *turns],
        note,
        in_terminal=False,
    )


def turn_loads(plan: Plan) -> Table:
    schedule, loads = plan.schedule, plan.schedule.turn_loads(plan.cycle)
    setups = np.bincount(schedule.turn_of, schedule.setup_time, schedule.turns).astype(float)
    idle = ((1 - loads) * (plan.turn or 0.0)).clip(0).round(12)
    return Table(
        "The load of each turn",
        [
            Series("Turn", list(range(1, schedule.turns + 1))),
            Series("Runs", np.bincount(schedule.turn_of, minlength=schedule.turns).tolist()),
            time_column(plan, "Changeovers", setups),
            time_column(plan, "Idle", idle, like=setups),
            Series("Load", loads.tolist(), "percent"),
        ],
        idle_sentence(plan),
        brief(loads, _TURNS_IN_TERMINAL),
    )


def _unit_of_times(plan: Plan) -> tuple[str, float]:
    """Return the unit for a header where there is no clock, and its length."""
    unit, length = spoken_unit(plan.instance, (plan.turn or plan.cycle_time) / 4)
    return f" ({unit}s)" * bool(plan.instance.time_unit), length


def run_records(plan: Plan) -> list[dict[str, Any]]:
    """Return the runs with a dated schedule's keys, timed from the start of their turn."""
    schedule, plant, runs = plan.schedule, plan.instance, plan.run_columns
    begins, ends = schedule.start - schedule.setup_time, schedule.ends(plan.cycle)
    idle = (np.r_[begins[1:], begins[:1] + schedule.length] - ends).clip(0).round(12)
    origin = schedule.turn_of * (plan.turn or 0.0)
    times = {"setup_start": begins, "start": schedule.start, "end": ends}
    times = {key: (at - origin).clip(0) for key, at in times.items()}
    spans, columns = {"setup": schedule.setup_time, "idle": idle}, dict[str, list[Any]]()
    if clock := WheelClock.of(plan):
        columns |= {key: [clock.text(t, key == "end") for t in at] for key, at in times.items()}
        columns |= {
            f"{k}_minutes": (60 * clock.hours * v).round().tolist() for k, v in spans.items()
        }
    else:
        length = _unit_of_times(plan)[1]
        times |= {f"{key}_time": span for key, span in spans.items()}
        columns |= {key: (at / length).round(12).tolist() for key, at in times.items()}
        columns["time_unit"] = [_unit_of_times(plan)[0].strip(" ()")] * len(ends)
    columns = {
        **({"turn": runs["turn"]} if plan.wheel == "regular" else {}),
        **{key: runs[key] for key in ("product", "description") if key in runs},
        **columns,
        "made": runs["made"],
        "good": (runs["made"] / plant.started_per_good[schedule.product]).tolist(),
        "bought": runs["bought"],
        "measure": [str(Amount(plant.measure))] * len(ends),
        **{key: runs[key] for key in ("setup_cost", "setup_reason") if key in runs},
    }
    if plant.has_service_level:
        columns["order_up_to"] = schedule.levels(plan.cycle).tolist()
    return as_records(columns)


def run_list(plan: Plan, in_terminal: bool) -> Table:
    rows, clock, regular = run_records(plan), WheelClock.of(plan), plan.wheel == "regular"
    time_unit = None if clock else _unit_of_times(plan)[0]
    turns = (plan.schedule.turn_of + 1).tolist()
    note = (
        f"Times count from the start of the {'turn' if regular else 'cycle'}. Everything repeats "
        f"after {duration(plan.instance, plan.cycle_time)}. {clock.note if clock else ''}"
    )
    if in_terminal:
        note = f"{note.strip()} {idle_sentence(plan)}"
    elif plan.instance.has_service_level:
        note = f"{note.strip()} {ORDER_UP_TO}"
    return Table(
        "Run list",
        [
            Series("Turn", turns) if regular else Series("Run", list(range(1, len(rows) + 1))),
            *run_columns(rows, measure_of(plan.instance), time_unit),
        ],
        note.strip(),
        brief(rows, _BRIEF),
        in_terminal,
        page_starts(turns),
    )
