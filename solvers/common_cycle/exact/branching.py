"""What to part a subproblem by."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.bounds.modes import BUY, MAKE
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.enumeration import ModeChoices, enumerate_choices
from lotwheel.solvers.common_cycle.exact.pricing import Bounded
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.tools.tolerances import LENIENCE

# Products are alike if their figures differ by at most this share.
_ALIKE, _FEWEST_ALIKE = 0.03, 6
_FEWEST_TWINS, _MOST_COUNTS = 4, 8
_FEW_SPLITTING = 6
_DEEPEST, _WIDEST_LEVEL, _MOST_CHILDREN = 60, 1500, 400
# Deciding a product this much smaller than a disputed one would only copy the dispute.
_SMALL = 0.1


def width_error(node: Bounded) -> float:
    """Return what the bound loses by the interval's width, at the mixture's own frequency."""
    if node.part.slow == node.part.fast:
        return 0.0
    exact = TangentRelaxation(node.part, node.frequency).priced(node.prices[None])
    return float(exact.bounds[0]) - node.bound


def breaks_a_minimum(node: Bounded) -> bool:
    """Return whether the mixture gains from a tangent that passes over a minimum batch or order."""
    modes, mixture = node.part.modes, node.mixture
    if np.isinf(modes.top_frequency).all():
        return False
    cell = mixture.mode, np.arange(len(node.part.products))
    frequency = mixture.frequency[:, None] * (1 - LENIENCE)
    least = np.maximum(modes.low[cell], modes.batch[cell] * frequency)
    most = np.minimum(modes.high[cell], 1 - modes.order[cell] * frequency)
    return bool(((mixture.share < least - 1e-12) | (mixture.share > most + 1e-12)).any())


def reduced(node: Bounded, cutoff: float) -> Subproblem | None:
    """Return the node's subproblem without the modes and frequencies that its prices rule out."""
    part, priced = node.part, node.relaxation.priced(node.seeds)
    slow, fast = part.slow, part.fast
    for at_slow, at_fast in priced.totals.tolist():
        # The bound is concave in the frequency, so it lies above the chord between the ends.
        if (at_slow >= cutoff) != (at_fast >= cutoff):
            crossing = part.slow + (part.fast - part.slow) * (cutoff - at_slow) / (
                at_fast - at_slow
            )
            if at_slow >= cutoff:
                slow = max(slow, crossing * (1 - 1e-12))
            else:
                fast = min(fast, crossing * (1 + 1e-12))
    if slow > fast:
        return None
    forced = (priced.totals[:, :, None, None] + priced.regrets).min(axis=1).max(axis=0)
    return replace(part, slow=slow, fast=fast).restricted(forced < cutoff)


def by_frequency(node: Bounded, part: Subproblem) -> list[Subproblem]:
    """Return two halves, cut where a minimum stops fitting if that is near the middle."""
    if (part.fast / part.slow) ** 3 < node.part.fast / node.part.slow:
        # Its prices have already cut it down further.
        return [part]
    chosen = node.part.modes.top_frequency[node.mixture.mode, np.arange(len(node.part.products))]
    tops = chosen[(part.slow <= chosen) & (chosen < part.fast)]
    if len(tops):
        distance = np.abs(np.log(tops / part.middle))
        if distance.min() <= 0.25 * np.log(part.fast / part.slow) or len(np.unique(tops)) <= 2:
            return part.halves(float(tops[distance.argmin()]), gap=True)
    return part.halves(part.middle)


class Calls(NamedTuple):
    """It says how each product's choice of mode stands."""

    disputed: Bools
    size: Floats
    """The worth of the limits' room that the choice can move."""
    closeness: Floats
    """What the second-best mode costs more, over the size. Lowest for the disputed."""


def close_calls(
    relaxation: TangentRelaxation, node: Bounded, disputed: Bools, cost: float
) -> Calls:
    modes, priced = relaxation.part.modes, relaxation.priced(node.prices[None])
    use = modes.use + modes.use_slope * priced.share[0] + modes.use_fixed * node.frequency
    most = np.where(modes.alive, use, -np.inf).max(axis=1)
    least = np.where(modes.alive, use, np.inf).min(axis=1)
    size = (node.prices * ~modes.is_count + 1e-6 * cost) @ (most - least)
    regret = np.sort(priced.regrets[0].min(axis=0), axis=0)[1]
    with np.errstate(over="ignore"):
        return Calls(disputed, size, np.where(disputed, -1.0, regret / (size + 1e-300)))


