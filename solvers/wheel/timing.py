"""The best starts for a sequence of runs, quickly enough for a search.

With W the wheel's length, the variables are f = 1/W and each start as a share of W. The cost
ΣK·f + ΣH·l²/f is then convex in f and the covers l, and every limit is linear. It is the model of
models/timing.py for fixed shares, as arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.schedule import successors
from lotwheel.solvers.backends.dense import minimise
from lotwheel.solvers.backends.derivatives import totals
from lotwheel.solvers.backends.ipopt import ipopt_problem
from lotwheel.solvers.clock import Clock, holding_interrupts
from lotwheel.solvers.wheel.supply import Supply

_FEW_RUNS = 150
# A convex and well-scaled program needs few of Ipopt's safeguards.
_OPTIONS = {
    "mu_oracle": "probing",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "bound_relax_factor": 0.0,
    "tol": 1e-4,
    "mu_init": 0.01,
    "bound_mult_init_val": 0.1,
    "constr_mult_init_max": 0.0,
    "adaptive_mu_globalization": "never-monotone-mode",
    "fast_step_computation": "yes",
    "mumps_mem_percent": 50,
    "mumps_pivtol": 1e-10,
    "max_iter": 80,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 6,
    "min_refinement_steps": 0,
}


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
        self.start: Floats = np.empty(0)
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


def _stated(supply: Supply, product: Ints, lots: Ints, length: float, clock: Clock) -> _Program:
    program, count = _Program(supply, product, length, clock), len(product)
    runs, slots = program.runs, count / length
    load, after = supply.load[product], np.roll(runs, -1)
    setups = supply.plant.setups(product).time[after] * slots
    room = ((after, 1.0), (runs, load - 1), (program.following, -load), (count, -setups))
    program.add_rows(load * program.wraps - (after == 0) * count, *room)
    several, even = lots[product] > 1, length / lots[product]
    # No lot may shrink to nothing, or it would be no run.
    shortest = np.maximum(supply.shortest[product], 1e-4 * even)
    floored = runs[several & ((shortest > 1e-3 * even) | (supply.holding[product] == 0))]
    program.add_covers(floored, 1.0, (count, -shortest[floored] * slots))
    capped = runs[several & (supply.longest[product] < 100 * length)]
    program.add_covers(capped, -1.0, (count, supply.longest[product[capped]] * slots))
    busy = load * count / lots[product] + setups
    program.start = np.r_[(np.cumsum(busy) - busy) * count / (busy.sum() or 1.0), 1.0]
    if supply.space.any():
        # One more variable for each product lies above its covers.
        made, column = np.unique(product, return_inverse=True)
        peaks = count + 1 + np.arange(len(made))
        program.add_covers(runs, -1.0, (peaks[column], 1.0))
        space = supply.space[made] / (supply.space_left * slots)
        program.add_rows(np.zeros(1), (count, 1.0))
        program.entries.append((np.full(len(made), program.size - 1), peaks, -space))
        program.width += len(made)
        program.start = np.r_[program.start, count / lots[made]]
    program.finish()
    return program


def _by_ipopt(program: _Program, slowest: float, fastest: float) -> tuple[Floats, Floats] | None:
    low, high = np.full(program.width, -np.inf), np.full(program.width, np.inf)
    low[[0, program.count]], high[[0, program.count]] = (0.0, slowest), (0.0, fastest)
    limits = np.concatenate(program.lows), np.full(program.size, np.inf)
    nlp = ipopt_problem(program, (low, high), limits, _OPTIONS)
    with holding_interrupts() as program.presses:
        x, info = nlp.solve(program.start)
    return (x, np.abs(info["mult_g"])) if info["status"] in (0, 1) else None


def _densely(program: _Program, slowest: float, fastest: float) -> tuple[Floats, Floats] | None:
    width, g = program.width, program.count
    cells = program.structure[0] * width + program.structure[1]
    rows = totals(cells, program.values, (program.size + 2) * width).reshape(-1, width)
    rows[-2:, g] = 1.0, -1.0
    i, j = program.triangle
    cells, halves = i * width + j, np.where(i == j, 0.5, 1.0)

    def hessian(x: Floats) -> Floats:
        lower = totals(cells, program.hessian(x, x, 1.0) * halves, width**2).reshape(width, width)
        whole = lower + lower.T
        # Only differences of starts matter, so the first is held in place.
        whole[0, 0] += 1.0
        return np.asarray(whole)

    start = program.start.copy()
    start[g] = np.clip(1.0, slowest + 0.002, fastest - 0.002)
    # On a full machine, what a shorter wheel would save is spread over the setups.
    setups = -rows[:g, g].sum()
    price = max(0.3, -program.gradient(start)[g] / setups if setups else 0.0)
    low = np.concatenate([*program.lows, [slowest, -fastest]])
    found = minimise(program.gradient, hessian, rows, low, start, price)
    if found:
        found[0][:g] -= found[0][0]
    return found


def timing_effort(runs: int) -> float:
    """In units of what Ipopt takes for one run."""
    return 22 + runs**2 / 300 if runs <= _FEW_RUNS else 40.0 + runs


def time_sequence(supply: Supply, product: Ints, clock: Clock) -> Timed | None:
    """None if no timing within the limits is found."""
    lots, count = np.bincount(product, minlength=len(supply.made)), len(product)
    if np.isinf(supply.plant.setups(product).time).any():
        return None
    supply = supply.for_runs(product)
    even, length = supply.if_even(lots)
    if np.isinf(even):
        return None
    program = _stated(supply, product, lots, length, clock)
    least, most = supply.lengths(lots)
    slowest, fastest = max(length / most, 1e-3), min(length / least, 30.0)
    if least <= supply.full_length(lots) * (1 + 1e-9):
        # The runs' own rows say the same, and a repeated limit slows the solvers.
        fastest *= 2
    small = count <= _FEW_RUNS and fastest - slowest > 0.01
    if not (found := (_densely if small else _by_ipopt)(program, slowest, fastest)):
        return None
    x, multipliers = found
    covers = program.covers(x) / count
    if covers.min() <= 0:
        return None
    length /= float(x[count])
    cost = (
        supply.flow
        + program.objective(x) * program.unit
        + supply.safety_error(product, covers * length)
    )
    pressure = multipliers[:count] * program.unit * count
    return Timed(cost, product, length, x[:count] / count, covers, pressure)
