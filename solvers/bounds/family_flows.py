"""A lower bound on every wheel with changeovers, from the flows between families.

While other families have the machine, none of a family's products can be made. Few entries save
changeovers, but then some lots have to cover long absences. A linear program weighs the two.
docs/researcher/wheel-methods.md derives it.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.independent import IndependentProducts
from lotwheel.solvers.bounds.least_setups import family_numbers, least_setups, may_run, reduced
from lotwheel.solvers.bounds.modes import BUY
from lotwheel.solvers.bounds.priced_costs import PricedCosts
from lotwheel.solvers.tools.tolerances import BOUND_ROUNDING

# The absences at which the stock cost gets a tangent, in usual cycles. Steps of 13% lose 0.1%.
_ABSENCES = np.geomspace(0.02, 30, 60)
# With more families than this, a flow for each pair takes too long. Each pays its least entry.
_MOST_WITH_FLOWS = 120
# HiGHS's tolerances are absolute, so the cost scale is brought to this size.
_COST_SIZE = 1e3
# HiGHS's optimum is trusted to this share, which is a hundred times its tolerances.
_TRUSTED = 1 - 1e-5
# Golden-section steps on the price of machine time. They narrow its range to 0.5%.
_PRICE_STEPS, _GOLDEN = 11, 0.381966
# The price of machine time is sought from the first of these cost scales up to the second.
_LEAST_PRICE, _HIGHEST_PRICE = 0.01, 1e3


class FamilyFlowBound:
    def __init__(self, problem: Problem, floor: IndependentProducts, family: Ints) -> None:
        """Take the least setups from `floor`. Any numbering of `family` gives a valid bound."""
        plant, rows = problem.instance, may_run(problem.instance)
        self.floor, self.family, self.count = floor, family, int(family.max()) + 1
        self._pairs = np.ix_(family[rows], family[rows])
        cost, time = plant.between.among(rows)
        self._extra_cost, self._extra_time = reduced(cost)[1], reduced(time)[1]
        self._least_time = self._least_between(time)
        sure_load = plant.load * np.where(floor.alive, floor.modes.low, 1.0).min(axis=0)
        self._most_absent = (1 - np.bincount(family, sure_load)).clip(0)
        # A lot's own run takes a part of the time that it covers, so its cover is that much longer.
        self._stretch = 1 / np.maximum(1 - plant.load * floor.modes.low, 1e-9)

    def _least_between(self, table: Floats) -> Floats:
        """Return the least value for each pair of families, from a table of products."""
        least = np.full((self.count, self.count), np.inf)
        np.minimum.at(least, self._pairs, table)
        np.fill_diagonal(least, np.inf)
        return least

    def _tangents(self, costs: PricedCosts, by_mode: Floats) -> tuple[Floats, Floats]:
        """Return α and β by tangent and family: its absences cost at least α·q − β·e more.

        A lot that covers an absence is charged β more. That raises its product's cost rate by a
        known amount, in at least a share q of the time. There are at most e such lots.
        """
        floor, own = self.floor, by_mode.min(axis=0)
        best = by_mode.argmin(axis=0), np.arange(len(own))
        holding = costs.least_terms(floor.modes.low, floor.modes.high)[1][best]
        fixed, stretch = costs.fixed[best], self._stretch[best]
        # Once buying is cheaper than the longer lots, a higher charge would gain nothing.
        margin = np.where(holding > 0, by_mode[BUY] - own, 0.0) / stretch
        longest = np.sqrt(fixed / np.maximum(holding, 1e-100)) + margin / np.maximum(
            2 * holding, 1e-100
        )
        rises, charges = [], []
        for absence in _ABSENCES * floor.problem.usual_cycle:
            charge = (holding * np.minimum(absence * stretch, longest) ** 2 - fixed).clip(0)
            charge *= (best[0] != BUY) & floor.needed
            surcharge = np.where(np.arange(len(by_mode))[:, None] == BUY, 0.0, charge)
            charged = floor.best_by_mode(costs._replace(fixed=costs.fixed + surcharge))[0]
            with np.errstate(invalid="ignore"):
                when_absent = by_mode + (charged - by_mode).clip(0) * self._stretch
            rises.append(np.bincount(self.family, np.nanmin(when_absent, axis=0) - own))
            charges.append(np.bincount(self.family, charge))
        return np.array(rises), np.array(charges)

    def at(self, prices: Floats) -> float:
        """Return the bound at these prices on the plant-wide limits."""
        floor, costs = self.floor, self.floor.priced_costs(prices)
        by_mode = floor.best_by_mode(costs)[0]
        independent = by_mode.min(axis=0).sum() - prices @ floor.room * (1 + BOUND_ROUNDING)
        time_price = float(prices @ floor.time_use)
        extra = self._extra_cost + time_price * np.nan_to_num(self._extra_time, posinf=0.0)
        added = self._least_added_cost(self._least_between(extra), *self._tangents(costs, by_mode))
        return float(independent + added)

    def _least_added_cost(self, change_cost: Floats, rises: Floats, charges: Floats) -> float:
        """Return the least that changes between families and absences add, by an LP."""
        from lotwheel.solvers.tools.backends.highs import Program, Status

        # Rates are per usual cycle, and costs in parts of the cost scale.
        cycle, unit = self.floor.problem.usual_cycle, self.floor.cost_scale / _COST_SIZE
        families, program = np.arange(self.count), Program(presolve="off")
        if self.count <= _MOST_WITH_FLOWS:
            origin, target = np.nonzero(np.isfinite(change_cost))
            arc_cost, arc_time = change_cost[origin, target], self._least_time[origin, target]
        else:
            origin = target = families
            arc_cost, arc_time = reduced(change_cost)[0], reduced(self._least_time)[0]
        flows = program.add_columns(arc_cost / cycle / unit, 0.0, np.inf)
        entries = program.add_columns(np.zeros(self.count), 0.0, np.inf)
        absent = program.add_columns(0.0, 0.0, self._most_absent)
        stock_cost = program.add_columns(np.ones(self.count), 0.0, np.inf)
        for end in (origin, target):
            for family in families:
                own = flows[end == family]
                program.add_rows(np.r_[own, entries[family]], np.r_[np.ones(len(own)), -1], 0, 0)
        # The families' campaigns and the changes between them share the machine's time.
        shares = np.r_[-np.ones(self.count), arc_time / cycle]
        program.add_rows(np.r_[absent, flows], shares, high=1 - self.count)
        program.add_terms(
            (stock_cost, 1.0), (absent, -rises / unit), (entries, charges / cycle / unit), low=0.0
        )
        if program.run() != Status.kOptimal:
            return 0.0
        return max(0.0, _TRUSTED * unit * float(program.highs.getObjectiveValue()))

    def maximise(self) -> float:
        """Return the bound at the floor's prices, or at a higher price for machine time."""
        floor = self.floor
        prices, is_timed = floor.dual.prices, floor.time_use > 0

        def at_log_price(log_price: float) -> float:
            return self.at(prices + is_timed * floor.cost_scale * np.exp(log_price))

        low, high = np.log(_LEAST_PRICE), np.log(_HIGHEST_PRICE)
        start, middle = self.at(prices), low
        if not is_timed.any() or (best := at_log_price(low)) <= start:
            return start
        for _ in range(_PRICE_STEPS):
            far = high if high - middle > middle - low else low
            trial = middle + _GOLDEN * (far - middle)
            if (found := at_log_price(trial)) > best:
                low, high = sorted((middle, far))
                middle, best = trial, found
            else:
                low, high = sorted((trial, low + high - far))
        return best


def floor_of(problem: Problem) -> Problem:
    """Return the problem with setups that no sequence can beat, for its bounds."""
    return (
        problem.on(least_setups(problem, once=False)) if problem.instance.changeovers else problem
    )


def wheel_bound(
    problem: Problem, floor: IndependentProducts | None = None, group: Ints | None = None
) -> float:
    """Return a cost that no wheel of any kind can beat.

    The table's own families are tried, and so is `group`, or else each product by itself.
    """
    floor, plant = floor or IndependentProducts(floor_of(problem)), problem.instance
    if not plant.changeovers:
        return floor.dual.bound
    groupings = family_numbers(plant), np.arange(len(plant)) if group is None else group
    distinct = {_canonical(each): each for each in groupings}
    bounds = (FamilyFlowBound(problem, floor, each).maximise() for each in distinct.values())
    return max(floor.dual.bound, *bounds)


def _canonical(grouping: Ints) -> bytes:
    """Return a key that is the same for any numbering of the same groups."""
    _, first, group = np.unique(grouping, return_index=True, return_inverse=True)
    return bytes(first[group].tobytes())
