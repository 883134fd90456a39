"""Proofs that no assignment fits, with their reasons."""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import Finding, listing, merge_alike
from lotwheel.instances.plant import hours_of
from lotwheel.models.errors import Conflict, InfeasibleError
from lotwheel.models.phrases import number, per_time
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.problem import Assignment, PlantProblem
from lotwheel.solvers.tools.clock import Clock

# A shortage of this share of a line's time is far beyond HiGHS's tolerances.
_CLEARLY = 1e-5
# The least shortage is sought to this share, and for this long, since it only words an error.
_SHORTAGE_GAP, _MOST_SECONDS = 0.01, 5.0
_MOST_REASONS = 12


def check_every_product(bound: PlantBound) -> None:
    """Raise InfeasibleError for the products that fit on none of their lines, even alone."""
    problem = bound.problem
    loads = np.full(problem.allowed.shape, np.inf)
    for at, (line, portions) in enumerate(zip(bound.lines, problem.candidates, strict=True)):
        products = line.products
        least = np.where(products.alive, products.modes.low, np.inf).min(axis=0)
        loads[portions, at] = least * np.maximum(products.problem.instance.load, TOLERANCE)
    is_unfit = (loads > problem.max_utilization * (1 + TOLERANCE)).all(axis=1)
    findings = (_why_unfit(problem, portion) for portion in np.flatnonzero(is_unfit).tolist())
    if reasons := merge_alike(findings):
        raise InfeasibleError("\n".join(["No plan exists.", *reasons[:_MOST_REASONS]]))


def _why_unfit(problem: PlantProblem, portion: int) -> Finding:
    row, lines = int(problem.product[portion]), np.flatnonzero(problem.allowed[portion])
    table, routes = problem.plant.table, problem.plant.routes[row]

    def finding(text: str) -> Finding:
        return Finding(f"Product {table.located(row)}", text, table.located(row))

    if not routes.any() and not table.has_supplier[row]:
        return finding("it has no line and no supplier. Allow it on a line, or give it a supplier.")
    loads = np.array([problem.lines[line].load[row] for line in lines])
    is_too_large = loads > problem.max_utilization[lines]
    is_too_large |= ~np.array([problem.lines[line].can_make[row] for line in lines])
    if not (routes.any() and is_too_large.all()):
        return finding("it cannot be made or bought within its limits. Ease one of them.")
    needs = listing(
        f"{load:.0%} of {problem.names[line]} (which may use {problem.max_utilization[line]:.0%})"
        for line, load in zip(lines, loads, strict=True)
    )
    remedy = "Split it between lines with a column `share` in Rates"
    if problem.plant.shares[row].any():
        remedy = "Lower its `share` there"
    elif len(lines) == 1:
        remedy = "Give it a second line and a `share` on each in Rates"
    return finding(f"it is too large for any one line, and needs {needs}. {remedy}, or buy more.")


def least_overloaded(bound: PlantBound, clock: Clock) -> Assignment:
    """Return the assignment whose runs alone overload the lines least.

    Raises InfeasibleError if every one overloads some, or if the limits cannot hold together.
    """
    problem = bound.problem
    assignment, shortage, is_proven = _least_shortage(bound, clock)
    if is_proven and shortage is not None:
        raise _short_lines(problem, shortage)
    rows = PlantBound(problem, has_costs=False).impossible_rows()
    if rows is not None or is_proven:
        shared = zip(problem.shared_kinds, problem.shared_limits.tolist(), strict=True)
        names = [f"max-utilization of {name}" for name in problem.names]
        names += [f"{kind.flag}{number(limit, 6)}" for kind, limit in shared]
        clash = names[len(problem.names) :] if rows is None else np.array(names)[rows].tolist()
        raise InfeasibleError(
            f"No plan exists. No choice of lines keeps within {listing(clash)}. Ease one of them."
        )
    return assignment


def _least_shortage(bound: PlantBound, clock: Clock) -> tuple[Assignment, Floats | None, bool]:
    """Return the assignment that lacks least time, by a MILP with the fewest setups.

    Returns its assignment, each line's shortage if it has one, and whether no plan can exist.
    """
    from lotwheel.solvers.tools.backends.highs import Program, Status

    problem, count = bound.problem, len(bound.lines)
    program = Program(mip_rel_gap=_SHORTAGE_GAP, mip_abs_gap=_CLEARLY / 10)
    short = program.add_columns(np.ones(count), 0, np.inf)
    routes, entries = [], []
    for at, line in enumerate(bound.lines):
        mode, product = np.nonzero(line.products.alive)
        modes = line.products.modes.picked(mode, product)
        chosen = program.add_columns(np.zeros(len(mode)), 0, 1, integer=True)
        made = program.add_columns(np.zeros(len(mode)), 0, 1)
        program.add_terms((made, 1.0), (chosen, -modes.low), low=0.0)
        program.add_terms((made, 1.0), (chosen, -modes.high), high=0.0)
        per_choice = modes.use + modes.use_fixed / line.products.longest[product]
        uses = np.hstack([per_choice, modes.use_slope]) * (modes.scale * ~modes.grows)[:, None]
        columns = np.r_[chosen, made]
        program.add_rows(np.r_[columns, short[at]], np.r_[uses[0], -1], high=bound.limits[at])
        routes.append(np.array([chosen, problem.candidates[at][product], np.full(len(mode), at)]))
        entries.append((columns, uses[1:]))
    columns, uses = (np.hstack(parts) for parts in zip(*entries, strict=True))
    size = np.where(problem.shared_limits > 0, problem.shared_limits, 1.0)
    program.add_rows(columns, uses / size[:, None], high=problem.shared_limits / size)
    chosen, portion, line_of = np.hstack(routes)
    for each in range(len(problem.product)):
        program.add_rows(chosen[portion == each], 1.0, 1, 1)
    status = program.run_until(Clock(min(_MOST_SECONDS, max(clock.remaining, 1.0))))
    assignment, solution = problem.allowed.argmax(axis=1), program.highs.getSolution()
    if not solution.value_valid or status == Status.kInfeasible:
        return assignment, None, status == Status.kInfeasible
    values = np.array(solution.col_value)
    taken = values[chosen] > 0.5
    assignment[portion[taken]] = line_of[taken]
    return assignment, values[short], program.highs.getInfo().mip_dual_bound > _CLEARLY


def _short_lines(problem: PlantProblem, shortage: Floats) -> InfeasibleError:
    sentences, conflicts = [], []
    for line in np.flatnonzero(shortage > _CLEARLY / len(shortage)).tolist():
        instance = problem.lines[line]
        name = problem.names[line]
        limit = problem.max_utilization[line]
        amount = f"{shortage[line]:.1%} of its time"
        if hours := hours_of(instance):
            amount = f"{number(shortage[line] * hours, 3)} hours {per_time(instance)} ({amount})"
        sentences.append(f"{name} is short by {amount}")
        conflicts.append(Conflict(f"max-utilization of {name}", None, float(limit), None))
    remedies = (
        "Add hours, raise a max_utilization, allow more products on other lines, or buy more."
    )
    shared = listing(
        kind.flag.strip(" =") for kind in problem.shared_kinds if kind.name != "storage"
    )
    lines = [
        "No plan exists: no assignment fits the lines" + f", within {shared}" * bool(shared) + ".",
        f"At best, {listing(sentences, len(sentences))}. Setups need time on top of that.",
        remedies,
    ]
    if not hours_of(problem.lines[0]):
        lines.append("For hours, name the table's time unit and pass the working calendar.")
    return InfeasibleError("\n".join(lines), tuple(conflicts))
