"""A regular wheel's decisions."""

from typing import NamedTuple

from lotwheel.instances.arrays import Ints

NO_RUN = -1
"""The offset of a product that is only bought, or that waits to be put into the turns."""


class Ladder(NamedTuple):
    """The multiples and the lengths of the turn that one search chooses among."""

    lowest: int
    turns: int
    """The highest multiple, after which the wheel repeats."""
    shortest_turn: float
    longest_turn: float


class TurnLayout(NamedTuple):
    """A product runs in the turns t for which t % multiple == offset."""

    option: Ints
    """Each product's row of the sourcing options."""
    multiple: Ints
    offset: Ints
    order: Ints
    """The master order, which every turn follows. It counts only with changeovers."""
    ladder: Ladder

    def copy(self) -> "TurnLayout":
        """Return a copy with arrays of its own, which a move may change."""
        option, multiple, offset, order, ladder = self
        return TurnLayout(option.copy(), multiple.copy(), offset.copy(), order.copy(), ladder)
