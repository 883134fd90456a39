"""Why there is no plan: a smallest set of limits in conflict, and what would resolve it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from lotwheel.instances.errors import listing
from lotwheel.models.errors import Conflict, InfeasibleError, SolverError
from lotwheel.models.limits import KINDS
from lotwheel.models.phrases import duration
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.common_cycle.sequencing.obstacles import no_order
from lotwheel.solvers.common_cycle.sequencing.solve import find_plan
from lotwheel.solvers.diagnosis.conflicts import OneLimit, exactly, smallest_conflict, with_values
from lotwheel.solvers.diagnosis.nearest import loosest_value, nearest_value
from lotwheel.solvers.tools.clock import Clock

_MOST_LISTED = 12
_LONG_CYCLE = 10


def explain(problem: Problem, clock: Clock) -> InfeasibleError:
    """Return the error for a problem that is already proven infeasible."""
    if reasons := list(_unsupplied(problem)):
        return InfeasibleError("\n".join(["No plan exists.", *_shortened(reasons, len(reasons))]))
    try:
        if problem.instance.changeovers and find_plan(problem.with_rules(), clock) is None:
            return InfeasibleError(f"No plan exists. {no_order(problem)}")
        clash = smallest_conflict(problem, clock)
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
    works = [entry for entry, value in needed.items() if value is not None]
    together = dict[OneLimit, float]()
    with suppress(SolverError):
        if works:
            lines += _which_work(clash, works)
            lines += _long_cycle_warning(problem, needed, clock)
        elif not clock.expired:
            together = _values_together(problem, clash, clock)
            changes = "; ".join(entry.text(value) for entry, value in together.items())
            remedy = f"Several limits have to move. These values together give a plan: {changes}."
            lines.append(remedy if together else _overload(problem))
    if names := problem.instance.named(~problem.instance.can_make):
        lines.append(f"The machine cannot keep up with {names}, which can only be bought.")
    return InfeasibleError(
        "\n".join(lines), _conflicts(clash, needed), _conflicts(together, together)
    )


def _conflicts(
    entries: Iterable[OneLimit], needed: Mapping[OneLimit, float | None]
) -> tuple[Conflict, ...]:
    return tuple(
        Conflict(e.rule.kind.label, e.product, float(e.rule.limit[e.row]), needed.get(e))
        for e in entries
    )


def _which_work(clash: list[OneLimit], works: list[OneLimit]) -> list[str]:
    if len(works) == len(clash):
        return ["Each value works with all the other limits as they are."] * bool(clash[1:])
    names = listing(dict.fromkeys(entry.name for entry in works)).replace(" and ", " or ")
    return [f"Easing {names} gives a plan, with all the other limits as they are."]


def _shortened(lines: list[str], total: int) -> list[str]:
    hidden = total - _MOST_LISTED
    return [*lines[:_MOST_LISTED], *[f"- and {hidden:,} more."] * (hidden > 0)]


def _unsupplied(problem: Problem) -> Iterator[str]:
    plant, ratios = problem.instance, problem.fixed_ratios
    for row in np.flatnonzero(~plant.can_make).tolist():
        why = f"- Product {plant.located(row)} cannot be made: {plant.why_not_made(row)}."
        if not plant.can_buy[row]:
            yield f"{why} Give it a supplier_unit_cost, or higher rates."
        elif ratios is not None and ratios[row] < 1:
            yield f"{why} Its ratio has to be 1, not {ratios[row]:g}."


def _remedy(problem: Problem, entry: OneLimit, clock: Clock) -> tuple[float | None, str]:
    kind = entry.rule.kind
    try:
        needed = nearest_value(problem, *entry, clock)
    except SolverError:
        cause = "the time ran out" if clock.expired else "the search failed"
        return None, f"{cause} before a value that works was found"
    if needed is None:
        return None, f"no value{' up to 1' * (loosest_value(kind) == 1)} is enough by itself"
    return (
        needed,
        f"{kind.noun} of at {'most' if kind.at_least else 'least'} {exactly(needed)} is needed",
    )


def _long_cycle_warning(
    problem: Problem, needed: dict[OneLimit, float | None], clock: Clock
) -> list[str]:
    """Warn if the nearest value leaves so little for setups that the cycle gets very long."""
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
                    f"At these values, a plan needs a cycle of over {cycle}. "
                    "For practical values, add --max-cycle."
                ]
    return []


def _values_together(
    problem: Problem, clash: list[OneLimit], clock: Clock
) -> dict[OneLimit, float]:
    """Let go of one limit of each conflict, and take back what can be. Empty if that fails."""

    def within(other: Problem, entry: OneLimit) -> OneLimit:
        return OneLimit(
            next(rule for rule in other.rules if rule.kind == entry.rule.kind), entry.row
        )

    values: dict[OneLimit, float] = {}
    while clash:
        movable = [e for e in clash if e.rule.limit[e.row] != loosest_value(e.rule.kind)]
        if not movable or len(values) == _MOST_LISTED:
            return {}
        values[within(problem, movable[0])] = loosest_value(movable[0].rule.kind)
        looser = with_values(problem, values)
        clash = [] if find_plan(looser, clock) else smallest_conflict(looser, clock)
    for entry in list(values):
        del values[entry]
        if find_plan(others := with_values(problem, values), clock) is None:
            needed = nearest_value(others, *within(others, entry), clock)
            if needed is None:
                return {}
            values[entry] = needed
    return values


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
