"""How often the annealing tries each move, and each way to make it."""

from typing import NamedTuple


class MoveChances(NamedTuple):
    """A `reach` is the chance of one more step, so 0.75 gives four steps on average.

    The values were tuned on the cases of benchmarks/schedules.py.
    """

    # The weight of each move. They need not add up to 1.
    relocate: float = 0.30
    swap: float = 0.12
    shift_quantity: float = 0.20
    trade_time: float = 0.10
    merge: float = 0.10
    split: float = 0.13
    add: float = 0.04
    rehold: float = 0.0
    """Only a search that starts from kept lots has a use for it."""
    rewash: float = 0.0
    """Only a plant with washes has a use for it."""

    # After any move.
    second_move: float = 0.2
    cover_the_end: float = 0.9
    new_lot_is_extra: float = 0.5
    """A new lot then adds to its product's supply, and is not taken from the last lot."""

    # Where a lot is put, near the moment that was chosen for it.
    cheapest_place: float = 0.4
    cheapest_place_reach: float = 0.8
    other_place: float = 0.35
    place_reach: float = 0.6

    # The successive lots that move or merge together.
    single_lot: float = 0.45
    block_reach: float = 0.75
    block_start_reach: float = 0.7

    # A lot's other size.
    size_by_days: float = 0.5
    size_by_days_reach: float = 0.55
    size_by_batches_reach: float = 0.5
    size_to_fill_the_day: float = 0.15
    fill_the_day_reach: float = 0.5

    relocate_to_any_source: float = 0.4
    relocate_in_time: float = 0.3
    relocate_in_time_reach: float = 0.7
    relocate_from_block_start: float = 0.25
    relocate_reach: float = 0.75
    relocate_and_resize: float = 0.5

    swap_and_resize: float = 0.4
    trade_reach: float = 0.5

    merge_a_block: float = 0.3
    merge_into_both: float = 0.35
    merge_into_earlier: float = 0.35

    split_at_a_days_end: float = 0.8
    split_to_any_source: float = 0.5
    split_off_the_beginning: float = 0.25
    split_and_take_from_later: float = 0.3

    add_for_the_first_lack: float = 0.7
    add_reach: float = 0.85
    add_only_a_part: float = 0.25
