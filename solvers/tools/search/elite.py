"""The best solutions that a search has seen."""

from bisect import insort
from collections.abc import Hashable
from typing import Generic, Protocol, TypeVar


class Solution(Protocol):
    @property
    def cost(self) -> float:
        """Return the cost, with penalties for the limits that it breaks."""

    @property
    def signature(self) -> Hashable:
        """Return a key that is equal for solutions too alike for both to be worth keeping."""


S = TypeVar("S", bound=Solution)


class Elite(Generic[S]):
    """The cheapest solution of each signature, for the `size` cheapest signatures."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._entries: list[tuple[S, Hashable]] = []

    @property
    def solutions(self) -> list[S]:
        """Return the solutions, the cheapest first."""
        return [solution for solution, _ in self._entries]

    def offer(self, solution: S) -> None:
        if len(self._entries) == self.size and not solution.cost < self._entries[-1][0].cost:
            return
        signature = solution.signature
        for index, (other, others_signature) in enumerate(self._entries):
            if others_signature == signature:
                if other.cost <= solution.cost:
                    return
                del self._entries[index]
                break
        insort(self._entries, (solution, signature), key=lambda entry: entry[0].cost)
        del self._entries[self.size :]
