"""What a worker does. Each task reads the copy of the workbook, as the command line would."""

import logging
import os
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import lotwheel as lw
from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.instances.plant import as_plant
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.structure.sheets import sheet_titled
from lotwheel.instances.reading.tables.settings import TITLES
from lotwheel.instances.receipt import Receipt
from lotwheel.models.phrases import number
from lotwheel.web.choices import Choices
from lotwheel.web.copies import setting_rows, write_copy
from lotwheel.web.sheets import SheetView, views_of
from lotwheel.web.workers import Tell

# In seconds: the page hears of a search no more often than this.
_BETWEEN_REPORTS = 0.3
# Long enough to reach every compiled function. Compiling does not count against it.
_WARM_UP_SECONDS = 1.0


@dataclass
class Reading:
    problems: list[str] = field(default_factory=list)
    """What keeps it from being planned."""
    dated_problems: list[str] = field(default_factory=list)
    """What stops only a schedule."""
    remarks: list[str] = field(default_factory=list)
    receipt: Receipt | None = None
    sheets: list[SheetView] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    """By `copies.key_of`."""
    plant: lw.Plant | None = None


def compile_searches(_: Tell) -> None:
    """Solve a bundled plant for a moment, so that the user's first search need not be compiled."""
    logging.getLogger("lotwheel").disabled = True
    lw.schedule(lw.read("drinks"), weeks=1, closing_stock="none", time_limit=_WARM_UP_SECONDS)
    lw.solve(lw.read("sauces"), wheel="free", time_limit=_WARM_UP_SECONDS)


def _copy_in(folder: Path, choices: Choices) -> list[str]:
    """The worker moves there, so that messages name the file and not our temporary folder."""
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    draft = Path(f"draft-{os.getpid()}.xlsx")
    doubts = write_copy(choices, draft)
    draft.replace(choices.file_name)
    return doubts


def _plant(folder: Path, choices: Choices) -> lw.Instance | lw.Plant:
    with warnings.catch_warnings():
        # The first page shows those of the reading.
        warnings.simplefilter("ignore", InputWarning)
        _copy_in(folder, choices)
        return lw.read(choices.file_name)


def read(folder: Path, choices: Choices, _: Tell) -> Reading:
    reading, name = Reading(), choices.file_name
    try:
        doubts = _copy_in(folder, choices)
    except InputError as error:
        return Reading(list(error.problems))
    try:
        reading.plant = as_plant(plant := lw.read(name))
        reading.receipt, tables = plant.receipt, reading.plant.table.dated
        reading.dated_problems = list(tables.faults) if tables else []
    except InputError as error:
        reading.problems, reading.receipt = list(error.problems), error.receipt
    receipt, sheets = reading.receipt or Receipt(name), open_sheets(Path(name), name, {}, None)
    remarks = [*doubts, *receipt.warnings, *receipt.assumptions]
    faults = [*reading.problems, *reading.dated_problems]
    reading.remarks = [r for r in dict.fromkeys(remarks) if not r.endswith(tuple(faults))]
    if sheet := sheet_titled(sheets, TITLES):
        reading.settings = dict(setting_rows(sheet.load()))
    reading.sheets = views_of(sheets, receipt, reading.settings, [*faults, *receipt.warnings])
    return reading


def save(folder: Path, choices: Choices, _: Tell) -> Path:
    _copy_in(folder, choices)
    return folder / choices.file_name


def _progress(tell: Tell) -> Callable[[float, float], None]:
    due = 0.0

    def report(cost: float, _: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _BETWEEN_REPORTS
            tell({"text": f"The best so far costs {number(cost, 6)}."})

    return report


def wheel(folder: Path, choices: Choices, tell: Tell) -> lw.Plan | lw.PlantPlan:
    return lw.solve(_plant(folder, choices), progress=_progress(tell))


def schedule(folder: Path, choices: Choices, tell: Tell) -> lw.DatedSchedule:
    plant, previous = _plant(folder, choices), choices.file_name if choices.previous else None
    return lw.schedule(plant, previous=previous, progress=_progress(tell))


def sweep(folder: Path, choices: Choices, name: str, values: str, tell: Tell) -> int:
    """The points go to the page as they arrive. Returns their number."""

    def on_point(row: dict[str, Any]) -> None:
        point = {"x": next(iter(row.values())), "cost": row.get("total_cost")}
        tell({"point": point | {"remark": row.get("reason", "").split("\n")[0]}})

    def progress(done: int, total: int) -> None:
        tell({"text": f"{done} of {total} points."})

    plant = _plant(folder, choices)
    return len(lw.sweep(plant, vary={name: values}, on_point=on_point, progress=progress))
