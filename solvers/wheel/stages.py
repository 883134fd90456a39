"""The stages of a wheel's search: from the common cycle, to a regular wheel, to a free one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.models.schedule import Schedule
from lotwheel.models.timing import ORDER_RANGE
from lotwheel.solvers import free_ratios
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import GAP_USED, Candidate, at_best_cycle
from lotwheel.solvers.fixed_sources import splits
from lotwheel.solvers.wheel.bound import Dual, wheel_dual
from lotwheel.solvers.wheel.finish import Found, cheapest, checked, finished
from lotwheel.solvers.wheel.free import FreeSearch
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.regular import RegularSearch, parts_of, schedule_of
from lotwheel.solvers.wheel.supply import Supply
from lotwheel.solvers.wheel.timing import Timed

# In runs timed, for ten products; it grows with a root of their number.
_FREE_EFFORT = 19_000
# Ipopt stops just inside the limits, so it may cost this share more than a point on them.
_INTERIOR = 1e-8
_SECONDS_A_RUN = 1e-3


class WheelSolver:
    def __init__(
        self, problem: Problem, clock: Clock, gap: float, estimate: Problem | None = None
    ) -> None:
        """`estimate` has setups that stand in for changeovers."""
        self.problem, self.clock, self.gap = problem, clock, gap
        self.menu = Menu(estimate or problem)
        self.dual = wheel_dual(self.menu)
        pick = self.dual.mixture[0][1].pick
        modes = self.menu.modes.picked(pick.mode, np.arange(len(pick.mode)))
        movable = modes.fixed / pick.interval + modes.holding(pick.share) * pick.interval
        self.typical = float(movable.sum()) or abs(self.dual.bound) or 1.0
        self.wheel_bound = self.dual.bound
        self.effort = _FREE_EFFORT * max(len(self.menu.needed) / 10, 0.3) ** 0.28

    def common_cycle(self) -> Candidate | None:
        problem, common = self.problem, None
        if problem.fixed_ratios is not None:
            common = at_best_cycle(problem, problem.share_at(problem.fixed_ratios))
        else:
            with suppress(SolverError):
                result = free_ratios.run(problem, "exact", self.clock.share(0.3), self.gap)
                common = result.best if result else None
        return common if common and 0 < common.time < np.inf else None

    def as_wheel(self, common: Candidate | None) -> Found | None:
        if common is None:
            return None
        ones, turn = np.ones(len(common.share), dtype=int), self.problem.turn or common.time
        schedule = schedule_of(self.problem, common.share, ones, ones - 1, turn, ones * common.time)
        return checked(self.problem, common.share, schedule)

    def settled(self, found: Found | None) -> Found | None:
        """With its shadow prices, if there is time."""
        if found is None or found.prices:
            return found
        grace = self.clock.with_grace()
        size = len(found.schedule.product) + len(found.share)
        if size * _SECONDS_A_RUN > grace.remaining:
            return found
        better = finished(self.problem, found.share, found.schedule, grace)
        if better is None or better.cost > found.cost * (1 + _INTERIOR):
            return found
        return better if better.cost < found.cost else replace(found, prices=better.prices)

    def regular(self, common: Found | None) -> tuple[Found | None, float]:
        problem, clock = self.problem, self.clock
        search = RegularSearch(self.menu, self.dual, self.typical, clock, self.gap)
        search.known = common.cost if common else np.inf
        search.run()
        wheels = (checked(problem, *parts_of(problem, each)) for each in search.best[:5])
        best = cheapest(self.settled(cheapest(*wheels)), common)
        proven = best and best.cost * (1 - self.gap) <= search.bound
        # Where a limit binds, the best wheel may split a product that the bound is torn about.
        for share in [] if proven else self._torn_shares(common):
            if clock.expired:
                break
            menu = Menu(problem, share)
            held = RegularSearch(menu, wheel_dual(menu), self.typical, clock, self.gap)
            held.known = best.cost + 0.05 * self.typical if best else np.inf
            held.run(0.3)
            if held.best:
                best = cheapest(best, finished(problem, *parts_of(problem, held.best[0]), clock))
        best = self.settled(best)
        return best, max(search.bound, self.dual.bound)

    def _torn_shares(self, common: Found | None) -> list[Floats]:
        shares = [self.dual.blend, *([common.share] if common else [])]
        free = self.problem.fixed_ratios is None
        distinct = {
            splits(share).tobytes() + (share > 0).tobytes(): share for share in reversed(shares)
        }
        usable = (share for share in distinct.values() if free and splits(share).any())
        return [share for share in usable if Menu(self.problem, share).alive.any(axis=0).all()]

    def free(self, regular: Found | None) -> Found | None:
        problem = self.problem
        best = regular and replace(regular, prices={}, schedule=as_free(regular.schedule))
        options = [self.dual.blend, *(cut.pick.share for _, cut in self.dual.mixture)]
        options += [regular.share] if regular else []
        menus = (Menu(problem, share) for share in {s.tobytes(): s for s in options}.values())
        duals = [(wheel_dual(menu), menu) for menu in menus if menu.alive.any(axis=0).all()]
        duals.sort(key=lambda pair: pair[0].bound)
        # Other sources get a search too if they promise about as much, or the first gave nothing.
        for share_of_effort, (dual, menu) in zip((1.0, 0.3), duals, strict=False):
            if best and dual.bound > self.dual.bound + 0.5 * (best.cost - self.dual.bound):
                break
            best = cheapest(best, self._search(menu, dual, regular, self.effort * share_of_effort))
        return self.settled(best)

    def _search(self, menu: Menu, dual: Dual, regular: Found | None, effort: float) -> Found | None:
        problem, usual = self.problem, self.problem.usual_cycle
        pick = min(dual.mixture, key=lambda pair: pair[1].excess.max(initial=0))[1].pick
        cell = pick.mode, np.arange(len(pick.mode))
        orders = pick.interval.clip(usual / ORDER_RANGE, usual * ORDER_RANGE)
        supply = Supply(menu, dual, orders.clip(menu.earliest[cell], menu.longest))
        if not supply.made.any():
            return None
        known = regular.cost if regular else np.inf

        def report(cost: float) -> None:
            self.clock.report(min(cost, known), self.wheel_bound)

        same = regular is not None and np.array_equal(regular.schedule.lots > 0, supply.made)
        starts = [regular.schedule.product] if regular and same else []
        timed = self._sequence(supply, starts, effort, dual.bound, report)
        if timed is None:
            return None
        setups = problem.instance.setups(timed.product).time
        start = timed.phase * timed.length + setups[0]
        schedule = Schedule(
            "free", timed.length, None, timed.product, start, setups, supply.order_interval
        )
        found = checked(problem, supply.share, schedule)
        return (
            self.settled(found) if found else finished(problem, supply.share, schedule, self.clock)
        )

    def _sequence(
        self,
        supply: Supply,
        starts: list[Ints],
        effort: float,
        bound: float,
        report: Callable[[float], None],
    ) -> Timed | None:
        search = FreeSearch(supply, self.problem.max_lots, effort, self.clock, report)
        return search.run(starts, bound, GAP_USED * self.gap)


def as_free(schedule: Schedule) -> Schedule:
    start = schedule.start - schedule.start[:1] + schedule.setup_time[:1]
    return replace(schedule, wheel="free", turn=None, start=start, master_order=None)
