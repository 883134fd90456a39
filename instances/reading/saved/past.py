"""What is past on a saved plant's first day: orders, deliveries, and the runs of its schedule."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta

from lotwheel.instances.dated import (
    DatedTables,
    Due,
    LineState,
    PastDue,
    StatedRun,
    StatedSchedule,
    StatedShift,
)
from lotwheel.instances.errors import listing
from lotwheel.instances.messages import Place
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.saved.parts import (
    Hold,
    Inputs,
    RunOutcome,
    SavedLine,
    SavedRun,
    SavedSchedule,
)
from lotwheel.instances.working_time import Stop

DUE_TABLES = ("rush_orders", "customer_orders", "demand", "deliveries")
DONE_IS_LEFT_OUT = "The orders and deliveries that are past and done are left out."
_FOR_REPLANNING = ("change_cost", "freeze")
_FOR_A_WHEEL = (
    *("wheel", "turn", "max_lots", "ratios", "max_utilization", "min_cycle", "max_cycle"),
    *("budget", "max_outsourced"),
)
_A_MOMENT = timedelta(seconds=1)


def _past_dues(opened: OpenPlant, tables: DatedTables) -> list[PastDue]:
    """Return what was due before the first day, by table, product and day.

    Unless the planner says otherwise, it is done if its day has passed since it was first planned
    with. What an export lists although it is overdue is still open.
    """
    said = {(e.table, e.product, e.day): e.is_done for e in opened.inputs.outcomes}
    found = dict[tuple[str, str, date], PastDue]()
    for table in DUE_TABLES if opened.start else ():
        for due in getattr(tables, table) or ():
            if opened.start and due.first == due.last < opened.start.date() and due.quantity:
                key, since = (table, due.product, due.first), _as_of(opened, due.place)
                was_open = key in found and not found[key].is_done
                is_done = bool(since and since.date() <= due.first) and not was_open
                quantity = due.quantity + (found[key].quantity if key in found else 0.0)
                found[key] = PastDue(*key, quantity, said.get(key, is_done))
    return list(found.values())


def _as_of(opened: OpenPlant, place: str) -> datetime | None:
    """Return the start of the first schedule that was planned with the row at this place."""
    if not isinstance(place, Place):
        return None
    if source := opened.source_named(place.source):
        return source.as_of
    return opened.inputs.dated_rows[place.row - 1].as_of


def without_what_is_done(opened: OpenPlant, plant: Plant, receipt: Receipt) -> Plant:
    """Return the plant without the orders and the deliveries that are done."""
    if not (tables := plant.table.dated) or not (past := _past_dues(opened, tables)):
        return plant
    receipt.assumptions += [DONE_IS_LEFT_OUT] * any(each.is_done for each in past)
    done, tables = {e[:3] for e in past if e.is_done}, replace(tables, past=tuple(past))
    for table in dict.fromkeys(each.table for each in past if each.is_done):
        dues = getattr(tables, table)
        kept = [e for e in dues if e.first < e.last or (table, e.product, e.first) not in done]
        tables = replace(tables, **{table: tuple(kept)})  # type: ignore[arg-type]
    return plant.with_dated(tables)


def same_for_a_schedule(one: Inputs, other: Inputs) -> bool:
    """Return whether two inputs differ only in settings that leave a schedule's cost as it is."""

    def heeded(inputs: Inputs) -> Inputs:
        follows = inputs.settings.get("follow_wheel") == "yes"
        unused = _FOR_REPLANNING if follows else (*_FOR_REPLANNING, *_FOR_A_WHEEL)
        return inputs.replace(
            settings={k: v for k, v in inputs.settings.items() if k not in unused}
        )

    return heeded(one) == heeded(other)


def with_previous(opened: OpenPlant, plant: Plant, receipt: Receipt, is_as_saved: bool) -> Plant:
    """Return the plant with the schedule that a new one should keep to, if it has one.

    It `is_as_saved` if no option of the reading has changed it.
    """
    if not opened.plant.draft:
        return plant
    previous, gone = known_part(as_stated(moved_on(opened)), plant)
    if gone:
        receipt.warnings.append(
            f"The plant's schedule has runs that can no longer be made there: {listing(gone)}. "
            "They are dropped."
        )
    tables = replace(plant.table.dated or DatedTables(), previous=previous)
    draft = opened.file.schedule(opened.plant.draft)
    if (
        is_as_saved
        and draft.findings is not None
        and same_for_a_schedule(draft.inputs, opened.inputs)
    ):
        earlier = (
            as_stated(opened.file.schedule(draft.previous)) if draft.previous else StatedSchedule()
        )
        earlier = earlier.only_settled() if draft.was_planned_afresh else earlier
        tables = replace(tables, planned_from=known_part(earlier, plant)[0])
    return plant.with_dated(tables)


