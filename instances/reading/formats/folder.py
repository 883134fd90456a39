"""A folder of files, read as a workbook with a sheet for each."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, Sheet

ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def files_in(folder: Path) -> list[Path]:
    """Return a folder's tables, without hidden files and the locks that Excel leaves."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    return [
        path
        for path in paths
        if path.suffix.lower() in ENDINGS and path.name[0] not in ".~" and path.is_file()
    ]


def title_of_file(path: Path) -> str:
    return path.stem.replace("_", " ")


def folder_sheets(
    folder: Path, name: str, renames: Mapping[str, str], encoding: str | None
) -> list[Sheet]:
    def sheet(path: Path) -> Sheet:
        shown = str(Path(name) / path.name)
        load = cache(lambda: open_sheets(path, shown, renames, encoding)[0].load())
        return Sheet(title_of_file(path), load, lambda: _preview(load))

    if not (sheets := list(map(sheet, files_in(folder)))):
        raise InputError(f"The folder {name} has no products.csv. Add it, or give a file's name.")
    return sheets


def _preview(load: Callable[[], Grid]) -> list[Row]:
    """Return a file's first rows. A file that cannot be read matters only if it names a table."""
    try:
        return load().rows[:HEADER_SEARCH_ROWS]
    except InputError:
        return []
