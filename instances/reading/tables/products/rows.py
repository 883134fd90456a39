"""Which of the rows under a header are products."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lotwheel.instances.arrays import Bools
from lotwheel.instances.errors import Finding, listing, merge_alike
from lotwheel.instances.reading.grid import Row, letters, text_of
from lotwheel.instances.reading.structure.captions import captions_in
from lotwheel.instances.reading.structure.header_rows import columns_named, texts_of
from lotwheel.instances.reading.structure.summaries import (
    Label,
    NumberRows,
    find_summaries,
    label_of,
)
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.validation import requirements

_RULE = re.compile(r"[-=:+ `]{3,}|```\w*")
_REMARK = re.compile(rf"[#*(-]|//|({'|'.join(words('remark'))})\b|\d+ r")
_MOST_WARNINGS = 5


@dataclass
class Body:
    """The rows that hold figures."""

    rows: list[Row] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    """The heading that each row stands under."""


def rows_with_figures(layout: Layout) -> Body:
    """Return the table's body, without headings, notes and repeated headers."""
    body, section = Body(), ""
    positions = [
        f.position for f in layout.fields if f.position is not None and f.column.kind != "name"
    ]
    headers = [[squeeze(text) for text in texts_of(row) if text] for row in layout.header_rows]
    periodic = any(each.is_period for each in layout.fields)
    texts_only, repeats = [], []
    for row in layout.body:
        figures = any(is_number(row.at(position)) for position in positions)
        maybe_header = not figures or (periodic and row.cells[0] == layout.header_rows[0].cells[0])
        if not maybe_header:
            body.rows.append(row)
            body.sections.append(section)
            continue
        texts = list(dict.fromkeys(text for text in texts_of(row) if text))
        if [squeeze(text) for text in texts_of(row) if text] in headers:
            layout.leave_out_row(row, "repeats the header")
            repeats.append(row)
        elif texts and _RULE.fullmatch(texts[0]):
            layout.leave_out_row(row, "a rule")
        elif len(columns_named(texts, {})) >= 3 and not figures:
            layout.problems.append(
                f"{layout.grid.place(row.number)}: a second table starts here, under another "
                "header. Move it to a sheet of its own, or give it the first table's columns."
            )
            break
        elif not figures and (layout.grid.transposed or _is_heading_or_note(row, texts, positions)):
            layout.leave_out_row(row, "a heading or note: it has no figures")
            texts_only.append(row)
            section = layout.label(row)
        else:
            body.rows.append(row)
            body.sections.append(section)
    layout.captions += captions_in(layout.grid, texts_only)
    _warn_of(layout, texts_only, ["a heading or note"] * len(texts_only))
    if repeats:
        layout.warn(
            f"{layout.grid.name}: the header is repeated in "
            f"{listing(layout.grid.line(row.number) for row in repeats)}. The products under it "
            "were added to those above. If they run on another machine, give them their own sheet."
        )
    return body


def _is_heading_or_note(row: Row, texts: list[str], positions: list[int]) -> bool:
    """Return whether a row is a remark. Words in place of a product's figures are faults."""
    if len(texts) == 1 or all(row.at(position) == "" for position in positions):
        return bool(texts)
    return 0 < len(texts) <= 3 and bool(_REMARK.match(fold(texts[0])))


def _warn_of(layout: Layout, rows: list[Row], kinds: list[str]) -> None:
    for row, kind in list(zip(rows, kinds, strict=True))[:_MOST_WARNINGS]:
        layout.warn(f"{layout.grid.place(row.number)}: left out as {kind}: '{layout.label(row)}'.")
    if more := rows[_MOST_WARNINGS:]:
        layout.warn(
            f"{layout.grid.name}: left out {len(more):,} more rows like those. "
            "`lotwheel check` lists them."
        )


