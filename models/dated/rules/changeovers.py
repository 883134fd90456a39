"""A run follows the one before it after their changeover, and never where that is forbidden."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.errors import listing
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule


class RoomForChangeovers(DatedRule):
    """Each run needs time for its changeover, as the line's `setups` give it."""

    name = "the forbidden changeovers"

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        for before, entry in ledger.behind_each_other():
            if before and entry.run.is_under_way:
                yield Fault("is on its line already, and another run comes before it", entry.run)
            if entry.is_forbidden:
                yield Fault("follows a product that it must not follow", entry.run)
            if entry.run.start - entry.setup_hours < entry.earliest - SLACK:
                job = "wash" if entry.run.is_washed else "changeover"
                text = f"overlaps the run before it, or leaves no time for its {job}"
                yield Fault(text, entry.run)

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        if all(np.isfinite(line.setups.time).all() for line in problem.lines):
            return None
        lines = tuple(replace(line, allows_any_pair=True) for line in problem.lines)
        return replace(problem, lines=lines)

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        names = problem.table.products
        pairs = [
            (line.members[row], line.members[column])
            for line in problem.lines
            if line.can_make[product]
            for row, column in np.argwhere(np.isinf(line.setups.time)).tolist()
        ]
        own = [pair for pair in pairs if product in pair] or pairs
        texts = dict.fromkeys(f"from {names[before]} to {names[after]}" for before, after in own)
        return f"The changeover {listing(texts) or 'that it needs'} is forbidden."
