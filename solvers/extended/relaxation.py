"""The exact method's optimum under the user's linear rows, which bounds the model's cost.

The exact method prices limits that are linear in u, the share made. Scrap makes the ratio π convex
in u. So a row that wants π small gets tangents of π, and one that wants it large gets the chord.
Where the optimum still breaks a row, a tangent is added there, or the chord is cut in two.
"""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.models.cycle import ratio_of
from lotwheel.models.errors import SolverError
from lotwheel.models.limits import LimitKind, Piece, Usage
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.bounds.modes import product_bounds
from lotwheel.solvers.common_cycle.closed_form import CycleResult, at_fixed_ratios
from lotwheel.solvers.common_cycle.exact.feasibility import find_plan
from lotwheel.solvers.common_cycle.free_ratios import search_exactly
from lotwheel.solvers.extended.own_rows import LinearRow
from lotwheel.solvers.tools.clock import Clock

# A proof takes a few solves for each row. After this many, the bound hardly rises.
_MOST_SOLVES = 40
# The share of the gap that each solve may use. The rest is for what the lines miss of π.
_GAP_OF_A_SOLVE = 0.5
# A row counts as met within this share of the gap, relative to its largest weight.
_GAP_OF_A_ROW = 0.05


class Relaxed(NamedTuple):
    result: CycleResult | None
    """The cheapest plan that was found, which may break a row, and a bound on all that do not."""
    is_infeasible: bool = False
    """Whether it is proven that no plan meets the rows."""


@dataclass(order=True)
class _RatioBox:
    bound: float
    result: CycleResult = field(compare=False)
    problem: Problem = field(compare=False)


def relaxed_optimum(problem: Problem, rows: list[LinearRow], clock: Clock, gap: float) -> Relaxed:
    """Search best first, so that the part in hand always has the lowest bound."""
    if problem.fixed_ratios is not None:
        best = at_fixed_ratios(problem)
        return Relaxed(CycleResult(best, best.cost) if best else None)
    made = np.ones(len(problem.instance))
    unsolved = [_with_lines(problem, [row for row in rows if row.only_counts], made)]
    parts, lowest, solves = list[_RatioBox](), None, 0
    gap_of_a_solve = gap if all(row.only_counts for row in rows) else gap * _GAP_OF_A_SOLVE
    while unsolved and solves < _MOST_SOLVES:
        for each in unsolved:
            solves += 1
            try:
                start = find_plan(each, clock)
            except SolverError:
                return Relaxed(lowest)
            if start is not None:
                result = search_exactly(each, start, clock, gap_of_a_solve)
                bound = max(result.bound, lowest.bound if lowest else 0.0)
                heapq.heappush(parts, _RatioBox(bound, result._replace(bound=bound), each))
        if not parts:
            return Relaxed(None, is_infeasible=True)
        part = heapq.heappop(parts)
        lowest = part.result
        unsolved = [] if clock.expired else _tightened(part, rows, gap * _GAP_OF_A_ROW)
    return Relaxed(lowest)


def _tightened(part: _RatioBox, rows: list[LinearRow], tolerance: float) -> list[Problem]:
    """Return problems that exclude the part's plan, or none if that plan meets every row."""
    problem, share = part.problem, part.result.best.share
    ratio, sources = ratio_of(share, problem.instance.started_per_good), problem.sources(share)
    values = np.array([ratio, share, sources.makes, sources.buys])
    broken = [row for row in rows if _excess(row, values) > tolerance]
    if not broken:
        return []
    low, high, *_ = product_bounds(problem)
    chord_miss = _line_through(problem.instance, low, high).at(share) - ratio
    misses = np.array([-row.ratio * chord_miss / _largest_weight(row) for row in broken])
    # Where a chord is what lets the plan through, the product's range is cut at the plan.
    chord_lets_through = misses.clip(min=0).sum(axis=1) > [_excess(r, values) / 2 for r in broken]
    if not chord_lets_through.any():
        return [_with_lines(problem, broken, share)]
    product = misses[chord_lets_through].max(axis=0).argmax()
    none = np.full(len(share), np.nan)
    cut = np.where(np.arange(len(share)) == product, ratio, np.nan)
    halves = problem.with_ratios_within(none, cut), problem.with_ratios_within(cut, none)
    return [_with_lines(half, broken, share) for half in halves]


def _largest_weight(row: LinearRow) -> float:
    return float(np.abs(row[:-1]).max())


def _excess(row: LinearRow, values: Floats) -> float:
    return (float((np.array(row[:-1]) * values).sum()) - row.limit) / _largest_weight(row)


def _line_through(plant: Instance, first: Floats, second: Floats) -> Piece:
    """Return the line in u that meets π at two shares. It is the tangent where they are equal."""
    started = plant.started_per_good
    slope = -started / ((1 + (started - 1) * first) * (1 + (started - 1) * second))
    return Piece(ratio_of(first, started) - slope * first, slope)


def _with_lines(problem: Problem, rows: list[LinearRow], share: Floats) -> Problem:
    first = len(problem.rules)
    rules = (_rule(problem, row, share, f"own_{first + at}") for at, row in enumerate(rows))
    return problem.with_rules(*problem.rules, *rules)


def _rule(problem: Problem, row: LinearRow, share: Floats, name: str) -> Rule:
    """Return a limit that is linear in u, follows from the row, and is tight near `share`."""
    plant, takes_tangent = problem.instance, row.ratio > 0
    # Terms for the sources make a tangent exact for a product that is wholly made or bought. They
    # reward an idle source a little, so they are used only where such a source is charged for.
    is_charged = (plant.cost_per_setup > 0) & (plant.supplier_setup_cost > 0) & (not problem.always)
    exact_ends = takes_tangent & is_charged & (plant.demand_rate > 0)
    low, high, *_ = product_bounds(problem)
    line = _line_through(plant, *(np.where(takes_tangent, share, end) for end in (low, high)))
    per_maker = np.where(exact_ends, line.constant - 1, 0.0) * row.ratio
    per_supplier = np.where(exact_ends, line.constant + line.per_share, 0.0) * row.ratio
    per_share = row.ratio * line.per_share + row.share_made
    at_zero = row.ratio * line.constant - per_maker - per_supplier
    # No product takes less than nothing of a limit, so both sides are raised.
    constant = -np.minimum(per_share, 0) - per_maker - per_supplier
    usage = Usage(
        (Piece(constant, per_share),),
        per_maker=per_maker + row.makes,
        per_supplier=per_supplier + row.buys,
    )
    kind = LimitKind(name, "", "", "", lambda _: usage, "count" if row.only_counts else "amount")
    return Rule(kind, plant, np.array([row.limit + (constant - at_zero).sum()]))
