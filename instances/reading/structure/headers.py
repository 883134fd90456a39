"""Which of our columns a header means, and in what unit.

A header matches only if this grammar accounts for all of its words:

    header = [average | annual | %]... name [unit] [(unit | symbol | remark)]...

A word left over means another column, so "Scrap value" is no scrap rate and "Lead time std" no lead
time. Brackets may hold a remark, unless it names another quantity.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

from lotwheel.instances.columns import (
    COLUMNS,
    DAILY_COSTS,
    IN_DAYS,
    Column,
    resource_name,
    resource_of,
    ways_to_give,
)
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.reading.structure.column_names import (
    BRACKETS,
    HOURLY_RATE,
    MAPE,
    ORIGINAL_COLUMNS,
    SYMBOLS,
    Name,
    Rank,
    column_named,
    likely_meant,
    look_up,
)
from lotwheel.instances.reading.values.measures import PIECE, Amount
from lotwheel.instances.reading.values.unit_fit import nouns_fit
from lotwheel.instances.reading.values.units import (
    AVERAGE_WORDS,
    NO_UNIT,
    PER_TIME_WORDS,
    YEAR_LABEL,
    Unit,
    parse_unit,
    split_window,
)
from lotwheel.instances.reading.values.windows import with_window_settled
from lotwheel.instances.reading.vocabulary import fold, squeeze, words, words_in
from lotwheel.instances.tables import DATED_COLUMNS
from lotwheel.instances.time_units import CLOCK_UNITS

IGNORE = "ignore"
_LONGEST_HEADER = 200
_WORD = re.compile(r"[^\W_]+|[^\w\s.#*:'’-]")
_PER_PIECE = re.compile(rf"\b({'|'.join(words('per_piece'))})\b")
_FILL_RATE = re.compile(r"fill|beta|β|type (2|ii)\b|mengen|remplissage|llenado")
_MIN = re.compile(r"(?i)(?<![^\W_])min(?![^\W_])")
_LEADING_WORDS = {*PER_TIME_WORDS, *AVERAGE_WORDS, "%"}
_OTHER_QUANTITY, _EXTREMES = words("other_quantity"), words("extremes")
# A bracket can turn a name into one of these, as in "Demand (std dev)".
_NAMED_WITH_BRACKET = ("demand_sd", "demand_cv", MAPE)
# A symbol is too short to take a unit without brackets: "C min" is no cost per minute.
_SHORTEST_STEM = 3


@dataclass(frozen=True)
class Header:
    text: str
    column: str | None
    """It is our name, one of `column_names`' near columns, IGNORE, or None if unknown."""
    unit: Unit = NO_UNIT
    rank: Rank = Rank.VAGUE
    period: str | None = None
    """The time unit that it is the demand of, as "Jan" is of a month."""
    stem: str = ""
    """The words that name the column, squeezed."""
    is_qualified: bool = False
    """Whether a year, a window or a remark narrows it, so that a plain header goes first."""
    has_window: bool = False
    """Whether it names a stretch of time, such as "last 12 months"."""

    @property
    def is_outright(self) -> bool:
        """Return whether the user chose the column, by --column or by typing our name exactly."""
        return self.rank == Rank.RENAMED or BRACKETS.sub("", self.text).strip() == self.column

    @property
    def is_original(self) -> bool:
        """Return whether the first release read it."""
        return self.rank <= Rank.PREFERRED and self.column in ORIGINAL_COLUMNS

    @property
    def has_our_name(self) -> bool:
        """Return whether it is our name in any case and spacing, or "Demand"."""
        return self.stem.removesuffix("s") in (squeeze(str(self.column)), "demand")


def check_renames(renames: Mapping[str, str]) -> dict[str, str]:
    """Return the user's THEIRS=ours pairs, keyed for `read_header`."""
    for theirs, ours in renames.items():
        if ours != IGNORE and not (is_for_products(ours) or name_in(ours) in DATED_COLUMNS):
            hint = suggestion(ours, [*COLUMNS, *sorted(DATED_COLUMNS)])
            raise InputError(f'--column "{theirs}={ours}": lotwheel has no such column. {hint}')
    return {squeeze(theirs) or theirs: ours for theirs, ours in renames.items()}


