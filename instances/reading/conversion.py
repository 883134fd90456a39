"""From the units that headers name to one time unit."""

from collections.abc import Iterator

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.layout import Layout
from lotwheel.instances.time_units import Calendar


def time_factors(layout: Layout, calendar: Calendar) -> tuple[str | None, dict[str, float]]:
    """The time unit of demand, and the factor that brings each column to it.

    Faults are added to the layout's problems.
    """
    layout.problems += _unfit_units(layout)
    timed = [column for column in layout.headers if COLUMNS[column].time_power]
    units = {column: unit for column in timed if (unit := layout.headers[column].unit.time)}
    if not units:
        return None, {}
    base = units.get("demand_rate")
    bare = [
        column
        for column in timed
        if column not in units and any(layout.cell(row, column) != "" for row in layout.rows)
    ]
    if bare and base and len(set(units.values())) == 1:
        layout.grid.warnings.append(
            f"{layout.grid.name}: no unit is named for {listing(bare)}; took {base}s, as in demand."
        )
    else:
        for column in bare:
            example = "[min]" if COLUMNS[column].time_power > 0 else "[per year]"
            layout.problems.append(
                f"{layout.place(column)}: other headers name time units, but this one does not. "
                f"Add its unit, as in '{layout.headers[column].text} {example}'."
            )
    factors = {}
    for column, unit in units.items():
        if base and (missing := calendar.missing(unit, base)):
            layout.problems.append(
                f"{layout.place(column)}: converting {unit}s to {base}s needs the working "
                f"calendar. Pass {' and '.join(missing)}."
            )
        elif base:
            factors[column] = calendar.length(unit, base) ** COLUMNS[column].time_power
    return base, factors


def _unfit_units(layout: Layout) -> Iterator[str]:
    measures: dict[str, str] = {}
    for name, header in layout.headers.items():
        column, unit, place = COLUMNS[name], header.unit, layout.place(name)
        if column.kind == "name":
            continue
        unknown_time = column.time_power and not unit.time and unit.other_words
        if unit.unsupported and name != "space_per_unit":
            yield (
                f"{place}: cannot convert the unit '{unit.unsupported}'. Give plain units and "
                "money, and times in seconds, minutes, hours, days, weeks, months or years."
            )
        elif unknown_time and (column.kind == "time" or "/" in header.text or "per" in header.text):
            yield (
                f"{place}: '{unit.other_words[-1]}' is not a time unit. "
                "Use seconds, minutes, hours, days, weeks, months or years."
            )
        elif (
            (unit.time and (not column.time_power or unit.per_time != (column.time_power < 0)))
            or (unit.percent and column.kind not in ("share", "markup", "interest"))
            or (unit.currency and column.kind not in ("money", "holding"))
        ):
            yield (
                f"{place}: this unit does not fit {name} ({column.meaning.lower()}). "
                f'Correct the header, or pass --column "{header.text}=ignore".'
            )
        elif column.kind == "rate" and unit.other_words:
            measures.setdefault(unit.other_words[0].removesuffix("s"), header.text)
    if len(measures) > 1:
        yield (
            f"{layout.grid.name}: columns {listing(map(repr, measures.values()))} count in "
            "different measures. Convert them to one."
        )
