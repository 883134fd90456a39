"""The best arrangement for one length of turn, by HiGHS, for small plants with full turns."""

import numpy as np

from lotwheel.solvers.backends.highs import Program
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.wheel.levelling import Arrangement, Variants

_COST_SIZE = 1e3
_OPTIONS = {
    "mip_max_nodes": 40,
    "mip_rel_gap": 1e-5,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}


def packed(variants: Variants, ceiling: float, clock: Clock) -> Arrangement | None:
    """One that costs less than `ceiling` at the variants' own turn, if HiGHS finds any soon."""
    turn, parts = variants.turn, variants.parts
    costs = parts.flow + parts.fixed / turn + parts.holding * turn
    possible = np.isfinite(variants.priced)
    least = np.where(possible, costs, np.inf).min(axis=1)
    if not least.sum() < ceiling:
        return None
    product, variant = np.nonzero(possible & (costs - least[:, None] < ceiling - least.sum()))
    counts = np.where(variants.bought[variant], 1, variants.multiple[variant])
    offset = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    product, variant = np.repeat(product, counts), np.repeat(variant, counts)
    # The wheel can be turned until its longest job starts in the first turn.
    kept = (product != variants.busy.max(axis=1).argmax()) | (offset == 0)
    product, variant, offset = product[kept], variant[kept], offset[kept]
    scale = _COST_SIZE / variants.typical
    program = Program(**_OPTIONS, objective_bound=min((ceiling - least.sum()) * scale, 1e30))
    columns = program.add_columns((costs[product, variant] - least[product]) * scale, 0, 1, True)
    program.add_rows(columns, 1.0 * (product == variants.products[:, None]), 1.0, 1.0)
    totals = variants.totals(product, variant, offset)
    uses = totals.steady + totals.per_turn / turn + totals.growing * turn
    program.add_rows(columns, uses.T, high=variants.room)
    program.run_until(clock)
    solution = program.highs.getSolution()
    if not solution.value_valid:
        return None
    chosen = np.array(solution.col_value) > 0.5
    return Arrangement(variant[chosen], offset[chosen])
