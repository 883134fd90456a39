"""The stages of a wheel's search, where the changeovers depend on the order."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.models.schedule import Schedule
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import GAP_USED, Candidate
from lotwheel.solvers.sequencing import solve as sequencing
from lotwheel.solvers.wheel.bound import wheel_dual
from lotwheel.solvers.wheel.finish import Found, cheapest, checked, finished
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.ordered.bound import bound_with_changeovers
from lotwheel.solvers.wheel.ordered.free import CampaignSearch, covering_walk
from lotwheel.solvers.wheel.ordered.groups import Groups, groups_of
from lotwheel.solvers.wheel.ordered.regular import OrderedSearch
from lotwheel.solvers.wheel.regular import RegularSearch
from lotwheel.solvers.wheel.stages import WheelSolver, as_free
from lotwheel.solvers.wheel.supply import Supply
from lotwheel.solvers.wheel.timing import Timed

# Lots that differ may overfill a turn, so a search that gives nothing is repeated with more room.
_MARGINS = (0.0, 0.03, 0.1)
_LEAST_EFFORT = 36_000
_RANKED, _FEW_RUNS, _BOUND_CELLS = 12, 300, 60


def _groups(problem: Problem, clock: Clock) -> Groups:
    """A first order weighs time as the costs do, and gives the price for a second."""
    plant = problem.instance
    cost, time = np.nan_to_num([plant.between.cost, plant.between.time], posinf=0.0).sum(
        axis=(1, 2)
    )
    first = float(cost / time if cost and time else 1.0)
    groups = groups_of(plant, first, clock.share(0.1))
    menu = Menu(problem.on(groups.typical(plant)))
    price = float(wheel_dual(menu).prices @ menu.per_time)
    return (
        groups_of(plant, max(price, 1e-3 * first), clock.share(0.1))
        if len(plant) <= 300
        else groups
    )


class OrderedSolver(WheelSolver):
    def __init__(self, problem: Problem, floor: Problem, clock: Clock, gap: float) -> None:
        """`floor` has the least setups."""
        self.groups, self.floor = _groups(problem, clock), floor
        super().__init__(problem, clock, gap, problem.on(self.groups.typical(problem.instance)))
        self.wheel_bound = bound_with_changeovers(problem, self.groups.of)
        self.effort = max(self.effort, _LEAST_EFFORT * min(1.0, len(problem.instance) / 10) ** 2)
        self.others: list[Ints] = []
        """The runs of good regular wheels, for the free search to start from."""

    def common_cycle(self) -> Candidate | None:
        with suppress(SolverError):
            result = sequencing.run(self.problem, "exact", self.clock.share_or_grace(0.3), self.gap)
            if result and 0 < result.best.time < np.inf:
                return result.best
        return None

    def as_wheel(self, common: Candidate | None) -> Found | None:
        if common is None or common.order is None:
            return None
        cycle = self.problem.in_sequence(common.order).cycle(
            common.share, self.problem.turn or common.time
        )
        schedule = replace(
            Schedule.common(cycle, common.order), wheel="regular", master_order=common.order
        )
        return checked(self.problem, common.share, schedule)

    def regular(self, common: Found | None) -> tuple[Found | None, float]:
        best = None
        for share, effort in ((None, 1.0), *((share, 0.3) for share in self._torn_shares(common))):
            for margin in _MARGINS:
                if found := self._searched(share, effort, margin):
                    best = cheapest(best, found)
                    self.clock.report(best.cost if best else np.inf, self.wheel_bound)
                if found or share is not None or self.clock.expired:
                    break
        best = self.settled(cheapest(best, common))
        return best, max(self.wheel_bound, self._regular_bound(best))

    def _searched(self, share: Floats | None, effort: float, margin: float) -> Found | None:
        problem, (cost, time) = self.problem, self.groups.within
        menu = Menu(problem.on(problem.instance.with_setups(time, cost)), share)
        search = OrderedSearch(
            problem, menu, self.groups, self.dual.prices, self.typical, self.clock
        )
        wheels = list(islice(search.run(self.menu.problem.usual_cycle, effort, margin), _RANKED))
        self.others += [schedule.product for _, schedule in wheels[:3]]
        ready = sorted(
            filter(None, (checked(problem, *each) for each in wheels)), key=lambda f: f.cost
        )
        few = 3 if not wheels or len(wheels[0][1].product) <= _FEW_RUNS else 1
        found = [self.settled(each) for each in ready[:few]]
        # One that only just breaks a limit can be mended by its timing.
        for own, schedule in wheels[:1]:
            rough, best = problem.lots(own, schedule), cheapest(*found)
            hopeful = best is None or (
                rough.total_cost < best.cost and not any(schedule.faults(rough))
            )
            if hopeful and not checked(problem, own, schedule) and not self.clock.expired:
                found.append(finished(problem, own, schedule, self.clock))
        return cheapest(*found)

    def _regular_bound(self, best: Found | None) -> float:
        menu = Menu(self.floor)
        search = RegularSearch(menu, wheel_dual(menu), self.typical, self.clock.share(1), self.gap)
        search.known = best.cost if best else np.inf
        search.narrow(_BOUND_CELLS)
        return search.bound

    def free(self, regular: Found | None) -> Found | None:
        """With the regular wheel's sources, if there is one."""
        best = regular and replace(regular, prices={}, schedule=as_free(regular.schedule))
        estimate = (
            self.problem.in_sequence(regular.schedule.product) if regular else self.menu.problem
        )
        menu = Menu(estimate, regular.share if regular else self.dual.blend)
        if menu.alive.any(axis=0).all():
            best = cheapest(best, self._search(menu, wheel_dual(menu), regular, self.effort))
        return self.settled(best)

    def _sequence(
        self,
        supply: Supply,
        starts: list[Ints],
        effort: float,
        bound: float,
        report: Callable[[float], None],
    ) -> Timed | None:
        plant, made = self.problem.instance, np.flatnonzero(supply.made)
        starts = starts + [runs for runs in self.others if np.array_equal(np.unique(runs), made)]
        if not starts:
            allowed = np.isfinite(plant.between.time) & ~np.eye(len(plant), dtype=bool)
            walk = covering_walk(allowed, supply.made)
            starts = (
                [walk]
                if walk is not None and np.bincount(walk).max() <= self.problem.max_lots
                else []
            )
        search = CampaignSearch(
            self.groups, supply, self.problem.max_lots, effort, self.clock, report
        )
        return search.run(starts, self.wheel_bound, GAP_USED * self.gap)
