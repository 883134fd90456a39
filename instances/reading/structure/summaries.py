"""Which rows are totals, subtotals or averages of others.

A row is one because of its numbers, or because its name and its gaps say so together. A name alone
never is enough: "Total Care" is a product.
"""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import islice
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.reading.vocabulary import fold, words

_SUMMARY, _BESIDE = words("summary"), words("beside_summary")
_MENTION = re.compile("|".join(map(re.escape, _SUMMARY)))
# Words that end a subtotal's name. "Pro Max" and "Clean All" are products.
_SUFFIX = re.compile(r"total|sum|gesamt|ergebnis|result|average|avg")
_ROUNDING, _COARSEST = 5e-3, 0.1
_NEAREST_BREAKS = 40


class Label(IntEnum):
    NONE = 0
    PARTLY = 1
    """It holds a summary's word, as "Total Care" does."""
    GROUP = 2
    """It reads like "Caps Total"."""
    WHOLLY = 3
    """It is "Grand total", or the row has no name."""


class NumberRows(NamedTuple):
    names: Sequence[str]
    labels: Ints
    numbers: Floats
    """It has a row for each of the table's, with demand in its first column."""
    complete: Bools
    """It marks the rows that have all that a product needs."""
    bare: Bools
    """It marks the rows that have nothing that a product needs, demand aside."""
    after_break: Bools
    """It marks the rows that follow a heading or a blank row."""
    hidden: Bools


def label_of(name: str, groups: frozenset[str]) -> Label:
    """Return what a row's name suggests. `groups` has the headings that a subtotal may repeat."""
    plain = fold(name)
    if not _MENTION.search(plain):
        return Label.NONE
    found = re.findall(r"[^\W_]+|[∑⌀]", plain)
    if not _SUMMARY.intersection(found):
        return Label.NONE
    rest = [word for word in found if word not in _SUMMARY and word not in _BESIDE]
    if not rest:
        return Label.WHOLLY
    ends = found[-1] in _SUMMARY and _SUFFIX.search(found[-1])
    sub = any(word.startswith(("subtotal", "zwischen", "summe")) for word in found)
    return Label.GROUP if ends or sub or " ".join(rest) in groups else Label.PARTLY


def find_summaries(table: NumberRows) -> dict[int, str]:
    """Return the rows that sum up others, each with what it is, such as "an average"."""
    size, numbers = len(table.names), table.numbers
    if size < 2:
        return {}
    gappy = ~table.complete & (numbers[:, 0] != 0)
    # A column that is empty in most rows is a fault of the table, not a sign of totals.
    gappy &= gappy.sum() <= size / 2
    likely = (table.labels >= Label.GROUP) | gappy | _sums_its_neighbours(numbers)
    doubtful = table.labels == Label.PARTLY
    suspects = likely | doubtful
    suspects[[0, -1]] = True
    found: dict[int, str] = {}
    summary = np.zeros(size, dtype=bool)
    # Suspects may be products that the totals count, so the pool is tried with and without them.
    pools = [likely | doubtful, likely, (table.labels >= Label.GROUP) & (likely | gappy), summary]
    pools += [likely | table.hidden] * bool(table.hidden.any())
    for left_out in pools:
        blocks = _Blocks(table, ~left_out & ~summary, likely | doubtful | summary)
        for row in np.flatnonzero(suspects & ~summary).tolist():
            if kind := blocks.summary_kind(row):
                found[row], summary[row] = kind, True
    by_name = (table.labels == Label.WHOLLY) & gappy | (table.labels == Label.GROUP) & table.bare
    for row in np.flatnonzero(by_name & ~summary & (numbers[:, 0] != 0)).tolist():
        if table.names[row]:
            found[row] = "a totals row"
    return found


def _sums_its_neighbours(numbers: Floats) -> Bools:
    """Mark the rows that sum those just above or below them, in every column but one."""
    found = np.zeros(len(numbers), dtype=bool)
    for order in (slice(None), slice(None, None, -1)):
        values = np.nan_to_num(numbers[order], posinf=0, neginf=0)
        before = np.cumsum(values, axis=0) - values
        for slack in (1 + _ROUNDING, 1 + 1e-9):
            start = np.searchsorted(before[:, 0], before[:, 0] - values[:, 0] * slack)
            start = np.minimum(start, len(values) - 1)
            same = np.isclose(before - before[start], values, rtol=_ROUNDING, atol=0) & (values > 0)
            several = np.arange(len(values)) - start > 1
            misses = ((values > 0) & ~same).sum(axis=1)
            found[order] |= several & same[:, 0] & (same.sum(axis=1) >= 3) & (misses <= 1)
    return found


def _close(values: Floats, others: Floats, steps: Floats | float) -> Bools:
    """Mark the values that are equal, but for so many `steps` in the last digit shown."""
    digit = np.where(values == np.round(values), 1.0, 0.1)
    digit = np.where(values == np.round(values, 1), digit, 0.01)
    apart, size = np.abs(values - others), np.abs(others)
    return np.asarray(
        apart <= np.maximum(_ROUNDING * size, np.minimum(digit * steps, _COARSEST * size))
    )


