"""What can be tuned in a search. Each search states its own values, with their reasons."""

from dataclasses import dataclass
from typing import NamedTuple


class Heat(NamedTuple):
    """One round of a race between several starts."""

    starts: int
    """How many of the best solutions so far are searched from."""
    effort_share: float
    """The share of the search's effort that they divide among them."""


@dataclass(frozen=True)
class SearchParameters:
    effort: float
    """The work that the search may do, in its evaluator's units.

    Work is counted and not timed, so that the same input and seed give the same result.
    """
    start_temperature: float
    """It is in typical rises: the lower quartile of what the failing moves add to the cost."""
    end_temperature: float
    """The temperature falls geometrically to this, anew in each heat."""
    resolution: float
    """A difference in cost that is too small to count as a gain or as a rise."""
    heats: tuple[Heat, ...] = (Heat(1, 1.0),)
    """No small move leads from one region to another, so several starts race for the effort."""
    patience: float = float("inf")
    """A heat ends early after this many iterations without a new best solution."""
    elite_size: int = 8
    """How many of the best solutions are returned, for a more exact evaluation."""
