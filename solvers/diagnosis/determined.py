"""Data that leaves no cycle best."""

import math

import numpy as np

from lotwheel.models.errors import UndeterminedCycleError
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle.closed_form import Candidate


def check_determined(problem: Problem, best: Candidate) -> None:
    which = "the best plan" if problem.fixed_ratios is None else "this plan"
    if which == "the best plan" and (best.share[problem.instance.can_buy] == 0).all():
        which += ", which buys all it can,"
    if not problem.instance.has_costs and not 0 < best.time < math.inf:
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no costs and no setup "
            "times, any cycle fits. Add a column setup_time, or pass --min-cycle."
        )
    if best.time == 0:
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no setup cost, order cost "
            f"or setup time in {which} a shorter cycle is always cheaper. Fill in setup_cost, "
            "supplier_setup_cost or setup_time, or pass --min-cycle.",
            best.cost,
        )
    if math.isinf(best.time):
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no holding cost in {which} "
            "a longer cycle is never dearer. Fill in holding_cost, or pass --max-cycle.",
            best.cost,
        )


def check_wheel_determined(problem: Problem) -> None:
    plant, names = problem.instance, {rule.kind.name for rule in problem.rules}
    setups = plant.cost_per_setup + plant.setup_time + plant.min_batch_size
    if plant.changeovers:
        setups = setups + np.nan_to_num(sum(plant.between), posinf=0.0)
    if not (problem.turn or setups.any() or plant.can_buy.any() or "min_cycle" in names):
        check_determined(problem, Candidate(np.ones(len(plant)), 0.0, 0.0))
    if not (problem.turn or problem.curve.floor.any() or names & {"max_cycle", "max_interval"}):
        check_determined(problem, Candidate(np.ones(len(plant)), math.inf, 0.0))
