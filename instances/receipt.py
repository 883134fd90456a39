"""How a table was understood: what each header became, and what was left out."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from lotwheel.instances.messages import Remedy, joined

SHELF_LIFE_UNUSED = joined(
    "The shelf life does not limit a wheel, and a schedule may use all of it. If a third of it "
    "may pass in stock, pass ",
    Remedy.of("shelf_life_share", "1/3"),
    ".",
)


@dataclass(frozen=True)
class ColumnRead:
    header: str
    column: str
    unit: str
    conversion: str


@dataclass(frozen=True)
class ColumnLeftOut:
    header: str
    reason: str


@dataclass(frozen=True)
class RowLeftOut:
    row: int
    """The row's number in the file. Where products stand in columns, it is the column's."""
    text: str
    reason: str


@dataclass(frozen=True)
class TableRead:
    """A dated table. Its columns are among the receipt's, each behind the name of its source."""

    table: str
    source: str
    header_row: int
    rows: int
    """The number of rows that count."""
    total: float | None = None
    """It is in the products' measure. Shifts has a week's hours, and Downtime all of its hours."""
    first: str | None = None
    last: str | None = None
    """With `first`, it gives the table's range of dates."""


@dataclass(frozen=True)
class Setting:
    name: str
    value: Any
    place: str
    """The file, sheet and row that it stands in."""


@dataclass
class Receipt:
    """A receipt says how a file was read: what each column was taken for, and what was left out.

    >>> import lotwheel as lw
    >>> lw.read("sauces").receipt.measure
    'cases'
    """

    source: str
    columns: list[ColumnRead] = field(default_factory=list)
    columns_left_out: list[ColumnLeftOut] = field(default_factory=list)
    rows_left_out: list[RowLeftOut] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """How the file is laid out."""
    warnings: list[str] = field(default_factory=list)
    products: int = 0
    time_unit: str | None = None
    measure: str | None = None
    """What quantities count, such as "kg"."""
    load: float | None = None
    """The share of the machine's time that runs and rework take if everything is made."""
    assumptions: list[str] = field(default_factory=list)
    """What changed the numbers beyond a plain change of unit, or might have been meant to."""
    lines: list[dict[str, Any]] = field(default_factory=list)
    """Each line's name, limit and number of products, if the plant has several."""
    tables: list[TableRead] = field(default_factory=list)
    sheets_left_out: list[str] = field(default_factory=list)

    def add(self, part: "Receipt") -> None:
        """Take over the lines of a part of the reading, which was tried apart."""
        self.columns += part.columns
        self.columns_left_out += part.columns_left_out
        self.rows_left_out += part.rows_left_out
        self.tables += part.tables
        self.notes += part.notes
        self.warnings += part.warnings
        self.assumptions += part.assumptions

    def add_new(self, part: "Receipt") -> None:
        """Add only what is new, for a table that is read once for each line."""
        self.add(part)
        for entries in vars(self).values():
            if isinstance(entries, list) and entries is not self.settings:
                entries[:] = dict.fromkeys(entries)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `lotwheel check --json` prints."""
        return asdict(self)


def factor_text(factor: float) -> str:
    """
    >>> factor_text(1000), factor_text(1 / 60), factor_text(1)
    ('× 1,000', '÷ 60', '')
    """
    if math.isclose(factor, 1, rel_tol=1e-12):
        return ""
    return f"× {factor:,.6g}" if factor > 1 else f"÷ {1 / factor:,.6g}"
