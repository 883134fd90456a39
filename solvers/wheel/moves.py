"""Sequences for a free wheel: good first ones, and the changes that promise most."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.schedule import successors
from lotwheel.solvers.wheel.supply import Supply
from lotwheel.solvers.wheel.timing import Timed

_PHASES = 24
# After a move the other runs give way, so a displaced run costs less than if they stood still.
_GIVE = 0.45
_FARTHEST = 40


def in_order(product: Ints, centres: Floats) -> Ints:
    return np.asarray(product[np.argsort(centres % 1, kind="stable")])


def evenly_spaced(supply: Supply, lots: Ints, length: float, random: np.random.Generator) -> Ints:
    """Each product's runs at equal steps, with phases that keep the load level.

    Where the load is uneven, runs are pushed aside and their lots differ. That costs about a
    weighted sum of the squares of the load's harmonics, which each phase in turn makes least.
    """
    made = np.flatnonzero(lots)
    harmonics = np.arange(1, 4 * lots.max() + 17)
    stiffness = np.bincount(lots[made], supply.holding[made] * lots[made])
    counts = np.flatnonzero(stiffness)[:, None]
    weights = stiffness[counts[:, 0]] @ (1 - np.cos(2 * np.pi * harmonics / counts)) / harmonics**2
    shares = supply.load + supply.setup_time * lots / length
    spectrum, phases = np.zeros(len(harmonics), dtype=complex), random.random(len(lots))
    order = made[np.argsort(-(shares * random.uniform(0.5, 1.5, len(lots)))[made] / lots[made])]
    turns = np.exp(-2j * np.pi * np.outer(np.arange(_PHASES) / _PHASES, harmonics))
    for sweep in range(3):
        for product in order.tolist():
            own = slice(lots[product] - 1, None, lots[product])
            orders = harmonics[: len(harmonics[own])]
            wave = (
                shares[product]
                * np.sinc(orders * shares[product])
                * np.exp(-2j * np.pi * orders * phases[product])
            )
            spectrum[own] -= wave * (sweep > 0)
            clash = (turns[:, : len(orders)] @ (wave * weights[own] * spectrum[own].conj())).real
            best = int(clash.argmin())
            phases[product] += best / _PHASES
            spectrum[own] += wave * turns[best, : len(orders)]
    product = np.repeat(np.arange(len(lots)), lots)
    place = np.arange(len(product)) - np.repeat(np.cumsum(lots) - lots, lots)
    return in_order(product, (place + phases[product]) / lots[product])


def _spans(supply: Supply, timed: Timed) -> tuple[Floats, Floats]:
    """When each run's setup begins, and how long it holds the machine, as shares of the wheel."""
    setup = supply.setup_time[timed.product] / timed.length
    return timed.phase - setup, setup + supply.load[timed.product] * timed.cover


def respaced(supply: Supply, timed: Timed, product: int, lots: int, phase: float) -> Ints:
    """With one product's runs taken out, and this many put in at equal steps."""
    begins, lengths = _spans(supply, timed)
    kept = timed.product != product
    centres = np.r_[(begins + lengths / 2)[kept], (np.arange(lots) + phase) / lots]
    return in_order(np.r_[timed.product[kept], np.full(lots, product)], centres)


class Move(NamedTuple):
    change: float
    """In the cost, as estimated."""
    run: int
    steps: int
    """How many runs it passes; below 0 for backwards."""
    product: int = -1
    lots: int = 0
    """1 adds a run of `product` after this one, and -1 drops this one."""


def promising_moves(
    supply: Supply, timed: Timed, most: int, weights: Floats | None = None
) -> list[Move]:
    """Moves of one run past its neighbours, which shift to make room. The best come first.

    `weights` is what each pair's changeover adds to the cost.
    """
    product, count = timed.product, len(timed.product)
    following = successors(product)
    previous = np.argsort(following)
    holding, load = supply.holding[product] * timed.length, supply.load[product]
    worth = 2 * holding * timed.cover + load * timed.pressure
    slope = worth[previous] - worth
    stiffness = np.where(following == np.arange(count), 0.0, 2 * _GIVE * holding)
    begins, lengths = _spans(supply, timed)
    idle = (np.diff(begins, append=begins[0] + 1) - lengths).clip(0)
    steps = np.arange(1, min(count - 1, _FARTHEST) + 1)
    changes = []
    for way in (1, -1):
        passed = (np.arange(count)[:, None] + way * steps) % count
        gaps = idle[passed - 1] if way > 0 else idle[passed]
        landing = idle[passed] if way > 0 else idle[passed - 1]
        # A passed run has to shift only by what the idle time before the landing does not take up.
        crossed = np.cumsum(gaps, axis=1)
        squeeze = (lengths[:, None] - landing).clip(0)
        own = way * (np.cumsum(lengths[passed], axis=1) + crossed + lengths[:, None] - squeeze)
        shift = -way * squeeze
        change = slope[:, None] * own + stiffness[:, None] * own**2
        change += (
            np.cumsum(slope[passed], axis=1) * shift
            + np.cumsum(stiffness[passed], axis=1) * shift**2
        )
        if weights is not None:
            before, after = np.roll(product, 1), np.roll(product, -1)
            saved = weights[before, product] + weights[product, after] - weights[before, after]
            left, right = (
                (product[passed], after[passed]) if way > 0 else (before[passed], product[passed])
            )
            own = product[:, None]
            change += (
                weights[left, own] + weights[own, right] - weights[left, right] - saved[:, None]
            )
        change[np.cumsum(product[passed] == product[:, None], axis=1) > 0] = np.inf
        changes.append(change)
    table = np.hstack(changes)
    if not table.size:
        return []
    best = np.argsort(table, axis=1, kind="stable")[:, :3]
    runs, columns = np.repeat(np.arange(count), best.shape[1]), best.ravel()
    order = np.argsort(table[runs, columns], kind="stable")[:most]
    moves = map(
        Move,
        table[runs, columns][order].tolist(),
        runs[order].tolist(),
        np.r_[steps, -steps][columns[order]].tolist(),
    )
    return [move for move in moves if move.change < np.inf]


def apart(moves: list[Move], count: int) -> list[Move]:
    """Those that touch no run of an earlier one."""
    taken, kept, recounted = np.zeros(count, dtype=bool), [], set()
    for move in moves:
        span = (move.run + np.arange(min(move.steps, 0), max(move.steps, 0) + 1)) % count
        if not taken[span].any() and move.product not in recounted:
            taken[span] = True
            if move.lots:
                taken[[move.run - 1, (move.run + 1) % count]] = True
                recounted.add(move.product)
            kept.append(move)
    return kept


def moved(product: Ints, moves: list[Move]) -> Ints:
    places = np.arange(len(product), dtype=float)
    for move in moves:
        places[move.run] += move.steps + 0.5 * np.sign(move.steps)
    added = [move for move in moves if move.lots > 0]
    dropped = [move.run for move in moves if move.lots < 0]
    places = np.r_[np.delete(places, dropped), [move.run + 0.25 for move in added]]
    products = np.r_[np.delete(product, dropped), [move.product for move in added]].astype(int)
    return in_order(products, places / len(product))
