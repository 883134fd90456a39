"""The rows to plan, after --where and hidden rows, and the line that each names."""

import re
from collections.abc import Sequence

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.messages import Remedy
from lotwheel.instances.reading.grid import Row, is_error_value, text_of
from lotwheel.instances.reading.options import Condition, ReadOptions
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.structure.groups import filled_down
from lotwheel.instances.reading.structure.headers import Header, read_header, spellings_of
from lotwheel.instances.reading.tables.lines import LineNames, heads_lines
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.names import texts_of_column
from lotwheel.instances.reading.tables.products.rows import Body
from lotwheel.instances.reading.vocabulary import loosely, squeeze, words

SECTION = "section"
_UNSURE_LINE = frozenset(map(squeeze, words("unsure_line")))


def select(
    layout: Layout, body: Body, products: Bools, options: ReadOptions, has_lines: bool
) -> Bools:
    """Mark the chosen rows. With `has_lines`, --where may name the lines of another table."""
    where = [
        each
        for each in options.where
        if not (has_lines and heads_lines(each.header))
        or layout.position_of(each.header) is not None
    ]
    kept = products & _matching(layout, body, products, where)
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
            "To leave them out, pass ",
            Remedy.switch("visible_rows"),
            ".",
        )
    return kept


def _filtered_to_one_line(layout: Layout, body: Body, kept: Bools, hidden: Bools) -> Bools:
    """Mark the rows of the other lines, if a filter shows a single line and so has chosen it."""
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
    if (position := layout.position_of(header)) is not None:
        return [text_of(row.at(position)) for row in body.rows]
    if squeeze(header) == SECTION:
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
    """Check the values that --where keeps. This week's export may lack those left out."""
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


def lines_of_rows(
    layout: Layout, rows: list[Row], sections: list[str], options: ReadOptions, known: LineNames
) -> list[str]:
    """Return each row's line, from a column or else from the headings, or none if neither has it.

    `known` has the lines that other tables name.
    """
    chosen = {squeeze(each.header) for each in options.where if not each.excludes}
    products = texts_of_column(layout, "product", rows)
    candidates = []
    for each in layout.giving("line"):
        header, values = each.header, ["" if _is_blank(text) else text for text in each.texts(rows)]
        is_known = any(map(known.known, set(values)))
        is_sure = is_known or bool(chosen & {*spellings_of(header.text), "line"})
        is_sure = is_sure or len(_distinct(values)) < 2 or len(set(products)) < len(products)
        if is_sure or not (reason := _why_no_machines(header, values)):
            candidates.append(((is_known, len(_distinct(values))), each, values))
            continue
        layout.fields.remove(each)
        layout.pass_over(
            header,
            reason,
            "All products are planned on one machine. Pass ",
            Remedy.where(header.text, _distinct(values)[0]),
            " to plan some, or ",
            Remedy.column(header.text, "line"),
            " for a wheel on each.",
        )
    if candidates:
        _, first, values = max(candidates, key=lambda candidate: candidate[0])
        if candidates[1:]:
            layout.fields.sort(key=lambda each: each.name == "line" and each is not first)
        if len(_distinct(values)) > 1 or not any(map(_names_a_line, set(sections))):
            return values
    lines = {text for text in set(sections) if _names_a_line(text) or known.known(text)}
    if SECTION in chosen or not lines:
        return []
    return filled_down([text * (text in lines) for text in sections])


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
