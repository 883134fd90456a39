"""Which of a grid's columns are ours, and why the others are not."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lotwheel.instances.columns import FOR_SAFETY_STOCK, resource_of, ways_to_give
from lotwheel.instances.errors import listing
from lotwheel.instances.messages import Remedy, joined
from lotwheel.instances.reading.structure.column_names import (
    HOURLY_RATE,
    MAPE,
    ORIGINAL_COLUMNS,
    Rank,
    column_named,
    likely_meant,
    misspelling_of,
)
from lotwheel.instances.reading.structure.headers import (
    IGNORE,
    Header,
    in_unit,
    read_header,
    rename_key,
    spellings_of,
    with_min_as_minimum,
)
from lotwheel.instances.reading.structure.periods import (
    Standing,
    demand_periods,
    period_columns,
    rival_blocks,
)
from lotwheel.instances.reading.tables.fields import Field, is_unit_column
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.values.numerals import is_number, unit_of_cell
from lotwheel.instances.reading.values.unit_fit import unit_fault
from lotwheel.instances.reading.vocabulary import squeeze, words, words_in
from lotwheel.instances.receipt import ColumnRead

# Beside a better header, these hold something else: a row's number, a raw material, a cost.
_WEAK_STEMS = ("id", "i", "name", "material", "machinerate")
_NAME_WORDS = words("named")
_NEEDED = ("demand_rate", "production_rate", "setup_cost", "holding_cost", "setup_time")
_MOST_HEADERS_LISTED = 50
SHARE_HEADERS = frozenset(map(squeeze, words("share")))


def assign_columns(layout: Layout, headings: list[str], renames: Mapping[str, str]) -> list[str]:
    """Add the file's fields to the layout. Returns the columns that a misspelt header gives."""
    headers = {at: _header_at(layout, at, renames) for at, text in enumerate(layout.texts) if text}
    blocks = _add_periods(layout, headers, headings, renames)
    _settle_standard_setup(layout, headers)
    unknown = {at: header for at, header in headers.items() if header.column is None}
    for position in sorted(headers.keys() - unknown, key=lambda at: (_precedence(headers[at]), at)):
        _claim(layout, headers[position], position)
    if layout.grid.transposed and not layout.giving("product"):
        _name_by_first_texts(layout, unknown)
    _attach_unit_columns(layout, unknown)
    layout.fields.sort(key=lambda each: each.position or 0)
    _settle_variation(layout)
    _settle_fill_rate(layout)
    used = {rename_key(text, renames) for text in (*layout.texts, *blocks)}
    for key in sorted(set(renames) - used):
        layout.problems.append(
            f"{layout.place()}: --column names '{key}', but no header reads so. "
            f"The headers are {listing(filter(None, layout.texts), _MOST_HEADERS_LISTED)}."
        )
    _find_share(layout, unknown)
    for at in (layout.share_position, *map(layout.position_of, layout.attributes)):
        if at is not None and at in unknown:
            role = "share" if at == layout.share_position else "attribute"
            text = unknown.pop(at).text
            layout.receipt.columns.append(ColumnRead(text, role, "", ""))
    return _account_for_unknown(layout, unknown)


def _settle_standard_setup(layout: Layout, headers: dict[int, Header]) -> None:
    """Take "Setup time std" for the standard time, and no deviation, if it is the only one."""
    has_times = any(each.unit.time for each in headers.values())
    for at, header in headers.items():
        if any(each.column == "setup_time" for each in headers.values()):
            return
        plain = read_header(re.sub(r"(?i)[ _,]+std\b\.?", " ", header.text), {})
        if (
            header.column
            or plain.column != "setup_time"
            or not any(map(is_number, layout.sample(at)))
        ):
            continue
        if plain.unit.time or not has_times or any(map(unit_of_cell, layout.sample(at))):
            headers[at] = replace(plain, text=header.text, rank=Rank.KNOWN)
        else:
            headers[at] = Header(header.text, IGNORE)
            hours, minutes, none = (
                Remedy.column(header.text, each)
                for each in ("setup_time [h]", "setup_time [min]", IGNORE)
            )
            layout.refuse(
                layout.place(header),
                ": it is the only setup time, and names no unit. Pass ",
                *(hours, " or ", minutes, ", or ", none, " to plan without setup times."),
            )


