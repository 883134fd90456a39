"""Which of a planner's edits outlive a fresh export. A sentence says why any other does not."""

from collections import Counter
from datetime import date

from lotwheel.instances.dated import Due
from lotwheel.instances.messages import Place
from lotwheel.instances.reading.grid import Grid
from lotwheel.instances.reading.saved.edits import EditedSheet, header_names
from lotwheel.instances.reading.saved.past import DUE_TABLES
from lotwheel.instances.reading.saved.views import SheetView
from lotwheel.instances.saved.parts import CellEdit, Inputs, RowKey, Source
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.models.phrases import day_text, number
from lotwheel.studies.routine.reading import Reading

# Where an order or a delivery that was entered by hand turns up once the ERP knows of it.
_TURNS_UP_IN = {
    "rush_orders": ("rush_orders", "customer_orders", "demand"),
    "customer_orders": ("customer_orders", "demand"),
    "demand": ("demand",),
    "deliveries": ("deliveries",),
}


def carried_over(
    inputs: Inputs, view: SheetView, fresh: Source, grid: Grid
) -> tuple[Inputs, list[str]]:
    """Return the inputs with a fresh sheet in place of this one, and what has lapsed with that."""
    title, old = view.title, view.source
    sheet, notes = EditedSheet(grid, old), []
    edits = []
    for edit in old.edits:
        if reason := _why_it_lapses(edit, sheet):
            was = f"your {edit.text!r}" if edit.text else "the cell that was emptied"
            notes.append(
                f"{title}, {_named(edit.row)}, '{edit.column}': {was} is gone, as {reason}."
            )
        else:
            edits.append(edit)
    is_stock = view.table == "stock"
    removed = [key for key in old.removed_rows if sheet.find(key) and not is_stock]
    for key in (key for key in old.removed_rows if key not in removed):
        first = dict([*key.cells.items()][:1])
        if sheet.rows_like(first):
            notes.append(f"{title}: you had removed {_named(key)}. Its rows in the export count.")
    added, keys = [], [view.sheet.names[at] for at in view.positions("product", "line")[:1]]
    for row in old.added_rows:
        own = {name: row.get(name, "") for name in keys}
        if own and view.table in ("products", "lines") and sheet.rows_like(own):
            notes.append(
                f"{title}: the export now has {_named(RowKey(own))}, in place of your row."
            )
        else:
            added.append(row)
            lost = [name for name, text in row.items() if text and sheet.position(name) is None]
            notes += [
                f"A row that you added uses '{name}', which {title} has lost." for name in lost
            ]
    has_own = edits or removed or added or old.added_columns or old.has_chosen_header
    source = old.replace(
        file=fresh.file,
        content=fresh.content,
        sheet=fresh.sheet,
        as_of=None,
        headers=tuple(header_names(sheet.header)) if has_own else (),
        edits=tuple(edits),
        removed_rows=tuple(removed),
        added_rows=tuple(added),
    )
    rows = tuple(e for e in inputs.dated_rows if not (is_stock and e.table == "stock"))
    if len(rows) < len(inputs.dated_rows):
        notes.append(f"The stock that you had added is gone, as {title} has a fresh count.")
    by_hand = {(e.table, e.cells.get("product"), e.cells.get("date")) for e in rows}
    outcomes = tuple(
        e
        for e in inputs.outcomes
        if e.table != view.table or (e.table, e.product, str(e.day)) in by_hand
    )
    return inputs.with_source(source).replace(dated_rows=rows, outcomes=outcomes), notes


def _named(key: RowKey) -> str:
    return " ".join(filter(None, key.cells.values()))


def _why_it_lapses(edit: CellEdit, sheet: EditedSheet) -> str:
    if (row := sheet.find(edit.row)) is None:
        return "the export no longer has that row"
    if (text := sheet.text(row, edit.column)) is None:
        return "the export no longer has that column"
    if edit.is_a_count:
        return f"the fresh export gives {text!r}"
    return "" if text == edit.was else f"the export has changed from {edit.was!r} to {text!r}"


def without_rows_that_are_over(
    inputs: Inputs, old: Reading, now: Reading
) -> tuple[Inputs, list[str]]:
    """Return the inputs without the added orders that were done, or that an export now has."""
    done = {(e.table, e.product, str(e.day)) for e in old.past if e.is_done}
    before, after, rows, notes = _exported(old), _exported(now), [], []
    for row in inputs.dated_rows:
        product, day = row.cells.get("product", ""), row.cells.get("date", "")
        if (row.table, product, day) in done:
            continue
        for table in _TURNS_UP_IN.get(row.table, ()) if old.plant and now.plant else ():
            if (more := after[table, product, day] - before[table, product, day]) > 0:
                due = day_text(date.fromisoformat(day))
                own = f"{row.cells.get('quantity')} of {product} for {due}"
                title = DATED_TABLES[table].title
                if f"{more:.12g}" == row.cells.get("quantity"):
                    notes.append(
                        f"The {own} that you had added are now in {title}, and count once."
                    )
                    break
                notes.append(
                    f"You had added {own}, and {title} now has {number(more)} more for that day. "
                    "Both count. If they are the same, remove yours."
                )
        else:
            rows.append(row)
    return inputs.replace(dated_rows=tuple(rows)), notes


def _exported(reading: Reading) -> Counter[tuple[str, str, str]]:
    """Return the quantities by table, product and day, without the rows that were added."""
    totals = Counter[tuple[str, str, str]]()
    tables = reading.plant and reading.plant.table.dated
    for table in DUE_TABLES if tables else ():
        for due in getattr(tables, table) or ():
            if due.first == due.last and not _was_added(due, table):
                totals[table, due.product, str(due.first)] += due.quantity
    return totals


def _was_added(due: Due, table: str) -> bool:
    return isinstance(due.place, Place) and due.place.source == DATED_TABLES[table].added_title
