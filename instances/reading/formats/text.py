"""Text files: their encoding, and the cells of delimited ones."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, filled_rows, find_header

MAX_FILE_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a\x00"))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB, the most that lotwheel reads. "
            "Remove the rows and columns that it does not need."
        )
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file, and a warning if its code page had to be assumed."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    warnings = []
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding or marked:
            raise InputError(
                f"{name} is not valid {encoding or marked} text. Save it as CSV UTF-8, "
                "or name its encoding with --encoding."
            ) from None
        text, assumed = data.decode("utf-8", errors="replace"), "UTF-8, without its bad bytes"
        # A code page's letters hardly ever form valid UTF-8, so valid ones mean a damaged file.
        if len(re.findall("[^\x00-\x7f]", text)) < 4 * text.count("\ufffd"):
            text, assumed = data.decode("cp1252", errors="replace"), "Windows-1252"
        warnings.append(
            f"{name} is not valid UTF-8 and was read as {assumed}. If names look wrong, "
            "give its code page, such as --encoding cp1250."
        )
    return text.lstrip("\ufeff"), warnings


def tidy(text: str) -> str:
    """A cell's text without the padding and invisible marks that copying leaves."""
    return (text if text.isascii() and text.isprintable() else text.translate(_INVISIBLE)).strip()


def delimited_grid(
    data: bytes, name: str, renames: Mapping[str, str], encoding: str | None
) -> Grid:
    """The cells of a CSV or TSV file, split on the delimiter that reveals the most headers."""
    text, warnings = decode(data, name, encoding)
    start = text[:200_000]
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', start, re.IGNORECASE)

    def score(delimiter: str) -> tuple[int, int]:
        rows = list(islice(_rows(start, delimiter, name), HEADER_SEARCH_ROWS))
        return find_header(rows, renames)[1], start.count(delimiter)

    delimiter = declared[1] if declared else max(",;\t|", key=score)
    rows = filled_rows(name, islice(_rows(text, delimiter, name), bool(declared), None))
    return Grid(name, rows, delimiter == ",", delimiter, warnings)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield Row(number, [tidy(cell) for cell in cells])
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: {error}. Look for a quotation mark that is never closed."
        ) from None
