"""A dated schedule's figures, worked out from its ledger."""

import math
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from lotwheel.instances.arrays import divide
from lotwheel.instances.plant import Plant
from lotwheel.models.dated.delays import Fall, FragilityTrial, falls, slack_hours
from lotwheel.models.dated.differences import Difference
from lotwheel.models.dated.extra_shifts import rows_to_add
from lotwheel.models.dated.ledger import Entry, Ledger
from lotwheel.models.dated.problem import NO_PRODUCT, DatedProblem
from lotwheel.models.dated.rules.cover import Cover, OverCover
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.dated.shortages import Advice, Cure, Shortage, Shortages, busy_hours
from lotwheel.models.dated.staffing_plan import Baseline, NamedShift, named_shifts

Record = dict[str, Any]
# Converting units leaves 49.99999999999999 minutes of 50.
_MINUTE_DIGITS = 9
# The causes and cures hold only for a schedule that the search has done its best with.
_NOT_REPLANNED = "Replanning around your changes may cure it."


class Afresh(NamedTuple):
    """The plan that takes no notice of the previous schedule, beside the one that keeps to it."""

    total_cost: float
    """The cost of the days shown."""
    saving: float
    """It counts the days of the closing stock too, since the two plans end with different stock."""
    changes: int
    unit_days_short: float


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleFigures:
    """Every figure comes from its ledger, for the days that are shown."""

    ledger: Ledger
    status: Literal["optimal", "feasible"]
    lower_bound: float
    """No schedule costs less, unless it has more shortage of products with no shortage_cost."""
    solve_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    today: Ledger | None = None
    """The ledger of the planner's own runs."""
    changes: tuple[Difference, ...] | None = None
    """The changes against the previous schedule."""
    cost_without_wheel: float | None = None
    """If the schedule follows the wheel, this is the cost of one that need not."""
    is_edited: bool = False
    """Whether it was changed by hand, so that its ledger may have faults."""
    advice: Advice = field(default_factory=Advice)
    afresh: Afresh | None = None
    cost_if_cheapest: float | None = None
    """The cost of a fresh plan with `cheapest` timing, if the schedule has another."""
    remedy: FragilityTrial | None = None
    """What was tried against its fragility."""
    baseline: Baseline | None = None
    """Where shifts are optional: the schedule with only the usual ones, or with all."""
    changed_shifts: Calendar = frozenset()
    """The optional shifts that it works and the previous schedule did not, or the other way."""
    issued: date = field(default_factory=date.today)

    def __repr__(self) -> str:
        return f"<DatedSchedule {self.status}: cost {self.total_cost:,.7g}>"

    @property
    def problem(self) -> DatedProblem:
        return self.ledger.problem

    @property
    def days(self) -> list[date]:
        return list(map(self.problem.date_of, range(self.ledger.days)))

    @property
    def costs(self) -> dict[str, float]:
        return self.ledger.costs

    @property
    def plant(self) -> Plant:
        return self.problem.plant

    @property
    def total_cost(self) -> float:
        return self.ledger.total_cost

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    @property
    def unit_days_short(self) -> float:
        return float(self.ledger.short.sum())

    @cached_property
    def shortages(self) -> list[Shortage]:
        found = Shortages(self.ledger, self.advice).episodes()
        if self.is_edited:
            return [each._replace(cause=_NOT_REPLANNED) for each in found]
        return found

    @cached_property
    def over_cover(self) -> list[OverCover]:
        """Return the days on which max_cover has given way."""
        return list(self.problem.rule(Cover).episodes(self.ledger))

    @cached_property
    def falls(self) -> list[Fall]:
        """Return the products that run low or short if runs take a tenth longer."""
        return falls(self.ledger)

    @property
    def worked_shifts(self) -> list[NamedShift]:
        """Return the optional shifts that are worked, in order of time."""
        return named_shifts(self.problem, self.problem.rule(Staffing).worked, self.ledger.days)

    @property
    def unworked_shifts(self) -> list[NamedShift]:
        staffing = self.problem.rule(Staffing)
        others = frozenset(range(len(staffing.shifts))) - staffing.worked
        return named_shifts(self.problem, others, self.ledger.days)

    @property
    def shift_changes(self) -> list[Record]:
        """Return each optional shift that was added to the previous schedule's, or dropped."""
        changed = named_shifts(self.problem, self.changed_shifts, self.ledger.days)
        worked = self.worked_shifts
        return [e.record | {"change": "added" if e in worked else "dropped"} for e in changed]

    @property
    def cures(self) -> list[Cure]:
        """Return the shifts with which nothing is short, as solved with all together."""
        is_whole = len(self.advice.cured) == self.ledger.short.any(axis=1).sum()
        return list(self.advice.cures) if is_whole else []

    @property
    def cured_products(self) -> list[str]:
        """Return the products that `cures` or `partial_cures` keep from running short."""
        return [self.problem.table.products[product] for product in self.advice.cured]

    @property
    def partial_cures(self) -> list[Cure]:
        """Return the shifts that cure some products, where none cure them all."""
        return [] if self.cures else list(self.advice.cures)

    @property
    def shifts_to_add(self) -> list[dict[str, str]]:
        """Return the `cures` or `partial_cures` as rows of Shifts."""
        shifts = [(cure.line, *times) for cure in self.advice.cures for times in cure.shifts]
        return rows_to_add(self.problem, sorted(shifts, key=lambda each: each[1]))

    def _named(self, product: int) -> Record:
        names = self.problem.table.name_columns
        return {key: names[key][product] for key in ("product", "description") if key in names}

    def _run_record(self, entry: Entry, slack: float) -> Record:
        run, line = entry.run, self.problem.lines[entry.run.line]
        is_washed_in_time = math.isfinite(self.problem.rule(Washes).by_line[run.line].after)

        def moment(worked: float, is_end: bool = False) -> datetime:
            return self.problem.moment_of(run.line, worked, is_end)

        record = {
            "line": line.name,
            **self._named(run.product),
            "setup_start": moment(run.start - entry.setup_hours),
            "start": moment(run.start),
            "end": moment(entry.end, is_end=True),
            "made": run.made,
            "good": entry.good,
            "fixed": run.is_fixed,
            "off_wheel": run.is_off_wheel,
            "setup_minutes": round(60 * entry.setup_hours, _MINUTE_DIGITS),
            "setup_cost": entry.setup_cost,
            "number": run.number,
            "wash": run.is_washed,
            "hours_since_wash": entry.hours_since_wash if is_washed_in_time else None,
            "slack_hours": slack,
        }
        if rules := line.instance.changeovers and line.instance.changeovers.rules:
            before = run.product if entry.before == NO_PRODUCT else entry.before
            record["setup_reason"] = (
                "Under way" if run.is_under_way else rules.reason(before, run.product)
            )
        return record

    @cached_property
    def run_records(self) -> list[Record]:
        """Return a record for each run, by line and then in order of time."""
        return list(map(self._run_record, self.ledger.entries, slack_hours(self.ledger)))

    @cached_property
    def purchase_records(self) -> list[Record]:
        """Return a record for each purchase, by the day on which it has to be ordered."""
        problem = self.problem
        records = [
            {
                **self._named(product),
                "quantity": quantity,
                "order_by": problem.date_of(day - problem.first_arrival[product]),
                "arrives": problem.date_of(day),
            }
            for product, day, quantity in self.ledger.decisions.purchases
        ]
        return sorted(records, key=lambda each: (each["order_by"], each["product"]))

    @cached_property
    def write_off_records(self) -> list[Record]:
        """Return the stock that expires unused, by the day on which it is gone."""
        problem = self.problem
        gone = problem.write_offs[:, : self.ledger.days]
        return [
            {**self._named(row), "date": problem.date_of(day), "quantity": float(gone[row, day])}
            for day, row in np.argwhere(gone.T > 0).tolist()
        ]

    @cached_property
    def week_records(self) -> list[Record]:
        """Return each line's hours in each week, which is named by its Monday."""
        days, busy = self.days, busy_hours(self.ledger)
        lasts = [at for at, day in enumerate(days) if day.weekday() == 6 or at == len(days) - 1]
        records = []
        for at, line in enumerate(self.problem.lines):
            totals = np.array([line.time.day_ends[lasts], *busy[:, at, lasts]])
            for last, (hours, setup, run) in zip(
                lasts, np.diff(totals, prepend=0.0).T.tolist(), strict=True
            ):
                monday = days[last] - timedelta(days=days[last].weekday())
                idle = max(hours - setup - run, 0.0)
                own = {"hours": hours, "setup": setup, "run": run, "idle": idle}
                records.append({"line": line.name, "week": monday, **own})
        return records

    @cached_property
    def line_loads(self) -> dict[str, float]:
        """Return the share of each line's working time that setups and runs take."""
        hours = [line.time.day_ends[self.ledger.days - 1] for line in self.problem.lines]
        loads = divide(busy_hours(self.ledger)[:, :, -1].sum(axis=0), hours, 0.0)
        return dict(zip((line.name for line in self.problem.lines), loads.tolist(), strict=True))

    @cached_property
    def product_records(self) -> list[Record]:
        problem, stock = self.problem, self.ledger.stock
        demand = problem.demand[:, : self.ledger.days]
        runs = np.bincount([each.run.product for each in self.ledger.entries], minlength=len(stock))
        daily = demand.mean(axis=1)
        columns = {
            "demand": demand.sum(axis=1),
            "supplied": self.ledger.supplied[:, -1],
            "runs": runs,
            "floor": problem.safety_stock,
            "lowest_stock": stock.min(axis=1),
            "closing_stock": stock[:, -1],
            "opening_cover": divide(problem.table.stock_on_hand.clip(0), daily, np.nan),
            "closing_cover": divide(stock[:, -1].clip(0), daily, np.nan),
        }
        return [
            self._named(row)
            | {key: None if np.isnan(v[row]) else v[row].item() for key, v in columns.items()}
            for row in range(len(stock))
        ]
