"""The Pyomo NLP of E[TCU] in the cycle time T and the outsourcing ratios π."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.cycle import Cycle, Sources, ratio_of, share_of
from lotwheel.models.limits import Piece
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule

Model = Any
"""A `pyomo.core.ConcreteModel`, for which Pyomo ships no types."""


@dataclass(frozen=True)
class Blueprint:
    """What a model was built from. It is kept as `model.blueprint`."""

    problem: Problem
    share: Floats
    free: Bools
    """Products whose ratio is a variable. The others stay at `share`."""
    listed: Bools
    """Products that have components of their own. The others enter as sums."""

    def __deepcopy__(self, _: object) -> "Blueprint":
        return self

    @property
    def sources(self) -> Sources:
        return self.problem.sources(self.share, self.free)

    @cached_property
    def rows(self) -> dict[str, int]:
        names = self.problem.instance.products
        return {names[row]: row for row in np.flatnonzero(self.listed).tolist()}


def build_nlp(blueprint: Blueprint, time: float) -> Model:
    """The model, with its variables set to the blueprint's shares and this cycle time."""
    problem, rows, sources = blueprint.problem, blueprint.rows, blueprint.sources
    plant = problem.instance
    model = pyo.ConcreteModel(name="lotwheel")
    model.blueprint = blueprint
    model.products = pyo.Set(initialize=list(rows))
    for name, on in (("makes", sources.makes), ("buys", sources.buys)):
        flags = {product: int(on[row]) for product, row in rows.items()}
        setattr(model, name, pyo.Param(model.products, initialize=flags, doc="1 if switched on"))

    model.cycle_time = pyo.Var(bounds=(0, None), initialize=time, doc="T")
    start = ratio_of(blueprint.share, plant.started_per_good)
    model.ratio = pyo.Var(model.products, bounds=(0, 1), doc="π")
    for product, row in rows.items():
        model.ratio[product].value = float(start[row])
        model.ratio[product].fixed = not blueprint.free[row]
    if problem.shared and blueprint.free.any():
        model.shared_ratio = pyo.Var(bounds=(0, 1), initialize=float(start[blueprint.free][0]))
        model.same_ratio = pyo.Constraint(
            [product for product, row in rows.items() if blueprint.free[row]],
            rule=lambda m, p: m.ratio[p] == m.shared_ratio,
        )
    started = plant.started_per_good.tolist()
    model.share_made = pyo.Expression(
        model.products, rule=lambda m, p: share_of(m.ratio[p], started[rows[p]]), doc="u"
    )
    _add_cost(model, blueprint)
    for rule in problem.rules:
        (_add_product_rule if rule.kind.per_product else _add_plant_rule)(model, blueprint, rule)
    return model


def _add_cost(model: Model, blueprint: Blueprint) -> None:
    problem, rows, time = blueprint.problem, blueprint.rows, model.cycle_time
    terms = Cycle(problem.instance, 1.0, blueprint.share, blueprint.sources).terms
    curve = problem.curve

    def cost(m: Model, product: str) -> Any:
        """Eq. (14), gathered by powers of T."""
        row, u = rows[product], m.share_made[product]
        flow = float(curve.base[row]) + float(curve.slope[row]) * u
        bend = float(curve.curve[row]) * (u - float(curve.centre[row])) ** 2
        holding = bend + float(curve.floor[row])
        return flow + float(terms.fixed[row]) / time + time * holding

    model.cost = pyo.Expression(model.products, rule=cost, doc="per time unit")
    flow, fixed, holding = (float(term[~blueprint.listed].sum()) for term in terms)
    others = 0 if blueprint.listed.all() else flow + fixed / time + holding * time
    model.total_cost = pyo.Objective(expr=sum(model.cost.values()) + others, doc="E[TCU]")


def _bounded(rule: Rule, used: Any, limit: float) -> Any:
    return used >= limit if rule.kind.at_least else used <= limit


def _piece_of(model: Model, piece: Piece, product: str) -> Any:
    row = model.blueprint.rows[product]
    constant, per_share = (
        float(part[row] if isinstance(part, np.ndarray) else part) for part in piece
    )
    return constant + per_share * model.share_made[product] if per_share else constant


def _add_plant_rule(model: Model, blueprint: Blueprint, rule: Rule) -> None:
    kind, rows, pieces = rule.kind, blueprint.rows, rule.usage.pieces
    at_start = np.max([piece.at(blueprint.share) for piece in pieces], axis=0)
    use = rule.use(blueprint.share, blueprint.sources)

    # What the listed products do not take stays as it is at the start.
    steady = float(use.steady[0] - at_start[blueprint.listed].sum())
    if len(pieces) == 1:
        steady += sum(_piece_of(model, pieces[0], product) for product in rows)
    else:
        # The largest piece, as a variable that lies above each of them.
        peak = pyo.Var(model.products, initialize={p: at_start[row] for p, row in rows.items()})
        model.add_component(f"{kind.name}_peak", peak)
        above = pyo.Constraint(
            model.products,
            range(len(pieces)),
            rule=lambda m, p, k: peak[p] >= _piece_of(m, pieces[k], p),
        )
        model.add_component(f"{kind.name}_piece", above)
        steady += sum(peak.values())
    if kind.grows_with_cycle:
        steady *= model.cycle_time
    elif per_cycle := float(use.per_cycle[0]):
        steady += per_cycle / model.cycle_time
    used = pyo.Expression(expr=steady)
    model.add_component(f"{kind.name}_used", used)
    limit = pyo.Constraint(expr=_bounded(rule, used, float(rule.limit[0])), doc=kind.meaning)
    model.add_component(kind.name, limit)


def _add_product_rule(model: Model, blueprint: Blueprint, rule: Rule) -> None:
    kind, rows, applies = rule.kind, blueprint.rows, rule.applies(blueprint.sources)
    (piece,) = rule.usage.pieces

    def constraint(m: Model, product: str) -> Any:
        row = rows[product]
        used = m.ratio[product]
        if kind.scope == "product":
            used = _piece_of(m, piece, product)
        if kind.grows_with_cycle:
            used = used * m.cycle_time
        return _bounded(rule, used, float(rule.limit[row]))

    concerned = [product for product, row in rows.items() if applies[row]]
    model.add_component(kind.name, pyo.Constraint(concerned, rule=constraint, doc=kind.meaning))
