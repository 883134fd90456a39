"""Free wheels for the search to start from: whole numbers of lots, spaced evenly."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.timing import ORDER_RANGE
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.free.evaluator import FreeDraft

# How many lengths of the wheel are tried, and the most lots of a product in a first wheel.
_LENGTHS, _MOST_LOTS = 100, 64
# Around the best of those, a finer grid. In a large plant each step changes some product's lots.
_NEAR_LENGTHS = np.geomspace(0.9, 1.1, 40)
_HARMONIC_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
# A first wheel has at most this many runs, unless it has more products.
_MOST_RUNS = 20_000
# A product tries this many phases, in each of this many sweeps over all products.
_PHASES, _SWEEPS = 24, 3


class LotPattern(NamedTuple):
    """How often everything runs in a wheel of some length."""

    cost: float
    """The cost with the limits priced, if all lots were equal."""
    length: float
    campaigns: Ints
    """The number of each group's campaigns."""
    lots: Ints
    """The number of each product's lots."""


def costs_by_lots(
    data: WheelData, option: Ints, costs: tuple[Floats, Floats, Floats], length: float, most: int
) -> Floats:
    """Return costs with penalties, shaped (equal lots from 1 to `most`, product)."""
    (per_run, holding, safety), options = costs, data.options
    interval = length / np.arange(1, most + 1)[:, None]
    cost = per_run / interval + holding * interval
    if data.has_peak_terms:
        cost += safety * np.sqrt(interval + options["lead"][option])
    excess = np.maximum(
        options["shortest"][option] / interval, interval / options["longest"][option]
    )
    return np.asarray(cost + data.penalty * (excess - 1).clip(0) ** 2)


def lot_patterns(
    wheel: WheelProblem, data: WheelData, option: Ints, only_harmonic: bool = False
) -> list[LotPattern]:
    """Return the best numbers of campaigns and lots for many lengths, the cheapest first.

    With `only_harmonic`, the numbers are those that mesh best: 1, 2, 3, 4, 6, 8, 12 and so on.
    """
    counts = np.arange(1, min(data.max_lots, _MOST_LOTS) + 1)
    is_allowed = np.isin(counts, _HARMONIC_COUNTS) | (not only_harmonic)
    costs, is_made = wheel.lot_costs(data, option), data.options["is_made"][option]
    usual = wheel.estimate.problem.usual_cycle
    ideal = wheel.estimate.solution.interval[is_made].clip(usual / ORDER_RANGE, usual * ORDER_RANGE)
    longest = max(float(np.median(ideal)), 2 * ideal.min()) * len(counts)

    def patterns_at(lengths: Floats) -> list[LotPattern]:
        patterns = (
            _best_pattern(wheel, data, option, costs, each, is_allowed) for each in lengths.tolist()
        )
        return [each for each in patterns if each.lots.sum() <= max(_MOST_RUNS, len(option))]

    by_cost = attrgetter("cost")
    patterns = patterns_at(np.geomspace(ideal.min(), longest, _LENGTHS))
    patterns += patterns_at(min(patterns, key=by_cost).length * _NEAR_LENGTHS)
    distinct: dict[bytes, LotPattern] = {}
    for pattern in sorted(patterns, key=by_cost):
        distinct.setdefault(pattern.lots.tobytes(), pattern)
    return list(distinct.values())


