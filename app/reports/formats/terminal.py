"""A document as text for a terminal."""

from collections.abc import Sequence
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from lotwheel.models.phrases import counted
from lotwheel.reports.document import Document, Series
from lotwheel.text import printable

_WIDEST = 110


def show(document: Document, everything: bool = False, tables_shown: int | None = None) -> None:
    """Print the document, or what follows the head and the tables that were already shown."""
    console = Console(highlight=False)
    console.width = min(console.width, _WIDEST)

    def say(text: str, style: str = "") -> None:
        for line in Text(printable(text), style).wrap(console, console.width):
            line.rstrip()
            console.print(line)

    if tables_shown is None:
        say(document.title, "bold")
        for line in document.headline:
            say(line)
    unseen = document.tables[tables_shown:]
    tables = [table for table in unseen if not (table.only_in_workbook or table.is_form)]
    for table in (table for table in tables if table.in_terminal or everything):
        rows = range(len(table)) if everything or table.brief is None else table.brief
        console.print()
        say(table.title, "bold")
        shown = replace(table, columns=[each for each in table.columns if each.in_terminal])
        first, *further = shown.in_blocks(console.width)
        for block in [first, *further * everything]:
            for segments in console.render_lines(_grid(block.columns, list(rows)), pad=False):
                print("".join(segment.text for segment in segments).rstrip())
        if further and not everything:
            cut = len(shown.columns) - len(first.columns)
            say(f"{counted(cut, 'more column')}: --all shows them, and --output writes them.")
        if hidden := len(table) - len(rows):
            say(f"{hidden:,} more rows: --all shows them, and --output writes them.")
        if table.note:
            say(table.note, "dim")
    if document.notes:
        console.print()
    for note in document.notes:
        say(f"Note: {note}")
    if not everything and not all(table.in_terminal for table in tables):
        console.print()
        say("--all shows the other tables. --output FILE.html or FILE.xlsx is for printing.", "dim")


def _grid(columns: Sequence[Series], rows: list[int]) -> RichTable:
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, header_style=""
    )
    cells = []
    for column in columns:
        texts = column.texts()
        cells.append([Text(printable(texts[row])) for row in rows])
        header = Text(printable(column.header))
        if column.style == "text":
            grid.add_column(header, overflow="fold")
        else:
            # A number is never cut or folded; its header wraps instead.
            width = max([1, *map(len, cells[-1]), *map(len, header.plain.split())])
            grid.add_column(header, justify="right", width=min(width, 20), overflow="fold")
    for row in zip(*cells, strict=True):
        grid.add_row(*row)
    return grid
