"""A result as one document, which every output format renders in its own way."""

import math
import statistics
from collections.abc import Callable, Collection, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from datetime import date
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from lotwheel.models.phrases import day_text, moment_text, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Figures = Literal["number", "whole", "money", "decimal", "exact", "percent", "small"]
Style = Literal[_Figures, "text", "day", "moment", "clock", "box"]
"""A box is left empty, to be filled in by hand."""
# In letters. A longer name is wrapped.
_WIDEST_NAME = 28
_BRIEF = 12


@dataclass(frozen=True)
class Series:
    header: str
    values: Sequence[Any]
    """None is an empty cell."""
    style: Style = "number"
    in_terminal: bool = True
    if_room: bool = False
    """Whether it goes into a further block of the table, where the width is used up."""

    @property
    def decimals(self) -> int:
        """Return one number of decimals for the whole column, so that its digits line up."""
        if self.style == "decimal":
            return 4
        sizes = [abs(value) for value in self.values if value and not isinstance(value, str)]
        if self.style == "whole" or not sizes or all(isinstance(size, int) for size in sizes):
            return 0
        typical = max(sizes) if self.style == "money" else statistics.median(sizes)
        digits = 5 if self.style == "money" else 3
        return min(9, max(0, digits - 1 - math.floor(math.log10(typical))))

    @property
    def width(self) -> int:
        """Return the width in letters, with the header wrapped."""
        return max(map(len, [*self.texts(), *self.header.split()]), default=0)

    def texts(self) -> list[str]:
        decimals = 0 if self.style in ("text", "day", "moment", "clock") else self.decimals

        def text(value: Any) -> str:
            if value is None or self.style == "text" or isinstance(value, str):
                return "" if value is None else str(value)
            if self.style == "clock":
                return f"{value:%H:%M}"
            if self.style in ("day", "moment"):
                return day_text(value) if self.style == "day" else moment_text(value)
            if self.style == "percent":
                return f"{value:.2%}" if 5e-5 <= abs(value) < 5e-4 else f"{value:.1%}"
            if self.style == "small":
                return f"{value:.0e}" if value else "0"
            if self.style == "exact":
                return number(value, 6)
            return f"{value:,.{decimals}f}" if round(value, decimals) else number(value, 1)

        return [text(value) for value in self.values]


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Series]
    note: str = ""
    brief: Sequence[int] | None = None
    """The rows that the terminal shows unless asked for all."""
    in_terminal: bool = True
    """If false, the terminal shows the table only when asked for all."""
    page_starts: Sequence[int] = ()
    """The rows at which a printed sheet starts a new page."""
    on_page: bool = True
    only_in_workbook: bool = False
    only_in_terminal: bool = False
    is_grid: bool = False
    """Whether it has many narrow columns, and is printed small enough to fit on one page."""
    is_form: bool = False
    """Whether it is handed out on upright pages of its own, to be worked from and filled in."""
    headings: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """What stands above these rows. The first of two is its page's title."""
    marked: Collection[int] = ()
    """The rows that stand out."""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def in_blocks(self, room: int) -> list["Table"]:
        """Cut it into tables of about so many letters across, each with its naming columns."""
        naming = [each for each in self.columns if not each.if_room]
        if len(naming) == len(self.columns):
            return [self]
        room -= sum(min(each.width, _WIDEST_NAME) + 2 for each in naming)
        blocks, left = [list[Series]()], room
        for each in (each for each in self.columns if each.if_room):
            if blocks[-1] and each.width > left:
                blocks, left = [*blocks, []], room
            blocks[-1].append(each)
            left -= each.width + 2
        return [replace(self, columns=[*naming, *block]) for block in blocks]


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[["Axes"], object]
    note: str = ""
    height: float = 3.4
    lanes: Callable[[], dict[str, Any]] | None = None
    """The data of a timeline that the page can zoom, which it adds below the picture."""


def plot(name: str, *arguments: Any, **options: Any) -> Callable[["Axes"], object]:
    """Return a call of `lotwheel.plots`, which is loaded only if the chart is drawn."""
    return lambda ax: getattr(import_module("lotwheel.plots"), name)(*arguments, ax=ax, **options)


@dataclass(frozen=True)
class Document:
    title: str
    headline: Sequence[str]
    sections: Sequence[Table | Chart]
    data: Any
    """What JSON holds."""
    records: Sequence[Mapping[str, Any]]
    """What CSV holds."""
    notes: Sequence[str] = field(default_factory=list)
    appendix: Sequence[Table] = field(default_factory=list)
    """Only the page and the workbook show these tables, after all others."""
    keeps_order: bool = False
    """Whether the page leaves long tables where they stand."""
    runs: Sequence[Mapping[str, Any]] = ()
    """What the run list holds as CSV."""
    issued: date | None = None
    """It is printed on every page."""

    @property
    def issue_text(self) -> str:
        return f"Issued {day_text(self.issued)} {self.issued.year}" if self.issued else ""

    @property
    def tables(self) -> list[Table]:
        return [part for part in self.sections if isinstance(part, Table) and len(part)]

    @property
    def charts(self) -> list[Chart]:
        return [part for part in self.sections if isinstance(part, Chart)]


def brief(rows: Sized, most: int = _BRIEF) -> range | None:
    """Return the rows of a list that the terminal shows."""
    return range(most) if len(rows) > most else None


def column(
    rows: Sequence[Mapping[str, Any]],
    key: str,
    header: str,
    style: Style = "number",
    in_terminal: bool = True,
) -> Series:
    return Series(header, [row[key] for row in rows], style, in_terminal)
