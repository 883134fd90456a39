"""All that the user has decided, on top of their files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from lotwheel.instances.dated import Due, StatedRun
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.working_time import Stop
from lotwheel.web.uploads import Upload


class Setting(NamedTuple):
    """A row of the Settings sheet. With an empty value, it takes away the user's own row."""

    name: str
    """An option, "column THEIRS", "where HEADER", or a column with its unit."""
    value: str


class CellPlace(NamedTuple):
    sheet: str
    row: int
    column: int
    """Both count from 1."""


class FixedRuns(NamedTuple):
    """They take the place of the workbook's own fixed runs on these days."""

    first: date
    last: date
    runs: tuple[StatedRun, ...]


@dataclass(frozen=True)
class Choices:
    uploads: tuple[Upload, ...]
    settings: frozenset[Setting] = frozenset()
    cells: frozenset[tuple[CellPlace, str]] = frozenset()
    downtime: tuple[Stop, ...] = ()
    rush_orders: tuple[Due, ...] = ()
    fixed: FixedRuns | None = None
    previous: tuple[StatedRun, ...] = ()
    """The schedule that a new one should change little."""
    measure: str | None = None
    """What the quantities of the added rows count."""

    @property
    def file_name(self) -> str:
        """Of the copy."""
        stem = Path(self.uploads[0].name).stem if len(self.uploads) == 1 else "plant"
        return f"{stem.removesuffix('-lotwheel')}-lotwheel.xlsx"

    def with_settings(self, values: Mapping[str, str]) -> "Choices":
        settings = {**dict(self.settings), **values}
        return replace(self, settings=frozenset(map(Setting._make, settings.items())))

    def with_cells(self, texts: Mapping[CellPlace, str]) -> "Choices":
        return replace(self, cells=frozenset({**dict(self.cells), **texts}.items()))

    def of_a_wheel(self) -> "Choices":
        """Without those that only a schedule heeds."""
        dated = {name for name, option in OPTIONS.items() if option.topic == "schedule"}
        settings = frozenset(each for each in self.settings if each.name not in dated)
        return Choices(self.uploads, settings, self.cells)
