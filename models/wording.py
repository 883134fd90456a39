"""A plan in sentences."""

import math
from collections import Counter
from collections.abc import Sequence

from lotwheel.instances.columns import SERVICE_TARGETS
from lotwheel.instances.errors import listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.models.phrases import counted, duration, number, per_time, spoken_unit
from lotwheel.models.plan_figures import PlanFigures
from lotwheel.models.rules import TOLERANCE

_WORTH_A_WHEEL, _NEARLY_FULL = 0.05, 0.9
_MOST_IN_ORDER = 8
_COUNTS = {1: "one", 2: "two", 3: "three", 4: "four"}
_ORDINALS = {1: "", 2: "second", 4: "fourth", 8: "eighth"}


def summary(plan: PlanFigures) -> str:
    sentences = (
        _decision,
        _cost,
        _objective,
        _safety,
        _against_today,
        _against_table_order,
        _against_common,
        _what_is_left,
    )
    return "\n".join(filter(None, (sentence(plan) for sentence in sentences)))


def _actions(plan: PlanFigures) -> str:
    return actions(Counter(plan.sources.values()))


def actions(sources: Counter[str]) -> str:
    first, *others = (source for source in ("make", "split", "buy") if sources[source])
    parts = [f"{first} {counted(sources[first], 'product')}"]
    parts += [f"{source} {sources[source]:,}" for source in others]
    return listing(parts).capitalize()


def _decision(plan: PlanFigures) -> str:
    plant, time = plan.instance, plan.cycle_time
    if plan.wheel != "common":
        rhythm = _regular_rhythm if plan.wheel == "regular" else _free_rhythm
        made = len(plan.schedule.product)
        return f"{rhythm(plan) if made else 'Nothing runs on the machine.'}\n{_actions(plan)}."
    converted = spoken_unit(plant, time)[1] != 1
    exact = f" (T = {time:#.4g} {plant.time_unit}s)" if converted else ""
    return f"{_actions(plan)}, every {duration(plant, time)}{exact}."


def _named_turn(plant: Instance, turn: float) -> tuple[str, str]:
    """Return the turn as planners call it, and the unit that they count its multiples in."""
    own, calendar = plant.time_unit, plant.calendar
    for unit in ("month", "week", "day", "shift") if own else ():
        if own and not calendar.missing(unit, own):
            count = turn / calendar.length(unit, own)
            if round(count) in _COUNTS and math.isclose(count, round(count), rel_tol=1e-9):
                return f"A {_COUNTS[round(count)]}-{unit} turn", unit if count < 1.5 else "turn"
    return f"A turn of {duration(plant, turn)}", "turn"


def every(multiple: int, unit: str = "") -> str:
    """
    >>> every(1, "week"), every(2, "turn"), every(32), every(512)
    ('every week', 'every second turn', 'every 32nd', 'every 512th')
    """
    ending = "nd" if multiple % 10 == 2 and multiple % 100 != 12 else "th"
    return " ".join(filter(None, ["every", _ORDINALS.get(multiple, f"{multiple}{ending}"), unit]))


