"""The changes to a calendar: a shift is closed, opened, or traded for another."""

from collections.abc import Callable, Iterable
from random import Random

import numpy as np

from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.solvers.schedule.staffing.evaluator import CalendarDraft, Staffed

Move = Callable[[Staffed, Random], CalendarDraft | None]

# The weight of closing a full shift, where that of an empty one is 1 more.
_EVEN_IF_FULL = 0.15
# In calendar hours: a shift this far away is half as likely to be traded for as the nearest.
_NEAR = 36.0
# The chance that a trade is followed by a reheat. Many trades pay without one.
_TRADE_REHEATS = 0.15
# The chance that a line which gives up its people gets another shift instead.
_MAKES_UP = 0.8


class CalendarMoves:
    def __init__(self, staffing: Staffing) -> None:
        self.staffing, self.shifts, self.free = staffing, staffing.shifts, staffing.free

    @property
    def weights(self) -> dict[Move, float]:
        """They were tuned on the cases of benchmarks/shifts.py."""
        return {
            self.close: 0.6,
            self.open: 0.3,
            self.trade: 0.8,
            self.hand_over: 0.3,
            self.stay: 1.5,
        }

    def close(self, current: Staffed, random: Random) -> CalendarDraft | None:
        if (shift := self._little_used(current, random)) is None:
            return None
        return CalendarDraft(current, current.worked - {shift}, may_reheat=True)

    def open(self, current: Staffed, random: Random) -> CalendarDraft | None:
        if not (closed := [at for at in self.free if at not in current.worked]):
            return None
        worked = self._with(current.worked, random.choice(closed), random)
        return None if worked is None else CalendarDraft(current, worked, may_reheat=True)

    def trade(self, current: Staffed, random: Random) -> CalendarDraft | None:
        """Close a shift, and open one near it on the same line."""
        worked = self._traded(current, random, is_same_line=True)
        return (
            None
            if worked is None
            else CalendarDraft(current, worked, random.random() < _TRADE_REHEATS)
        )

    def hand_over(self, current: Staffed, random: Random) -> CalendarDraft | None:
        """Close a shift, and open one near it on another line."""
        worked = self._traded(current, random, is_same_line=False)
        return None if worked is None else CalendarDraft(current, worked, may_reheat=True)

    def stay(self, current: Staffed, _: Random) -> CalendarDraft:
        """Keep the calendar, and only reheat some lots."""
        return CalendarDraft(current, current.worked, may_reheat=True)

    def _traded(self, current: Staffed, random: Random, is_same_line: bool) -> Calendar | None:
        if not (own := [at for at in self.free if at in current.worked]):
            return None
        old = random.choice(own)
        others = (
            e for e in self.free if (self.shifts[e].line == self.shifts[old].line) == is_same_line
        )
        new = self._near(old, (at for at in others if at not in current.worked), random)
        return None if new is None else self._with(current.worked - {old}, new, random)

    def _near(self, shift: int, others: Iterable[int], random: Random) -> int | None:
        if not (candidates := list(others)):
            return None
        hours = np.abs([self.shifts[at].start - self.shifts[shift].start for at in candidates])
        return random.choices(candidates, (0.5 ** ((hours - hours.min()) / _NEAR)).tolist())[0]

    def _with(self, worked: Calendar, new: int, random: Random) -> Calendar | None:
        """Return the calendar with one more shift, for which other lines give up their people."""
        staffing, own, given_up = self.staffing, self.shifts[new], []
        worked |= {new}
        while not staffing.has_people_for(worked):
            is_over = staffing.people_needed(worked) > staffing.crew
            rivals = [
                at
                for at in self.free
                if at in worked and self.shifts[at].line != own.line
                if (staffing.is_on[at] & is_over).any()
            ]
            if not rivals:
                return None
            given_up.append(random.choice(rivals))
            worked -= {given_up[-1]}
        for lost in (each for each in given_up if random.random() < _MAKES_UP):
            spare = staffing.crew - staffing.people_needed(worked)
            line = self.shifts[lost].line
            closed = (at for at in self.free if at not in worked and self.shifts[at].line == line)
            possible = (
                e for e in closed if spare[staffing.is_on[e]].min() >= staffing.people[line]
            )
            if (instead := self._near(lost, possible, random)) is not None:
                worked |= {instead}
        return worked

    def _little_used(self, current: Staffed, random: Random) -> int | None:
        """Draw a shift that is worked. The more of it is idle, the likelier it is."""
        if not (own := [at for at in self.free if at in current.worked]):
            return None
        index, lots = self.shifts[random.choice(own)].line, current.draft.lots
        own, lots = [at for at in own if self.shifts[at].line == index], lots[lots["line"] == index]
        line = current.problem.lines[index]
        edges = line.time.worked([(self.shifts[at].start, self.shifts[at].end) for at in own])
        hours = lots["made"] * line.hours_a_unit[lots["product"]]
        busy = np.diff((edges[..., None] - lots["start"]).clip(0, hours).sum(axis=-1))[:, 0]
        idle = 1 - busy / np.diff(edges)[:, 0].clip(1e-9)
        return random.choices(own, (_EVEN_IF_FULL + idle.clip(0) ** 2).tolist())[0]