def _find_share(layout: Layout, unknown: Mapping[int, Header]) -> None:
    """Take "Share" for a line's share only beside a product's several lines."""
    shares = [at for at, each in unknown.items() if spellings_of(each.text)[1] in SHARE_HEADERS]
    for product in layout.giving("product") if shares and layout.giving("line") else ():
        names = [name for name in product.texts(layout.body) if name]
        if len(set(names)) < len(names):
            layout.share_position = shares[0]


def _header_at(layout: Layout, position: int, renames: Mapping[str, str]) -> Header:
    """Return a header as its cells clarify it, such as "Carrying cost" over 20%."""
    header = with_min_as_minimum(read_header(layout.texts[position], renames), layout.texts)
    units = [unit_of_cell(cell) for cell in layout.sample(position) if is_number(cell)]
    if not units or not all(units) or header.column == IGNORE:
        return header
    if header.column is None:
        hinted = read_header(f"{header.text} [{units[0]}]", {})
        return replace(hinted, text=header.text, unit=header.unit)
    assert units[0]
    told = in_unit(header, header.unit.overlaid(units[0]))
    return header if told.column == header.column else in_unit(told, header.unit)


def _misfit(header: Header) -> str | None:
    if header.column in (None, IGNORE):
        return None
    return unit_fault(column_named(str(header.column)), header.unit)


def _precedence(header: Header) -> tuple[int, ...]:
    """Return a sort key. Of two headers for one column, the lower goes first."""
    if header.column == "product":
        weak = header.stem in _WEAK_STEMS
        return header.rank > Rank.RENAMED, False, header.rank, header.stem != "product", weak
    return (
        header.rank > Rank.RENAMED,
        bool(_misfit(header)),
        header.rank,
        header.is_qualified,
        1 + (header.stem in _WEAK_STEMS) - header.has_our_name,
    )


def _add_periods(
    layout: Layout, headers: dict[int, Header], headings: list[str], renames: Mapping[str, str]
) -> set[str]:
    """Move the columns of periods from `headers` to the fields. Returns their blocks' names."""
    columns = period_columns(layout.texts, headings, renames)
    for position in columns:
        del headers[position]
    demand = demand_periods(columns)
    stated = [h for h in headers.values() if _states_demand(h, beside_periods=bool(demand))]
    for position, each in columns.items():
        if stated:
            layout.leave_out_column(each.header.text, f"'{stated[0].text}' gives the demand")
        elif position not in demand:
            layout.leave_out_column(each.header.text, "a period of something other than demand")
        elif all(row.at(position) == "" for row in layout.body):
            layout.leave_out_column(each.header.text, "a period with no figures")
        else:
            layout.fields.append(Field(each.header, position))
    filled = {each.position for each in layout.fields}
    used = {at: each for at, each in demand.items() if at in filled}
    unsure = len(demand) < len(columns) or Standing.UNKNOWN in [e.standing for e in used.values()]
    if rivals := rival_blocks(used):
        named = [block for block in rivals if block]
        remedy = "Write Demand over that one, and its name over each other."
        if named:
            remedy = joined("Pass ", Remedy.column(named[0], "demand_rate"), " if that is it.")
        layout.refuse(
            f"{layout.place()}: the same periods stand in several blocks, and only one can be the "
            "demand. ",
            remedy,
        )
    elif used and unsure:
        first, last = layout.fields[0].header.text, layout.fields[-1].header.text
        layout.assume(f"Demand is the columns '{first}' to '{last}'.")
    return {each.block for each in columns.values()}


