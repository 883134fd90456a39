"""The local search on a regular wheel: take a product out, and put it back where it is cheapest."""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.tools.search.compiled import compiled, compiled_helper
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.regular.equal_lots import (
    PER_TURN,
    STEADY,
    add_product,
    add_setup,
    best_turn,
    sum_terms,
    turn_range,
)
from lotwheel.solvers.wheel.regular.layout import NO_RUN, TurnLayout

# The columns of the detours. After a turn's last run, the setup that changes lies in a later turn.
_TIME, _COST, _LATER_TIME, _LATER_TURN = range(4)
# Only the fullest turn counts in the cost. So that emptying one of two equally full turns counts
# too, the mean squared load is charged at this share of the cost scale.
_LEVELLING = 1e-4
# In choosing turns, the mean of load**_CROWDING_POWER is charged at this share of the cost scale.
# That is nothing in a half-empty turn, and as much as a changeover in a full one.
_CROWDING, _CROWDING_POWER = 0.01, 10
# A change has to gain this share of the cost scale, so that rounding does not make it.
_LEAST_GAIN = 1e-9


@compiled_helper
def _neighbour(layout: TurnLayout, place: int, number: int, way: int) -> tuple[int, int]:
    """Return the next other product after this place in this turn, or before it if `way` is −1, and
    its turn, counted on past the wheel's end. If none runs, it is the product itself."""
    order, index = layout.order, place
    for _ in range(layout.ladder.turns * len(order)):
        index += way
        if not 0 <= index < len(order):
            index, number = index - way * len(order), number + way
        other = order[index]
        if number & (layout.multiple[other] - 1) == layout.offset[other] and index != place:
            return other, number
    return order[place], number


@compiled_helper
def set_detours(detours: Floats, data: WheelData, layout: TurnLayout, product: int) -> None:
    """Set, for each turn, the setup time and cost that the product adds at its own place.

    Their sum is exact unless the product follows itself. The evaluator prices the result in full.
    """
    time, cost, place = data.setup_time, data.setup_cost, 0
    if not data.has_changeovers:
        for number in range(len(detours)):
            detours[number, _TIME], detours[number, _COST] = time[0, product], cost[0, product]
        return
    while layout.order[place] != product:
        place += 1
    for number in range(len(detours)):
        before = _neighbour(layout, place, number, -1)[0]
        after, its_turn = _neighbour(layout, place, number, 1)
        next_time = time[product, after] - time[before, after]
        detours[number, _COST] = cost[before, product] + cost[product, after] - cost[before, after]
        detours[number, _TIME] = time[before, product] + next_time * (its_turn == number)
        detours[number, _LATER_TIME] = next_time * (its_turn != number)
        detours[number, _LATER_TURN] = its_turn % len(detours)


@compiled_helper
def add_with_setups(
    terms: Floats,
    data: WheelData,
    detours: Floats,
    choice: tuple[int, int, int],
    turn: float,
    sign: float,
) -> None:
    """Add a product with its `choice` of option, multiple and offset, or take it out."""
    option, multiple, offset = choice
    add_product(terms, data, option, multiple, offset, turn, sign)
    if offset != NO_RUN:
        for number in range(offset, len(detours), multiple):
            time, cost = sign * detours[number, _TIME], sign * detours[number, _COST]
            add_setup(terms, data.time_use, number, time, cost)
            later_time, later_turn = detours[number, _LATER_TIME], int(detours[number, _LATER_TURN])
            if later_time != 0:
                add_setup(terms, data.time_use, later_turn, sign * later_time, 0.0)


@compiled_helper
def best_offset(
    terms: Floats, detours: Floats, load: float, multiple: int, turn: float, cost_scale: float
) -> int:
    """Return the turns that a product joins most cheaply, with a charge for crowding them."""
    best, least, first_turn = 0, np.inf, len(terms) - len(detours)
    for offset in range(multiple):
        charge = 0.0
        for number in range(offset, len(detours), multiple):
            row = first_turn + number
            before = 1 + terms[row, STEADY] + terms[row, PER_TURN] / turn
            after = before + load * multiple + detours[number, _TIME] / turn
            crowding = after**_CROWDING_POWER - before**_CROWDING_POWER
            charge += detours[number, _COST] / turn + _CROWDING * cost_scale * crowding
        if charge < least:
            best, least = offset, charge
    return best


@compiled
def reinsert(data: WheelData, layout: TurnLayout, turn: float, products: Ints) -> bool:
    """Give each of these products in turn its best option, multiple and offset, in place.

    A multiple may halve or double. A product that is made but has no run yet keeps its option and
    multiple. Returns whether anything changed.
    """
    ladder, has_changed = layout.ladder, False
    terms, detours = sum_terms(data, layout, turn), np.zeros((ladder.turns, 4))
    shortest, longest = turn_range(data, layout, len(layout.option))
    for product in products:
        best = now = layout.option[product], layout.multiple[product], layout.offset[product]
        own = data.options[now[0]]
        if 0 < own.shortest / now[1] >= shortest or np.inf > own.longest / now[1] <= longest:
            shortest, longest = turn_range(data, layout, product)
        set_detours(detours, data, layout, product)
        is_waiting = own.is_made and now[2] == NO_RUN
        least = _merit(terms, data, layout, now, shortest, longest) - _LEAST_GAIN * data.cost_scale
        add_with_setups(terms, data, detours, now, turn, -1.0)
        if is_waiting:
            best = (
                now[0],
                now[1],
                best_offset(terms, detours, own.load, now[1], turn, data.cost_scale),
            )
        for option in range(data.first_option[product], data.first_option[product + 1]):
            other = data.options[option]
            for multiple in (now[1], now[1] // 2, now[1] * 2):
                is_new = other.is_made or multiple == now[1]
                if is_waiting or not (is_new and ladder.lowest <= multiple <= ladder.turns):
                    continue
                offset = NO_RUN
                if other.is_made:
                    offset = best_offset(
                        terms, detours, other.load, multiple, turn, data.cost_scale
                    )
                choice = option, multiple, offset
                add_with_setups(terms, data, detours, choice, turn, 1.0)
                merit = _merit(terms, data, layout, choice, shortest, longest)
                add_with_setups(terms, data, detours, choice, turn, -1.0)
                if merit < least and choice != now:
                    best, least = choice, merit
        add_with_setups(terms, data, detours, best, turn, 1.0)
        layout.option[product], layout.multiple[product], layout.offset[product] = best
        shortest = max(shortest, data.options[best[0]].shortest / best[1])
        longest = min(longest, data.options[best[0]].longest / best[1])
        has_changed |= best != now
    return has_changed


@compiled_helper
def _merit(
    terms: Floats,
    data: WheelData,
    layout: TurnLayout,
    choice: tuple[int, int, int],
    shortest: float,
    longest: float,
) -> float:
    """Return the cost of terms with this choice, where the others allow this range of turns."""
    own, turns = data.options[choice[0]], layout.ladder.turns
    shortest = max(shortest, own.shortest / choice[1])
    longest = min(longest, own.longest / choice[1])
    turn, cost = best_turn(terms, layout.ladder, shortest, longest, data.penalty)
    squares = 0.0
    for row in range(len(terms) - turns, len(terms)):
        squares += (1 + terms[row, STEADY] + terms[row, PER_TURN] / turn) ** 2
    return cost + _LEVELLING * data.cost_scale * squares / turns
