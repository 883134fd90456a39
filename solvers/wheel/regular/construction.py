"""Regular wheels for the search to start from."""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.regular.evaluator import RegularDraft
from lotwheel.solvers.wheel.regular.layout import NO_RUN, Ladder, TurnLayout
from lotwheel.solvers.wheel.solution import multiples_and_offsets

# A search may take the turn to this many times its first length, or as many times less.
_TURN_RANGE = 20.0


def _ladder(wheel: WheelProblem, multiples: Ints, turn: float) -> Ladder:
    spread = 1.0 if wheel.problem.turn else _TURN_RANGE
    return Ladder(int(multiples[0]), int(multiples[-1]), float(turn / spread), float(turn * spread))


def round_intervals(
    wheel: WheelProblem, data: WheelData, turn: float, multiples: Ints, prices: Floats, top: int
) -> RegularDraft:
    """Give each product its cheapest option and multiple up to `top`, at these prices.

    A group is entered in the turns of its most frequent product, so groups choose first.
    """
    setups, product = wheel.setups, data.options["product"]
    time_price = float(prices @ wheel.estimate.time_use)
    offered = multiples[multiples <= top]
    costs = _costs_by_multiple(wheel, data, turn, offered, prices)
    entry = (setups.entry.cost + time_price * setups.entry.time) / turn
    if entry.any():
        # The last row is for a group that is never entered.
        bases = np.r_[offered, np.inf]
        is_open = (offered[:, None] >= bases[:, None, None]) | ~data.options["is_made"]
        by_base = np.where(is_open, costs, np.inf)
        by_product = np.minimum.reduceat(by_base.min(axis=1), data.first_option[:-1], axis=1)
        by_group = np.array([np.bincount(setups.group, row) for row in by_product])
        base = (by_group + entry / bases[:, None]).argmin(axis=0)[setups.group[product]]
        costs = by_base[base, :, np.arange(len(product))].T
    option = data.sourcing.cheapest(costs.min(axis=0))
    # A bought product gets the multiple at which it would be made, in case it comes back.
    if_made = np.where(data.options["is_made"], costs, np.inf)
    if_made = np.minimum.reduceat(if_made, data.first_option[:-1], axis=1)
    multiple = offered[
        np.where(data.options["is_made"][option], costs[:, option], if_made).argmin(axis=0)
    ]

    run_share = data.options["load"][option] * multiple + setups.within.time / turn
    group_share = np.bincount(setups.group, run_share)[setups.group]
    # Large groups are placed first, and within a group the products that decide its turns.
    sequence = np.lexsort((-run_share, multiple, setups.group, -group_share))
    offset = np.full(len(option), NO_RUN)
    layout = TurnLayout(
        option, multiple, offset, setups.order.copy(), _ladder(wheel, multiples, turn)
    )
    return RegularDraft(layout, turn, sequence)


def _costs_by_multiple(
    wheel: WheelProblem, data: WheelData, turn: float, multiples: Ints, prices: Floats
) -> Floats:
    """Return the priced cost by multiple and option, with a penalty for unfit lots."""
    options, within = data.options, wheel.setups.within
    flow, per_run, holding, safety = wheel.priced_terms(data, prices)
    setup_time = within.time[options["product"]] * options["is_made"]
    setup_cost = within.cost[options["product"]] * options["is_made"]
    per_run = per_run + setup_cost + prices @ wheel.estimate.time_use * setup_time
    interval = multiples[:, None] * turn
    cost = flow + per_run / interval + holding * interval
    cost += safety * np.sqrt(interval + options["lead"])
    filled = (options["load"] * interval + setup_time) / turn
    excess = np.maximum(
        np.maximum(options["shortest"] / interval, interval / options["longest"]), filled
    )
    return np.asarray(cost + data.penalty * (excess - 1).clip(0))


def campaigns_of(wheel: WheelProblem, layout: TurnLayout) -> TurnLayout:
    """Return the layout of the groups. Each runs when its most frequent product does."""
    group = wheel.setups.group
    by_frequency = np.lexsort((layout.multiple, layout.offset == NO_RUN, group))
    leader = by_frequency[np.flatnonzero(np.diff(group[by_frequency], prepend=-1))]
    order = np.argsort(np.argsort(layout.order)[leader])
    multiple, offset = layout.multiple[leader], layout.offset[leader]
    return TurnLayout(np.arange(len(leader)), multiple, offset, order, layout.ladder)


def fill_campaigns(
    wheel: WheelProblem, data: WheelData, option: Ints, campaigns: TurnLayout, turn: float
) -> RegularDraft:
    """Give each product its cheapest multiple that keeps within the turns of its group."""
    setups, ladder = wheel.setups, campaigns.ladder
    multiples = 2 ** np.arange(ladder.turns.bit_length())
    base = campaigns.multiple[setups.group]
    costs = _costs_by_multiple(wheel, data, turn, multiples, wheel.estimate.dual.prices)[:, option]
    multiple = multiples[np.where(multiples[:, None] >= base, costs, np.inf).argmin(axis=0)]
    is_leading = data.options["is_made"][option] & (multiple == base)
    offset = np.where(is_leading, campaigns.offset[setups.group], NO_RUN)
    place = np.argsort(campaigns.order)[setups.group[setups.order]]
    layout = TurnLayout(
        option.copy(), multiple, offset, setups.order[np.argsort(place, kind="stable")], ladder
    )
    sequence = np.lexsort((-data.options["load"][option] * multiple, multiple))
    return RegularDraft(layout, turn, sequence)


def layout_of(
    wheel: WheelProblem, data: WheelData, share: Floats, schedule: RunSequence, ladders: list[Ints]
) -> RegularDraft:
    """Return a known wheel as a draft in this data's options."""
    assert schedule.turn
    multiple, offset = multiples_and_offsets(schedule)
    option = data.sourcing.nearest(share, schedule.order_interval)
    is_made = data.options["is_made"][option]
    multiples = next(each for each in ladders if each[-1] >= schedule.turns)
    multiple = multiple.clip(multiples[0], multiples[-1])
    offset = np.where(is_made & (schedule.lots > 0), offset, NO_RUN)
    order = wheel.setups.order.copy()
    if schedule.master_order is not None:
        order[schedule.lots[order] > 0] = schedule.master_order
    layout = TurnLayout(option, multiple, offset, order, _ladder(wheel, multiples, schedule.turn))
    return RegularDraft(layout, schedule.turn, np.flatnonzero(is_made & (offset == NO_RUN)))
