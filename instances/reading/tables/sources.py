"""Where the tables beside the products come from: a file, a sheet or a DataFrame."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Grid, Sheet
from lotwheel.instances.reading.structure.headers import spellings_of
from lotwheel.instances.reading.vocabulary import loosely, squeeze, words

_FILE_NAME = re.compile(r"\.(csv|tsv|txt|xls[xm]?|ods)(#|$)", re.IGNORECASE)


class SideTable(NamedTuple):
    grid: Grid
    asked_for: bool
    """If not, it was found by its title, and may turn out to hold something else."""
    title: str = ""


class Named(NamedTuple):
    """What the value of an option such as --rates names."""

    sheets: list[Sheet]
    """One, or all of a file's."""
    path: Path | None = None


def is_none(source: Any) -> bool:
    return isinstance(source, str) and source.casefold() == "none"


def is_titled(sheet: Sheet, table: str) -> bool:
    return spellings_of(sheet.title)[1] in map(squeeze, words(f"{table}_sheet"))


def sheets_named(
    name: str, flag: str, own: list[Sheet], encoding: str | None, may_be_file: bool
) -> Named:
    """`name` is a file, one of the workbook's `own` sheets, or FILE#SHEET."""
    if may_be_file and os.path.lexists(name):
        return Named(open_sheets(Path(name), name, {}, encoding), Path(name).absolute())
    for sheet in own:
        if loosely(sheet.title) == loosely(name):
            return Named([sheet])
    file, _, title = name.rpartition("#")
    if not (may_be_file and file and os.path.lexists(file)):
        hint = suggestion(name, [sheet.title for sheet in own]) if own else "Check the path."
        raise InputError(f"{flag}: there is no file or sheet {name}. {hint}")
    sheets = open_sheets(Path(file), file, {}, encoding)
    if not (chosen := [sheet for sheet in sheets if loosely(sheet.title) == loosely(title)]):
        hint = suggestion(title, [sheet.title for sheet in sheets])
        raise InputError(f"{flag}: {file} has no sheet '{title}'. {hint}")
    return Named(chosen[:1], Path(file).absolute())


@dataclass
class SideTables:
    """What is given outright wins over the workbook's own sheets, and "none" leaves one out."""

    sheets: list[Sheet]
    given: Mapping[str, Any]
    settings: Mapping[str, Any]
    encoding: str | None
    paths: list[Path] = field(default_factory=list)
    """The other files that were opened."""
    accounted_for: set[str] = field(default_factory=set)
    """The titles of the sheets that were taken, or left out on request."""
    warnings: list[str] = field(default_factory=list)

    def find(self, table: str) -> SideTable | None:
        """`table` is the name of its option."""
        given, flag = self.given.get(table), OPTIONS[table].flag
        source = self.settings.get(table) if given is None else given
        titles = [loosely(sheet.title) for sheet in self.sheets]
        if given is None and source and not is_none(source) and loosely(source) not in titles:
            # Such a setting as "Rates: as of March" was written for people.
            if _FILE_NAME.search(source):
                self.warnings.append(
                    f"Settings names the file {source}, but a workbook never opens another. "
                    f'To use it, pass {flag} "{source}".'
                )
            source = None
        titled = [sheet for sheet in self.sheets if is_titled(sheet, table) and sheet.visible][:1]
        if source is None or is_none(source):
            self.accounted_for.update(sheet.title for sheet in titled)
            found = (SideTable(s.load(), False, s.title) for s in titled if source is None)
            return next(found, None)
        if hasattr(source, "itertuples"):
            return SideTable(frame_grid(source, f"{flag[2:]} DataFrame"), True)
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
        # A workbook may name one of its own sheets, but never another file.
        name = os.fspath(source)
        sheets, path = sheets_named(name, flag, self.sheets, self.encoding, given is not None)
        title = "run_list" if table == "fixed" else table
        chosen = [sheet for sheet in sheets if is_titled(sheet, title)] or sheets
        if len(chosen) > 1:
            raise InputError(
                f"{name} has the sheets {listing(repr(sheet.title) for sheet in chosen)}. Choose "
                f'one, as with {flag} "{name}#{chosen[0].title}".'
            )
        if path:
            self.paths.append(path)
        else:
            self.accounted_for.add(chosen[0].title)
        return SideTable(chosen[0].load(), True)