def is_for_products(ours: str) -> bool:
    return ours == IGNORE or _match(ours).column is not None


def name_in(ours: str) -> str:
    """Return the column that --column names, without its unit."""
    return "_".join(words_in(BRACKETS.sub("", ours)))


def spellings_of(text: str) -> tuple[str, str]:
    """Return a header as an option may name it: with its unit, or without."""
    return squeeze(text) or text, squeeze(BRACKETS.sub("", text))


def rename_key(text: str, renames: Mapping[str, str]) -> str | None:
    return next((key for key in spellings_of(text) if key in renames), None)


def bracketed(text: str) -> str:
    return " ".join(BRACKETS.findall(text))


def read_header(text: str, renames: Mapping[str, str]) -> Header:
    """
    >>> header = read_header("Changeover Time (min)", {})
    >>> header.column, header.unit.time, read_header("Scrap value", {}).column
    ('setup_time', 'minute', None)
    """
    text = " ".join(text.split())[:_LONGEST_HEADER]
    header = _match(text)
    if renames and (key := rename_key(text, renames)) is not None:
        if renames[key] == IGNORE:
            return Header(text, IGNORE)
        ours = _match(renames[key])
        unit = header.unit if ours.unit == NO_UNIT else ours.unit
        header = Header(text, ours.column, unit, Rank.RENAMED)
    return in_unit(header, header.unit)


def has_max_beside(text: str, others: Sequence[str]) -> bool:
    """Return whether "min" is a minimum and not minutes, since another header says max."""
    if not _MIN.search(text):
        return False
    return _MIN.sub("max", text, count=1).lower() in (other.lower() for other in others)


def with_min_as_minimum(header: Header, others: Sequence[str]) -> Header:
    if header.rank == Rank.RENAMED or header.unit.time != "minute":
        return header
    if not has_max_beside(header.text, others):
        return header
    twin = read_header(_MIN.sub("max", header.text, count=1), {})
    return replace(twin, text=header.text)


def in_unit(header: Header, unit: Unit) -> Header:
    """Return the header with this unit, which may show that it means a neighbouring column."""
    column, is_duration = header.column, bool(unit.time) and not unit.per_time
    per_cycle = "cycle" in unit.nouns and unit.time in ("second", "minute")
    if column in ("production_rate", "rework_rate") and is_duration and (unit.per or per_cycle):
        column = ways_to_give(column)[1]
    elif column == "production_rate" and unit.currency and unit.time in CLOCK_UNITS:
        column = HOURLY_RATE
    elif column == "holding_cost" and unit.percent:
        column = "holding_rate"
    elif column == "setup_cost" and unit.time in ("second", "minute", "hour"):
        column = "setup_cost_rate"
    elif column in DAILY_COSTS and unit.time == "day":
        unit = replace(unit, time=None, per_time=False)
    elif column in IN_DAYS and not unit.time:
        unit = replace(unit, time="day")
    elif column == HOURLY_RATE and not unit.time and header.rank < Rank.VAGUE:
        unit = replace(unit, time="hour")
    if column and column != IGNORE:
        unit = with_window_settled(column_named(column), unit)
        if column_named(column).is_per_time and unit.time:
            unit = replace(unit, per_time=True)
    return replace(header, column=column, unit=unit)


@lru_cache(maxsize=4096)
def _match(text: str) -> Header:
    if re.fullmatch(r"(?i)e\s*[\[(]\s*x\s*[\])]", text):
        return Header(text, "defect_rate", NO_UNIT, Rank.PREFERRED, stem="defectrate")
    notes, phrase = BRACKETS.findall(text), BRACKETS.sub(" ", text).replace("_", " ")
    without_window, window = split_window(fold(phrase))
    # A comma before a unit says nothing: "Setup time, min".
    found = _WORD.findall(re.sub(r",(?!\d)", " ", without_window if window else phrase))
    for stem, trailing, leading, kept in _parses(found, notes):
        if header := _header_of(text, stem, trailing, [*leading, window], kept):
            return header
    header = _by_unit_alone(text, _joined([" ".join(found), window, *notes]), _joined(notes))
    return header if header.column else _resource_header(text) or header


