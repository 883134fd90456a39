"""The receipt of a reading, alone or as the last part of a report."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import groupby
from typing import Any

from lotwheel.instances.instance import Instance
from lotwheel.instances.receipt import ColumnRead, Receipt
from lotwheel.instances.tables import TABLES
from lotwheel.models.phrases import counted
from lotwheel.reports.document import Document, Series, Table, column

_BRIEF = 30


def _texts(title: str, note: str = "", **columns: list[str]) -> Table:
    table = Table(
        title,
        [Series(name.replace("_", " "), values, "text") for name, values in columns.items()],
        note,
    )
    return replace(table, brief=range(_BRIEF)) if len(table) > 2 * _BRIEF else table


def overview(receipt: Receipt) -> list[str]:
    time = f"Times are in {receipt.time_unit}s" if receipt.time_unit else "No time unit is named"
    measure = f", and quantities in {receipt.measure}" if receipt.measure else ""
    lines = [f"{counted(receipt.products, 'product')}. {time}{measure}."]
    if receipt.load is not None:
        where, whose = (" on its fastest line", "lines'") if receipt.lines else ("", "machine's")
        lines.append(
            f"If everything were made{where}, runs and rework would take {receipt.load:.1%} of the "
            f"{whose} time, before any setup."
        )
    return lines


def _without_repeats(columns: list[ColumnRead]) -> Iterator[ColumnRead]:
    """Yield the columns, with a run of periods as one."""
    for _, alike in groupby(columns, lambda each: replace(each, header="")):
        first, *rest = alike
        yield from (
            [replace(first, header=f"{first.header} to {rest[-1].header}")]
            if rest[1:]
            else [first, *rest]
        )


def _dated_tables(receipt: Receipt) -> Table:
    rows = [asdict(each) | {"table": TABLES[each.table].title} for each in receipt.tables]
    return Table(
        "The dated tables as read",
        [
            column(rows, "table", "Table", "text"),
            column(rows, "rows", "Rows"),
            column(rows, "total", "Total"),
            column(rows, "first", "First date", "text"),
            column(rows, "last", "Last date", "text"),
        ],
        "The total of Shifts is the hours of a week, and that of Downtime all of its hours.",
    )


def _tables(receipt: Receipt, note: str = "") -> list[Table]:
    read, rows = list(_without_repeats(receipt.columns)), receipt.rows_left_out
    return [
        Table(
            "The lines as read",
            [
                column(receipt.lines, "line", "Line", "text"),
                column(receipt.lines, "products", "Can make"),
                column(receipt.lines, "max_utilization", "Own limit", "percent"),
            ],
        ),
        _dated_tables(receipt),
        _texts(
            "How the columns were read",
            note,
            Header=[each.header for each in read],
            Read_as=[each.column for each in read],
            Unit=[each.unit for each in read],
            Conversion=[each.conversion for each in read],
        ),
        _texts(
            "Columns left out",
            Header=[each.header for each in receipt.columns_left_out],
            Why=[each.reason for each in receipt.columns_left_out],
        ),
        _texts(
            "Rows left out",
            Row=[str(each.row) for each in rows],
            Text=[each.text for each in rows],
            Why=[each.reason for each in rows],
        ),
        _texts(
            "From the Settings sheet",
            "An option that is given directly wins.",
            Setting=[each.name for each in receipt.settings],
            Value=[str(each.value) for each in receipt.settings],
        ),
    ]


def receipt_document(receipt: Receipt, failed: bool = False) -> Document:
    headline = ["It cannot be planned yet: see the errors."] if failed else overview(receipt)
    return Document(
        f"How {receipt.source} was read",
        [*headline, *receipt.notes],
        _tables(receipt),
        receipt.to_dict(),
        [asdict(each) for each in receipt.columns],
        appendix=[
            _texts("Assumed", Assumption=receipt.assumptions),
            _texts("Warnings", Warning=receipt.warnings),
        ],
    )


def with_receipt(document: Document, receipt: Receipt | None) -> Document:
    """Return a document as files get it. The terminal has shown the receipt's notes already."""
    if receipt is None or document.appendix:
        return document
    tables = _tables(receipt, " ".join([*overview(receipt), *receipt.notes]))
    data = document.data
    if isinstance(data, dict) and receipt.assumptions:
        data = {**data, "assumptions": receipt.assumptions}
    return replace(
        document,
        data=data,
        notes=[*document.notes, *(f"Assumed: {sentence}" for sentence in receipt.assumptions)],
        appendix=[*tables, _texts("Warnings", Warning=receipt.warnings)],
    )


def with_descriptions(document: Document, plant: Instance | None) -> Document:
    """Put each product's description beside its code, in every table and record."""
    if plant is None or not plant.descriptions:
        return document
    described = dict(zip(plant.products, plant.descriptions, strict=True))

    def in_table(table: Table) -> Table:
        columns = list(table.columns)
        for at in [at for at, each in enumerate(columns) if each.header == "Product"][:1]:
            texts = [described.get(code, "") for code in columns[at].values]
            columns.insert(at + 1, Series("Description", texts, "text"))
        return replace(table, columns=columns)

    def in_record(record: Mapping[str, Any]) -> Mapping[str, Any]:
        if record.get("product") not in described:
            return record
        return {"product": record["product"], "description": described[record["product"]], **record}

    sections = [in_table(part) if isinstance(part, Table) else part for part in document.sections]
    return replace(document, sections=sections, records=list(map(in_record, document.records)))
