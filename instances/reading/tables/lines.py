"""The Lines table, and the names of lines wherever they stand."""

from dataclasses import dataclass, field

from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, suggestion
from lotwheel.instances.line import LINE_HOURS, LINE_NUMBERS, Line
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, is_error_value, text_of
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.structure.headers import read_header, spellings_of
from lotwheel.instances.reading.tables.line_numbers import LineNumbers, line_column
from lotwheel.instances.reading.tables.shares import read_shares
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.reading.vocabulary import fold, loosely, squeeze, words
from lotwheel.instances.receipt import ColumnLeftOut, ColumnRead, Receipt

_OWN_COLUMNS = {
    squeeze(text): column
    for column in ("max_utilization", "last_product")
    for text in words(column)
}
_SUMMARY = words("summary")
_COLUMNS = f"It takes {listing(['line', 'max_utilization', 'last_product', *LINE_NUMBERS], 12)}."


@dataclass
class LineNames:
    """The lines of a plant, each in the spelling in which it was first seen."""

    listed_in: str | None = None
    """The table that lists them all, if there is one."""
    spellings: dict[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.spellings.values())

    def known(self, text: str) -> str | None:
        return self.spellings.get(line_key(text))

    def spelt(self, text: str) -> str | None:
        """Return a line's name, or None if the list lacks it. With no list, any name is a line."""
        if self.listed_in:
            return self.known(text)
        return self.spellings.setdefault(line_key(text), text)

    def unknown(self, text: str) -> str:
        where = f"in {self.listed_in}" if self.listed_in else "of this plant"
        return f"'{text}' is no line {where}. {suggestion(text, self.names)}"


def line_key(text: str) -> str:
    """Return a line's name as it is compared: "Line 2", "line2" and "LINE-2" are one."""
    plain = loosely(text)
    return plain.replace(" ", "").replace("_", "").replace("-", "") or plain


def heads_lines(text: str) -> bool:
    """Return whether a text heads a column of lines, as "Line" does and "Line A" does not."""
    header = read_header(text, {})
    return header.column == "line" and spellings_of(text)[1].removesuffix("s") in (
        header.stem,
        header.stem.removesuffix("s"),
    )


@dataclass
class LinesTable:
    name: str
    lines: list[Line]
    places: list[str]
    stands_alone: bool
    """Whether it is surely a list of machines, even if no product names a line."""
    receipt: Receipt
    """The table has a receipt of its own, which counts only if it is used."""
    numbers: LineNumbers

    @property
    def names(self) -> LineNames:
        return LineNames(self.name, {line_key(each.name): each.name for each in self.lines})


def read_lines(table: SideTable, decimal: str | None) -> LinesTable | None:
    """Read Lines, or return None for a sheet that only has the title, as order lines may."""
    grid, receipt = table.grid, Receipt(table.grid.name, warnings=list(table.grid.warnings))
    index, columns = _find_header(grid)
    if "line" not in columns or ("product" in columns and not table.asked_for):
        if table.asked_for:
            raise InputError(f"{grid.name} has no column 'line'. {_COLUMNS}")
        return None
    header = grid.rows[index]
    rows = [row for row in grid.rows[index + 1 :] if _names_a_line(row, columns["line"])]
    read = {at: name for name, at in columns.items() if name not in ("product", *LINE_NUMBERS)}
    others = {at: text for at, text in enumerate(texts_of(header)) if text and at not in read}
    is_sure = table.asked_for or len(read) > 1 or not others or bool(columns.keys() & LINE_HOURS)
    names = [text_of(row.at(columns["line"])) for row in rows]
    places: list[str] = [grid.place(row.number) for row in rows]
    if not rows or len(set(map(line_key, names))) < len(names):
        if is_sure and (rows or table.asked_for):
            raise InputError(*_faults_of_names(grid, names, places))
        return None
    limits: list[float | None] = [None] * len(rows)
    if (at := columns.get("max_utilization")) is not None:
        limits = read_shares(grid, text_of(header.at(at)), at, rows, decimal)
    at = columns.get("last_product")
    last = [None if at is None else text_of(row.at(at)) or None for row in rows]
    receipt.columns = [
        ColumnRead(f"{grid.name}: {text_of(header.at(at))}", name, "", "")
        for at, name in read.items()
    ]
    numbers = LineNumbers(grid, header, rows, decimal, receipt)
    numbers.read(columns)
    if unused := [text for at, text in others.items() if at not in numbers.positions.values()]:
        receipt.columns_left_out = [ColumnLeftOut(t, f"not used in {grid.name}") for t in unused]
        receipt.warnings.append(f"{grid.name}: left out {listing(map(repr, unused))}. {_COLUMNS}")
    lines = list(map(Line, names, limits, last))
    return LinesTable(grid.name, lines, places, is_sure, receipt, numbers)


def _find_header(grid: Grid) -> tuple[int, dict[str, int]]:
    """Return the row that names the most columns, and the position of each."""
    found = []
    for row in grid.rows[:HEADER_SEARCH_ROWS]:
        columns: dict[str, int] = {}
        for at, text in enumerate(texts_of(row)):
            own = _OWN_COLUMNS.get(spellings_of(text)[1])
            if name := own or ("line" if heads_lines(text) else None):
                columns.setdefault(name, at)
            elif number := line_column(text):
                columns.setdefault(number[0], at)
            elif squeeze(text) == "name":
                columns.setdefault("name", at)
            elif read_header(text, {}).column == "product" and len(text) > len("ID"):
                columns.setdefault("product", at)
        if (at := columns.pop("name", -1)) >= 0:
            columns.setdefault("line", at)
        found.append(columns)
    # A title such as "Lines" names no more than a header does, and stands above it.
    return max(enumerate(found), key=lambda each: (len(each[1]), each[0]), default=(0, {}))


def _names_a_line(row: Row, position: int) -> bool:
    text = text_of(row.at(position))
    return bool(text) and fold(text) not in _SUMMARY and not is_error_value(text)


def _faults_of_names(grid: Grid, names: list[str], places: list[str]) -> list[str]:
    keys = list(map(line_key, names))
    twice = (
        Finding(place, f"line '{name}' is given twice. Keep one row.", place)
        for at, (name, place) in enumerate(zip(names, places, strict=True))
        if keys.index(keys[at]) < at
    )
    return merge_alike(twice) or [f"{grid.name} has no lines under its header. Add a row for each."]
