"""One try at making an Instance of some of a table's columns."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.errors import Finding, merge_alike
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import joined
from lotwheel.instances.reading.grid import Row, RowPlaces, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.assembly import Assembly
from lotwheel.instances.reading.tables.products.column_lines import account_for_columns
from lotwheel.instances.reading.tables.products.conversion import Converter
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.names import ProductNames
from lotwheel.instances.reading.tables.products.plausibility import find_implausible
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.validation import find_faults

_LONGEST_QUOTE = 40


@dataclass
class Attempt:
    receipt: Receipt
    """Each attempt has its own, so that one that is given up leaves no trace."""
    faults: list[str]
    faulty_cells: Counter[Field]
    implausible: list[str] = field(default_factory=list)
    """These are looked for only where there are no faults."""
    plant: Instance | None = None

    @property
    def problems(self) -> list[str]:
        return self.faults + self.implausible


@dataclass
class ProductRows:
    """The rows that are planned."""

    layout: Layout
    rows: list[Row]
    names: ProductNames
    options: ReadOptions
    only_bought: Bools | None = None
    """The rows of products that no line makes."""

    def attempt(self, columns: list[Numbers]) -> Attempt:
        used = {each.field for each in columns}
        fields = [f for f in self.layout.fields if f in used or f.column.kind == "name"]
        receipt = Receipt(self.layout.receipt.source)
        layout = replace(self.layout, fields=fields, receipt=receipt, problems=[])
        fresh = [replace(each, faults=dict(each.faults)) for each in columns]
        fresh.sort(key=lambda each: fields.index(each.field))
        converter = Converter(layout, fresh, self.options.calendar)
        assembly = Assembly(layout, self.rows, converter)
        if self.only_bought is not None and self.only_bought.any():
            assembly.fill_in_for_buying(self.only_bought)
        account_for_columns(layout, assembly)
        receipt.time_unit = converter.time_unit
        receipt.measure = str(Amount(converter.measure)) or None
        cells = _cell_faults(layout, assembly, self.names.products)
        findings = (_finding(layout, f, self.rows[row], text) for (row, f), text in cells.items())
        faults = [*layout.problems, *merge_alike(findings)]
        attempt = Attempt(receipt, faults, Counter(each for _, each in cells))
        if not faults and not self.layout.problems:
            attempt.plant = plant = self._instance(assembly)
            receipt.load = float(plant.load.sum())
            attempt.implausible = find_implausible(layout, plant, converter.columns)
        return attempt

    def _instance(self, assembly: Assembly) -> Instance:
        grid = self.layout.grid
        return Instance(
            self.names.products,
            assembly.given,
            grid.name,
            assembly.converter.time_unit,
            self.options.calendar,
            assembly.factors,
            families=self.names.families,
            measure=assembly.converter.measure,
            header_units={
                e.column.name: e.unit.time for e in assembly.converter.columns if e.unit.time
            },
            descriptions=self.names.descriptions,
            places=RowPlaces([row.number for row in self.rows], grid.transposed),
        )


def _cell_faults(
    layout: Layout, assembly: Assembly, products: tuple[str, ...]
) -> dict[tuple[int, Field], str]:
    """Return the fault of each row and field, in the file's order."""
    given, rows = assembly.given, assembly.rows
    idle = given.get("demand_rate", np.ones(len(rows))) == 0
    faults: dict[tuple[int, Field], str] = {}
    for each in assembly.converter.columns:
        source = each.numbers.field
        for row, text in each.numbers.faults.items():
            if not idle[row] or source.name == "demand_rate":
                faults[row, source] = text
        if source.is_period:
            for row in np.flatnonzero(each.numbers.values < 0).tolist():
                layout.warn(f"{layout.place(source, rows[row])}: counted a negative demand.")
    for row, column, text in find_faults(products, given):
        if idle[row] and column in given and column != "demand_rate":
            # A product with no demand needs nothing else, so a rate of 0 is as good as none.
            given[column][row] = np.nan
        elif not (layout.problems and text.startswith("contradicts")):
            origin = assembly.origin(column, row) or layout.giving(*ways_to_give(column))[0]
            if "unit_cost beside" in text and (cost := assembly.origin("unit_cost", row)):
                origin, text = cost, f"needs a number, since the row has a {column}. Fill it in."
            faults.setdefault((row, origin), text)
    return dict(sorted(faults.items(), key=lambda fault: (fault[0][0], fault[0][1].position or 0)))


def _finding(layout: Layout, source: Field, row: Row, fault: str) -> Finding:
    text = text_of(source.cell(row))
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "…"
    value = f"'{text}'" if text else "the cell"
    if source.column.name not in source.header.text and not text:
        value = f"the cell ({source.column.name})"
    line = layout.grid.line(row.number) if source.position is not None else ""
    if source.joined:
        line = text_of(row.at(source.joined.place_position)).removeprefix(f"{source.joined.name}, ")
    if source.is_period:
        return Finding(
            layout.place(source, row), joined(value, " ", fault), f"{line} '{source.header.text}'"
        )
    return Finding(layout.place(source, row), joined(value, " ", fault), line, source)
