"""A dated schedule as its users get it: as tables, as JSON and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from lotwheel.models.dated.delays import Fall
from lotwheel.models.dated.figures import Record, ScheduleFigures
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.shortages import Cure
from lotwheel.models.dated.staffing_plan import named_shifts
from lotwheel.models.dated.summary import summary
from lotwheel.models.frames import frame_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DatedSchedule(ScheduleFigures):
    """The result of `schedule`. Its costs are totals over its days, and its times are local.

    >>> import lotwheel as lw
    >>> lw.schedule(lw.read("drinks"), weeks=1, closing_stock="none").stock.shape
    (7, 18)
    """

    @property
    def runs(self) -> "pd.DataFrame":
        """It can be given back as `previous`, `today` or `fixed`."""
        return _frame(self.run_records, ["line", "product", "start", "end", "made"])

    @property
    def purchases(self) -> "pd.DataFrame":
        return _frame(self.purchase_records, ["product", "quantity", "order_by", "arrives"])

    @property
    def products(self) -> "pd.DataFrame":
        return _frame(self.product_records, [])

    @property
    def stock(self) -> "pd.DataFrame":
        """Return the stock at each day's end, with a column for each product."""
        import pandas as pd

        return frame_of(self.ledger.stock.T, pd.to_datetime(self.days), self.plant.products)

    def to_dict(self) -> Record:
        """Return the document that `lotwheel schedule --json` prints."""
        today, names = self.today, [line.name for line in self.problem.lines]
        shortages = (
            {
                "product": s.product,
                "from": s.first,
                "to": s.last,
                "units": s.units,
                "cause": s.cause,
            }
            for s in self.shortages
        )
        document = {
            "status": self.status,
            "instance": self.problem.plant.name,
            "start": self.days[0],
            "until": self.days[-1],
            "total_cost": self.total_cost,
            "costs": self.costs,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "unit_days_short": self.unit_days_short,
            "cost_without_wheel": self.cost_without_wheel,
            "timing": self.problem.rule(Timing).period,
            "cost_if_cheapest": self.cost_if_cheapest,
            "fragility": {
                "products": list(map(_fall_record, self.falls)),
                "remedy": self.remedy
                and {
                    "options": self.remedy.options,
                    "products": list(map(_fall_record, self.remedy.falls)),
                },
            },
            "solve_seconds": self.solve_seconds,
            "today": today
            and {
                "total_cost": today.total_cost,
                "costs": today.costs,
                "unit_days_short": float(today.short.sum()),
                "breaks": today.breaks(),
                "worked_shifts": [
                    each.record
                    for each in named_shifts(
                        today.problem, today.problem.rule(Staffing).worked, today.days
                    )
                ],
            },
            "runs": self.run_records,
            "purchases": self.purchase_records,
            "worked_shifts": [each.record for each in self.worked_shifts],
            "baseline": self.baseline and self.baseline._asdict(),
            "shift_changes": None if self.changes is None else self.shift_changes,
            "shortages": list(shortages),
            "over_cover": [
                {"product": each.product, "from": each.first, "to": each.last}
                for each in self.over_cover
            ],
            "write_offs": self.write_off_records,
            "cures": list(map(_cure_record, self.cures)),
            "partial_cures": list(map(_cure_record, self.partial_cures)),
            "cured_products": self.cured_products,
            "shifts_to_add": self.shifts_to_add,
            "changes": None if self.changes is None else [each._asdict() for each in self.changes],
            "afresh": self.afresh and self.afresh._asdict(),
            "lines": [
                {
                    "line": name,
                    "load": self.line_loads[name],
                    "weeks": [w for w in self.week_records if w["line"] == name],
                }
                for name in names
            ],
            "products": self.product_records,
            "stock": dict(
                zip(self.problem.table.products, self.ledger.stock.tolist(), strict=True)
            ),
            "notes": list(self.notes),
        }
        return dict(plain(document))

    def summary(self) -> str:
        """Return what runs short and what would cure it, then the cost, and how fragile it is."""
        return summary(self)


def _fall_record(fall: Fall) -> Record:
    return {"product": fall.product, "date": fall.day, "runs_short": fall.runs_short}


def _cure_record(cure: Cure) -> Record:
    return cure._asdict() | {"shifts": [{"from": start, "to": end} for start, end in cure.shifts]}


def plain(value: Any) -> Any:
    """Return a value with its dates and times as ISO 8601 text."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(plain, value))
    return value.isoformat() if isinstance(value, date) else value


def _frame(records: list[Record], if_empty: list[str]) -> "pd.DataFrame":
    return frame_of(records) if records else frame_of(columns=if_empty)
