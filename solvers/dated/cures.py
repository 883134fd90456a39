"""What would cure a schedule's shortages, or what stands in the way. Each claim is solved first."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.errors import listing
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    Shift,
    Span,
    WorkingTime,
    moment_after,
)
from lotwheel.models.dated.building import with_fixed
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.shortages import Advice, Cure, hours_to_make, no_time_on
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.dated.pipeline import SchedulePipeline, is_crowded, usual_effort

Extra = dict[tuple[int, int], list[Span]]
"""The added spans, by line and by the day by which they are needed."""

# Of the usual effort: the search of one trial, if its first steps leave a shortage.
_TRIAL_SHARE = 0.1
# The hours that the shortage seems to need are tried times each of these.
_SCALES = (1.0, 1.25, 1.6, 2.2, 3.2, 5.0, 8.0)
# Only a whole solve shows whether a shortage with a price is still worth having. In lots timed,
# this is the most that such a solve may take: about two seconds.
_MOST_EFFORT_FOR_PRICED = 40_000_000
_EVERY_HOUR = [Shift(day, 0, HOURS_IN_A_DAY) for day in range(DAYS_IN_A_WEEK)]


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
        self.free = list(map(self._free_spans, range(len(self.problem.lines))))

    def advice(self) -> Advice:
        is_unpriced = np.isnan(self.problem.shortage_cost)
        has_priced = (self.is_short & ~is_unpriced).any()
        if has_priced and (advice := self._for_priced_too()):
            return advice
        if not (wanted := self.is_short & is_unpriced).any():
            return Advice()
        around_the_clock = self._with(self._all_free(wanted))
        left = self._short_in(around_the_clock) & is_unpriced
        causes = self._obstacles(around_the_clock, left & wanted)
        cured = wanted & ~left
        extra = self._least_hours(self.problem, cured, is_unpriced & ~(wanted & left))
        return self._advice(extra, cured, causes)

    def _for_priced_too(self) -> Advice | None:
        """Return the hours with which the best schedule has no shortage at all, if any."""
        problem, everything = self.problem, np.ones_like(self.is_short)
        is_slow = usual_effort(problem) > _MOST_EFFORT_FOR_PRICED
        if is_slow or is_crowded(problem, len(self.shown.entries)):
            return None
        strict = replace(problem, shortage_cost=np.full(len(everything), np.nan))
        if not self._short_in(strict).any():
            return None
        if self._short_in(self._with(self._all_free(self.is_short), strict)).any():
            return None
        extra = self._least_hours(strict, self.is_short, everything)
        found = SchedulePipeline(self._with(extra), self.seed, self.clock).run(None, False)
        return None if found.shown().short.any() else self._advice(extra, self.is_short, {})

    def _advice(self, extra: Extra, cured: Bools, causes: dict[int, str]) -> Advice:
        problem, products = self.problem, np.flatnonzero(cured).tolist() if extra else []
        cures = [
            Cure(
                problem.lines[line].name,
                sum(end - start for start, end in spans),
                problem.date_of(day),
                tuple(
                    (moment_after(problem.first_day, start), moment_after(problem.first_day, end))
                    for start, end in sorted(spans)
                ),
            )
            for (line, day), spans in sorted(extra.items())
        ]
        causes |= {product: no_time_on(problem, product) for product in products}
        for rule in (rule for rule in problem.rules if rule.takes_time and products):
            if lifted := rule.lifted(problem):
                is_short = self._short_in(with_fixed(lifted, lifted.fixed))
                for product in (each for each in products if not is_short[each]):
                    causes[product] += f" {rule.obstacle(problem, product)}"
        return Advice(tuple(cures), tuple(products), causes)

    def _short_in(self, problem: DatedProblem) -> Bools:
        """Solve, and return which products are short on the days shown."""
        pipeline = SchedulePipeline(problem, self.seed, self.clock.share(1.0), knows_timing=False)
        shown = pipeline.least_short(_TRIAL_SHARE).shown()
        if self.clock.expired:
            raise _OutOfTimeError
        return np.asarray(shown.short.any(axis=1) | bool(shown.faults))

    def _with(self, extra: Extra, problem: DatedProblem | None = None) -> DatedProblem:
        problem = problem or self.problem
        times = [
            line.time.plus(span for (own, _), spans in extra.items() if own == at for span in spans)
            for at, line in enumerate(problem.lines)
        ]
        longer = problem.with_times(times)
        return with_fixed(longer, longer.fixed)

    def _free_spans(self, index: int) -> list[Span]:
        """Return the hours in which a line could work and does not, cut at each midnight."""
        problem, line = self.problem, self.problem.lines[index]
        stops = problem.stops_of(line)
        possible = WorkingTime.of(
            problem.first_day, self.last_day + 1, _EVERY_HOUR, stops, problem.first_hour
        )
        midnights = HOURS_IN_A_DAY * np.arange(self.last_day + 2)
        hours = np.unique(
            np.r_[midnights, possible.starts, possible.ends, np.ravel(line.time.spans)]
        )
        is_free = np.diff(possible.worked(hours) - line.time.worked(hours)) > np.diff(hours) / 2
        return list(zip(hours[:-1][is_free].tolist(), hours[1:][is_free].tolist(), strict=True))

    def _all_free(self, products: Bools) -> Extra:
        """Return all free hours of the lines that make these products."""
        lines = enumerate(self.problem.lines)
        makers = (at for at, line in lines if (line.can_make & products).any() and self.free[at])
        return {(at, self.last_day): self.free[at] for at in makers}

    def _least_hours(self, problem: DatedProblem, cured: Bools, never_short: Bools) -> Extra:
        """Return few hours that cure these products, or none if no hours are found to do so."""
        if not cured.any():
            return {}
        tried: list[Extra] = [{}]
        for extra in (*(self._extra(cured, scale) for scale in _SCALES), self._all_free(cured)):
            if extra not in tried:
                tried.append(extra)
                if not (self._short_in(self._with(extra, problem)) & never_short).any():
                    return extra
        return {}

    def _extra(self, cured: Bools, scale: float) -> Extra:
        """Return whole hours for each week's shortages, as shortly before them as there are any."""
        extra: Extra = defaultdict(list)
        for line, needed in enumerate(self._hours_needed(cured, scale)):
            free, given = list(self.free[line]), 0.0
            for day in range(self.last_day + 1):
                if needed[day] > given:
                    week_ends = day + DAYS_IN_A_WEEK - 1 - self.problem.date_of(day).weekday()
                    wanted = math.ceil(needed[min(week_ends, self.last_day)] - given)
                    for span in _take(free, HOURS_IN_A_DAY * (day + 1), wanted):
                        extra[line, day].append(span)
                        given += span[1] - span[0]
        return dict(extra)

    def _hours_needed(self, cured: Bools, scale: float) -> Floats:
        """Return them by line, up to each day. What a line has no hours for goes to the next."""
        problem, days = self.problem, self.last_day + 1
        idle = WorkingTime(np.zeros(0), np.zeros(0), days)
        left = np.array([idle.plus(spans).day_ends for spans in self.free])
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


def _take(free: list[Span], deadline: float, hours: float) -> Iterator[Span]:
    """Take hours out of `free`, the latest first. A part of a span is the one next to a shift."""
    for span in reversed([each for each in free if each[1] <= deadline]):
        start, end = span
        if hours <= 0:
            return
        free.remove(span)
        if end - start > hours:
            is_before_a_shift = start % HOURS_IN_A_DAY == 0 and end % HOURS_IN_A_DAY != 0
            cut = end - hours if is_before_a_shift else start + hours
            span, rest = (
                ((cut, end), (start, cut)) if is_before_a_shift else ((start, cut), (cut, end))
            )
            free.append(rest)
            free.sort()
        hours -= span[1] - span[0]
        yield span
