"""The changes that the search makes to an assignment."""

from collections.abc import Callable
from itertools import accumulate
from random import Random

import numpy as np

from lotwheel.solvers.assignment.evaluator import AssignmentEvaluator, Estimated, Reassignment

Move = Callable[[Estimated, Random], Reassignment | None]


class Moves:
    """Each starts from a portion and another of its lines.

    A pair is drawn more often the less it adds at the bound's prices. `typical_cost` is the size
    of an addition that halves its chance.
    """

    def __init__(self, evaluator: AssignmentEvaluator, typical_cost: float) -> None:
        self.evaluator, allowed = evaluator, evaluator.problem.allowed
        portions, lines = np.nonzero(allowed & (allowed.sum(axis=1) > 1)[:, None])
        added = evaluator.priced - evaluator.priced.min(axis=1, keepdims=True)
        # A portion whose other lines are all dear is seldom worth a look, even on its cheapest.
        second = np.sort(added, axis=1)[:, 1:2]
        self._chance = 1 / (np.maximum(added, second) + typical_cost)
        self._pairs = list(zip(portions.tolist(), lines.tolist(), strict=True))
        self._running_weights = list(accumulate(self._chance[portions, lines].tolist()))

    @property
    def weights(self) -> dict[Move, float]:
        has_families = any(line.has_changeovers for line in self.evaluator.lines)
        moves: dict[Move, float] = {self.relocate: 1.0, self.swap: 1.0, self.push_on: 0.5}
        return moves | dict.fromkeys([self.move_family, self.swap_families] * has_families, 0.5)

    def _draw(self, current: Estimated, random: Random) -> tuple[int, int]:
        while True:
            ((portion, line),) = random.choices(self._pairs, cum_weights=self._running_weights)
            if current.assignment[portion] != line:
                return portion, line

    def _leaver(self, current: Estimated, origin: int, target: int, random: Random) -> int | None:
        """Draw a portion on `origin` that could go to `target`."""
        (portions,) = ((current.assignment == origin) & (self._chance[:, target] > 0)).nonzero()
        if not len(portions):
            return None
        running = self._chance[portions, target].cumsum()
        return int(portions[running.searchsorted(random.random() * running[-1])])

    def _family(self, current: Estimated, portion: int, target: int) -> dict[int, int]:
        """Send to `target` all of a portion's family on its line that can go there."""
        problem, origin = self.evaluator.problem, int(current.assignment[portion])
        candidates, group = problem.candidates[origin], self.evaluator.lines[origin].group
        family = candidates[group == group[candidates.searchsorted(portion)]]
        can_go = (current.assignment[family] == origin) & problem.allowed[family, target]
        return dict.fromkeys(family[can_go].tolist(), target)

    def relocate(self, current: Estimated, random: Random) -> Reassignment:
        portion, line = self._draw(current, random)
        return Reassignment(current, {portion: line})

    def swap(self, current: Estimated, random: Random) -> Reassignment | None:
        portion, line = self._draw(current, random)
        origin = int(current.assignment[portion])
        other = self._leaver(current, line, origin, random)
        return None if other is None else Reassignment(current, {portion: line, other: origin})

    def push_on(self, current: Estimated, random: Random) -> Reassignment | None:
        """Move a portion, and let its new line pass one of its own on to any other."""
        portion, line = self._draw(current, random)
        third = random.choice([at for at in range(len(current.line_costs)) if at != line])
        other = self._leaver(current, line, third, random)
        return None if other is None else Reassignment(current, {portion: line, other: third})

    def move_family(self, current: Estimated, random: Random) -> Reassignment:
        return Reassignment(current, self._family(current, *self._draw(current, random)))

    def swap_families(self, current: Estimated, random: Random) -> Reassignment | None:
        portion, line = self._draw(current, random)
        origin = int(current.assignment[portion])
        if (other := self._leaver(current, line, origin, random)) is None:
            return None
        moved = self._family(current, portion, line) | self._family(current, other, origin)
        return Reassignment(current, moved)
