"""The one way to find a table beside the products: in a file, on a sheet or in a DataFrame."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.folder import ENDINGS
from lotwheel.instances.reading.formats.frames import frame_grid, is_frame, list_grid
from lotwheel.instances.reading.grid import Grid, Sheet
from lotwheel.instances.reading.structure.headers import spellings_of
from lotwheel.instances.reading.tables.addressing import Addressing, Told, as_told
from lotwheel.instances.reading.vocabulary import loosely, squeeze, words
from lotwheel.instances.tables import DATED_TABLES


class SideTable(NamedTuple):
    grid: Grid
    asked_for: bool = True
    """If false, it was found by its title, and may turn out to hold something else."""
    title: str = ""
    told: Told = Told()
    """What its reader has to apply. The rest is applied to the grid already."""


def is_none(source: Any) -> bool:
    return isinstance(source, str) and source.casefold() == "none"


def is_titled(sheet: Sheet, table: str) -> bool:
    if table in DATED_TABLES and sheet.title == DATED_TABLES[table].added_title:
        return False
    return spellings_of(sheet.title)[1] in map(squeeze, words(f"{table}_sheet"))


def sheet_for(table: str, sheets: Sequence[Sheet], stated: str | None) -> Sheet | None:
    """Return the workbook's own sheet of a table: the one that is stated, or that has its title."""
    if stated and is_none(stated):
        return None
    named = [sheet for sheet in sheets if loosely(sheet.title) == loosely(stated or "")]
    titled = (sheet for sheet in sheets if is_titled(sheet, table) and sheet.visible)
    return named[0] if stated and named else next(titled, None)


@dataclass
class TableFinder:
    """What is given outright wins over the workbook's own sheets, and "none" leaves one out.

    A table is named as its option is.
    """

    sheets: list[Sheet]
    given: Mapping[str, Any]
    settings: Mapping[str, Any]
    encoding: str | None
    addressing: Addressing
    paths: list[Path] = field(default_factory=list)
    """The other files that were opened."""
    accounted_for: set[str] = field(default_factory=set)
    """The titles of the sheets that were taken, or left out with a word of their own."""
    warnings: list[str] = field(default_factory=list)

    @property
    def unused(self) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.title not in self.accounted_for]

    def stated(self, table: str) -> Any:
        given = self.given.get(table)
        return self.settings.get(table) if given is None else given

    def find(self, table: str) -> SideTable | None:
        source, flag = self.stated(table), OPTIONS[table].flag
        if is_none(source):
            self.accounted_for.update(s.title for s in self.sheets if is_titled(s, table))
            return None
        if self.given.get(table) is None:
            return self._own(table, source)
        # The workbook's own sheet gives way.
        self.accounted_for.update(sheet.title for sheet in self.sheets if is_titled(sheet, table))
        if is_frame(source):
            cells = list_grid if table in DATED_TABLES else frame_grid
            return self.found(table, cells(source, f"{flag[2:]} DataFrame"))
        sheets, path = self.named(table)
        title = "run_list" if table == "fixed" else table
        chosen = [sheet for sheet in sheets if is_titled(sheet, title)] or sheets
        if len(chosen) > 1:
            raise InputError(
                f"{source} has the sheets {listing(repr(sheet.title) for sheet in chosen)}. Choose "
                f'one, as with {flag} "{source}#{chosen[0].title}".'
            )
        self.paths += filter(None, [path])
        self.accounted_for.update([] if path else [chosen[0].title])
        return self.found(table, chosen[0].load(), True, chosen[0].title or (path or Path()).stem)

    def added_to(self, table: str) -> SideTable | None:
        """Return the sheet whose rows come on top of a dated table's own, if there is one."""
        title = DATED_TABLES[table].added_title
        sheet = next((each for each in self.sheets if each.title == title), None)
        self.accounted_for.add(title)
        is_left_out = is_none(self.given.get(table))
        return None if is_left_out or not sheet else SideTable(sheet.load(), False, title)

    def _own(self, table: str, setting: str | None) -> SideTable | None:
        """Return the workbook's own table. A setting such as "Rates: as of March" names none."""
        sheet = sheet_for(table, self.sheets, setting)
        is_named = bool(sheet and setting and loosely(sheet.title) == loosely(setting))
        ending = PurePath((setting or "").partition("#")[0]).suffix.lower()
        if not is_named and ending in (*ENDINGS, ".txt", ".xlsm"):
            self.warnings.append(
                f"Settings names the file {setting}, but a workbook never opens another. "
                f'To use it, pass {OPTIONS[table].flag} "{setting}".'
            )
        if sheet is None:
            return None
        self.accounted_for.add(sheet.title)
        return self.found(table, sheet.load(), is_named, sheet.title)

    def found(self, table: str, grid: Grid, asked_for: bool = True, title: str = "") -> SideTable:
        """Return the table with what --column and --where say about it."""
        told = self.addressing.for_table([table, title or table], grid.rows, grid.name)
        if table in DATED_TABLES:
            return SideTable(grid, asked_for, title, told)
        if table == "rates":
            return SideTable(as_told(grid, Told(where=told.where)), asked_for, title, told)
        return SideTable(as_told(grid, told), asked_for, title)

    def named(self, table: str) -> tuple[Sequence[Sheet], Path | None]:
        """Return the sheets that its option names, and their file if that is another.

        The option's value is a file, one of the workbook's own sheets, or FILE#SHEET.
        """
        source, flag = self.stated(table), OPTIONS[table].flag
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
        # A workbook may name one of its own sheets, but never another file.
        name, may_be_file = os.fspath(source), self.given.get(table) is not None
        if may_be_file and os.path.lexists(name):
            return open_sheets(Path(name), name, {}, self.encoding), Path(name).absolute()
        if own := [sheet for sheet in self.sheets if loosely(sheet.title) == loosely(name)]:
            return own[:1], None
        file, _, title = name.rpartition("#")
        if not (may_be_file and file and os.path.lexists(file)):
            titles = [sheet.title for sheet in self.sheets]
            hint = suggestion(name, titles) if titles else "Check the path."
            raise InputError(f"{flag}: there is no file or sheet {name}. {hint}")
        sheets = open_sheets(Path(file), file, {}, self.encoding)
        if not (chosen := [sheet for sheet in sheets if loosely(sheet.title) == loosely(title)]):
            hint = suggestion(title, [sheet.title for sheet in sheets])
            raise InputError(f"{flag}: {file} has no sheet '{title}'. {hint}")
        return chosen[:1], Path(file).absolute()
