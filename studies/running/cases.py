"""What a study solves, and the changes that it makes to it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lotwheel.instances.columns import IN_DAYS, NUMERIC, SERVICE_TARGETS, resource_name, resource_of
from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import LINE_HOURS, LINE_NUMBERS
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.plant import Plant, as_plant, line_of, with_hours, with_line, with_speed
from lotwheel.instances.reading.values.durations import hours_on_the_clock, time_in
from lotwheel.instances.time_units import ON_THE_CLOCK
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.limits import PLANT_KINDS, Limits
from lotwheel.models.plan import Plan
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.models.settings import with_settings
from lotwheel.solvers.schedule import question
from lotwheel.solvers.schedule import solve as schedules
from lotwheel.solvers.solve import best_plan, check

_TABLE_PARTS = {
    "changeovers": ("time", "cost"),
    "changeover_time": ("time",),
    "changeover_times": ("time",),
    "changeover_cost": ("cost",),
    "changeover_costs": ("cost",),
}
_NUMBER_OPTIONS = [n for n, each in OPTIONS.items() if each.in_scenarios and not each.choices]
_OF_A_LINE = ("speed", "hours", "hours_per_day")
TARGETS = (
    *PLANT_KINDS,
    *_NUMBER_OPTIONS,
    "cycle_time",
    *_TABLE_PARTS,
    *_OF_A_LINE,
    *LINE_NUMBERS,
    "demand",
    "optional_cost",
    *NUMERIC,
)
_OF_A_SCHEDULE = ("last_start", "optional_cost", *LINE_NUMBERS)
_IN_HOURS = ("last_start", *LINE_HOURS)
_CAP = "cap."
# A line at three shifts has about four times the hours of one at one. Far more is a mistake.
_LARGEST_FACTOR = 10


@dataclass(frozen=True)
class Case:
    plant: Plant
    limits: Limits = field(default_factory=Limits)
    options: Mapping[str, Any] = field(default_factory=dict)
    """These are keyword arguments of `solve`, or of `schedule`."""
    makes_a_schedule: bool = False

    @classmethod
    def of(
        cls, instance: Instance | Plant, limits: Limits | None, options: Mapping[str, Any]
    ) -> "Case":
        """Return the base of a study, with the workbook's settings applied."""
        options = dict(options)
        is_schedule = bool(options.pop("schedule", False))
        dated = [
            name for name in options if OPTIONS.get(name) and OPTIONS[name].topic == "schedule"
        ]
        if dated and not is_schedule:
            raise InputError(f"{OPTIONS[dated[0]].flag} is for a dated schedule. Add --schedule.")
        plant, limits, chosen = with_settings(as_plant(instance), limits, options, is_schedule)
        for name, other in (("until", "weeks"), ("weeks", "until")):
            if options.get(name) is not None and options.get(other) is None:
                chosen.pop(other, None)
        if (tables := plant.table.dated) and tables.previous:
            # A what-if is planned afresh, or the base would have a head start.
            tables = replace(tables, previous=tables.previous.only_settled(), planned_from=None)
            plant = plant.with_dated(tables)
        return cls(plant, limits, chosen, is_schedule)

    @property
    def table(self) -> Instance:
        return self.plant.table

    def with_each_line(self, change: Callable[[Instance], Instance]) -> "Case":
        return replace(self, plant=self.plant.with_each_line(change))

    def with_dated(self, tables: DatedTables) -> "Case":
        return replace(self, plant=self.plant.with_dated(tables))

    def checked(self) -> "Case":
        """Return the case, or raise now what `solve` would raise about the options."""
        checker = question.check if self.makes_a_schedule else check
        checker(self.plant, self.limits, **self.options)
        return self

    def schedule(self, gives_advice: bool = True) -> DatedSchedule:
        asked = question.check(self.plant, self.limits, **self.options)
        found = schedules.answer(asked, gives_advice=gives_advice)
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    def solve(self, **options: Any) -> PlantPlan:
        """Solve the case. Ctrl-C stops the study, which must not go on from half a solve."""
        plan = best_plan(self.plant, self.limits, **{**self.options, **options})
        if plan.interrupted:
            raise KeyboardInterrupt
        return plan

    def solve_line(self, **options: Any) -> Plan:
        """Solve a case that has a single line, and return that line's plan."""
        plan = self.solve(**options).only_plan
        assert plan
        return plan

    def with_options(self, **options: Any) -> "Case":
        return replace(self, options={**self.options, **options})

    def with_wheel(self, wheel: str) -> "Case":
        """Return the case for this kind of wheel, without the options it has no use for."""
        unused = dict.fromkeys(name for name, each in OPTIONS.items() if wheel in each.unused_by)
        return self.with_options(wheel=wheel, **unused)

    def with_limits(self, **limits: float | None) -> "Case":
        return replace(self, limits=self.limits.replace(**limits))


