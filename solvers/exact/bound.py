"""Lower bounds over an interval of frequencies, from prices on the plant-wide limits.

With 1/f replaced by its tangent, each plan's priced cost is linear in f. The least over all plans
is then concave, so its least value on the interval is at an end. That holds for any prices of 0
or more; the search for good ones affects only how strong the bound is.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.solvers.backends.highs import Program, Status
from lotwheel.solvers.exact.modes import Choice, Modes

_MOST_ROUNDS = 60
# In units of the cost, for exceeding a limit by all of it. Larger prices gain little but rounding.
_HIGHEST_PRICE = 1e7


class Points(NamedTuple):
    """Frequencies at which plans are costed."""

    frequency: Floats
    cycle: Floats
    """1/f, or a tangent that lies below it."""


class Response(NamedTuple):
    """The cheapest choice at some prices, summed so that it can be costed at any frequency."""

    choice: Choice
    flow: float
    fixed: float
    holding: float
    steady_excess: Floats
    excess_per_cycle: Floats
    """By limit: its use beyond the room is steady_excess + excess_per_cycle · f."""
    top_frequency: float

    def costs(self, points: Points) -> Floats:
        return self.flow + self.fixed * points.frequency + self.holding * points.cycle

    def excesses(self, points: Points) -> Floats:
        """By point, then by limit."""
        return self.steady_excess + np.outer(points.frequency, self.excess_per_cycle)


@dataclass(eq=False)
class Interval:
    slow: float
    fast: float
    prices: Floats
    responses: list[Response] = field(default_factory=list)
    weights: Floats = field(default_factory=lambda: np.ones(1))
    """The mixture of the responses that is cheapest within the limits."""
    bound: float = -np.inf
    estimate: float = np.inf
    """About what the bound would be with perfect prices and no width."""

    @property
    def middle(self) -> float:
        return (self.slow + self.fast) / 2

    @property
    def ends(self) -> Points:
        ends = np.array([self.slow, self.fast])
        # From 0, the middle's tangent would fall to nothing at the fast end.
        touch = self.middle if self.slow else self.fast
        return Points(frequency=ends, cycle=(2 * touch - ends) / touch**2)

    def halves(self) -> tuple["Interval", "Interval"]:
        cut = float(np.sqrt(self.slow * self.fast)) if self.slow else self.fast / 16
        return self._part(self.slow, cut), self._part(cut, self.fast)

    def _part(self, slow: float, fast: float) -> "Interval":
        return Interval(slow, fast, self.prices, self.responses, self.weights, self.bound)


def priced_costs(
    modes: Modes, prices: Floats, points: Points, slow: float
) -> tuple[Floats, Floats]:
    """Each mode's least priced cost and its share, at each of `points`."""
    frequency, inverse = points.frequency[:, None, None], points.cycle[:, None, None]
    base, slope, fixed = (
        cost + (prices @ use.reshape(len(prices), cost.size)).reshape(cost.shape)
        for cost, use in (
            (modes.base, modes.use),
            (modes.slope, modes.use_slope),
            (modes.fixed, modes.use_fixed),
        )
    )
    with np.errstate(over="ignore"):
        share = modes.centre - slope / np.maximum(2 * modes.curve * inverse, 1e-300)
    share = np.clip(share, *modes.span(slow))
    costs = base + slope * share + fixed * frequency + modes.holding(share) * inverse
    return np.where(modes.alive_from(slow), costs, np.inf), share


def priced_totals(modes: Modes, prices: Floats, points: Points, costs: Floats) -> Floats:
    """The Lagrangian at each point."""
    room = prices @ modes.room + prices @ modes.room_f * points.frequency
    return np.asarray(costs.min(axis=1).sum(axis=1) - room)


def _respond(modes: Modes, costs: Floats, shares: Floats) -> Response:
    mode = costs.argmin(axis=0)
    at = mode * len(mode) + np.arange(len(mode))

    def chosen(values: Floats) -> Floats:
        return np.asarray(values.reshape(*values.shape[:-2], costs.size).take(at, axis=-1))

    share = chosen(shares)
    steady = chosen(modes.use).sum(-1) + chosen(modes.use_slope) @ share - modes.room
    per_cycle = chosen(modes.use_fixed).sum(-1) - modes.room_f
    tightest = max(
        divide(chosen(modes.batch), share, 0.0).max(),
        divide(chosen(modes.order), 1 - share, 0.0).max(),
    )
    return Response(
        Choice(mode.astype(np.int8), share),
        flow=chosen(modes.base + modes.slope * shares).sum(),
        fixed=chosen(modes.fixed).sum(),
        holding=chosen(modes.holding(shares)).sum(),
        steady_excess=steady,
        excess_per_cycle=per_cycle,
        top_frequency=1 / tightest if tightest else np.inf,
    )


