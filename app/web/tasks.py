"""What a worker does. Each task reads the plant's file, as the command line would."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import lotwheel as lw
from lotwheel.instances.errors import InputError, without_warnings
from lotwheel.instances.reading.reader import read_plant
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.saved.parts import Digest, SavedPlant
from lotwheel.models.errors import InfeasibleError, SolverError
from lotwheel.models.phrases import number
from lotwheel.reports.saved_workbook import saved_workbook
from lotwheel.solvers.solve import best_plan
from lotwheel.studies.routine import update
from lotwheel.studies.routine.drafts import planned
from lotwheel.studies.routine.exports import Export, create_plant
from lotwheel.studies.routine.reading import Reading, reading_of
from lotwheel.web.no_wheel import NoWheel, no_wheel
from lotwheel.web.workers import Tell

# In seconds: the page hears of a search no more often than this.
_BETWEEN_REPORTS = 0.3
# Long enough to reach every compiled function. Compiling does not count against it.
_WARM_UP_SECONDS = 1.0


def compile_searches(_: Tell) -> None:
    """Solve a bundled plant for a moment, so that the user's first search need not be compiled."""
    logging.getLogger("lotwheel").disabled = True
    lw.schedule(lw.read("drinks"), weeks=1, closing_stock="none", time_limit=_WARM_UP_SECONDS)
    lw.solve(lw.read("sauces"), wheel="free", time_limit=_WARM_UP_SECONDS)


def _plant(opened: OpenPlant) -> lw.Plant:
    with without_warnings():
        # The page of the tables shows those of the reading.
        return read_plant(opened)


def read(opened: OpenPlant, _: Tell) -> Reading:
    return reading_of(opened)


def create(path: Path, name: str, exports: Sequence[Export], _: Tell) -> Path:
    return create_plant(path, name, exports).path


def take_exports(opened: OpenPlant, exports: Sequence[Export], start: str, _: Tell) -> bool:
    def change(plant: SavedPlant) -> SavedPlant:
        before = OpenPlant(opened.file, plant, opened.name)
        return update.with_fresh_exports(before, reading_of(before), exports, start or None)

    return bool(opened.file.change("Take fresh exports", change))


def take_as(opened: OpenPlant, title: str, other: str, _: Tell) -> bool:
    def change(plant: SavedPlant) -> SavedPlant:
        return update.with_sheet_in_place_of(
            OpenPlant(opened.file, plant, opened.name), title, other
        )

    return bool(opened.file.change(f"Replace {other}", change))


def workbook(opened: OpenPlant, _: Tell) -> bytes:
    return saved_workbook(opened, reading_of(opened).past)


def _progress(tell: Tell) -> Callable[[float, float], None]:
    due = 0.0

    def report(cost: float, _: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _BETWEEN_REPORTS
            tell({"text": f"The best so far costs {number(cost, 6)}."})

    return report


def _counting(tell: Tell, noun: str) -> Callable[[int, int], None]:
    return lambda done, total: tell({"text": f"{done} of {total} {noun}."})


def wheel(opened: OpenPlant, tell: Tell) -> lw.PlantPlan | NoWheel:
    try:
        return best_plan(_plant(opened), progress=_progress(tell))
    except (InfeasibleError, SolverError) as error:
        tell({"text": "No wheel was found. Trying what would give one."})
        return no_wheel(opened, error)


def schedule(opened: OpenPlant, afresh: bool, asked: Digest | None, tell: Tell) -> bool:
    """Plan a schedule and save it. It joins the step that `asked` for it, if that is the last."""
    if not (reading := reading_of(opened)).plant:
        raise InputError(*reading.problems)
    draft = opened.file.keep(planned(opened, reading.plant, afresh, _progress(tell)))
    action = "Plan the schedule" if afresh else "Replan"
    return bool(
        opened.file.change(action, lambda e: e.replace(draft=draft, run_outcomes={}), asked)
    )


def sweep(opened: OpenPlant, name: str, values: str, unit: float, tell: Tell) -> int:
    """Send each point to the page as it arrives, with its value in this unit."""

    def on_point(row: dict[str, Any]) -> None:
        point = {"x": next(iter(row.values())) / unit, "cost": row.get("total_cost")}
        tell({"point": point | {"remark": row.get("reason", "").split("\n")[0]}})

    progress = _counting(tell, "points")
    return len(lw.sweep(_plant(opened), vary={name: values}, on_point=on_point, progress=progress))


def compare(
    opened: OpenPlant, scenarios: Mapping[str, Any], as_schedules: bool, tell: Tell
) -> tuple[Any, lw.Plant]:
    plant, options = _plant(opened), dict[str, Any](schedule=True) if as_schedules else {}
    return lw.compare(plant, scenarios, progress=_counting(tell, "cases"), **options), plant
