"""A saved plant as far as it can be read, with everything that there is to say about it."""

from dataclasses import dataclass, field
from datetime import datetime

from lotwheel.instances.columns import FOR_SCHEDULES, IN_DAYS
from lotwheel.instances.dated import PastDue
from lotwheel.instances.errors import InputError, without_warnings
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.reader import read_plant
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.saved.views import SheetView, views_of
from lotwheel.instances.receipt import Receipt


@dataclass
class Reading:
    problems: list[str] = field(default_factory=list)
    """What keeps it from being planned."""
    dated_problems: list[str] = field(default_factory=list)
    """What stops only a schedule."""
    remarks: list[str] = field(default_factory=list)
    """The warnings and the assumptions."""
    receipt: Receipt | None = None
    sheets: list[SheetView] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    """The keys are as `key_of` gives them."""
    start: datetime | None = None
    plant: Plant | None = None
    """It has no previous schedule, so that it depends on the inputs alone."""
    past: list[PastDue] = field(default_factory=list)

    @property
    def all_problems(self) -> list[str]:
        return [*self.problems, *self.dated_problems]

    def sheet(self, title: str) -> SheetView:
        for each in (each for each in self.sheets if each.title == title):
            return each
        raise InputError(f"The plant has no sheet '{title}'.")

    def holding(self, table: str) -> SheetView | None:
        return next((each for each in self.sheets if each.table == table), None)


def reading_of(opened: OpenPlant) -> Reading:
    opened = OpenPlant(opened.file, opened.plant.replace(draft=None), opened.name)
    reading = Reading()
    with without_warnings():
        try:
            reading.plant = plant = read_plant(opened)
            reading.receipt, tables = plant.receipt, plant.table.dated
            unfit = plant.table.column_faults
            needed = (name for name in FOR_SCHEDULES if name not in IN_DAYS)
            reading.dated_problems = [text for name in needed for text in unfit.get(name, ())]
            if tables:
                reading.dated_problems += tables.faults
                reading.past = list(tables.past)
        except InputError as error:
            reading.problems, reading.receipt = list(error.problems), error.receipt
    receipt, faults = reading.receipt or Receipt(opened.name), reading.all_problems
    remarks = dict.fromkeys([*receipt.warnings, *receipt.assumptions])
    reading.remarks = [each for each in remarks if not each.endswith(tuple(faults))]
    try:
        reading.settings, reading.start = opened.settings, opened.start
        reading.sheets = views_of(opened, receipt, [*faults, *receipt.warnings])
    except InputError as error:
        reading.problems = reading.problems or list(error.problems)
    return reading
