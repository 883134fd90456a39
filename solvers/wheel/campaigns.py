"""The problem with each group taken as one product.

Its wheel is a wheel of campaigns. That is quick to search, and decides most of the cost.
"""

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.sourcing import OPTION


def campaign_data(
    wheel: WheelProblem, data: WheelData, option: Ints, lots: Ints, length: float
) -> WheelData:
    """Return the groups as products, for a wheel with these lots. Limits are only priced.

    A group has the stock and the setups of its most frequent products. The others choose their own
    intervals, so they only take up time.
    """
    setups, own, group = wheel.setups, data.options[option], wheel.setups.group
    per_run, holding, safety = wheel.lot_costs(data, option)
    holding = holding + safety / (2 * np.sqrt(length / np.maximum(lots, 1) + own["lead"]))
    campaigns = setups.campaigns(lots)
    is_frequent = own["is_made"] & (lots == campaigns[group])
    rare_setups = ~is_frequent * setups.within.time * lots / length

    count = len(campaigns)
    options = np.zeros(count, OPTION)
    options["product"], options["is_made"] = np.arange(count), campaigns > 0
    options["load"] = np.bincount(group, own["load"] + rare_setups)
    options["order_cost"] = np.bincount(group, per_run * is_frequent)
    options["holding"] = np.bincount(group, holding * is_frequent)
    options["longest"] = np.inf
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
