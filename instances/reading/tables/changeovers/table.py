"""From the tables that were found to an instance with changeovers."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import any_given
from lotwheel.instances.changeover_rules import ChangeoverRules
from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import InputError, refuse
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.options import Condition, ReadOptions
from lotwheel.instances.reading.tables.changeovers.coverage import combine_tables
from lotwheel.instances.reading.tables.changeovers.entries import (
    COST,
    TIME,
    Entries,
    OtherTableError,
    too_large,
)
from lotwheel.instances.reading.tables.changeovers.lists import find_list, no_pairs, read_list
from lotwheel.instances.reading.tables.changeovers.matrices import (
    find_matrix,
    guess_matrix,
    read_matrix,
)
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.pairs import PairTable
from lotwheel.instances.reading.tables.changeovers.rules import RulesTable, apply_rules
from lotwheel.instances.reading.tables.changeovers.sources import (
    Certainty,
    Found,
    find_changeovers,
    may_have_changeovers,
)
from lotwheel.instances.reading.tables.products.header import FROM_CHANGEOVERS, missing_column
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.reading.tables.sources import TableFinder
from lotwheel.instances.receipt import Receipt


def with_changeovers(
    table: ProductTable,
    finder: TableFinder,
    rules_table: RulesTable | None,
    options: ReadOptions,
    receipt: Receipt,
) -> Instance:
    plant, layout, rules = table.plant, table.layout, None
    if rules_table:
        if len(plant) > MOST_WITH_CHANGEOVERS:
            raise too_large(plant.name)
        rules = apply_rules(rules_table, table, options, receipt)
    if may_have_changeovers(finder) or rules:
        # Headings group the products where no column does.
        names = Names(plant, plant.families or table.sections, table.other_names)
        found = list(find_changeovers(finder, table, names))
        plant = _read_what_fits(table, found, rules, names, options, receipt)
    has_costs = plant.changeovers and not np.isnan(plant.changeovers.cost).all()
    if not has_costs and any(each.stands_in == FROM_CHANGEOVERS for each in layout.fields):
        raise InputError(missing_column(layout, "setup_cost or setup_cost_rate"))
    if not (plant.setup_time.any() or plant.changeovers) and plant.setup_cost_rate.any():
        for each in layout.giving("setup_cost_rate"):
            layout.warn(f"{layout.place(each)}: it has no effect, since nothing has a setup_time.")
    return plant


def _read_what_fits(
    table: ProductTable,
    found: list[Found],
    rules: ChangeoverRules | None,
    names: Names,
    options: ReadOptions,
    receipt: Receipt,
) -> Instance:
    """Return the line with the changeovers that can be read. A sheet that was only recognised never
    stops a table. One called Changeovers does, if it holds changeovers with a fault."""
    while found:
        # A table that is given up leaves no trace on the receipt.
        trial, current = Receipt(receipt.source, list(receipt.columns)), found[0]
        try:
            tables: dict[str, PairTable] = {}
            for current in sorted(found, key=lambda each: -each.certainty):
                _add_tables(tables, current, table, names, options, trial)
            plant = _with_tables(table, tables, rules, found, trial)
        except InputError as error:
            bearable = (
                Certainty.TITLED if isinstance(error, OtherTableError) else Certainty.RECOGNISED
            )
            if current.certainty > bearable:
                receipt.warnings += trial.warnings
                raise
            found = [each for each in found if each is not current]
            receipt.warnings.append(f"Left out a sheet of changeovers. {error.problems[0]}")
            receipt.assumptions.append(f"{current.grid.name} is not used.")
        else:
            receipt.columns = []
            receipt.add(trial)
            return plant
    return _with_tables(table, {}, rules, [], receipt)


def _add_tables(
    tables: dict[str, PairTable],
    found: Found,
    table: ProductTable,
    names: Names,
    options: ReadOptions,
    receipt: Receipt,
) -> None:
    plant = table.plant
    receipt.warnings += found.grid.warnings
    where = list(options.where)
    if len(table.lines) == 1 and (table.routes or table.layout.giving("line")):
        where.append(Condition("line", tuple(table.lines)))
    for entries in _entries(found, table, names, where, receipt):
        if len(plant) > MOST_WITH_CHANGEOVERS:
            raise too_large(plant.name)
        if entries.column in tables:
            raise InputError(
                f"{tables[entries.column].name} and {found.grid.name} both give "
                f"{entries.column}. Leave one out."
            )
        asked_for = found.certainty == Certainty.ASKED_FOR
        tables[entries.column] = PairTable(
            entries, plant, names, options.decimal, asked_for, receipt
        )
    if found.certainty == Certainty.RECOGNISED:
        receipt.assumptions.append(f"The changeovers are those of {found.grid.name}.")


def _entries(
    found: Found, table: ProductTable, names: Names, where: list[Condition], receipt: Receipt
) -> list[Entries]:
    grid, asked_for = found.grid, found.certainty == Certainty.ASKED_FOR
    if pairs := find_list(grid, names):
        if pairs.is_log and not asked_for:
            raise OtherTableError(
                f"{grid.name} has dates, so it is a log of past changeovers. To plan with it, keep "
                "one row for each pair, and delete the dates."
            )
        refuse(table.unknown_lines(named := pairs.lines_named()))
        listed = list(read_list(pairs, found.column, names, where, receipt))
        if asked_for and not listed and not (named and table.routes):
            raise no_pairs(grid)
        return listed
    if matrix := find_matrix(grid, names) or (asked_for and guess_matrix(grid, names)):
        return [read_matrix(matrix, found.column, names, receipt)]
    raise OtherTableError(
        f"{grid.name} is no from/to list, and no matrix of these products or their families."
    )


def _with_tables(
    table: ProductTable,
    tables: dict[str, PairTable],
    rules: ChangeoverRules | None,
    found: list[Found],
    receipt: Receipt,
) -> Instance:
    plant, layout = table.plant, table.layout
    if not (tables or rules):
        return plant
    rules_cost = rules and any((each.cost > 0).any() for each in rules.attributes)
    if (COST in tables or rules_cost) and not plant.has_costs:
        raise InputError(missing_column(layout, "holding_cost or holding_rate"))
    if not plant.families and any(each.families for each in tables.values()):
        plant = plant.with_notes(families=tuple(table.sections))
        receipt.assumptions.append("Each product's family is the heading above it.")
    own_costs = all(each.stands_in != FROM_CHANGEOVERS for each in layout.fields)
    has_own = {
        TIME: any_given(plant.given, [TIME], len(plant)),
        COST: any_given(plant.given, [COST, "setup_cost_rate"], len(plant)) & own_costs,
    }
    changeovers = combine_tables(plant, tables, rules, has_own, receipt)
    paths = tuple(each.path for each in found if each.path)
    return replace(plant, changeovers=replace(changeovers, paths=paths))
