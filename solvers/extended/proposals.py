"""Promising values for the integer variables, from a MILP that resembles the model near a point.

Variables that appear nonlinearly are gathered in blocks: a product's ratio and sources are one.
Each block is a mixture of a few trial points, at which the model is evaluated with the other blocks
left where they are. That is exact for terms of one block, so the MILP knows what changing a source
costs. It proves nothing: Ipopt judges each proposal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.tools.backends.highs import Program
from lotwheel.solvers.tools.backends.smooth import Smooth
from lotwheel.solvers.tools.clock import Clock

_SPLITS, _NEARBY = np.linspace(0, 1, 7), np.array([-0.05, 0.0, 0.05])
_FACTORS = np.array([0.1, 0.3, 0.55, 0.75, 0.9, 0.97, 0.99, 1, 1.01, 1.03, 1.1, 1.3, 1.8, 3.5, 10])
_POINTS = len(_FACTORS) + 2
# A variable with no bound is taken to stay within this many times its size.
_REACH = 1e4
_COST_SIZE, _PENALTY = 1e4, 1e6
_MOST_NODES = 400
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-3,
    "mip_max_nodes": _MOST_NODES,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 1,
}


class Product(NamedTuple):
    """These are positions among the variables, with -1 for one that is fixed."""

    ratio: int
    makes: int
    buys: int


class Proposal(NamedTuple):
    x: Floats
    objective: float
    """The MILP's value, in the sense of minimising."""


def _trial_points(smooth: Smooth, x: Floats, products: Sequence[Product]) -> tuple[Ints, Floats]:
    """Return each variable's block, or -1 if it is linear, and its trial values."""
    _, i, j = smooth.compiled.evaluate(x).second.positions
    block = np.full(len(x), -1)
    block[np.r_[i, j]] = len(products) + np.r_[i, j]
    size = smooth.units(x)
    steps = np.where(x[None] != 0, np.outer(_FACTORS - 1, x), np.log(_FACTORS)[:, None] * 3)
    ends = [np.where(np.abs(end - x) < _REACH * size, end, x) for end in (smooth.low, smooth.high)]
    points = np.vstack([x + steps, *ends])
    whole = x + np.r_[-30, -10, -5, -3, -2, -1, 0, 1, 2, 3, 5, 10, 30, 100, 1000][:, None]
    points[: len(_FACTORS), smooth.integer] = whole[:, smooth.integer]
    for number, (ratio, makes, buys) in enumerate(products):
        ratios = np.r_[0.0, 1.0, _SPLITS, x[ratio] + _NEARBY]
        for variable, values in ((ratio, ratios), (makes, [1, 0, 1]), (buys, [0, 1, 1])):
            if variable >= 0:
                block[variable] = number
                points[:, variable] = np.pad(values, (0, _POINTS - len(values)), "edge")
    return block, np.clip(points, smooth.low, smooth.high)


