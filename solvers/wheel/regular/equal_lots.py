"""A regular wheel's cost and limits if each product's lots are equal.

With τ the length of the turn, the cost and the use of every limit have the form
steady + per_turn/τ + growing·τ. These terms add up over the products, so a change is rated without
looking at the others, and the best τ has a closed form.
"""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.tools.search.compiled import allocating_helper, compiled, compiled_helper
from lotwheel.solvers.tools.tolerances import TINY
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.regular.layout import Ladder, TurnLayout

# The columns of the terms.
STEADY, PER_TURN, GROWING = 0, 1, 2
# Their rows: the cost, the storage, each other limit, and last each turn. A limit's row holds its
# use less its room, so it is met at 0 or below.
COST, STORAGE, FIRST_LIMIT = 0, 1, 2
# A limit that is broken by less than this is met, but for rounding.
_ROUNDING = 1e-11


@compiled_helper
def add_product(
    terms: Floats,
    data: WheelData,
    option: int,
    multiple: int,
    offset: int,
    turn: float,
    sign: float,
) -> None:
    """Add a product without its setups, or with a `sign` of −1 take it out.

    Safety stock counts by its tangent, which is exact at this `turn`.
    """
    own, limits = data.options[option], len(data.room)
    terms[COST, STEADY] += sign * own.flow
    terms[STORAGE, STEADY] += sign * own.fixed_space
    for limit in range(limits):
        terms[FIRST_LIMIT + limit, STEADY] += sign * data.use[option, limit]
        terms[FIRST_LIMIT + limit, PER_TURN] += sign * data.use_per_run[option, limit] / multiple
    if not own.is_made:
        return
    root = np.sqrt(multiple * turn + own.lead)
    rise = multiple / (2 * root)
    terms[COST, STEADY] += sign * own.safety * (root - rise * turn)
    terms[COST, PER_TURN] += sign * own.order_cost / multiple
    terms[COST, GROWING] += sign * (own.holding * multiple + own.safety * rise)
    terms[STORAGE, STEADY] += sign * own.safety_space * (root - rise * turn)
    terms[STORAGE, GROWING] += sign * (own.space * multiple + own.safety_space * rise)
    if offset >= 0:
        for row in range(FIRST_LIMIT + limits + offset, len(terms), multiple):
            terms[row, STEADY] += sign * own.load * multiple


@compiled_helper
def add_setup(terms: Floats, time_use: Floats, turn_number: int, time: float, cost: float) -> None:
    """Add one setup to one turn. Negative amounts take it out."""
    first_turn = FIRST_LIMIT + len(time_use)
    turns = len(terms) - first_turn
    terms[COST, PER_TURN] += cost / turns
    terms[first_turn + turn_number, PER_TURN] += time
    for limit in range(len(time_use)):
        terms[FIRST_LIMIT + limit, PER_TURN] += time_use[limit] * time / turns


@allocating_helper
def sum_terms(data: WheelData, layout: TurnLayout, turn: float) -> Floats:
    """Return the terms of a whole layout."""
    limits, turns = len(data.room), layout.ladder.turns
    terms = np.zeros((FIRST_LIMIT + limits + turns, 3))
    for row in range(STORAGE, len(terms)):
        is_limit = FIRST_LIMIT <= row < FIRST_LIMIT + limits
        terms[row, STEADY] = -data.room[row - FIRST_LIMIT] if is_limit else -1.0
    for product in range(len(layout.option)):
        option, multiple = layout.option[product], layout.multiple[product]
        add_product(terms, data, option, multiple, layout.offset[product], turn, 1.0)
    # The first round only finds the product that the wheel's first run follows.
    before = 0
    for number in range(-turns * data.has_changeovers, turns):
        for product in layout.order:
            if number & (layout.multiple[product] - 1) == layout.offset[product]:
                if number >= 0:
                    time, cost = data.setup_time[before, product], data.setup_cost[before, product]
                    add_setup(terms, data.time_use, number, time, cost)
                before = product * data.has_changeovers
    return terms


@compiled_helper
def turn_range(data: WheelData, layout: TurnLayout, left_out: int) -> tuple[float, float]:
    """Return the shortest and longest turn that the limits on lots allow, but for one product's."""
    shortest, longest = 0.0, np.inf
    for product in range(len(layout.option)):
        if product != left_out:
            own, multiple = data.options[layout.option[product]], layout.multiple[product]
            shortest = max(shortest, own.shortest / multiple)
            longest = min(longest, own.longest / multiple)
    return shortest, longest


@compiled_helper
def best_turn(
    terms: Floats, ladder: Ladder, shortest: float, longest: float, penalty: float
) -> tuple[float, float]:
    """Return the best length of the turn, and the cost there with a penalty for broken limits."""
    least, most = shortest, longest
    for row in range(STORAGE, len(terms)):
        spare = max(-terms[row, STEADY], _ROUNDING)
        if terms[row, PER_TURN] > least * spare:
            least = terms[row, PER_TURN] / spare
    if terms[STORAGE, GROWING] > 0:
        most = min(most, max(-terms[STORAGE, STEADY], 0.0) / terms[STORAGE, GROWING])
    turn = np.sqrt(max(terms[COST, PER_TURN], 0.0) / max(terms[COST, GROWING], TINY))
    turn = min(max(min(max(turn, least), most), ladder.shortest_turn), ladder.longest_turn)
    cost = terms[COST, STEADY] + terms[COST, PER_TURN] / turn + terms[COST, GROWING] * turn
    excess, frequency = max(shortest / turn - 1, 0.0) + max(turn / longest - 1, 0.0), 1 / turn
    for row in range(STORAGE, len(terms)):
        over = terms[row, STEADY] + terms[row, PER_TURN] * frequency + terms[row, GROWING] * turn
        excess += max(over - _ROUNDING, 0.0)
    return turn, cost + penalty * excess


@compiled
def equal_lot_cost(data: WheelData, layout: TurnLayout, turn: float) -> tuple[float, float]:
    """Return the layout's best turn, which is sought near `turn`, and its cost with penalties."""
    cost, (shortest, longest) = np.inf, turn_range(data, layout, len(layout.option))
    # Safety stock counts by its tangent at the turn before, so it needs a second round.
    for _ in range(1 + data.has_peak_terms):
        terms = sum_terms(data, layout, turn)
        turn, cost = best_turn(terms, layout.ladder, shortest, longest, data.penalty)
    return turn, cost
