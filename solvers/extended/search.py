"""The search over a model's integer variables: HiGHS proposes values, and Ipopt tries them."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import listing
from lotwheel.models.errors import SolverError
from lotwheel.solvers.extended.proposals import Product, Proposer
from lotwheel.solvers.tools.backends.ipopt import Point, UnboundedError, solve_smooth
from lotwheel.solvers.tools.backends.smooth import Smooth
from lotwheel.solvers.tools.clock import Clock

# Up to this many products, the search is as thorough as an enumeration needs it to be.
_FEW_PRODUCTS = 8
_MOST_FAILURES = 60
# A plan whose cycle differs by more than this factor is a new place to look from.
_OTHER_CYCLE = 1.15
# The ratio to start from, makes and buys.
_SOURCES = ((0.0, 1.0, 0.0), (1.0, 0.0, 1.0), (0.5, 1.0, 1.0))


class IntegerSearch:
    def __init__(
        self, smooth: Smooth, products: Sequence[Product], cycle: int, clock: Clock
    ) -> None:
        """Prepare a search. `cycle` is the cycle time's position among the variables, or -1."""
        self.smooth, self.products, self.cycle, self.clock = smooth, products, cycle, clock
        self.best: Point | None = None
        self.tried: list[Floats] = []
        self.found: list[Point] = []
        self.failure: SolverError | None = None
        self.thorough = len(products) <= _FEW_PRODUCTS
        self.misled = False
        """Whether the MILP went on promising what Ipopt did not find."""

    def _value(self, point: Point | None) -> float:
        return self.smooth.sense * point.objective if point else np.inf

    def attempt(self, x: Floats) -> Point | None:
        """Return the best that the continuous variables can do with these integers."""
        smooth = self.smooth
        low, high = (np.where(smooth.integer, x, end) for end in (smooth.low, smooth.high))
        self.tried.append(x)
        try:
            point = solve_smooth(smooth, low, high, x, self.clock)
        except SolverError as error:
            self.failure = error
            return None
        self.found.append(point)
        self.best = min(self.best, point, key=self._value)
        return point

    def run(self, start: Floats, enough: float = -np.inf) -> Point | None:
        """It ends early at an objective that is `enough`, in the sense of minimising."""
        smooth = self.smooth
        self.enough = enough
        self.attempt(np.where(smooth.integer, np.round(start), start))
        if not (smooth.integer & (smooth.low < smooth.high)).any():
            return self.best
        waiting, visited = [start], list[Floats]()
        if self.thorough and self.cycle >= 0:
            waiting += [self._with_cycle(start, factor) for factor in (0.6, 1.7)]
        while waiting and not self._is_done():
            visited.append(place := waiting.pop(0))
            before = self._value(self.best)
            self._look_from(place)
            if self.best and before - self._value(self.best) > 1e-9 * abs(self.best.objective):
                waiting.insert(0, self.best.x)
            elif self.thorough and not waiting:
                near = (p.x for p in self.found if self._value(p) < before + 0.03 * abs(before))
                waiting += [x for x in near if self._is_elsewhere(x, visited)][:1]
        while self.thorough and self.misled and self._improved_nearby():
            pass
        return self.best

    def check_bounded(self, best: Point) -> None:
        """Raise UnboundedError if integers that lack a bound improve the objective without end."""
        smooth = self.smooth
        is_open = smooth.integer & np.isinf(smooth.high - smooth.low)
        if not is_open.any():
            return
        is_held = smooth.integer & ~is_open
        low, high = (np.where(is_held, best.x, end) for end in (smooth.low, smooth.high))
        try:
            # It has no time limit, since a check that is cut short would pass.
            solve_smooth(smooth, low, high, best.x)
        except UnboundedError:
            names = listing(f"'{smooth.variables[at].name}'" for at in np.flatnonzero(is_open))
            raise UnboundedError(f"The objective improves without end. Bound {names}.") from None
        except SolverError:
            # Ipopt's failure on the relaxation says nothing against the point.
            return

    def _improved_nearby(self) -> bool:
        """Try other sources for one product, or else for two, and return whether that gained."""
        if (start := self.best) is None:
            return False
        integer = self.smooth.integer
        tried = {tuple(x[integer]) for x in self.tried}
        for count in (1, 2):
            for x in self._with_other_sources(start.x, count):
                if self._is_done():
                    return False
                if tuple(x[integer]) not in tried:
                    tried.add(tuple(x[integer]))
                    self.attempt(x)
            if self._value(start) - self._value(self.best) > 1e-9 * abs(start.objective):
                return True
        return False

    def _with_other_sources(self, x: Floats, count: int) -> Iterator[Floats]:
        for changed in combinations(self.products, count):
            positions = np.ravel(changed)
            free = positions >= 0
            for sources in product(_SOURCES, repeat=count):
                other = x.copy()
                other[positions[free]] = np.ravel(sources)[free]
                yield np.clip(other, self.smooth.low, self.smooth.high)

    def _is_done(self) -> bool:
        return self.clock.expired or self._value(self.best) <= self.enough

    def _with_cycle(self, x: Floats, factor: float) -> Floats:
        moved = x.copy()
        moved[self.cycle] *= factor
        return np.asarray(np.clip(moved, self.smooth.low, self.smooth.high))

    def _is_elsewhere(self, x: Floats, places: list[Floats]) -> bool:
        ratios = (x[self.cycle] / place[self.cycle] for place in places)
        return self.cycle >= 0 and all(max(r, 1 / r) > _OTHER_CYCLE for r in ratios)

    def _look_from(self, place: Floats) -> None:
        """Try proposals until none promises to beat the best by more than the MILP tends to err."""
        proposer = Proposer(self.smooth, place, self.products)
        for x in self.tried:
            proposer.exclude(x)
        patience = left = 15 if self.thorough else 6
        failures, error = 0, 0.0
        while left and failures < _MOST_FAILURES and not self._is_done():
            before = self._value(self.best)
            margin = 2 * error + (2e-3 if self.thorough else 1e-5) * abs(before)
            if not (proposal := proposer.propose(self.clock, before + margin)):
                return
            proposer.exclude(proposal.x)
            point = self.attempt(proposal.x)
            failures += point is None
            left -= point is not None or (self.best is not None and not self.thorough)
            if point:
                error = (
                    max(error, proposal.objective - self._value(point)) if self.thorough else 0.0
                )
                if self._value(point) < before:
                    left = patience
                    # From a better plan far away, the resemblance is better too.
                    if before - self._value(point) > 1e-4 * abs(point.objective):
                        return
        self.misled = True
