"""The outer-approximation MILP that chooses the modes, over one range of frequencies.

Each open mode has a binary y and its own copies of the frequency and the share, which are 0
unless it is chosen. Tangents stand for the convex costs, so the MILP never overstates a cost.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.errors import SolverError
from lotwheel.solvers.backends.highs import Program, Status
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.exact.modes import Choice, Modes

# HiGHS's tolerances are absolute, so the cost and each limit are scaled to these sizes.
_COST_SIZE, _LIMIT_SIZE = 1e4, 1e2
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-11,
    # These programs are small and many, so what pays on one large one only costs time here.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 2,
}
_MOST_CYCLE_TANGENTS, _MOST_SHARE_TANGENTS = 16, 8
_STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)


class Outcome(NamedTuple):
    bound: float
    choice: Choice | None = None
    frequency: float = 0.0


class ModeMilp:
    def __init__(self, modes: Modes, slow: float, fast: float, unit: float, gap: float) -> None:
        """`unit` is the size of the cost, and `gap` the share of it that matters."""
        self.modes, self.slow, self.fast, self.width = modes, slow, fast, fast - slow
        self.scale, self.precision = _COST_SIZE / unit, gap * unit
        self.program = Program(**_OPTIONS, mip_abs_gap=0.3 * gap * _COST_SIZE)
        alive = modes.alive_from(slow)
        self.possible = bool(alive.any(axis=0).all())
        self.low, self.high = modes.span(slow)
        varies = modes.low < modes.high
        # A product with one mode and one share is a constant.
        self.open = alive & ((alive.sum(axis=0) > 1) | varies)
        self.settled = alive & ~self.open
        self.varies = varies[self.open]
        self.split = self.open & varies
        self.pinned = np.where(varies, 0.0, modes.low)
        self._add_modes()
        self._add_shares()
        self._add_limits()
        self._add_costs()
        self._break_symmetry()

    def _add_modes(self) -> None:
        """The frequency is slow + width·g, and a mode's copy of it is slow·y + width·g."""
        program, size = self.program, int(self.open.sum())
        room = (self.modes.top_frequency - self.slow) / (self.width or 1.0)
        self.step = program.add_columns(0.0, 0.0, np.clip(room[self.settled].min(initial=1), 0, 1))
        self.chosen = program.add_columns(np.zeros(size), 0.0, 1.0, integer=True)
        self.steps = program.add_columns(np.zeros(size), 0.0, 1.0)
        program.add_terms((self.steps, 1.0), (self.chosen, -room[self.open].clip(0, 1)), high=0.0)
        self.products = np.flatnonzero(self.open.any(axis=0))
        self.column = np.zeros(self.open.shape, dtype=int)
        self.column[self.open] = self.chosen
        columns, present = self.column[:, self.products].T, self.open[:, self.products].T * 1.0
        program.add_rows(columns, present, 1.0, 1.0)
        program.add_terms(
            *zip(columns.T + size, present.T, strict=True), (self.step, -1.0), low=0.0, high=0.0
        )

    def _add_shares(self) -> None:
        modes, program, split = self.modes, self.program, self.split
        y, g = self.chosen[self.varies], self.steps[self.varies]
        u = self.shares = program.add_columns(np.zeros(len(y)), 0.0, 1.0)
        program.add_terms((u, 1.0), (y, -self.high[split]), high=0.0)
        some = self.low[split] > 0
        program.add_terms((u[some], 1.0), (y[some], -self.low[split][some]), low=0.0)
        for least, sign in ((modes.batch[split], 1.0), (modes.order[split], -1.0)):
            some = least > 0
            program.add_terms(
                (u[some], sign),
                (y[some], (sign < 0) - least[some] * self.slow),
                (g[some], -least[some] * self.width),
                low=0.0,
            )

    def _total(self, base: Floats, slope: Floats, fixed: Floats) -> tuple[float, Floats]:
        """Σ (base + slope·u + fixed·f) as a constant and a coefficient for each column so far."""
        start = base + slope * self.pinned + fixed * self.slow
        row = np.zeros(self.program.highs.getNumCol())
        constant = start[self.settled].sum()
        row[self.step] = self.width * fixed[self.settled].sum()
        # What all modes of a product have in common is taken out, to keep the numbers small.
        for values, columns in ((start, self.chosen), (self.width * fixed, self.steps)):
            common = np.where(self.open, values, np.inf).min(axis=0)
            row[columns] = (values - common)[self.open]
            if columns is self.chosen:
                constant += common[self.products].sum()
            else:
                row[self.step] += common[self.products].sum()
        row[self.shares] = slope[self.split]
        return float(constant), row

    def _add_limits(self) -> None:
        modes = self.modes
        for index, (room, room_f) in enumerate(zip(modes.room, modes.room_f, strict=True)):
            used, row = self._total(
                modes.use[index], modes.use_slope[index], modes.use_fixed[index]
            )
            row[self.step] -= room_f * self.width
            spare = room + room_f * self.slow - used
            self.program.add_rows(np.arange(len(row)), row * _LIMIT_SIZE, high=spare * _LIMIT_SIZE)

    def _add_costs(self) -> None:
        modes, program, split = self.modes, self.program, self.split
        self.offset, row = self._total(modes.base, modes.slope, modes.fixed)
        program.highs.changeColsCost(
            len(row), np.arange(len(row), dtype=np.int32), row * self.scale
        )

        # Holding that does not vary with u is H / f, with H summed over the chosen modes.
        # Its tangent at f0 is 2·H/f0 − H·f/f0², and both H and H·f are linear in the columns.
        held = np.where(modes.low < modes.high, modes.floor, modes.holding(modes.low))
        held, zero = held * self.scale / self.fast, np.zeros_like(held)
        self.held = program.add_columns(np.zeros(2), -np.inf, np.inf)
        for column, parts in zip(
            self.held, ((held, zero, zero), (zero, zero, held / self.fast)), strict=True
        ):
            constant, row = self._total(*parts)
            row[column] = -1.0
            program.add_rows(np.arange(len(row)), row, -constant, -constant)
        self.holding = program.add_columns(1.0, 0.0, np.inf)
        self.bends = program.add_columns(np.ones(len(self.shares)), 0.0, np.inf)

        slow = self.slow or self.fast / 1e3
        most = np.where(self.open | self.settled, held, 0.0).max(axis=0).sum() * self.fast / slow
        needed = np.log(self.fast / slow) * np.sqrt(most / self.scale / self.precision)
        if most:
            self._cycle_tangents(
                np.geomspace(slow, self.fast, 2 + int(min(needed, _MOST_CYCLE_TANGENTS)))
            )
        middle, span = (slow + self.fast) / 2, (self.high - self.low)[split]
        needed = span * np.sqrt(modes.curve[split] / middle / self.precision)
        counts = np.minimum(needed, _MOST_SHARE_TANGENTS).astype(int) + (modes.curve[split] > 0)
        for index in range(counts.max(initial=0)):
            share = self.low[split] + span * (index + 0.5) / np.maximum(counts, 1)
            self._share_tangents(index < counts, share, middle)

    def _cycle_tangents(self, frequencies: Floats) -> None:
        ratio = self.fast / frequencies
        self.program.add_terms(
            (self.holding, 1.0), (self.held[0], -2 * ratio), (self.held[1], ratio**2), low=0.0
        )

    def _share_tangents(self, some: Bools, share: Floats, frequency: float) -> None:
        """curve·(u − centre)²/f is at least curve·(2s·(u − centre) − s²·f), for any s."""
        curve, centre = self.modes.curve[self.split][some], self.modes.centre[self.split][some]
        s, curve = (share[some] - centre) / frequency, curve * self.scale
        self.program.add_terms(
            (self.bends[some], 1.0),
            (self.shares[some], -2 * curve * s),
            (self.chosen[self.varies][some], curve * s * (2 * centre + s * self.slow)),
            (self.steps[self.varies][some], curve * s**2 * self.width),
            low=0.0,
        )

    def add_tangents(self, share: Floats, frequency: float) -> None:
        """Make the costs exact at this plan."""
        if 0 < frequency < np.inf:
            self._cycle_tangents(np.array([np.clip(frequency, self.slow, self.fast)]))
            at = np.broadcast_to(share, self.split.shape)[self.split]
            inside = (self.modes.low[self.split] <= at) & (at <= self.modes.high[self.split])
            self._share_tangents(inside, at, frequency)

    def _break_symmetry(self) -> None:
        """Interchangeable products take their modes in order."""
        if len(self.products) < 2:
            return
        group = np.unique(self.modes.signatures(self.products), axis=0, return_inverse=True)[1]
        order = np.argsort(group.ravel(), kind="stable")
        twins = np.diff(group.ravel()[order]) == 0
        first, second = self.products[order[:-1][twins]], self.products[order[1:][twins]]
        for modes in range(1, len(self.open)):
            present = self.open[:modes, first].T * 1.0
            self.program.add_rows(
                np.hstack([self.column[:modes, first].T, self.column[:modes, second].T]),
                np.hstack([present, -present]),
                low=0.0,
            )

    def prefer_short_cycles(self) -> None:
        """For a model without costs, where f = 0 would meet the limits but is no plan."""
        self.program.highs.changeColCost(int(self.step[0]), -_COST_SIZE)
        self.program.set(mip_rel_gap=1e3, mip_abs_gap=1e-9)

    def solve(
        self,
        clock: Clock,
        cutoff: float = np.inf,
        most_nodes: int = 2**31 - 1,
        on_bound: Callable[[float], None] | None = None,
    ) -> Outcome:
        """A bound on the plans in range, at most `cutoff`, and the MILP's best choice if any."""
        if not self.possible:
            return Outcome(cutoff)
        highs = self.program.highs

        def watch(event: Any) -> None:
            if on_bound:
                on_bound(self._cost(event.data_out.mip_dual_bound))
            event.interrupt(clock.expired)

        self.program.set(
            objective_bound=(cutoff - self.offset) * self.scale,
            time_limit=clock.remaining,
            mip_max_nodes=most_nodes,
        )
        highs.cbMipInterrupt.subscribe(watch)
        status = self.program.run()
        highs.cbMipInterrupt.clear()
        if status in (Status.kInfeasible, Status.kObjectiveBound):
            return Outcome(cutoff)
        if status != Status.kOptimal and status not in _STOPPED:
            raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
        info, solution = highs.getInfo(), highs.getSolution()
        bound = info.mip_dual_bound
        if not len(self.chosen):
            bound = info.objective_function_value if status == Status.kOptimal else -np.inf
        bound = min(cutoff, self._cost(bound))
        if not solution.value_valid:
            return Outcome(bound)
        values = np.array(solution.col_value)
        frequency = self.slow + self.width * float(np.clip(values[self.step[0]], 0, 1))
        return Outcome(bound, self._choice(values), frequency)

    def _cost(self, objective: float) -> float:
        return objective / self.scale + self.offset

    def _choice(self, values: Floats) -> Choice:
        taken, shares = self.settled * 1.0, self.pinned.copy()
        taken[self.open], shares[self.split] = values[self.chosen], values[self.shares]
        at = taken.argmax(axis=0), np.arange(taken.shape[1])
        low, high, share = self.modes.low[at], self.modes.high[at], shares[at]
        share = np.where(share < low + 1e-11, low, np.where(share > high - 1e-11, high, share))
        return Choice(at[0], share)
