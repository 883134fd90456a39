"""Saves an invented plant as a workbook, here and among the bundled instances."""

import shutil
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font

HERE = Path(__file__).parent


def save(file, sheets):
    """`sheets` holds the rows by title. A first row of one cell is a caption over the header."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet, header = book.create_sheet(name), 1 + (len(rows[0]) == 1)
        for row in rows:
            sheet.append(row)
        for cell in sheet[header]:
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
            is_wide = cell.column == 1 or cell.value == "Description"
            sheet.column_dimensions[cell.column_letter].width = (
                26 if is_wide else 19 if name == "Downtime" else 11
            )
        sheet.freeze_panes = f"B{header + 1}"
    book.save(HERE / file)
    shutil.copy(HERE / file, HERE.parent / "instances" / "data")
