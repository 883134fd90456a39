"""Monday morning: fresh exports take the place of the tables that they match."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.grid import Sheet, loaded_sheet, text_of
from lotwheel.instances.reading.saved.edits import EditedSheet, header_names, row_with
from lotwheel.instances.reading.saved.settings import key_of, setting_rows
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.saved.views import SheetView, setting_for
from lotwheel.instances.reading.tables.sources import is_titled
from lotwheel.instances.reading.values.moments import BadMomentError, span_of
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.saved import ENDING
from lotwheel.instances.saved.file import PlantFile
from lotwheel.instances.saved.parts import Inputs, SavedPlant, Source, Update
from lotwheel.instances.tables import TABLES
from lotwheel.studies.routine.carrying import carried_over, without_rows_that_are_over
from lotwheel.studies.routine.exports import (
    Export,
    create_plant,
    exports_at,
    is_from_the_app,
    sources_in,
)
from lotwheel.studies.routine.news import News, news_of
from lotwheel.studies.routine.reading import Reading, reading_of
from lotwheel.studies.routine.tables import free_title, with_cells, with_settings

# Of a table's headers: what a sheet has to share with it, if its title agrees and if it does not.
_WITH_ITS_TITLE, _WITHOUT_ITS_TITLE = 0.25, 0.6
_NO_TITLE = re.compile(r"(sheet|tabelle|feuil|hoja|blad|table|export|)")


def update(
    plant: str | os.PathLike[str],
    *files: str | os.PathLike[str],
    start: date | str | None = None,
    replaces: Mapping[str, str] | None = None,
    new: bool = False,
) -> News:
    """Put fresh exports in place of a saved plant's tables, and return what has changed.

    `start` is the first day of the next schedule. `replaces` names the table that a sheet or a
    file is for, where its title and its headers leave that open. With `new`, the plant is made.

    Raises an InputError, and leaves the plant as it was, if a file fits no table or the plant
    could no longer be read.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = update(f"{folder}/paper.lotwheel", "chiu2019", new=True)
    ...     print(update(f"{folder}/paper.lotwheel", "chiu2019").summary())
    Products: as before.
    """
    exports = [export for file in files for export in exports_at(Path(file))]
    if not os.fspath(plant).lower().endswith(ENDING):
        raise InputError(f"{plant} is no saved plant. Name the {ENDING} file first.")
    if new:
        file = create_plant(Path(plant), Path(plant).stem, exports)
        return news_of(Reading(), reading_of(opened := OpenPlant.of(file)), opened.plant)
    file, news = PlantFile(plant), list[News]()
    name = file.current().name

    def change(before: SavedPlant) -> SavedPlant:
        opened = OpenPlant(file, before, name)
        after = with_fresh_exports(
            opened, old := reading_of(opened), exports, start, replaces or {}
        )
        reading = reading_of(OpenPlant(file, after, name))
        news.append(news_of(old, reading, after))
        _check(news[-1], reading, after)
        return after

    file.change("Take fresh exports", change)
    return news[-1]


def _check(news: News, reading: Reading, plant: SavedPlant) -> None:
    """Raise an error for a doubtful update, since a script must not go on with old numbers."""
    unused = {each.title for each in reading.sheets if each.title in news.unmatched}
    used = {e.content for e in plant.inputs.sources if e.title not in unused}
    strays = {e.file: e.title for e in plant.inputs.sources if e.content not in used}
    problems = [
        f"{file} matches no table of the plant. Say which it is for, as with "
        f'--replaces "{title}=TABLE".'
        for file, title in strays.items()
        if title in unused
    ]
    if problems := [*problems, *reading.all_problems]:
        raise InputError(*problems, "The plant is left as it was.")


def with_fresh_exports(
    opened: OpenPlant,
    old: Reading,
    exports: Sequence[Export],
    start: date | str | None = None,
    replaces: Mapping[str, str] = {},
) -> SavedPlant:
    """Return the plant with these files, read as those before them were."""
    found = sources_in(opened.file, exports, opened.inputs)
    fresh = [(source, sheet) for source, sheet in found if not is_from_the_app(sheet)]
    return _with_fresh_sources(opened, old, fresh, start, replaces)


def with_sheet_in_place_of(opened: OpenPlant, title: str, other: str) -> SavedPlant:
    """Return the plant with a fresh sheet that matched no table in place of another sheet."""
    source, last = opened.inputs.source(title), opened.plant.update
    if not (source and last and title in last.added):
        raise InputError(f"'{title}' is not among the fresh sheets. Drop its file again.")
    sheet = loaded_sheet(title, opened.export(source))
    others = tuple(each for each in opened.inputs.sources if each is not source)
    opened = opened.with_inputs(opened.inputs.replace(sources=others))
    plant = _with_fresh_sources(opened, reading_of(opened), [(source, sheet)], None, {title: other})
    assert plant.update
    both = last.replace(
        replaced=(*last.replaced, *plant.update.replaced),
        unchanged=(*last.unchanged, *plant.update.unchanged),
        added=tuple(each for each in last.added if each != title),
        notes=(*last.notes, *plant.update.notes),
    )
    return plant.replace(update=both)


def _with_fresh_sources(
    opened: OpenPlant,
    old: Reading,
    fresh: Sequence[tuple[Source, Sheet]],
    start: date | str | None,
    replaces: Mapping[str, str],
) -> SavedPlant:
    inputs, notes = opened.inputs, list[str]()
    replaced, unchanged, added = list[str](), list[str](), list[str]()
    if products := old.holding("products"):
        # A new sheet must not be taken for the products.
        inputs = with_settings(inputs, {"sheet": products.title})
    matches = _matches(fresh, old.sheets, replaces)
    for at, (source, sheet) in enumerate(fresh):
        if (view := matches.get(at)) is None:
            added.append(free_title(inputs, source.title))
            inputs = inputs.with_source(source.replace(title=added[-1]))
        elif sheet.load().rows == view.sheet.export.rows:
            unchanged.append(view.title)
        else:
            replaced.append(view.title)
            inputs, lapsed = carried_over(inputs, view, source, sheet.load())
            inputs, moved = _with_choices_carried(inputs, view, sheet)
            notes += [*lapsed, *moved]
    inputs = _with_distinct_files(inputs, {*replaced, *added})
    now = reading_of(opened.with_inputs(inputs))
    inputs, over = without_rows_that_are_over(inputs, old, now)
    first_day = start or _usual_start(now.start, has_a_schedule=bool(opened.plant.draft))
    if first_day:
        inputs, cleared = with_first_day(opened.with_inputs(inputs), now, str(first_day))
        notes += cleared
    record = Update(date.today(), opened.inputs, tuple(replaced), tuple(unchanged), tuple(added))
    return opened.plant.replace(inputs=inputs, update=record.replace(notes=(*notes, *over)))


def _usual_start(start: datetime | None, has_a_schedule: bool) -> date | None:
    """Return today if the plant's first day is past."""
    return date.today() if start and has_a_schedule and start.date() < date.today() else None


