"""The table of changeover rules, and what it makes of the products' attributes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.changeover_rules import Attribute, ChangeoverRules
from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, refuse, suggestion
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.captions import captions_in, title_of
from lotwheel.instances.reading.structure.groups import filled_down
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.tables.changeovers.attributes import AttributeValues
from lotwheel.instances.reading.tables.changeovers.cell_values import CellValues
from lotwheel.instances.reading.tables.changeovers.directions import end_named
from lotwheel.instances.reading.tables.changeovers.entries import COST, TIME, WASHES, Entries
from lotwheel.instances.reading.tables.changeovers.quantities import quantity_fields
from lotwheel.instances.reading.tables.changeovers.units import unit_said
from lotwheel.instances.reading.tables.changeovers.washes import is_yes, wash_position
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.lines import heads_lines, line_key
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import ColumnLeftOut, ColumnRead, Receipt

_ATTRIBUTE = frozenset(map(squeeze, words("attribute")))
_SUMMARY = words("summary")
_ANY, _HIGHER, _LOWER = words("any") | {""}, words("higher"), words("lower")


class RuleRow(NamedTuple):
    attribute: str
    origin: str
    target: str
    line: str
    row: Row


@dataclass
class RulesTable:
    grid: Grid
    header_index: int
    rules: list[RuleRow]
    fields: list[Field]
    """The fields of the times and the costs."""
    unused: list[str]
    washes: int | None
    """The position of the column that marks the washes."""

    @property
    def attributes(self) -> list[str]:
        return list(dict.fromkeys(rule.attribute for rule in self.rules))

    @property
    def has_costs(self) -> bool:
        return any(each.name == COST for each in self.fields)

    def place(self, rule: RuleRow) -> str:
        return self.grid.place(rule.row.number)


def read_rules(table: SideTable) -> RulesTable | None:
    """Read the rules, or return None for a sheet that only has the title, or no rules yet."""
    grid = table.grid
    for index, row in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        texts = {at: text for at, text in enumerate(texts_of(row)) if text}
        positions = {_role(text): at for at, text in reversed(texts.items())}
        if "attribute" in positions:
            return _rules_under(grid, index, positions, texts)
    if table.asked_for:
        raise InputError(
            f"{grid.name} has no column 'attribute'. Rules take the columns attribute, from, to, "
            "setup_time, setup_cost and line."
        )
    return None


def _role(header: str) -> str | None:
    if squeeze(header) in _ATTRIBUTE:
        return "attribute"
    return "line" if heads_lines(header) else end_named(header)


def _rules_under(
    grid: Grid, index: int, positions: dict[str | None, int], texts: dict[int, str]
) -> RulesTable | None:
    header = grid.rows[index]
    # A note has one cell, and a rule has a value beside its attribute.
    rows = [r for r in grid.rows[index + 1 :] if len(set(r.cells) - {""}) > 1]
    rows = [row for row in rows if fold(text_of(row.at(positions["attribute"]))) not in _SUMMARY]
    if not (rows := [row for row in rows if row.cells != header.cells]):
        return None
    roles = [positions.get(role) for role in ("attribute", "from", "to", "line")]
    attributes, *others = (["" if at is None else text_of(r.at(at)) for r in rows] for at in roles)
    if not attributes[0]:
        raise InputError(f"{grid.place(rows[0].number)}: the rule names no attribute. Fill it in.")
    texts = {at: text for at, text in texts.items() if at not in roles}
    washes = wash_position(texts, rows)
    texts = {at: text for at, text in texts.items() if at != washes}
    fields = quantity_fields(grid, header, texts, rows, TIME)
    used = {at for each in fields for at in (each.position, each.unit_position)}
    rules = list(map(RuleRow, filled_down(attributes), *others, rows))
    unused = [text for at, text in texts.items() if at not in used]
    return RulesTable(grid, index, rules, fields, unused, washes)


def apply_rules(
    rules: RulesTable, table: ProductTable, options: ReadOptions, receipt: Receipt
) -> ChangeoverRules | None:
    """Return the rules that hold on the table's line, or None if there is none."""
    name = rules.grid.name
    receipt.warnings += rules.grid.warnings
    if rules.unused:
        receipt.columns_left_out += [ColumnLeftOut(t, f"not used in {name}") for t in rules.unused]
        receipt.warnings.append(f"{name}: left out {listing(map(repr, rules.unused))}.")
    values = _attribute_values(rules, table, options)
    quantities = {
        each.name: _quantity(rules, each, table, options, receipt) for each in rules.fields
    }
    time, cost = (quantities.get(each, np.full(len(rules.rules), np.nan)) for each in (TIME, COST))
    time, cost = np.where(np.isinf(cost), np.inf, time), np.where(np.isinf(cost), np.nan, cost)
    washes = _washes(rules, receipt)
    here = _on_this_line(rules, table)
    attributes = []
    for own in dict.fromkeys(values.values()):
        numbers = [at for at, rule in enumerate(rules.rules) if values[rule.attribute] is own]
        if own.blanks:
            receipt.assumptions.append(
                f"An empty '{own.name}' is a value of its own: {own.blanks}."
            )
        fits = {at: _pairs_that_fit(rules, rules.rules[at], own, receipt) for at in numbers}
        tables = np.full((3, len(own.labels), len(own.labels)), np.nan)
        # The first row that fits counts, so it is written last.
        for at in reversed([at for at in numbers if here[at]]):
            tables[:, fits[at]] = [[time[at]], [cost[at]], [washes[at]]]
        attributes.append(Attribute(own.name, own.labels, own.value_of, *tables))
    return ChangeoverRules(tuple(attributes), options.rule_times == "sum") if any(here) else None


