"""The products' figures at fixed shares, from which a free wheel's sequences are timed."""

from copy import copy

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.changeovers import Setups
from lotwheel.solvers.wheel.bound import Dual
from lotwheel.solvers.wheel.menu import Menu, safety_line


class Supply:
    """Each product's figures at fixed shares, and what the products only bought leave of limits."""

    def __init__(self, menu: Menu, dual: Dual, order_interval: Floats) -> None:
        """The menu has one mode for each product."""
        plant = menu.problem.instance
        mode, products = menu.modes.alive.argmax(axis=0), np.arange(len(plant))
        modes = menu.modes.picked(mode, products)
        self.plant, self.plant_setups = (
            menu.problem.stated.instance,
            Setups(plant.setup_time, plant.cost_per_setup),
        )
        """The user's instance, and the setups that this supply's figures count."""
        self.per_time = menu.per_time[~modes.grows]
        self.share, self.order_interval = modes.low, order_interval
        self.made = (self.share > 0) & menu.needed
        self.load, self.setup_time = plant.load * self.share, plant.setup_time
        # Safety stock counts by its tangent at each product's own best interval.
        self.safety, self.lead, self.safety_line = (
            modes.safety,
            modes.lead,
            safety_line(modes, order_interval),
        )
        at_zero, rise = self.safety_line
        self.fixed, self.holding = modes.fixed, modes.holding(self.share) + modes.safety * rise
        self.shortest, self.longest = menu.earliest[mode, products], menu.longest
        self.usual = menu.problem.usual_cycle
        orders, ordered = ~self.made / order_interval, ~self.made * order_interval
        self.flow = float(
            modes.base.sum()
            + modes.slope @ self.share
            + self.fixed @ orders
            + self.holding @ ordered
            + modes.safety @ at_zero
        )
        safety_room = np.outer(modes.grows / menu.scale, modes.safety_room)
        use = (modes.use + modes.use_slope * self.share) / menu.scale[:, None] + safety_room * rise
        spare = menu.room - np.where(
            modes.grows,
            use @ ordered + safety_room @ at_zero,
            use.sum(axis=1) + modes.use_fixed @ orders,
        )
        self.per_lot, self.spare = modes.use_fixed[~modes.grows], spare[~modes.grows]
        self.space, self.space_left = (
            use[modes.grows].sum(axis=0) * self.made,
            float(spare[modes.grows].sum()),
        )
        tariff = menu.tariff(dual.prices)
        self.priced_fixed = tariff.fixed[mode, products]
        self.priced_holding = (
            tariff.holding(self.share)[mode, products] + tariff.safety[mode, products] * rise
        )

    def safety_error(self, product: Ints, covers: Floats) -> float:
        """What the safety stock for each product's longest cover costs beyond its tangent."""
        if not self.safety.any():
            return 0.0
        longest, (at_zero, rise) = np.zeros(len(self.made)), self.safety_line
        np.maximum.at(longest, product, covers)
        mean = divide(
            np.bincount(product, covers**2, len(longest)),
            np.bincount(product, covers, len(longest)),
            0.0,
        )
        return float(
            (self.safety * self.made) @ (np.sqrt(longest + self.lead) - at_zero - rise * mean)
        )

    def for_runs(self, product: Ints) -> "Supply":
        """With each product's mean changeover in this sequence."""
        if not self.plant.changeovers:
            return self
        own = copy(self)
        own.plant_setups = self.plant.setups(product).means(product, len(self.made))
        own.setup_time = own.plant_setups.time
        own.fixed = self.fixed - self.plant_setups.cost + own.plant_setups.cost
        own.per_lot = self.per_lot + np.outer(self.per_time, own.setup_time - self.setup_time)
        return own

    def full_length(self, lots: Ints) -> float:
        """The wheel that leaves no idle time."""
        return float(self.setup_time @ lots / max(1 - self.load[self.made].sum(), 1e-300))

    def lengths(self, lots: Ints) -> tuple[float, float]:
        """The shortest and the longest wheel that the limits allow, if the lots are equal."""
        made = self.made
        by_limits = (self.per_lot @ lots / np.maximum(self.spare, 1e-300)).max(initial=0.0)
        by_space = divide(self.space_left, self.space[made] @ (1 / lots[made]), np.inf)
        shortest = max(by_limits, self.full_length(lots), (self.shortest * lots).max())
        return float(shortest), float(min(by_space, (self.longest * lots)[made].min()))

    def if_even(self, lots: Ints) -> tuple[float, float]:
        """The least cost that these numbers of lots can have, and the wheel's length for it."""
        shortest, longest = self.lengths(lots)
        fixed, holding = self.fixed @ lots, self.holding[self.made] @ (1 / lots[self.made])
        length = float(np.clip(np.sqrt(divide(fixed, holding, np.inf)), shortest, longest))
        if not 0 < shortest <= longest:
            return np.inf, self.usual
        return float(self.flow + fixed / length + holding * length), length
