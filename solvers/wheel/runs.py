"""A repeating sequence of runs, with its cost and the slopes of that cost.

Each run starts as its product's stock ends. So its cover, the time until the product's next run,
decides both its stock cost and how long it takes.
"""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.tools.search.compiled import allocating_helper, compiled_helper
from lotwheel.solvers.tools.tolerances import TINY
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.sourcing import Records

RUN = np.dtype(
    [
        ("product", int),
        ("option", int),
        ("previous", int),  # The same product's runs before and after, round the wheel.
        ("following", int),
        ("load", float),  # The run takes load·cover.
        ("setup_time", float),  # Just before the start.
        ("start", float),
        ("cover", float),
        ("idle", float),  # After the run, before the next setup.
        ("marginal", float),  # The first and second derivative of the cost by the cover.
        ("curvature", float),
        ("pressure", float),  # What it would cost if the run took a unit of time longer.
        ("delay", float),  # Set by `fit_delays`.
    ],
    align=True,
)

# Of the cost scale, for each run. It makes the shorter of two equally cheap wheels win.
_TIE_BREAK = 1e-8
# A product's longest lot has a kink where two are equal. This power mean stands in for it.
_PEAK_POWER = 64
# A run that nothing holds in place has this share of the mean weight, so others push it aside.
LEAST_WEIGHT = 1e-4
# A wheel's length changes by at most this share in one step.
LARGEST_STRETCH = 0.3
# The use of a limit may pass its room by this much, which is rounding.
_ROUNDING = 1e-11


class StockCost(NamedTuple):
    total: float
    """It is per time unit, in the smooth form that the timing minimises.

    Lots outside their limits and too much storage are charged by the square of the excess.
    """
    correction: float
    """What to add for comparing sequences. It has the true longest lots in place of the smooth
    ones. And it doubles the charges, since removing an excess costs about twice its charge."""
    slope: float
    """The total's first and second derivative by the logarithm of the wheel's length."""
    bend: float


@allocating_helper
def link_runs(data: WheelData, option: Ints, product: Ints, start: Floats) -> Records:
    """Return the runs of this sequence of products, each product with its `option`."""
    runs, last = np.zeros(len(product), RUN), np.zeros(len(option), np.int64)
    for k in range(len(product)):
        last[product[k]] = k
    for k in range(len(product)):
        run, own = runs[k], product[k]
        run.product, run.option, run.start = own, option[own], start[k]
        run.load = data.options[option[own]].load
        run.setup_time = data.setup_time[product[k - 1] * data.has_changeovers, own]
        run.previous, runs[last[own]].following, last[own] = last[own], k, k
    return runs


@compiled_helper
def fixed_totals(data: WheelData, option: Ints, runs: Records) -> tuple[float, float, float, float]:
    """Return what no timing changes: the flow cost, the cost of all setups and orders, the shortest
    wheel that the limits allow, and by how much they are broken at any length."""
    flow = _TIE_BREAK * data.cost_scale * len(runs)
    setup_cost = shortest = excess = 0.0
    for own in option:
        flow += data.options[own].flow
    for k in range(len(runs)):
        before, run = runs[k - 1].product * data.has_changeovers, runs[k]
        setup_cost += data.setup_cost[before, run.product] + data.options[run.option].order_cost
    for limit in range(len(data.room)):
        spare, per_wheel = data.room[limit], 0.0
        for own in option:
            spare -= data.use[own, limit]
        for run in runs:
            per_wheel += data.use_per_run[run.option, limit] + data.time_use[limit] * run.setup_time
        if spare > 0:
            shortest = max(shortest, per_wheel / spare)
        elif per_wheel > 0 or spare < -_ROUNDING:
            excess += _ROUNDING - spare
    return flow, setup_cost, shortest, excess


@compiled_helper
def rescale(runs: Records, factor: float, length: float) -> None:
    """Stretch all starts by `factor`, and set the covers for a wheel of the new `length`."""
    for run in runs:
        run.start *= factor
    for k in range(len(runs)):
        run = runs[k]
        run.cover = runs[run.following].start - run.start + (length if run.following <= k else 0.0)