def _washes(rules: RulesTable, receipt: Receipt) -> list[bool]:
    """Return whether each rule counts as a wash."""
    if (at := rules.washes) is None:
        return [False] * len(rules.rules)
    header = text_of(rules.grid.rows[rules.header_index].at(at))
    receipt.columns.append(ColumnRead(f"{rules.grid.name}: {header}", WASHES, "", ""))
    return [is_yes(rule.row.at(at)) for rule in rules.rules]


def _attribute_values(
    rules: RulesTable, table: ProductTable, options: ReadOptions
) -> dict[str, AttributeValues]:
    """Return the products' values of each attribute, under its name in the rules."""
    layout, by_position, findings = table.layout, dict[int, AttributeValues](), []
    for rule in rules.rules:
        if (at := layout.position_of(rule.attribute)) is None:
            hint = suggestion(rule.attribute, filter(None, layout.texts))
            fault = f"{layout.grid.name} has no column '{rule.attribute}'. {hint}"
            findings.append(Finding(rules.place(rule), fault, rules.grid.line(rule.row.number)))
        elif at not in by_position:
            by_position[at] = AttributeValues(table, at, options.decimal)
    refuse(merge_alike(findings))
    return {name: by_position[layout.position_of(name) or 0] for name in rules.attributes}


def _quantity(
    rules: RulesTable, field: Field, table: ProductTable, options: ReadOptions, receipt: Receipt
) -> Floats:
    """Return each rule's time or cost, in the instance's units."""
    grid, unit, rows = rules.grid, field.header.unit, [rule.row for rule in rules.rules]
    if not unit.time:
        titles = [*captions_in(grid, reversed(grid.rows[: rules.header_index])), *title_of(grid)]
        unit = unit_said(field.name, titles, []).overlaid(unit)
    entries = Entries(grid, field.name, field.header.text, unit, cells=field.cells(rows))
    entries.origin = entries.numbers_of((rule.origin, rule.row, 0) for rule in rules.rules)
    entries.target = entries.numbers_of((rule.target, rule.row, 0) for rule in rules.rules)
    entries.row_numbers = np.array([row.number for row in rows])
    if all(cell == "" for cell in entries.cells):
        return np.full(len(rows), np.nan)
    cells = CellValues(entries, table.plant, True, receipt)
    return cells.read(options.decimal, np.ones(len(rows), dtype=bool))


def _on_this_line(rules: RulesTable, table: ProductTable) -> list[bool]:
    named = [rule for rule in rules.rules if fold(rule.line) not in _ANY]
    refuse(table.unknown_lines((rule.line, rules.place(rule)) for rule in named))
    if named and not table.lines:
        raise InputError(
            f"{rules.place(named[0])}: the rule is for line '{named[0].line}', but "
            f"{table.plant.name} names no line. Add a column line to it, or empty this cell."
        )
    own = set(map(line_key, table.lines))
    return [fold(rule.line) in _ANY or line_key(rule.line) in own for rule in rules.rules]


def _pairs_that_fit(
    rules: RulesTable, rule: RuleRow, own: AttributeValues, receipt: Receipt
) -> Bools:
    """Mark the pairs of values that a rule covers, with the value changed from as the row."""

    def matching(text: str) -> Bools:
        if (found := own.matching(text)).any():
            return found
        if fold(text) in _ANY:
            return ~found
        if not own.is_left_out(text):
            receipt.warnings.append(
                f"{rules.place(rule)}: no product has '{text}' under '{own.name}', so the rule "
                f"never applies. {suggestion(text, filter(None, own.labels))}"
            )
        return found

    fits = np.outer(matching(rule.origin), np.ones(len(own.labels), dtype=bool))
    word = fold(rule.target)
    if word in _HIGHER | _LOWER and not own.matching(rule.target).any():
        numbers = own.numbers(f"{rules.place(rule)} asks for a {word} one")
        fits &= numbers > numbers[:, None] if word in _HIGHER else numbers < numbers[:, None]
    else:
        fits &= matching(rule.target)
    return fits & ~np.eye(len(fits), dtype=bool)
