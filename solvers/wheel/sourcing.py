"""The ways to supply each product that the searches choose among: make, buy, and some splits."""

from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.timing import ORDER_RANGE
from lotwheel.solvers.bounds.independent import ENDLESS, IndependentProducts
from lotwheel.solvers.bounds.modes import BUY, MAKE, SPLIT

Records = np.ndarray[Any, Any]
"""A structured array. Compiled functions read its fields as attributes."""

# Costs are per time unit, and space is a share of the storage limit.
OPTION = np.dtype(
    [
        ("product", int),
        ("is_made", bool),  # Whether it has runs. If not, `flow` and `fixed_space` hold all of it.
        ("share", float),
        ("order_interval", float),  # Of a product that is only bought.
        ("load", float),  # Its share of the machine's time.
        ("flow", float),  # The cost that no lot size changes.
        ("order_cost", float),  # For each lot of a split product.
        ("holding", float),  # Lots that cover a time T cost holding·T.
        ("safety", float),  # The safety stock costs safety·√(T + lead), at the longest T.
        ("lead", float),
        ("space", float),  # The stock takes fixed_space + space·T + safety_space·√(T + lead).
        ("safety_space", float),
        ("fixed_space", float),
        ("shortest", float),  # The range of T that limits and minimums allow.
        ("longest", float),
    ],
    align=True,
)

# Splits are spread evenly over their range for this many products: those with the largest loads.
_SPLIT_PRODUCTS = 10
_EVEN_SPLITS = np.array([0.002, 0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9])
# Around a share that is known to be good. The steps double, since the error may be of any size.
_NEAR_SPLITS = np.array([0.0, -0.004, 0.004, -0.012, 0.012, -0.03, 0.03, -0.07, 0.07, -0.15])
# Under a storage limit, an order may be this many times the size that the prices suggest.
_ORDER_SIZES = np.array([1.0, 0.3, 0.55, 0.8, 1.3])


class SourcingOptions(NamedTuple):
    records: Records
    """They have the dtype OPTION, and are sorted by product."""
    first: Ints
    """A product's options run from first[product] to before first[product + 1]."""
    use: Floats
    """Each option's use per time unit of each plant-wide limit but storage, without runs."""
    use_per_run: Floats
    """What each run adds to that, apart from its setup time."""
    time_use: Floats
    """What a unit of setup time takes of each limit."""
    room: Floats

    def nearest(self, share: Floats, order_interval: Floats) -> Ints:
        """Return each product's option that is most like this supply."""
        records, product = self.records, self.records["product"]
        own, wanted = records["share"], share[product]
        other_source = ((own > 0) != (wanted > 0)) | ((own < 1) != (wanted < 1))
        other_orders = (own == 0) * np.abs(
            np.log(records["order_interval"] / order_interval[product])
        )
        return self.cheapest(np.abs(own - wanted) + other_source + 1e-3 * other_orders)

    def cheapest(self, cost: Floats) -> Ints:
        """Return each product's option with the least of these costs."""
        return np.asarray(np.lexsort((cost, self.records["product"]))[self.first[:-1]])