def by_modes(
    relaxation: TangentRelaxation, pool: Floats, calls: Calls, cutoff: float
) -> ModeChoices:
    """Branch on all large, close products if few choices remain, or on the largest disputed."""
    part = relaxation.part
    contested = calls.disputed if calls.disputed.any() else part.undecided
    lead = np.where(contested, calls.size, -1).argmax()
    large = part.undecided & (calls.size >= _SMALL * calls.size[lead])
    large[np.argsort(np.where(large, calls.closeness, np.inf), kind="stable")[_DEEPEST:]] = False
    columns = largest_first(part, calls.size, large)
    children = enumerate_choices(relaxation, pool, columns, cutoff, _WIDEST_LEVEL)
    if children is None or len(children) > _MOST_CHILDREN:
        children = enumerate_choices(relaxation, pool, np.array([lead]), cutoff, _WIDEST_LEVEL)
    assert children is not None
    return children


def all_at_once(node: Bounded, pool: Floats, cutoff: float) -> ModeChoices | None:
    """Return every choice that is left, if few are and nearly all are whole plans."""
    part, modes = node.part, node.part.modes
    if not part.undecided.all():
        return None
    size = node.prices @ np.abs(modes.use_slope[:, MAKE])
    columns = largest_first(part, size, part.undecided)
    choices = enumerate_choices(node.relaxation, pool, columns, cutoff, _WIDEST_LEVEL)
    if choices is None:
        return None
    splitting = (modes.low < modes.high)[choices.modes, columns].any(axis=1)
    return choices if splitting.sum() <= _FEW_SPLITTING else None


def _twins(part: Subproblem, lead: int) -> Ints:
    """Return the products equal to one, if they are enough to matter."""
    alike = np.flatnonzero(_alike(part, lead))
    signatures = part.modes.signatures(np.r_[lead, alike])
    twins = alike[(signatures[1:] == signatures[0]).all(axis=1)]
    return np.asarray(twins if len(twins) >= _FEWEST_TWINS else twins[:0])


def by_twins(part: Subproblem, node: Bounded, kept: Bools, calls: Calls) -> list[Subproblem]:
    """Branch on how many of some equal products take a mode. Which of them do is all one, so "at
    least k" gives it to the first k, and "fewer" takes it from all but k − 1."""
    if not calls.disputed.any():
        return []
    lead = int(np.where(calls.disputed, calls.size, -1).argmax())
    twins = _twins(part, lead)
    for mode in (MAKE, BUY):
        counts = (node.mixture.mode[:, kept][:, twins] == mode).sum(axis=1)
        if np.ptp(counts) and part.modes.alive[mode, lead]:
            count = max(1, round(float(node.portions @ counts) + 0.5 - 1e-6))
            fewer = part.modes.alive.copy()
            fewer[mode, twins[count - 1 :]] = False
            first = twins[:count]
            parts = part.with_choices(first, np.full(count, mode)), part.restricted(fewer)
            return list(filter(None, parts))
    return []


def by_count(part: Subproblem, node: Bounded, kept: Bools, calls: Calls) -> list[Subproblem]:
    """Branch on how many of some similar products are made, or bought, where the mixture has a
    fraction of one. Among similar products, ruling on one only swaps it for the next."""
    modes = part.modes
    if modes.is_count.sum() >= _MOST_COUNTS or not calls.disputed.any():
        return []
    group = _alike(part, int(np.where(calls.disputed, calls.size, -1).argmax()))
    if group.sum() < _FEWEST_ALIKE:
        return []
    for mode in (MAKE, BUY):
        counts = ((node.mixture.mode[:, kept] == mode) & group).sum(axis=1)
        count, fraction = divmod(node.portions @ counts, 1)
        if 1e-6 < fraction < 1 - 1e-6:
            return [
                replace(part, modes=modes.with_count(mode, group, sign, int(count) + (sign < 0)))
                for sign in (1, -1)
            ]
    return []


def _alike(part: Subproblem, column: int) -> Bools:
    modes = part.modes
    figures = np.vstack([modes.base[:1], modes.use_slope[~modes.is_count, MAKE]])
    own = figures[:, [column]]
    return np.asarray((np.abs(figures - own) <= _ALIKE * np.abs(own)).all(axis=0) & part.undecided)


def largest_first(part: Subproblem, size: Floats, among: Bools) -> Ints:
    """Sort products by size. Equal ones stay side by side, so their order can be fixed."""
    columns = np.flatnonzero(among)
    return np.asarray(columns[np.lexsort((part.modes.base[0, columns], -size[columns]))])