def with_first_day(opened: OpenPlant, reading: Reading, text: str) -> tuple[Inputs, list[str]]:
    """Return the inputs with this start, and a sentence on each thing that has to move with it."""
    inputs = with_settings(opened.inputs, {"start": text})
    start, notes = opened.with_inputs(inputs).start, []
    if start is None:
        raise InputError(f"The first day is '{text}', which is no date. Write it like 2027-01-11.")
    if reading.start and start > reading.start and (until := _last_day(reading)):
        last_day = until + (start.date() - reading.start.date())
        inputs = with_settings(inputs, {"until": str(last_day)})
        notes.append(f"The last day has moved with the first, to {last_day}.")
    lines = reading.holding("lines")
    if lines and opened.plant.draft and (cells := dict(_state_of_old(lines, start))):
        inputs = with_cells(inputs, lines, cells)
        notes.append(
            f"The state of the lines in {lines.title} is from an earlier week. Each line's "
            "product, run and hours since a wash now come from the schedule."
        )
    return inputs, notes


def _last_day(reading: Reading) -> date | None:
    try:
        return span_of(reading.settings.get("until", ""), None).last_day
    except BadMomentError:
        return None


def _state_of_old(lines: SheetView, start: datetime) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield an empty text for each cell that gives a line's state on an earlier day."""
    for row in (row for row in lines.sheet.shown if row.number > lines.sheet.header.number):
        for at in (at for at in lines.counts if text_of(row.at(at))):
            edit = lines.sheet.edits.get((row.number, at))
            if (as_of := (edit or lines.source).as_of) and as_of < start:
                yield (row.number, at), ""


