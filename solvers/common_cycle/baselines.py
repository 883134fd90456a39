"""What a plan is set against: today's ratios, and the table's own order."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.checks import broken_rules
from lotwheel.models.plan import Plan
from lotwheel.models.plan_figures import Today
from lotwheel.models.problem import Problem, make_problem
from lotwheel.solvers.common_cycle.closed_form import at_best_cycle


def _in_table_order(problem: Problem, share: Floats) -> Problem | None:
    """Return the problem in table order, or None if that has a forbidden pair."""
    rows = np.flatnonzero(problem.sources(share).makes)
    return (
        problem.in_sequence(rows) if np.isfinite(problem.instance.setups(rows).time).all() else None
    )


def table_order_cost(problem: Problem, share: Floats) -> float | None:
    listed = _in_table_order(problem, share)
    found = listed and at_best_cycle(listed, share)
    return found.cost if found else None


def todays_plan(problem: Problem, notes: list[str]) -> Today | None:
    """Return the outsourcing_ratio column at its best cycle: within the limits if it can be, else
    within the machine's time alone. If even that fails, a note says so."""
    problem = problem.stated
    plant = problem.instance
    if "outsourcing_ratio" not in plant.given:
        return None
    given = make_problem(plant, ratios="given")
    ratios = given.fixed_ratios
    assert ratios is not None
    if problem.fixed_ratios is not None and np.array_equal(ratios, problem.fixed_ratios):
        return None
    share = problem.share_at(ratios)
    if (listed := _in_table_order(problem, share)) is None:
        notes.append("The table's own order has a forbidden pair, so today's plan is not shown.")
        return None
    problem = listed
    machine_only = problem.with_rules(replace(given.rules[0], instance=problem.instance))
    today = at_best_cycle(problem, share) or at_best_cycle(machine_only, share)
    if today is None:
        notes.append("Today's ratios ask more than the machine can do, so no saving is shown.")
    if today is None or not 0 < today.time < math.inf:
        return None
    plan = Plan(machine_only, problem.cycle(share, today.time), "feasible", "closed-form", None)
    breaks = tuple(rule.kind.label for rule in broken_rules(problem, plan.cycle))
    return Today(plan.total_cost, today.time, plan.utilization, breaks)