def _best_pattern(
    wheel: WheelProblem,
    data: WheelData,
    option: Ints,
    costs: tuple[Floats, Floats, Floats],
    length: float,
    is_allowed: Bools,
) -> LotPattern:
    """Return the best pattern of this length. `is_allowed` marks numbers of lots, from 1."""
    setups, counts = wheel.setups, np.arange(1, len(is_allowed) + 1)[:, None]
    cost = costs_by_lots(data, option, costs, length, len(counts))
    cost[~is_allowed] = np.inf
    entry = (setups.entry.cost + wheel.time_price * setups.entry.time) / length
    if entry.any():
        # A product runs at most once in each of its group's campaigns.
        up_to = np.minimum.accumulate(cost)
        by_group = np.array([np.bincount(setups.group, row) for row in up_to]) + entry * counts
        cost[counts > by_group.argmin(axis=0)[setups.group] + 1] = np.inf
    lots = (cost.argmin(axis=0) + 1) * data.options["is_made"][option]
    campaigns = setups.campaigns(lots)
    total, repeats = float(cost.min(axis=0).sum() + entry @ campaigns), np.gcd.reduce(lots)
    return LotPattern(total, length / repeats, campaigns // repeats, lots // repeats)


def spaced_evenly(
    data: WheelData, option: Ints, pattern: LotPattern, random: np.random.Generator
) -> FreeDraft:
    """Space each product's runs equally, with phases that keep the machine's load level."""
    own, length, lots = data.options[option], pattern.length, pattern.lots
    busy = own["load"] + np.median(data.setup_time, axis=0) * lots / length
    phases = levelling_phases(lots, busy, own["holding"], random)
    product = np.repeat(np.arange(len(lots)), lots)
    number = np.arange(len(product)) - np.repeat(np.cumsum(lots) - lots, lots)
    centre = (number + phases[product]) / lots[product] % 1
    start = (centre - busy[product] / lots[product] / 2) * length
    order = np.argsort(centre, kind="stable")
    return FreeDraft(option, product[order], start[order], length)


def levelling_phases(
    lots: Ints, busy: Floats, holding: Floats, random: np.random.Generator
) -> Floats:
    """Return where each product's runs are centred, as a share of the step between two.

    `busy` is each product's share of the machine's time. Where the load is uneven, runs are pushed
    aside and their lots differ. That costs about a weighted sum of the squares of the load's
    harmonics, which each phase in turn makes least.
    """
    made = np.flatnonzero(lots)
    harmonics = np.arange(1, 4 * lots.max() + 17)
    stiffness = np.bincount(lots[made], (holding * lots)[made])
    counts = np.flatnonzero(stiffness)
    weights = (
        stiffness[counts] @ (1 - np.cos(2 * np.pi * harmonics / counts[:, None])) / harmonics**2
    )
    spectrum, phases = np.zeros(len(harmonics), dtype=complex), random.random(len(lots))
    sizes = (busy * random.uniform(0.5, 1.5, len(busy)))[made] / lots[made]
    rotations = np.exp(-2j * np.pi * np.outer(np.arange(_PHASES) / _PHASES, harmonics))
    waves: dict[int, Any] = {}
    for _ in range(_SWEEPS):
        for product in made[np.argsort(-sizes)].tolist():
            own = slice(lots[product] - 1, None, lots[product])
            if product in waves:
                spectrum[own] -= waves[product]
            else:
                orders = harmonics[: len(harmonics[own])]
                shape = busy[product] * np.sinc(orders * busy[product])
                waves[product] = shape * np.exp(-2j * np.pi * orders * phases[product])
            turned = rotations[:, : len(waves[product])]
            best = int(
                (turned @ (waves[product] * weights[own] * spectrum[own].conj())).real.argmin()
            )
            phases[product] += best / _PHASES
            waves[product] = waves[product] * turned[best]
            spectrum[own] += waves[product]
    return phases


def fill_campaigns(
    wheel: WheelProblem,
    data: WheelData,
    option: Ints,
    campaigns: FreeDraft,
    random: np.random.Generator,
) -> FreeDraft:
    """Put each product in its best number of its group's campaigns, evenly spread."""
    setups, own, length = wheel.setups, data.options[option], campaigns.length
    counts = np.bincount(campaigns.product, minlength=setups.group.max() + 1)
    numbers = np.arange(1, counts.max() + 1)[:, None]
    cost = costs_by_lots(data, option, wheel.lot_costs(data, option), length, len(numbers))
    lots = (np.where(numbers <= counts[setups.group], cost, np.inf).argmin(axis=0) + 1) * own[
        "is_made"
    ]

    product = np.repeat(np.arange(len(lots)), lots)
    group = setups.group[product]
    number = np.arange(len(product)) - np.repeat(np.cumsum(lots) - lots, lots)
    which = (number + random.random(len(lots))[product]) / lots[product] * counts[group]
    by_group = np.argsort(campaigns.product, kind="stable")
    campaign = by_group[(np.cumsum(counts) - counts)[group] + which.astype(int)]
    order = np.lexsort((np.argsort(setups.order)[product], campaign))
    product, campaign = product[order], campaign[order]
    busy = own["load"][product] * length / lots[product] + setups.within.time[product]
    before = np.cumsum(busy) - busy
    start = campaigns.start[campaign] + before - before[np.searchsorted(campaign, campaign)]
    return FreeDraft(option, product, start, length)
