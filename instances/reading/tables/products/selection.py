"""The rows of one machine: --where, hidden rows, and the check that only one line is left."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.options import ReadOptions, Wanted
from lotwheel.instances.reading.structure.headers import read_header, spellings_of
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.rows import Body
from lotwheel.instances.reading.vocabulary import fold, squeeze

SECTION = "section"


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
            f"{layout.grid.name}: hidden or filtered rows are planned too: {_named(layout, rows)}. "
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
                f"other lines are left out: {_named(layout, rows)}. --visible-rows says so "
                "outright, and --where chooses another line."
            )
            return np.asarray(others)
    return np.zeros_like(kept)


def _named(layout: Layout, rows: list[Row]) -> str:
    return listing(f"{layout.grid.line(row.number)} ('{layout.label(row)}')" for row in rows)


def _plain(value: str | float) -> str:
    return " ".join(fold(text_of(value if isinstance(value, str) else float(value))).split())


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


def _matching(layout: Layout, body: Body, products: Bools, where: Mapping[str, Wanted]) -> Bools:
    kept = products.copy()
    for header, wanted in where.items():
        values = _values(layout, body, header)
        plain = np.array([_plain(value) for value in values], dtype=object)
        choices = (
            [wanted] if isinstance(wanted, str) or not isinstance(wanted, Sequence) else wanted
        )
        matches = np.zeros(len(values), dtype=bool)
        for choice in choices:
            if not (found := products & (plain == _plain(choice))).any():
                known = dict.fromkeys(v for v, on in zip(values, products, strict=True) if v and on)
                raise InputError(
                    f"{layout.grid.name}: no product has '{choice}' under '{header}'. "
                    f"{suggestion(str(choice), known)}"
                )
            matches |= found
        for index in np.flatnonzero(kept & ~matches):
            layout.leave_out_row(body.rows[index], f"--where: its {header} is '{values[index]}'")
        if blank := [body.rows[index] for index in np.flatnonzero(kept & (plain == ""))]:
            layout.warn(
                f"{layout.grid.name}: --where left out {listing(map(layout.label, blank))}, with "
                f"nothing under '{header}'. Fill the column down if they belong in the plan."
            )
        kept &= matches
    if products.any() and not kept.any():
        raise InputError(f"{layout.grid.name}: no product meets every --where. Leave one out.")
    return kept


def _check_one_line(layout: Layout, body: Body, kept: Bools, where: Mapping[str, Wanted]) -> None:
    chosen = {squeeze(header) for header in where}
    rows = np.flatnonzero(kept).tolist()
    for each in layout.giving("line"):
        values = [text_of(each.cell(body.rows[index])) for index in rows]
        if _is_numbering(values) and squeeze(each.header.text).startswith("li"):
            layout.fields.remove(each)
            layout.leave_out_column(each.header.text, "it numbers the rows")
            layout.warn(f"{layout.place(each)}: took it as a row number, not as a machine.")
        elif not chosen & {*spellings_of(each.header.text), "line"}:
            _refuse_several(layout.place(each), each.header.text, values, "--column")
    headings = [body.sections[index] for index in rows]
    if SECTION not in chosen:
        lines = {text for text in set(headings) if _names_a_line(text)}
        _refuse_several(layout.grid.name, SECTION, [h for h in headings if h in lines], "")


def _is_numbering(values: list[str]) -> bool:
    return len(values) > 3 and any(
        values == [str(step * (at + 1)) for at in range(len(values))] for step in (1, 10)
    )


def _names_a_line(heading: str) -> bool:
    found = re.fullmatch(r"(.+?)[ :#-]+(\w{0,3}\d+|[A-Z])\W*", heading)
    return found is not None and read_header(found[1], {}).column == "line"


def _refuse_several(place: str, header: str, values: list[str], other_way: str) -> None:
    lines = list({_plain(value): value for value in values if value}.values())
    if len(lines) > 1:
        same = f' If they are one machine, pass --column "{header}=ignore".' if other_way else ""
        raise InputError(
            f"{place}: the products run on {len(lines):,} machines, {listing(lines, 12)}, and one "
            f'solve plans one. Choose it with --where "{header}={lines[0]}".{same}'
        )
