"""The cells of a CSV or TSV file."""

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    MAX_ROWS,
    Grid,
    Row,
    filled_rows,
    tidy,
    too_many_rows,
)
from lotwheel.instances.reading.structure.header_rows import find_header, side_header

_FILLED_LINE = re.compile(r"(?m)^(?=[^\w\n]*\w)")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")


def delimited_grid(text: str, name: str, renames: Mapping[str, str], warnings: list[str]) -> Grid:
    """Split on the delimiter that reveals the most headers."""
    # Counting them takes a fraction of the time that parsing them does.
    if text.count("\n") > MAX_ROWS and len(_FILLED_LINE.findall(text)) > MAX_ROWS + 1:
        raise too_many_rows(name)
    start = text[:200_000]
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', start, re.IGNORECASE)

    def score(delimiter: str) -> tuple[int, int]:
        filled = (row for row in _rows(start, delimiter, name) if any(row.cells))
        if not (rows := list(islice(filled, HEADER_SEARCH_ROWS))):
            return 0, 0
        columns = side_header(rows, renames) or find_header(rows, renames).columns
        return len(columns), start.count(delimiter)

    present = [mark for mark in ",;\t|" if mark in start] or [","]
    delimiter = max(present, key=score) if present[1:] and not declared else present[0]
    delimiter = declared[1] if declared else delimiter
    rows = filled_rows(name, islice(_rows(text, delimiter, name), bool(declared), None))
    return Grid(name, rows, delimiter == ",", delimiter, warnings)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = (f"{found[1]}\n" for found in _LINE.finditer(text) if found[0])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    # An export repeats most of its cells, and one copy of each takes far less memory.
    number, shared = 0, dict[str, str]().setdefault
    try:
        for number, cells in enumerate(reader, 1):
            plain = (whole := "".join(cells)).isascii() and whole.isprintable()
            cells = list(map(str.strip if plain else tidy, cells))
            yield Row(number, list(map(shared, cells, cells)))
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: {error}. Look for a quotation mark that is never closed."
        ) from None