def sourcing_options(products: IndependentProducts, known_share: Floats | None) -> SourcingOptions:
    """Return every product's options, with finer splits around `known_share` or the bound's."""
    product, mode, share, interval = _choices(products, known_share)
    plant, modes = products.problem.instance, products.modes.picked(mode, product)
    is_made = (share > 0) & products.needed[product]
    orders = np.where(is_made, 0.0, 1 / interval)
    ordered_time = np.where(is_made, 0.0, interval)
    ordered_root = np.where(is_made, 0.0, np.sqrt(interval + modes.lead))
    use, is_storage = modes.use + modes.use_slope * share, modes.grows

    records = np.zeros(len(product), OPTION)
    records["product"], records["is_made"], records["share"] = product, is_made, share
    records["order_interval"], records["load"] = interval, plant.load[product] * share
    records["order_cost"] = (modes.fixed - plant.cost_per_setup[product]).clip(0) * is_made
    records["holding"], records["safety"] = modes.holding(share), modes.safety
    records["lead"] = modes.lead
    records["flow"] = modes.base + modes.slope * share + modes.fixed * orders
    records["flow"] += records["holding"] * ordered_time + modes.safety * ordered_root
    records["space"] = (is_storage / products.row_scale) @ use
    records["safety_space"] = (is_storage / products.row_scale).sum() * modes.safety_room
    records["fixed_space"] = records["space"] * ordered_time
    records["fixed_space"] += records["safety_space"] * ordered_root
    by_minimums = np.maximum(divide(modes.batch, share, 0.0), divide(modes.order, 1 - share, 0.0))
    shortest, longest = np.maximum(products.shortest[mode, product], by_minimums), products.longest
    usual = products.problem.usual_cycle
    records["shortest"] = np.where(is_made & (shortest > usual / ENDLESS), shortest, 0.0)
    is_limited = is_made & (longest[product] < usual * ENDLESS)
    records["longest"] = np.where(is_limited, longest[product], np.inf)

    per_run = (modes.use_fixed - np.outer(products.time_use, plant.setup_time[product])).clip(0)
    return SourcingOptions(
        records,
        np.searchsorted(product, np.arange(len(plant) + 1)),
        np.ascontiguousarray((use + modes.use_fixed * orders)[~is_storage].T),
        np.ascontiguousarray((per_run * is_made)[~is_storage].T),
        products.time_use[~is_storage],
        products.room[~is_storage],
    )


def _choices(
    products: IndependentProducts, known_share: Floats | None
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each option's product, mode, share and order interval."""
    modes, usual = products.modes, products.problem.usual_cycle
    _, best_share, interval = products.best_by_mode(products.priced_costs(products.dual.prices))
    sizes = _ORDER_SIZES if modes.grows.any() else _ORDER_SIZES[:1]
    intervals = np.outer(sizes, interval[BUY]).clip(usual / ORDER_RANGE, usual * ORDER_RANGE)
    intervals = intervals.clip(products.shortest[BUY], products.longest)
    splits = _split_shares(products, products.dual.blend if known_share is None else known_share)
    tables = []
    for mode, alive in enumerate(products.alive):
        low, high, orders = modes.low[mode], modes.high[mode], intervals[:1]
        if mode >= SPLIT:
            shares = np.vstack([low, high, best_share[mode], splits])
            is_offered = alive & (low <= shares) & (shares <= high) & (shares > 0) & (shares < 1)
        else:
            orders = orders if mode == MAKE else intervals
            shares, is_offered = np.broadcast_arrays(low, alive, orders)[:2]
        product = np.arange(len(alive))
        columns = np.broadcast_arrays(product, mode, shares, orders)
        tables.append(np.column_stack([column[is_offered] for column in columns]))
    product, mode, share, interval = np.unique(np.vstack(tables), axis=0).T
    return product.astype(int), mode.astype(int), share, interval


def _split_shares(products: IndependentProducts, known: Floats) -> Floats:
    """Return rows of shares to offer, with a column for each product. NaN offers nothing."""
    plant, modes = products.problem.instance, products.modes
    can_split = (products.alive[SPLIT:] & (modes.low < modes.high)[SPLIT:]).any(axis=0)
    is_large = np.zeros(len(plant), dtype=bool)
    is_large[np.argsort(-plant.load * can_split, kind="stable")[:_SPLIT_PRODUCTS]] = True
    # A product that can only be split needs an option, whatever its size.
    is_large |= ~products.alive[:SPLIT].any(axis=0)
    even = np.where(is_large, _EVEN_SPLITS[:, None], np.nan)
    near = np.where((known > 0) & (known < 1), known + _NEAR_SPLITS[:, None], np.nan)
    middles = np.where(is_large, (modes.low + modes.high)[SPLIT:] / 2, np.nan)
    return np.vstack([even, near, middles])
