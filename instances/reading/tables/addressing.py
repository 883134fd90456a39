"""Which table each --column and each --where is meant for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotwheel.instances.errors import InputError, listing, refuse
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, text_of
from lotwheel.instances.reading.options import Condition, ReadOptions
from lotwheel.instances.reading.structure.header_rows import find_header, texts_of
from lotwheel.instances.reading.structure.headers import (
    IGNORE,
    bracketed,
    is_for_products,
    name_in,
    spellings_of,
)
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.tables import DATED_TABLES

_MOST_HEADERS_LISTED = 50


class Told(NamedTuple):
    """What the user says about one table."""

    renames: Mapping[str, str] = {}
    """The keys are the squeezed headers."""
    where: Sequence[Condition] = ()


def headers_in(rows: Sequence[Row]) -> set[str]:
    """Return every spelling of what could be a header among a table's first rows."""
    texts = {text for row in rows[:HEADER_SEARCH_ROWS] for text in texts_of(row) if text}
    texts.update(filter(None, find_header(rows, {}).texts))
    return {spelling for text in texts for spelling in spellings_of(text)}


class Addressing:
    """An option with no table's name is for Products, unless only other tables have its header."""

    def __init__(
        self, columns: Mapping[str, str], where: Sequence[Condition], products: Grid
    ) -> None:
        self._of_products = headers_in(products.rows) if columns or where else set()
        self._columns = [(*self._split(key), ours) for key, ours in columns.items()]
        self._where = [(self._split(each.header), each) for each in where]
        self._met = set[tuple[str, str]]()
        """The table and the header of each option that has found its place."""

    def _split(self, key: str) -> tuple[str, str]:
        table, _, header = key.partition("!")
        is_plain = not header or squeeze(key) in self._of_products
        return ("", key) if is_plain else (table.strip(), header.strip())

    @property
    def has_strays(self) -> bool:
        """Return whether a --column without a table's name fits no header of Products."""
        return any(not t and squeeze(h) not in self._of_products for t, h, _ in self._columns)

    def for_table(self, names: Collection[str], rows: Sequence[Row], place: str) -> Told:
        """Return what is said about the table that goes by these names."""
        if not (self._columns or self._where):
            return Told()
        names, own = set(map(squeeze, names)), headers_in(rows)
        renames, where = dict[str, str](), []
        is_dated = not names.isdisjoint(map(squeeze, DATED_TABLES))
        for table, header, ours in sorted(self._columns):
            key = squeeze(header) or header
            is_shared = name_in(ours) in ("product", "line") or not is_for_products(ours)
            is_shared &= is_dated
            if table and squeeze(table) in names:
                _require(header, own, rows, place, "--column")
            elif table or key not in own or (key in self._of_products and not is_shared):
                continue
            renames[key] = ours
            self._met.add((table, header))
        for (table, header), condition in self._where:
            if table and squeeze(table) in names:
                _require(header, own, rows, place, "--where")
                where.append(replace(condition, header=header))
                self._met.add((table, header))
        return Told(renames, where)

    def for_products(self, options: ReadOptions, names: Collection[str]) -> ReadOptions:
        """Return the options without what is meant for the tables that have been found."""
        names, renames, where = set(map(squeeze, names)), {}, []
        for table, header, ours in self._columns:
            key = squeeze(header) or header
            is_own = key in self._of_products or (table, header) not in self._met
            if squeeze(table) in names or (not table and is_own and is_for_products(ours)):
                renames[key] = ours
                self._met.add((table, header))
        for (table, header), condition in self._where:
            if not table or squeeze(table) in names:
                where.append(replace(condition, header=header))
                self._met.add((table, header))
        return replace(options, renames=renames, where=where)

    def check(self) -> None:
        """Raise an InputError for the options that no table has taken."""
        stated = [("--column", table, header) for table, header, _ in self._columns]
        stated += [("--where", *address) for address, _ in self._where]
        problems = [
            f"{flag} names the table '{table}', but none was read by that name. Correct it."
            if table
            else f"{flag} names '{header}', but no dated table has that header. Correct it."
            for flag, table, header in stated
            if (table, header) not in self._met
        ]
        refuse(problems)


def _require(header: str, own: set[str], rows: Sequence[Row], place: str, flag: str) -> None:
    if (squeeze(header) or header) not in own:
        widest = max(rows[:HEADER_SEARCH_ROWS], key=_filled, default=Row(0, []))
        raise InputError(
            f"{place}: {flag} names '{header}', but no header reads so. The headers are "
            f"{listing(filter(None, texts_of(widest)), _MOST_HEADERS_LISTED)}."
        )


def _filled(row: Row) -> int:
    return len(set(row.cells) - {""})


def as_told(grid: Grid, told: Told) -> Grid:
    """Return a table that is not dated with our headers, and with the rows that are chosen."""
    rows = grid.rows
    for condition in told.where:
        top, at = _cell_of(rows, squeeze(condition.header))
        chosen = (row for row in rows[top + 1 :] if condition.holds(text_of(row.at(at))))
        rows = [*rows[: top + 1], *chosen]
    for key, ours in told.renames.items():
        top, at = _cell_of(rows, key)
        unit = bracketed(text_of(rows[top].at(at))) * (not bracketed(ours))
        if ours == IGNORE:
            rows = [*rows[:top], *(row.with_cell(at, "") for row in rows[top:])]
        else:
            header = rows[top].with_cell(at, ours + f" [{unit}]" * bool(unit))
            rows = [*rows[:top], header, *rows[top + 1 :]]
    return replace(grid, rows=rows)


def _cell_of(rows: Sequence[Row], key: str) -> tuple[int, int]:
    """Return the row and the position of a header, which may be joined from two rows."""
    header = find_header(rows, {})
    texts = [*enumerate(map(texts_of, rows[:HEADER_SEARCH_ROWS])), (header.body - 1, header.texts)]
    return next(
        (top, at) for top, own in texts for at, text in enumerate(own) if key in spellings_of(text)
    )
