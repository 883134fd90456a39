"""The Pyomo NLP of E[TCU] in the cycle time T and the outsourcing ratios π."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.cycle import Cycle, Sources, ratio_of, share_of
from lotwheel.models.limits import Piece
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.models.run_sequence import RunSequence
from lotwheel.models.safety import lead_of
from lotwheel.models.timing import CommonTiming, WheelTiming

Model = Any
"""A `pyomo.core.ConcreteModel`, for which Pyomo ships no types."""


@dataclass(frozen=True)
class Blueprint:
    """What a model was built from. It is kept as `model.blueprint`."""

    problem: Problem
    share: Floats
    free: Bools
    """It marks the products whose ratio is a variable. The others stay at `share`."""
    listed: Bools
    """It marks the products that have components of their own. The others enter as sums."""
    chooses_sources: bool = False
    """Whether the free products' sources are binary variables."""
    schedule: RunSequence | None = None
    """The sequence of a wheel."""
    order: Ints | None = None
    """The order of a common cycle with changeovers, which the problem's setups are taken from."""

    def __deepcopy__(self, _: object) -> "Blueprint":
        return self

    @property
    def has_sequence(self) -> bool:
        return self.schedule is not None or self.order is not None

    @property
    def free_products(self) -> list[str]:
        return [product for product, row in self.rows.items() if self.free[row]]

    @cached_property
    def sources(self) -> Sources:
        return self.problem.sources(self.share, self.free)

    @cached_property
    def rows(self) -> dict[str, int]:
        names = self.problem.instance.products
        return {names[row]: row for row in np.flatnonzero(self.listed).tolist()}


def build_nlp(blueprint: Blueprint, time: float) -> Model:
    """Return the model, with its variables set to the blueprint's shares and this cycle time.

    Components are filled in one by one, since a rule that is a closure would not pickle.
    """
    problem, rows = blueprint.problem, blueprint.rows
    started = problem.instance.started_per_good
    model = pyo.ConcreteModel(name="lotwheel")
    model.blueprint = blueprint
    model.products = pyo.Set(initialize=list(rows))
    model.cycle_time = pyo.Var(bounds=(0, None), initialize=time, doc="T")
    model.ratio = pyo.Var(model.products, bounds=(0, 1), doc="π")
    model.share_made = pyo.Expression(model.products, doc="u")
    start = ratio_of(blueprint.share, started)
    for product, row in rows.items():
        model.ratio[product].value = float(start[row])
        model.ratio[product].fixed = not blueprint.free[row]
        model.share_made[product] = share_of(model.ratio[product], float(started[row]))
    if problem.shared and blueprint.free.any():
        model.shared_ratio = pyo.Var(bounds=(0, 1), initialize=float(start[blueprint.free][0]))
        model.same_ratio = pyo.Constraint(model.products)
        for product in blueprint.free_products:
            model.same_ratio[product] = model.ratio[product] == model.shared_ratio
    (_add_source_variables if blueprint.chooses_sources else _add_source_flags)(model, blueprint)
    schedule = blueprint.schedule
    timing = WheelTiming(model, problem, schedule) if schedule else CommonTiming(model)
    _add_cost(model, blueprint, timing)
    for rule in problem.rules:
        (_add_product_rule if rule.kind.per_product else _add_plant_rule)(
            model, blueprint, rule, timing
        )
    return model


def _add_source_flags(model: Model, blueprint: Blueprint) -> None:
    for name in ("makes", "buys"):
        on = getattr(blueprint.sources, name)
        flags = {product: int(on[row]) for product, row in blueprint.rows.items()}
        setattr(model, name, pyo.Param(model.products, initialize=flags, doc="1 if switched on"))


def _add_source_variables(model: Model, blueprint: Blueprint) -> None:
    for name in ("makes", "buys"):
        switches = pyo.Var(model.products, domain=pyo.Binary, doc="1 if switched on")
        setattr(model, name, switches)
        on = getattr(blueprint.sources, name)
        for product, row in blueprint.rows.items():
            switches[product].value = int(on[row])
            switches[product].fixed = not blueprint.free[row]
    model.made_only_if_makes = pyo.Constraint(model.products)
    model.bought_only_if_buys = pyo.Constraint(model.products)
    for product in blueprint.free_products:
        model.made_only_if_makes[product] = 1 - model.ratio[product] <= model.makes[product]
        model.bought_only_if_buys[product] = model.ratio[product] <= model.buys[product]


def _at(values: Floats | float, row: int) -> float:
    return float(values[row] if isinstance(values, np.ndarray) else values)


def _charged(model: Model, product: str, per_setup: float, per_order: float) -> Any:
    """Return what a product's setup and order take in one cycle."""
    blueprint = model.blueprint
    if blueprint.problem.always:
        supplied = blueprint.problem.instance.has_supplier[blueprint.rows[product]]
        return per_setup + per_order * bool(supplied)
    return per_setup * model.makes[product] + per_order * model.buys[product]


def _piece_of(model: Model, piece: Piece, product: str) -> Any:
    constant, per_share = (_at(part, model.blueprint.rows[product]) for part in piece)
    return constant + per_share * model.share_made[product] if per_share else constant


def _safety(model: Model, product: str, weight: float, timing: CommonTiming) -> list[Any]:
    """Return the term of a product's safety stock, if it has one."""
    if not weight:
        return []
    plant, row = model.blueprint.problem.instance, model.blueprint.rows[product]
    own, theirs = float(plant.lead_time[row]), float(plant.supplier_lead_time[row])
    # The longer of the lead times that are on. It is linear, since at least one is.
    both = min(own, theirs)
    lead = both + (own - both) * model.makes[product] + (theirs - both) * model.buys[product]
    return [weight * pyo.sqrt(timing.cover(product, shortest=False) + lead)]


