"""A product table while it is read: its rows, its fields, and what has been found so far."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from lotwheel.instances.errors import listing
from lotwheel.instances.messages import Place, joined
from lotwheel.instances.reading.grid import Cell, Grid, Row, text_of
from lotwheel.instances.reading.structure.captions import Caption
from lotwheel.instances.reading.structure.headers import Header, read_header, spellings_of
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.receipt import ColumnLeftOut, Receipt, RowLeftOut

_SAMPLE_ROWS = 50


@dataclass
class Layout:
    grid: Grid
    receipt: Receipt
    header_rows: list[Row]
    texts: list[str]
    """The header of each column."""
    body: list[Row]
    captions: list[Caption] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    column_faults: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Why each optional column was left out."""
    attributes: Sequence[str] = ()
    """The headers that changeover rules name."""
    share_position: int | None = None
    """The column that pins shares of demand to lines."""
    lines: int = 1
    routes_per_product: float = 1.0

    def position_of(self, header: str) -> int | None:
        """Return the position of a column that is named by its header, or by our name for it."""
        key = squeeze(header)
        named = (at for at, text in enumerate(self.texts) if text and key in spellings_of(text))
        ours = self.giving(str(read_header(header, {}).column))
        return next(chain(named, (each.position for each in ours if not each.joined)), None)

    def giving(self, *columns: str) -> list[Field]:
        return [each for each in self.fields if each.name in columns]

    def sample(self, position: int) -> list[Cell]:
        """Return the filled cells among a column's first."""
        cells = (row.at(position) for row in self.body[:_SAMPLE_ROWS])
        return [cell for cell in cells if cell != ""]

    def place(self, of: Field | Header | None = None, row: Row | None = None) -> str:
        """Return the file, row and column, as the user knows them."""
        if isinstance(of, Field) and of.position is None:
            return of.stands_in or f'--set "{of.header.text}={text_of(of.constant)}"'
        if isinstance(of, Field) and (table := of.joined):
            cell = row.at(table.place_position) if row else table.header_place
            place = cell if isinstance(cell, Place) else Place(text_of(cell))
            return place if table.was_matrix else place.column(of.header.text)
        place = self.grid.place((row or self.header_rows[0]).number)
        if of is None:
            return place
        header = of.header if isinstance(of, Field) else of
        return place.column(header.text, "row" if self.grid.transposed else "column")

    def label(self, row: Row) -> str:
        """Return a row's product, or else its first text."""
        cells = [*(each.cell(row) for each in self.giving("product")), *row.cells]
        return next(filter(None, map(text_of, cells)), "")

    def named(self, rows: Iterable[Row]) -> str:
        return listing(f"{self.grid.line(row.number)} ('{self.label(row)}')" for row in rows)

    def refuse(self, *parts: str) -> None:
        self.problems.append(joined(*parts))

    def warn(self, *parts: str) -> None:
        self.receipt.warnings.append(joined(*parts))

    def assume(self, *parts: str) -> None:
        self.receipt.assumptions.append(joined(*parts))

    def leave_out_column(self, header: str, reason: str) -> None:
        self.receipt.columns_left_out.append(ColumnLeftOut(header, reason))

    def pass_over(self, header: Header, reason: str, *remedy: str) -> None:
        """Leave out a column that the user may expect to count, with a warning."""
        self.leave_out_column(header.text, reason)
        self.warn(self.place(header), f": left out, since {reason}.", " " * any(remedy), *remedy)

    def leave_out_row(self, row: Row, reason: str) -> None:
        self.receipt.rows_left_out.append(RowLeftOut(row.number, self.label(row), reason))
