"""`build_model`: the Pyomo model in the user's hands."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import DEFAULT_TIME_LIMIT, Ratios, SetupCharges, Wheel
from lotwheel.instances.plant import as_plant
from lotwheel.models.choices import Source, check_choice
from lotwheel.models.limits import Limits
from lotwheel.models.nlp import Blueprint, Model
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle.fixed_sources import all_sources_on, splits, warm_model
from lotwheel.solvers.diagnosis.explanation import explain
from lotwheel.solvers.extended.edits import remember
from lotwheel.solvers.one_line import prepare, solve_problem
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.nlp_timing import wheel_model

_CYCLE_RANGE = 1e3
_MOST_OF_A_SPLIT = 0.99


def build_model(
    instance: Instance | Plan,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    setup_charges: SetupCharges | None = None,
    sources: Mapping[str, Source] | Literal["optimize"] | None = None,
    wheel: Wheel | None = None,
    max_lots: int | None = None,
    turn: float | str | None = None,
    service_level: float | None = None,
    shelf_life_share: float | str | None = None,
) -> Model:
    """Return the Pyomo model, started at the closed form, to inspect or extend.

    With sources="optimize", `model.makes` and `model.buys` are binary variables, which
    `solve_model` chooses. Otherwise the model is an NLP: both sources of each product are on, and
    charged for, unless `sources` says "make" or "buy" for it, as `plan.sources` does.

    For a wheel, with changeovers, or for a plan in place of the instance, it is the NLP that times
    that sequence of runs. The ratios of its split products are variables, and of those that
    `sources` calls "split".

    >>> import lotwheel as lw
    >>> model = build_model(lw.read("chiu2019"), sources={"5": "buy"})
    >>> model.ratio["4"].fixed, model.ratio["5"].fixed, model.makes["5"]
    (False, True, 0)
    """
    freedom = {
        "ratios": ratios,
        "ratio": ratio,
        "setup_charges": setup_charges,
        "service_level": service_level,
        "shelf_life_share": shelf_life_share,
    }
    stated: dict[str, Any] = {**freedom, "wheel": wheel, "max_lots": max_lots, "turn": turn}
    if isinstance(instance, Plan):
        if limits or any(value is not None for value in stated.values()):
            raise InputError("A plan has its own limits and options. Give only `sources` with it.")
        return _sequence_model(
            instance.problem, instance, _named_sources(instance.problem, sources)
        )
    problem, method, options = prepare(as_plant(instance), limits, **stated, method="exact")
    if problem.instance.has_fill_rate or options.safety_stock == "simulated":
        raise InputError(
            "Safety stock for a fill rate or from the simulation is fitted to a plan. Solve "
            "first, and give build_model the plan."
        )
    if problem.wheel != "common" or instance.changeovers:
        named = _named_sources(problem, sources)
        return _sequence_model(
            problem, solve_problem(_held(problem, named), method, options), named
        )
    if not (instance.can_make | instance.can_buy).all():
        raise explain(problem, Clock(DEFAULT_TIME_LIMIT))
    blueprint = all_sources_on(problem)
    if isinstance(sources, str):
        check_choice("sources", sources, Literal["optimize"])
        blueprint = replace(blueprint, chooses_sources=True)
    elif sources:
        make, buy, _ = _named_sources(problem, sources)
        share = np.select([make, buy], [1.0, 0.0], blueprint.share)
        blueprint = replace(blueprint, share=share, free=blueprint.free & ~make & ~buy)
    model = warm_model(blueprint)
    if blueprint.chooses_sources:
        # A global solver such as SCIP cannot bound makes / T without them.
        bounds = [rule.limit[0] for rule in problem.rules if rule.kind.scope == "cycle"]
        cycles = list(filter(None, [model.cycle_time.value, problem.usual_cycle, *bounds]))
        model.cycle_time.bounds = (
            float(min(cycles)) / _CYCLE_RANGE,
            float(max(cycles)) * _CYCLE_RANGE,
        )
    remember(model)
    return model


class _NamedSources(NamedTuple):
    make: Bools
    buy: Bools
    split: Bools


def _named_sources(problem: Problem, sources: Mapping[str, Source] | str | None) -> _NamedSources:
    plant = problem.instance
    if isinstance(sources, str):
        raise InputError(
            f"sources is {sources!r}, but a sequence of runs has its sources chosen. Leave it "
            'out, name products as in {"A": "split"}, or use a common cycle without changeovers.'
        )
    words = {str(name): word for name, word in (sources or {}).items()}
    if words and problem.fixed_ratios is not None and plant.can_buy.any():
        raise InputError("Fixed ratios already decide the sources. Leave out one of the two.")
    for source in words.values():
        check_choice("A source", source, Source)
    make, buy, split = (
        plant.rows(name for name in words if words[name] == source)
        for source in _NamedSources._fields
    )
    for wrong, lack in (
        ((make | split) & ~plant.can_make, "made"),
        ((buy | split) & ~plant.can_buy, "bought"),
    ):
        if names := plant.named(wrong):
            raise InputError(f"{plant.name}: {names} cannot be {lack}. Choose another source.")
    return _NamedSources(make, buy, split)


def _held(problem: Problem, named: _NamedSources) -> Problem:
    """Return the problem with the named products kept on the machine, or off it."""
    most = np.select([named.make, named.split], [0.0, _MOST_OF_A_SPLIT], np.nan)
    return problem.with_ratios_within(np.where(named.buy, 1.0, np.nan), most)


def _sequence_model(problem: Problem, plan: Plan, named: _NamedSources) -> Model:
    share, plant = plan.cycle.share, problem.instance
    if names := plant.named((named.make | named.split) & (share == 0) | named.buy & (share > 0)):
        raise InputError(f"That source of {names} needs other runs than this plan has.")
    share = np.where(named.make, 1.0, share)
    free = splits(share) & (problem.fixed_ratios is None) | named.split
    if plan.wheel == "common":
        everything = np.ones(len(plant), dtype=bool)
        order = plan.schedule.product if plant.changeovers else None
        ordered = problem.in_sequence(plan.schedule.product)
        model = warm_model(
            Blueprint(ordered, share, free, everything, order=order), plan.cycle_time
        )
    else:
        model = wheel_model(problem, share, plan.schedule, free)
    remember(model)
    return model
