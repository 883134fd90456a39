"""An optional column that was found by an alias never stops a table.

Sheets are full of columns that only sound like ours. Where one does not fit, it is left out with a
warning, and its faults wait until the user asks for something that needs it.
"""

import numpy as np

from lotwheel.instances.columns import (
    COLUMNS,
    FOR_SAFETY_STOCK,
    FOR_SCHEDULES,
    SERVICE_TARGETS,
    resource_of,
)
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.attempt import Attempt, ProductRows
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.validation import requirements

# These change a plan only on request, so even our own name for them binds nobody.
_ON_REQUEST = (*FOR_SAFETY_STOCK, *FOR_SCHEDULES, *SERVICE_TARGETS, "shelf_life")
# Optional in name, but a plan without them is another plan.
_BASIC = ("setup_time", "unit_cost")


def read_what_fits(table: ProductRows, columns: list[Numbers]) -> Attempt:
    """Return the attempt with every column but the optional ones that do not fit."""
    attempt = table.attempt(columns)
    if attempt.problems:
        columns, attempt = _without_misfits(table, columns, attempt)
    levels = [each for each in columns if each.field.name in SERVICE_TARGETS]
    levels = [each for each in levels if not _is_asked_for(each.field)]
    if levels and attempt.plant and (reason := _why_no_safety_stock(table.layout, attempt)):
        for each in levels:
            table.layout.pass_over(each.field.header, reason, "No safety stock is planned.")
        attempt = table.attempt([each for each in columns if each not in levels])
    return attempt


def _without_misfits(
    table: ProductRows, columns: list[Numbers], whole: Attempt
) -> tuple[list[Numbers], Attempt]:
    """Start from the needed columns, and add each optional one that brings no new problem."""
    needed = _needed_fields([each.field for each in columns])
    optional = [each for each in columns if _may_be_left_out(each.field, needed)]
    if not optional:
        return columns, whole
    kept = [each for each in columns if each not in optional]
    best = table.attempt(kept)
    for each in sorted(optional, key=lambda each: _turn(each.field)):
        tried = table.attempt([*kept, each])
        new = [problem for problem in tried.problems if problem not in best.problems]
        mends_another = not set(best.faults) <= set(tried.faults)
        if new and not mends_another and not _is_ours_despite_faults(each, tried):
            _leave_out(table.layout, each.field, new)
        else:
            kept, best = [*kept, each], tried
    return kept, best


def _turn(field: Field) -> tuple[int, Rank]:
    """Return a sort key that puts a column after those that it refers to."""
    order = {name: at for at, name in enumerate(COLUMNS)}
    return order.get(field.column.name, len(order)), field.header.rank


def _needed_fields(fields: list[Field]) -> list[Field]:
    """Return the surest field for each value that a product needs."""
    needed = [each for each in fields if each.is_period]
    for ways in requirements([each.column.name for each in fields]):
        giving = [each for each in fields if each.column.name in ways]
        giving.sort(key=lambda f: (f.position is None, f.header.rank, ways.index(f.column.name)))
        needed += giving[:1]
    return needed


def _is_asked_for(field: Field) -> bool:
    """Return whether --column, --set or Rates asks for it. Settings may be another tool's."""
    typed = field.position is None and not field.stands_in
    return typed or bool(field.joined) or field.header.rank == Rank.RENAMED


def _may_be_left_out(field: Field, needed: list[Field]) -> bool:
    header = field.header
    if field in needed or _is_asked_for(field):
        return False
    if field.column.name in _ON_REQUEST or resource_of(field.name):
        return True
    if header.is_outright or (header.is_original and header.has_our_name):
        return False
    if field.name in _BASIC:
        # The first release passed over such an alias, in a table that it could otherwise read.
        return not header.is_original and all(each.header.is_original for each in needed)
    return True


def _is_ours_despite_faults(column: Numbers, tried: Attempt) -> bool:
    """Return whether a first-release header has so few bad cells that they are typing errors."""
    faulty = tried.faulty_cells[column.field]
    filled = int((~np.isnan(column.values)).sum()) + len(column.faults)
    return column.field.header.is_original and bool(tried.faults) and 2 * faulty <= filled


def _leave_out(layout: Layout, field: Field, problems: list[str]) -> None:
    name = field.column.name
    layout.column_faults[name] = (*layout.column_faults.get(name, ()), *problems)
    layout.leave_out_column(field.header.text, f"it does not fit {name}")
    scope = ", which matters only for safety stock" * (name in FOR_SAFETY_STOCK)
    scope += ", which matters only for a schedule" * (name in FOR_SCHEDULES)
    layout.warn(f"Left out '{field.header.text}', as it does not fit {name}{scope}. ", problems[0])


def _why_no_safety_stock(layout: Layout, attempt: Attempt) -> str | None:
    plant = attempt.plant
    assert plant
    if unfit := [name for name in FOR_SAFETY_STOCK if name in layout.column_faults]:
        return f"{unfit[0]} cannot be read"
    if plant.has_service_level and not plant.demand_sd[plant.has_target].any():
        return "no column such as demand_sd says how much demand varies"
    return None
