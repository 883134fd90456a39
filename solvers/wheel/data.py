"""A problem as the arrays that the compiled searches read."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.family_flows import floor_of
from lotwheel.solvers.bounds.independent import IndependentProducts
from lotwheel.solvers.wheel.setups import setup_data
from lotwheel.solvers.wheel.sourcing import Records, SourcingOptions, sourcing_options

# A mixture that exceeds a limit by this share shows that the limit cannot be met.
_UNMET = 1e-6


class Penalties(NamedTuple):
    """They are multiples of what the limits are worth, or of the cost scale if that is more."""

    linear: float
    squared: float


class WheelData(NamedTuple):
    """The fields up to `room` are those of `SourcingOptions`."""

    options: Records
    first_option: Ints
    use: Floats
    use_per_run: Floats
    time_use: Floats
    room: Floats
    setup_time: Floats
    """It is shaped (product before, product after). Without changeovers it has one row."""
    setup_cost: Floats
    has_changeovers: bool
    has_peak_terms: bool
    """Whether safety stock or storage makes each product's longest lot count."""
    max_lots: int
    cost_scale: float
    """It is about what setups and stock cost per time unit."""
    penalty: float
    """What a search is charged for breaking a limit by all of it."""
    squared_penalty: float
    """The same for lots and storage in a timed wheel, where the square of the excess is charged."""

    @property
    def sourcing(self) -> SourcingOptions:
        return SourcingOptions._make(self[: len(SourcingOptions._fields)])


class WheelProblem:
    """A problem, with what every search for its wheel starts from."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.floor = IndependentProducts(floor_of(problem))
        """It has setups that no sequence can beat, so its bounds hold for the problem."""
        self.setups = setup_data(problem.instance, self.floor)

    @cached_property
    def estimate(self) -> IndependentProducts:
        """Return the products with typical setups. They guide the searches, but bound nothing."""
        if not self.problem.instance.changeovers:
            return self.floor
        typical = self.problem.instance.with_setups(*self.setups.typical())
        estimate = IndependentProducts(self.problem.on(typical))
        excess = estimate.dual.portions @ estimate.dual.mixture.excess
        return self.floor if (excess > _UNMET).any() else estimate

    @property
    def cost_scale(self) -> float:
        return self.estimate.cost_scale

    @property
    def time_price(self) -> float:
        """Return what a unit of setup time is worth."""
        return float(self.estimate.dual.prices @ self.estimate.time_use)

    def data(self, penalties: Penalties, known_share: Floats | None) -> WheelData:
        """Return the searches' data, with fine splits around `known_share`."""
        estimate, table = self.estimate, self.setups.table
        limits_worth = max(self.cost_scale, float(estimate.dual.prices.sum()))
        options = sourcing_options(estimate, known_share)
        peak_terms = ("safety", "space", "safety_space")
        return WheelData(
            *options,
            np.array(table.time),
            np.array(table.cost),
            self.setups.has_changeovers,
            any(options.records[name].any() for name in peak_terms),
            self.problem.max_lots,
            self.cost_scale,
            penalties.linear * limits_worth,
            penalties.squared * limits_worth,
        )

    def priced_terms(
        self, data: WheelData, prices: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return, for each option, the flow, the cost of a run without its setup, the holding cost
        and the safety stock's factor, each with these prices on the limits."""
        options, is_storage = data.options, self.estimate.modes.grows
        others, storage = prices[~is_storage], prices[is_storage].sum()
        return (
            options["flow"] + data.use @ others + storage * options["fixed_space"],
            options["order_cost"] + data.use_per_run @ others,
            (options["holding"] + storage * options["space"]) * options["is_made"],
            (options["safety"] + storage * options["safety_space"]) * options["is_made"],
        )

    def lot_costs(self, data: WheelData, option: Ints) -> tuple[Floats, Floats, Floats]:
        """Return, for each product, the cost of a run within its group, the holding cost and the
        safety stock's factor, at the estimate's prices."""
        within, prices = self.setups.within, self.estimate.dual.prices
        _, per_run, holding, safety = (terms[option] for terms in self.priced_terms(data, prices))
        per_run = per_run + within.cost + self.time_price * within.time
        return per_run * data.options["is_made"][option], holding, safety
