"""The best starts for a sequence of runs, quickly enough for a search.

With W the wheel's length, the variables are f = 1/W and each start as a share of W. The cost
ΣK·f + ΣH·l²/f is then convex in f and the covers l, and every limit is linear. It is the model of
models/timing.py for fixed shares, handed to Ipopt as arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.schedule import successors
from lotwheel.solvers.backends.derivatives import totals
from lotwheel.solvers.backends.ipopt import ipopt_problem
from lotwheel.solvers.clock import Clock, holding_interrupts
from lotwheel.solvers.wheel.bound import Dual
from lotwheel.solvers.wheel.menu import Menu

_OPTIONS = {
    "mu_oracle": "probing",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "bound_relax_factor": 0.0,
    "tol": 1e-7,
    "max_iter": 80,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}


class Supply:
    """Each product's figures at fixed shares, and what the products only bought leave of limits."""

    def __init__(self, menu: Menu, dual: Dual, order_interval: Floats) -> None:
        """The menu has one mode for each product."""
        plant = menu.problem.instance
        mode, products = menu.modes.alive.argmax(axis=0), np.arange(len(plant))
        modes = menu.modes.picked(mode, products)
        self.share, self.order_interval = modes.low, order_interval
        self.made = (self.share > 0) & menu.needed
        self.load, self.setup_time = plant.load * self.share, plant.setup_time
        self.fixed, self.holding = modes.fixed, modes.holding(self.share)
        self.shortest, self.longest = menu.earliest[mode, products], menu.longest
        self.usual = menu.problem.usual_cycle
        orders, ordered = ~self.made / order_interval, ~self.made * order_interval
        self.flow = float(
            modes.base.sum()
            + modes.slope @ self.share
            + self.fixed @ orders
            + self.holding @ ordered
        )
        use = (modes.use + modes.use_slope * self.share) / menu.scale[:, None]
        spare = menu.room - np.where(
            modes.grows, use @ ordered, use.sum(axis=1) + modes.use_fixed @ orders
        )
        self.per_lot, self.spare = modes.use_fixed[~modes.grows], spare[~modes.grows]
        self.space, self.space_left = (
            use[modes.grows].sum(axis=0) * self.made,
            float(spare[modes.grows].sum()),
        )
        tariff = menu.tariff(dual.prices)
        self.priced_fixed = tariff.fixed[mode, products]
        self.priced_holding = tariff.holding(self.share)[mode, products]

    def lengths(self, lots: Ints) -> tuple[float, float]:
        """The shortest and the longest wheel that the limits allow, if the lots are equal."""
        made = self.made
        by_limits = (self.per_lot @ lots / np.maximum(self.spare, 1e-300)).max(initial=0.0)
        by_machine = self.setup_time @ lots / max(1 - self.load[made].sum(), 1e-300)
        by_space = divide(self.space_left, self.space[made] @ (1 / lots[made]), np.inf)
        shortest = max(by_limits, by_machine, (self.shortest * lots).max())
        return float(shortest), float(min(by_space, (self.longest * lots)[made].min()))

    def if_even(self, lots: Ints) -> tuple[float, float]:
        """The least cost that these numbers of lots can have, and the wheel's length for it."""
        shortest, longest = self.lengths(lots)
        fixed, holding = self.fixed @ lots, self.holding[self.made] @ (1 / lots[self.made])
        length = float(np.clip(np.sqrt(divide(fixed, holding, np.inf)), shortest, longest))
        if not 0 < shortest <= longest:
            return np.inf, self.usual
        return float(self.flow + fixed / length + holding * length), length


class Timed(NamedTuple):
    cost: float
    product: Ints
    length: float
    phase: Floats
    """Each run's start, as a share of the wheel."""
    cover: Floats
    pressure: Floats
    """What more time after each run would save, per share of the wheel."""