def _states_demand(header: Header, beside_periods: bool) -> bool:
    """Return whether a header gives the demand. Past sales do not replace a forecast by period."""
    if header.column != "demand_rate" or header.rank == Rank.VAGUE:
        return False
    return not beside_periods or not (_misfit(header) or header.has_window)


def _claim(layout: Layout, header: Header, position: int) -> None:
    """Give a header its column, unless an earlier one has it. They come in order of precedence."""
    assert header.column
    if header.column == IGNORE:
        return layout.leave_out_column(header.text, "ignored on request")
    is_vague = header.rank == Rank.VAGUE
    rivals = layout.giving(*(ways_to_give(header.column) if is_vague else [header.column]))
    machine_rate = header.stem == "machinerate" and header.column == "production_rate"
    if machine_rate and not header.unit.counts.measure:
        return _claim_machine_rate(layout, header, position)
    if reason := _doubt(layout, header, position):
        layout.column_faults[header.column] = (f"{layout.place(header)}: {reason}. Correct it.",)
        only = column_named(header.column).name in FOR_SAFETY_STOCK
        return layout.pass_over(header, reason, "It matters only for safety stock." * only)
    if not rivals or header.column in ("line", "units_per_pack"):
        layout.column_faults.pop(header.column, None)
        return layout.fields.append(Field(header, position))
    rival = rivals[0]
    if header.column == "product" and _describes(header) and not layout.giving("description"):
        described = (read_header(text, {}).column == "description" for text in layout.texts)
        if not any(described):
            return layout.fields.append(Field(replace(header, column="description"), position))
    must_choose = header.is_original or header.column in _NEEDED or header.rank == Rank.RENAMED
    is_tie = _precedence(rival.header) == _precedence(header) and not is_vague
    # --column goes by loose spelling, so it cannot always tell two headers apart.
    apart = [a for a, b in ((header, rival.header), (rival.header, header)) if _stands_apart(a, b)]
    if is_tie and must_choose and rival.column.kind != "name":
        remedy = (", or pass ", Remedy.column(apart[0].text, IGNORE)) if apart else ()
        return layout.refuse(
            f"{layout.place()}: columns '{rival.header.text}' and '{header.text}' both give "
            f"{header.column}. Remove one",
            *remedy,
            ".",
        )
    instead = "To use it instead, pass ", Remedy.column(header.text, str(header.column)), "."
    reason = f"'{rival.header.text}' gives {rival.name}"
    return layout.pass_over(header, reason, *(instead if header in apart else ()))


def _stands_apart(header: Header, other: Header) -> bool:
    return spellings_of(header.text)[0] not in spellings_of(other.text)


def _describes(header: Header) -> bool:
    """Return whether a header is a code's description, as "Name" and "Bezeichnung" are."""
    return header.rank == Rank.VAGUE or bool(_NAME_WORDS.intersection(words_in(header.text)))


def _doubt(layout: Layout, header: Header, position: int) -> str | None:
    """Return why a header that fits an alias is some other column, such as "Scrap (kg)"."""
    column, cells = column_named(str(header.column)), layout.sample(position)
    needed = ways_to_give(column.name)[0] in _NEEDED and header.rank < Rank.VAGUE
    sure = header.is_original and (needed or header.has_our_name)
    if column.kind == "name" or header.is_outright or sure:
        return None
    if cells and not any(map(is_number, cells)) and not column.needs_supplier:
        return "it holds no numbers"
    if resource_of(column.name) and not all(map(is_number, cells)):
        return "not all of its cells are numbers"
    return None if needed else _misfit(header)


