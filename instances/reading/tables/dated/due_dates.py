"""When each row of a list is due: which of its dates counts, and what that date stands for."""

from collections.abc import Sequence

from lotwheel.instances.errors import InputError
from lotwheel.instances.messages import joined
from lotwheel.instances.reading.grid import Cell, text_of
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.periods import (
    Periods,
    Said,
    label_of,
    period_in,
    said_of,
)
from lotwheel.instances.reading.values.moments import Span, is_blank_date, is_moment
from lotwheel.instances.reading.values.numerals import is_number

_PERIOD_ROLES = ("week", "month", "period")
_SINGLE_DAYS = Said(trusts_spacing=False)


def is_due_date(cell: Cell) -> bool:
    return is_moment(cell) or label_of(text_of(cell)) is not None


def _roles(table: Listing) -> tuple[str, ...]:
    """Return them with the most exact first. What counts of a delivery is its arrival."""
    if table.kind.name == "deliveries":
        return "arrival", "to", "due", "date", *_PERIOD_ROLES
    if table.having("from") and table.having("to"):
        return "due", "date", "from", *_PERIOD_ROLES
    return "due", "date", *_PERIOD_ROLES, "from"


def columns_of_dates(table: Listing) -> list[int]:
    named = [at for name in ("date", "week", "month") for at in table.named(name)]
    return named + [at for role in _roles(table) for at in table.having(role)]


def take_date(table: Listing) -> tuple[int, Said]:
    """Use the column of dates. Return it, and what its header says that they stand for."""
    for period in ("week", "month"):
        if (at := first_of(table.named(period))) is not None:
            table.used[at] = "date"
            return at, said_of(table, period)
    at = table.take("date", *_roles(table), fits=is_due_date)
    if at is None and (at := table.take("date", *_roles(table))) is None:
        if (ordered := first_of(table.having("created", is_due_date))) is None:
            raise table.missing("date", " or a column for each week or month")
        place, remedy = table.place(table.header, ordered), table.flag(ordered, "date")
        fault = "it says when an order was placed, and no column says when it is due"
        raise InputError(joined(place, f": {fault}. Add one, or pass ", remedy, "."))
    own = table.headers[at].ranks.keys()
    if own & {"week", "month"}:
        return at, said_of(table, period_in(table.text(at)))
    if own & {"due", "arrival", "to"} and not table.options.periods:
        return at, _SINGLE_DAYS
    return at, said_of(table, None, trusts_spacing="period" in own)


def spans_of_rows(table: Listing, date: int, said: Said) -> list[Span | None]:
    """Return each row's days, with None for a faulty date."""
    cells = _completed(table, date)
    labels = {c: c if is_moment(c) else label_of(text_of(c)) or c for c in dict.fromkeys(cells)}
    end = table.take("to", "to", fits=is_moment) if "from" in table.headers[date].ranks else None
    periods = Periods(table, labels.values(), said if end is None else _SINGLE_DAYS)
    spans = table.each(date, lambda cell: periods.span(labels[cell]), cells)
    _warn_of_other_dates(table, date)
    return spans if end is None else _up_to(spans, table.spans(end))


def _completed(table: Listing, date: int) -> list[Cell]:
    """Return the cells, with what other columns give of a missing date or of its year."""
    cells = table.cells(date)
    for at in table.having(_roles(table)[0], is_due_date):
        if any(map(is_blank_date, set(cells))):
            table.used[at] = "date"
            table.assume(f"where '{table.text(date)}' is empty, the date is '{table.text(at)}'.")
            pairs = zip(cells, table.cells(at), strict=True)
            cells = [other if is_blank_date(own) else own for own, other in pairs]
    if (year := table.take("year", "year")) is not None:
        with_year = zip(table.texts(year), cells, strict=True)
        cells = [own if is_moment(own) else f"{number} {text_of(own)}" for number, own in with_year]
    return cells


def _up_to(starts: Sequence[Span | None], ends: Sequence[Span | None]) -> list[Span | None]:
    """Return the periods. If one ends where another starts, none includes its last date."""
    pairs, firsts = list(zip(starts, ends, strict=True)), {each.start for each in starts if each}
    is_exclusive = any(a and b and a.start < b.start and b.start in firsts for a, b in pairs)
    return [
        a._replace(days=max((b.start - a.start).days + (not is_exclusive), 1)) if a and b else None
        for a, b in pairs
    ]


def _warn_of_other_dates(table: Listing, date: int) -> None:
    """Warn if a mere "Date" may be that of the order, beside a due date under an unknown header."""
    if "date" not in table.headers[date].ranks:
        return
    for at in (at for at in table.free() if not table.headers[at].ranks):
        if table.holds(at, lambda cell: is_moment(cell) and not is_number(cell)):
            table.warn(
                at,
                f"it is left out, and '{table.text(date)}' says when a row is due. If this column "
                "does, pass ",
                table.flag(at, "date"),
                ".",
            )