def target_named(name: str, plant: Instance, others: Sequence[str] = ()) -> str:
    """Return what a name changes. A cap is named by its resource, with or without "cap."."""
    target = name.strip().removeprefix("--").replace("-", "_").lower()
    if target in TARGETS or target in plant.given:
        return target
    for resource in (resource_name(re.sub(r"^caps?[\W_]", "", target)), resource_name(target)):
        if resource in plant.resources:
            return _CAP + resource
    if resource_of(target) in plant.resources:
        return target
    known = [t if t in NUMERIC or "_" in name else t.replace("_", "-") for t in (*TARGETS, *others)]
    hint = suggestion(name, [*known, *(_CAP + resource for resource in plant.resources)])
    raise InputError(f"'{name}' is not a limit or a column. {hint}")


@dataclass(frozen=True)
class Change:
    """A limit, an option, the cycle time or a column, to be set or scaled."""

    target: str
    products: tuple[str, ...] | None = None
    """They name lines instead, for what belongs to a line."""
    scales: bool = False

    @property
    def counts(self) -> bool:
        return self.target in ("max_outsourced", "max_lots", "seed")

    @property
    def is_time(self) -> bool:
        """Return whether its value may name a unit, as in "2 weeks"."""
        column = self.target in NUMERIC and NUMERIC[self.target].kind == "time"
        named = self.target in ("turn", "cycle_time", "min_cycle", "max_cycle")
        return (column or named or self.target in _IN_HOURS) and not self.scales

    def time_as_number(self, plant: Instance, time: float | str) -> float:
        """Return a time in the unit of a plain number, which for a column is its header's."""
        if not isinstance(time, str) or not re.search(r"[^\W\deE]", time):
            return float(time)
        if self.target in _IN_HOURS:
            return hours_on_the_clock(time, "the time")
        if self.target in IN_DAYS:
            unit = plant.header_units.get(self.target, "day")
            return hours_on_the_clock(time, "the time") / ON_THE_CLOCK.length(unit, "hour")
        header = float(np.ravel(plant.header_factors.get(self.target, 1.0))[0])
        return time_in(plant, time, "the time", may_be_zero=True) / header

    def apply(self, case: Case, value: float | None) -> Case:
        if self.target in NUMERIC:
            return apply_all(case, [(self, value)])
        if self.target == "demand":
            return self._scale_demand(case, value)
        if self.target in _OF_A_LINE[1:] and case.makes_a_schedule:
            raise InputError("A schedule takes its hours from Shifts. Add shifts in a scenario.")
        if self.target == "change_cost" and case.options.get("previous") is None:
            raise InputError("change-cost is for replanning. Add --schedule and --previous.")
        if self.target in _OF_A_SCHEDULE and not case.makes_a_schedule:
            raise InputError(f"{self.target} is for a dated schedule. Add --schedule.")
        if self.target == "optional_cost":
            return self._apply_to_shifts(case, value)
        if self.target == "last_start":
            if self.scales or self.products is not None:
                raise InputError("last-start takes a time for the whole plant, such as 1 h.")
            return case.with_options(last_start=f"{value or 0:f} h")
        has_own_limit = line_of(case.table).max_utilization is not None
        has_lines = case.plant.has_several_lines or has_own_limit or self.products is not None
        # Without a line's name, `crew` is the whole plant's.
        is_whole_crew = self.target == "crew" and self.products is None
        is_of_lines = self.target in (*_OF_A_LINE, *LINE_NUMBERS) and not is_whole_crew
        if is_of_lines or (self.target == "max_utilization" and has_lines):
            return self._apply_to_lines(case, value)
        if self.products is not None:
            raise InputError(f"{self.target} concerns the whole plant, so name no product for it.")
        if self.target in _TABLE_PARTS:
            if not any(line.changeovers for line in case.plant.lines):
                raise InputError(
                    f"{case.table.name} has no changeover table. Pass --changeovers, or scale "
                    "setup_time."
                )
            return case.with_each_line(lambda line: self._scaled_table(line, value))
        if self.scales:
            now = getattr(case.limits, self.target, case.options.get(self.target))
            now = case.limits.caps.get(self.target.removeprefix(_CAP), now)
            if isinstance(now, str):
                now = time_in(case.table, now, "--turn")
            if now is None or value is None:
                raise InputError(f"{self.target} has no value to scale. Give it one, or set it.")
            value *= now
        if self.target.startswith(_CAP):
            return replace(case, limits=case.limits.with_cap(self.target.removeprefix(_CAP), value))
        if self.target == "ratio":
            return case.with_options(ratio=value, ratios=None)
        if self.target in _NUMBER_OPTIONS:
            return case.with_options(**{self.target: value})
        if self.target == "cycle_time":
            if case.options.get("wheel", "common") != "common":
                raise InputError("cycle-time is for a common cycle. For a wheel, vary turn.")
            return case.with_limits(min_cycle=value, max_cycle=value)
        return case.with_limits(**{self.target: value})

    def _scale_demand(self, case: Case, value: float | None) -> Case:
        """Scale the demand rate, and what is due by date."""
        if not self.scales or value is None:
            raise InputError(
                "demand is a table, so scale it: --scale demand=1,1.2. Or set demand_rate."
            )
        case = replace(self, target="demand_rate").apply(case, value)
        if not (tables := case.table.dated):
            return case
        products = set(self.products or case.table.products)

        def scaled(dues: tuple[Due, ...]) -> tuple[Due, ...]:
            return tuple(
                d._replace(quantity=d.quantity * value) if d.product in products else d
                for d in dues
            )

        demand = tables.demand and scaled(tables.demand)
        tables = replace(tables, demand=demand, customer_orders=scaled(tables.customer_orders))
        return case.with_dated(tables)

    def _apply_to_shifts(self, case: Case, value: float | None) -> Case:
        """Set or scale the cost of the optional shifts, on the lines that are named or on all."""
        tables, plant = case.table.dated, case.plant
        has_crew = case.options.get("crew") is not None
        if value is None or value < 0:
            raise InputError("optional_cost needs a number, 0 or more.")
        names = [plant.line_names[plant.position_of(e)] for e in self.products or plant.line_names]
        shifts, is_used = [], False
        for shift in tables.shifts if tables else ():
            for line in [shift.line] if shift.line else plant.line_names:
                own = shift._replace(line=line)
                if line in names and (has_crew or shift.optional_cost is not None):
                    cost = value * (shift.optional_cost or 0.0) if self.scales else value
                    own, is_used = own._replace(optional_cost=cost), True
                shifts.append(own)
        if not (tables and is_used):
            raise InputError("no shift is optional there. Give one an optional_cost in Shifts.")
        changed = replace(tables, shifts=tuple(shifts))
        return case.with_dated(changed)

    def _apply_to_lines(self, case: Case, value: float | None) -> Case:
        """Change the named lines, or else all, whatever limit each has of its own."""

        def changed(line: Instance) -> Instance:
            if self.target == "max_utilization":
                own = line_of(line).max_utilization
                now = case.limits.max_utilization if own is None else own
                limit = value * now if self.scales and value is not None else value
                return with_line(line, max_utilization=limit)
            if self.target in LINE_NUMBERS:
                own = getattr(line_of(line), self.target)
                new = own and own * value if self.scales and value is not None else value
                may_be_unknown = self.target not in ("wash_time", "wash_cost", "crew")
                return with_line(line, **{self.target: new if may_be_unknown else new or 0.0})
            if value is None:
                raise InputError(f"{self.target} needs a number.")
            if self.target != "hours_per_day" or self.scales:
                if not 0 < value <= _LARGEST_FACTOR:
                    remedy = "Give a factor above 0, such as 1.1 for 10% more."
                    raise InputError(f"{self.target} is {value:g}. {remedy}")
                return (with_speed if self.target == "speed" else with_hours)(line, value)
            OPTIONS["hours_per_day"].check(value)
            if not (usual := line.calendar.hours_per_day):
                raise InputError("the plant's own hours are not known. Pass --hours-per-day.")
            return with_hours(line, value / usual / line_of(line).hours)

        return replace(case, plant=case.plant.with_each_line(changed, self.products))

    def _scaled_table(self, plant: Instance, value: float | None) -> Instance:
        if value is None or not plant.changeovers:
            return replace(plant, changeovers=None)
        if not self.scales:
            raise InputError(f"{self.target} is a table, so scale it: --scale {self.target}=0.5,1.")
        factors = dict.fromkeys(_TABLE_PARTS[self.target], value)
        return replace(plant, changeovers=plant.changeovers.scaled(**factors))

    def cells(self, plant: Instance, value: float | None) -> dict[str, float]:
        """Return a column's new values by product. `value` is in the unit of the column's header,
        and None empties the cells."""
        if self.scales and self.target not in plant.given:
            plant.require(self.target)
        if self.products is not None:
            rows = plant.rows(self.products)
        elif NUMERIC[self.target].needs_supplier and plant.has_supplier.any():
            rows = plant.has_supplier
        else:
            rows = np.ones(len(plant), dtype=bool)
        unit = np.broadcast_to(plant.header_factors.get(self.target, 1.0), len(plant))
        with np.errstate(invalid="ignore"):
            values = (plant.values(self.target) if self.scales else unit) * (
                np.nan if value is None else value
            )
        return {plant.products[row]: float(values[row]) for row in np.flatnonzero(rows)}