def _regular_rhythm(plan: PlanFigures) -> str:
    schedule = plan.schedule
    turn, unit = _named_turn(plan.instance, schedule.turn or 0.0)
    multiples = Counter(schedule.turns // lots for lots in schedule.lots.tolist() if lots)
    parts = [
        f"{counted(count, 'product') if at == 0 else f'{count:,}'} {every(step, unit * (at < 2))}"
        for at, (step, count) in enumerate(sorted(multiples.items()))
    ]
    return f"{turn}: {', '.join(parts)}."


def _free_rhythm(plan: PlanFigures) -> str:
    lots = [lots for lots in plan.schedule.lots.tolist() if lots]
    times = counted(lots[0], "time") if len(set(lots)) == 1 else f"{min(lots)} to {max(lots)} times"
    return (
        f"A wheel of {counted(sum(lots), 'run')} that repeats every "
        f"{duration(plan.instance, plan.cycle_time)}: each product on it runs {times}."
    )


def _proof(plan: PlanFigures) -> str:
    proof = "proven optimal" if plan.status == "optimal" else "not proven optimal"
    if plan.status == "optimal" and plan.wheel == "regular":
        proof += " among regular wheels" + " with this turn" * bool(plan.problem.turn)
    if plan.problem.shared:
        proof += " for one shared ratio"
    elif plan.problem.fixed_ratios is not None and plan.instance.can_buy.any():
        proof += " for these ratios"
    if plan.status != "optimal" and plan.gap is not None:
        proof += f" (the best may cost up to {number(100 * plan.gap, 2)}% less)"
    return proof


def _cost(plan: PlanFigures) -> str:
    load = f"Machine load {plan.utilization:.1%}."
    if not plan.instance.has_costs:
        return f"The table has no costs, so this is the shortest cycle that fits (EPEI). {load}"
    return f"Cost {number(plan.total_cost, 6)} {per_time(plan.instance)}, {_proof(plan)}. {load}"


def _objective(plan: PlanFigures) -> str | None:
    if plan.objective is None or math.isclose(plan.objective, plan.total_cost, rel_tol=1e-6):
        return None
    return f"The model's own objective is {number(plan.objective, 6)}."


def _safety(plan: PlanFigures) -> str | None:
    return safety([plan])


def targets(lines: Sequence[Instance]) -> str:
    """Return words such as "a service level of 90% to 95% and a fill rate of 98%"."""
    named = []
    for column in SERVICE_TARGETS:
        values = [v for line in lines for v in line.values(column).tolist() if not math.isnan(v)]
        if values:
            ends = dict.fromkeys(f"{number(100 * end)}%" for end in (min(values), max(values)))
            named.append(f"a {column.replace('_', ' ')} of {' to '.join(ends)}")
    return listing(named)


def safety(plans: Sequence[PlanFigures]) -> str | None:
    """Return a sentence on the safety stock of these lines, or None if they have none."""
    if not (goal := targets([plan.instance for plan in plans])):
        return None
    table = plans[0].instance
    stock = sum(float(plan.cycle.safety_stock.sum()) for plan in plans)
    units = f"{number(stock, 3)} {Amount(table.measure) if table.measure else 'units'}"
    cost = sum(plan.costs.get("safety_stock", 0.0) for plan in plans)
    takes = f", and takes {number(cost)} of that cost" * table.has_costs
    if plans[0].safety_method == "simulated":
        return f"Safety stock of {units} meets {goal} in the simulation{takes}."
    if any(plan.may_miss_target for plan in plans):
        return f"Safety stock of {units} aims at {goal}{takes}."
    return f"Safety stock for {goal} is {units}{takes}."


def verdict(other_cost: float, saving: float, movable: float = 0.0) -> str:
    """Say what a plan saves. If materials dwarf the `movable` cost, give a share of that."""
    if abs(saving) <= TOLERANCE * other_cost:
        return "costs the same"
    change = f"{number(abs(saving))} ({abs(saving) / (other_cost or 1):.1%})"
    if movable and 0 < movable + saving < other_cost / 2:
        share = abs(saving) / (movable + saving)
        change = f"{number(abs(saving))} ({share:.1%} of setup and stock costs)"
    return f"saves {change}" if saving > 0 else f"costs {change} more"


def _against_today(plan: PlanFigures) -> str | None:
    today, saving = plan.today, plan.saving
    if today is None or saving is None:
        return None
    outcome = verdict(today.total_cost, saving)
    breaks = f" and breaks {', '.join(today.breaks)}" if today.breaks else ""
    return (
        f"Today's plan costs {number(today.total_cost, 6)} at a load of "
        f"{today.utilization:.1%}{breaks}: this one {outcome}."
    )


def _against_table_order(plan: PlanFigures) -> str | None:
    if not plan.instance.changeovers or plan.wheel != "common" or plan.method != "exact":
        return None
    names = plan.order or []
    order = " → ".join(names[:_MOST_IN_ORDER])
    order += f" and {len(names) - _MOST_IN_ORDER:,} more" * (len(names) > _MOST_IN_ORDER)
    if not names or not plan.instance.has_costs or plan.instance.fitted_factors is not None:
        return f"The order is {order}." * bool(names)
    if (cost := plan.table_order_cost) is None:
        return f"The order is {order}. Table order is forbidden, or does not fit."
    outcome = verdict(cost, cost - plan.total_cost, plan.movable_cost)
    return f"The order is {order}. Against table order it {outcome}."


def _against_common(plan: PlanFigures) -> str | None:
    if plan.wheel == "common" or plan.method != "wheel" or plan.instance.fitted_factors is not None:
        return None
    if plan.common_cost is None:
        return "No common cycle was found within these limits."
    outcome = verdict(plan.common_cost, plan.common_cost - plan.total_cost, plan.movable_cost)
    return f"The common cycle costs {number(plan.common_cost, 6)}: this wheel {outcome}."


def _what_is_left(plan: PlanFigures) -> str | None:
    """Return what another wheel could still save."""
    problem = plan.problem
    if problem.shared or problem.always or not plan.instance.has_costs:
        return None
    if plan.instance.fitted_factors is not None:
        return None  # The bound leaves out such safety stock, so it would promise too much.
    if plan.wheel_bound is None or (plan.wheel_gap or 0.0) <= _WORTH_A_WHEEL:
        return None
    saving = (
        f"at most {number(plan.total_cost - plan.wheel_bound)} {per_time(plan.instance)} "
        f"({plan.wheel_gap:.0%} of setup and stock costs)"
    )
    if plan.wheel == "common":
        return f"A product wheel could save {saving}: try --wheel regular."
    if plan.wheel == "free":
        return None
    if plan.utilization > _NEARLY_FULL:
        return f"Equal turns are hard to fill at this load: --wheel free could save {saving}."
    return f"{'Another turn or ' * bool(problem.turn)}--wheel free could save {saving}."