@allocating_helper
def stock_cost(data: WheelData, option: Ints, runs: Records, length: float) -> StockCost:
    """Return the cost of the stock, and set each run's marginal and curvature."""
    holding = penalties = slope = bend = 0.0
    for run in runs:
        own = data.options[run.option]
        run.curvature = 2 * own.holding / length
        run.marginal = run.curvature * run.cover
        holding += run.marginal * run.cover / 2
        nearest = min(max(run.cover, own.shortest), own.longest)
        if nearest != run.cover and nearest > 0:
            beyond = run.cover / nearest - 1
            penalties += data.squared_penalty * beyond * beyond
            run.marginal += 2 * data.squared_penalty * beyond / nearest
            run.curvature += 2 * data.squared_penalty / (nearest * nearest)
        bend += run.curvature * run.cover * run.cover
    smooth_peaks = true_peaks = 0.0
    if data.has_peak_terms:
        smooth_peaks, true_peaks, peak_bend = _peak_cost(data, option, runs)
        bend += peak_bend
    for run in runs:
        slope += run.marginal * run.cover
    correction = penalties + true_peaks - smooth_peaks
    return StockCost(holding + penalties + smooth_peaks, correction, slope - holding, bend)


@allocating_helper
def _peak_cost(data: WheelData, option: Ints, runs: Records) -> tuple[float, float, float]:
    """Return what the longest lots decide: the safety stock, and the charge for storage.

    Returns that in its smooth and its true form, and the second derivative as the wheel is
    stretched. Adds to the runs' slopes.
    """
    longest, powers, lots = np.zeros(len(option)), np.zeros(len(option)), np.zeros(len(option))
    for run in runs:
        longest[run.product] = max(longest[run.product], run.cover)
        lots[run.product] += 1
    for run in runs:
        powers[run.product] += (run.cover / longest[run.product]) ** _PEAK_POWER
    safety = space = true_safety = true_space = 0.0
    for product in range(len(option)):
        own, peak = data.options[option[product]], longest[product]
        smooth = peak * (powers[product] / max(lots[product], 1.0)) ** (1 / _PEAK_POWER)
        root, true_root = np.sqrt(smooth + own.lead), np.sqrt(peak + own.lead)
        safety += own.safety * root * own.is_made
        true_safety += own.safety * true_root * own.is_made
        space += own.fixed_space + (own.space * smooth + own.safety_space * root) * own.is_made
        true_space += (
            own.fixed_space + (own.space * peak + own.safety_space * true_root) * own.is_made
        )
    overfull, weight = max(space - 1, 0.0), data.squared_penalty
    space_price, bend = 2 * weight * overfull, 2 * weight * (overfull > 0)
    for run in runs:
        own, peak = data.options[run.option], longest[run.product]
        root_slope = 0.5 / np.sqrt(peak + own.lead)
        slope = space_price * own.space + (own.safety + space_price * own.safety_space) * root_slope
        part = (run.cover / peak) ** _PEAK_POWER / powers[run.product]
        run.marginal += slope * part
        run.curvature += slope * min(part, 1 - part) * _PEAK_POWER / peak
        bend += slope * part * peak
    true_cost = true_safety + 2 * weight * max(true_space - 1, 0.0) ** 2
    return safety + weight * overfull**2, true_cost, bend


@compiled_helper
def newton_stretch(slope: float, bend: float) -> float:
    """Return the share by which a Newton step lengthens the wheel."""
    return max(min(-slope / max(bend, TINY), LARGEST_STRETCH), -LARGEST_STRETCH)


@allocating_helper
def fit_delays(runs: Records, stretch: range, step: float) -> float:
    """Move a stretch of the runs downhill, without letting them overlap.

    Each run aims at `step` times its Newton step. Its delay is then its start less the setups and
    runs before it. Runs do not overlap if the delays never fall, so the best delays are a weighted
    isotonic regression, found by pooling adjacent violators. Returns the time that all runs take.
    """
    mean, weight = np.zeros(len(stretch)), np.zeros(len(stretch))
    ends = np.zeros(len(stretch), np.int64)
    blocks, busy, least_weight = 0, 0.0, TINY
    for k in stretch:
        least_weight += LEAST_WEIGHT * runs[k].curvature / len(stretch)
    for k in stretch:
        run, before = runs[k], runs[runs[k].previous]
        stiffness = least_weight + (run.curvature + before.curvature) * (run.previous != k)
        pull = run.marginal - before.marginal + run.load * (run.pressure - before.pressure)
        busy += run.setup_time
        mean[blocks], weight[blocks] = run.start + step * pull / stiffness - busy, stiffness
        busy += run.load * run.cover
        while blocks > 0 and mean[blocks - 1] > mean[blocks]:
            blocks -= 1
            weight[blocks] += weight[blocks + 1]
            mean[blocks] += (mean[blocks + 1] - mean[blocks]) * weight[blocks + 1] / weight[blocks]
        ends[blocks] = k
        blocks += 1
    block = 0
    for k in stretch:
        block += k > ends[block]
        runs[k].delay = mean[block]
    return busy