def _in_days(line: Instance, column: str) -> Instance:
    """Return the line with a column in days, as its header would be if the table had one."""
    if column in line.given or column in line.header_units or line.time_unit is None:
        return line
    factor = line.calendar.length("day", line.time_unit)
    return line.with_notes(
        header_units={**line.header_units, column: "day"},
        header_factors={**line.header_factors, column: factor},
    )


def apply_all(case: Case, changes: Sequence[tuple[Change, float | None]]) -> Case:
    """Apply changes in order. Those that are valid only together, such as a higher min_ratio and
    max_ratio, are made in one step."""
    # By line, column and product.
    waiting: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    fault = None
    for change, value in changes:
        if change.target not in NUMERIC:
            case = change.apply(case, value)
            continue
        if change.target in IN_DAYS:
            case = case.with_each_line(partial(_in_days, column=change.target))
        if value is None and change in map(Change, SERVICE_TARGETS):
            case = case.with_options(**{change.target: None})
        for line in case.plant.lines:
            cells = waiting[line_of(line).name].setdefault(change.target, {})
            cells.update(change.cells(line, value))
        try:
            case = case.with_each_line(lambda line: line.replace(**waiting[line_of(line).name]))
        except InputError as error:
            fault = error
        else:
            waiting.clear()
            fault = None
    if fault:
        raise fault
    return case
