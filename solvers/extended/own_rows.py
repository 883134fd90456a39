"""The user's rows and bounds, in the forms that the exact method can take."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException, IntervalException
from pyomo.core.expr.numvalue import is_fixed
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from lotwheel.instances.arrays import Floats
from lotwheel.models.cycle import ratio_of
from lotwheel.models.limits import KINDS
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.extended.edits import Edits, additive_terms
from lotwheel.solvers.extended.statement import Statement
from lotwheel.solvers.tools.backends.smooth import ModelRow, range_of

_COMPONENTS = ("ratio", "share_made", "makes", "buys")


class LinearRow(NamedTuple):
    """The row ratio·π + share_made·u + makes·y + buys·z ≤ limit, with a weight for each product."""

    ratio: Floats
    share_made: Floats
    makes: Floats
    buys: Floats
    limit: float

    @property
    def only_counts(self) -> bool:
        return not (self.ratio.any() or self.share_made.any())


class OwnRows:
    """A row that fits none of the forms is left out, so these allow all that the model does."""

    def __init__(self, edits: Edits, statement: Statement) -> None:
        self._built_in, self._work = edits.problem, statement.work
        self._plant, rows = edits.problem.instance, edits.blueprint.rows
        free = edits.blueprint.free_products
        self._places = {
            id(self._work.component(name)[product]): (part, rows[product])
            for part, name in enumerate(_COMPONENTS)
            for product in free
        }
        self._least, self._most = np.zeros(len(self._plant)), np.ones(len(self._plant))
        self._shortest, self._longest = 0.0, np.inf
        self.linear: list[LinearRow] = []
        """The rows over several ratios or sources."""
        shortest, longest = edits.cycle_bounds
        self._narrow(self._work.cycle_time, shortest or 0.0, longest or np.inf)
        for product in free:
            self._take_ranges(product)
        if edits.problem.shared and free:
            shared = self._work.shared_ratio
            self._places[id(shared)] = self._places[id(self._work.ratio[free[0]])]
            self._narrow(shared, *_current_range(shared))
        for row in edits.own_rows(statement):
            if row.switch is None:
                self._take(row)

    @property
    def problem(self) -> Problem:
        """Return the built-in problem, with the user's bounds on single ratios and on the cycle."""
        problem = self._built_in.with_ratios_within(
            np.where(self._least > 0, self._least, np.nan),
            np.where(self._most < 1, self._most, np.nan),
        )
        rules = {rule.kind.name: rule for rule in problem.rules}
        ends = (("min_cycle", self._shortest, max), ("max_cycle", self._longest, min))
        for name, end, tighter in ends:
            if 0 < end < np.inf:
                limit = tighter(end, rules[name].limit[0]) if name in rules else end
                rules[name] = Rule(KINDS[name], self._plant, np.array([limit]))
        return problem.with_rules(*rules.values())

    def _take_ranges(self, product: str) -> None:
        ratio = self._work.ratio[product]
        self._narrow(ratio, *_current_range(ratio))
        may_make, may_buy = (
            _current_range(switches[product])[1] for switches in (self._work.makes, self._work.buys)
        )
        self._narrow(ratio, 1 - may_make, may_buy)

    def _narrow(self, quantity: Any, low: float, high: float) -> None:
        """Bound the cycle time, or one product's ratio or share made."""
        if quantity is self._work.cycle_time:
            self._shortest, self._longest = max(self._shortest, low), min(self._longest, high)
            return
        part, row = self._places[id(quantity)]
        if _COMPONENTS[part] == "share_made":
            low, high = ratio_of(np.clip([high, low], 0, 1), self._plant.started_per_good[row])
        self._least[row] = min(max(self._least[row], low), 1.0)
        self._most[row] = max(min(self._most[row], high), 0.0)

    def _can_be_narrowed(self, quantity: Any) -> bool:
        place = self._places.get(id(quantity))
        if place is None:
            return quantity is self._work.cycle_time
        return _COMPONENTS[place[0]] in ("ratio", "share_made")

    def _take(self, row: ModelRow) -> None:
        weights, nodes, constant = defaultdict[int, float](float), {}, 0.0
        for weight, node in additive_terms(row.body, 1.0, set(self._places)):
            if is_fixed(node):
                constant += weight * pyo.value(node)
            else:
                weights[id(node)] += weight
                nodes[id(node)] = node
        terms = [(weight, nodes[key]) for key, weight in weights.items() if weight]
        low, high = row.low - constant, row.high - constant
        if len(terms) == 1 and self._can_be_narrowed(terms[0][1]):
            weight, quantity = terms[0]
            self._narrow(quantity, *sorted((low / weight, high / weight)))
        elif all(id(node) in self._places for _, node in terms):
            self.linear += self._at_most_rows(terms, low, high)
        else:
            variables = list(identify_variables(row.body, include_fixed=False))
            if len(variables) == 1 and self._can_be_narrowed(variables[0]):
                self._narrow(variables[0], *_implied_range(row, variables[0]))

    def _at_most_rows(
        self, terms: list[tuple[float, Any]], low: float, high: float
    ) -> Iterator[LinearRow]:
        weights = np.zeros((len(_COMPONENTS), len(self._plant)))
        for weight, node in terms:
            weights[self._places[id(node)]] += weight
        for sign, limit in ((1, high), (-1, low)):
            ratio, share_made, makes, buys = sign * weights
            # The exact method never switches on a source that supplies nothing, so no row may
            # reward that.
            if weights.any() and np.isfinite(limit) and (makes >= 0).all() and (buys >= 0).all():
                yield LinearRow(ratio, share_made, makes, buys, sign * limit)


def _current_range(variable: Any) -> tuple[float, float]:
    return (variable.value, variable.value) if variable.fixed else range_of(variable)


def _implied_range(row: ModelRow, variable: Any) -> tuple[float, float]:
    """Return the range that interval arithmetic leaves to the one variable of a nonlinear row."""
    from pyomo.contrib.fbbt.fbbt import FBBTException, fbbt

    scratch = pyo.ConcreteModel()
    scratch.x = pyo.Var(bounds=(0, None if variable.name == "cycle_time" else 1))
    body = replace_expressions(row.body, {id(variable): scratch.x})
    # Interval arithmetic would also tighten the bounds of the user's fixed variables.
    fixed = {id(each): each.value for each in identify_variables(body) if each.fixed}
    scratch.row = pyo.Constraint(expr=(row.low, replace_expressions(body, fixed), row.high))
    try:
        fbbt(scratch.row)
    except (FBBTException, InfeasibleConstraintException, IntervalException, ArithmeticError):
        return 0.0, np.inf
    return range_of(scratch.x)