def _unlisted_safety(model: Model, weights: Floats) -> list[Any]:
    blueprint: Blueprint = model.blueprint
    rows, sources = ~blueprint.listed & (weights > 0), blueprint.sources
    leads = lead_of(blueprint.problem.instance, sources.makes, sources.buys)[rows]
    leads, which = np.unique(leads, return_inverse=True)
    pairs = zip(np.bincount(which, weights[rows]).tolist(), leads.tolist(), strict=True)
    return [weight * pyo.sqrt(model.cycle_time + lead) for weight, lead in pairs]


def _add_cost(model: Model, blueprint: Blueprint, timing: CommonTiming) -> None:
    """Add the cost of Eq. (14), gathered by powers of T."""
    plant, curve, time = blueprint.problem.instance, blueprint.problem.curve, model.cycle_time
    safety_costs = plant.holding_cost * plant.safety_factor
    model.cost = pyo.Expression(model.products, doc="per time unit")
    for product, row in blueprint.rows.items():
        u = model.share_made[product]
        flow = _at(curve.base, row) + _at(curve.slope, row) * u
        setups = _at(plant.cost_per_setup, row), _at(plant.supplier_setup_cost, row)
        bend = _at(curve.curve, row) * (u - _at(curve.centre, row)) ** 2
        holding = bend + _at(curve.floor, row)
        fixed = _charged(model, product, *setups) / timing.interval(product)
        safety = _safety(model, product, _at(safety_costs, row), timing)
        model.cost[product] = sum(safety, flow + fixed + holding * timing.holding_time(product))
    others = 0
    if not blueprint.listed.all():
        terms = Cycle(plant, 1.0, blueprint.share, blueprint.sources).terms
        flow, fixed, holding = (float(term[~blueprint.listed].sum()) for term in terms)
        others = sum(_unlisted_safety(model, safety_costs), flow + fixed / time + holding * time)
    model.total_cost = pyo.Objective(expr=sum(model.cost.values()) + others, doc="E[TCU]")


def _bounded(rule: Rule, used: Any, limit: Any) -> Any:
    return used >= limit if rule.kind.at_least else used <= limit


def _largest_pieces(model: Model, blueprint: Blueprint, rule: Rule) -> dict[str, Any]:
    name, pieces = rule.kind.name, rule.usage.pieces
    if len(pieces) == 1:
        return {product: _piece_of(model, pieces[0], product) for product in blueprint.rows}
    # A variable that lies above each of them.
    peak, above = pyo.Var(model.products), pyo.Constraint(model.products, range(len(pieces)))
    model.add_component(f"{name}_peak", peak)
    model.add_component(f"{name}_piece", above)
    for product in blueprint.rows:
        lines = [_piece_of(model, piece, product) for piece in pieces]
        peak[product].value = max(map(pyo.value, lines))
        for index, line in enumerate(lines):
            above[product, index] = peak[product] >= line
    return dict(peak.items())


def _plant_use(model: Model, blueprint: Blueprint, rule: Rule, timing: CommonTiming) -> Any:
    usage, unlisted, grows = rule.usage, ~blueprint.listed, rule.kind.grows_with_cycle
    # The products that are not listed take what they do at the start.
    at_start = np.max([piece.at(blueprint.share) for piece in usage.pieces], axis=0)
    steady = float((at_start + usage.per_source(blueprint.sources))[unlisted].sum())
    per_cycle = float(usage.per_cycle(blueprint.sources)[unlisted].sum())
    terms = [steady * model.cycle_time if grows else steady + per_cycle / model.cycle_time]
    for product, largest in _largest_pieces(model, blueprint, rule).items():
        row = blueprint.rows[product]
        terms.append(largest * timing.cover(product, shortest=False) if grows else largest)
        terms.append(_at(usage.per_supplier, row) * model.buys[product])
        per_lot = _at(usage.per_setup, row), _at(usage.per_order, row)
        if any(per_lot):
            terms.append(_charged(model, product, *per_lot) / timing.interval(product))
        if rule.safety_weight is not None:
            terms += _safety(model, product, _at(rule.safety_weight, row), timing)
    if rule.safety_weight is not None:
        terms += _unlisted_safety(model, rule.safety_weight)
    return sum(terms[not (steady or per_cycle) :])


def _add_plant_rule(model: Model, blueprint: Blueprint, rule: Rule, timing: CommonTiming) -> None:
    kind = rule.kind
    if kind.scope == "cycle":
        steady = timing.cover(None, shortest=kind.at_least)
    else:
        steady = _plant_use(model, blueprint, rule, timing)
    used = pyo.Expression(expr=steady)
    model.add_component(f"{kind.name}_used", used)
    limit = pyo.Constraint(expr=_bounded(rule, used, float(rule.limit[0])), doc=kind.meaning)
    model.add_component(kind.name, limit)


def _add_product_rule(model: Model, blueprint: Blueprint, rule: Rule, timing: CommonTiming) -> None:
    kind, (piece,) = rule.kind, rule.usage.pieces
    applies = rule.applies(blueprint.sources)
    constraints = pyo.Constraint(
        [p for p, row in blueprint.rows.items() if applies[row]], doc=kind.meaning
    )
    model.add_component(kind.name, constraints)
    for product in constraints.index_set():
        limit = float(rule.limit[blueprint.rows[product]])
        used = _piece_of(model, piece, product) if kind.scope == "product" else model.ratio[product]
        if kind.grows_with_cycle:
            used = used * timing.cover(product, shortest=kind.at_least)
        if kind.only_if and blueprint.chooses_sources:
            # A minimum holds only while its source is switched on.
            used = used + limit * (1 - getattr(model, kind.only_if)[product])
        constraints[product] = _bounded(rule, used, limit)
