"""One question put to the solvers: an instance, its rules, and what may be chosen."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.numerals import parse_quantity
from lotwheel.models.choices import DEFAULT_MAX_LOTS, Options, Ratios, SetupCharges, Wheel
from lotwheel.models.cycle import CostCurve, Cycle, Sources, cost_curve, share_of
from lotwheel.models.limits import Limits
from lotwheel.models.rules import Rule, rules_for
from lotwheel.models.schedule import Schedule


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

    @cached_property
    def curve(self) -> CostCurve:
        return cost_curve(self.instance)

    @cached_property
    def usual_cycle(self) -> float:
        """The size of a cycle that the costs would choose by themselves."""
        plant = self.instance
        fixed = plant.cost_per_setup.sum() + plant.supplier_setup_cost[plant.can_buy].sum()
        return float(np.sqrt(divide(fixed, self.curve.floor.sum(), 0.0))) or 1.0

    def share_at(self, ratio: Floats | float) -> Floats:
        """The shares made in-house when every product that can be bought has this ratio."""
        plant = self.instance
        return np.where(plant.can_buy, share_of(ratio, plant.started_per_good), 1.0)

    def switched_on(self, makes: Bools, buys: Bools) -> Sources:
        if self.always:
            return Sources(makes, buys, np.ones_like(makes), self.instance.has_supplier)
        return Sources(makes, buys, makes, buys)

    def sources(self, share: Floats, free: Bools | bool = False) -> Sources:
        """The sources that these shares use, and both for the `free` products."""
        needed = self.instance.demand_rate > 0
        return self.switched_on((share > 0) & needed | free, (share < 1) | free)

    def cycle(self, share: Floats, time: float) -> Cycle:
        return Cycle(self.instance, time, share, self.sources(share))

    def lots(self, share: Floats, schedule: Schedule) -> Cycle:
        return Cycle(self.instance, schedule.intervals, share, self.sources(share), schedule.spread)

    def with_rules(self, *rules: Rule) -> "Problem":
        return replace(self, rules=tuple(rule for rule in rules if not np.isnan(rule.limit).all()))

    def with_limit(self, rule: Rule, row: int, value: float) -> "Problem":
        """The problem with one entry of a rule's limit moved, or removed by NaN."""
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
    rules = tuple(rules_for(instance, limits or Limits()))
    shared = ratios == "shared" and fixed is None
    return Problem(instance, rules, setup_charges == "always", shared, fixed)


def with_wheel(problem: Problem, options: Options) -> Problem:
    """Checks that the options go together."""
    wheel, plant = options.wheel, problem.instance
    if options.turn is not None and wheel != "regular":
        raise InputError("--turn is the turn of a regular wheel. Add --wheel regular.")
    if wheel == "common":
        if options.max_lots is not None:
            raise InputError("--max-lots is for a wheel. Add --wheel regular or --wheel free.")
        return problem
    for clashes, what in (
        (problem.shared, "--ratios shared"),
        (problem.always, "--setup-charges always"),
        (options.method not in (None, "exact"), f"--method {options.method}"),
    ):
        if clashes:
            raise InputError(f"{what} is for a common cycle. Leave out it or --wheel {wheel}.")
    if not plant.has_costs:
        raise InputError(
            f"{plant.name} has no costs, and a wheel weighs setups against stock. Add them, as "
            'with --set "holding_cost=1" --set "setup_cost=0", or leave out --wheel.'
        )
    turn = None if options.turn is None else time_in(plant, options.turn, "--turn")
    return replace(
        problem, wheel=wheel, max_lots=int(options.max_lots or DEFAULT_MAX_LOTS), turn=turn
    )


def time_in(plant: Instance, time: float | str, flag: str) -> float:
    """A number in the table's time unit, or text such as "1 week"."""
    value, unit = time, None
    if isinstance(time, str):
        quantity = parse_quantity(
            time.strip() if time.strip()[:1] in "0123456789.-" else f"1 {time}"
        )
        value, unit = quantity.numeral.value(".") or 0.0, quantity.unit
    if not (isinstance(value, Real) and 0 < float(value) < math.inf) or (unit and not unit.time):
        raise InputError(f'{flag} is {time!r}. Give a time above 0, such as "1 week".')
    if not (unit and unit.time):
        return float(value)
    if plant.time_unit is None:
        raise InputError(
            f"{flag} is in {unit.time}s, but {plant.name} names no time unit. Add one to its "
            "headers, or give a plain number."
        )
    return float(value) * plant.calendar.length(unit.time, plant.time_unit)
