"""Whether a unit can be that of a column."""

from lotwheel.instances.columns import Column
from lotwheel.instances.reading.values.measures import EVENTS, NO_AMOUNT
from lotwheel.instances.reading.values.units import Unit


def is_per_event(column: Column) -> bool:
    """Return whether its number is for one setup, order or run, so that a header may say so."""
    if column.kind in ("money", "time"):
        return not column.quantity_power
    return column.kind == "amount" and column.quantity_power > 0


def nouns_fit(column: Column, unit: Unit) -> bool:
    """Return whether a header's nouns fit: "Setup cost value" does, and "Scrap value" does not."""
    fitting = {
        "average": True,
        "money": column.is_money or column.kind in ("interest", "markup"),
        "quantity": column.quantity_power > 0,
        "share": column.takes_percent,
        "cycle": column.name in ("production_rate", "unit_run_time", "cavities")
        or is_per_event(column),
        "event": is_per_event(column) or column.takes_percent or bool(unit.time),
    }
    return all(fitting[noun] for noun in unit.nouns)


def unit_fault(column: Column, unit: Unit) -> str | None:
    """Return why a header's unit cannot be that of a column."""
    if column.kind == "name":
        return None
    if unit.unsupported and column.name != "space_per_unit":
        return f"cannot convert the unit '{unit.unsupported}'"
    per_unknown = unit.per and unit.per.measure in unit.other_words and not column.is_price
    if column.kind == "time" and not unit.time and unit.other_words:
        return f"'{unit.other_words[-1]}' is not a time unit"
    if column.time_power and not unit.time and per_unknown:
        return f"'{unit.other_words[-1]}' is not a time unit"
    per = unit.per if unit.per and unit.per.measure not in EVENTS else NO_AMOUNT
    counted = unit.counts.measure not in (None, *EVENTS) or per.measure
    if (
        (unit.time and (not column.time_power or unit.per_time != column.is_per_time))
        or (unit.percent and not column.takes_percent)
        or (unit.currency and not column.is_money)
        or (counted and column.kind in ("share", "factor", "variation") and not unit.percent)
        or (str(per) and column.name == "setup_cost")
        or (unit.per and column.quantity_power > 0 and not _may_be_per(column, unit))
    ):
        return f"this unit does not fit {column.name} ({column.meaning.lower()})"
    return None


def _may_be_per(column: Column, unit: Unit) -> bool:
    """Return whether a column may be per this unit. "Demand per order" is no rate."""
    return is_per_event(column) or bool(unit.time) or not (unit.per and unit.per.measure in EVENTS)


def cell_fault(column: Column, unit: Unit) -> str | None:
    """Return why the unit that a cell names cannot be that of its column."""
    if unit.currency and not column.is_money:
        return "is money, but this column is not. Check the row's alignment."
    if unit.percent and not column.takes_percent:
        other = ", or name the column holding_rate" if column.name == "holding_cost" else ""
        return f"is a percentage, but this column is not. Give a number{other}."
    may_count = column.quantity_power or column.kind == "amount"
    if unit_fault(column, unit) or (unit.counts != NO_AMOUNT and not may_count):
        return f"is in {unit}, which does not fit {column.name}. Check the row's alignment."
    return None
