"""The opening stock by lot: when each lot is released, and what of it expires unsold."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.dated import DatedTables, Due, StockLot
from lotwheel.instances.instance import Instance

# In units: less than this is what the arithmetic leaves.
_CRUMB = 1e-9


def released_lots(tables: DatedTables) -> list[Due]:
    """Return the lots that are not available at once, each as a delivery."""
    return [
        Due(lot.product, lot.available_from, lot.available_from, lot.quantity)
        for lot in tables.stock
        if lot.available_from
    ]


def write_offs(
    table: Instance, lots: Sequence[StockLot], first_day: date, demand: Floats
) -> Floats:
    """Return the units that expire, by product and by the day on which they are gone.

    Lots are used in the order in which they expire, and before anything that is made or bought.
    """
    gone, by_product = np.zeros(demand.shape), defaultdict[str, list[StockLot]](list)
    for lot in sorted(
        (lot for lot in lots if lot.expires), key=lambda lot: lot.expires or date.max
    ):
        by_product[lot.product].append(lot)
    for row, product in enumerate(table.products):
        # A what-if may have lowered the stock on hand below what its lots hold.
        unmet, on_hand = demand[row].copy(), max(float(table.stock_on_hand[row]), 0.0)
        for lot in by_product.get(product, ()):
            left = lot.quantity if lot.available_from else min(lot.quantity, on_hand)
            on_hand -= 0.0 if lot.available_from else left
            first = max(((lot.available_from or first_day) - first_day).days, 0)
            after = max(((lot.expires or date.max) - first_day).days + 1, first)
            used = np.diff(np.minimum(unmet[first:after].cumsum(), left), prepend=0.0)
            unmet[first:after] -= used
            if after < len(unmet) and left - used.sum() > _CRUMB:
                gone[row, after] += left - used.sum()
    return gone
