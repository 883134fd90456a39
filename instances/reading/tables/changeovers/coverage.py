"""What the changeover tables leave open, which falls back on the products' own columns."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.changeover_rules import ChangeoverRules
from lotwheel.instances.changeovers import Changeovers
from lotwheel.instances.errors import Finding, listing, merge_alike, refuse
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.tables.changeovers.entries import COST, TIME, WASHES
from lotwheel.instances.reading.tables.changeovers.pairs import PairTable
from lotwheel.instances.reading.vocabulary import is_one_slip, squeeze
from lotwheel.instances.receipt import Receipt

_MOST_PAIRS_NAMED = 8
# Shorter names, such as Red and Rye, differ by a letter on purpose.
_SHORTEST_TO_MISSPELL = 4


def combine_tables(
    plant: Instance,
    tables: dict[str, PairTable],
    rules: ChangeoverRules | None,
    has_own: dict[str, Bools],
    receipt: Receipt,
) -> Changeovers:
    """Merge tables and rules; a table wins. `has_own` marks products with their own setup."""
    empty = np.full((len(plant),) * 2, np.nan)
    time, cost = (tables[name].values if name in tables else empty for name in (TIME, COST))
    washes = _washes(tables, rules, ~np.isnan(time))
    tables = {name: table for name, table in tables.items() if name != WASHES}
    runs = (plant.demand_rate > 0) & plant.can_make
    others = np.outer(plant.has_route, plant.has_route) & ~np.eye(len(plant), dtype=bool)
    if rules:
        rules = replace(rules, in_table=~np.isnan(time) if TIME in tables else None)
        time = np.where(np.isnan(time), rules.times(), time)
        cost = np.where(np.isnan(cost), rules.costs(), cost)
    needed = np.outer(runs, runs) & others & ~np.isinf(time) & ~np.isinf(cost)
    if rules and (unruled := needed & np.isnan(time)).any():
        has_fallback = has_own[TIME][unruled.any(axis=0)].all()
        fallback = "the product's own setup_time" if has_own[TIME].any() else "no time"
        (receipt.notes if has_fallback else receipt.assumptions).append(
            f"No rule gives a time for {unruled.sum():,} of {needed.sum():,} changeovers"
            f"{_on_line(plant)}, which take {fallback}: {_pairs(plant, unruled, 3)}."
        )
    problems = []
    for column, table in tables.items():
        open_pairs = needed & np.isnan(table.values) & (rules is None)
        if misspelt := merge_alike(_misspelt_families(plant, table, runs)):
            problems += misspelt
        elif (missing := open_pairs & ~has_own[column]).any():
            problems.append(
                f"{table.name}: no {column} for the changeover from {_pairs(plant, missing)}. "
                + "Only one triangle is filled. " * table.one_way
                + f"Fill in those cells (x forbids a pair), or give the products a {column}."
            )
        values = table.values[others]
        receipt.notes.append(
            f"{table.name} gives the {column} of {np.isfinite(values).sum():,} pairs of products"
            f"{_on_line(plant)}, and forbids {np.isinf(values).sum():,}; "
            f"{np.isnan(values).sum():,} fall back on the "
            + ("rules." if rules else f"product's own {column}.")
        )
        _warn_of_absent_families(plant, table, runs, receipt)
        if open_pairs.any():
            receipt.assumptions.append(
                f"{open_pairs.sum():,} of {needed.sum():,} changeovers{_on_line(plant)} are not in "
                f"{table.name}, and fall back on the product's own {column}: "
                f"{_pairs(plant, open_pairs, 3)}."
            )
    refuse(dict.fromkeys(problems))
    return Changeovers(time, cost, rules=rules, washes=washes)


def _washes(
    tables: dict[str, PairTable], rules: ChangeoverRules | None, in_table: Bools
) -> Bools | None:
    """Return the pairs that wash the line. A rule does not count where a table gives the time."""
    washes = rules.washes() & ~in_table if rules else np.zeros_like(in_table)
    if WASHES in tables:
        washes |= tables[WASHES].values == 1
    np.fill_diagonal(washes, False)
    return washes if washes.any() else None


def _on_line(plant: Instance) -> str:
    return f" on {plant.line.name}" if plant.line else ""


def _pairs(plant: Instance, pairs: Bools, most: int = _MOST_PAIRS_NAMED) -> str:
    origins, targets = np.nonzero(pairs)
    first = zip(origins[:most], targets[:most], strict=True)
    named = [f"'{plant.products[a]}' to '{plant.products[b]}'" for a, b in first]
    return listing(named + [f"{len(origins) - most:,} more"] * (len(origins) > most), most + 1)


def _unnamed(plant: Instance, table: PairTable, runs: Bools) -> list[int]:
    """Return the products that a table by families has neither by name nor by family."""
    if not table.families:
        return []
    named = {row for each in table.named for row in each.rows}
    return [row for row in np.flatnonzero(runs).tolist() if row not in named]


def _misspelt_families(plant: Instance, table: PairTable, runs: Bools) -> Iterator[Finding]:
    for row in _unnamed(plant, table, runs):
        family = plant.families[row]
        # "Group 1" and "Group B" are no slips for "Group 2" and "Group A".
        if len(family) < _SHORTEST_TO_MISSPELL or re.search(r"\d|\W\w$", family):
            continue
        for meant in [
            name for name in table.families if is_one_slip(squeeze(family), squeeze(name))
        ][:1]:
            yield Finding(
                f"{plant.name}, product {plant.located(row)}",
                f"its family '{family}' is not in {table.name}. If '{meant}' is meant, correct it. "
                "If not, add the family to the table.",
                plant.located(row),
            )


def _warn_of_absent_families(
    plant: Instance, table: PairTable, runs: Bools, receipt: Receipt
) -> None:
    if rows := _unnamed(plant, table, runs):
        products = (
            f"{plant.located(row)} of family '{plant.families[row]}'"
            if plant.families[row]
            else f"{plant.located(row)} with no family"
            for row in rows
        )
        receipt.warnings.append(
            f"{table.name} has no row for {listing(products)}. Their changeovers fall back on "
            "other values. Correct the family, or add it to the table."
        )
