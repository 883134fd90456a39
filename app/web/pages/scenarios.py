"""Scenarios: changes to the plant, compared as wheels or as schedules."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from starlette.responses import Response

from lotwheel.instances.errors import InputError, listing, without_warnings
from lotwheel.instances.plant import as_plant, line_of
from lotwheel.instances.saved.parts import SavedPlant
from lotwheel.models.limits import PLANT_KINDS
from lotwheel.reports.content.what_ifs import compare_document
from lotwheel.reports.document import Document, Series, Table
from lotwheel.reports.formats.page import sections_of
from lotwheel.studies.running.cases import Case
from lotwheel.studies.what_if.scenarios import BASE, read_scenarios
from lotwheel.web import tasks
from lotwheel.web.fields import IN_SCENARIOS, label_of
from lotwheel.web.home import LONGEST_NAME
from lotwheel.web.pages.frame import Visit
from lotwheel.web.session import ReportedJob

Scenario = dict[str, Any]


def _key(visit: Visit) -> tuple[Any, ...]:
    plant = visit.plant
    return "comparison", visit.key, visit.step.name, plant.replace(issues=(), update=None).encoded()


def comparison(visit: Visit) -> ReportedJob | None:
    return visit.session.results.get(_key(visit))


def scenarios(visit: Visit) -> Response:
    plant, result = visit.reading.plant, comparison(visit)
    is_running = result and result.job.is_running
    return visit.show(
        "scenarios",
        reading=visit.reading,
        scenarios={name: list(_in_words(each)) for name, each in visit.plant.scenarios.items()},
        lines=as_plant(plant).line_names if plant else [],
        products=plant.products if plant else [],
        limits={name: label_of(name) for name in IN_SCENARIOS},
        result=result,
        is_running=is_running,
        sections=list(enumerate(sections_of(result.document))) if result and result.value else [],
    )


def _in_words(scenario: Scenario) -> Iterator[str]:
    def by(factor: float) -> str:
        return f"{abs(factor - 1):.1%} {'more' if factor > 1 else 'less'}".replace(".0%", "%")

    for line, changes in scenario.get("lines", {}).items():
        yield from [f"{line} is closed"] * bool(changes.get("closed"))
        yield from [f"{line} has {by(changes.get('speed', 1))} speed"] * ("speed" in changes)
    if (demand := scenario.get("scale", {}).get("demand")) is not None:
        factors = demand if isinstance(demand, Mapping) else {"all products": demand}
        yield from (f"{by(factor)} demand for {name}" for name, factor in factors.items())
    for row in scenario.get("shifts", ()):
        cost = f", if it pays at {row.get('optional_cost')}" * ("optional_cost" in row)
        times = f"on {row['day']} from {row['from']} to {row['to']}"
        yield f"a shift {times} on {row.get('line', 'all lines')}{cost}"
    limits = {name: text for name, text in scenario.items() if isinstance(text, str)}
    lifted = [name for name, text in limits.items() if text == "none"]
    # The limits that are kept from a wheel's form lift all that were empty there.
    shown = [name for name in limits if name not in lifted or "wheel" not in limits]
    yield from (f"{label_of(name)}: {limits[name]}" for name in shown)
    yield from ["no other limit"] * (len(shown) < len(limits))


def _changed(visit: Visit, scenario: Scenario) -> Scenario:
    """Return a scenario with the change that the form holds."""
    kind = visit.text("kind")
    line = visit.form.get("line", "")
    new = json.loads(json.dumps(scenario))
    if kind == "close":
        new.setdefault("lines", {}).setdefault(line, {})["closed"] = True
    elif kind == "speed":
        factor = 1 + visit.number("percent", "By (%)") / 100
        new.setdefault("lines", {}).setdefault(line, {})["speed"] = factor
    elif kind == "demand":
        factor, product = 1 + visit.number("percent", "By (%)") / 100, visit.form.get("product")
        own = new.setdefault("scale", {}).get("demand")
        if product and not isinstance(own, dict | None):
            raise InputError("This scenario changes the demand of all products. Give another name.")
        new["scale"]["demand"] = (own or {}) | {product: factor} if product else factor
    elif kind == "shift":
        row = {name: visit.text(name) for name in ("day", "from", "to", "line", "optional_cost")}
        if not all(row[name] for name in ("day", "from", "to")):
            raise InputError("Fill in the shift's day, start and end.")
        new.setdefault("shifts", []).append({name: text for name, text in row.items() if text})
    elif visit.text("limit") in IN_SCENARIOS:
        new[visit.text("limit")] = visit.text("value") or "none"
    return dict(new)


def _fault_in(visit: Visit, name: str, scenario: Scenario, as_schedules: bool) -> str | None:
    """Return why a scenario cannot be planned in this way, if it cannot."""
    if not (plant := visit.reading.plant):
        raise InputError(*visit.reading.problems)
    with without_warnings():
        try:
            read_scenarios({name: scenario}, Case.of(plant, None, {"schedule": as_schedules}))
        except InputError as error:
            return error.problems[0].removeprefix(f"scenarios, scenario '{name}'").lstrip(",: ")
    return None


def _save(visit: Visit, name: str, scenario: Scenario) -> None:
    if name == BASE or len(name) > LONGEST_NAME:
        raise InputError("Give the scenario another name.")
    if all(faults := [_fault_in(visit, name, scenario, each) for each in (False, True)]):
        raise InputError(f"That change cannot be made: {faults[0]}")
    visit.change(
        f"Change the scenario {name}", lambda e: e.replace(scenarios=e.scenarios | {name: scenario})
    )


def change(visit: Visit) -> Response:
    if gone := visit.form.get("delete"):

        def without(plant: SavedPlant) -> SavedPlant:
            return plant.replace(scenarios={k: v for k, v in plant.scenarios.items() if k != gone})

        visit.change(f"Delete the scenario {gone}", without)
    elif name := visit.text("name"):
        _save(visit, name, _changed(visit, visit.plant.scenarios.get(name, {})))
    else:
        scenario = _changed(visit, {})
        name = listing(_in_words(scenario))[:LONGEST_NAME]
        _save(visit, name[:1].upper() + name[1:], scenario)
    return visit.go_to("scenarios")


def keep(visit: Visit) -> Response:
    """Keep the wheel's limits as a scenario. One that is empty is lifted in it."""
    settings = visit.reading.settings
    name = visit.text("name") or f"Scenario {len(visit.plant.scenarios) + 1}"
    own = {key: settings[key] for key in IN_SCENARIOS if settings.get(key) and key != "crew"}
    lifted = {key: "none" for key in IN_SCENARIOS if key in PLANT_KINDS}
    lines = visit.reading.plant.lines if visit.reading.plant else ()
    if any(line_of(each).max_utilization for each in lines):
        # The lines' own loads have held in that wheel, and a scenario's would take their place.
        own.pop("max_utilization", None)
        del lifted["max_utilization"]
    _save(visit, name, {"wheel": "common"} | lifted | own)
    return visit.go_to("scenarios")