def _matches(
    fresh: Sequence[tuple[Source, Sheet]], views: Sequence[SheetView], replaces: Mapping[str, str]
) -> dict[int, SheetView]:
    """Return, by a fresh sheet's position, the sheet that it stands for. A tie matches nothing."""
    matches = dict[int, SheetView]()
    for theirs, ours in replaces.items():
        named = [at for at, (e, _) in enumerate(fresh) if theirs in (e.title, e.file, e.sheet)]
        found = [e for e in views if squeeze(ours) in (squeeze(e.title), squeeze(e.table))]
        if len(named) != 1:
            hint = suggestion(theirs, [source.title for source, _ in fresh])
            raise InputError(f"'{theirs}' does not name one of the fresh sheets. {hint}")
        if not found:
            hint = suggestion(ours, [view.title for view in views])
            raise InputError(f"The plant has no table '{ours}'. {hint}")
        matches[named[0]] = found[0]
    fits = {
        (at, index): fit
        for at, (source, sheet) in enumerate(fresh)
        for index, view in enumerate(views)
        if (fit := _fit(source, sheet, view))
    }
    for (at, index), fit in sorted(fits.items(), key=lambda each: each[1], reverse=True):
        free = [
            pair
            for pair, other in fits.items()
            if other == fit and (pair[0] == at or pair[1] == index)
            if pair[0] not in matches and all(views[pair[1]] is not e for e in matches.values())
        ]
        if free == [(at, index)]:
            matches[at] = views[index]
        elif (at, index) in free:
            fits = {pair: other for pair, other in fits.items() if pair[0] != at}
    return matches


def _fit(source: Source, sheet: Sheet, view: SheetView) -> tuple[int, float] | None:
    """Return how well a title agrees, and the share of headers that do. None is no match."""
    rows = sheet.preview()
    rows = sheet.load().turned().rows if view.source.is_turned and rows else rows
    ours = _words(view.source.headers) - _words(view.source.added_columns)
    theirs = _words(header_names(row_with(view.source.headers, rows)))
    share = len(ours & theirs) / max(len(ours | theirs), 1)
    titles = {_words_of(each) for each in (source.title, source.sheet)}
    titles = {title for title in titles if not _NO_TITLE.fullmatch(title)}
    known = (view.title, view.source.sheet, Path(view.source.file).stem * (not view.source.sheet))
    kinds = [table for table in ("products", *TABLES) if is_titled(sheet, table)]
    if source.title.casefold() == view.title.casefold() and (titles or share >= _WITH_ITS_TITLE):
        return 3, share
    if view.table in kinds:
        return 2, share
    if titles.intersection(map(_words_of, known)) and share >= _WITH_ITS_TITLE:
        return 1, share
    is_another_table = bool(kinds) and view.table != "products"
    return (0, share) if share >= _WITHOUT_ITS_TITLE and not is_another_table else None


def _words_of(text: str) -> str:
    """Return it without its digits, since a week's number or a date is new every time."""
    return re.sub(r"\d", "", squeeze(text))


def _words(headers: Sequence[str]) -> set[str]:
    return set(filter(None, map(_words_of, headers)))


def _with_choices_carried(
    inputs: Inputs, view: SheetView, sheet: Sheet
) -> tuple[Inputs, list[str]]:
    """Return the inputs without the choices that the fresh sheet has overtaken, and say so."""
    settings, notes = dict(inputs.settings), []
    if view.table == "settings":
        before, now = (dict(setting_rows(grid)) for grid in (view.sheet.export, sheet.load()))
        for name, value in inputs.settings.items():
            if now.get(key := key_of(name, value)) not in (None, before.get(key)):
                del settings[name]
                notes.append(f"Settings now gives {name} as {now[key]}, in place of yours.")
        return inputs.replace(settings=settings), notes
    headers = EditedSheet(sheet.load(), view.source).names
    new = [each for each in headers if each not in view.sheet.names]
    for header in (each for each in view.sheet.names if each not in headers):
        if ours := settings.pop(setting_for(view.table, header), None):
            renamed = [e for e in new if squeeze(e).startswith(squeeze(header))]
            if len(renamed) == 1:
                settings[setting_for(view.table, renamed[0])] = ours
            elif ours != "ignore":
                others = f" Its new columns are {listing(map(repr, new))}." * bool(new)
                notes.append(f"{view.title} has no '{header}' any more, which gave {ours}.{others}")
    return inputs.replace(settings=settings), notes


def _with_distinct_files(inputs: Inputs, fresh: set[str]) -> Inputs:
    """Let an old source give way to a fresh one of its name, which messages would confuse."""
    names = {(e.file, e.sheet) for e in inputs.sources if e.title in fresh}
    for each in inputs.sources:
        if each.title not in fresh and each.content and (each.file, each.sheet) in names:
            inputs = inputs.with_source(each.replace(file=f"{each.file} ({each.title})"))
    return inputs