class Pricing:
    """Finds an interval's prices by cutting planes, with HiGHS for the small linear program."""

    def __init__(self, unit: float | None) -> None:
        """`unit` is the size of the cost. Without one the prices add up to 1, and a bound above 0
        proves that the limits cannot be met."""
        self.unit = unit
        self.program = Program(
            presolve="off", dual_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9
        )

    def tighten(self, modes: Modes, interval: Interval, cutoff: float, precision: float) -> None:
        """Raise the bound until it passes `cutoff`, or little more can be gained."""
        if not modes.alive_from(interval.slow).any(axis=0).all():
            interval.bound = np.inf
            return
        self._reset(len(modes.room))
        ends, prices, best = interval.ends, interval.prices, -np.inf
        cuts = [r for r in interval.responses if r.top_frequency >= interval.slow]
        added = 0
        for _ in range(_MOST_ROUNDS):
            costs, shares = priced_costs(modes, prices, ends, interval.slow)
            totals = priced_totals(modes, prices, ends, costs)
            if totals.min() > best:
                best, interval.prices = float(totals.min()), prices
                interval.bound = max(interval.bound, best)
            if interval.bound >= cutoff:
                return
            lowest = totals.argmin()
            cuts.append(_respond(modes, costs[lowest], shares[lowest]))
            highest, prices, weights = self._next_prices(cuts[added:], ends, cutoff)
            added = len(cuts)
            if highest - best <= max(precision, 0.02 * (cutoff - highest)):
                break
        weights = weights.reshape(-1, 2).sum(axis=1)
        interval.responses = [cuts[k] for k in np.flatnonzero(weights > 1e-9)]
        interval.weights = weights[weights > 1e-9]
        middle = Points(np.array([interval.middle]), np.array([1 / interval.middle]))
        costs = priced_costs(modes, interval.prices, middle, interval.middle)[0]
        interval.estimate = max(highest, priced_totals(modes, interval.prices, middle, costs)[0])

    def _reset(self, limits: int) -> None:
        self.program.highs.clearModel()
        self.program.add_columns(-1.0, -np.inf, np.inf)
        prices = self.program.add_columns(np.zeros(limits), 0.0, _HIGHEST_PRICE)
        self.extra_rows = int(self.unit is None and limits > 0)
        if self.extra_rows:
            self.program.add_rows(prices, 1.0, 1.0, 1.0)

    def _next_prices(
        self, cuts: list[Response], ends: Points, cutoff: float
    ) -> tuple[float, Floats, Floats]:
        """The best bound that the cuts still allow, its prices, and the cuts' weights."""
        unit, highs = self.unit or 1.0, self.program.highs
        excesses = np.vstack([response.excesses(ends) for response in cuts])
        rows = np.column_stack([np.ones(len(excesses)), -excesses])
        costs = np.concatenate([response.costs(ends) for response in cuts])
        self.program.add_rows(np.arange(rows.shape[1]), rows, high=(costs - cutoff) / unit)
        if self.program.run() != Status.kOptimal:
            # Giving up on the prices weakens the bound, but leaves it true.
            count = highs.getNumRow() - self.extra_rows
            return -np.inf, np.zeros(rows.shape[1] - 1), np.eye(1, count, count - 1)[0]
        solution = highs.getSolution()
        gain, *prices = solution.col_value
        weights = np.abs(solution.row_dual[self.extra_rows :])
        return cutoff + gain * unit, np.maximum(prices, 0.0) * unit, weights


def blend(interval: Interval) -> Floats:
    """The mixture's shares, in which a product that the responses disagree on is split."""
    shares = np.array([response.choice.share for response in interval.responses])
    mean = interval.weights @ shares / interval.weights.sum()
    return np.asarray(np.clip(mean, shares.min(axis=0), shares.max(axis=0)))


def round_mixture(interval: Interval) -> tuple[Choice, Floats]:
    """One choice that deals the disputed products out to the responses in proportion to their
    weights, and for each product how far the responses disagree on it."""
    modes = np.array([response.choice.mode for response in interval.responses])
    shares = np.array([response.choice.share for response in interval.responses])
    weights = interval.weights / interval.weights.sum()
    disputed = (modes != modes[0]).any(axis=0)
    place = (np.cumsum(disputed) - 0.5) / max(disputed.sum(), 1)
    dealt = np.searchsorted(np.cumsum(weights)[:-1], place), np.arange(len(place))
    choice = Choice(modes[dealt], np.where(disputed, shares[dealt], blend(interval)))
    return choice, np.ptp(shares, axis=0) + disputed
