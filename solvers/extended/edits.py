"""What the user has changed in a model, and so what is still known about it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed

from lotwheel.instances.errors import InputError
from lotwheel.models.nlp import Blueprint, Model
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.extended.statement import Statement
from lotwheel.solvers.tools.backends.smooth import ModelRow


def remember(model: Model) -> None:
    """Note each expression as it is built. A clone or a pickle keeps these pairs in step."""
    parts = model.component_data_objects((pyo.Constraint, pyo.Expression))
    model._as_built = [(part, part.expr) for part in parts]
    variables = model.component_data_objects(pyo.Var)
    model._ranges_as_built = [(variable, _range(variable)) for variable in variables]
    model._cycle_as_built = model.cycle_time.bounds


def _range(variable: Any) -> tuple[Any, ...]:
    return variable.is_continuous(), variable.fixed, *variable.bounds


class Edits:
    def __init__(self, model: Model) -> None:
        if not isinstance(getattr(model, "blueprint", None), Blueprint):
            raise InputError("This takes a model from lotwheel.build_model.")
        self.model = model
        self.blueprint: Blueprint = model.blueprint
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(
                f"The model has {len(objectives)} active objectives, and needs one. Add a cost "
                "with model.total_cost.expr += ..., or deactivate total_cost for one of your own."
            )
        self.objective = objectives[0]
        unchanged = [
            part for part, built in model._as_built if part.parent_block() and part.expr is built
        ]
        self._built = {id(part) for part in unchanged if getattr(part, "active", True)}

    def is_built_in(self, part: Any) -> bool:
        return id(part) in self._built

    @property
    def keeps_the_variables(self) -> bool:
        """Return whether every built-in variable has its domain, bounds and fixing still."""
        return all(_range(variable) == built for variable, built in self.model._ranges_as_built)

    @property
    def cycle_bounds(self) -> tuple[float | None, ...]:
        """Return the user's own bounds on the cycle time."""
        time = self.model.cycle_time
        pairs = zip(time.bounds, self.model._cycle_as_built, strict=True)
        return tuple(
            time.value if time.fixed else None if now == was else now for now, was in pairs
        )

    def _intact(self, name: str, index: Any = None) -> bool:
        component = self.model.component(name)
        return component is not None and index in component and self.is_built_in(component[index])

    def _still_holds(self, rule: Rule) -> Rule:
        """Return the rule without what has been deactivated, deleted or rewritten."""
        name, products = rule.kind.name, self.blueprint.rows
        if rule.kind.per_product:
            kept = np.array([self._intact(name, product) for product in products])
        else:
            pieces = range(len(rule.usage.pieces)) if len(rule.usage.pieces) > 1 else ()
            lines = (self._intact(f"{name}_piece", (p, k)) for p in products for k in pieces)
            kept = np.array([self._intact(name) and self._intact(f"{name}_used") and all(lines)])
        return replace(rule, limit=np.where(kept, rule.limit, np.nan))

    @cached_property
    def problem(self) -> Problem:
        """Return the built-in problem, as far as the model still states it."""
        built, free = self.blueprint.problem, self.blueprint.free_products
        problem = built.with_rules(*map(self._still_holds, built.rules))
        if problem.shared and not all(self._intact("same_ratio", product) for product in free):
            problem = replace(problem, shared=False)
        if (fixed := problem.fixed_ratios) is not None:
            ratios = [self.model.ratio[product] for product in self.blueprint.rows]
            stated = [ratio.value if ratio.fixed else np.nan for ratio in ratios]
            if not np.allclose(stated, fixed, rtol=0, atol=1e-14):
                problem = replace(problem, fixed_ratios=None)
        return problem

    @cached_property
    def _objective_terms(self) -> tuple[float, bool]:
        weights, others = defaultdict[int, float](float), False
        costs = {id(cost) for cost in self.model.cost.values() if self.is_built_in(cost)}
        for weight, node in additive_terms(self.objective.expr, float(self.objective.sense), costs):
            if id(node) in costs:
                weights[id(node)] += weight
            else:
                others = others or not (isinstance(node, int | float) and node == 0)
        rewritten = len(costs) < len(self.model.cost)
        distinct = {weights[cost] for cost in costs} or {1.0}
        return (max(0.0, distinct.pop()) if len(distinct) == 1 else 0.0), others or rewritten

    @property
    def cost_weight(self) -> float:
        """Return the built-in cost's weight in the objective, or 0 if it has no part in it."""
        return self._objective_terms[0]

    @property
    def adds_costs(self) -> bool:
        return self.cost_weight == 1 and self._objective_terms[1]

    @property
    def minimises_cost(self) -> bool:
        return self.cost_weight > 0 and not self._objective_terms[1]

    @property
    def suits_the_exact_method(self) -> bool:
        """Return whether the model's sources work as those of the built-in problem do."""
        model, free = self.model, self.blueprint.free_products
        links = ("made_only_if_makes", "bought_only_if_buys", "share_made")
        held = set(self.blueprint.rows) - set(free)
        return (
            self.blueprint.chooses_sources
            and all(self._intact(link, product) for link in links for product in free)
            and all(switch.is_binary() for switch in [*model.makes.values(), *model.buys.values()])
            and all(each[product].fixed for each in (model.makes, model.buys) for product in held)
        )

    def own_rows(self, statement: Statement) -> list[ModelRow]:
        """Return the rows that the user added or rewrote."""
        return [r for r in statement.rows if not self.is_built_in(statement.original(r.owner))]


def additive_terms(node: Any, weight: float, whole: set[int]) -> Iterator[tuple[float, Any]]:
    """Yield the additive terms and their weights, without opening those to stay `whole`."""
    if id(node) in whole or isinstance(node, int | float) or not node.is_expression_type():
        yield weight, node
    elif node.is_named_expression_type():
        yield from additive_terms(node.expr, weight, whole)
    elif isinstance(node, nodes.SumExpression):
        for part in node.args:
            yield from additive_terms(part, weight, whole)
    elif isinstance(node, nodes.NegationExpression):
        yield from additive_terms(node.args[0], -weight, whole)
    elif isinstance(node, nodes.DivisionExpression) and is_fixed(node.args[1]):
        yield from additive_terms(node.args[0], weight / pyo.value(node.args[1]), whole)
    elif isinstance(node, nodes.ProductExpression) and any(map(_is_number, node.args)):
        factor, rest = node.args if _is_number(node.args[0]) else node.args[::-1]
        yield from additive_terms(rest, weight * pyo.value(factor), whole)
    else:
        yield weight, node


def _is_number(node: Any) -> bool:
    return isinstance(node, int | float) or not node.is_potentially_variable()