class Proposer:
    def __init__(self, smooth: Smooth, x: Floats, products: Sequence[Product]) -> None:
        self.smooth, self.size = smooth, np.maximum(smooth.units(x), 1e-9)
        self.program = Program(**_OPTIONS)
        at = smooth.compiled.evaluate(x)
        block, points = _trial_points(smooth, x, products)
        reach = _REACH * np.maximum(self.size, 1.0 * (block < 0))
        self.low = np.where(np.isinf(smooth.low), x - reach, smooth.low)
        self.high = np.where(np.isinf(smooth.high), x + reach, smooth.high)
        # Columns hold the variables over their sizes, and then the weights of the trial points.
        self.program.add_columns(0.0, smooth.low / self.size, smooth.high / self.size)
        self.program.make_integer(np.flatnonzero(smooth.integer))
        row, column = at.first.positions
        linear = block[column] < 0
        row, column, slope = row[linear], column[linear], at.first.values[linear]
        self.constant = np.nan_to_num(at.values) - np.bincount(
            row, slope * x[column], len(at.values)
        )
        entries = [(row, column, slope * self.size[column]), *self._add_blocks(x, block, points)]
        self.rows, self.columns, self.values = map(np.concatenate, zip(*entries, strict=True))
        self.inexact = np.bincount(at.second.positions[0], minlength=len(at.values)) > 0
        self._add_rows()
        self._add_objective(at.sizes[0])

    def _add_blocks(
        self, x: Floats, block: Ints, points: Floats
    ) -> list[tuple[Ints, Ints, Floats]]:
        """Add the blocks, and return what each trial point adds to each expression."""
        changes = [self.smooth.compiled.changes(x, point, block) for point in points]
        usable = np.ones((block.max(initial=-1) + 1, _POINTS), dtype=bool)
        for point, change in enumerate(changes):
            usable[change.positions[1, ~np.isfinite(change.values)], point] = False
        column = np.full(usable.shape, -1)
        for number in np.unique(block[block >= 0]).tolist():
            members = np.flatnonzero(block == number)
            distinct = np.unique(points[:, members], axis=0, return_index=True)[1]
            distinct = distinct[usable[number, distinct]]
            weights = column[number, distinct] = self.program.add_columns(
                np.zeros(len(distinct)), 0, 1
            )
            self.program.add_rows(weights, 1.0, 1.0, 1.0)
            for member in members:
                values = np.r_[points[distinct, member] / self.size[member], -1.0]
                self.program.add_rows(np.r_[weights, member], values, 0.0, 0.0)
        entries = []
        for point, change in enumerate(changes):
            rows, columns = change.positions[0], column[change.positions[1], point]
            entries.append((rows[columns >= 0], columns[columns >= 0], change.values[columns >= 0]))
        return entries

    def _expressions(self) -> list[tuple[Ints, Floats]]:
        width = self.program.highs.getNumCol()
        keys, slots = np.unique(self.rows * width + self.columns, return_inverse=True)
        values, (rows, columns) = np.bincount(slots, self.values), np.divmod(keys, width)
        cuts = np.searchsorted(rows, np.arange(1, len(self.constant)))
        return list(zip(np.split(columns, cuts), np.split(values, cuts), strict=True))

    def _add_rows(self) -> None:
        self.expressions = self._expressions()
        count = len(self.size)
        for number, row in enumerate(self.smooth.rows, 1):
            columns, values = self.expressions[number]
            switch = row.switch
            if switch is not None and switch.fixed:
                if switch.value < 0.5:
                    continue
                switch = None
            scale = np.abs(values).max(initial=0.0) or 1.0
            for sign, limit in ((1, row.high), (-1, row.low)):
                if np.isinf(limit):
                    continue
                own, weights = columns, sign * values / scale
                room = sign * (limit - self.constant[number]) / scale
                if self.inexact[number]:
                    # The resemblance may be too poor to meet a row that the model itself can.
                    own = np.r_[own, self.program.add_columns(_PENALTY, 0.0, np.inf)]
                    weights = np.r_[weights, -1.0]
                if switch is not None:
                    ends = np.array([self.low, self.high]) / self.size
                    plain = own < count
                    most = (weights[plain] * ends[:, own[plain]]).max(axis=0).sum()
                    lift = max(0.0, most + weights[~plain].clip(0).sum() - room)
                    own, weights = np.r_[own, self.smooth.index[id(switch)]], np.r_[weights, lift]
                    own, slots = np.unique(own, return_inverse=True)
                    weights, room = np.bincount(slots, weights), room + lift
                self.program.add_rows(own, weights, high=room)

    def _add_objective(self, size: float) -> None:
        columns, values = self.expressions[0]
        self.scale = _COST_SIZE / (size or np.abs(values).max(initial=0.0) or 1.0)
        self.program.highs.changeColsCost(
            len(columns), columns.astype(np.int32), values * self.scale
        )

    def exclude(self, x: Floats) -> None:
        """Rule out these values of the integer variables."""
        integer = np.flatnonzero(self.smooth.integer & (self.low < self.high))
        low, high, value = self.low[integer], self.high[integer], x[integer]
        inside = (low < value) & (value < high)
        # One that is not at a bound has to go up or down, by a binary for each way.
        up, down = (self.program.add_columns(np.zeros(inside.sum()), 0, 1, True) for _ in range(2))
        own, bottom, top = integer[inside], low[inside], high[inside]
        self.program.add_terms((own, 1.0), (up, bottom - value[inside] - 1), low=bottom)
        self.program.add_terms((own, 1.0), (down, top - value[inside] + 1), high=top)
        signs = np.where(value <= low, 1.0, -1.0)[~inside]
        columns = np.r_[integer[~inside], up, down]
        weights = np.r_[signs, np.ones(2 * len(up))]
        self.program.add_rows(columns, weights, low=1 + signs @ value[~inside])

    def propose(self, clock: Clock, below: float) -> Proposal | None:
        """Return a proposal, or None if nothing promises an objective `below` this."""
        self.program.set(objective_bound=min((below - self.constant[0]) * self.scale, 1e30))
        self.program.run_until(clock)
        highs = self.program.highs
        solution = highs.getSolution()
        objective = highs.getInfo().objective_function_value / self.scale + self.constant[0]
        if not solution.value_valid or objective >= below:
            return None
        x = np.array(solution.col_value[: len(self.size)]) * self.size
        x = np.where(self.smooth.integer, np.round(x), x)
        return Proposal(np.clip(x, self.smooth.low, self.smooth.high), objective)


def completed(smooth: Smooth, x: Floats, stated: Bools, clock: Clock) -> Floats:
    """Return `x` with values for the variables that only a restatement of the model has."""
    proposer = Proposer(smooth, x, [])
    slack = np.where(smooth.integer, 0.0, 1e-5)[stated]
    scaled = (x / proposer.size)[stated]
    proposer.program.set_bounds(np.flatnonzero(stated), scaled - slack, scaled + slack)
    proposal = proposer.propose(clock, np.inf)
    return np.where(stated, x, proposal.x) if proposal else x
