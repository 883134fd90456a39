"""One question put to the solvers: an instance, its rules, and what may be chosen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints, divide
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import add_costs, joined
from lotwheel.instances.options import DEFAULT_MAX_LOTS, Ratios, SetupCharges, Wheel
from lotwheel.instances.reading.values.durations import time_in
from lotwheel.models.choices import Options
from lotwheel.models.cycle import CostCurve, Cycle, Sources, cost_curve, share_of
from lotwheel.models.limits import KINDS, Limits
from lotwheel.models.rules import Rule, rules_for
from lotwheel.models.run_sequence import RunSequence


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    rules: tuple[Rule, ...]
    always: bool = False
    """Whether a source that supplies nothing is charged for."""
    shared: bool = False
    fixed_ratios: Floats | None = None
    wheel: Wheel = "common"
    max_lots: int = DEFAULT_MAX_LOTS
    turn: float | None = None
    """Where a regular wheel's turn is fixed."""
    stated_instance: Instance | None = None
    """The user's, where `instance` is a copy with setups in place of its changeovers."""

    @cached_property
    def curve(self) -> CostCurve:
        return cost_curve(self.instance)

    @cached_property
    def usual_cycle(self) -> float:
        """Return the size of a cycle that the costs would choose by themselves."""
        plant = self.instance
        fixed = plant.cost_per_setup.sum() + plant.supplier_setup_cost[plant.can_buy].sum()
        return float(np.sqrt(divide(fixed, self.curve.floor.sum(), 0.0))) or 1.0

    def share_at(self, ratio: Floats | float) -> Floats:
        """Return the shares made in-house when every product that can be bought has this ratio."""
        plant = self.instance
        return np.where(plant.can_buy, share_of(ratio, plant.started_per_good), 1.0)

    def switched_on(self, makes: Bools, buys: Bools) -> Sources:
        if self.always:
            return Sources(makes, buys, np.ones_like(makes), self.instance.has_supplier)
        return Sources(makes, buys, makes, buys)

    def sources(self, share: Floats, free: Bools | bool = False) -> Sources:
        """Return the sources that these shares use, and both for the `free` products."""
        needed = self.instance.demand_rate > 0
        return self.switched_on((share > 0) & needed | free, (share < 1) | free)

    def cycle(self, share: Floats, time: float) -> Cycle:
        return Cycle(self.instance, time, share, self.sources(share))

    def lots(self, share: Floats, schedule: RunSequence) -> Cycle:
        plant, sources = self.stated.instance.in_sequence(schedule.product), self.sources(share)
        if schedule.wheel == "common":
            return Cycle(plant, schedule.length, share, sources)
        return Cycle(plant, schedule.intervals, share, sources, schedule.spread)

    def on(self, plant: Instance) -> "Problem":
        """Return the same question about a copy of the instance with other setups."""
        if plant is self.instance:
            return self
        rules = tuple(replace(rule, instance=plant) for rule in self.rules)
        stated = self.stated_instance or self.instance
        return replace(self, instance=plant, rules=rules, stated_instance=stated)

    def with_safety_factors(self, factors: Floats) -> "Problem":
        plant = replace(self.instance, fitted_factors=factors)
        rules = tuple(replace(rule, instance=plant) for rule in self.rules)
        stated = self.stated_instance and replace(self.stated_instance, fitted_factors=factors)
        return replace(self, instance=plant, rules=rules, stated_instance=stated)

    @property
    def stated(self) -> "Problem":
        return self.on(self.stated_instance or self.instance)

    def in_sequence(self, runs: Ints) -> "Problem":
        return self.on(self.stated.instance.in_sequence(runs))

    def with_ratios_within(self, least: Floats, most: Floats) -> "Problem":
        """Return the problem with further bounds on the ratios. NaN is no bound."""
        bounds = {"min_ratio": least, "max_ratio": most}
        rules = {name: Rule(KINDS[name], self.instance, limit) for name, limit in bounds.items()}
        for rule in self.rules:
            if rule.kind.name in bounds:
                tighter = np.fmax if rule.kind.at_least else np.fmin
                rule = replace(rule, limit=tighter(rule.limit, bounds[rule.kind.name]))
            rules[rule.kind.name] = rule
        return self.with_rules(*rules.values())

    def with_rules(self, *rules: Rule) -> "Problem":
        return replace(self, rules=tuple(rule for rule in rules if not np.isnan(rule.limit).all()))

    def with_limit(self, rule: Rule, row: int, value: float) -> "Problem":
        """Return the problem with one entry of a rule's limit moved, or removed by NaN."""
        moved = replace(rule, limit=np.where(np.arange(len(rule.limit)) == row, value, rule.limit))
        return self.with_rules(*(moved if other is rule else other for other in self.rules))


def make_problem(
    instance: Instance,
    limits: Limits | None = None,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    setup_charges: SetupCharges = "used",
) -> Problem:
    fixed = None
    if ratio is not None:
        if ratios not in (None, "shared"):
            raise InputError(f"--ratio fixes the ratios, so leave out --ratios {ratios}.")
        fixed = np.where(instance.can_buy, float(ratio), 0.0)
    elif ratios == "given" or not instance.can_buy.any():
        fixed = np.where(instance.can_buy, instance.outsourcing_ratio, 0.0)
    if fixed is not None:
        # What no line makes is bought, whatever the ratio of the others.
        fixed = np.where(instance.can_buy & ~instance.has_route, 1.0, fixed)
    rules = tuple(rules_for(instance, limits or Limits()))
    shared = ratios == "shared" and fixed is None
    return Problem(instance, rules, setup_charges == "always", shared, fixed)


def with_wheel(problem: Problem, options: Options) -> Problem:
    """Return the problem with its kind of wheel, and check that the options go together."""
    wheel, plant = options.wheel, problem.instance
    plain_only = {
        "--ratios shared": problem.shared,
        "--setup-charges always": problem.always,
        "--method ipopt": options.method == "ipopt",
    }
    for flag in (flag for flag, given in plain_only.items() if given):
        if wheel != "common":
            raise InputError(f"{flag} is for a common cycle. Leave out that or --wheel {wheel}.")
        if plant.changeovers:
            raise InputError(
                f"{flag} does not choose an order. Leave it out, or pass --changeovers none."
            )
    if options.turn is not None and wheel != "regular":
        raise InputError("--turn is the turn of a regular wheel. Add --wheel regular.")
    if wheel == "common":
        if options.max_lots is not None:
            raise InputError("--max-lots is for a wheel. Add --wheel regular or --wheel free.")
        return problem
    if options.method == "closed-form":
        raise InputError(
            f"--method closed-form is for a common cycle. Leave out that or --wheel {wheel}."
        )
    if not plant.has_costs:
        raise InputError(
            joined(
                f"{plant.name} has no costs, and a wheel weighs setups against stock. ",
                add_costs(plant.time_unit),
                ", or leave out --wheel.",
            )
        )
    turn = None if options.turn is None else time_in(plant, options.turn, "--turn")
    return replace(
        problem, wheel=wheel, max_lots=int(options.max_lots or DEFAULT_MAX_LOTS), turn=turn
    )
