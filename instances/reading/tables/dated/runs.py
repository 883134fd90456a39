"""A list of runs: Fixed, or a schedule that lotwheel wrote and a planner may have edited."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta

from lotwheel.instances.dated import StatedRun
from lotwheel.instances.reading.grid import Cell, Row, text_of
from lotwheel.instances.reading.structure.list_headers import is_word
from lotwheel.instances.reading.tables.dated.amounts import read_amounts, size_of, take_unit
from lotwheel.instances.reading.tables.dated.clocks import at_their_times, take_line, take_moment
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.names import take_product
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    drop_notes,
    is_tick,
    product_texts,
    says,
)
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.reading.values.moments import BadMomentError, is_moment, span_of

# A changeover may pause over a weekend and a holiday.
_LONGEST_SETUP = timedelta(days=5)
_OWN_COLUMNS = ("run_number", "wash", "hours_since_wash")


def read_runs(table: Listing, measure: str | None, with_setups: bool = False) -> list[StatedRun]:
    """Return its runs in this measure. Their products and lines are still spelt as in the table."""
    if (product := take_product(table)) is None:
        raise table.missing("product")
    start, start_time = take_moment(table, "start", "from")
    if start is None:
        raise table.missing("start")
    if (made := table.take("made", "made", "quantity", "open")) is None:
        raise table.missing("made")
    setup = table.take("setup_start", "setup_start") if with_setups else None
    end = first_of(table.having("to", is_moment))
    table.used |= {} if end is None else {end: "end"}
    number, wash, unwashed = (_take_own(table, kind) for kind in _OWN_COLUMNS)
    unit = take_unit(table, made)
    take_line(table)
    drop_notes(table, [product, start, made])
    apply_where(table)
    apply_states(table, has_open_quantity=with_setups)
    (amounts,) = read_amounts(table, [made], unit)
    table.check()
    starts = at_their_times(table, table.spans(start), start_time)
    columns = table.lines(), product_texts(table, product), starts, table.cells(setup)
    runs = []
    for row, units, own, line, name, moment, set_up in zip(
        table.rows, *amounts, *columns, strict=True
    ):
        if not units > 0:
            table.refuse(row, made, "needs a number above 0. Fill it in, or delete the row.")
        elif math.isnan(size := size_of(own, measure)):
            table.refuse(
                row, made, f"does not count {Amount(measure)}, as the products do. Convert it."
            )
        elif moment:
            run = StatedRun(
                line and _unquoted(line),
                _unquoted(name),
                moment.start,
                float(units * size),
                table.place(row),
                _setup_start(set_up, moment.start),
                int(_figure(row, number) or 0),
                None if wash is None or row.at(wash) == "" else says(row.at(wash), "yes"),
                _figure(row, unwashed),
                None if end is None else _end(row.at(end), moment.start),
            )
            runs.append(run)
    table.check()
    return runs


def _take_own(table: Listing, kind: str) -> int | None:
    """Use a column that only lotwheel's run lists have, such as the runs' numbers."""
    fits = is_tick if kind == "wash" else _is_figure
    for at in table.free():
        if is_word(table.text(at), kind) and all(map(fits, table.sample(at))):
            table.used[at] = kind
            return at
    return None


def _is_figure(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d+([.,]\d+)?(e-\d+)?", text_of(cell)))


def _figure(row: Row, at: int | None) -> float | None:
    """Return a figure that we wrote. It has no thousands, so either mark is a decimal one."""
    if at is None or not _is_figure(cell := row.at(at)):
        return None
    return cell if isinstance(cell, float) else float(text_of(cell).replace(",", "."))


def _readings(cell: Cell) -> list[datetime]:
    """Return the moments that a cell may stand for. A cell that has none says nothing."""
    readings = []
    for day_first in (True, False):
        with suppress(BadMomentError):
            readings.append(span_of(cell, day_first).start)
    return readings


def _setup_start(cell: Cell, start: datetime) -> datetime | None:
    """Return the reading that lies nearest before the run."""
    # A planner who moves a run may leave this cell as it was.
    return max((e for e in _readings(cell) if start - _LONGEST_SETUP <= e <= start), default=None)


def _end(cell: Cell, start: datetime) -> datetime | None:
    return min((each for each in _readings(cell) if each > start), default=None)


def _unquoted(name: str) -> str:
    """Drop the apostrophe that our CSV files put before what looks like a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)
