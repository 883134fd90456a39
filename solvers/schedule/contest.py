"""A contest of many short searches, for a plant with many runs on few days.

Its lines are full, so the first steps of an annealing settle which line makes what, and a longer
annealing does not undo their bad luck. So many searches start, and the better ones go on.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from lotwheel.solvers.schedule.evaluator import Draft
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.tools.workers import awaited, in_parallel

# The searches that start, and the lots that each may time.
_ENTRANTS, _FIRST_EFFORT = 12, 5_000_000
# For each later round: the best schedules that go on, the searches from each, and their effort.
_ROUNDS = (4, 1, 12_000_000), (1, 2, 11_000_000)
# In typical rises: warm enough to reorder the runs, and too cool to lose the choice of lines.
_TEMPERATURES = 0.09, 0.008


def contest(start: Draft, found: Draft, new_search: Callable[[int], ScheduleSearch]) -> Draft:
    """Return the winner. It is the same on any number of cores, and no worse than `found`."""
    searches = map(new_search, count(1))

    def from_the_start(search: ScheduleSearch) -> tuple[Draft, float]:
        return search.anneal(search.descend(start), _FIRST_EFFORT), search.rise

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        drafts, rises = zip(
            *in_parallel(pool, from_the_start, [next(searches) for _ in range(_ENTRANTS)]),
            strict=True,
        )
        field, rise = [found, *drafts], sorted(rises)[_ENTRANTS // 2]
        for places, tries, effort in _ROUNDS:
            field, jobs = _best(field, places), []
            for draft, search in zip(field * tries, searches, strict=False):
                search.rise = rise
                jobs.append(pool.submit(search.reheat, draft, _TEMPERATURES, effort))
            field = list(map(awaited, jobs))
    return _best(field, 1)[0]


def _best(drafts: Sequence[Draft], places: int) -> list[Draft]:
    return sorted(drafts, key=lambda each: each.cost)[:places]
