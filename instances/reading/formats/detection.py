"""A file's format, told from its content: exports often carry the wrong ending."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.delimited import delimited_grid
from lotwheel.instances.reading.formats.text import decode, read_bytes
from lotwheel.instances.reading.grid import Sheet, loaded_sheet

MAX_UNPACKED_BYTES = 250_000_000
_NO_TABLES = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format 3\0": "a database",
    b"{\\rtf": "a text document",
}


def open_sheets(
    path: Path, name: str, renames: Mapping[str, str], encoding: str | None
) -> list[Sheet]:
    return sheets_in(read_bytes(path), name, renames, encoding)


def sheets_in(
    data: bytes, name: str, renames: Mapping[str, str], encoding: str | None
) -> list[Sheet]:
    """Return a file's sheets. Each format's module is loaded only for a file of that format."""
    for kind in (kind for mark, kind in _NO_TABLES.items() if data.startswith(mark)):
        raise InputError(f"{name} is {kind}, and no table. Export it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        return _guarded(name, "xlsx or ods workbook", lambda: _zipped_sheets(data, name))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        from lotwheel.instances.reading.formats.xls import xls_sheets

        kind = "old .xls workbook, or it has a password"
        return _guarded(name, kind, lambda: xls_sheets(data, name))
    if data.startswith(b"MIME-Version"):
        from lotwheel.instances.reading.formats.html import archived_page

        data = archived_page(data)
    declared = re.search(rb"(?i)<meta[^>]+charset=[\"']?([\w-]+)", data[:4000])
    text, doubts = decode(data, name, encoding, declared[1].decode() if declared else None)
    if text.lstrip().startswith("<") and re.search(r"(?i)<(\w+:)?table\b", text):
        from lotwheel.instances.reading.formats.html import html_sheets

        return _guarded(name, "web page", lambda: html_sheets(text, name, doubts))
    return [loaded_sheet("", delimited_grid(text, name, renames, doubts))]


def _zipped_sheets(data: bytes, name: str) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, the most that "
            "lotwheel reads. Copy the product table into a workbook of its own."
        )
    if "content.xml" in archive.namelist():
        from lotwheel.instances.reading.formats.ods import ods_sheets

        return ods_sheets(archive, name)
    from lotwheel.instances.reading.formats.xlsx import xlsx_sheets

    return xlsx_sheets(data, archive, name)


def _guarded(name: str, kind: str, sheets_of: Callable[[], list[Sheet]]) -> list[Sheet]:
    """Return sheets that raise an InputError, wherever in their library a damaged file fails."""

    @contextmanager
    def as_input_error() -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions that have no bearing on the values.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{name} is not a readable {kind} ({error}). Save it again as plain .xlsx or .csv."
            ) from error

    guard = as_input_error()
    if not (sheets := guard(sheets_of)()):
        raise InputError(f"{name} has no sheet with cells. Check that it is the right file.")
    return [
        sheet._replace(load=guard(sheet.load), preview=cache(guard(sheet.preview)))
        for sheet in sheets
    ]
