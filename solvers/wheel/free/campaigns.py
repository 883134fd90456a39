"""A wheel of campaigns: each group is taken as one product, which is quick to search."""

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.free.construction import LotPattern, costs_by_lots, lot_costs
from lotwheel.solvers.wheel.free.evaluator import FreeDraft
from lotwheel.solvers.wheel.sourcing import OPTION


def campaign_data(
    wheel: WheelProblem, data: WheelData, option: Ints, pattern: LotPattern
) -> WheelData:
    """The problem in which the groups are the products. Limits count only by their prices.

    A group has the stock and the setups of the products that run in all its campaigns in `pattern`.
    The others choose their own intervals, so they only take up time.
    """
    setups, own, group = wheel.setups, data.options[option], wheel.setups.group
    per_run, holding, safety = lot_costs(wheel, data, option)
    is_frequent = own["is_made"] & (pattern.lots == pattern.campaigns[group])
    rare_setups = ~is_frequent * setups.within.time * pattern.lots / pattern.length
    interval = pattern.length / np.maximum(pattern.lots, 1)
    holding = holding + safety / (2 * np.sqrt(interval + own["lead"]))

    count = len(pattern.campaigns)
    options = np.zeros(count, OPTION)
    options["product"], options["is_made"], options["longest"] = (
        np.arange(count),
        pattern.campaigns > 0,
        np.inf,
    )
    options["load"] = np.bincount(group, own["load"] + rare_setups)
    options["order_cost"] = np.bincount(group, per_run * is_frequent)
    options["holding"] = np.bincount(group, holding * is_frequent)
    np.minimum.at(options["longest"], group[is_frequent], own["longest"][is_frequent])

    time, cost = np.full((2, count, count), np.inf)
    for least, table, within in zip((time, cost), setups.table, setups.within, strict=True):
        np.minimum.at(least, np.ix_(group, group), (table - within).clip(0))
    cost += wheel.time_price * time
    time += np.bincount(group, setups.within.time * is_frequent)
    return data._replace(
        options=options,
        first_option=np.arange(count + 1),
        use=options["load"].reshape(-1, 1).copy(),
        use_per_run=np.zeros((count, 1)),
        time_use=np.ones(1),
        room=np.ones(1),
        setup_time=time,
        setup_cost=cost,
        has_peak_terms=False,
    )


def fill_campaigns(
    wheel: WheelProblem,
    data: WheelData,
    option: Ints,
    campaigns: FreeDraft,
    random: np.random.Generator,
) -> FreeDraft:
    """Each product in its best number of its group's campaigns, and in evenly spread ones."""
    setups, own, length = wheel.setups, data.options[option], campaigns.length
    counts = np.bincount(campaigns.product, minlength=setups.group.max() + 1)
    numbers = np.arange(1, counts.max() + 1)[:, None]
    cost = costs_by_lots(data, option, lot_costs(wheel, data, option), length, len(numbers))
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
