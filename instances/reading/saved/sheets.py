"""A saved plant at one step, as sheets."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.detection import sheets_in
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, Sheet, loaded_sheet
from lotwheel.instances.reading.saved.edits import EditedSheet, typed_cell
from lotwheel.instances.reading.saved.settings import setting_rows, with_settings
from lotwheel.instances.reading.tables.settings import TITLES
from lotwheel.instances.reading.values.moments import BadMomentError, span_of
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.saved.file import PlantFile
from lotwheel.instances.saved.parts import Digest, Inputs, SavedPlant, Source
from lotwheel.instances.tables import DATED_TABLES


@dataclass(frozen=True, eq=False)
class OpenPlant:
    """`read` takes one in place of a file's name."""

    file: PlantFile
    plant: SavedPlant
    name: str
    encoding: str | None = None

    @classmethod
    def of(cls, file: PlantFile) -> "OpenPlant":
        step = file.current()
        return cls(file, step.plant, step.name)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Hand another process none of the sheets that have been read."""
        return OpenPlant, (self.file, self.plant, self.name, self.encoding)

    @property
    def inputs(self) -> Inputs:
        return self.plant.inputs

    def with_inputs(self, inputs: Inputs) -> "OpenPlant":
        return OpenPlant(self.file, self.plant.replace(inputs=inputs), self.name, self.encoding)

    @cached_property
    def _workbooks(self) -> dict[tuple[Digest, str], list[Sheet]]:
        return {}

    @cached_property
    def _grids(self) -> dict[str, Grid]:
        return {}

    def _export_sheet(self, source: Source) -> Sheet:
        if not source.content:
            return loaded_sheet("", Grid(source.title, [Row(1, source.headers)], True))
        if (key := (source.content, source.file)) not in self._workbooks:
            encoding = self.encoding or self.inputs.settings.get("encoding") or None
            content = self.file.content(source.content)
            self._workbooks[key] = sheets_in(content, source.file, {}, encoding)
        for sheet in self._workbooks[key]:
            if sheet.title == source.sheet:
                return sheet
        raise InputError(f"{source.file} has no sheet '{source.sheet}'. Give a fresh export of it.")

    def export(self, source: Source) -> Grid:
        """Return a source's cells as they came."""
        if source.title not in self._grids:
            self._grids[source.title] = self._export_sheet(source).load()
        return self._grids[source.title]

    def source_named(self, name: str) -> Source | None:
        """Return the source that has been read under this name, as a message has it."""
        titles = (title for title, grid in self._grids.items() if grid.name == name)
        return self.inputs.source(next(titles, ""))

    def _sheet(self, source: Source) -> Sheet:
        export = self._export_sheet(source)
        if not source.headers:
            return export._replace(title=source.title, load=lambda: self.export(source))
        load = cache(lambda: EditedSheet(self.export(source), source).grid())
        return Sheet(source.title, load, lambda: load().rows[:HEADER_SEARCH_ROWS], export.visible)

    @cached_property
    def settings_source(self) -> Source | None:
        return next((e for e in self.inputs.sources if squeeze(e.title) in TITLES), None)

    @cached_property
    def own_settings(self) -> Grid:
        """Return the export's sheet Settings, or an empty one."""
        source = self.settings_source
        return self._sheet(source).load() if source else Grid("Settings", [])

    @cached_property
    def settings(self) -> dict[str, str]:
        """Return the values in force, by `key_of`."""
        return dict(setting_rows(with_settings(self.own_settings, self.inputs.settings)))

    @cached_property
    def start(self) -> datetime | None:
        """Return the moment from which a schedule is planned, if the settings give one."""
        day_first = {"dmy": True, "mdy": False}.get(self.settings.get("dates", ""))
        try:
            return span_of(self.settings.get("start", ""), day_first).start
        except BadMomentError:
            return None

    @cached_property
    def sheets(self) -> list[Sheet]:
        sheets = [self._sheet(e) for e in self.inputs.sources if e is not self.settings_source]
        settings = with_settings(self.own_settings, self.inputs.settings)
        added = [added_grid(self.inputs, table) for table in DATED_TABLES]
        return [
            *sheets,
            loaded_sheet("Settings", settings),
            *(loaded_sheet(grid.name, grid) for grid in added if grid.rows[1:]),
        ]


def added_grid(inputs: Inputs, table: str) -> Grid:
    """Return the rows that were added to a dated table, under our own headers.

    Each has its place among `inputs.dated_rows` as its number, counted from 1.
    """
    kind = DATED_TABLES[table]
    own = {at: row.cells for at, row in enumerate(inputs.dated_rows, 1) if row.table == table}
    headers = [name for name in kind.all_columns if any(e.get(name) for e in own.values())]
    headers = list(dict.fromkeys([*kind.columns, *headers]))
    rows = [
        Row(at, [typed_cell(cells.get(name, "")) for name in headers]) for at, cells in own.items()
    ]
    return Grid(kind.added_title, [Row(0, headers), *rows], point_is_decimal=True)
