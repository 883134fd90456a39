"""A dated table while it is read: which column is which, which rows count, and what is wrong."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import TypeVar

from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, refuse
from lotwheel.instances.messages import Message, Place, Remedy, joined
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Row, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.captions import Caption, captions_in
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.structure.headers import IGNORE, bracketed, name_in, rename_key
from lotwheel.instances.reading.structure.list_headers import ListHeader, read_list_header
from lotwheel.instances.reading.tables.lines import heads_lines
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.reading.values.dates import find_period
from lotwheel.instances.reading.values.moments import (
    WEEKDAYS,
    BadMomentError,
    Span,
    could_be_a_day,
    day_comes_first,
    is_blank_date,
    is_moment,
    span_of,
)
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import ColumnLeftOut, ColumnRead, Receipt
from lotwheel.instances.tables import TableKind

Value = TypeVar("Value")
ProductNamed = Callable[[str], str | None]
"""It maps a cell's text to its product's code, if it names one."""

# So many cells show what a column holds.
_SAMPLE = 200
# A message lists far fewer.
_MOST_FINDINGS = 1_000
_ANY = words("any") | {""}
# The app puts this before the header of a column that the user has turned off.
_TURNED_OFF = "unused "


class Listing:
    """Faults are gathered, and `check` raises them together. Columns are named by position."""

    def __init__(
        self,
        source: SideTable,
        kind: TableKind,
        options: ReadOptions,
        product_named: ProductNamed = lambda _: None,
    ) -> None:
        self.grid, self.told, self.kind = source.grid, source.told, kind
        self.options, self.product_named = options, product_named
        self.findings, self.receipt = list[Finding](), Receipt(self.grid.name)
        first = self.grid.rows[:HEADER_SEARCH_ROWS]
        top = max(range(len(first)), key=lambda at: self._merit(first[at]), default=0)
        self.above, self.header = first[:top], first[top] if first else Row(0, [])
        self.rows = self.grid.rows[top + 1 :]
        self.notes: list[Row] = []
        width = max((len(row.cells) for row in first[top:]), default=0)
        self.headers = [self._header(text_of(self.header.at(at))) for at in range(width)]
        self.used: dict[int, str] = {}
        self.left_out = dict.fromkeys(self.named(IGNORE), "on request")
        """The reason, for a column that has one of its own."""

    def _ours(self, text: str) -> str:
        if text.startswith(_TURNED_OFF):
            return IGNORE
        return self.told.renames.get(rename_key(text, self.told.renames) or "", "")

    def _header(self, text: str) -> ListHeader:
        header = read_list_header(text := " ".join(text.split()))
        if ours := self._ours(text):
            unit = parse_unit(bracketed(ours)) if bracketed(ours) else header.unit
            return ListHeader(text, {}, unit)
        return header._replace(ranks={**header.ranks, "line": 0}) if heads_lines(text) else header

    def _merit(self, row: Row) -> int:
        """Return how much a row looks like the header."""
        texts = [text for text in dict.fromkeys(texts_of(row)) if text]
        labels = [text for text in texts if is_moment(text) or find_period(text)]
        words = [text for text in texts if text not in labels and not is_number(text)]
        merit = sum(bool(self._ours(text) or self._header(text).ranks) for text in words)
        if "product" not in self.kind.columns:
            weekdays = sum(fold(text) in WEEKDAYS for text in words)
            return merit + weekdays * (weekdays > 1) - len(labels) - sum(map(is_number, texts))
        products = sum(self.product_named(text) is not None for text in texts)
        figures = [
            e for e in texts if is_number(e) and e not in labels and not self.product_named(e)
        ]
        # A forecast has its periods across, or its products.
        is_wide = len(labels) > 1 or (products and merit and not labels)
        return merit + 2 * bool(is_wide and not figures) - bool(figures)

    @property
    def captions(self) -> list[Caption]:
        return captions_in(self.grid, [*self.above, *self.notes])

    def named(self, ours: str) -> list[int]:
        """Return the columns that --column gives this name."""
        return [at for at, e in enumerate(self.headers) if name_in(self._ours(e.text)) == ours]

    def free(self) -> list[int]:
        """Return the columns that are neither used nor left out so far."""
        spoken_for = self.used.keys() | self.left_out.keys()
        return [
            at
            for at, e in enumerate(self.headers)
            if at not in spoken_for and not self._ours(e.text)
        ]

    def having(self, role: str, fits: Callable[[Cell], object] | None = None) -> list[int]:
        """Return the free columns whose header has this role, the most exact first."""
        found = [at for at in self.free() if role in self.headers[at].ranks]
        found = [at for at in found if fits is None or self.holds(at, fits)]
        return sorted(found, key=lambda at: self._exactness(at, role))

    def _exactness(self, at: int, role: str) -> tuple[bool, bool, int, bool]:
        header = self.headers[at]
        is_ours = squeeze(header.text) == squeeze(role)
        return not is_ours, not header.is_released, header.ranks[role], not header.is_of_a_line

    def sample(self, at: int) -> list[Cell]:
        """Return some of a column's filled cells, from all over the table."""
        rows = self.rows[:: len(self.rows) // (10 * _SAMPLE) + 1]
        return list(dict.fromkeys(c for row in rows if (c := row.at(at)) != ""))[:_SAMPLE]

    def share(self, at: int, fits: Callable[[Cell], object]) -> float:
        cells = self.sample(at)
        return sum(bool(fits(cell)) for cell in cells) / max(len(cells), 1)

    def holds(self, at: int, fits: Callable[[Cell], object]) -> bool:
        return self.share(at, fits) >= 1 / 2

    def take(
        self, name: str, *roles: str, fits: Callable[[Cell], object] | None = None
    ) -> int | None:
        """Use the column that --column names, or else the best one of the first role that has any.

        Where that wins over another, it is said. Where nothing decides, it is asked.
        """
        found = {at: role for role in reversed(roles) for at in self.having(role, fits)}
        ranked = sorted(
            found, key=lambda at: (roles.index(found[at]), self._exactness(at, found[at]))
        )
        if not (chosen := self.named(name) or ranked):
            return None
        best = chosen[0]
        self.used[best] = name
        rivals = [at for at in ranked if at != best and self.cells(at) != self.cells(best)]
        if rivals and best in found:
            role, rival = found[best], rivals[0]
            is_tied = found[rival] == role and self._exactness(rival, role) == self._exactness(
                best, role
            )
            if is_tied and not self.headers[best].is_released:
                place, one = self.place(self.header, best), self.flag(best, name)
                text = (
                    f"{place}: it could be the {name}, and so could '{self.text(rival)}'. Choose "
                    f"one, as with {one}."
                )
                raise InputError(Message(text, place, one, self.flag(rival, name)))
            self.assume(f"'{self.text(best)}' is the {name}, and not '{self.text(rival)}'.")
        return best

    def missing(self, name: str, otherwise: str = "") -> InputError:
        headers = listing((repr(each.text) for each in self.headers if each.text), 20)
        remedy, place = Remedy.some_column(name, self.kind.title), self.place(self.header)
        seen = f" Its headers are {headers}." * bool(headers)
        text = (
            f"{place}: it has no column '{name}'. Add it{otherwise}, or name yours with {remedy}."
        )
        return InputError(Message(text + seen, place, remedy))

    def text(self, at: int) -> str:
        return self.headers[at].text

    def flag(self, at: int, ours: str) -> Remedy:
        return Remedy.column(self.text(at), ours, self.kind.title)

    def where(self, at: int, *values: str, excludes: bool = False) -> Remedy:
        return Remedy.where(self.text(at), *values, table=self.kind.title, excludes=excludes)

    def place(self, row: Row, at: int | None = None) -> Place:
        place = self.grid.place(row.number)
        return place if at is None else place.column(self.text(at))

    def cells(self, at: int | None) -> list[Cell]:
        if at is None:
            return [""] * len(self.rows)
        return [cells[at] if at < len(cells) else "" for _, cells in self.rows]

    def texts(self, at: int | None) -> list[str]:
        return [cell if type(cell) is str else text_of(cell) for cell in self.cells(at)]

    def lines(self) -> list[str | None]:
        """Return each row's line, with None for a row that holds for all."""
        at = next((at for at, name in self.used.items() if name == "line"), None)
        return [None if fold(text) in _ANY else text for text in self.texts(at)]

    def leave_out(self, at: int, is_out: Callable[[str], object], remark: str = "") -> None:
        """Leave out the rows whose text in this column passes the test, and say so."""
        texts = self.texts(at)
        counts = {text: count for text, count in Counter(texts).items() if is_out(text)}
        if total := sum(counts.values()):
            self.keep(text not in counts for text in texts)
            values = listing((repr(text) if text else "empty" for text in counts), 5)
            rows = "1 row is" if total == 1 else f"{total:,} rows are"
            self.assume(f"{rows} left out, where '{self.text(at)}' is {values}.{remark}")

    def keep(self, is_kept: Iterable[object]) -> None:
        self.rows = list(compress(self.rows, is_kept))

    def assume(self, *parts: str) -> None:
        self.receipt.assumptions.append(joined(f"In {self.grid.name}, ", *parts))

    def warn(self, at: int, *parts: str) -> None:
        self.receipt.warnings.append(joined(self.place(self.header, at), ": ", *parts))

    def refuse(self, row: Row, at: int, *fault: str) -> None:
        if len(self.findings) < _MOST_FINDINGS:
            shown = f"'{text}' " if (text := text_of(row.at(at))) else "the cell "
            short = self.grid.line(row.number)
            self.findings.append(Finding(self.place(row, at), joined(shown, *fault), short, at))

    def check(self) -> None:
        refuse(merge_alike(self.findings))

    def each(
        self, at: int | None, read: Callable[[Cell], Value], cells: Sequence[Cell] = ()
    ) -> list[Value | None]:
        """Return each row's value, or None for a faulty cell. `cells` may replace the column's."""
        values, known = list[Value | None](), dict[tuple[type, Cell], Value]()
        for row, cell in zip(self.rows, cells or self.cells(at), strict=True):
            try:
                if (key := (type(cell), cell)) not in known:
                    known[key] = read(cell)
                values.append(known[key])
            except BadMomentError as error:
                values.append(None)
                self.refuse(row, at or 0, error.args[0])
        return values

    def day_first(self, cells: Iterable[Cell] = ()) -> bool | None:
        """Return whether the day comes first. Any column of dates may show it."""
        if self.options.day_first is not None:
            return self.options.day_first
        if (own := day_comes_first(cells := set(cells))) is not None:
            return own
        dated = (at for at in range(len(self.headers)) if self.holds(at, is_moment))
        return day_comes_first(cells.union(*map(self.cells, dated)))

    def spans(self, at: int | None, may_be_blank: bool = False) -> list[Span | None]:
        """Return what each row's date stands for, with None for a blank or faulty one."""
        day_first = self.day_first(self.cells(at))

        def read(cell: Cell) -> Span | None:
            if may_be_blank and is_blank_date(cell):
                return None
            if could_be_a_day(cell):
                raise BadMomentError(
                    "could be a day or a month. Write it like 27 Mar 2027 or 2027-03."
                )
            return span_of(cell, day_first)

        return self.each(at, read)

    def account(self) -> Receipt:
        """Return its receipt, with every column as used or left out."""
        receipt = Receipt(self.grid.name)
        receipt.add(self.receipt)
        for at, header in enumerate(self.headers):
            name = f"{self.grid.name}: {header.text}"
            if at in self.used:
                receipt.columns.append(ColumnRead(name, self.used[at], str(header.unit.counts), ""))
            elif header.text:
                reason = self.left_out.get(at, f"{self.kind.title} has no use for it")
                receipt.columns_left_out.append(ColumnLeftOut(name, reason))
        return receipt


def first_of(positions: Sequence[int]) -> int | None:
    return positions[0] if positions else None
