"""The wheel: its fields, its result, scenarios side by side, and a sweep."""

from collections import Counter
from dataclasses import replace
from typing import Any

from starlette.responses import Response

from lotwheel.models import wording
from lotwheel.models.phrases import per_time
from lotwheel.reports.document import Column, Table
from lotwheel.reports.formats.page import sections_of
from lotwheel.web import tasks
from lotwheel.web.choices import Choices
from lotwheel.web.fields import MORE_OF_A_WHEEL, SWEPT, WHEEL, fields_of, label_of
from lotwheel.web.pages.frame import Visit
from lotwheel.web.remedies import remedies_for
from lotwheel.web.steps import Result, Scenario, Step


def command_for(name: str, choices: Choices, *more: str) -> str:
    return " ".join([f'lotwheel {name} "{choices.file_name}"', *more])


def wheel(visit: Visit) -> Response:
    step, reading = visit.step, visit.reading
    result, proposed = step.wheel, {}
    if not result and reading.plant and reading.plant.table.has_costs:
        has_weeks = (
            reading.plant.time_unit and reading.settings.get("wheel", "regular") == "regular"
        )
        proposed = {"wheel": "regular", "turn": "1 week" if has_weeks else ""}
    sections = list(enumerate(sections_of(result.document))) if result and result.value else []
    # Which limit is worth relaxing comes first.
    sections.sort(key=lambda each: not each[1].title.startswith("Limits"))
    return visit.show(
        "wheel",
        reading=reading,
        fields=fields_of(WHEEL, reading.settings, proposed),
        more_fields=fields_of(MORE_OF_A_WHEEL, reading.settings),
        result=result,
        is_stale=result and result.choices != step.choices.of_a_wheel(),
        sections=sections,
        remedies=list(remedies_for(result.job.error, reading)) if result else [],
        scenarios=_side_by_side(visit, step),
        swept={name: label_of(name) for name in SWEPT},
    )


def plan(visit: Visit) -> Response:
    choices, kind = visit.chosen, visit.form.get("wheel")
    if kind is not None and "remedy" not in visit.form:
        unused = ["turn"] * (kind != "regular") + ["max_lots"] * (kind in ("", "common"))
        choices = choices.with_settings(dict.fromkeys(unused, ""))
    own = choices.of_a_wheel()
    result = Result(visit.session.start(tasks.wheel, own), own, command_for("solve", own))
    return visit.go_to(visit.session.after(visit.step, choices=choices, wheel=result), "wheel")


def keep(visit: Visit) -> Response:
    step = visit.step
    if step.wheel and step.wheel.value:
        name = visit.form.get("name", "").strip() or f"Scenario {len(step.scenarios) + 1}"
        step = visit.session.after(step, scenarios=(*step.scenarios, Scenario(name, step.wheel)))
    return visit.go_to(step, "wheel")


def go_back(visit: Visit) -> Response:
    """To a scenario. What was decided for the schedule stays."""
    step = visit.step
    kept = step.scenarios[int(visit.form["scenario"])].wheel
    dated = step.choices.settings - step.choices.of_a_wheel().settings
    choices = replace(
        step.choices, settings=kept.choices.settings | dated, cells=kept.choices.cells
    )
    return visit.go_to(visit.session.after(step, choices=choices, wheel=kept), "wheel")


def sweep(visit: Visit) -> Response:
    form, choices = visit.form, visit.step.choices.of_a_wheel()
    name = (form["name"] if form["name"] in SWEPT else SWEPT[0]).replace("_", "-")
    values = ":".join(form[end].strip() for end in ("from", "to", "step") if form[end].strip())
    job = visit.session.start(tasks.sweep, choices, name, values)
    result = Result(job, choices, command_for("sweep", choices, f'--vary "{name}={values}"'))
    return visit.go_to(visit.session.after(visit.step, sweep=result), "wheel")


def _side_by_side(visit: Visit, step: Step) -> Table | None:
    if not step.scenarios:
        return None
    scenarios = list(step.scenarios)
    if step.wheel and step.wheel.value and all(each.wheel is not step.wheel for each in scenarios):
        scenarios.append(Scenario("This plan", step.wheel))
    plans: list[Any] = [each.wheel.value for each in scenarios]
    readings = [visit.session.reading(each.wheel.choices) for each in scenarios]
    differing = [
        Column(label_of(name), values, "text")
        for name in (*WHEEL, *MORE_OF_A_WHEEL)
        if len(set(values := [each.settings.get(name, "") for each in readings])) > 1
    ]
    per = per_time(readings[0].plant.table) if readings[0].plant else ""
    binding = ({use.name for use in plan.limit_uses if use.binding} for plan in plans)
    return Table(
        "Scenarios",
        [
            Column("Scenario", [each.name for each in scenarios], "text"),
            *differing,
            Column(f"Cost {per}", [plan.total_cost for plan in plans], "money"),
            Column(
                "Beside the first", [p.total_cost - plans[0].total_cost for p in plans], "whole"
            ),
            Column("Load", [plan.utilization for plan in plans], "percent"),
            Column(
                "Sources", [wording.actions(Counter(p.sources.values())) for p in plans], "text"
            ),
            Column("Limits reached", [", ".join(sorted(names)) for names in binding], "text"),
        ],
    )
