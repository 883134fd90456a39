"""Any smooth Pyomo model, handed to Ipopt."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.models.errors import SolverError
from lotwheel.solvers.tools.backends.derivatives import totals
from lotwheel.solvers.tools.backends.presolve import Box, pinned_box, with_pinned_multipliers
from lotwheel.solvers.tools.backends.smooth import ROUNDING, Smooth, rows_of
from lotwheel.solvers.tools.clock import Clock, holding_interrupts

# The modules that can offer Ipopt, by the name that LOTWHEEL_IPOPT takes. The best is first.
_BUILDS = {"cyipopt": "cyipopt", "casadi": "lotwheel.solvers.tools.backends.casadi_ipopt"}
_OPTIONS = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",
    "nlp_scaling_method": "none",
    "mu_strategy": "adaptive",
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-10,
    "max_iter": 300,
}
# Ipopt's return codes.
_CONVERGED, _LOCALLY_INFEASIBLE, _DIVERGING = (0, 1), 2, 4
_FAILURES = {
    _LOCALLY_INFEASIBLE: "it found no point that meets the constraints.",
    _DIVERGING: "the objective improves without end.",
    -1: "it did not converge in its number of iterations.",
    -13: "a function has no value at a point that it tried.",
}
# The objective is scaled to this slope, so that its tolerance is tighter than the rows'.
_STEEPEST = 100.0
# In a variable's own size. A bound further off is left out at first, so that it changes nothing.
_FAR = 1e3
# A variable that ends this many times its starting size, or as many times less, is scaled afresh.
_BADLY_SCALED = 300.0


class UnboundedError(SolverError):
    """The objective improves without end."""


@cache
def ipopt_build(wanted: str | None) -> tuple[str, Any]:
    """Return the name and the module of the `wanted` build of Ipopt, or of the first that loads."""
    reasons = []
    for name, module in _BUILDS.items():
        if wanted in (name, None):
            try:
                return name, import_module(module)
            except ImportError as error:
                reasons.append(str(error))
    why = "; ".join(reasons) or f"LOTWHEEL_IPOPT is {wanted!r}, and not {' or '.join(_BUILDS)}"
    raise SolverError(f"Ipopt could not be loaded ({why}). Run: pip install casadi")


def chosen_build() -> tuple[str, Any]:
    return ipopt_build(os.environ.get("LOTWHEEL_IPOPT") or None)


class Point(NamedTuple):
    x: Floats
    """A value that rests on a bound is exactly that bound."""
    objective: float
    duals: Floats
    """How the objective changes with each row's limit, with Pyomo's signs."""
    iterations: int = 0


class Adapter:
    """The callbacks that cyipopt asks for, in free variables and rows scaled to about 1."""

    def __init__(self, smooth: Smooth, box: Box, start: Floats, clock: Clock | None = None) -> None:
        self.smooth, self.clock = smooth, clock
        self.iterations, self.presses = 0, list[int]()
        self.free, self.rows = box.low < box.high, box.rows
        self.whole = np.clip(start, box.low, box.high)
        self.unit = smooth.units(self.whole)[self.free]
        self.low, self.high = box.low[self.free] / self.unit, box.high[self.free] / self.unit
        self.start = self.whole[self.free] / self.unit
        self._point: Floats = np.empty(0)
        self._lay_out()

    def unscaled(self, x: Floats) -> Floats:
        whole = self.whole.copy()
        whole[self.free] = x * self.unit
        return whole

    def _lay_out(self) -> None:
        # Slopes are taken just inside the bounds, where a root's is not yet infinite.
        margin = np.minimum(1e-2, 0.1 * (self.high - self.low))
        inside = np.clip(self.start, self.low + margin, self.high - margin)
        _, _, first, second = self.smooth.compiled.evaluate(self.unscaled(inside))
        self._kept = np.r_[True, self.rows]
        row_of, column_of = np.cumsum(self._kept) - 1, np.cumsum(self.free) - 1
        width = len(self.unit)
        row, column = first.positions
        self._first = self._kept[row] & self.free[column]
        keys = (row_of[row] * width + column_of[column])[self._first]
        keys, self._first_slots = np.unique(keys, return_inverse=True)
        self._rows, self._columns = np.divmod(keys, width)
        row, i, j = second.positions
        self._second = self._kept[row] & self.free[i] & self.free[j]
        self._second_rows = row_of[row[self._second]]
        i, j = column_of[i[self._second]], column_of[j[self._second]]
        keys, self._second_slots = np.unique(i * width + j, return_inverse=True)
        self._triangle = np.divmod(keys, width)
        self._second_units = self.unit[i] * self.unit[j]

        # A warm start has no slope in T, so the objective's curvature counts for its size too.
        steepest = np.zeros(self._kept.sum())
        slopes = totals(self._first_slots, first.values[self._first]) * self.unit[self._columns]
        np.maximum.at(steepest, self._rows, np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)))
        bends = (second.values[self._second] * self._second_units)[self._second_rows == 0]
        steepest[0] = max(steepest[0], np.abs(bends[np.isfinite(bends)]).max(initial=0))
        self.weight = divide(1.0, steepest, 1.0)
        self.weight[0] *= _STEEPEST

    def _at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        if not np.array_equal(x, self._point):
            values, _, first, second = self.smooth.compiled.evaluate(self.unscaled(x))
            slopes = totals(self._first_slots, first.values[self._first])
            with np.errstate(all="ignore"):
                slopes *= self.unit[self._columns] * self.weight[self._rows]
                bends = second.values[self._second] * self._second_units
                self._point = x.copy()
                self._state = (values[self._kept] * self.weight, slopes, bends)
        return self._state

    def objective(self, x: Floats) -> float:
        return float(self._at(x)[0][0])

    def gradient(self, x: Floats) -> Floats:
        own = self._rows == 0
        return totals(self._columns[own], self._at(x)[1][own], len(x))

    def constraints(self, x: Floats) -> Floats:
        return self._at(x)[0][1:]

    def jacobianstructure(self) -> tuple[Any, Any]:
        return self._rows[self._rows > 0] - 1, self._columns[self._rows > 0]

    def jacobian(self, x: Floats) -> Floats:
        return self._at(x)[1][self._rows > 0]

    def hessianstructure(self) -> tuple[Any, Any]:
        return self._triangle

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        weights = np.r_[objective_factor, multipliers] * self.weight
        with np.errstate(all="ignore"):
            bends = self._at(x)[2] * weights[self._second_rows]
        # Ipopt checks values for NaN, but may crash on a matrix that holds one.
        return np.nan_to_num(totals(self._second_slots, bends), posinf=1e30, neginf=-1e30)

    def intermediate(self, _: int, iteration: int, *__: float) -> bool:
        self.iterations = iteration
        return not (self.presses or (self.clock and self.clock.expired))


def _problem(
    callbacks: object,
    bounds: tuple[Floats, Floats],
    limits: tuple[Floats, Floats],
    options: Mapping[str, object],
) -> Any:
    nlp = chosen_build()[1].Problem(len(bounds[0]), len(limits[0]), callbacks, *bounds, *limits)
    for name, option in {**_OPTIONS, **options}.items():
        nlp.add_option(name, option)
    return nlp


class _IpoptRun(NamedTuple):
    status: int
    x: Floats
    snapped: Floats
    multipliers: Floats
    iterations: int


def _run(adapter: Adapter, relaxation: float = 0.0, far: float = _FAR) -> _IpoptRun:
    """Run Ipopt. A `relaxation` gives it an interior where limits meet or repeat."""
    smooth, weight, start = adapter.smooth, adapter.weight, adapter.start
    low = np.where(start - adapter.low > far, -np.inf, adapter.low)
    high = np.where(adapter.high - start > far, np.inf, adapter.high)
    row_low = smooth.row_low[adapter.rows] * weight[1:] - relaxation
    row_high = smooth.row_high[adapter.rows] * weight[1:] + relaxation
    options = {"bound_relax_factor": relaxation, "check_derivatives_for_naninf": "yes"}
    nlp = _problem(adapter, (low, high), (row_low, row_high), options)
    with holding_interrupts() as adapter.presses:
        x, info = nlp.solve(start)
    if info["status"] not in _CONVERGED:
        if adapter.presses:
            raise SolverError("Ipopt was stopped by Ctrl-C.")
        if adapter.clock and adapter.clock.expired:
            raise SolverError("Ipopt was stopped before it had a plan. Raise --time-limit.")
    if (
        far < np.inf
        and (
            (x < adapter.low) & (low < adapter.low) | (x > adapter.high) & (high > adapter.high)
        ).any()
    ):
        return _run(adapter, relaxation, np.inf)
    snapped = x = np.clip(np.nan_to_num(x), adapter.low, adapter.high)
    # An interior-point method only approaches a bound; its multiplier tells that it is there.
    for bound, multiplier in ((low, info["mult_x_L"]), (high, info["mult_x_U"])):
        snapped = np.where(np.abs(x - bound) < np.clip(multiplier, 1e-9, 1e-4), bound, snapped)
    multipliers = np.zeros(len(adapter.rows))
    multipliers[adapter.rows] = info["mult_g"] * weight[1:] / weight[0]
    points = adapter.unscaled(x), adapter.unscaled(snapped)
    return _IpoptRun(info["status"], *points, multipliers, adapter.iterations)


def _attempts(smooth: Smooth, box: Box, start: Floats, clock: Clock | None) -> Iterator[_IpoptRun]:
    adapter = Adapter(smooth, box, start, clock)
    run = _run(adapter)
    grown = np.abs(run.snapped[adapter.free]) / adapter.unit
    shrunk = (grown > 0) & (grown < 1 / _BADLY_SCALED) & (box.high[adapter.free] != 1)
    if run.status in _CONVERGED and not ((grown > _BADLY_SCALED) | shrunk).any():
        yield run
    elif run.status != _LOCALLY_INFEASIBLE and grown.max() < 1e15:
        # The start said little about the variables' sizes, and this run says more.
        yield _run(Adapter(smooth, box, run.snapped, clock))
        yield run
    yield (run := _run(adapter, relaxation=1e-11))
    # Ipopt cannot converge on a bound where a slope is infinite, so such variables are put there.
    unit = smooth.units(adapter.whole)
    at_low, at_high = (np.abs(run.x - bound) < 1e-5 * unit for bound in (box.low, box.high))
    if run.status != _LOCALLY_INFEASIBLE and ((at_low | at_high) & adapter.free).any():
        ends = np.where(at_low, box.low, box.high)
        yield _with_fixed(
            smooth, box, np.where(at_low | at_high, ends, run.x), at_low | at_high, clock
        )


def _with_fixed(
    smooth: Smooth, box: Box, x: Floats, fixed: Bools, clock: Clock | None
) -> _IpoptRun:
    inner = pinned_box(smooth, np.where(fixed, x, box.low), np.where(fixed, x, box.high), x)
    x = np.clip(x, inner.low, inner.high)
    if (inner.low < inner.high).any():
        return _run(Adapter(smooth, inner, x, clock), relaxation=1e-11)
    return _IpoptRun(0, x, x, np.zeros(len(box.rows)), 0)


def solve_smooth(
    smooth: Smooth, low: Floats, high: Floats, start: Floats, clock: Clock | None = None
) -> Point:
    """Return a local optimum that meets every row. Bounds have to fix the integers."""
    box = pinned_box(smooth, low, high, start)
    start = np.clip(start, box.low, box.high)
    for row in np.flatnonzero((smooth.violations(start) > ROUNDING) & ~box.rows):
        raise SolverError(f"'{smooth.rows[row].owner.name}' cannot hold with these sources.")
    runs = iter([_IpoptRun(0, start, start, np.zeros(len(box.rows)), 0)])
    if (box.low < box.high).any():
        runs = _attempts(smooth, box, start, clock)
    message = "its point breaks a constraint."
    for run in runs:
        if run.status not in _CONVERGED:
            message = _FAILURES.get(run.status, f"it ended with the return code {run.status}.")
            if run.status == _DIVERGING and smooth.violations(run.x).max(initial=0) <= ROUNDING:
                raise UnboundedError(f"Ipopt failed: {message}")
            continue
        for x in _finishes(smooth, box, run, clock):
            at = smooth.compiled.evaluate(x)
            if smooth.violations(x).max(initial=0) <= ROUNDING / 2 and np.isfinite(at.values[0]):
                duals = -smooth.sense * with_pinned_multipliers(box, at, run.multipliers)
                return Point(x, smooth.sense * float(at.values[0]), duals, run.iterations)
    raise SolverError(f"Ipopt failed: {message}")


def _finishes(smooth: Smooth, box: Box, run: _IpoptRun, clock: Clock | None) -> Iterator[Floats]:
    """Yield points with variables on their bounds, mended where that breaks a row."""
    yield run.snapped
    if (moved := run.snapped != run.x).any():
        again = _with_fixed(smooth, box, run.snapped, moved, clock)
        if again.status in _CONVERGED:
            yield again.snapped
        yield run.x


@dataclass(frozen=True)
class NlpSolution:
    values: Any
    """The keys are the variables."""
    duals: Any
    """The keys are the constraints."""
    objective: float
    iterations: int


def smooth_of(model: Any) -> Smooth:
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    return Smooth(objective, [row for each in constraints for row in rows_of(each)])


def run_ipopt(model: Any, clock: Clock | None = None) -> NlpSolution:
    """Return a local optimum of a plain NLP from its current values, which stay."""
    smooth = smooth_of(model)
    point = solve_smooth(smooth, smooth.low, smooth.high, smooth.current(), clock)
    return NlpSolution(
        ComponentMap(zip(smooth.variables, point.x.tolist(), strict=True)),
        ComponentMap(zip((row.owner for row in smooth.rows), point.duals.tolist(), strict=True)),
        point.objective,
        point.iterations,
    )