class _Program:
    """Starts are in mean slots, and g is the frequency over its first guess."""

    def __init__(self, supply: Supply, product: Ints, length: float, clock: Clock) -> None:
        self.count, self.clock, self.presses = len(product), clock, list[int]()
        self.runs, self.following = np.arange(self.count), successors(product)
        self.wraps = (self.following <= self.runs) * self.count
        fixed, holding = supply.fixed[product].sum() / length, supply.holding[product] * length
        even = holding @ (1 / np.bincount(product)[product]) ** 2
        self.unit = (fixed + even) / self.count / 10 or 1.0
        self.fixed, self.holding = fixed / self.unit, holding / self.count**2 / self.unit
        self.entries: list[tuple[Ints, Ints, Floats]] = []
        self.lows: list[Floats] = []
        self.size, self.width = 0, self.count + 1

    def add_rows(self, low: Floats, *terms: tuple[Any, Any]) -> None:
        rows = np.arange(len(low)) + self.size
        self.entries += [tuple(np.broadcast_arrays(rows, *term)) for term in terms]  # type: ignore[misc]
        self.lows.append(low)
        self.size += len(low)

    def add_covers(self, runs: Ints, sign: float, *terms: tuple[Any, Any]) -> None:
        """sign·cover + terms ≥ 0."""
        self.add_rows(-sign * self.wraps[runs], (self.following[runs], sign), (runs, -sign), *terms)

    def finish(self) -> None:
        rows, columns, self.values = map(np.concatenate, zip(*self.entries, strict=True))
        self.structure = rows, columns
        g, ends = np.full(self.count, self.count), (self.runs, self.following)
        i = np.concatenate([*ends, np.maximum(*ends), g, g, g[:1]])
        self.triangle = i, np.concatenate([*ends, np.minimum(*ends), *ends, g[:1]])
        self.moves = self.following != self.runs

    def covers(self, x: Floats) -> Floats:
        return np.asarray(x[self.following] - x[: self.count] + self.wraps)

    def objective(self, x: Floats) -> float:
        return float(
            self.fixed * x[self.count] + self.holding @ self.covers(x) ** 2 / x[self.count]
        )

    def gradient(self, x: Floats) -> Floats:
        covers, g = self.covers(x), x[self.count]
        pull = 2 * self.holding * covers / g
        slopes = np.zeros(self.width)
        slopes[self.following] = pull
        slopes[: self.count] -= pull
        slopes[self.count] = self.fixed - pull @ covers / (2 * g)
        return slopes

    def constraints(self, x: Floats) -> Floats:
        return totals(self.structure[0], self.values * x[self.structure[1]], self.size)

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self.structure

    def jacobian(self, _: Floats) -> Floats:
        return np.asarray(self.values)

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self.triangle

    def hessian(self, x: Floats, _: Floats, factor: float) -> Floats:
        g = x[self.count]
        bend, ratio = 2 * factor * self.holding / g, self.covers(x) / g
        own = bend * self.moves
        return np.concatenate([own, own, -own, own * ratio, -own * ratio, [bend @ ratio**2]])

    def intermediate(self, *_: float) -> bool:
        return not (self.presses or self.clock.expired)


def time_sequence(supply: Supply, product: Ints, clock: Clock) -> Timed | None:
    """None if Ipopt finds no timing within the limits."""
    lots = np.bincount(product, minlength=len(supply.made))
    even, length = supply.if_even(lots)
    if np.isinf(even):
        return None
    program, count = _Program(supply, product, length, clock), len(product)
    runs, slots = program.runs, count / length
    load, after = supply.load[product], np.roll(runs, -1)
    setups = supply.setup_time[product[after]] * slots
    room = ((after, 1.0), (runs, load - 1), (program.following, -load), (count, -setups))
    program.add_rows(load * program.wraps - (after == 0) * count, *room)
    several = lots[product] > 1
    # No lot may shrink to nothing, or it would be no run.
    shortest = np.maximum(supply.shortest[product], 1e-4 * length / lots[product])
    floored = runs[
        several & ((shortest > 1e-3 * length / lots[product]) | (supply.holding[product] == 0))
    ]
    program.add_covers(floored, 1.0, (count, -shortest[floored] * slots))
    capped = runs[several & (supply.longest[product] < 100 * length)]
    program.add_covers(capped, -1.0, (count, supply.longest[product[capped]] * slots))
    busy = load * count / lots[product] + setups
    start = np.r_[(np.cumsum(busy) - busy) * count / (busy.sum() or 1.0), 1.0]
    if supply.space.any():
        made, column = np.unique(product, return_inverse=True)
        program.add_covers(runs, -1.0, (count + 1 + column, 1.0))
        space = supply.space[made] / (supply.space_left * slots)
        program.add_rows(np.zeros(1), (count, 1.0))
        program.entries.append(
            (np.full(len(made), program.size - 1), count + 1 + np.arange(len(made)), -space)
        )
        program.width += len(made)
        start = np.r_[start, count / lots[made]]
    program.finish()
    low, high = np.full(program.width, -np.inf), np.full(program.width, np.inf)
    least, most = supply.lengths(lots)
    low[0], high[0], low[count], high[count] = (
        0.0,
        0.0,
        max(length / most, 1e-3),
        min(length / least, 1e3),
    )
    rows = np.concatenate(program.lows)
    nlp = ipopt_problem(program, (low, high), (rows, np.full(program.size, np.inf)), _OPTIONS)
    with holding_interrupts() as program.presses:
        x, info = nlp.solve(start)
    covers = program.covers(x) / count
    if info["status"] not in (0, 1) or covers.min() <= 0:
        return None
    pressure = np.abs(info["mult_g"][:count]) * program.unit * count
    cost = supply.flow + program.objective(x) * program.unit
    return Timed(cost, product, length / float(x[count]), x[:count] / count, covers, pressure)
