"""Good tours without a proof: joining paths, and swapping neighbouring stretches."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from lotwheel.instances.arrays import Floats, Ints

_NEIGHBOURS, _KICK_SPAN = 7, 40


def length_of(weights: Floats, tour: Ints) -> float:
    return float(weights[np.roll(tour, 1), tour].sum())


def joined(weights: Floats, paths: list[list[int]]) -> Ints:
    """Join paths into a tour, each followed by the one whose start is nearest."""
    starts, left = np.array([path[0] for path in paths]), np.ones(len(paths), dtype=bool)
    tour, at = [], 0
    for _ in paths:
        tour += paths[at]
        left[at] = False
        at = int(np.where(left, np.minimum(weights[tour[-1], starts], 1e300), np.inf).argmin())
    return np.array(tour, dtype=int)


class LocalSearch:
    """No stretch is ever reversed, since a changeover's way back is another."""

    def __init__(self, weights: Floats) -> None:
        allowed = np.isfinite(weights)
        largest = weights[allowed].max(initial=0.0) or 1.0
        self.size, self.tiny = len(weights), 1e-12 * largest
        self.matrix = np.where(allowed, weights, 2 * largest * self.size)
        np.fill_diagonal(self.matrix, np.inf)
        self.weights: list[list[float]] = self.matrix.tolist()
        self.random = np.random.default_rng(0)
        # Ties are broken at random, or all of a family would have the same few neighbours.
        ranks = np.argsort(self.matrix + self.tiny * self.random.random(weights.shape), axis=1)
        self.nearest: list[list[int]] = ranks[:, : min(_NEIGHBOURS, self.size - 1)].tolist()

    def improved(self, tour: Ints, kicks: int = 0) -> Ints:
        if self.size < 3:
            return tour
        best = self._descend(tour.tolist(), tour.tolist())
        least = length_of(self.matrix, np.array(best))
        for _ in range(kicks * (self.size > 4)):
            turn = int(self.random.integers(self.size))
            ring = best[turn:] + best[:turn]
            cuts = self.random.choice(min(self.size - 1, _KICK_SPAN), 3, replace=False)
            a, b, c = sorted((cuts + 1).tolist())
            d = int(self.random.integers(c, min(self.size, c + _KICK_SPAN))) + 1
            touched = [ring[at % self.size] for cut in (a, b, c, d) for at in (cut - 1, cut)]
            trial = self._descend(ring[:a] + ring[c:d] + ring[b:c] + ring[a:b] + ring[d:], touched)
            if (length := length_of(self.matrix, np.array(trial))) <= least:
                best, least = trial, length
        return np.array(best, dtype=int)

    def _descend(self, tour: list[int], touched: Iterable[int]) -> list[int]:
        queue, place = deque(dict.fromkeys(touched)), np.argsort(tour).tolist()
        while queue:
            if cuts := self._gaining_swap(tour, place, a := queue.popleft()):
                ring = tour[place[a] :] + tour[: place[a]]
                first, second = cuts
                queue.extend(
                    ring[at % self.size] for at in (0, 1, first - 1, first, second - 1, second)
                )
                tour = ring[:1] + ring[first:second] + ring[1:first] + ring[second:]
                place = np.argsort(tour).tolist()
        return tour

    def _gaining_swap(self, tour: list[int], place: list[int], a: int) -> tuple[int, int] | None:
        """Return where the stretch that should follow `a` starts and ends, counted from `a`."""
        weights, size, origin = self.weights, self.size, place[a]
        after_a = tour[(origin + 1) % size]
        for after_b in self.nearest[a]:
            if (gain := weights[a][after_a] - weights[a][after_b]) <= self.tiny:
                break
            b, first = tour[place[after_b] - 1], (place[after_b] - origin) % size
            gain += weights[b][after_b]
            for after_c in self.nearest[b]:
                if (left := gain - weights[b][after_c]) <= self.tiny:
                    break
                c, second = tour[place[after_c] - 1], (place[after_c] - origin) % size or size
                if second > first and left + weights[c][after_c] - weights[c][after_a] > self.tiny:
                    return first, second
        return None
