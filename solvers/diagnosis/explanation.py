"""Why there is no plan: a smallest set of limits in conflict, and what would resolve it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lotwheel.models.errors import Conflict, InfeasibleError, SolverError
from lotwheel.models.limits import KINDS
from lotwheel.models.phrases import duration
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.diagnosis.nearest import loosest_value, nearest_value
from lotwheel.solvers.exact.feasibility import find_plan

# Up to this many single limits, every smaller set of them is tried.
_FEW = 10
_MOST_LISTED = 12
_LONG_CYCLE = 10


class _Entry(NamedTuple):
    """One limit: a rule, and the product that it concerns (0 if it is plant-wide)."""

    rule: Rule
    row: int

    @property
    def product(self) -> str | None:
        return self.rule.instance.products[self.row] if self.rule.kind.per_product else None

    def text(self, value: float | None = None) -> str:
        value = float(self.rule.limit[self.row]) if value is None else value
        owner = "--" if self.product is None else f"product '{self.product}', "
        return f"{owner}{self.rule.kind.label} {_exactly(value)}"


def _exactly(value: float) -> str:
    return np.format_float_positional(value, precision=12, fractional=False, trim="-")


def explain(problem: Problem, clock: Clock) -> InfeasibleError:
    """The error for a problem that is already proven infeasible."""
    if reasons := list(_unsupplied(problem)):
        return InfeasibleError("\n".join(["No plan exists.", *_shortened(reasons, len(reasons))]))
    try:
        clash = _smallest_conflict(problem, clock)
    except SolverError:
        return InfeasibleError(
            "No plan exists. The time ran out before the limits in conflict were found: "
            "raise --time-limit."
        )
    remedies = [_remedy(problem, entry, clock) for entry in clash[:_MOST_LISTED]]
    needed = {entry: value for entry, (value, _) in zip(clash, remedies, strict=False)}
    head = "This limit cannot be met" if len(clash) == 1 else "These limits conflict"
    if problem.shared or (problem.fixed_ratios is not None and problem.instance.can_buy.any()):
        head += " with one shared ratio" if problem.shared else " at these fixed ratios"
    lines = [
        f"- {entry.text()}: {text}." for entry, (_, text) in zip(clash, remedies, strict=False)
    ]
    lines = [f"No plan exists. {head}:", *_shortened(lines, len(clash))]
    if all(value is None for value in needed.values()):
        with suppress(SolverError):
            lines.append(_joint_remedy(problem, clash, clock))
    else:
        lines += ["Each value works with all the other limits as they are."] * bool(clash[1:])
        with suppress(SolverError):
            lines += _long_cycle_warning(problem, needed, clock)
    if names := problem.instance.named(~problem.instance.can_make):
        lines.append(f"The machine cannot keep up with {names}, which can only be bought.")
    conflicts = (
        Conflict(e.rule.kind.label, e.product, float(e.rule.limit[e.row]), needed.get(e))
        for e in clash
    )
    return InfeasibleError("\n".join(lines), tuple(conflicts))


def _shortened(lines: list[str], total: int) -> list[str]:
    hidden = total - _MOST_LISTED
    return [*lines[:_MOST_LISTED], *[f"- and {hidden:,} more."] * (hidden > 0)]


def _unsupplied(problem: Problem) -> Iterator[str]:
    plant, ratios = problem.instance, problem.fixed_ratios
    for row in np.flatnonzero(~plant.can_make).tolist():
        why = f"- Product '{plant.products[row]}' cannot be made: {plant.why_not_made(row)}."
        if not plant.can_buy[row]:
            yield f"{why} Give it a supplier_unit_cost, or higher rates."
        elif ratios is not None and ratios[row] < 1:
            yield f"{why} Its ratio has to be 1, not {ratios[row]:g}."


def _keeping(problem: Problem, entries: Sequence[_Entry]) -> Problem:
    limits = {rule: np.full(len(rule.limit), np.nan) for rule in problem.rules}
    for rule, row in entries:
        limits[rule][row] = rule.limit[row]
    return problem.with_rules(*(replace(rule, limit=limits[rule]) for rule in problem.rules))


def _smallest_conflict(problem: Problem, clock: Clock) -> list[_Entry]:
    """With many limits on single products: the fewest kinds of limit, and no entry to spare."""

    def clashes(some: Sequence[_Entry]) -> bool:
        clock.check()
        return find_plan(_keeping(problem, some), clock) is None

    def first_clash(groups: list[list[_Entry]]) -> list[_Entry]:
        subsets = (s for size in range(1, len(groups)) for s in combinations(groups, size))
        flat = ([entry for group in subset for entry in group] for subset in subsets)
        return next(filter(clashes, flat), [entry for group in groups for entry in group])

    def shrink(kept: list[_Entry], doubtful: list[_Entry]) -> list[_Entry]:
        """The part of `doubtful` that `kept` needs in order to clash, found by halving."""
        if not doubtful or clashes(kept):
            return []
        if len(doubtful) == 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        second = shrink(kept + first, second)
        return shrink(kept + second, first) + second

    by_kind = [
        [_Entry(rule, row) for row in np.flatnonzero(~np.isnan(rule.limit)).tolist()]
        for rule in problem.rules
    ]
    if sum(map(len, by_kind)) <= _FEW:
        return first_clash([[entry] for entries in by_kind for entry in entries])
    clash = first_clash(by_kind)
    plant_wide = [entry for entry in clash if entry.product is None]
    return plant_wide + shrink(plant_wide, [entry for entry in clash if entry.product is not None])


def _remedy(problem: Problem, entry: _Entry, clock: Clock) -> tuple[float | None, str]:
    kind = entry.rule.kind
    try:
        needed = nearest_value(problem, *entry, clock)
    except SolverError:
        return None, "the time ran out before a value that works was found"
    if needed is None:
        return None, f"no value{' up to 1' * (loosest_value(kind) == 1)} is enough by itself"
    return (
        needed,
        f"{kind.noun} of at {'most' if kind.at_least else 'least'} {_exactly(needed)} is needed",
    )


def _long_cycle_warning(
    problem: Problem, needed: dict[_Entry, float | None], clock: Clock
) -> list[str]:
    """The nearest value often leaves so little for setups that they must be spread very thin."""
    practical = _LONG_CYCLE * problem.usual_cycle
    capped = Rule(KINDS["max_cycle"], problem.instance, np.array([practical]))
    if any(rule.kind.scope == "cycle" for rule in problem.rules):
        return []
    for (rule, row), value in needed.items():
        if value is not None:
            moved = problem.with_limit(rule, row, value)
            if find_plan(moved.with_rules(*moved.rules, capped), clock) is None:
                cycle = duration(problem.instance, practical)
                return [
                    f"So near the edge, a plan needs a cycle of over {cycle}. "
                    "For practical values, add --max-cycle."
                ]
    return []


def _joint_remedy(problem: Problem, clash: list[_Entry], clock: Clock) -> str:
    """Where conflicts overlap: let go of one limit of each, then take back what can be."""

    def moved(values: dict[_Entry, float]) -> Problem:
        limits = {rule: rule.limit.copy() for rule in problem.rules}
        for (rule, row), value in values.items():
            limits[rule][row] = value
        return problem.with_rules(*(replace(rule, limit=limits[rule]) for rule in problem.rules))

    def within(other: Problem, entry: _Entry) -> _Entry:
        return _Entry(next(rule for rule in other.rules if rule.kind == entry.rule.kind), entry.row)

    values: dict[_Entry, float] = {}
    while clash:
        movable = [e for e in clash if e.rule.limit[e.row] != loosest_value(e.rule.kind)]
        if not movable or len(values) == _MOST_LISTED:
            return _overload(problem)
        values[within(problem, movable[0])] = loosest_value(movable[0].rule.kind)
        looser = moved(values)
        clash = [] if find_plan(looser, clock) else _smallest_conflict(looser, clock)
    for entry in list(values):
        del values[entry]
        if find_plan(others := moved(values), clock) is None:
            needed = nearest_value(others, *within(others, entry), clock)
            if needed is None:
                return _overload(problem)
            values[entry] = needed
    changes = "; ".join(entry.text(value) for entry, value in values.items())
    return f"Several limits have to move. These values together give a plan: {changes}."


def _overload(problem: Problem) -> str:
    plant = problem.instance
    least = np.where(plant.can_buy, 0.0, 1.0)
    share = least if problem.fixed_ratios is None else problem.share_at(problem.fixed_ratios)
    if (load := float(plant.load @ share)) < 1:
        return "Several limits have to move together."
    return (
        f"Runs and rework alone take {load:.1%} of the machine's time. "
        "More has to be bought, or the rates have to rise."
    )