def _parses(found: list[str], notes: list[str]) -> Iterator[tuple[str, str, list[str], list[str]]]:
    """Yield each way to cut the words into a name, what trails and leads it, and the notes.

    The longest name comes first.
    """
    skippable = next((at for at, word in enumerate(found) if fold(word) not in _LEADING_WORDS), 0)
    for note in notes:
        name = look_up(stem := " ".join([*found[skippable:], note]))[0]
        if name and name.column in _NAMED_WITH_BRACKET and fold(note) != "std":
            yield stem, "", found[:skippable], [other for other in notes if other != note]
    cuts = [(found[:skipped], found[skipped:]) for skipped in range(skippable + 1)]
    # A time may also stand inside a name: "Std dev of weekly demand".
    if inside := [word for word in found[skippable:] if fold(word) in PER_TIME_WORDS]:
        rest = [word for word in found[skippable:] if word not in inside]
        cuts.append(([*found[:skippable], *inside], rest))
    for leading, rest in cuts:
        for end in range(len(rest), 0, -1):
            if rest[end - 1].isalnum():
                yield " ".join(rest[:end]), " ".join(rest[end:]), leading, notes


def _header_of(
    text: str, stem: str, trailing: str, leading: list[str], notes: list[str]
) -> Header | None:
    name, implied = look_up(stem)
    if name is None or (trailing and not _is_unit_for(name, stem, trailing)):
        return None
    column = column_named(name.column)
    notes = [note for note in notes if not _is_symbol(note, name, text)]
    remarks = [note for note in notes if _is_mere_remark(note, name)]
    unit = _joined([trailing, *(note for note in notes if note not in remarks), *leading, implied])
    if _PER_PIECE.search(fold(stem)) and not unit.per:
        unit = replace(unit, per=Amount(PIECE))
    header = Header(text, name.column, unit, name.rank, stem=squeeze(stem))
    if column.kind != "name" and _means_another(header, column):
        return None
    narrowed = bool(unit.window or YEAR_LABEL.search(fold(text)))
    # "Sales week" may as well hold the week's number.
    bare_time = column.is_per_time and bool(trailing) and not parse_unit(trailing).per_time
    is_qualified = narrowed or bool(remarks or unit.other_words) or bool(bare_time and unit.time)
    rank = max(name.rank, Rank.KNOWN) if narrowed and not header.has_our_name else name.rank
    header = replace(header, rank=rank, is_qualified=is_qualified, has_window=bool(unit.window))
    if column.name == "service_level" and _FILL_RATE.search(fold(" ".join(notes))):
        return replace(header, column="fill_rate")
    return _borne_out(header)


def _joined(parts: list[str]) -> Unit:
    return reduce(Unit.joined, map(parse_unit, filter(None, parts)), NO_UNIT)


def _is_unit_for(name: Name, stem: str, trailing: str) -> bool:
    """Return whether the words after a name are its unit, rather than part of another name."""
    column, unit = column_named(name.column), parse_unit(trailing)
    if not unit.understood or column.kind == "name" or len(stem) < _SHORTEST_STEM:
        return False
    if column.name == "price_unit":
        return False
    first = fold(trailing.split()[0])
    if len(trailing) == 1 and trailing.isalpha() and column.kind != "time":
        return False
    if (first == "std" and name.language != "de") or (trailing.isdecimal() and unit != NO_UNIT):
        return False
    if first == "min" and column.is_per_time and not unit.per and "cycle" not in unit.nouns:
        return False
    if column.name == "demand_rate":
        return unit != NO_UNIT or trailing.isdecimal()
    may_be_hourly = column.name == "setup_cost" or name.rank == Rank.VAGUE
    return bool(column.time_power) or unit.time is None or may_be_hourly