def _claim_machine_rate(layout: Layout, header: Header, position: int) -> None:
    """Decide whether a machine rate is a speed, as for an engineer, or the cost of an hour."""
    others = (read_header(text, {}) for at, text in enumerate(layout.texts) if at != position)
    has_speed = any(other.column in ways_to_give("production_rate") for other in others)
    taken, other = (
        (HOURLY_RATE, "production_rate") if has_speed else ("production_rate", HOURLY_RATE)
    )
    layout.fields.append(Field(in_unit(replace(header, column=taken), header.unit), position))
    layout.warn(
        layout.place(header),
        f": took it as {'money' if has_speed else 'units made'} per time. ",
        f"If it is {'a speed' if has_speed else 'a cost'}, pass ",
        Remedy.column(header.text, other),
        ".",
    )


def _name_by_first_texts(layout: Layout, unknown: dict[int, Header]) -> None:
    """Take the first texts as names, since above products in columns the corner may be blank."""
    first = min(each.position or 0 for each in layout.fields)
    for position in reversed(range(first)):
        if len(set(cells := layout.sample(position))) == len(cells) > 0:
            layout.texts[position] = layout.texts[position] or "(corner)"
            layout.fields.append(Field(Header(layout.texts[position], "product"), position))
            unknown.pop(position, None)
            return


def _attach_unit_columns(layout: Layout, unknown: dict[int, Header]) -> None:
    """Attach to a time the next column, if that gives each row's unit, as in ERP exports."""
    for each in layout.fields:
        beside = (each.position or 0) + 1
        lacks_unit = each.column.kind == "time" and not each.header.unit.time and beside in unknown
        if lacks_unit and is_unit_column(layout.texts[beside], layout.sample(beside)):
            each.unit_position = beside
            del unknown[beside]


def _settle_variation(layout: Layout) -> None:
    """Take a forecast error as the spread of demand, but only where nothing else gives one."""
    spreads = [each for each in layout.fields if each.name == "demand_sd" or each.is_period]
    for each in layout.giving("demand_cv", MAPE):
        if spreads and not each.header.is_outright:
            layout.fields.remove(each)
            remedy = joined("To use it, pass ", Remedy.column(each.header.text, each.name), ".")
            remedy = remedy if spreads[0].is_period else joined()
            source = "the periods give" if remedy else f"'{spreads[0].header.text}' gives"
            layout.pass_over(each.header, f"{source} the spread of demand", remedy)
        else:
            spreads.append(each)


def _settle_fill_rate(layout: Layout) -> None:
    """Pass over a column called Fill rate, since most report the past and are no target."""
    for each in layout.giving("fill_rate"):
        header = each.header
        is_typed = each.position is None or header.is_outright
        if not (is_typed or "servi" in squeeze(header.text)):
            layout.fields.remove(each)
            remedy = "To plan safety stock for it, pass ", Remedy.column(header.text, "fill_rate")
            layout.pass_over(header, "a fill rate is a target only on request", *remedy, ".")


def _account_for_unknown(layout: Layout, unknown: Mapping[int, Header]) -> list[str]:
    misspelt, left_out = [], []
    for position, header in sorted(unknown.items()):
        name, cells = likely_meant(header.text), layout.sample(position)
        meant = name.column if name and not layout.giving(name.column) else None
        if meant != "product" and cells and not any(map(is_number, cells)):
            meant = None
        if meant in ORIGINAL_COLUMNS and misspelling_of(header.text):
            misspelt.append(str(meant))
            use, leave = (Remedy.column(header.text, each) for each in (str(meant), IGNORE))
            layout.refuse(
                layout.place(header),
                f": did you mean {meant}? Correct the header, or pass ",
                *(use, ", or ", leave, " to leave it out."),
            )
        else:
            near = f" (it is close to {meant})" if meant else ""
            layout.leave_out_column(header.text, f"not a column that lotwheel knows{near}")
            left_out.append(f"{header.text!r}{near}")
    if left_out:
        layout.warn(
            f"{layout.grid.name}: left out the column{'s' * (len(left_out) > 1)} "
            f"{listing(left_out, _MOST_HEADERS_LISTED)}. To use one, pass ",
            Remedy.some_column(),
            ".",
        )
    return misspelt
