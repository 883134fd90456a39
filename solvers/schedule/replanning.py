"""A schedule that keeps to the previous one, apart from what the news requires and what pays.

The previous runs have slid already. The steps here are to plan the days after them, to mend
shortages and broken rules with the fewest changes, and to make each change that saves enough.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.models.dated.building import allowing, with_shifts
from lotwheel.models.dated.differences import SAME_SIZE, Difference, Previous, numbered
from lotwheel.models.dated.figures import Afresh
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem, Decisions, Run
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.models.dated.rules.storage import Storage
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.phrases import counted, number
from lotwheel.solvers.schedule import starts
from lotwheel.solvers.schedule.evaluator import Draft, Reheating, ScheduleEvaluator, StartingLot
from lotwheel.solvers.schedule.kernel.annealing import Cooling
from lotwheel.solvers.schedule.kernel.data import FIXED, FREE, KEPT, SearchData
from lotwheel.solvers.schedule.pipeline import tidied, usual_effort
from lotwheel.solvers.schedule.reasons import Reasons
from lotwheel.solvers.schedule.search import REGION_SIZES, ScheduleSearch
from lotwheel.solvers.schedule.search_data import as_late_as_can_be, search_data, usual_setup_cost
from lotwheel.solvers.schedule.sliding import Slid
from lotwheel.solvers.schedule.staffing.evaluator import CalendarEvaluator
from lotwheel.solvers.schedule.staffing.search import shift_prices, walk, without_empty_shifts
from lotwheel.solvers.tools.clock import Clock

# Of the usual effort: for the days after the previous schedule, for mending, and for savings.
_EXTENDING_SHARE, _MENDING_SHARE, _SAVING_SHARE = 0.25, 0.2, 0.3
# In changes: the heat of each try at mending. A descent may be led astray by the first moves that
# help, and heat may lose kept runs, so the best of several is taken.
_MENDING_HEATS = (0.0, 0.05, 0.1, 0.2) * 4
# In changes: the most heat while savings are sought. A kept run that is merged away stays lost.
_MOST_HEAT = 0.1
# In lots timed: the search for other shifts, for each optional one and at most.
_EFFORT_A_SHIFT, _MOST_SHIFT_EFFORT = 1_000_000, 40_000_000
# A fresh plan is taken for its shortage alone if it has at most this share of ours.
_MUCH_LESS = 0.9
# A cost that differs by less than this share is the same.
_SAME_COST = 1e-9


class Replan(NamedTuple):
    ledger: Ledger
    """It counts the days that are shown."""
    changes: list[Difference]
    afresh: Afresh
    changed_shifts: Calendar


def replan(
    fresh: Ledger,
    asked: DatedProblem,
    previous: Previous,
    slid: Sequence[Slid],
    change_cost: float | None,
    seed: int,
    clock: Clock,
) -> Replan:
    """Replan, given a `fresh` plan of all days that took no notice of the previous one.

    `asked` is the problem with the previous schedule's shifts, in which its runs have slid.
    """
    price = usual_setup_cost(asked) if change_cost is None else float(change_cost)
    problem, planned = _with_planned_shifts(asked, fresh.problem, previous), asked.rule(Staffing)
    covered = frozenset(
        planned.within(min(previous.days, asked.shown_days)) if previous.days else ()
    )
    runs = [each.run for each in slid if each.run and not each.run.is_fixed]
    if problem is not asked:
        runs = [asked.carried_to(problem, run) for run in runs]
    kept = Decisions(runs, previous.purchases or ())
    reasons, own = Reasons(asked, slid, problem), fresh
    has_the_shifts = problem.rule(Staffing).worked == fresh.problem.rule(Staffing).worked
    if not (has_the_shifts and _has_exactly(fresh, kept, previous)):
        start = fresh if has_the_shifts else fresh.carried_to(problem)
        own = _Replanner(problem, start, kept, previous, price, reasons, Random(seed), clock).run()
    own_shown, fresh_shown = (numbered(each.shown(), previous) for each in (own, fresh))
    own_changes, fresh_changes = map(previous.differences, (own_shown, fresh_shown))
    own_shifts, fresh_shifts = (
        (each.problem.rule(Staffing).worked ^ planned.worked) & covered for each in (own, fresh)
    )
    count = len(fresh_changes) + len(fresh_shifts)
    saving = own.total_cost - fresh.total_cost
    saving = saving if abs(saving) > _SAME_COST * own.total_cost else 0.0
    if own_shown.faults:
        reason = "The previous runs break a rule, and only a fresh plan was found to mend that."
    elif fresh_shown.unit_days_short < _MUCH_LESS * own_shown.unit_days_short:
        reason = "It is part of a fresh plan, which runs less short."
    elif _is_no_worse(fresh, own) and saving > price * max(count, 1):
        reason = f"It is part of a fresh plan, whose {counted(count, 'change')} save "
        reason += f"{number(saving, 3)}."
    else:
        afresh = Afresh(fresh_shown.total_cost, saving, count, _short(fresh_shown))
        return Replan(own_shown, list(map(reasons.explained, own_changes)), afresh, own_shifts)
    changes = [
        each._replace(reason=reason, saving=max(saving, 0) or None) for each in fresh_changes
    ]
    afresh = Afresh(fresh_shown.total_cost, 0.0, count, _short(fresh_shown))
    return Replan(fresh_shown, changes, afresh, fresh_shifts)


def _with_planned_shifts(
    asked: DatedProblem, fresh: DatedProblem, previous: Previous
) -> DatedProblem:
    """Return the problem with the previous schedule's shifts, and the fresh plan's after those."""
    staffing = asked.rule(Staffing)
    if not staffing.shifts:
        return asked
    covered = frozenset(staffing.within(previous.days) if previous.days else ())
    worked = (staffing.worked & covered) | (fresh.rule(Staffing).worked - covered)
    return with_shifts(asked, staffing.within_the_crew(worked))


def _short(ledger: Ledger) -> float:
    return float(ledger.short.sum())


def _is_no_worse(ledger: Ledger, other: Ledger) -> bool:
    """Return whether it has no more shortage, and no more stock above max_cover."""
    weights = ledger.problem.urgency
    over, others = (each.problem.rule(Cover).excess(each).sum() for each in (ledger, other))
    more_short = (ledger.unpriced_short - other.unpriced_short).sum(axis=0) @ weights
    return bool(more_short <= 0 and over <= others)


def _has_exactly(fresh: Ledger, kept: Decisions, previous: Previous) -> bool:
    """Return whether the fresh plan is the previous one, as it is when there is no news."""
    problem, (runs, purchases) = fresh.problem, fresh.shown().decisions
    days = min(previous.days, problem.shown_days)
    own = [run for run in runs if not run.is_fixed and days and problem.starts_within(run, days)]
    if len(own) != len(kept.runs):
        return False
    if previous.purchases is not None:
        bought = [each for each in purchases if each.day < days]
        if len(bought) != len(kept.purchases) or not np.allclose(
            sorted(bought), sorted(kept.purchases)
        ):
            return False
    return all(
        (new.line, new.product) == (old.line, old.product)
        and abs(new.start - old.start) < SLACK
        and math.isclose(new.made, old.made, rel_tol=SAME_SIZE)
        for new, old in zip(*(sorted(e, key=_place) for e in (own, kept.runs)), strict=True)
    )


def _place(run: Run) -> tuple[int, float]:
    return run.line, run.start


class _Replanner:
    def __init__(
        self,
        problem: DatedProblem,
        fresh: Ledger,
        kept: Decisions,
        previous: Previous,
        price: float,
        reasons: Reasons,
        random: Random,
        clock: Clock,
    ) -> None:
        self.problem, self.previous, self.price = problem, previous, price
        self.fresh, self.reasons, self.random, self.clock = fresh, reasons, random, clock
        self.effort, self.usual_setup = usual_effort(problem), usual_setup_cost(problem)
        self.fixed, self.kept = starts.fixed_lots(problem), starts.kept_lots(problem, kept)
        as_planned = kept._replace(runs=[*problem.fixed, *kept.runs])
        self.as_planned = Ledger(problem, as_planned, problem.days)
        self.free_from, timing = _free_from(problem, previous), problem.rule(Timing)
        # The search cannot let a run wait for the storage. Its runs are then pulled forward later.
        waits = problem.rule(Storage).is_limited and timing.waits_for_stock(fresh)
        self.is_prompt = timing.is_prompt and not waits
        # No saving can outweigh this, so only a shortage or a broken rule pays for such a change.
        mending_price = max(price, self.usual_setup, fresh.total_cost, self.as_planned.total_cost)
        self.saving = self._search(price, max(price, self.usual_setup))
        self.mending = self._search(mending_price, mending_price)
        self.keeping = self._search(self.saving.data.prices.overrun, self.usual_setup)

    def _search(self, price: float, step: float) -> ScheduleSearch:
        lots = len(self.kept) + len(self.fresh.entries) + len(self.fresh.decisions.purchases)
        planned = self.as_planned
        # What only the rounding of the planned times and sizes breaks needs no mending.
        rounded = np.where(planned.short == 0, (-planned.stock).clip(0), 0.0)
        has_room = not any(fault.run is None for fault in planned.faults)
        has_room = has_room and not self.problem.rule(Cover).excess(planned).any()
        data = search_data(allowing(planned) if has_room else self.problem, step, lots, True)
        data = data._replace(
            need=data.need - rounded,
            free_from=self.free_from,
            prices=data.prices._replace(changes=price),
        )
        data = data if self.is_prompt else as_late_as_can_be(data)
        return ScheduleSearch(ScheduleEvaluator(data, self.clock), self.usual_setup, self.random)

    def run(self) -> Ledger:
        draft = self._with_savings(self._mended(self._extended()))
        if self.problem.rule(Staffing).free:
            return self._with_other_shifts(draft)
        ledger = Ledger(self.problem, draft.decisions(self.problem), self.problem.days)
        return tidied(ledger, self.as_planned.decisions.runs)

    def _with_other_shifts(self, draft: Draft) -> Ledger:
        """Return it with each change of shifts that saves enough, with the runs that it moves."""
        staffing, days = self.problem.rule(Staffing), self.previous.days
        price_of = shift_prices(staffing, self.usual_setup, staffing.worked, days, self.price)
        evaluator = CalendarEvaluator(
            self.saving, price_of, partial(_with_free_days, self.previous)
        )
        start = evaluator.priced(self.problem, self.saving.evaluator.priced(draft.state))
        effort = min(_EFFORT_A_SHIFT * len(staffing.free), _MOST_SHIFT_EFFORT)
        cold = _MOST_HEAT**3 * self.saving.rise
        found = walk(evaluator, start, effort, (cold, cold), self.random, changes_shifts=True)
        problem = with_shifts(found.problem, found.worked)
        ledger = Ledger(problem, found.draft.decisions(problem), problem.days)
        planned = [self.problem.carried_to(problem, run) for run in self.as_planned.decisions.runs]
        covered = staffing.worked.intersection(staffing.within(days) if days else ())
        too_cheap = {at for at in covered if staffing.shifts[at].cost <= self.price}
        ledger = without_empty_shifts(tidied(ledger, planned), too_cheap)
        if found.worked != staffing.worked:
            before = Ledger(self.problem, draft.decisions(self.problem), self.problem.days)
            self.reasons.record_shifts(
                *map(self.previous.differences, (before.shown(), ledger.shown()))
            )
        return ledger

    def _is_in_free_days(self, lot: StartingLot) -> bool:
        return bool(lot.start >= self.free_from[lot.line])

    def _extended(self) -> Draft:
        """Return the kept lots as they are, with a plan for the days after them."""
        search, problem = self.keeping, self.problem
        pinned = [*self.fixed, *(lot._replace(hold=FIXED) for lot in self.kept)]
        later = filter(self._is_in_free_days, starts.free_lots(problem, self.fresh.decisions))
        drafts = [search.evaluator.start_from(lots) for lots in (pinned, [*pinned, *later])]
        best = min(map(search.descend, drafts), key=_cost)
        best = search.run(best, _EXTENDING_SHARE * self.effort)
        self.saving.rise = self.mending.rise = search.rise
        # They keep their times too, or one that is late would pull the kept lots forward.
        added = [
            lot._replace(hold=KEPT, opens=math.inf)
            for lot in best.starting_lots()
            if lot.hold == FREE
        ]
        # A lot that it adds among the kept ones mends a shortage, and needs its reason.
        unmended, extended = (
            self.mending.evaluator.start_from([*self.fixed, *self.kept, *lots])
            for lots in (filter(self._is_in_free_days, added), added)
        )
        self.reasons.record(unmended, extended)
        return extended

    def _mended(self, start: Draft) -> Draft:
        if not (start.violations or start.tally.over_cover or self.reasons.short_products(start)):
            return start
        evaluator, work = self.mending.evaluator, int(_MENDING_SHARE * self.effort)
        coldest, drafts = _MOST_HEAT**2 * self.mending.rise, []
        for heat in _MENDING_HEATS:
            hottest = heat * self.mending.data.prices.changes or _MOST_HEAT * self.mending.rise
            cooling = Cooling(hottest, coldest, work // len(_MENDING_HEATS))
            trial = Reheating(start, evaluator.everything, cooling)
            drafts.append(evaluator.improve(trial, math.inf, self.random))
        best = min(start, *drafts, key=_cost)
        self.reasons.record(start, best)
        return best

    def _with_savings(self, start: Draft) -> Draft:
        """Reheat one region after another, and keep what saves more than its changes cost."""
        search, evaluator = self.saving, self.saving.evaluator
        current = evaluator.priced(start.state)
        search.most_heat = _MOST_HEAT * search.data.prices.changes or math.inf
        while evaluator.effort.spent < _SAVING_SHARE * self.effort and not self.clock.expired:
            (size,) = self.random.choices(REGION_SIZES, [1 / size for size in REGION_SIZES])
            trial = search.some_region(size, current, self.random)
            found = evaluator.improve(trial, math.inf, self.random)
            if found.cost < current.cost and self.reasons.has_new_changes(current, found):
                # What the same region saves with no change is not to a change's credit.
                unchanged = self.keeping.evaluator.improve(trial, math.inf, self.random)
                if not self.reasons.has_new_changes(current, unchanged):
                    current = min(current, evaluator.priced(unchanged.state), key=_cost)
            calmer = max(evaluator.unease(current) - evaluator.unease(found), 0.0)
            if calmer and self.reasons.has_new_changes(current, found):
                # Nor is it to a change's credit that later days become less fragile, or wait less.
                found = replace(found, cost=found.cost + calmer)
            if found.cost < current.cost:
                self.reasons.record(current, found)
                current = evaluator.priced(found.state)
        return current


def _free_from(problem: DatedProblem, previous: Previous) -> np.ndarray:
    """Return, by line and then for the supplier, where the previous schedule ends."""
    days = min(previous.days, problem.days)
    hours = [line.time.midnights[days] for line in problem.lines]
    return np.array([*hours, -np.inf if previous.purchases is None else days])


def _with_free_days(previous: Previous, data: SearchData, problem: DatedProblem) -> SearchData:
    return data._replace(free_from=_free_from(problem, previous))


def _cost(draft: Draft) -> float:
    return draft.cost
