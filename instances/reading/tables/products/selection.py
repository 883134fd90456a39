"""The rows of one machine: --where, hidden rows, and the check that only one line is left."""

import re
from collections.abc import Sequence

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.grid import is_error_value, text_of
from lotwheel.instances.reading.options import Condition, ReadOptions
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.structure.headers import Header, read_header, spellings_of
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.rows import Body
from lotwheel.instances.reading.vocabulary import loosely, squeeze, words

SECTION = "section"
_UNSURE_LINE = frozenset(map(squeeze, words("unsure_line")))


def select(layout: Layout, body: Body, products: Bools, options: ReadOptions) -> Bools:
    kept = products & _matching(layout, body, products, options.where)
    hidden = kept & np.array([row.number in layout.grid.hidden_rows for row in body.rows], bool)
    if hidden.any() and not options.visible_rows and not options.where:
        kept &= ~_filtered_to_one_line(layout, body, kept, hidden)
        hidden &= kept
    rows = [body.rows[index] for index in np.flatnonzero(hidden)]
    if options.visible_rows:
        for row in rows:
            layout.leave_out_row(row, "hidden or filtered out")
        kept &= ~hidden
    elif rows:
        layout.warn(
            f"{layout.grid.name}: hidden or filtered rows are planned too: {layout.named(rows)}. "
            "To leave them out, pass --visible-rows."
        )
    _check_one_line(layout, body, kept, options.where)
    return kept


def _filtered_to_one_line(layout: Layout, body: Body, kept: Bools, hidden: Bools) -> Bools:
    """A filter that shows a single line has chosen it. Returns the rows of the other lines."""
    for each in layout.giving("line"):
        lines = np.array([text_of(each.cell(row)) for row in body.rows], dtype=object)
        shown = set(lines[kept & ~hidden]) - {""}
        if len(shown) == 1 and (others := hidden & ~np.isin(lines, [*shown, ""])).any():
            rows = [body.rows[index] for index in np.flatnonzero(others)]
            for row in rows:
                layout.leave_out_row(row, "filtered out, and on another line")
            layout.warn(
                f"{layout.place(each)}: the filter shows only {shown.pop()}, so the hidden rows of "
                f"other lines are left out: {layout.named(rows)}. --visible-rows says so "
                "outright, and --where chooses another line."
            )
            return np.asarray(others)
    return np.zeros_like(kept)


def _values(layout: Layout, body: Body, header: str) -> list[str]:
    key = squeeze(header)
    positions = [at for at, text in enumerate(layout.texts) if text and key in spellings_of(text)]
    ours = layout.giving(str(read_header(header, {}).column))
    positions += [each.position for each in ours if each.position is not None]
    if positions:
        return [text_of(row.at(positions[0])) for row in body.rows]
    if key == SECTION:
        return body.sections
    hint = suggestion(header, filter(None, layout.texts))
    raise InputError(f"{layout.place()}: --where names '{header}', but no header reads so. {hint}")


def _matching(layout: Layout, body: Body, products: Bools, where: Sequence[Condition]) -> Bools:
    kept = products.copy()
    for condition in where:
        header, values = condition.header, _values(layout, body, condition.header)
        _check_values_exist(
            layout, condition, [v for v, on in zip(values, products, strict=True) if on]
        )
        matches = np.array([condition.holds(value) for value in values], dtype=bool)
        left_out = np.flatnonzero(kept & ~matches).tolist()
        for index in left_out:
            layout.leave_out_row(body.rows[index], f"--where: its {header} is '{values[index]}'")
        if blank := [body.rows[at] for at in left_out if _is_blank(values[at])]:
            layout.warn(
                f"{layout.grid.name}: --where left out {listing(map(layout.label, blank))}, with "
                f"nothing under '{header}'. Fill the column down if they belong in the plan."
            )
        kept &= matches
    if products.any() and not kept.any():
        raise InputError(f"{layout.grid.name}: no product meets every --where. Leave one out.")
    return kept


def _check_values_exist(layout: Layout, condition: Condition, values: list[str]) -> None:
    """This week's export may have none of the rows that are always left out."""
    known = [value for value in dict.fromkeys(values) if value]
    for wanted in condition.values:
        if loosely(wanted) not in map(loosely, known):
            message = (
                f"{layout.grid.name}: no product has '{wanted}' under '{condition.header}'. "
                f"{suggestion(wanted, known)}"
            )
            if not condition.excludes:
                raise InputError(message)
            layout.warn(message)


def _check_one_line(layout: Layout, body: Body, kept: Bools, where: Sequence[Condition]) -> None:
    chosen = {squeeze(each.header) for each in where if not each.excludes}
    rows = [body.rows[index] for index in np.flatnonzero(kept)]
    for each in layout.giving("line"):
        header, values = each.header, each.texts(rows)
        if chosen & {*spellings_of(header.text), "line"} or len(_distinct(values)) < 2:
            continue
        if reason := _why_no_machines(header, values):
            layout.fields.remove(each)
            layout.pass_over(
                header,
                reason,
                f'All products are planned on one machine. Pass --where "{header.text}='
                f'{_distinct(values)[0]}" to plan some, or --column "{header.text}=ignore".',
            )
        else:
            same = f' If they are one machine, pass --column "{header.text}=ignore".'
            _refuse_several(layout.place(each), header.text, values, same)
    headings = [body.sections[index] for index in np.flatnonzero(kept)]
    if SECTION not in chosen:
        lines = {text for text in set(headings) if _names_a_line(text)}
        _refuse_several(layout.grid.name, SECTION, [h for h in headings if h in lines], "")


def _is_blank(value: str) -> bool:
    return not value or is_error_value(value)


def _distinct(values: list[str]) -> list[str]:
    named = (value for value in dict.fromkeys(values) if not _is_blank(value))
    return list({loosely(value): value for value in named}.values())


def _why_no_machines(header: Header, values: list[str]) -> str | None:
    if header.rank == Rank.RENAMED:
        return None
    lines = _distinct(values)
    if len(lines) == len(values) and (len(lines) > 2 or all(map(str.isdecimal, lines))):
        return "every row differs, so it names no machines"
    numbered = any(re.search(r"\d|(^|\s)\w$", line) for line in lines)
    if header.stem in _UNSURE_LINE and not numbered:
        return f"{listing(lines, 3)} sound like product lines rather than machines"
    return None


def _names_a_line(heading: str) -> bool:
    found = re.fullmatch(r"(.+?)[ :#-]+(\w{0,3}\d+|[A-Z])\W*", heading)
    return found is not None and read_header(found[1], {}).column == "line"


def _refuse_several(place: str, header: str, values: list[str], other_remedy: str) -> None:
    if len(lines := _distinct(values)) > 1:
        raise InputError(
            f"{place}: the products run on {len(lines):,} machines, {listing(lines, 12)}, and one "
            f'solve plans one. Choose it with --where "{header}={lines[0]}".{other_remedy}'
        )
