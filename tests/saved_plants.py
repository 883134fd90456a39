"""Saved plants for tests, and the weekly exports of a small factory."""

import dataclasses
import secrets
from datetime import date, timedelta
from pathlib import Path

import numpy as np

import lotwheel as lw
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.saved.parts import RunOutcome
from lotwheel.studies.routine import drafts, tables
from lotwheel.studies.routine.exports import Export, create_plant, exports_at
from lotwheel.studies.routine.reading import reading_of
from lotwheel.studies.routine.update import with_fresh_exports

APP_CASES = Path(__file__).parent / "cases" / "app"
MONDAY = date(2027, 1, 4)
ITEMS = [
    ["Item", "Line", "Weekly demand", "Run rate (per hour)", "Setup cost", "Setup time (h)"],
    ["A", "L1", 120, 10, 100, 1],
    ["B", "L1", 100, 10, 100, 1],
    ["C", "L2", 150, 10, 100, 1],
]
SETTINGS = [
    ["Setting", "Value"],
    ["start", MONDAY],
    ["weeks", 2],
    ["timing", "week"],
    ["closing-stock", "none"],
    ["holding_cost [per year]", 40],
]


def csv(name, rows):
    return Export(name, "\n".join(",".join(map(str, row)) for row in rows).encode())


def stock(name="stock.csv", **units):
    return csv(name, [["Item", "On hand"], *units.items()])


def factory(**more):
    """Returns its first exports. `more` has further tables, or others, by their files' stems."""
    own = {
        "products": ITEMS,
        "settings": SETTINGS,
        "shifts": [["Day", "From", "To"], ["Mon-Fri", "08:00", "16:00"]],
        "stock": [["Item", "On hand"], ["A", 60], ["B", 50], ["C", 40]],
    }
    return [csv(f"{name}.csv", rows) for name, rows in (own | more).items()]


def day(number):
    return MONDAY + timedelta(days=number)


class Planner:
    """Does with a plant's file what the app does."""

    def __init__(self, folder, exports):
        exports = exports if isinstance(exports, list) else exports_at(exports)
        self.file = create_plant(folder / f"{secrets.token_hex(4)}.lotwheel", "plant", exports)

    @property
    def opened(self):
        return OpenPlant.of(self.file)

    @property
    def reading(self):
        return reading_of(self.opened)

    @property
    def table(self):
        plant = lw.read(self.file.path)
        return getattr(plant, "table", plant)

    @property
    def board(self):
        draft = self.file.schedule(self.opened.plant.draft)
        return drafts.restored(draft, self.reading.plant, draft.inputs == self.opened.inputs)

    def change(self, edit, *arguments):
        inputs = edit(self.opened.inputs, *arguments)
        self.file.change("edit", lambda plant: plant.replace(inputs=inputs))
        return self

    def set(self, **settings):
        return self.change(tables.with_settings, settings)

    def type(self, sheet, first_cell, header, text):
        view = self.reading.sheet(sheet)
        row = self.row(sheet, first_cell)
        return self.change(tables.with_cells, view, {(row, view.sheet.position(header)): text})

    def row(self, sheet, first_cell):
        return next(
            r.number for r in self.reading.sheet(sheet).sheet.shown if r.at(0) == first_cell
        )

    def add(self, table, **cells):
        return self.change(tables.with_dated_row, table, {k: str(v) for k, v in cells.items()})

    def drop(self, *exports, start=None):
        plant = with_fresh_exports(self.opened, self.reading, exports, start)
        self.file.change("update", lambda _: plant)
        return plant.update

    def say(self, outcomes):
        said = {number: RunOutcome(*each) for number, each in outcomes.items()}
        self.file.change("say", lambda plant: plant.replace(run_outcomes=said))

    def keep(self, schedule):
        draft = self.file.keep(schedule)
        self.file.change("plan", lambda plant: plant.replace(draft=draft, run_outcomes={}))
        return self.board

    def plan(self, afresh=False):
        self.change(tables.planned_from, self.reading.start)
        afresh = afresh or not self.opened.plant.draft
        return self.keep(drafts.planned(self.opened, self.reading.plant, afresh))

    def edit(self, board):
        return self.keep(drafts.saved(board, self.opened.inputs))


def content(value):
    """All that was read, without where it was read from."""
    origins = {"receipt", "source", "path", "other_paths", "place", "spelling", "previous", "past"}
    origins |= {"planned_from", "faults", "column_faults", "safety_faults", "unused"}
    origins |= {"name"} if isinstance(value, lw.Instance | lw.Plant) else set()
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    value = value._asdict() if hasattr(value, "_asdict") else value
    if hasattr(value, "items"):
        return {key: content(each) for key, each in value.items() if key not in origins}
    if isinstance(value, list | tuple | np.ndarray):
        return [content(each) for each in value]
    return f"{value:.11g}" if isinstance(value, float) else value
