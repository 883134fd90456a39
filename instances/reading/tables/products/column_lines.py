"""What the receipt says of the columns that were read, and what was assumed about them."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.columns import FACTORS, FOR_SCHEDULES
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.tables.products.assembly import Assembly
from lotwheel.instances.reading.tables.products.conversion import Converted, Converter
from lotwheel.instances.reading.tables.products.header import FROM_CHANGEOVERS
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.measures import amount_of
from lotwheel.instances.reading.values.measures import NO_AMOUNT, Amount
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.receipt import ColumnRead, factor_text
from lotwheel.instances.validation import requirements


def account_for_columns(layout: Layout, assembly: Assembly) -> None:
    converter = assembly.converter
    by_field = {each.field: each for each in converter.columns}
    for field in (each for each in layout.fields if each.stands_in != FROM_CHANGEOVERS):
        header = field.header.text if field.position is not None else layout.place(field)
        is_setting = field.stands_in and not field.stands_in.startswith("the mean of")
        header = f"Settings: {field.header.text}" if is_setting else header
        header = f"{field.joined.name}: {header}" if field.joined else header
        unit, conversion = "", ""
        if each := by_field.get(field):
            unit, conversion = _unit_text(each), _conversion_text(converter, each)
        layout.receipt.columns.append(ColumnRead(header, field.column.name, unit, conversion))
    layout.receipt.columns += assembly.deviation
    periods = [each for each in converter.columns if each.field.is_period]
    columns = [e for e in converter.columns if not e.is_empty and e not in periods[1:]]
    _tell_aliases(layout, columns)
    _tell_scales_and_remarks(layout, columns)
    for pack, each in converter.packs_used:
        if each not in periods[1:]:
            by = pack.numbers.field.header.text
            measure = Amount(converter.measure)
            layout.assume(f"'{each.field.header.text}' is converted to {measure} by '{by}'.")


def _tell_aliases(layout: Layout, columns: list[Converted]) -> None:
    """Tell which headers were taken as aliases, apart from factors and needed columns."""
    told = {
        *FACTORS,
        *FOR_SCHEDULES,
        *(name for ways in requirements(["unit_cost"]) for name in ways[:2]),
    }
    aliases = [
        f"'{each.field.header.text}' is {each.column.name}"
        for each in columns
        if each.column.name not in told
        and each.field.header.rank > Rank.RENAMED
        and len(each.field.header.stem) > len("CR")
        and not each.field.header.has_our_name
        and not (each.field.header.is_original and each.column.name in ("setup_time", "unit_cost"))
    ]
    if aliases:
        layout.assume(f"{listing(aliases, len(aliases))}.")


def _tell_scales_and_remarks(layout: Layout, columns: list[Converted]) -> None:
    scaled, remarks = [], []
    for each in columns:
        unit, header = each.unit, each.field.header
        has_number = unit.span != 1 or unit.counts.scale != 1 or (unit.per or NO_AMOUNT).scale != 1
        if (has_number or header.has_window) and header.rank > Rank.RENAMED:
            scaled.append(f"'{header.text}' is read as {replace(unit, currency=None)}")
        if passed := [w for w in header.unit.other_words if w not in str(unit).split()]:
            remarks.append(f"'{' '.join(passed)}' in '{header.text}'")
    if scaled:
        layout.assume(f"{listing(scaled, len(scaled))}.")
    if remarks:
        layout.assume(f"These words change no number: {listing(remarks)}.")


def _unit_text(each: Converted) -> str:
    units = [each.unit.overlaid(own) for own in each.numbers.own_units()] or [each.unit]
    text = listing(dict.fromkeys(map(str, units)), 3)
    if units != [each.field.header.unit] and not each.assumed_time:
        text += " (from the cells)" * bool(each.numbers.own_units())
    return text + " (assumed)" * each.assumed_time


def _conversion_text(converter: Converter, each: Converted) -> str:
    column, step = each.column, factor_text(each.factor / (100 if each.unit.percent else 1))
    if not np.isclose(each.factor, 1, rtol=1e-12):
        counted = Amount(converter.measure) if str(amount_of(column, each.unit)) else None
        target = Unit(
            converter.time_unit if column.time_power else None,
            column.is_per_time,
            counts=counted if counted and column.quantity_power > 0 else NO_AMOUNT,
            per=counted if column.quantity_power < 0 else None,
        )
        step = f"{step} to {str(target) or 'single units'}".strip()
    return ", ".join(filter(None, [step, *each.remarks]))
