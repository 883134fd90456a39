"""The products and lines of a dated table, and how the plant spells them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from lotwheel.instances.dated import StatedRun
from lotwheel.instances.errors import Finding, merge_alike, refuse, suggestion
from lotwheel.instances.messages import joined
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.grid import Cell, Grid, text_of
from lotwheel.instances.reading.structure.header_rows import find_header, side_header
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.dated.listing import Listing, ProductNamed
from lotwheel.instances.reading.tables.lines import LineNames, line_key
from lotwheel.instances.reading.tables.products.names import Spellings

# "[K10] Ketchup", "K10: Ketchup" and "K10 - Ketchup".
_CODE_AND_NAME = re.compile(r"\[(.+?)\].*|(\S+?)(?::| [-–]) .+")
# A suggestion takes long, and a message shows few.
_MOST_SUGGESTIONS = 50


def _spelt(spellings: Spellings, text: str) -> str | None:
    both = _CODE_AND_NAME.fullmatch(text)
    return spellings.spelt(text) or (both and spellings.spelt(both[1] or both[2])) or None


def names_in(products: Grid, renames: Mapping[str, str]) -> ProductNamed:
    """Return a first look at the product table's names, for the tables that are read before it."""
    grid = products.turned() if side_header(products.rows, renames) else products
    header, texts = find_header(grid.rows, renames), dict[str | None, list[list[str]]]()
    for at, text in enumerate(header.texts):
        if (column := read_header(text, renames).column) in ("product", "description"):
            cells = [text_of(row.at(at)) for row in grid.rows[header.body :]]
            texts.setdefault(column, []).append(cells)
    codes, *others = texts.get("product", [[]])
    spellings = Spellings(codes, texts.get("description", [[]])[0], (e for o in others for e in o))
    return cache(lambda text: _spelt(spellings, text))


def take_product(table: Listing) -> int | None:
    """Use the column that holds most known products. Its header decides between equals."""

    def is_known(cell: Cell) -> bool:
        return table.product_named(text_of(cell)) is not None

    headed = table.having("product")
    known = [at for at in headed if table.share(at, is_known)]
    known = known or [
        at for at in table.free() if table.holds(at, is_known) and _is_open(table, at)
    ]
    by_values = sorted(known, key=lambda at: -table.share(at, is_known))
    # A mere "No." may count anything.
    by_header = [
        at for at in headed if not re.fullmatch(r"(?i).*\bno\.?", table.text(at))
    ] or headed
    if not (found := table.named("product") or by_values or by_header):
        return None
    table.used[found[0]] = "product"
    if passed := [at for at in headed if at < found[0] and not table.share(at, is_known)]:
        table.left_out |= dict.fromkeys(passed, "it holds no products")
    return found[0]


def _is_open(table: Listing, at: int) -> bool:
    """Return whether a header leaves room for products. Numbers under a date are quantities."""
    header = table.headers[at]
    return not header.ranks.keys() - {"bystander", "type", "key_figure"} and not (
        re.search(r"\d", header.text) or table.product_named(header.text)
    )


class PlantNames:
    """It spells another table's products and lines as the plant does."""

    def __init__(
        self,
        plant: Plant,
        left_out: Iterable[str] = (),
        other_lines: Iterable[str] = (),
        own_lines: Iterable[str] = (),
    ) -> None:
        """Rows of the products and lines that --where left out are passed over."""
        self.table, self.findings = plant.table, list[Finding]()
        self._products = set(self.table.products)
        self._spellings = Spellings(self.table.products, self.table.descriptions, left_out)
        names = [line.line.name for line in plant.lines if line.line] or sorted(own_lines)[:1]
        self.lines = LineNames(None, {line_key(name): name for name in names})
        self._other_lines = set(map(line_key, other_lines))

    def spelt(self, text: str) -> str | None:
        return _spelt(self._spellings, text)

    def product(self, text: str, place: str, remedy: str = "") -> str | None:
        """Return None for a product that is not planned. One that is unknown is a fault."""
        if (name := self.spelt(text)) is None:
            fault = f"'{text}' is no product of {self.table.name}. "
            if len(self.findings) < _MOST_SUGGESTIONS:
                fault += suggestion(text, self.table.products)
            fault = joined(fault.strip(), remedy) if text else "name its product."
            self.findings.append(Finding(place, fault, f"'{text}'"))
        return name if name in self._products else None

    def has_line(self, text: str | None, place: str) -> bool:
        """Return whether a line is planned. A plant that names none takes the first name."""
        if text is None or self.lines.known(text):
            return True
        if line_key(text) in self._other_lines:
            return False
        if not self.lines.names:
            return bool(self.lines.spelt(text))
        self.findings.append(Finding(place, self.lines.unknown(text), place.rpartition(", ")[2]))
        return False

    def line(self, text: str | None) -> str | None:
        return text and self.lines.known(text)

    def runs(self, runs: Sequence[StatedRun]) -> list[StatedRun]:
        named = [
            run._replace(product=product, line=self.line(run.line))
            for run in runs
            if self.has_line(run.line, run.place)
            if (product := self.product(run.product, run.place))
        ]
        self.check()
        return named

    def check(self) -> None:
        findings, self.findings = self.findings, []
        refuse(merge_alike(findings))
