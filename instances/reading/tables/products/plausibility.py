"""Data that is valid, but cannot be what the planner meant, or cannot have any effect."""

from collections.abc import Iterator

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.columns import FOR_SAFETY_STOCK, LOSSES, NUMERIC, SUPPLIER_PRICES
from lotwheel.instances.errors import listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Remedy, joined
from lotwheel.instances.reading.tables.products.conversion import Converted
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.time_units import ROUGH_CALENDAR, TIME_UNITS

# In machines needed. The first holds where the rate's unit was assumed.
_DOUBTFUL_LOAD, _ABSURD_LOAD = 10, 200
# In working days, for a time whose unit was assumed.
ABSURD_SETUP_DAYS, _ABSURD_LEAD_DAYS = 14, 60
# A quarter of a time unit or less was hardly typed in a smaller one.
_LEAST_IN_ANOTHER_UNIT = 0.25
# Where nothing names a unit, a time this many cycles long is in another one.
_ABSURD_CYCLES = 10
# Of a run. A column such as "Waste" that says more without a percent sign counts something else.
_ABSURD_LOSS = 0.3
# A year's holding cost, as a multiple of the product's cost.
_ABSURD_HOLDING, _TINY_HOLDING = 2.0, 0.01
_ABSURD_PRICE_RATIO = 50
_AFTER_REWORK = ("rework_failure_fraction", "rework_rate", "unit_rework_time", "rework_cost")


def _typical(values: Floats) -> float:
    """Return the median of those above 0, so that one odd product condemns no table."""
    values = values[values > 0]
    return float(np.median(values)) if len(values) else np.nan


def find_implausible(layout: Layout, plant: Instance, columns: list[Converted]) -> list[str]:
    """Return what cannot be meant. What is only odd is added to the layout's warnings."""
    by_name = {each.column.name: each for each in reversed(columns) if not each.is_empty}
    checks = {
        "production_rate" if "production_rate" in by_name else "unit_run_time": _check_load,
        "holding_cost" if "holding_cost" in by_name else "holding_rate": _check_holding,
        "supplier_unit_cost": _check_prices,
        **dict.fromkeys(("setup_time", "lead_time", "supplier_lead_time"), _check_duration),
        **dict.fromkeys(LOSSES, _check_loss),
    }
    found = [
        text
        for name in checks
        if name in by_name
        for text in checks[name](layout, plant, by_name[name])
    ]
    if not plant.has_service_level:
        stated = [each for name, each in by_name.items() if name in FOR_SAFETY_STOCK]
        if names := listing(repr(each.field.header.text) for each in stated):
            layout.receipt.notes.append(f"Only a plan with a service level uses {names}.")
    for name, reason in _without_effect(plant):
        if name in by_name and (plant.given[name] > 0).any():
            layout.warn(f"{layout.place(by_name[name].field)}: it has no effect, {reason}")
    return found


def is_longer_than_any_cycle(plant: Instance, time: float) -> bool:
    """Return whether a time dwarfs the cycle that the costs would choose."""
    holding = (plant.holding_cost * plant.demand_rate).sum() / 2
    cycle = float(np.sqrt(divide(plant.cost_per_setup.sum(), holding, np.inf)))
    return cycle > 0 and time > _ABSURD_CYCLES * cycle


def _check_load(layout: Layout, plant: Instance, rate: Converted) -> Iterator[str]:
    load = _typical(plant.load) * (plant.demand_rate > 0).sum()
    load /= layout.routes_per_product * layout.lines
    if not load >= _DOUBTFUL_LOAD:
        return
    header = rate.field.header.text
    text = (
        f"{layout.place(rate.field)}: at these rates, making everything would take "
        f"{plant.load.sum() / layout.routes_per_product:,.0f} machines."
    )
    if rate.assumed_time or not plant.time_unit:
        example = "per hour" if rate.column.time_power < 0 else "s"
        text += (
            f" The header names no unit, so it was read like demand's. Name both units, as in "
            f"'{header} [{_likely_unit(plant, load) or example}]'."
        )
    else:
        text += " Check its unit and demand's, and that both count the same thing."
    if rate.assumed_time or load >= _ABSURD_LOAD:
        yield text
    else:
        layout.warn(text)


def _likely_unit(plant: Instance, load: float) -> str | None:
    """Return the longest usual time unit that would make a rate fit on the machine."""
    if plant.time_unit is None or "production_rate" not in plant.given:
        return None
    shorter = TIME_UNITS[: TIME_UNITS.index(plant.time_unit)]
    for unit in ("week", "day", "hour", "minute"):
        if unit in shorter and load * ROUGH_CALENDAR.length(unit, plant.time_unit) <= 2:
            return f"per {unit}"
    return None


