"""A planner's files as the sources of a saved plant."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.formats.detection import sheets_in
from lotwheel.instances.reading.formats.folder import files_in, title_of_file
from lotwheel.instances.reading.formats.text import read_bytes
from lotwheel.instances.reading.grid import Sheet
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.tables.dated.run_lists import read_run_list
from lotwheel.instances.reading.tables.sources import is_titled
from lotwheel.instances.reading.values.numerals import parse_quantity
from lotwheel.instances.saved.file import PlantFile
from lotwheel.instances.saved.parts import (
    DatedRow,
    Inputs,
    SavedPlant,
    SavedRun,
    SavedSchedule,
    Source,
)
from lotwheel.instances.tables import DATED_TABLES, TABLES
from lotwheel.solvers.schedule.question import check
from lotwheel.studies.routine.reading import reading_of
from lotwheel.studies.routine.tables import free_title, planned_from

_LONGEST_NAME = 80
RUN_LIST = "Run list"
_WEEK_OR_DATE = re.compile(r"(?i)(\b(week|wk|[ck]?w) ?)?\d[\d.-]*")
_ADDED = {kind.added_title: name for name, kind in DATED_TABLES.items()}


class Export(NamedTuple):
    name: str
    """It is only ever shown, and never opened."""
    content: bytes


def plain_name(name: str) -> str:
    r"""Return a file's name without its folder, and without signs that a shell would act on.

    >>> plain_name("..\\..\\Plan <new>.xlsx"), plain_name("../.."), plain_name("Ru\u0308st.csv")
    ('Plan _new_.xlsx', 'plant', 'Rüst.csv')
    """
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    if len(last) > _LONGEST_NAME:
        # The beginning says what the file is, and the end has its date and its format.
        kept = (_LONGEST_NAME - len("...")) // 2
        last = f"{last[:kept]}...{last[-kept:]}"
    return re.sub(r"[^\w .()-]", "_", last).strip(" .-") or "plant"


def exports_at(source: str | Path) -> list[Export]:
    """Return a file, the files of a folder, or a bundled plant."""
    path = Path(source) if Path(source).exists() else BUNDLED.get(str(source))
    if path is None or not (files := files_in(path) if path.is_dir() else [path]):
        raise InputError(
            f"There is no workbook {source}. Check the path, or use a bundled plant: "
            f"{listing(BUNDLED)}."
        )
    return [Export(plain_name(file.name), read_bytes(file)) for file in files]


def sources_in(
    file: PlantFile, exports: Sequence[Export], inputs: Inputs
) -> Iterator[tuple[Source, Sheet]]:
    """Yield each sheet of these files. Raises an InputError for a file that is no table.

    Each is titled as its sheet or its file is, and "stock 2027-01-11" as "stock". Messages name
    a file, so two never share a name.
    """
    names = list[str]()
    for name, content in exports:
        names.append(name)
        if names.count(name) > 1:
            name = f"{PurePath(name).stem} ({names.count(name)}){PurePath(name).suffix}"
        sheets = sheets_in(content, name, {}, inputs.settings.get("encoding") or None)
        for sheet in sheets:
            is_by_file = not sheet.title or (len(sheets) == 1 and not _names_a_table(sheet))
            title = title_of_file(Path(name)) if is_by_file else sheet.title
            undated = _WEEK_OR_DATE.sub("", title).strip(" -")
            title = undated if _names_a_table(sheet._replace(title=undated)) else title
            yield Source(title, name, file.keep(content), sheet.title), sheet._replace(title=title)


def _names_a_table(sheet: Sheet) -> bool:
    return any(is_titled(sheet, table) for table in ("products", *TABLES))


def is_from_the_app(sheet: Sheet) -> bool:
    """Return whether it is one that the app adds to a plant's workbook: its runs, or added rows."""
    first = [texts_of(row)[:4] for row in sheet.preview()[:1]]
    is_a_run_list = sheet.title.startswith(RUN_LIST) and first == [list(TABLES["fixed"].columns)]
    return is_a_run_list or sheet.title in _ADDED


def _added_rows(sheet: Sheet) -> Iterator[DatedRow]:
    headers, *rows = map(texts_of, sheet.load().rows)
    for row in rows:
        yield DatedRow(_ADDED[sheet.title], {k: v for k, v in zip(headers, row, strict=False) if v})


def create_plant(path: Path, name: str, exports: Sequence[Export]) -> PlantFile:
    """Write a new plant with these files. It need not be readable yet."""
    file, inputs = PlantFile(path), Inputs()
    found = list(sources_in(file, exports, inputs))
    for source, sheet in found:
        if sheet.title in _ADDED and sheet.preview():
            inputs = inputs.replace(dated_rows=(*inputs.dated_rows, *_added_rows(sheet)))
            continue
        # A file's only sheet holds the products, whatever it is called.
        title = "Products" if len(found) == 1 else free_title(inputs, source.title)
        inputs = inputs.with_source(source.replace(title=title))
        if exports[1:] and is_titled(sheet, "products") and "sheet" not in inputs.settings:
            inputs = inputs.with_settings({"sheet": title})
    opened = OpenPlant(file, SavedPlant(inputs), name)
    if "decimal" not in opened.settings and _has_decimal_commas([sheet for _, sheet in found]):
        opened = opened.with_inputs(inputs.with_settings({"decimal": ","}))
    file.create(name, _with_its_run_list(opened))
    return file


def _has_decimal_commas(sheets: Sequence[Sheet]) -> bool:
    """Return whether some of several text files show a decimal comma, and none a decimal point."""
    texts = [sheet for sheet in sheets if sheets[1:] and sheet.preview()]
    cells = (c for sheet in texts for row in sheet.preview() for c in row.cells if type(c) is str)
    numerals = (parse_quantity(cell).numeral for cell in cells)
    return {each.clue for each in numerals if each.is_number and each.clue} == {","}


def _with_its_run_list(opened: OpenPlant) -> SavedPlant:
    """Return the plant with the schedule that a copy of a workbook from the app has in it."""
    titles = (
        sheet.title
        for sheet in opened.sheets
        if sheet.title.startswith(RUN_LIST) and is_from_the_app(sheet)
    )
    if not (source := opened.inputs.source(next(titles, ""))):
        return opened.plant
    reading = reading_of(opened)
    with suppress(InputError):
        if reading.plant:
            stated = read_run_list(opened.export(source), reading.plant)
            problem = check(reading.plant).problem
            others = tuple(each for each in opened.inputs.sources if each is not source)
            inputs = planned_from(opened.inputs.replace(sources=others), problem.start)
            runs = (
                SavedRun(
                    run.number or number,
                    run.line or problem.lines[0].name,
                    run.product,
                    run.start,
                    run.end or run.start,
                    run.made,
                    is_washed=bool(run.is_washed),
                    hours_since_wash=run.hours_since_wash,
                )
                for number, run in enumerate(sorted(stated.runs, key=lambda e: e.start), 1)
            )
            last_day = problem.date_of(problem.shown_days - 1)
            draft = SavedSchedule(inputs, problem.start, last_day, tuple(runs))
            return SavedPlant(inputs, draft=opened.file.keep(draft))
    return opened.plant
