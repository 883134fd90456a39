"""A short sequence's neighbours, each costed with the idle time left where it is."""

from collections.abc import Iterator

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.wheel.supply import Supply
from lotwheel.solvers.wheel.timing import Timed

_REACH = 6
_CELLS = 120_000


def _changed(count: int) -> Iterator[tuple[Ints, Ints]]:
    """By kind of change: for each neighbour, whose run is in each place, and whose idle time."""
    places = np.arange(count)
    steps = np.arange(1, min(_REACH, count - 1) + 1)
    # Each row starts at the run that changes, so that no change wraps round.
    rings = (places[:, None] + places) % count
    ahead = [np.r_[1 : step + 1, 0, step + 1 : count] for step in steps]
    back = [np.r_[step, :step, step + 1 : count] for step in steps[1:]]
    swaps = [np.r_[step, 1:step, 0, step + 1 : count] for step in steps[1:]]
    moves = np.array([*ahead, *back, *swaps])
    yield rings[:, moves].reshape(-1, count), rings.repeat(len(moves), axis=0)
    yield rings[:, 1:], np.roll(rings, -1, axis=1)[:, :-1]
    copies = np.array([np.r_[0, other % count, 1:count] for other in np.r_[-steps, steps + 1]])
    idle = np.column_stack([np.full(count, -1), rings])
    yield rings[:, copies].reshape(-1, count + 1), idle.repeat(len(copies), axis=0)


def _costs(supply: Supply, tables: Floats, sequences: Ints, idle: Floats, length: float) -> Floats:
    """The times from start to start solve a linear system, as each run follows its cover."""
    count, load = sequences.shape[1], supply.load[sequences]
    ahead = (np.arange(count) - np.arange(count)[:, None]) % count
    again = (sequences[:, :, None] == sequences[:, None, :]) & (ahead > 0)
    spans = (ahead < np.where(again, ahead, count).min(axis=2, keepdims=True)).astype(float)
    cost, time = tables[:, sequences, np.roll(sequences, -1, axis=1)]
    free = 1 - supply.load[supply.made].sum()
    lengths = np.maximum(length, time.sum(axis=1) / free)
    spare = (lengths * free - time.sum(axis=1)) / idle.sum(axis=1)
    gaps = np.linalg.solve(
        np.eye(count) - load[..., None] * spans, (time + idle * spare[:, None])[..., None]
    )
    holding = supply.holding[sequences] * (spans @ gaps)[..., 0] ** 2
    orders = (supply.fixed - supply.plant_setups.cost)[sequences]
    return np.asarray((cost + orders + holding).sum(axis=1) / lengths)


def better_neighbours(
    supply: Supply,
    tables: Floats,
    price: float,
    timed: Timed,
    max_lots: int,
    random: np.random.Generator,
) -> list[Ints]:
    """The most promising first. `price` is that of a unit of changeover time."""
    product, count = timed.product, len(timed.product)
    setups = tables[1, product, np.roll(product, -1)] / timed.length
    slots = np.diff(timed.phase, append=timed.phase[0] + 1)
    idle = np.r_[(slots - supply.load[product] * timed.cover - setups).clip(0), 0.0] + 1e-9
    now = _costs(supply, tables, product[None], idle[None, :-1], timed.length)[0]
    weights, found = tables[0] + price * tables[1], list[tuple[float, Ints]]()
    usual = weights[product, np.roll(product, -1)]
    for runs, waits in _changed(count):
        sequences = product[runs]
        extra = weights[sequences, np.roll(sequences, -1, axis=1)].sum(axis=1) - usual.sum()
        lots = (sequences[:, :, None] == np.flatnonzero(supply.made)).sum(axis=1)
        valid = (lots.min(axis=1) > 0) & (lots.max(axis=1) <= max_lots) & (extra <= usual.mean())
        rows = random.permutation(np.flatnonzero(valid))[: _CELLS // count**2]
        if len(rows):
            costs = _costs(supply, tables, sequences[rows], idle[waits[rows]], timed.length)
            gaining = costs < now * (1 - 1e-7)
            found += zip(costs[gaining].tolist(), sequences[rows[gaining]], strict=True)
    return [sequence for _, sequence in sorted(found, key=lambda pair: pair[0])]
