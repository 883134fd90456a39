"""How each product's lots are timed, as variables of the Pyomo model."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence, successors

Model = Any
# A product that is only bought keeps its interval within this factor of the usual cycle.
ORDER_RANGE = 256.0


class CommonTiming:
    """In a common cycle, every product runs once in `cycle_time`."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def interval(self, product: str) -> Any:
        """Return the mean time between two supplies."""
        return self.model.cycle_time

    def holding_time(self, product: str) -> Any:
        """Return what a product's holding cost at T = 1 is multiplied by."""
        return self.interval(product)

    def cover(self, product: str | None, shortest: bool) -> Any:
        """Return the shortest or longest time between two supplies, of a product or of any."""
        return self.model.cycle_time


class WheelTiming(CommonTiming):
    """A fixed sequence of runs. `cycle_time` is the wheel's length."""

    def __init__(self, model: Model, problem: Problem, schedule: RunSequence) -> None:
        super().__init__(model)
        self.schedule, plant = schedule, problem.instance
        self.names, self.needed = plant.products, (plant.demand_rate > 0).tolist()
        self.rows = {name: row for row, name in enumerate(self.names)}
        self.lots, self.spread = schedule.lots.tolist(), schedule.spread
        self.loads = plant.load.tolist()
        ordered = [n for row, n in enumerate(self.names) if self.needed[row] and not self.lots[row]]
        model.order_interval = pyo.Var(ordered, doc="of a product that is only bought")
        for name in ordered:
            now = float(schedule.order_interval[self.rows[name]])
            usual = problem.usual_cycle
            model.order_interval[name].value = now
            model.order_interval[name].bounds = (
                min(now, usual / ORDER_RANGE),
                max(now, usual * ORDER_RANGE),
            )
        self.shares: dict[int, list[Any]] = {}
        """Where lots may differ, by row: each lot's cover as a share of the wheel."""
        self._extremes: dict[tuple[str | None, bool], Any] = {}
        model.lot_extreme, model.lot_range = pyo.VarList(), pyo.ConstraintList()
        model.cycle_time.fixed = bool(problem.turn) or not len(schedule.product)
        equal_lots = schedule.turn and schedule.master_order is None
        (self._add_turns if equal_lots else self._add_sequence)()

    def _busy(self, row: int, cover: Any) -> Any:
        return self.loads[row] * self.model.share_made[self.names[row]] * cover

    def _add_turns(self) -> None:
        model, schedule = self.model, self.schedule
        turns = np.unique(schedule.turn_of).tolist()
        model.turn_fits = pyo.Constraint(turns, doc="setups and runs, as a share of the turn")
        for turn in turns:
            runs = schedule.turn_of == turn
            setups = float(schedule.setup_time[runs].sum()) * schedule.turns / model.cycle_time
            rows = schedule.product[runs].tolist()
            busy = sum(self._busy(row, schedule.turns / self.lots[row]) for row in rows)
            model.turn_fits[turn] = busy + setups <= 1

    def _add_sequence(self) -> None:
        model, schedule = self.model, self.schedule
        count = len(schedule.product)
        model.runs = pyo.RangeSet(0, count - 1)
        model.phase = pyo.Var(
            model.runs, bounds=(0, 1), doc="a run's start, as a share of the wheel"
        )
        model.no_overlap = pyo.Constraint(model.runs)
        # A free wheel may be turned at will, so it starts with its first run.
        origin = 0.0 if schedule.turn else schedule.start[:1]
        for run, start in enumerate((schedule.start - origin).tolist()):
            model.phase[run].value = min(start / schedule.length, 1.0)
            model.phase[run].fixed = run == 0 and not schedule.turn
        turn_of = [-1, *schedule.turn_of.tolist(), -1]
        model.within_turn = pyo.ConstraintList()
        following, setups = successors(schedule.product).tolist(), schedule.setup_time.tolist()
        for run, row in enumerate(schedule.product.tolist()):
            share, after = 1.0, (run + 1) % count
            if following[run] != run:
                share = model.phase[following[run]] - model.phase[run] + int(following[run] < run)
            self.shares.setdefault(row, []).append(share)
            room = model.phase[after] - model.phase[run] + int(after == 0) if count > 1 else 1.0
            busy, (last, turn, coming) = self._busy(row, share), turn_of[run : run + 3]
            if not schedule.turn or coming == turn:
                model.no_overlap[run] = busy + setups[after] / model.cycle_time <= room
            else:
                model.within_turn.add(model.phase[run] + busy <= (turn + 1) / schedule.turns)
            if schedule.turn and last != turn:
                begins = model.phase[run] - setups[run] / model.cycle_time
                model.within_turn.add(begins >= turn / schedule.turns)

    def interval(self, product: str) -> Any:
        if lots := self.lots[self.rows[product]]:
            return self.model.cycle_time / lots
        return self.model.order_interval[product] if self.needed[self.rows[product]] else 1.0

    def holding_time(self, product: str) -> Any:
        if len(shares := self.shares.get(self.rows[product], [])) > 1:
            return self.model.cycle_time * sum(share**2 for share in shares)
        return self.interval(product)

    def cover(self, product: str | None, shortest: bool) -> Any:
        if (product, shortest) in self._extremes:
            return self._extremes[product, shortest]
        if product is None:
            names = (name for name, needed in zip(self.names, self.needed, strict=True) if needed)
            covers = [self.cover(name, shortest) for name in names]
        elif len(shares := self.shares.get(self.rows[product], [])) > 1:
            covers = [self.model.cycle_time * share for share in shares]
        else:
            return self.interval(product)
        extreme = self._extremes[product, shortest] = self.model.lot_extreme.add()
        extreme.value = (min if shortest else max)(map(pyo.value, covers), default=1.0)
        for cover in covers:
            self.model.lot_range.add(extreme <= cover if shortest else cover <= extreme)
        return extreme