def known_part(stated: StatedSchedule, plant: Plant) -> tuple[StatedSchedule, list[str]]:
    """Return a schedule without what the plant no longer has, and the runs that this takes away."""
    rows, lines = {name: row for row, name in enumerate(plant.products)}, plant.line_names

    def is_known(run: StatedRun) -> bool:
        line = 0 if len(lines) == 1 else lines.index(run.line) if run.line in lines else None
        return run.product in rows and line is not None and plant.routes[rows[run.product], line]

    gone = [f"{e.product} on {e.line}" for e in stated.runs if not (is_known(e) or e.is_done)]
    purchases = stated.purchases and [e for e in stated.purchases if e.product in rows]
    known = stated._replace(runs=list(filter(is_known, stated.runs)), purchases=purchases)
    return known, list(dict.fromkeys(gone))


def posted(opened: OpenPlant, draft: SavedSchedule) -> SavedSchedule:
    """Return what the shop floor worked to: the last one issued for the draft's days, or that."""
    issues = [each for each in opened.plant.issues if each.start == draft.start]
    return opened.file.schedule(issues[-1].schedule) if issues else draft


def outcome_of(run: SavedRun, start: datetime, said: Mapping[int, RunOutcome]) -> RunOutcome:
    """Return what has become of a run that was to begin before the start. By default, the plan."""
    return said.get(run.number) or RunOutcome("done" if run.end <= start else "running")


def moved_on(opened: OpenPlant) -> SavedSchedule:
    """Return the draft with its runs as they stand on the plant's first day."""
    assert opened.plant.draft
    draft = opened.file.schedule(opened.plant.draft)
    start = opened.start or draft.start
    # It is only planned from, so it needs no inputs, and nothing that came before it.
    bare = draft.replace(inputs=Inputs(), findings=None, previous=None)
    if start <= draft.start:
        runs = [e for e in draft.runs if start == draft.start or e.hold not in ("running", "rest")]
        return bare.replace(runs=tuple(runs))
    floor, by_line = posted(opened, draft), defaultdict[str, list[SavedRun]](list)
    for run in (each for each in floor.runs if each.start < start):
        by_line[run.line].append(run)
    runs = [
        run
        for line, own in by_line.items()
        for run in _as_it_went(own, start, opened.plant.run_outcomes, floor.lines.get(line))
    ]
    numbers = {run.number for run in runs}
    for run in (e for e in draft.runs if e.start >= start and e.number not in numbers):
        runs.append(run.replace(hold="proposed") if run.hold in ("running", "rest") else run)
    shifts = [e for e in floor.shifts if e.start < start]
    shifts += [e for e in draft.shifts if e.start >= start]
    return bare.replace(start=start, runs=tuple(runs), shifts=tuple(shifts), lines=floor.lines)


def _as_it_went(
    runs: list[SavedRun], start: datetime, said: Mapping[int, RunOutcome], state: SavedLine | None
) -> Iterator[SavedRun]:
    """Yield one line's past runs. What was not made, or remains, comes first in the new days."""
    outcomes = {run.number: outcome_of(run, start, said) for run in runs}
    made = [run for run in runs if outcomes[run.number].state != "not made"]
    made.sort(key=lambda run: (outcomes[run.number].state == "running", run.start))
    as_planned, unwashed = made == runs, state.hours_since_wash if state else 0.0
    for at, (run, begins) in enumerate(zip(made, sorted(e.start for e in made), strict=True)):
        outcome, run = outcomes[run.number], run.replace(start=begins, hold="done")
        if not as_planned:
            # The wash that its hours counted from may have been left out with its run.
            run = run.replace(hours_since_wash=None if at else unwashed)
        if outcome.state == "done":
            yield run
        elif not outcome.remaining:
            yield run.replace(hold="proposed")
        else:
            if has_a_part_made := outcome.remaining < run.made:
                yield run.replace(made=run.made - outcome.remaining)
            rest = run.replace(made=outcome.remaining, is_washed=False, hold="running")
            yield rest.replace(
                start=start, hours_since_wash=None if has_a_part_made else run.hours_since_wash
            )
    for turn, run in enumerate((e for e in runs if outcomes[e.number].state == "not made"), 1):
        hold: Hold = "fixed" if run.hold == "fixed" else "proposed"
        yield run.replace(start=start + turn * _A_MOMENT, end=start, hold=hold)


def as_stated(schedule: SavedSchedule) -> StatedSchedule:
    """Return a saved schedule as the solver takes a previous one."""

    def stated(run: SavedRun) -> StatedRun:
        is_set_up = run.hold == "running"
        return StatedRun(
            run.line,
            run.product,
            run.start,
            run.made,
            f"Run {run.number}",
            schedule.start - _A_MOMENT if is_set_up else run.start if run.hold == "rest" else None,
            run.number,
            run.is_washed,
            run.hours_since_wash,
            run.end if run.end > run.start and not is_set_up else None,
            is_fixed=run.hold == "fixed",
            is_done=run.hold == "done",
        )

    purchases = schedule.purchases
    return StatedSchedule(
        list(map(stated, schedule.runs)),
        None
        if purchases is None
        else [Due(e.product, e.arrives, e.arrives, e.quantity) for e in purchases],
        schedule.last_day,
        [Stop(each.start, each.end, each.line) for each in schedule.shifts if each.is_worked],
        [StatedShift(e.line, e.start, e.is_worked) for e in schedule.shifts if e.is_fixed],
        {
            name: LineState(e.last_products, e.hours_since_wash)
            for name, e in schedule.lines.items()
        },
        schedule.last_number,
        schedule.start,
    )
