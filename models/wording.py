"""A plan in sentences."""

import math
from typing import TYPE_CHECKING

from lotwheel.instances.errors import listing
from lotwheel.instances.instance import Instance
from lotwheel.models.limits import kind_labelled
from lotwheel.models.phrases import counted, duration, number, per_time, spoken_unit
from lotwheel.models.rules import TOLERANCE

if TYPE_CHECKING:
    from lotwheel.models.plan import LimitUse, Plan


def summary(plan: "Plan") -> str:
    return "\n".join(
        filter(None, [_decision(plan), _cost(plan), _objective(plan), _against_today(plan)])
    )


def _actions(plan: "Plan") -> str:
    words = list(plan.sources.values())
    first, *others = (source for source in ("make", "split", "buy") if source in words)
    actions = [f"{first} {counted(words.count(first), 'product')}"]
    actions += [f"{source} {words.count(source):,}" for source in others]
    return listing(actions).capitalize()


def _decision(plan: "Plan") -> str:
    plant, time = plan.instance, plan.cycle_time
    converted = spoken_unit(plant, time)[1] != 1
    exact = f" (T = {time:#.4g} {plant.time_unit}s)" if converted else ""
    return f"{_actions(plan)}, every {duration(plant, time)}{exact}."


def _proof(plan: "Plan") -> str:
    proof = "proven optimal" if plan.status == "optimal" else "not proven optimal"
    if plan.problem.shared:
        proof += " for one shared ratio"
    elif plan.problem.fixed_ratios is not None and plan.instance.can_buy.any():
        proof += " for these ratios"
    if plan.status != "optimal" and plan.gap is not None:
        proof += f" (the best may cost up to {number(100 * plan.gap, 2)}% less)"
    return proof


def _cost(plan: "Plan") -> str:
    load = f"Machine load {plan.utilization:.1%}."
    if not plan.instance.has_costs:
        return f"The table has no costs, so this is the shortest cycle that fits (EPEI). {load}"
    return f"Cost {number(plan.total_cost, 6)} {per_time(plan.instance)}, {_proof(plan)}. {load}"


def _objective(plan: "Plan") -> str | None:
    if plan.objective is None or math.isclose(plan.objective, plan.total_cost, rel_tol=1e-6):
        return None
    return f"The model's own objective is {number(plan.objective, 6)}."


def _against_today(plan: "Plan") -> str | None:
    today, saving = plan.today, plan.saving
    if today is None or saving is None:
        return None
    change = f"{number(abs(saving))} ({abs(saving) / (today.total_cost or 1):.1%})"
    verdict = f"saves {change}" if saving > 0 else f"costs {change} more"
    if abs(saving) <= TOLERANCE * today.total_cost:
        verdict = "costs the same"
    breaks = f" and breaks {', '.join(today.breaks)}" if today.breaks else ""
    return (
        f"Today's plan costs {number(today.total_cost, 6)} at a load of "
        f"{today.utilization:.1%}{breaks}: this one {verdict}."
    )


def worth(use: "LimitUse", instance: Instance) -> str:
    """A shadow price in words."""
    kind = kind_labelled(use.name)
    if not use.binding:
        return "not binding"
    if use.shadow_price is None:
        return "its price could not be found"
    if use.shadow_price == 0:
        return f"{kind.easing} saves nothing"
    step = {"share": 0.01, "time": 0.01 * use.limit}.get(kind.measure, 1.0)
    return f"{kind.easing} saves {number(use.shadow_price * step)} {per_time(instance)}"
