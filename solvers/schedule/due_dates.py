"""The plain schedule: take the due dates in order, and meet each as early as the rules allow.

It is what a planner would write by hand. It starts a search where the annealing alone gets stuck,
and no fresh plan is worse.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.ledger import Ledger, delayed
from lotwheel.models.dated.problem import DatedProblem, Decisions, Purchase, Run
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.solvers.schedule.queues import LineQueue, Window
from lotwheel.solvers.tools.clock import Clock

# In good units: less than this is not worth a run.
_CRUMB = 1e-4
# In good units: this much is no rounding.
_SURELY_SHORT = 1.0
# In hours: what the arithmetic may leave.
_TINY = 1e-9
# A run that is cut short makes at least this share of what is lacking, or its setup is wasted.
_LEAST_PART = 0.01


class _Offer(NamedTuple):
    """A run that a line could take next. The better of two is the lesser."""

    hour: float
    """The calendar hour by which this line would have made all that is lacking."""
    run: Run
    setup_cost: float


def plain_schedules(problem: DatedProblem, most_cost: float, clock: Clock) -> Iterator[Ledger]:
    """Yield one for each order of urgency.

    A finite `most_cost` is that of a schedule with no shortage. One that cannot beat it is left.
    """
    is_priced = ~np.isnan(problem.shortage_cost)
    everything = np.ones_like(is_priced)
    # Each pass meets these products' needs up to these levels, behind the runs of the last pass.
    orders = [[(everything, problem.target)]]
    if is_priced.any() and not is_priced.all():
        orders.append([(~is_priced, problem.target), (is_priced, problem.target)])
    if problem.floor.any():
        orders += [[(products, problem.need) for products, _ in order] for order in orders]
    for order in orders:
        builder = _Builder(problem)
        for day, product, level in (due for each in order for due in _dues(*each)):
            builder.supply(product, day, level)
            is_short = builder.stock[product, day] < -_SURELY_SHORT and not is_priced[product]
            is_worse = is_short and day < problem.shown_days and most_cost < math.inf
            if is_worse or builder.setup_cost > most_cost or clock.expired:
                break
        else:
            runs = problem.rule(Washes).added_to(problem, builder.runs)
            ledger = Ledger(problem, Decisions(runs, builder.purchases), problem.days)
            yield problem.rule(Timing).pulled_forward(ledger)


def _dues(products: np.ndarray, levels: Floats) -> Iterator[tuple[int, int, float]]:
    """Yield each day and product on which the supply has to rise, and the level it has to reach."""
    levels = np.maximum.accumulate(levels, axis=1).clip(0)
    rises = (np.diff(levels, prepend=0.0) > _CRUMB) & products[:, None]
    for day, product in np.argwhere(rises.T).tolist():
        yield day, product, float(levels[product, day])


class _Builder:
    def __init__(self, problem: DatedProblem) -> None:
        self.problem, self.batches = problem, problem.rule(Washes).sizes(problem)
        self.queues = [
            LineQueue(problem, at, has_new_runs=True) for at in range(len(problem.lines))
        ]
        self.runs, self.purchases = dict.fromkeys(problem.fixed), list[Purchase]()
        self.setup_cost = 0.0
        fixed = Ledger(problem, Decisions(problem.fixed), problem.days)
        self.stock, self.held = fixed.stock.copy(), fixed.held
        self._from_fixed = self.stock + problem.need
        self._added = np.zeros(len(problem.table))
        self._has_no_room = set[int]()

    def supply(self, product: int, day: int, level: float) -> None:
        """Add runs or a purchase until the product's supply reaches this level."""
        while (lacking := level - self._from_fixed[product, day] - self._added[product]) > _CRUMB:
            room, wait = self._room(product), int(self.problem.release_days[product])
            offer = self._best_offer(product, max(day - wait, 0), lacking, room)
            made_on = math.ceil(offer.hour / HOURS_IN_A_DAY) - 1 + wait if offer else math.inf
            purchase = self._purchase(product, day, lacking, room)
            if purchase and day < made_on and purchase.day < made_on:
                self._buy(purchase)
            elif offer:
                self._make(offer, room)
            else:
                return

    def _room(self, product: int) -> Floats:
        """Return, by day, how many more of its units may have come by then."""
        problem, stock = self.problem, self.stock
        if problem.release_days.any():
            # Units that are held take space even while demand waits.
            is_held = problem.release_days[:, None] > 0
            stock = np.where(is_held, stock.clip(0) + self.held, stock)
        return np.asarray(np.min([rule.room(problem, stock, product) for rule in problem.rules], 0))

    def _best_offer(self, product: int, day: int, lacking: float, room: Floats) -> _Offer | None:
        if product in self._has_no_room:
            return None
        offers, has_window = [], False
        for line, queue in enumerate(self.queues):
            if self.problem.lines[line].can_make[product]:
                for window in queue.windows(product):
                    has_window = True
                    if offer := self._offer(line, product, day, lacking, room, window):
                        offers.append(offer)
                        break
        if not has_window and all(np.isfinite(e.setups.time).all() for e in self.problem.lines):
            self._has_no_room.add(product)
        return min(offers, default=None)

    def _offer(
        self, index: int, product: int, day: int, lacking: float, room: Floats, window: Window
    ) -> _Offer | None:
        """Wait until the stock has room for the whole run. If that is too late, make a part."""
        line = self.problem.lines[index]
        good, pace, ends = line.good_share[product], line.hours_a_unit[product], line.time.day_ends
        whole = self.batches.rounded_up(index, product, lacking / good)
        if whole * pace > window.most_hours:
            return None
        room = room.clip(0) / good

        def run_of(made: float) -> Run:
            ready = (ends - room * pace)[room < made].max(initial=window.start)
            run = Run(index, product, float(ready), made, is_washed=window.is_washed)
            return self.problem.rule(LastStart).put_off(self.problem, run)

        run = run_of(whole)
        if self.problem.end_of(run) > min(window.end, ends[day]):
            # The most that can start at once, on this day or a later one.
            for start in (window.start, *ends[(window.start < ends) & (ends < window.end)]):
                at_once = room[room * pace < ends - start].min(initial=whole)
                most = min(whole, at_once, (window.end - start) / pace)
                if (made := self.batches.rounded_down(index, product, most)) > _LEAST_PART * whole:
                    run = run_of(made)
                    break
        if self.problem.end_of(run) > window.end + _TINY:
            return None
        rest = max(lacking / good - run.made, 0.0) * pace
        hour = line.time.moment(self.problem.end_of(run) + rest, is_end=True)
        return _Offer(hour, run, window.setup_cost)

    def _make(self, offer: _Offer, room: Floats) -> None:
        run, queue = offer.run, self.queues[offer.run.line]
        if (last := queue.last) and (rest := self._going_on(last, run, room)):
            del self.runs[last]
            run, whole = rest, queue.lengthen(run.made)
        else:
            queue.append(whole := run)
            self.setup_cost += offer.setup_cost
        made = self.problem.made_by_day(run)
        released = delayed(made, int(self.problem.release_days[run.product]))
        self.stock[run.product] += released
        self.held[run.product] += made - released
        self._added[run.product] += self.problem.lines[run.line].good_share[run.product] * run.made
        self.runs[whole] = None

    def _going_on(self, last: Run, run: Run, room: Floats) -> Run | None:
        """Return the run as more of the last one, with no setup between them, if it can be."""
        problem, most = self.problem, self.batches.most[run.line, run.product]
        if last.product != run.product or last.made + run.made > most or run.is_washed:
            return None
        longer = last._replace(made=last.made + run.made)
        if problem.hours_of(run) > self.queues[run.line].hours_to_the_wash:
            return None
        if problem.rule(LastStart).put_off(problem, longer) != longer:
            return None
        hours = np.r_[
            problem.edges[run.line], [e.start for e in problem.fixed if e.line == run.line]
        ]
        is_parted = ((last.start < hours) & (hours <= run.start)).any()
        rest = run._replace(start=problem.end_of(last))
        return None if is_parted or (problem.made_by_day(rest) > room.clip(0)).any() else rest

    def _purchase(self, product: int, day: int, lacking: float, room: Floats) -> Purchase | None:
        quantity = max(lacking, float(self.problem.table.min_order_quantity[product]))
        too_full = np.flatnonzero(room < quantity - _CRUMB).max(initial=-1)
        arrives = int(max(day, self.problem.first_arrival[product], too_full + 1))
        return Purchase(product, arrives, quantity) if arrives < self.problem.days else None

    def _buy(self, purchase: Purchase) -> None:
        self.stock[purchase.product, purchase.day :] += purchase.quantity
        self._added[purchase.product] += purchase.quantity
        self.purchases.append(purchase)
