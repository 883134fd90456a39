"""`build_model`: the Pyomo model in the user's hands."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import DEFAULT_TIME_LIMIT, Ratios, SetupCharges, Source, check_choice
from lotwheel.models.limits import Limits
from lotwheel.models.nlp import Blueprint, Model
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.diagnosis.explanation import explain
from lotwheel.solvers.extended.edits import remember
from lotwheel.solvers.fixed_sources import all_sources_on, warm_model
from lotwheel.solvers.solve import prepare

_CYCLE_RANGE = 1e3


def build_model(
    instance: Instance,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    setup_charges: SetupCharges | None = None,
    sources: Mapping[str, Source] | Literal["optimize"] | None = None,
) -> Model:
    """The Pyomo model, started at the closed form, to inspect or extend.

    With sources="optimize", `model.makes` and `model.buys` are binary variables, which
    `solve_model` chooses. Otherwise the model is an NLP: both sources of each product are on, and
    charged for, unless `sources` says "make" or "buy" for it, as `plan.sources` does.

    >>> import lotwheel as lw
    >>> model = build_model(lw.read("chiu2019"), sources={"5": "buy"})
    >>> model.ratio["4"].fixed, model.ratio["5"].fixed, model.makes["5"]
    (False, True, 0)
    """
    freedom = {"ratios": ratios, "ratio": ratio, "setup_charges": setup_charges}
    problem = prepare(instance, limits, **freedom, method="ipopt")[0]
    if not (instance.can_make | instance.can_buy).all():
        raise explain(problem, Clock(DEFAULT_TIME_LIMIT))
    blueprint = all_sources_on(problem)
    if isinstance(sources, str):
        check_choice("sources", sources, Literal["optimize"])
        blueprint = replace(blueprint, chooses_sources=True)
    elif sources:
        blueprint = _with_sources(blueprint, {str(name): word for name, word in sources.items()})
    model = warm_model(blueprint)
    if blueprint.chooses_sources:
        # A global solver such as SCIP cannot bound makes / T without them.
        stated = [rule.limit[0] for rule in problem.rules if rule.kind.scope == "cycle"]
        cycles = list(filter(None, [model.cycle_time.value, problem.usual_cycle, *stated]))
        model.cycle_time.bounds = (
            float(min(cycles)) / _CYCLE_RANGE,
            float(max(cycles)) * _CYCLE_RANGE,
        )
    remember(model)
    return model


def _with_sources(blueprint: Blueprint, sources: Mapping[str, Source]) -> Blueprint:
    plant = blueprint.problem.instance
    if blueprint.problem.fixed_ratios is not None and plant.can_buy.any():
        raise InputError("Fixed ratios already decide the sources. Leave out one of the two.")
    for source in sources.values():
        check_choice("A source", source, Source)
    make, buy, split = (
        plant.rows(name for name in sources if sources[name] == source)
        for source in ("make", "buy", "split")
    )
    for wrong, lack in (
        ((make | split) & ~plant.can_make, "made"),
        ((buy | split) & ~plant.can_buy, "bought"),
    ):
        if names := plant.named(wrong):
            raise InputError(f"{plant.name}: {names} cannot be {lack}. Choose another source.")
    share = np.select([make, buy], [1.0, 0.0], blueprint.share)
    return replace(blueprint, share=share, free=blueprint.free & ~make & ~buy)
