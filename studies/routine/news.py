"""What fresh exports have changed in a plant."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from lotwheel.instances.dated import DatedTables, PastDue
from lotwheel.instances.errors import listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Message
from lotwheel.instances.reading.saved.past import DONE_IS_LEFT_OUT, DUE_TABLES
from lotwheel.instances.saved.parts import SavedPlant, Update
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.models.phrases import counted, day_text
from lotwheel.studies.routine.reading import Reading


class ChangedFigure(NamedTuple):
    product: str
    figure: str
    before: float
    now: float


@dataclass(frozen=True)
class News:
    """The result of `update`. Tables are named by their titles."""

    replaced: tuple[str, ...] = ()
    unchanged: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    unmatched: tuple[str, ...] = ()
    """The sheets that match no table, and are not used."""
    new_products: list[str] = field(default_factory=list)
    missing_products: list[str] = field(default_factory=list)
    figures: list[ChangedFigure] = field(default_factory=list)
    """Each product's stock, demand and orders, where they differ."""
    notes: list[str] = field(default_factory=list)
    """What has become of edits and choices, and what is still old."""
    questions: list[str] = field(default_factory=list)
    """The warnings and assumptions that the last reading did not have."""
    past: list[PastDue] = field(default_factory=list)

    def summary(self) -> str:
        """Return what has changed, in a few sentences."""
        tables = {
            "replaced": self.replaced,
            "new": self.added,
            "as before": self.unchanged,
            "matches no table, and is not used": self.unmatched,
        }
        sentences = [f"{listing(own, 20)}: {state}." for state, own in tables.items() if own]
        for word, names in (("New", self.new_products), ("Missing", self.missing_products)):
            sentences += [f"{word} products: {listing(names, 12)}."] * bool(names)
        for figure, count in Counter(each.figure for each in self.figures).items():
            sentences.append(f"{figure} has changed for {counted(count, 'product')}.")
        return "\n".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `lotwheel update --json` prints."""
        past = [each._asdict() | {"day": str(each.day)} for each in self.past]
        return vars(self) | {"figures": [each._asdict() for each in self.figures], "past": past}


def news_of(old: Reading, now: Reading, plant: SavedPlant) -> News:
    titles = tuple(source.title for source in plant.inputs.sources)
    update = plant.update or Update(date.today(), plant.inputs, added=titles)
    left_out = now.receipt.sheets_left_out if now.receipt and now.plant else []
    unnamed = {view.title for view in now.sheets if not view.table}
    unmatched = tuple(e for e in update.added if e in (left_out if now.plant else unnamed))
    before, after = (each.plant and each.plant.table for each in (old, now))
    names, names_before = (
        each.products if before and after and each else () for each in (after, before)
    )
    fresh = {e.table for e in now.sheets if e.title in (*update.replaced, *update.added)}
    asked = {_question(each, old) for each in (*old.remarks, *old.all_problems, DONE_IS_LEFT_OUT)}
    return News(
        update.replaced,
        update.unchanged,
        tuple(title for title in update.added if title in titles and title not in unmatched),
        unmatched,
        [name for name in names if name not in set(names_before)],
        [name for name in names_before if name not in set(names)],
        list(_figures(before, after, now, fresh)) if before and after else [],
        [*update.notes, *old_stock(now)],
        [each for each in now.remarks if _question(each, now) not in asked],
        now.past,
    )


def old_stock(reading: Reading) -> list[str]:
    """Return a sentence if the stock was counted for an earlier first day than the plant has."""
    view = reading.holding("stock") or reading.holding("products")
    as_of = view and view.counts and view.source.as_of
    if not (as_of and reading.start and as_of.date() < reading.start.date()):
        return []
    return [f"The stock is still that of {day_text(as_of.date())}. Add a fresh export of it."]


def _question(message: str, reading: Reading) -> str:
    """Return a message without its files and rows, which are new every week."""
    text = str.__str__(message)
    for place in message.places if isinstance(message, Message) else ():
        text = text.replace(place, place.header or "")
    for view in sorted(reading.sheets, key=lambda each: -len(each.sheet.export.name)):
        text = text.replace(view.sheet.export.name, view.title)
    return text


def _figures(
    before: Instance, after: Instance, now: Reading, fresh: set[str]
) -> Iterator[ChangedFigure]:
    """Yield the figures that changed. Of the dated tables, only the `fresh` are compared."""
    tables = [each.dated or DatedTables() for each in (before, after)]
    first = now.start.date() if now.start else date.min
    # A forecast rolls on, so only the days that both have are compared.
    last = min(max((due.last for due in e.demand or ()), default=date.max) for e in tables)
    old, new = (dict(_figures_of(table, first, last, fresh)) for table in (before, after))
    for figure in dict.fromkeys([*old, *new]):
        for name in (name for name in after.products if name in set(before.products)):
            was, value = (own.get(figure, {}).get(name, 0.0) for own in (old, new))
            if not math.isclose(was, value, rel_tol=1e-9, abs_tol=1e-9):
                yield ChangedFigure(name, figure, was, value)


def _figures_of(
    table: Instance, first: date, last: date, fresh: set[str]
) -> Iterator[tuple[str, dict[str, float]]]:
    tables = table.dated or DatedTables()
    yield "Stock", dict(zip(table.products, table.stock_on_hand.tolist(), strict=True))
    if tables.demand is None:
        unit, factor = table.time_unit, 1.0
        if unit and not table.calendar.missing("week", unit):
            unit, factor = "week", table.calendar.length("week", unit)
        rates = (table.demand_rate * factor).tolist()
        yield "Demand" + f" a {unit}" * bool(unit), dict(zip(table.products, rates, strict=True))
    for name in (each for each in DUE_TABLES if each in fresh):
        totals = dict[str, float]()
        for due in getattr(tables, name) or ():
            if name != "demand" or (first <= due.last <= last):
                totals[due.product] = totals.get(due.product, 0.0) + due.quantity
        figure = f"The total of {DATED_TABLES[name].title}"
        yield f"Demand up to {day_text(last)}" if name == "demand" and totals else figure, totals
