"""What scales a column apart from its unit: a price unit, cavities, or a missing percent sign."""

import re
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.messages import Remedy
from lotwheel.instances.reading.structure.column_names import MAPE
from lotwheel.instances.reading.tables.products.conversion import Converted
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.vocabulary import fold, words

# A normal error's standard deviation over its mean size is √(π/2), which planners round to this.
SD_OVER_MAPE = 1.25
_MACHINE_CYCLE = re.compile("|".join(map(re.escape, words("machine_cycle"))))
_NEAR_ONE = ("yield_rate", "efficiency", "service_level", "fill_rate")
# Such a column lies between 10% and 150%, so its numbers show whether they are percentages.
_LEAST_NEAR_ONE, _MOST_NEAR_ONE = 0.1, 1.5
_LARGEST_VARIATION = 3
_SUSPICIOUS_MARKUP = 5


def apply_factors(layout: Layout, columns: list[Converted]) -> None:
    for each in columns:
        _mend_percentages(layout, each)
        if each.field.name == MAPE:
            each.cell_factors = each.cell_factors * SD_OVER_MAPE
            each.remarks.append(f"× {SD_OVER_MAPE} from a MAPE")
            layout.assume(f"The spread of demand is {SD_OVER_MAPE} × '{each.field.header.text}'.")
    _divide_by_price_unit(layout, columns)
    _divide_by_cavities(layout, columns)


def _mend_percentages(layout: Layout, each: Converted) -> None:
    """Mend shares that are off by a hundred: nobody runs at a yield of 0.95%."""
    numbers, place, percent = each.numbers, layout.place(each.field), each.unit.percent
    plain = ~np.isnan(numbers.values) & (numbers.unit_index == 0)
    values = numbers.values[plain]
    if not len(values):
        return
    low, high = values.min(), values.max()
    near_one, variation = each.column.name in _NEAR_ONE, each.column.kind == "variation"
    fractions = percent and ((near_one and high <= _MOST_NEAR_ONE) or (variation and high < 1))
    percentages = not percent and (
        (near_one and 100 * _LEAST_NEAR_ONE <= low <= high <= 100 * _MOST_NEAR_ONE)
        or (variation and high > _LARGEST_VARIATION)
    )
    if fractions or percentages:
        each.cell_factors = each.cell_factors * np.where(plain, 100 if fractions else 0.01, 1)
        each.unit = replace(each.unit, percent=not fractions)
        meant = values[0] if fractions else values[0] / 100
        layout.warn(f"{place}: took {values[0]:g} as {meant:.0%}, and the rest alike.")
    elif each.column.kind == "interest" and not percent:
        for row in np.flatnonzero(plain & (numbers.values > 1)).tolist():
            value = numbers.values[row]
            numbers.faults[row] = f"would be {value:.0%}. Write {value:g}% or {value / 100:g}."
    elif each.column.name == "supplier_unit_markup" and not percent and high >= _SUSPICIOUS_MARKUP:
        layout.warn(
            f"{place}: a markup of {high:g} means {high:.0%}. "
            "If you meant percent, add [%] to the header."
        )


def _counts(stated: list[Converted], remedy: str) -> Floats:
    """Return a column of whole numbers, filled in by --set, and with 1 where it is still empty."""
    counts = np.full(len(stated[0].values), np.nan)
    for each in stated:
        values = each.values
        unfit = (values <= 0) | ((values % 1 > 0) & (not each.field.header.is_outright))
        for row in np.flatnonzero(unfit).tolist():
            each.numbers.faults[row] = f"is not a whole number above 0. {remedy}"
        counts = np.where(np.isnan(counts) & ~unfit, values, counts)
    return np.where(np.isnan(counts), 1.0, counts)


def _divide_by_price_unit(layout: Layout, columns: list[Converted]) -> None:
    if not (stated := [each for each in columns if each.column.name == "price_unit"]):
        return
    units = _counts(stated, "Give the units that a price is for.")
    header, distinct = stated[0].field.header, np.unique(units)
    if (
        len(distinct) == len(units) > 2
        and (np.log10(distinct) % 1).any()
        and not header.is_outright
    ):
        layout.refuse(
            layout.place(stated[0].field),
            ": every row differs, as prices and codes do. If it is the units that a price is for, "
            "pass ",
            Remedy.column(header.text, "price_unit"),
            ".",
        )
    # A header that says "per 100" or "per unit" has already said what its prices are for.
    prices = [
        each
        for each in columns
        if each.column.is_price and not each.unit.per and each.field.position is not None
    ]
    for each in prices:
        each.scale(1 / units, "÷ price_unit")
    if not prices:
        place = layout.place(stated[0].field)
        layout.warn(f"{place}: it has no effect, since no price is left for it to divide.")
    elif (units != 1).any():
        layout.assume(f"Prices are divided by '{header.text}'.")


def _divide_by_cavities(layout: Layout, columns: list[Converted]) -> None:
    if not (stated := [each for each in columns if each.column.name == "cavities"]):
        return
    cavities, source = _counts(stated, "Give the pieces made in one cycle."), stated[0].field
    asked_for = source.header.is_outright or source.position is None
    by_cycle = [each for each in columns if _is_by_machine_cycle(each, asked_for)]
    for each in by_cycle:
        is_time = each.column.name == "unit_run_time"
        each.scale(1 / cavities if is_time else cavities, f"{'÷' if is_time else '×'} cavities")
        verb = "divided" if is_time else "multiplied"
        layout.assume(f"'{each.field.header.text}' is {verb} by '{source.header.text}'.")
    if not by_cycle:
        layout.warn(
            f"{layout.place(source)}: it has no effect, since no column is headed 'Cycle time'."
        )


def _is_by_machine_cycle(each: Converted, asked_for: bool) -> bool:
    in_cycles = "cycle" in each.field.header.unit.nouns
    if each.column.name == "production_rate":
        return in_cycles and not each.unit.counts.measure
    if each.column.name != "unit_run_time" or each.unit.per:
        return False
    return asked_for or in_cycles or bool(_MACHINE_CYCLE.search(fold(each.field.header.text)))
