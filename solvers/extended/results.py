"""Between a plan and a model's variables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from lotwheel.instances.arrays import Floats
from lotwheel.models.bounds import checked_bound
from lotwheel.models.cycle import Cycle, ratio_of, share_of
from lotwheel.models.limit_uses import LimitUse
from lotwheel.models.nlp import Blueprint, Model
from lotwheel.models.plan import Plan
from lotwheel.models.rules import BINDING, TOLERANCE
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.common_cycle.baselines import todays_plan
from lotwheel.solvers.common_cycle.fixed_sources import read_prices
from lotwheel.solvers.extended.edits import Edits
from lotwheel.solvers.extended.statement import Statement
from lotwheel.solvers.plans import product_notes, stop_notes
from lotwheel.solvers.tools.backends.smooth import Smooth
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.nlp_timing import wheel_in


def share_in(model: Model) -> Floats:
    ratios = np.array([model.ratio[product].value for product in model.blueprint.rows], dtype=float)
    return np.asarray(share_of(ratios, model.blueprint.problem.instance.started_per_good))


def load_candidate(model: Model, share: Floats, time: float) -> None:
    """Set the built-in variables that are not fixed."""
    blueprint: Blueprint = model.blueprint
    problem = blueprint.problem
    ratios, sources = ratio_of(share, problem.instance.started_per_good), problem.sources(share)
    values = [(model.cycle_time, time)]
    for product, row in blueprint.rows.items():
        values.append((model.ratio[product], float(ratios[row])))
        values.append((model.makes[product], int(sources.makes[row])))
        values.append((model.buys[product], int(sources.buys[row])))
    if hasattr(model, "shared_ratio"):
        values.append((model.shared_ratio, float(ratios[blueprint.free][0])))
    for rule in problem.rules:
        if (peak := model.component(f"{rule.kind.name}_peak")) is not None:
            largest = np.max([piece.at(share) for piece in rule.usage.pieces], axis=0)
            values += [
                (peak[product], float(largest[row])) for product, row in blueprint.rows.items()
            ]
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)


def plan_in(
    edits: Edits,
    statement: Statement,
    smooth: Smooth,
    duals: Any,
    bound: float | None,
    gap: float,
    clock: Clock,
) -> Plan:
    """Return the plan in the model's variables. Without `duals` the prices are unknown."""
    model, problem, blueprint = edits.model, edits.problem, edits.blueprint
    share, time = share_in(model), float(model.cycle_time.value)
    makes, buys = (
        np.array([pyo.value(switches[product]) > 0.5 for product in blueprint.rows])
        for switches in (model.makes, model.buys)
    )
    sequence = None
    if blueprint.schedule:
        share, sequence = wheel_in(model)
    used = problem.lots(share, sequence) if sequence else problem.cycle(share, time)
    charged = replace(used, sources=problem.switched_on(makes, buys))
    # A source that the solver chose is charged for; one that the NLP cannot switch off is not.
    cycle = used
    if blueprint.chooses_sources:
        sources = problem.switched_on(makes | used.sources.makes, buys | used.sources.buys)
        cycle = Cycle(problem.instance, time, share, sources)
    elif blueprint.order is not None:
        # A run cannot leave the order without changing its neighbours' changeovers.
        cycle = replace(
            used,
            sources=charged.sources._replace(buys=used.sources.buys, orders=used.sources.orders),
        )
        sequence = RunSequence.common(cycle, blueprint.order)
    objective = float(pyo.value(edits.objective))
    custom = edits.objective.sense * objective - charged.total_cost if edits.adds_costs else 0.0
    weight = edits.cost_weight if edits.minimises_cost else 1.0
    prices = {rule.kind.name: rule.limit * np.nan for rule in problem.rules}
    if duals is not None:
        prices = {name: price / weight for name, price in read_prices(model, duals).items()}
    bound = bound if bound is None else checked_bound(bound, cycle.total_cost)
    proven = bound is not None and cycle.total_cost - bound <= gap * cycle.total_cost
    notes = product_notes(problem) + _notes(edits, charged, used) + stop_notes(clock) * (not proven)
    return Plan(
        problem.stated,
        cycle,
        "optimal" if proven else "feasible",
        "ipopt",
        bound,
        prices=prices,
        today=todays_plan(problem, notes),
        notes=tuple(notes),
        interrupted=clock.interrupted,
        custom_cost=float(custom) if abs(custom) > TOLERANCE * charged.total_cost else 0.0,
        objective=objective,
        own_limits=tuple(_own_limits(edits, statement, smooth, duals, weight)),
        solve_seconds=clock.elapsed,
        sequence=sequence,
    )


def _notes(edits: Edits, charged: Cycle, used: Cycle) -> list[str]:
    notes = []
    idle = (
        (charged.terms.fixed != used.terms.fixed)
        | (charged.setup_time != used.setup_time)
        | (charged.safety_stock != used.safety_stock)
    )
    names = charged.instance.named(idle)
    if names and edits.blueprint.chooses_sources:
        notes.append(
            f"Your constraints switch on a source of {names} that supplies nothing. It is charged "
            "for; a min_ratio, a max_ratio or a minimum quantity would make it supply."
        )
    elif edits.blueprint.has_sequence:
        notes.append("The sequence of runs is that of the plan which the model was built from.")
    elif names:
        notes.append(
            f"The model charges for an unused source of {names}; this plan does not. To have the "
            'sources chosen, build the model with sources="optimize".'
        )
    elif not edits.blueprint.chooses_sources and edits.blueprint.free.all():
        notes.append('Both sources were on for every product. sources="optimize" chooses them.')
    if not (edits.minimises_cost or edits.adds_costs):
        notes.append("The objective is not the cost, and the shadow prices are in its terms.")
    return notes


def _own_limits(
    edits: Edits, statement: Statement, smooth: Smooth, duals: Any, weight: float
) -> list[LimitUse]:
    x = smooth.current()
    at, uses = smooth.compiled.evaluate(x), []
    figures = zip(at.values[1:].tolist(), smooth.row_sizes(at, x), smooth.in_force(x), strict=True)
    for row, (value, size, in_force) in zip(smooth.rows, figures, strict=True):
        owner = statement.original(row.owner)
        written = owner.ctype is pyo.Constraint and owner.model() is edits.model
        if not (written and in_force) or edits.is_built_in(owner) or _is_piecewise(owner):
            continue
        limit = min(row.low, row.high, key=lambda end: abs(end - value))
        if np.isfinite(limit):
            binding = bool(abs(limit - value) <= BINDING * size)
            price = None if duals is None else abs(duals.get(owner, 0.0)) / weight
            uses.append(
                LimitUse(owner.name, None, limit, value, binding, price if binding else 0.0)
            )
    return uses


def _is_piecewise(constraint: Any) -> bool:
    return isinstance(constraint.parent_block().parent_component(), pyo.Piecewise)
