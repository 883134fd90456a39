"""The best times and splits for a given sequence of runs, by Ipopt on its Pyomo model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.cycle import ratio_of, share_of
from lotwheel.models.errors import SolverError
from lotwheel.models.nlp import Blueprint, Model, build_nlp
from lotwheel.models.problem import Problem
from lotwheel.models.rules import BINDING
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.common_cycle.fixed_sources import read_prices, splits
from lotwheel.solvers.tools.backends.ipopt import run_ipopt
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import INTERIOR, TOKEN_SHARE
from lotwheel.solvers.wheel.solution import (
    WheelCandidate,
    WheelSolution,
    cheapest,
    check_wheel,
    equal_lot_schedule,
    multiples_and_offsets,
)

# What the Pyomo model takes for a run or a product, with room for a slow machine.
_SECONDS_A_RUN = 1e-3
# Ipopt times further candidates up to this many runs in all. Each model counts as `_OVERHEAD` more.
_MOST_RUNS, _OVERHEAD = 240, 30
# Shares of the cost scale: the most that Ipopt tends to gain, and a gain that changes no ranking.
_MOST_GAIN, _NO_GAIN = 0.02, 2e-5


def wheel_model(
    problem: Problem, share: Floats, schedule: RunSequence, free: Bools | None = None
) -> Model:
    """Return the NLP of this sequence. The `free` products' ratios vary: by default, the splits."""
    if free is None:
        free = splits(share) & (problem.fixed_ratios is None)
    listed, problem = np.ones(len(share), dtype=bool), problem.in_sequence(schedule.product)
    return build_nlp(Blueprint(problem, share, free, listed, schedule=schedule), schedule.length)


def wheel_in(model: Model) -> tuple[Floats, RunSequence]:
    """Return the shares and the schedule that a wheel's model holds."""
    blueprint: Blueprint = model.blueprint
    problem, old, plant = blueprint.problem, blueprint.schedule, blueprint.problem.instance
    assert old is not None
    ratios = np.array([model.ratio[product].value for product in plant.products])
    unmoved = ratios == ratio_of(blueprint.share, plant.started_per_good)
    share = np.where(unmoved, blueprint.share, share_of(ratios, plant.started_per_good))
    length, orders = float(model.cycle_time.value), old.order_interval.copy()
    for product, interval in model.order_interval.items():
        orders[blueprint.rows[product]] = interval.value
    turn = problem.turn or length / old.turns
    if old.turn and old.master_order is None:
        return share, equal_lot_schedule(problem, share, *multiples_and_offsets(old), turn, orders)
    phases = np.array([phase.value for phase in model.phase.values()])
    kept = share[old.product] > 0
    start, setups = phases[kept] * length, problem.stated.instance.setups(old.product[kept]).time
    new = replace(
        old, length=length, product=old.product[kept], setup_time=setups, order_interval=orders
    )
    if (order := old.master_order) is None:
        return share, replace(new, start=start - start[:1] + setups[:1])
    return share, replace(new, start=start, turn=turn, master_order=order[share[order] > 0])


def optimise_timing(
    problem: Problem, share: Floats, schedule: RunSequence, clock: Clock, free: Bools | None = None
) -> WheelSolution | None:
    """Return this sequence's best timing and shadow prices, or None if Ipopt finds none."""
    if np.isinf(schedule.setup_time).any():
        return None
    model = wheel_model(problem, share, schedule, free)
    try:
        solution = run_ipopt(model, clock)
    except SolverError:
        return None
    for variable, value in solution.values.items():
        variable.set_value(value, skip_validation=True)
    new_share, new_schedule = wheel_in(model)
    wheel = check_wheel(problem, new_share, new_schedule)
    if (unused := model.blueprint.free & ~splits(new_share)).any():
        # A source that ends up unused is switched off, and the rest is solved again.
        still_free = model.blueprint.free & ~unused
        wheel = optimise_timing(problem, new_share, new_schedule, clock, still_free) or wheel
        if problem.instance.changeovers and (dropped := unused & (new_share == 0)).any():
            # Going through a product may shorten the changeovers, even if next to nothing is made.
            token = np.where(dropped, TOKEN_SHARE, new_share)
            wheel = cheapest(wheel, optimise_timing(problem, token, schedule, clock, still_free))
        return wheel
    return wheel and replace(wheel, prices=read_prices(model, solution.duals))


def best_timed(
    problem: Problem, candidates: Sequence[WheelCandidate], cost_scale: float, clock: Clock
) -> WheelSolution | None:
    """Return the cheapest valid wheel among a search's candidates, which come sorted.

    A search's own timing is approximate where limits bind, so Ipopt may rank them otherwise.
    """
    best, runs_left, grace = None, _MOST_RUNS, clock.with_grace()
    for rank, (share, schedule, estimate) in enumerate(candidates):
        if best and estimate > best.cost + _MOST_GAIN * cost_scale:
            break
        if rank and abs(estimate - candidates[rank - 1].estimated_cost) < _NO_GAIN * cost_scale:
            continue
        own = check_wheel(problem, share, schedule)
        size = len(schedule.product) + len(share)
        runs_left -= size + _OVERHEAD
        is_due = runs_left >= 0 or (rank == 0 and _needs_ipopt(problem, own))
        timed = None
        if is_due and size * _SECONDS_A_RUN < grace.remaining:
            timed = optimise_timing(problem, share, schedule, grace)
        if own and timed and own.cost <= timed.cost <= own.cost * (1 + INTERIOR):
            timed = replace(own, prices=timed.prices)
        best = cheapest(best, timed, own)
        is_exact = own and timed and own.cost - timed.cost < _NO_GAIN * cost_scale
        if best and (
            runs_left < 0 or clock.expired or (is_exact and not is_limited(problem, best))
        ):
            break
    return best


def _needs_ipopt(problem: Problem, wheel: WheelSolution | None) -> bool:
    """Return whether a long wheel is worth Ipopt's time: to be mended, or for its shadow prices."""
    return wheel is None or is_limited(problem, wheel)


def is_limited(problem: Problem, wheel: WheelSolution) -> bool:
    """Return whether a limit binds or a split is free, which the searches only approximate."""
    cycle = problem.lots(wheel.share, wheel.schedule)
    binding = (
        rule.applies(cycle.sources) & (rule.room(rule.used_by(cycle)) <= BINDING)
        for rule in problem.rules
    )
    return has_free_split(problem, wheel) or any(rows.any() for rows in binding)


def has_free_split(problem: Problem, wheel: WheelSolution) -> bool:
    return problem.fixed_ratios is None and bool(splits(wheel.share).any())