def go_back(visit: Visit) -> Response:
    """Put a scenario's limits on the wheel's form."""
    for at, (name, scenario) in enumerate(visit.plant.scenarios.items()):
        if visit.text("scenario") == str(at):
            limits = {k: "" if v == "none" else v for k, v in scenario.items() if k in IN_SCENARIOS}
            visit.change_settings(f"Use the limits of {name}", limits)
    return visit.go_to("wheel")


def compare(visit: Visit) -> Response:
    as_schedules, own = visit.text("as") == "schedules", visit.plant.scenarios
    faults = {name: _fault_in(visit, name, each, as_schedules) for name, each in own.items()}
    if not (usable := {name: own[name] for name in own if not faults[name]}):
        raise InputError(
            *(f"{name}: {text}" for name, text in faults.items()), "Add a scenario first."
        )

    def report(result: Any) -> Document:
        document = compare_document(*result)
        names, changes = list(own), [listing(_in_words(each), 20) for each in own.values()]
        what = Table(
            "What each changes",
            [Series("Scenario", names, "text"), Series("Changes", changes, "text")],
        )
        left_out = [f"{name} is left out: {fault}" for name, fault in faults.items() if fault]
        kind = (
            "Each is planned afresh as a schedule."
            if as_schedules
            else "Each is planned as a wheel."
        )
        return replace(
            document, sections=[*document.sections, what], notes=[kind, *left_out], keeps_order=True
        )

    job = visit.session.start(tasks.compare, visit.opened(), usable, as_schedules)
    visit.session.results.put(_key(visit), ReportedJob(job, report))
    return visit.go_to("scenarios")
