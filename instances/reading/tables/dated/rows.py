"""Which rows of a dated table count. A column that says so is applied, or asked about."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.grid import Cell, Row, text_of
from lotwheel.instances.reading.structure.groups import filled_down, is_written_once
from lotwheel.instances.reading.structure.headers import spellings_of
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.values.moments import is_moment
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import entries, fold, squeeze, words, words_in

_SUMMARY = words("summary")
_PHRASES = defaultdict[str, set[str]](set)
for _, _kind, _spelling in entries("row_words"):
    _PHRASES[_kind].add(squeeze(_spelling) or _spelling)
# One such word anywhere decides a status. "Picking complete" shows why it cannot for all kinds.
_TELLING_STATES = ("partly", "cancelled", "blocked", "not_firm")
_STATES = (*_TELLING_STATES, "closed", "shipped", "received", "no_item", "open")
_NEVER_COUNT = ("cancelled", "not_firm", "closed")
_STATES_LEFT_OUT = {
    "stock": ("cancelled", "blocked"),
    # What a supplier has shipped is still to arrive.
    "deliveries": (*_NEVER_COUNT, "received"),
    "downtime": ("cancelled",),
    "fixed": ("cancelled", "closed"),
}
# A column with more values than this holds names, and not kinds of rows.
_FEW_VALUES = 6
# Such as A, B and C, or 20 and 90.
_LONGEST_CODE = 3


def says(cell: Cell, kind: str) -> bool:
    """Return whether a whole cell is one of `[row_words]` of this kind."""
    text = text_of(cell)
    return (squeeze(text) or text) in _PHRASES[kind]


def mentions(text: str, kind: str) -> bool:
    return says(text, kind) or not _PHRASES[kind].isdisjoint(words_in(text))


def is_tick(cell: Cell) -> bool:
    return says(cell, "yes") or says(cell, "no")


def is_text(cell: Cell) -> bool:
    return not (is_number(cell) or is_moment(cell))


@lru_cache(maxsize=1024)
def _state(text: str) -> str | None:
    """Return the kind of a status.

    >>> [_state(text) for text in ("90 - Closed", "To be delivered", "Picking complete")]
    ['closed', 'partly', None]
    """
    own = [word for word in words_in(text) if not (word.isdecimal() or says(word, "wholly"))]
    kinds = [kind for kind in _STATES if says(text, kind)]
    kinds += [kind for kind in _TELLING_STATES if mentions(text, kind)]
    kinds += [kind for kind in _STATES if own and all(says(word, kind) for word in own)]
    kinds += ["open"] * any(says(word, "open") for word in own)
    return kinds[0] if kinds else None


def fill_in_groups(table: Listing, product: int, figures: Sequence[int]) -> None:
    """Repeat what an export writes only in the first row of an order, or of a product.

    The later rows of such a group have figures, and nothing in the first column.
    """
    is_first = [cell != "" for cell in table.cells(0)]
    later = [
        row
        for row, first in zip(table.rows, is_first, strict=True)
        if not first and any(row.at(at) != "" for at in figures)
        if product == 0 or row.at(product) != ""
    ]
    if not later or not is_first[0]:
        return
    firsts = [row for row in compress(table.rows, is_first) if not _is_note(row)]
    shared = [
        at
        for at in range(len(table.headers))
        if all(row.at(at) == "" for row in later) and all(row.at(at) != "" for row in firsts)
        if at not in figures
    ]
    # One blank column may be a slip, unless it names the orders or each name stands once.
    is_of_orders = product != 0 and ("bystander" in table.headers[0].ranks or len(shared) > 1)
    is_grouped = is_of_orders or table.having("key_figure") or is_written_once(table.texts(0))
    if not (shared and is_grouped):
        return
    rows, above, numbers = [], table.rows[0], {row.number for row in later}
    for row, first in zip(table.rows, is_first, strict=True):
        above = row if first else above
        cells = [(above if at in shared else row).at(at) for at in range(len(table.headers))]
        rows.append(Row(row.number, cells) if row.number in numbers else row)
    table.rows = rows
    names = listing(repr(table.text(at)) for at in shared)
    table.assume(f"an empty cell under {names} has the value above it.")


def product_texts(table: Listing, at: int) -> list[str]:
    texts = table.texts(at)
    return filled_down(texts) if "" in texts and is_written_once(texts) else texts


def _is_note(row: Row) -> bool:
    return len(set(row.cells) - {""}) == 1


def drop_notes(table: Listing, needed: Sequence[int]) -> None:
    """Leave out notes, totals and repeated headers. A row that fills all `needed` is none."""
    header, is_kept = tuple(table.header.at(at) for at in needed), []
    for row, cells in zip(table.rows, zip(*map(table.cells, needed), strict=True), strict=True):
        is_kept.append(
            "" not in cells and cells != header and (cells[1:] and cells[0] != cells[-1])
        )
        if not is_kept[-1] and cells != header:
            is_kept[-1] = _is_entry(table, row, cells)
            table.notes += [row] * (not is_kept[-1])
    table.keep(is_kept)


def _is_entry(table: Listing, row: Row, cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if not filled or (_is_note(row) and not is_moment(filled[0]) and len(table.used) > 2):
        return False
    return len(filled) == len(cells) or not any(is_total(table, text_of(c)) for c in row.cells)


def is_total(table: Listing, text: str) -> bool:
    """Return whether it labels a sum, as "Total" and "K10 Total" do."""
    plain = fold(text).strip(" :")
    is_label = plain in _SUMMARY or says(plain.rpartition(" ")[2], "sum")
    return is_label and table.product_named(text) is None


def apply_where(table: Listing) -> None:
    for condition in table.told.where:
        key = squeeze(condition.header)
        at = next((at for at, e in enumerate(table.headers) if key in spellings_of(e.text)), None)
        if at is None:
            raise InputError(
                f"{table.place(table.header)}: --where names '{condition.header}', which is not "
                "in this header. Correct it."
            )
        texts = dict.fromkeys(table.texts(at))
        if texts and not condition.excludes and not any(map(condition.holds, texts)):
            hint = suggestion(condition.values[0], filter(None, texts))
            raise InputError(
                f"{table.place(table.header, at)}: no row has '{condition.values[0]}'. {hint}"
            )
        table.leave_out(at, lambda text, own=condition: not own.holds(text))  # type: ignore[misc]
        if not condition.excludes or "status" not in table.headers[at].ranks:
            table.used.setdefault(at, "--where")
    if hidden := [row for row in table.rows if row.number in table.grid.hidden_rows]:
        table.receipt.warnings.append(
            f"{table.place(hidden[0])}: {len(hidden):,} hidden or filtered rows count too. To "
            f'leave them out, delete them, or pass --where "{table.kind.title}!HEADER=VALUE".'
        )


def apply_states(table: Listing, has_open_quantity: bool = False) -> None:
    """Leave out the rows that a status, a type or a flag calls cancelled, done or blocked."""
    left_out = _STATES_LEFT_OUT.get(table.kind.name, (*_NEVER_COUNT, "shipped"))
    for at in table.named("status") + table.having("status") + _unheaded_statuses(table):
        table.used[at] = "status"
        table.leave_out(at, lambda text: _state(text) in left_out)
        _ask_about_states(table, at, has_open_quantity or table.kind.name == "downtime")
    for at in table.having("type"):
        texts = set(table.texts(at))
        # "Resource" or "Comment" shows a row that is no product only beside "Item".
        kinds = (*left_out, "no_item") if "item" in map(fold, texts) else left_out
        if others := {text for text in texts if _state(text) in kinds}:
            table.used[at] = "status"
            table.leave_out(at, others.__contains__)
    if table.kind.name == "downtime":
        return
    for at in table.having("blocked" if table.kind.name == "stock" else "closing"):
        if table.holds(at, is_tick) or table.headers[at].has_word("cancelled"):
            table.used[at] = "status"
            table.leave_out(at, lambda text: text and not says(text, "no"))
    for at in table.having("opening", is_tick):
        table.used[at] = "status"
        table.leave_out(at, lambda text: says(text, "no"))


def _unheaded_statuses(table: Listing) -> list[int]:
    """Return the columns whose values alone show that they hold a status."""
    unknown = [at for at in table.free() if not table.headers[at].ranks]
    return [
        at
        for at in unknown
        if table.share(at, lambda cell: any(says(cell, kind) for kind in _STATES)) == 1
        if any(says(cell, "cancelled") for cell in table.sample(at))
    ]


def _ask_about_states(table: Listing, at: int, is_bearable: bool) -> None:
    """Ask about a status that lotwheel does not know, unless it can hardly close a row."""
    key = spellings_of(table.text(at))
    if any(squeeze(each.header) in key for each in table.told.where):
        return
    texts = table.texts(at)
    values = [text for text in dict.fromkeys(texts) if text]
    if not (unknown := [text for text in values if _state(text) in (None, "blocked")]):
        return
    remedy = "To leave such rows out, pass ", table.where(at, unknown[0], excludes=True), "."
    are_codes = all(len(text) <= _LONGEST_CODE for text in values)
    if values[1:] and not is_bearable and (are_codes or any(map(_state, values))):
        counting = " To count them, pass ", table.where(at, *values[:_FEW_VALUES]), "."
        fault = "is a status that may or may not count. ", *remedy, *counting
        table.refuse(table.rows[texts.index(unknown[0])], at, *fault)
    elif values[1:]:
        table.warn(at, f"the rows with {listing(map(repr, unknown))} count. ", *remedy)
    else:
        table.assume(f"the rows whose '{table.text(at)}' is '{unknown[0]}' count.")


def choose_key_figure(table: Listing) -> None:
    """Keep the demand among several key figures for each product, or ask which it is."""
    outright = table.named("key_figure") + table.having("key_figure", is_text)
    others = (at for at in table.free() if {"type"} >= table.headers[at].ranks.keys())
    for at in dict.fromkeys([*outright, *(at for at in others if table.holds(at, is_text))]):
        if at not in outright and len(table.sample(at)) > 2 * _FEW_VALUES:
            continue
        texts = table.texts(at)
        values = [text for text in dict.fromkeys(texts) if text]
        foreign = [text for text in values if mentions(text, "not_demand")]
        demand = [text for text in values if mentions(text, "demand") and text not in foreign]
        if len(values) < 2 or not (at in outright or (foreign and demand)):
            continue
        table.used[at] = "key_figure"
        if len(demand) == 1 and len(values) == len(foreign) + 1:
            table.leave_out(at, lambda text, own=demand: text not in own)  # type: ignore[misc]
        else:
            first = (demand or values)[0]
            table.refuse(
                table.rows[texts.index(first)],
                at,
                f"is one key figure of several: {listing(map(repr, values))}. Choose the demand, "
                "as with ",
                table.where(at, first),
                ".",
            )


def warn_of_kinds(table: Listing, keys: Sequence[object]) -> None:
    """Warn of a column with few values, if rows that differ in it are added up."""
    if len(set(keys)) == len(keys):
        return
    for at in table.free():
        roles, sample = table.headers[at].ranks.keys(), table.sample(at)
        is_a_name = roles - {"type", "place"} or any(
            re.search(r"\d{3}", text_of(c)) for c in sample
        )
        if is_a_name and "place" not in roles:
            continue
        if not 1 < len(sample) <= _FEW_VALUES or not (roles or table.holds(at, is_text)):
            continue
        if len(set(zip(keys, table.cells(at), strict=True))) > len(set(keys)):
            table.warn(
                at,
                f"the rows with {listing(repr(text_of(cell)) for cell in sample)} are added up. To "
                "take only some, pass ",
                table.where(at, text_of(sample[0])),
                ".",
            )