class _Blocks:
    """The runs of pooled rows that a summary may stand for."""

    def __init__(self, table: NumberRows, pool: Bools, separators: Bools) -> None:
        self.table, self.pool = table, pool
        filled = np.isfinite(table.numbers) & pool[:, None]
        start = np.zeros((1, filled.shape[1]))
        self.sums = np.vstack([start, np.cumsum(np.where(filled, table.numbers, 0.0), axis=0)])
        self.counts = np.vstack([start, np.cumsum(filled, axis=0)])
        edges = np.flatnonzero(separators)
        breaks = np.flatnonzero(table.after_break)
        self.edges = np.unique(np.r_[0, edges, edges + 1, breaks, len(pool)])

    def _spans(self, row: int) -> tuple[Ints, Ints]:
        """Return the starts and ends of the spans that a row might sum: above, below and all."""
        at, size = np.searchsorted(self.edges, row), len(self.pool)
        above = np.r_[self.edges[max(0, at - _NEAREST_BREAKS) : at][::-1], 0]
        below = np.r_[self.edges[at : at + _NEAREST_BREAKS].clip(row + 1), size]
        starts = np.r_[above, np.full(len(below), row + 1), 0]
        return starts, np.r_[np.full(len(above), row), below, size]

    def summary_kind(self, row: int) -> str | None:
        values = self.table.numbers[row]
        stated = np.isfinite(values) & (values != 0)
        if not stated.any():
            return None
        starts, ends = self._spans(row)
        sums, counts = self.sums[ends] - self.sums[starts], self.counts[ends] - self.counts[starts]
        if self.pool[row]:
            sums[-1] -= np.nan_to_num(values)
            counts[-1] -= np.isfinite(values)
        lead = int(stated.argmax())
        count = counts[:, lead]
        adds_up = _close(values[lead], sums[:, lead], np.sqrt(count))
        averages = _close(values[lead], sums[:, lead] / np.maximum(count, 1), 0.5)
        spans = np.flatnonzero((adds_up | averages) & (count > 0)).tolist()
        if self.table.labels[row] == Label.WHOLLY:
            # Extremes and medians have no running sum, so they are tried on the main blocks.
            spans += [int(np.argmax(count > 1)), len(starts) - 1]
        for start, end in dict.fromkeys((starts[span], ends[span]) for span in spans):
            members = np.flatnonzero(self.pool[start:end]) + start
            if kind := self._judge(row, members[members != row], stated):
                return kind
        return None

    def _judge(self, row: int, members: Ints, stated: Bools) -> str | None:
        table, label = self.table, self.table.labels[row]
        values, block = table.numbers[row, stated], table.numbers[members][:, stated]
        if not len(members) or np.isnan(block).all(axis=0).any():
            return None
        matches = dict(islice(_statistics(values, block), None if label == Label.WHOLLY else 2))
        anything = np.logical_or.reduce(list(matches.values()))
        varies = np.nanmin(block, axis=0) < np.nanmax(block, axis=0)
        if len(members) == 1:
            grouped = (label >= Label.GROUP and table.names[row]) or table.bare[row]
            return "a totals row" if grouped and matches["a totals row"].all() else None
        for kind, same in matches.items():
            telling = same & (varies | (kind == "a totals row"))
            if not telling[0]:
                continue
            if label == Label.WHOLLY and (table.names[row] or not table.complete[row]):
                return kind
            if label >= Label.PARTLY and table.names[row]:
                enough = 2 * (telling | anything & varies).sum() > (varies | telling).sum()
                if (
                    enough
                    and kind in ("a totals row", "an average")
                    and not _is_copy(values, block)
                ):
                    return kind
            else:
                fewest = 1 if table.bare[row] and kind == "a totals row" else 3
                agrees = (same | ~varies).all() and telling.sum() >= fewest
                if agrees and self._beyond_chance(row, members, kind, values, block):
                    return kind
        return None

    def _beyond_chance(
        self, row: int, members: Ints, kind: str, values: Floats, block: Floats
    ) -> bool:
        """Return whether a row with no label is too unlike a made-up product to match by chance."""
        table = self.table
        if _is_copy(values, block):
            return False
        if not table.names[row] or not table.complete[row]:
            return True
        stem = re.sub(r"\d+", "", table.names[row])
        if len(stem) <= 1 or any(re.sub(r"\d+", "", table.names[m]) == stem for m in members[:9]):
            return False
        if kind == "a totals row":
            added = _close(values, np.nansum(block, axis=0), np.sqrt(len(block)))
            proportional = np.allclose(block[0, added] / values[added], block[0, 0] / values[0])
            return added.sum() + len(block) >= 6 and not proportional
        lopsided = ~np.isclose(np.nanmean(block, axis=0), np.nanmedian(block, axis=0), rtol=0.02)
        return kind == "an average" and len(block) >= 3 and lopsided.sum() >= 2


def _is_copy(values: Floats, block: Floats) -> bool:
    return bool((block == values).all(axis=1).any())


def _statistics(values: Floats, block: Floats) -> Iterator[tuple[str, Bools]]:
    yield "a totals row", _close(values, np.nansum(block, axis=0), np.sqrt(len(block)))
    weights = np.nan_to_num(block[:, :1]) * np.isfinite(block)
    weighted = np.nansum(block * weights, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    yield (
        "an average",
        _close(values, np.nanmean(block, axis=0), 0.5) | _close(values, weighted, 0.5),
    )
    yield "a median", _close(values, np.nanmedian(block, axis=0), 0.5)
    yield "a maximum", values == np.nanmax(block, axis=0)
    yield "a minimum", values == np.nanmin(block, axis=0)
