"""The search over calendars, and the closing of shifts that it leaves empty."""

from collections.abc import Callable, Container
from random import Random

from lotwheel.models.dated.building import with_shifts
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.solvers.schedule.staffing.evaluator import CalendarDraft, CalendarEvaluator, Staffed
from lotwheel.solvers.schedule.staffing.moves import CalendarMoves
from lotwheel.solvers.tools.search.acceptance import SimulatedAnnealing
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.tools.search.parameters import SearchParameters
from lotwheel.solvers.tools.search.stopping import Stopping

# In usual setups: what every worked shift costs the search on top, so that free ones close too.
LEAST_SHIFT_PRICE = 0.01


def shift_prices(
    staffing: Staffing,
    usual_setup: float,
    planned: Calendar = frozenset(),
    days: int = 0,
    change: float = 0.0,
) -> Callable[[Calendar], float]:
    """Return what a calendar costs the search.

    Within so many days, each shift that differs from the `planned` calendar costs a `change`.
    """
    covered = frozenset(staffing.within(days) if days else ())

    def price_of(worked: Calendar) -> float:
        least = LEAST_SHIFT_PRICE * usual_setup * len(worked - covered)
        return staffing.cost_of(worked) + least + change * len((worked ^ planned) & covered)

    return price_of


def walk(
    evaluator: CalendarEvaluator,
    start: Staffed,
    effort: float,
    heat: tuple[float, float],
    random: Random,
    changes_shifts: bool = False,
) -> Staffed:
    """Return the best schedule on a walk over calendars, from one temperature to another.

    With `changes_shifts`, every step has to do so.
    """
    clock, moves = evaluator.search.evaluator.clock, CalendarMoves(start.problem.rule(Staffing))
    parameters = SearchParameters(effort, *heat, resolution=0.0, elite_size=1)
    weights = {
        move: w for move, w in moves.weights.items() if not (changes_shifts and move == moves.stay)
    }
    search = IteratedSearch[Staffed, CalendarDraft](evaluator, weights, parameters, random, clock)
    return search.iterate(
        start, SimulatedAnnealing(*heat), Stopping(evaluator.effort, effort, clock)
    )


def without_empty_shifts(ledger: Ledger, kept: Container[int] = ()) -> Ledger:
    """Return the schedule without the shifts that nothing is done in, apart from the `kept` ones.

    One stays if the longer break would end a run, or hold one up.
    """
    staffing = ledger.problem.rule(Staffing)
    empty = [at for at in staffing.empty(ledger) if at not in kept and at not in staffing.pinned]
    if not empty:
        return ledger
    if fewer := _without(ledger, empty):
        return fewer
    for shift in empty:
        ledger = _without(ledger, [shift]) or ledger
    return ledger


def _without(ledger: Ledger, shifts: list[int]) -> Ledger | None:
    problem = with_shifts(ledger.problem, ledger.problem.rule(Staffing).worked.difference(shifts))
    fewer = ledger.carried_to(problem)
    if problem.rule(Timing).is_prompt:
        fewer = problem.rule(Timing).pulled_forward(fewer)
    return fewer if len(fewer.shown().faults) <= len(ledger.shown().faults) else None
