"""A document as one HTML page that needs no other file."""

import base64
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from lotwheel import __version__
from lotwheel.reports.document import Chart, Document, Table
from lotwheel.text import printable

FOLDER = Path(__file__).parent
# In rows: a longer table may be cut by the end of a printed page.
_LONG = 30
# In letters: what fits across a window of 1280 pixels, and the longest text that stays on one line.
_LETTERS_ACROSS, _LONGEST_UNWRAPPED = 125, 16
# In inches: a higher chart is not shrunk to fit the window.
_TALL = 6.0
# In points: the room on an upright A4 or Letter page, and the sizes of print that can be read.
_PAGE_WIDTH, _PAGE_HEIGHT, _SMALLEST_PRINT, _USUAL_PRINT = 535, 700, 4.0, 9.5
# In font sizes: a row's height and a letter's width. A grid's title and note take some rows too.
_LINES_A_ROW, _LETTER_WIDTH, _ROWS_AROUND = 1.6, 0.65, 8


class Cells(NamedTuple):
    """A column as the template writes it."""

    header: str
    kind: str
    texts: list[str]
    ranks: Sequence[int]
    """What times are sorted by, since their texts do not sort."""


def _cells(table: Table) -> list[Cells]:
    columns = []
    for column in table.columns:
        texts, kind, ranks = column.texts(), "", list[int]()
        if column.style == "text":
            kind = "text wraps" if max(map(len, texts)) > _LONGEST_UNWRAPPED else "text"
        elif column.style == "box":
            kind = "box"
        elif column.style in ("day", "moment"):
            # A wheel's times are texts, and stand in order of time.
            values = enumerate(column.values)
            ranks = [_minutes(each) if isinstance(each, date) else at for at, each in values]
        columns.append(Cells(column.header, kind, texts, ranks))
    return columns


def _minutes(moment: date) -> int:
    time = moment.timetuple()
    return (moment.toordinal() * 24 + time.tm_hour) * 60 + time.tm_min


def _print_size(grid: Table) -> str:
    """Return the font size at which a grid fills no more than one page."""
    down = _PAGE_HEIGHT / (_LINES_A_ROW * (len(grid) + _ROWS_AROUND))
    across = _PAGE_WIDTH / sum(_LETTER_WIDTH * each.width + 1 for each in grid.columns)
    return f"{max(min(down, across, _USUAL_PRINT), _SMALLEST_PRINT):.1f}pt"


def _is_long(section: Table | Chart) -> bool:
    return isinstance(section, Table) and len(section) > _LONG


def svg_of(chart: Chart) -> bytes:
    from lotwheel.reports.formats.pictures import picture

    return picture([chart], "svg", titled=False)


def _image(chart: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg_of(chart)).decode()}"


def templates(*more_folders: Path) -> jinja2.Environment:
    """Return the templates. Whatever they print is escaped, so users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*more_folders, FOLDER]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.filters.update(cells=_cells, blocks=lambda table: table.in_blocks(_LETTERS_ACROSS))
    environment.tests["chart"] = lambda section: isinstance(section, Chart)
    environment.tests["tall"] = lambda chart: chart.height > _TALL
    environment.tests["paged"] = lambda part: isinstance(part, Table) and bool(part.page_starts)
    environment.tests["form"] = lambda part: isinstance(part, Table) and part.is_form
    environment.tests["grid"] = lambda part: isinstance(part, Table) and part.is_grid
    environment.filters["print_size"] = _print_size
    environment.tests["long"] = _is_long
    return environment


def sections_of(document: Document) -> list[Table | Chart]:
    """Return the sections that a page shows, in its order."""
    sections = list(document.sections)
    if not document.keeps_order:
        # A long table would push everything else off the first pages, so it goes last.
        sections.sort(key=lambda s: len(s) * _is_long(s) if isinstance(s, Table) else 0)
    return [
        each
        for each in (*sections, *document.appendix)
        if isinstance(each, Chart)
        or (len(each) and each.on_page and not (each.only_in_workbook or each.only_in_terminal))
    ]


def _as_css_text(text: str) -> Markup:
    return Markup("".join(f"\\{ord(letter):06x}" for letter in printable(text)))


def page(document: Document) -> bytes:
    style, script = (Markup((FOLDER / n).read_text("utf-8")) for n in ("page.css", "page.js"))
    text = (
        templates()
        .get_template("page.html")
        .render(
            document=document,
            sections=sections_of(document),
            image=_image,
            sheet_title=_as_css_text(document.title),
            issued=_as_css_text(document.issue_text),
            style=style,
            script=script,
            version=__version__,
        )
    )
    return text.encode()
