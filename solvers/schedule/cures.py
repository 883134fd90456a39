"""What would cure a schedule's shortages, or what stands in the way. Each claim is solved first."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.errors import listing
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    WorkingTime,
    hours_within,
    moment_after,
)
from lotwheel.models.dated.building import with_fixed, with_shifts
from lotwheel.models.dated.extra_shifts import extra_shifts
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.shortages import Advice, Cure, hours_to_make, no_time_on
from lotwheel.solvers.schedule.pipeline import SchedulePipeline, is_crowded, usual_effort
from lotwheel.solvers.tools.clock import Clock

Extra = dict[int, int]
"""It maps the position of each added shift to the day by which it is needed."""

# Of the usual effort: the search of one trial, if its first steps leave a shortage.
_TRIAL_SHARE = 0.1
# The hours that the shortage seems to need are tried times each of these: first in the shifts that
# are the easiest to staff, and then in those that come last before the shortage.
_EASY_SCALES, _SCALES = (1.0, 1.25, 1.6), (1.0, 1.25, 1.6, 2.2, 3.2, 5.0, 8.0)
# Only a whole solve shows whether a shortage with a price is still worth having. In lots timed,
# this is the most that such a solve may take: about two seconds.
_MOST_EFFORT_FOR_PRICED = 40_000_000


class _OutOfTimeError(Exception):
    """A trial that was cut short shows nothing."""


def advise(shown: Ledger, seed: int, clock: Clock) -> Advice:
    """Return no advice if nothing is short, or if the time runs out."""
    try:
        return _Adviser(shown, seed, clock).advice() if shown.short.any() else Advice()
    except _OutOfTimeError:
        return Advice()


class _Adviser:
    def __init__(self, shown: Ledger, seed: int, clock: Clock) -> None:
        self.shown, self.problem, self.seed, self.clock = shown, shown.problem, seed, clock
        self.is_short: Bools = np.asarray(shown.short.any(axis=1))
        self.last_day = int(np.flatnonzero(shown.short.any(axis=0))[-1])
        own, lines = self.problem.rule(Staffing), range(len(self.problem.lines))
        extra = [each for at in lines for each in extra_shifts(self.problem, at, self.last_day + 1)]
        self.staffing = replace(own, shifts=(*own.shifts, *(each.shift for each in extra)))
        self.has_usual_times = {
            at: e.has_usual_times for at, e in enumerate(extra, len(own.shifts))
        }
        self.free = [[at for at in self.has_usual_times if self._line(at) == e] for e in lines]
        """The shifts that can be added to each line."""

    def _line(self, shift: int) -> int:
        return self.staffing.shifts[shift].line

    def advice(self) -> Advice:
        is_unpriced = np.isnan(self.problem.shortage_cost)
        has_priced = (self.is_short & ~is_unpriced).any()
        if has_priced and (advice := self._for_priced_too()):
            return advice
        if not (wanted := self.is_short & is_unpriced).any():
            return Advice()
        around_the_clock = self._around_the_clock(self.problem, wanted)
        left = self._short_in(around_the_clock) & is_unpriced
        causes = self._obstacles(around_the_clock, left & wanted)
        cured = wanted & ~left
        extra = self._fewest_shifts(self.problem, cured, is_unpriced & ~(wanted & left))
        return self._advice(extra, cured, causes)

    def _for_priced_too(self) -> Advice | None:
        """Return the shifts with which the best schedule has no shortage at all, if any."""
        problem, everything = self.problem, np.ones_like(self.is_short)
        is_slow = usual_effort(problem) > _MOST_EFFORT_FOR_PRICED
        if is_slow or is_crowded(problem, len(self.shown.entries)):
            return None
        strict = replace(problem, shortage_cost=np.full(len(everything), np.nan))
        if not self._short_in(strict).any():
            return None
        if self._short_in(self._around_the_clock(strict, self.is_short)).any():
            return None
        extra = self._fewest_shifts(strict, self.is_short, everything)
        found = SchedulePipeline(self._with(extra, problem), self.seed, self.clock).run(None, False)
        return None if found.shown().short.any() else self._advice(extra, self.is_short, {})

    def _advice(self, extra: Extra, cured: Bools, causes: dict[int, str]) -> Advice:
        """Return the advice. More time would cure the `cured`, though people may be lacking."""
        problem, products = self.problem, np.flatnonzero(cured).tolist()
        causes |= {product: no_time_on(problem, product) for product in products}
        for rule in (rule for rule in problem.rules if rule.takes_time and products):
            if lifted := rule.lifted(problem):
                is_short = self._short_in(with_fixed(lifted, lifted.fixed))
                for product in (each for each in products if not is_short[each]):
                    causes[product] += f" {rule.obstacle(problem, product)}"
        return Advice(tuple(self._cures(extra)), tuple(products if extra else ()), causes)

    def _cures(self, extra: Extra) -> Iterator[Cure]:
        first_day = self.problem.first_day
        for line, day in sorted({(self._line(at), day) for at, day in extra.items()}):
            own = [self.staffing.shifts[at] for at in self.free[line] if extra.get(at) == day]
            yield Cure(
                self.problem.lines[line].name,
                sum(each.hours for each in own),
                self.problem.date_of(day),
                tuple(
                    (moment_after(first_day, e.start), moment_after(first_day, e.end)) for e in own
                ),
            )

    def _short_in(self, problem: DatedProblem) -> Bools:
        """Solve, and return which products are short on the days shown."""
        pipeline = SchedulePipeline(problem, self.seed, self.clock.share(1.0), knows_timing=False)
        shown = pipeline.least_short(_TRIAL_SHARE).shown()
        if self.clock.expired:
            raise _OutOfTimeError
        return np.asarray(shown.short.any(axis=1) | bool(shown.faults))

    def _with(self, extra: Extra, problem: DatedProblem) -> DatedProblem:
        return with_shifts(problem.with_rule(self.staffing), self.staffing.worked | extra.keys())

    def _makers(self, products: Bools) -> list[int]:
        return [
            at for at, line in enumerate(self.problem.lines) if (line.can_make & products).any()
        ]

    def _around_the_clock(self, problem: DatedProblem, products: Bools) -> DatedProblem:
        """Return it with every shift on the lines that make these products, whatever the crew."""
        staffing, makers = replace(self.staffing, crew=math.inf), self._makers(products)
        added = {at for at, each in enumerate(staffing.shifts) if each.line in makers}
        return with_shifts(problem.with_rule(staffing), staffing.worked | added)

    def _fewest_shifts(self, problem: DatedProblem, cured: Bools, never_short: Bools) -> Extra:
        """Return few shifts that cure these products, or none if none are found to do so."""
        tried: list[Extra] = [{}]
        for extra in self._trials(cured) if cured.any() else ():
            if extra not in tried:
                tried.append(extra)
                if not (self._short_in(self._with(extra, problem)) & never_short).any():
                    return extra
        return {}

    def _trials(self, cured: Bools) -> Iterator[Extra]:
        for scales, order in ((_EASY_SCALES, self._easiest), (_SCALES, self._latest)):
            yield from (self._extra(self._hours_needed(cured, scale), order) for scale in scales)
        everything = Extra()
        for at in (at for line in self._makers(cured) for at in self.free[line]):
            everything |= {at: self.last_day} if self._has_people_for(at, everything) else {}
        yield everything

    def _easiest(self, shift: int) -> tuple[float, ...]:
        """Put the line's usual times first, then the latest week, and Saturday before Sunday."""
        start = self.staffing.shifts[shift].start
        week = (start // HOURS_IN_A_DAY + self.problem.first_day.weekday()) // DAYS_IN_A_WEEK
        return not self.has_usual_times[shift], -week, start

    def _latest(self, shift: int) -> tuple[float, ...]:
        return (-self.staffing.shifts[shift].start,)

    def _has_people_for(self, shift: int, extra: Extra) -> bool:
        staffing = self.staffing
        return not staffing.has_crew or staffing.has_people_for([*staffing.worked, *extra, shift])

    def _extra(self, needed: Floats, order: Callable[[int], tuple[float, ...]]) -> Extra:
        """Return shifts for each week's shortages. `needed` holds hours by line, up to each day."""
        extra, shifts = Extra(), self.staffing.shifts
        for line, free in enumerate(self.free):
            given, free = 0.0, sorted(free, key=order)
            for day in (day for day in range(self.last_day + 1) if needed[line, day] > given):
                week_ends = day + DAYS_IN_A_WEEK - 1 - self.problem.date_of(day).weekday()
                deadline = HOURS_IN_A_DAY * (day + 1)
                for at in (at for at in free if at not in extra and shifts[at].start < deadline):
                    if given >= needed[line, min(week_ends, self.last_day)]:
                        break
                    if self._has_people_for(at, extra):
                        extra[at] = day
                        given += hours_within(shifts[at].spans, 0.0, deadline)
        return extra

    def _hours_needed(self, cured: Bools, scale: float) -> Floats:
        """Return them by line, up to each day. What a line has no hours for goes to the next."""
        problem, days = self.problem, self.last_day + 1
        idle = WorkingTime(np.zeros(0), np.zeros(0), days)
        spans = (
            [span for at in own for span in self.staffing.shifts[at].spans] for own in self.free
        )
        left = np.array([idle.plus(own).day_ends for own in spans])
        needed = np.zeros(left.shape)
        for product in np.flatnonzero(cured).tolist():
            lacking = np.maximum.accumulate(self.shown.short[product, :days])
            lacking = lacking[np.minimum(np.arange(days) + problem.release_days[product], days - 1)]
            lines = [at for at, line in enumerate(problem.lines) if line.can_make[product]]
            hours = {at: scale * hours_to_make(problem, at, product, lacking) for at in lines}
            share = np.ones(days)
            for at in sorted(lines, key=lambda at: hours[at][-1]):
                taken = np.minimum(share * hours[at], (left[at] - needed[at]).clip(0))
                needed[at] += taken
                share -= divide(taken, hours[at], 0.0)
        return np.maximum.accumulate(needed, axis=1)

    def _obstacles(self, around_the_clock: DatedProblem, products: Bools) -> dict[int, str]:
        """Return, for each product that no hours cure, the rules without which it is not short."""
        found, problem = defaultdict[int, list[str]](list), self.problem
        if not products.any():
            return {}
        in_force, without_all = [], around_the_clock
        for rule in problem.rules:
            if lifted := rule.lifted(around_the_clock):
                in_force.append(rule)
                without_all = rule.lifted(without_all) or without_all
                for product in np.flatnonzero(
                    products & ~self._short_in(with_fixed(lifted, lifted.fixed))
                ).tolist():
                    found[product].append(rule.obstacle(problem, product))
        unexplained = [each for each in np.flatnonzero(products).tolist() if each not in found]
        without_all = with_fixed(without_all, without_all.fixed)
        is_short = self._short_in(without_all) if unexplained and in_force[1:] else products
        for product in unexplained:
            if is_short[product]:
                found[product].append(no_time_on(problem, product, even_around_the_clock=True))
            else:
                names = listing(rule.name for rule in in_force)
                found[product].append(f"It is held up by more than one of {names}.")
        return {product: " ".join(texts) for product, texts in found.items()}
