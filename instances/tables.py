"""The one description of each table beside the products.

It gives the table's flag, the columns that its reader looks for, its sheet in the template, its row
in the manual and its menus in the app. The words for its title and headers are in `languages/`.
"""

# This module is on the path of --help, so it loads no numpy.
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableKind:
    name: str
    """The table's option, and its key in a mapping of DataFrames."""
    meaning: str
    columns: Mapping[str, str] = field(default_factory=dict)
    """A dated table's columns, each with an example of its cell."""
    optional: tuple[str, ...] = ()
    """The further columns that --column can name."""
    is_only_tried: bool = False
    """Whether a sheet with this title is left out if it does not fit, as it was once ignored."""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").capitalize()

    @property
    def added_title(self) -> str:
        """Return the title of a second sheet, whose rows come on top of the table's own."""
        return f"{self.title} (added)"

    @property
    def all_columns(self) -> tuple[str, ...]:
        return (*self.columns, *self.optional)


_DUE = {"product": "A", "date": "2027-01-14", "quantity": "500"}
_OF_AN_ORDER = ("unit", "status", "delivered")

# fmt: off
_TABLES = (
    TableKind("changeovers", "Changeover times by pair: a matrix, or a from/to list. Default: the "
              "workbook's own; 'none' leaves them out."),
    TableKind("changeover_costs", "A matrix of changeover costs."),
    TableKind("changeover_rules", "Changeover times and costs by attribute, such as the allergen."),
    TableKind("rates", "Which line can make which product, and how fast: a list, or a matrix. "
              "Default: the workbook's own; 'none' leaves them out."),
    TableKind("lines", "The lines, each with its max_utilization, its state and its washes."),
    TableKind("stock", "What is in stock, by place or lot.", {"product": "A", "quantity": "800"},
              ("available_from", "expires", "unit", "status", "blocked"), is_only_tried=True),
    TableKind("demand", "Quantities due by date, or a forecast by week or month.", _DUE,
              (*_OF_AN_ORDER, "week", "month", "key_figure", "past_due")),
    TableKind("customer_orders", "Open orders, which use up the forecast.", _DUE, _OF_AN_ORDER,
              is_only_tried=True),
    TableKind("rush_orders", "Quantities due by date, on top of the demand.", _DUE, _OF_AN_ORDER),
    TableKind("deliveries", "Open orders that arrive by date.", _DUE, _OF_AN_ORDER),
    TableKind("shifts", "The hours that each line works in a week.",
              {"day": "Mon-Fri", "from": "06:00", "to": "14:00", "line": ""},
              ("valid_from", "valid_to", "date", "break", "hours", "optional_cost")),
    TableKind("downtime", "Stops and holidays.",
              {"from": "2027-01-20 06:00", "to": "2027-01-20 10:00", "line": ""},
              ("from_time", "to_time", "hours", "status", "reason")),
    TableKind("fixed", "Runs that are settled.",
              {"line": "", "product": "A", "start": "2027-01-05 08:00", "made": "600"},
              ("unit", "status")),
)
# fmt: on
TABLES = {table.name: table for table in _TABLES}
DATED_TABLES = {name: table for name, table in TABLES.items() if table.columns}
DATED_COLUMNS = frozenset(name for table in _TABLES for name in table.all_columns)
