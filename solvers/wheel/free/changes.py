"""Small changes to a free wheel, with their effect on the cost estimated from its timing."""

from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.tools.search.compiled import compiled, compiled_helper
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.sourcing import Records

RELOCATE, DROP, ADD = 0, 1, 2

CHANGE = np.dtype(
    [
        ("estimate", float),  # Of the change in the cost.
        ("kind", int),
        ("steps", int),  # The run goes behind the run that is this many places on.
        ("shift", float),  # How far it moves in time.
        ("push", float),  # How far the runs that it passes move.
    ],
    align=True,
)

# A run is moved past at most this many others.
_REACH = 24
# The other runs give way after a move, so a shift costs this share of its plain estimate.
_GIVE = 0.45
# After a drop the product's other runs spread out, so the stock grows by only this share.
_SPREAD = 0.8


@compiled_helper
def detour_cost(
    data: WheelData, before: int, product: int, after: int, length: float, pressure: float
) -> float:
    """Return what a run of `product` between the others adds to the changeovers' cost."""
    cost, time = data.setup_cost, data.setup_time
    more_cost = cost[before, product] + cost[product, after] - cost[before, after]
    more_time = time[before, product] + time[product, after] - time[before, after]
    return float(more_cost / length + pressure * more_time)


@compiled
def estimate_changes(data: WheelData, runs: Records, length: float) -> Records:
    """Return each run's most promising change: to move it, drop it, or add a run after it."""
    count = len(runs)
    changes, lots = np.zeros(count, CHANGE), np.zeros(len(data.first_option), np.int64)
    slopes, stiffness = np.zeros(count), np.zeros(count)
    for k in range(count):
        run, before = runs[k], runs[runs[k].previous]
        lots[run.product] += 1
        slopes[k] = before.marginal - run.marginal + run.load * (before.pressure - run.pressure)
        stiffness[k] = _GIVE * run.curvature * (run.previous != k)
    for k in range(count):
        run, best = runs[k], changes[k]
        saved, last, coming = 0.0, runs[k - 1].product, runs[(k + 1) % count].product
        if data.has_changeovers:
            saved = detour_cost(data, last, run.product, coming, length, run.pressure)
        best.estimate = np.inf
        for way in (1, -1):
            _try_relocations(best, data, runs, length, k, way, slopes, stiffness, saved)
        if data.has_changeovers:
            own, before = data.options[run.option], runs[run.previous]
            stock = _SPREAD * 2 * own.holding / length * run.cover * before.cover
            stock += run.load * run.cover * (before.pressure - run.pressure)
            if run.previous != k and stock - saved - own.order_cost / length < best.estimate:
                best.estimate, best.kind = stock - saved - own.order_cost / length, DROP
            if lots[run.product] < data.max_lots:
                _try_additions(best, data, runs, length, k)
    return changes


@compiled_helper
def _try_relocations(
    best: Any,
    data: WheelData,
    runs: Records,
    length: float,
    k: int,
    way: int,
    slopes: Floats,
    stiffness: Floats,
    saved: float,
) -> None:
    """Run k passes its neighbours in one direction, and they shift to make room for it."""
    count, run = len(runs), runs[k]
    slot = run.setup_time + run.load * run.cover
    distance = passed_slope = passed_stiffness = 0.0
    passed = k
    for steps in range(1, min(count - 1, _REACH + 1)):
        crossed_gap = passed if way > 0 else passed - 1
        passed += way
        passed += count * (passed < 0) - count * (passed == count)
        other, gap = runs[passed], passed if way > 0 else passed - 1
        if other.product == run.product:
            return
        distance += runs[crossed_gap].idle + other.setup_time + other.load * other.cover
        passed_slope = passed_slope + slopes[passed]
        passed_stiffness = passed_stiffness + stiffness[passed]
        # The passed runs shift only by what the idle time at the landing does not take up.
        squeeze = max(slot - runs[gap].idle, 0.0)
        shift, push = way * (distance + slot - squeeze), -way * squeeze
        estimate = (slopes[k] + stiffness[k] * shift) * shift
        estimate += (passed_slope + passed_stiffness * push) * push
        if data.has_changeovers:
            before, after = runs[gap].product, runs[gap + 1 - count * (gap + 1 == count)].product
            estimate += detour_cost(data, before, run.product, after, length, run.pressure) - saved
        if estimate < best.estimate:
            best.estimate, best.kind, best.shift, best.push = estimate, RELOCATE, shift, push
            best.steps = steps if way > 0 else -steps - 1


@compiled_helper
def _try_additions(best: Any, data: WheelData, runs: Records, length: float, k: int) -> None:
    """Run k's lot is split in two, and the second run goes anywhere within its cover."""
    count, run, own = len(runs), runs[k], data.options[runs[k].option]
    for steps in range(1, (run.following - k - 1 + count) % count + 1):
        before = runs[k + steps - count * (k + steps >= count)]
        after = runs[k + steps + 1 - count * (k + steps + 1 >= count)]
        first = after.start - run.start + length * (k + steps + 1 >= count)
        second = run.cover - first
        estimate = (own.order_cost - 2 * own.holding * first * second) / length
        estimate += run.load * second * (before.pressure - run.pressure)
        # Only a gain is worth finding, and a detour is rarely a shortcut.
        if estimate < min(best.estimate, 0.0) and min(first, second) >= own.shortest:
            estimate += detour_cost(
                data, before.product, run.product, after.product, length, before.pressure
            )
            if estimate < best.estimate:
                best.estimate, best.kind, best.steps, best.shift = estimate, ADD, steps, first


@compiled
def apply_changes(
    runs: Records, length: float, changes: Records, ranking: Ints, most: int
) -> tuple[Ints, Floats, Floats, int]:
    """Apply up to `most` of the changes of the runs in `ranking`, skipping those that overlap.

    Returns products and guessed starts, the places to sort both by, and the number of changes.
    """
    count, added, applied = len(runs), 0, 0
    product, start = np.zeros(2 * count, np.int64), np.zeros(2 * count)
    place, is_taken = np.zeros(2 * count), np.zeros(count, np.int64)
    is_recounted = np.zeros(count, np.int64)
    for k in range(count):
        product[k], start[k], place[k] = runs[k].product, runs[k].start, k
    for k in ranking:
        change, own = changes[k], k
        steps = 0 if change.kind == DROP else change.steps
        first = k + steps if change.kind == ADD else k + min(steps, -1)
        last = k + steps + 1 if change.kind == ADD else k + max(steps, 0) + 1
        clashes = is_taken[k] + is_taken[runs[k].previous] + is_taken[runs[k].following]
        for index in range(first, last + 1):
            clashes += is_taken[index % count]
        if change.kind != RELOCATE:
            # A product gains or loses one lot at a time. Its first run stands for it.
            while runs[own].previous < own:
                own = runs[own].previous
            clashes += is_recounted[own]
        if clashes > 0:
            continue
        is_taken[k], is_recounted[own] = 1, is_recounted[own] + (change.kind != RELOCATE)
        for index in range(first, last + 1):
            is_taken[index % count] = 1
            if change.kind == RELOCATE and first < index < last and index != k:
                start[index % count] += change.push
        moved = count + added if change.kind == ADD else k
        added += change.kind == ADD
        rounds = (k + steps) // count
        product[moved] = runs[k].product
        start[moved] = runs[k].start + change.shift - rounds * length
        place[moved] = np.inf if change.kind == DROP else (k + steps) % count + 0.5
        applied += 1
        if applied == most:
            break
    return product[: count + added], start[: count + added], place[: count + added], applied