def without_summaries(layout: Layout, body: Body, numbers: list[Numbers]) -> Bools:
    """Return a mask of the rows that are not totals or averages of others."""
    kept = np.ones(len(body.rows), dtype=bool)
    in_file = [each for each in numbers if each.field.position is not None]
    demand = [each.values for each in in_file if each.field.name == "demand_rate"]
    others = [each.values for each in in_file if each.field.name != "demand_rate"]
    if not in_file or not body.rows:
        return kept
    # Where another sheet has the demand, the first column of numbers leads in its place.
    leading, others = (demand, others) if demand else (others[:1], others[1:])
    total = np.where(np.isnan(leading).all(axis=0), np.nan, np.nansum(leading, axis=0))
    present = []
    for ways in requirements([each.field.column.name for each in in_file]):
        columns = [each.values for each in in_file if each.field.column.name in ways]
        if columns and "demand_rate" not in ways:
            present.append(~np.isnan(columns).all(axis=0))
    names, labels = _names_and_labels(layout, body)
    table = NumberRows(
        names,
        np.array(labels),
        np.column_stack([total, *others]),
        complete=np.logical_and.reduce([~np.isnan(total), *present]),
        bare=~np.logical_or.reduce([~kept, *present]) & bool(present),
        after_break=np.array([True, *(b.number > a.number + 1 for a, b in pairwise(body.rows))]),
        hidden=np.array([row.number in layout.grid.hidden_rows for row in body.rows]),
    )
    with np.errstate(all="ignore"):
        found = dict(sorted(find_summaries(table).items()))
    # Rates and costs can add up by chance, so without demand a row needs a total's name too.
    found = {row: kind for row, kind in found.items() if demand or labels[row] >= Label.GROUP}
    for index, kind in found.items():
        layout.leave_out_row(body.rows[index], kind)
        kept[index] = False
    _warn_of(layout, [body.rows[index] for index in found], list(found.values()))
    return kept


def _names_and_labels(layout: Layout, body: Body) -> tuple[list[str], list[Label]]:
    """Return the rows' names and labels. A total's label may stand in another column."""
    product = next(iter(layout.giving("product")), None)
    numeric = {each.position for each in layout.fields if each.column.kind != "name"}
    wordy = [at for at in range(len(layout.texts)) if at not in numeric]
    beside = [at for at in wordy if not product or at != product.position][:4]
    texts = {text_of(row.at(at)) for row in body.rows for at in beside} | set(body.sections)
    groups = frozenset(" ".join(re.findall(r"[^\W_]+", fold(text))) for text in texts)
    names, labels = [], []
    for row in body.rows:
        name = text_of(product.cell(row)) if product else ""
        label = label_of(name, groups)
        if not name:
            others = [text_of(row.at(at)) for at in wordy]
            name = max(others, key=lambda text: label_of(text, groups), default="")
            label = label_of(name, groups)
            if label == Label.NONE and product:
                name, label = "", Label.WHOLLY
            elif label == Label.NONE:
                name = name or "1"
        names.append(name)
        labels.append(label)
    return names, labels


def note_stray_cells(layout: Layout, rows: list[Row]) -> None:
    """Report the cells under no header: a misplaced delimiter, or a column to leave out."""
    width, grid, stray, findings = len(layout.texts), layout.grid, set[int](), []
    unheaded = [at for at, text in enumerate(layout.texts) if not text]
    for row in rows:
        beyond = [at for at in range(width, len(row.cells)) if row.cells[at] != ""]
        if beyond and grid.delimiter:
            text = (
                f"{beyond[-1] + 1} cells under {width} headers. Put quotes around any value that "
                f"holds {grid.delimiter!r}, or add the missing header."
            )
            findings.append(Finding(grid.place(row.number), text, grid.line(row.number)))
        elif beyond or unheaded:
            stray.update(beyond, (at for at in unheaded if row.at(at) != ""))
    layout.problems += merge_alike(findings)
    names = ["a row" if grid.transposed else f"column {letters(at + 1)}" for at in sorted(stray)]
    for name in names:
        layout.leave_out_column(f"({name})", "it has no header")
    if names:
        layout.warn(f"{grid.name}: left out {listing(names)}, which has no header.")