def _check_duration(layout: Layout, plant: Instance, column: Converted) -> Iterator[str]:
    is_setup, time = column.column.name == "setup_time", _typical(plant.values(column.column.name))
    if plant.time_unit is None:
        # With no unit anywhere, our own column is in demand's time unit, however long it is.
        is_ours = column.field.header.has_our_name
        absurd = not (is_setup or is_ours) and is_longer_than_any_cycle(plant, time)
    else:
        days = time * ROUGH_CALENDAR.length(plant.time_unit, "day")
        too_long = days >= (ABSURD_SETUP_DAYS if is_setup else _ABSURD_LEAD_DAYS)
        absurd = column.assumed_time and too_long and time >= _LEAST_IN_ANOTHER_UNIT
    if absurd:
        what, unit = ("a changeover", "min") if is_setup else ("the lead time", "days")
        both = "" if plant.time_unit else ", and demand's"
        yield (
            f"{layout.place(column.field)}: the header names no unit, so {what} would take "
            f"{time:g} {plant.time_unit or 'time unit'}s. Add its unit{both}, as in "
            f"'{column.field.header.text} [{unit}]'."
        )


def _check_loss(layout: Layout, plant: Instance, column: Converted) -> Iterator[str]:
    header, loss = column.field.header, _typical(plant.scrapped_share)
    in_percent = column.unit.percent or any(own.percent for own in column.numbers.own_units())
    if loss > _ABSURD_LOSS and not (in_percent or header.has_our_name or header.is_outright):
        yield joined(
            layout.place(column.field),
            f": about {loss:.0%} of a run would be lost. If so, pass ",
            Remedy.column(header.text, column.column.name),
            ".",
        )


def _check_holding(layout: Layout, plant: Instance, holding: Converted) -> Iterator[str]:
    if plant.time_unit is None:
        return
    share = _typical(divide(plant.holding_cost, plant.unit_cost, 0.0))
    yearly = share * ROUGH_CALENDAR.length("year", plant.time_unit)
    field, is_rate = holding.field, holding.column.name == "holding_rate"
    text = (
        f"{layout.place(field)}: a year in stock would cost about {yearly:,.1%} of a unit's cost."
    )
    if yearly >= _ABSURD_HOLDING:
        remedy = Remedy.column(field.header.text, "holding_rate [% per year]")
        text = joined(text, " If it is a yearly percentage, pass ", remedy, ".")
        if is_rate and holding.assumed_time and holding.unit.percent:
            yield text
        else:
            layout.warn(text)
    elif yearly < _TINY_HOLDING and is_rate and holding.unit.percent:
        layout.warn(f"{text} Under a header in percent, write 20 for 20%.")


def _check_prices(layout: Layout, plant: Instance, price: Converted) -> Iterator[str]:
    ratios = divide(plant.price, plant.unit_cost, 0.0)
    typical, place = _typical(ratios), layout.place(price.field)
    cause = "Check that both are for the same quantity; a header can say 'per 100'."
    if (ratios > 0).sum() > 1 and max(typical, 1 / typical) >= _ABSURD_PRICE_RATIO:
        yield f"{place}: prices are about {typical:.3g} times unit_cost. {cause}"
    elif names := plant.named((ratios > 0) & (ratios <= 1 / _ABSURD_PRICE_RATIO)):
        layout.warn(f"{place}: {names} would be bought for almost nothing. {cause}")


def _without_effect(plant: Instance) -> Iterator[tuple[str, str]]:
    reworking = (*_AFTER_REWORK, "rework_holding_cost")
    if not plant.defect_rate.any():
        reason = "since no product has a defect_rate."
        yield "scrap_fraction", f"{reason} If it is the share of a run lost, call it scrap_rate."
        yield from ((name, reason) for name in (*reworking, "disposal_cost"))
    elif not plant.reworked_share.any():
        yield from ((name, "since every defect is scrapped at once.") for name in reworking)
    elif not plant.scrapped_share.any():
        yield "disposal_cost", "since nothing is scrapped. Give a scrap_fraction."
    if not plant.has_supplier.any():
        for name, column in NUMERIC.items():
            if column.needs_supplier and name not in SUPPLIER_PRICES:
                own = " If it is the machine's, call it setup_cost." * (
                    name == "supplier_setup_cost"
                )
                yield name, f"since no product has a supplier_unit_cost.{own}"
