"""The search for one line's plan whose safety stocks meet the targets at the least cost.

The solvers know safety stock only as a factor times the root of the time covered. So a plan is
solved for some factors, gets the stocks that it really needs, and is solved again for those.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.options import Method
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError, SolverError, UndeterminedCycleError
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.solvers.one_line import solve_on_clock
from lotwheel.solvers.safety_stock import stocks
from lotwheel.solvers.tools.clock import Clock

# The shares of idle time that are tried, from 0.2% to 40%. With less, delays hardly ever clear.
IDLE_SHARES = [0.002 * 1.5**step for step in range(14)]
# The first try keeps idle this much of what the runs leave, and at least this much in all.
_FIRST_IDLE, _LEAST_FIRST_IDLE = 0.2, 0.005
# Of the setup and stock costs: idle time is not tried if late runs cost less than this.
_NOT_WORTH_IDLING = 0.005
# Plans that do not fit their stocks are solved again so often, for stocks this much larger.
_MOST_ROUNDS, _MARGIN = 5, 1.003
# So many of the cheapest plans get the full simulation, until one is confirmed.
_MOST_FINALISTS = 3
# Of the time that is left, for one solve.
_SOLVE_SHARE = 0.3

StocksOf = Callable[[Plan], Floats]


class LineFitting:
    """It fits safety stocks to `first`, a plan that is within the user's limits."""

    def __init__(self, first: Plan, method: Method, options: Options, clock: Clock) -> None:
        self.first, self.method, self.options, self.clock = first, method, options, clock
        self.seed = int(options.seed)

    def best(self) -> Plan | None:
        """Return the cheapest plan that meets the targets, or None if none was found."""
        plan: Plan | None = self.first
        if self.first.instance.has_fill_rate:
            plan = self._improved(self.first, stocks.by_formula)
        if plan and self.options.safety_stock == "simulated":
            plan = self._simulated(plan)
        if plan is None:
            return None
        return _within_stated_limits(plan, self.first.problem, self.options)

    def _simulated(self, by_formula: Plan) -> Plan | None:
        in_trial = partial(stocks.by_simulation, seed=self.seed, is_trial=True)
        in_full = partial(stocks.by_simulation, seed=self.seed)
        tried = sorted(self._with_idle_times(by_formula, in_trial), key=_cost)
        for at, each in enumerate(tried[:_MOST_FINALISTS]):
            plan = self._fitted((at == 0 and self._improved(each, in_trial)) or each, in_full)
            if plan and stocks.is_confirmed(plan, self.seed):
                return plan
        return None

    def _with_idle_times(self, plan: Plan, stocks_of: StocksOf) -> Iterator[Plan]:
        """Yield plans from a likely share of idle time, each way while the cost falls."""
        idle, times = 1 - plan.utilization, plan.machine_time
        own = self._fitted(plan, stocks_of) if idle >= IDLE_SHARES[0] else None
        if own:
            yield own
            if own.total_cost - plan.total_cost <= _NOT_WORTH_IDLING * plan.movable_cost:
                return
        spare = (times["setup"] + times["idle"]) / plan.cycle_time
        shares = [share for share in IDLE_SHARES if share > idle]
        likely = int(np.searchsorted(shares, max(_FIRST_IDLE * spare, _LEAST_FIRST_IDLE)))
        least = math.inf
        for way, is_up in ((shares[likely:], True), (shares[:likely][::-1], False)):
            for share in way:
                found = self._solved(with_load_limit(plan.problem, 1 - share))
                if fitted := self._fitted(found, stocks_of):
                    yield fitted
                    if _cost(fitted) >= least or self.clock.expired:
                        break
                    least = _cost(fitted)
                elif is_up and not found:
                    break

    def _improved(self, plan: Plan, stocks_of: StocksOf) -> Plan | None:
        """Return the cheaper of the plan with its stocks, and one solved for those stocks."""
        fitted = self._fitted(plan, stocks_of)
        again = fitted and self._fitted(self._solved(fitted.problem), stocks_of)
        return min(fitted, again, key=_cost)

    def _fitted(self, plan: Plan | None, stocks_of: StocksOf) -> Plan | None:
        """Return the plan with the stocks that it needs, solved again if they do not fit."""
        for _ in range(_MOST_ROUNDS):
            if plan is None:
                break
            needed = stocks_of(plan)
            if fitted := stocks.restocked(plan, needed):
                return fitted
            factors = _MARGIN * stocks.factors_of(plan, needed)
            plan = self._solved(plan.problem.with_safety_factors(factors))
        return None

    def _solved(self, problem: Problem) -> Plan | None:
        clock = self.clock.share_or_grace(_SOLVE_SHARE)
        try:
            return solve_on_clock(problem, self.method, self.options, clock, diagnose=False)
        except (InfeasibleError, SolverError, UndeterminedCycleError):
            return None


def _cost(plan: Plan | None) -> float:
    """Return what to minimise. Without costs, the shortest cycle is the best."""
    if plan is None:
        return math.inf
    return plan.total_cost if plan.instance.has_costs else plan.cycle_time


def load_limit_of(problem: Problem) -> float:
    return next(float(r.limit[0]) for r in problem.rules if r.kind.name == "max_utilization")


def with_load_limit(problem: Problem, limit: float) -> Problem:
    rule = next(rule for rule in problem.rules if rule.kind.name == "max_utilization")
    return problem.with_limit(rule, 0, limit)


def _within_stated_limits(plan: Plan, stated: Problem, options: Options) -> Plan:
    """Return the plan under the user's limits, since its idle time is its own choice."""
    notes = plan.notes
    if load_limit_of(plan.problem) < load_limit_of(stated):
        notes += (
            f"The machine stays idle for {1 - plan.utilization:.1%} of its time, so that late runs "
            "can catch up. That costs less than more safety stock.",
        )
    return replace(
        plan,
        problem=with_load_limit(plan.problem, load_limit_of(stated)),
        notes=notes,
        safety_method=options.safety_stock,
        # These were priced with other safety stocks.
        today=None,
        common_cost=None,
        table_order_cost=None,
    )
