"""Applying what titles and footnotes say to the columns, or asking where that is not certain."""

from dataclasses import replace

from lotwheel.instances.errors import listing
from lotwheel.instances.messages import Remedy, joined
from lotwheel.instances.reading.structure.captions import StatedUnit, statements_in
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.structure.headers import in_unit, read_header, spellings_of
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.reading.values.unit_fit import unit_fault
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.reading.vocabulary import squeeze, words

_ALL_TIMES = words("all_times")
_NOT_READ = words("other_quantity")
_FOOTNOTE_MARKS = "*†‡"


def apply_captions(layout: Layout) -> None:
    """Give the captions' units to the columns. A header's own unit wins over a caption's."""
    in_file = [f for f in layout.fields if f.position is not None and f.column.kind != "name"]
    for statement in statements_in(layout.captions):
        fields, accounted_for = _spoken_of(layout, in_file, statement)
        fields = [each for each in fields if not unit_fault(each.column, _told(each, statement))]
        _apply(layout, [each for each in fields if each.header.rank > Rank.RENAMED], statement)
        if statement.unit.counts.scale != 1 and not accounted_for:
            _ask(layout, in_file, statement)


def _spoken_of(
    layout: Layout, fields: list[Field], statement: StatedUnit
) -> tuple[list[Field], bool]:
    """Return the fields that a statement is about, and whether all of its subjects are columns."""
    subjects, mark = statement.subjects, statement.caption.text[0]
    if not subjects and mark in _FOOTNOTE_MARKS:
        marked = [each for each in fields if mark in each.header.text]
        return marked, any(mark in text for text in layout.texts)
    if subjects and set(subjects) <= _ALL_TIMES:
        # Where no header has a unit, all share one, and its name changes nothing.
        timed = any(each.header.unit.time for each in fields)
        return [each for each in fields if timed and each.column.kind == "time"], False
    headers = {key for text in layout.texts for key in spellings_of(text)}
    spoken_of, accounted_for = [], bool(subjects)
    for subject in subjects:
        column = read_header(subject, {}).column
        matching = [
            each
            for each in fields
            if each.name == column or squeeze(subject) in spellings_of(each.header.text)
        ]
        spoken_of += matching
        accounted_for &= bool(matching) or squeeze(subject) in headers or subject in _NOT_READ
    return spoken_of, accounted_for


def _told(field: Field, statement: StatedUnit) -> Unit:
    own, said = field.header.unit, statement.unit
    scale = own.counts.scale if own.counts.scale != 1 else said.counts.scale
    unit = replace(
        said.overlaid(own), counts=Amount(own.counts.measure or said.counts.measure, scale)
    )
    return replace(unit, per_time=field.column.is_per_time) if unit.time else unit


def _apply(layout: Layout, fields: list[Field], statement: StatedUnit) -> None:
    changed = [each for each in fields if str(_told(each, statement)) != str(each.header.unit)]
    for each in changed:
        each.header = in_unit(each.header, _told(each, statement))
    names = dict.fromkeys("demand" if f.is_period else f"'{f.header.text}'" for f in changed)
    if names:
        layout.assume(f"The note '{statement.caption.text}' holds for {listing(names)}.")


def _ask(layout: Layout, fields: list[Field], statement: StatedUnit) -> None:
    """Ask about a caption's unit, unless a header or the user has said what demand is in."""
    demand = [each for each in fields if each.name == "demand_rate"]
    settled = any(each.header.unit.counts.scale != 1 for each in fields)
    if settled or not demand or demand[0].header.rank == Rank.RENAMED:
        return
    header = demand[0].header
    remedy = "Reword it to name them, as in 'Demand in thousands', or delete it."
    if not demand[0].is_period:
        scaled = replace(
            header.unit, counts=header.unit.counts._replace(scale=statement.unit.counts.scale)
        )
        remedy = joined(
            "If it is demand, pass ",
            Remedy.column(header.text, f"demand_rate [{scaled}]"),
            ", and likewise for any other. If no column is, pass ",
            Remedy.column(header.text, "demand_rate"),
            ".",
        )
    layout.refuse(
        f"{statement.caption.place}: '{statement.caption.text}' does not say which columns are in "
        f"{statement.unit.counts.scale:,.0f}s. ",
        remedy,
    )
