"""Why each change to the previous schedule was made, from what the step that made it gained."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import listing
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.differences import Difference
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.phrases import counted, day_text, number
from lotwheel.solvers.schedule.evaluator import Draft
from lotwheel.solvers.schedule.kernel.data import NONE
from lotwheel.solvers.schedule.sliding import Slid

# A reason names so many products.
_PRODUCTS_NAMED = 3
_WITH_THE_OTHERS = "It follows from the other changes."


class _FirstChange(NamedTuple):
    product: int
    day: int


class _Reason(NamedTuple):
    day: int
    text: str
    saving: float | None = None
    is_final: bool = False
    """Whether it holds whatever the change saves later, as avoiding a shortage does."""


class Reasons:
    def __init__(self, asked: DatedProblem, slid: Iterable[Slid], problem: DatedProblem) -> None:
        """Take runs that slid in the problem as `asked`, and drafts of the other `problem`."""
        self._by_product, self._timing = defaultdict[int, list[_Reason]](list), problem.rule(Timing)
        # The last gaps are closed only after the search, so a gap is no reason.
        self.problem = problem.with_rule(Timing())
        for planned, run, text in slid:
            has_waited = run and asked.moment_of(run.line, run.start) != planned.start
            if not run or has_waited or run.made != planned.run.made:
                day = int(planned.hour // HOURS_IN_A_DAY)
                self._by_product[planned.run.product].append(_Reason(day, text))

    def explained(self, change: Difference) -> Difference:
        """Return the change with the last reason recorded for its product near its day."""
        start = change.previous_start or change.start
        assert start
        reason = self._nearest(self._change_of(change))
        has_moved_up = change.start and change.start < start and change.line == change.previous_line
        if reason.text == _WITH_THE_OTHERS and has_moved_up and self._timing.is_prompt:
            return change._replace(
                reason=f"It moves up, so that {change.line} works without a gap."
            )
        return change._replace(reason=reason.text, saving=reason.saving)

    def _change_of(self, change: Difference) -> _FirstChange:
        start = change.previous_start or change.start
        assert start
        day = (start.date() - self.problem.first_day).days
        return _FirstChange(self.problem.table.products.index(change.product), day)

    def _nearest(self, change: _FirstChange) -> _Reason:
        own, unknown = self._by_product[change.product], _Reason(change.day, _WITH_THE_OTHERS)
        own = [each for each in own if each.is_final and each.day == change.day] or own
        return min(reversed(own), key=lambda each: abs(each.day - change.day), default=unknown)

    def has_new_changes(self, before: Draft, after: Draft) -> bool:
        return bool(_new_changes(before, after))

    def short_products(self, draft: Draft) -> list[int]:
        return list(np.flatnonzero(self._ledger(draft).unpriced_short.any(axis=1)).tolist())

    def _ledger(self, draft: Draft) -> Ledger:
        return Ledger(self.problem, draft.decisions(self.problem), self.problem.days)

    def record(self, before: Draft, after: Draft) -> None:
        """Note the reason for each change that this step has made."""
        if not (changes := _new_changes(before, after)):
            return
        old, new = self._ledger(before), self._ledger(after)
        mended = _improved(old.unpriced_short, new.unpriced_short, old.rounding)
        cover = self.problem.rule(Cover)
        lowered = _improved(cover.excess(old), cover.excess(new), old.rounding)
        undone, saving = _new_changes(after, before), old.total_cost - new.total_cost
        for change in changes:
            if change.product in mended:
                day = self.problem.date_of(int((old.short[change.product] > 0).argmax()))
                text = f"It would run short on {day_text(day)}."
                reason = _Reason(change.day, text, is_final=True)
            elif len(new.faults) < len(old.faults):
                reason = _Reason(change.day, f"It mends a broken rule. {old.breaks()[0]}")
            elif mended:
                text = f"It makes way for {self._named(mended)}, which would run short."
                reason = _Reason(change.day, text)
            elif lowered:
                text = f"The stock of {self._named(lowered)} would go above max_cover."
                reason = _Reason(change.day, text)
            elif len(undone) >= len(changes) or (undone and saving <= 0):
                # It does the work of the changes that it replaces.
                alike = min(undone, key=lambda each: each.product != change.product)
                reason = self._nearest(alike)._replace(day=change.day)
            else:
                reason = _Reason(change.day, self._saves(old, new, len(changes)), saving)
            self._by_product[change.product].append(reason)

    def record_shifts(self, before: Sequence[Difference], after: Sequence[Difference]) -> None:
        """Note the changes that have come with a change of shifts."""
        for change in (each for each in after if each not in before):
            product, day = self._change_of(change)
            self._by_product[product].append(
                _Reason(day, "It goes with the change of shifts.", is_final=True)
            )

    def _saves(self, old: Ledger, new: Ledger, changes: int) -> str:
        saving = old.total_cost - new.total_cost
        others = f", together with {counted(changes - 1, 'other change')}" * (changes > 1)
        text = f"It saves {number(saving, 3)}{others}."
        if old.costs["below_safety"] - new.costs["below_safety"] > saving / 2:
            low = _improved(old.below, new.below, old.rounding)
            text += f" {self._named(low)} would fall below the safety stock." * bool(low)
        return text

    def _named(self, products: list[int]) -> str:
        return listing((self.problem.table.products[each] for each in products), _PRODUCTS_NAMED)


def _improved(before: Floats, after: Floats, rounding: Floats) -> list[int]:
    """Return the products that lack less than before, with the largest gain first."""
    gain = (before - after).sum(axis=1)
    return [each for each in np.argsort(-gain).tolist() if gain[each] > rounding[each, 0]]


def _new_changes(before: Draft, after: Draft) -> list[_FirstChange]:
    """Return the lots that are no longer kept, and those that are newly added."""
    old, new = (each.state.lots for each in (before, after))
    was_kept, is_kept = ((lots["line"] != NONE) & (lots["changes"] < 0) for lots in (old, new))
    lost = old[was_kept & ~is_kept][["product", "day"]].tolist()
    had, has = (e.lots[e.lots["changes"] > 0][["product", "day"]].tolist() for e in (before, after))
    return [_FirstChange(*each) for each in (*lost, *sorted(set(has) - set(had)))]