def _is_symbol(note: str, name: Name, header: str) -> bool:
    """Return whether a bracket holds a symbol, as in "Annual demand (D)", rather than a unit."""
    column, note = column_named(name.column), note.strip()
    if len(note) > 1 or not note.isalpha():
        return (
            len(note) > 1 and note.replace("_", "").isalnum() and SYMBOLS.get(squeeze(note)) == name
        )
    if column.kind == "time":
        symbol = note == "S" and column.name == "setup_time" and not header.isupper()
        return symbol or note.lower() not in "shdj"
    return column.quantity_power <= 0 or note not in "tlLgkKmM"


def _is_mere_remark(note: str, name: Name) -> bool:
    """Return whether a bracket only looks like a unit, as "(UK/IE)" does."""
    unit, found = parse_unit(note), words_in(note)
    if found == ["std"]:
        # It is short for standard, and only in German for hours.
        return name.language != "de"
    if len(found) == 1 and unit.nouns & {"event", "cycle"}:
        return not nouns_fit(column_named(name.column), unit)
    return "/" in note and len(found) == 2 and tuple(found) == unit.other_words


def _means_another(header: Header, column: Column) -> bool:
    """Return whether a word outside the name makes it some other quantity."""
    remarks = set(header.unit.other_words)
    # A cost may well be "of stock", and a deviation say that it is one.
    if remarks & _OTHER_QUANTITY and column.kind in ("rate", "time", "share", "factor"):
        return True
    if remarks & _EXTREMES and not header.is_original:
        return True
    # The first release passed over such words. On a rate they still mean its value or its cost.
    restated = header.is_original and (column.is_money or header.has_our_name)
    restated &= column.name != "demand_rate"
    return not (restated or nouns_fit(column, header.unit))


def _borne_out(header: Header) -> Header | None:
    """Return the header, or None if it has a vague name, such as "Rate", that its unit belies."""
    if header.rank != Rank.VAGUE or len(header.stem) == 1:
        return header
    unit = header.unit
    on_the_clock = unit.time in CLOCK_UNITS
    column = HOURLY_RATE if header.column == "unit_cost" and on_the_clock else header.column
    borne_out = {
        "demand_rate": unit.time and not on_the_clock and not unit.currency,
        "production_rate": unit.time,
        "setup_time": unit.time,
        "unit_cost": unit.per and not unit.time,
        HOURLY_RATE: on_the_clock,
    }
    return replace(header, column=column) if borne_out.get(str(column), True) else None


def _by_unit_alone(text: str, whole: Unit, in_brackets: Unit) -> Header:
    """Return a header that is known only by its unit, such as "UPH", "kg/h" or "sec/pc"."""
    plain = whole.understood and not (whole.currency or whole.percent or whole.window)
    plain = plain and whole.nouns <= {"average", "cycle", "quantity"}
    if plain and whole.time in CLOCK_UNITS:
        if whole.per_time and (whole.counts.measure or "cycle" in whole.nouns):
            return Header(text, "production_rate", whole)
        if whole.per and not whole.per_time:
            return Header(text, "unit_run_time", whole)
    if plain and not whole.time and whole.counts.measure:
        if whole.per and whole.per.measure not in (None, "setups"):
            return Header(text, "units_per_pack", whole, Rank.KNOWN)
        if "cycle" in whole.nouns and whole.counts.measure == PIECE:
            return Header(text, "cavities", NO_UNIT, Rank.KNOWN)
    return Header(text, None, in_brackets)


def _resource_header(text: str) -> Header | None:
    """Return the header of a resource, such as "labour_per_unit" or "CO2 per setup (kg)"."""
    typed = BRACKETS.sub("", text).strip()
    name = resource_name(typed)
    if not resource_of(name) or (name != typed and likely_meant(text)):
        return None
    return Header(text, name, NO_UNIT, Rank.PREFERRED if name == typed.casefold() else Rank.KNOWN)
