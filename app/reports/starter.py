"""The filled-in table that `lotwheel template` writes."""

import os
from pathlib import Path
from typing import Any

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.errors import InputError
from lotwheel.reports.document import Column, Document, Table
from lotwheel.reports.files import check_target, csv_bytes, write_atomically

# An invented plant, in weeks alone, so that it needs no working calendar.
_PRODUCTS: dict[str, list[Any]] = {
    "product": ["Bracket", "Hinge", "Latch", "Handle"],
    "demand_rate [per week]": [1200, 800, 450, 300],
    "production_rate [per week]": [4500, 3200, 1500, 1100],
    "setup_cost": [420, 380, 650, 500],
    "setup_time [weeks]": [0.05, 0.04, 0.08, 0.06],
    "unit_cost": [3.1, 4.6, 8.2, 11.5],
    "holding_rate [% per year]": [22, 22, 22, 22],
    "defect_rate_max [%]": [4, 6, 10, 8],
    "scrap_fraction [%]": [20, 25, 30, 10],
    "rework_rate [per week]": [1500, 1200, 600, 500],
    "rework_failure_fraction [%]": [5, 5, 10, 5],
    "rework_cost": [1.2, 1.8, 3.5, 4],
    "disposal_cost": [0.3, 0.4, 0.8, 1],
    "supplier_unit_cost": [3.9, 5.4, 9.3, None],
    "supplier_setup_cost": [90, 90, 140, None],
    "outsourcing_ratio [%]": [30, 30, 30, None],
    "supplier_capacity [per week]": [None, 500, None, None],
    "min_order_quantity": [2000, None, None, None],
}


def column_guide() -> Table:
    columns = COLUMNS.values()
    return Table(
        "Columns",
        [
            Column("Column", list(COLUMNS), "text"),
            Column("Meaning", [column.meaning for column in columns], "text"),
            Column("When empty", [column.when_empty for column in columns], "text"),
            Column("Symbol", [column.symbols.split(" ")[0] for column in columns], "text"),
            Column("Also read as", [column.everyday for column in columns], "text"),
        ],
    )


def write_template(path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a .csv or .xlsx that solves as it stands."""
    path = Path(path)
    check_target(path, endings=(".csv", ".xlsx"))
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give another name, or pass --force to replace it.")
    if path.suffix.lower() == ".csv":
        rows = zip(*_PRODUCTS.values(), strict=True)
        content = csv_bytes([dict(zip(_PRODUCTS, row, strict=True)) for row in rows])
    else:
        from lotwheel.reports.workbook import workbook

        columns = [
            Column(h, v, "text" if h == "product" else "exact") for h, v in _PRODUCTS.items()
        ]
        tables = [Table("Products", columns), column_guide()]
        content = workbook(Document("Template", [], tables, None, []), summary=False)
    write_atomically(path, content)
