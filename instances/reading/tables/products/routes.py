"""Which product can run on which line, from Rates, from a line column, or from the Lines alone.

Each route becomes a row of one joined table: the product's cells, then those of its row in Rates.
That table is converted and checked as any product table is.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, suggestion
from lotwheel.instances.plant import MOST_LINES, SHARES_ADD_UP
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.groups import filled_down, is_written_once
from lotwheel.instances.reading.tables.lines import LineNames, heads_lines
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.names import ProductNames, Spellings
from lotwheel.instances.reading.tables.products.rates import Rates
from lotwheel.instances.reading.tables.shares import read_shares
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold, loosely, words

_ANY, _SUMMARY = words("any"), words("summary")
_SEVERAL = re.compile(r"\s*(?:[,;/+&|]|\bor\b|\band\b)\s*")


class Route(NamedTuple):
    product: str
    line: str | None
    """It is None for a product that no line makes."""
    row: int
    """The position of its row among the products'."""
    place: str
    rates_row: Row | None = None
    share: float | None = None


@dataclass
class Routes:
    lines: LineNames
    routes: list[Route] = field(default_factory=list)
    today: dict[str, str] = field(default_factory=dict)


class RouteFinder:
    """It finds which line makes which product, and raises one InputError with every fault."""

    def __init__(
        self,
        layout: Layout,
        rows: list[Row],
        names: ProductNames,
        lines: LineNames,
        options: ReadOptions,
    ) -> None:
        self.layout, self.rows, self.names, self.options = layout, rows, names, options
        self.found, self.findings = Routes(lines), list[Finding]()

    def find(self, own_lines: list[str], rates: Rates | None, left_out: set[str]) -> Routes:
        """Return the routes, from each row's `own_lines`, without the products `left_out`."""
        found = self.found
        if rates:
            self._from_rates(rates, left_out)
            self._note_today(own_lines)
        elif any(own_lines):
            self._from_own_lines(own_lines)
        else:
            for row in range(len(self.rows)):
                self._add_on(found.lines.names, row)
        self.findings += self._repeated_pairs()
        if len(found.lines.names) > MOST_LINES:
            raise InputError(
                f"{self.layout.grid.name} names {len(found.lines.names):,} lines, and the most is "
                f'{MOST_LINES}. If they are no machines, pass --column "HEADER=ignore".'
            )
        if problems := merge_alike(self.findings or self._uneven_shares()):
            raise InputError(*self.layout.problems, *problems)
        self._keep_chosen_lines(bool(rates))
        return found

    def _place(self, row: int) -> str:
        return self.layout.grid.place(self.rows[row].number)

    def _add_on(self, lines: Sequence[str | None], row: int, share: float | None = None) -> None:
        product, place = self.names.products[row], self._place(row)
        self.found.routes += [Route(product, line, row, place, None, share) for line in lines]

    def _line(self, text: str, place: str) -> str | None:
        if (line := self.found.lines.spelt(text)) is None:
            self.findings.append(Finding(place, self.found.lines.unknown(text), place))
        return line

    def _from_own_lines(self, texts: list[str]) -> None:
        """Add the routes that the products' cells name. A cell may name several, or *."""
        if is_written_once(texts):
            texts = filled_down(texts)
            self.layout.assume("A product with no line has the line above it.")
        alone = {loosely(text) for text in (*texts, *self.found.lines.names)}
        named: list[list[str | None]] = []
        for row, text in enumerate(texts):
            parts = [part for part in _SEVERAL.split(text) if part]
            is_list = any(loosely(p) in alone for p in parts) and not self.found.lines.known(text)
            own = [] if fold(text) in _ANY else parts if is_list else [text] * bool(text)
            named.append([self._line(part, self._place(row)) for part in own])
        shares = _shares_in(self.layout, self.rows, self.options)
        for row, (text, lines) in enumerate(zip(texts, named, strict=True)):
            self._add_on(lines or (self.found.lines.names if text else [None]), row, shares[row])

    def _from_rates(self, rates: Rates, left_out: set[str]) -> None:
        layout, names = rates.layout, self.names
        spellings = Spellings(names.products, names.descriptions, left_out)
        row_of = {name: row for row, name in enumerate(names.products)}
        if len(row_of) < len(names.products):
            self.findings += self._repeated_products(layout.grid.name, row_of)
        rows = [row for row in layout.body if _is_route(layout, row, spellings)]
        products, lines = (self._names_in(layout, rows, each) for each in ("product", "line"))
        shares = _shares_in(layout, rows, self.options)
        for row, text, line, share in zip(rows, products, lines, shares, strict=True):
            place = layout.grid.place(row.number)
            place = place.column(line) if rates.was_matrix and not layout.grid.transposed else place
            if not (text and line):
                fault = f"the row names no {'line' if text else 'product'}. Fill it in."
                self.findings.append(Finding(place, fault, layout.grid.line(row.number)))
            elif (product := spellings.spelt(text)) is None:
                fault = f"'{text}' is no product of {self.layout.grid.name}. "
                fault += suggestion(text, names.products)
                self.findings.append(Finding(place, fault, f"'{text}'"))
            elif (line_name := self._line(line, place)) and product in row_of:
                route = Route(product, line_name, row_of[product], place, row, share)
                self.found.routes.append(route)
        routed = {route.row for route in self.found.routes}
        for position in sorted(set(range(len(self.rows))) - routed):
            self._add_on([None], position)
        self.found.routes.sort(key=lambda route: route.row)

    def _names_in(self, layout: Layout, rows: list[Row], column: str) -> list[str]:
        texts = layout.giving(column)[0].texts(rows)
        filled = filled_down(texts)
        # A pivot table writes a name once, and never comes back to it.
        if all(filled) and filled != texts and len(set(texts) - {""}) == sum(map(bool, texts)):
            self.layout.assume(f"In {layout.grid.name}, an empty {column} is the one above it.")
            return filled
        return texts

    def _note_today(self, own_lines: list[str]) -> None:
        """Note today's lines, which the products' line column gives where there are Rates."""
        pairs = {(route.product, route.line) for route in self.found.routes}
        unlisted = []
        for row, (product, text) in enumerate(zip(self.names.products, own_lines, strict=False)):
            if not text:
                continue
            if (line := self.found.lines.known(text)) is None:
                place = self._place(row)
                self.findings.append(Finding(place, self.found.lines.unknown(text), place))
            elif (product, line) in pairs or (product, None) in pairs:
                self.found.today[product] = line
            else:
                unlisted.append(f"'{product}' on {line}")
        if unlisted and not self.findings:
            self.layout.warn(
                f"{self.layout.grid.name} has {listing(unlisted)} today, but the rates do not. Add "
                "the pair to them to see what the plan saves against today."
            )

    def _repeated_products(self, rates: str, last_row: dict[str, int]) -> Iterator[Finding]:
        for row, name in enumerate(self.names.products):
            if last_row[name] != row:
                fault = f"'{name}' appears twice. Keep one row, since {rates} gives its lines."
                yield Finding(self._place(last_row[name]), fault, f"'{name}'")

    def _repeated_pairs(self) -> Iterator[Finding]:
        first: dict[tuple[str, str | None], Route] = {}
        for route in self.found.routes:
            earlier = first.setdefault((route.product, route.line), route)
            if earlier is not route:
                pair = f"'{route.product}'" + f" on line '{route.line}'" * bool(route.line)
                row = earlier.place.removeprefix(route.place.rpartition(", ")[0] + ", ")
                yield Finding(route.place, f"{pair} is also in {row}. Keep one of them.", pair)

    def _uneven_shares(self) -> Iterator[Finding]:
        pinned: dict[str, list[Route]] = {}
        for route in self.found.routes:
            if route.share:
                pinned.setdefault(route.product, []).append(route)
        for product, routes in pinned.items():
            if abs((total := sum(each.share or 0.0 for each in routes)) - 1) > SHARES_ADD_UP:
                fault = (
                    f"the shares of '{product}' add up to {total:.1%}. Make them add up to 100%, "
                    "or empty them to let lotwheel choose a line."
                )
                yield Finding(routes[0].place, fault, f"'{product}'")

    def _keep_chosen_lines(self, has_rates: bool) -> None:
        """Keep the routes that --where chooses, and drop those with a share of 0."""
        found = self.found
        wanted = [each for each in self.options.where if heads_lines(each.header)]
        for condition in wanted if has_rates or not self.layout.giving("line") else ():
            for value in condition.values:
                if not (found.lines.known(value) or condition.excludes):
                    raise InputError(f"--where: {found.lines.unknown(value)}")
        kept = [
            route
            for route in found.routes
            if all(each.holds(route.line) for each in wanted if route.line)
        ]
        chosen = {route.product for route in kept}
        for row in sorted({route.row for route in found.routes if route.product not in chosen}):
            self.layout.leave_out_row(self.rows[row], "--where: it runs on other lines")
        if not kept:
            raise InputError(f"{self.layout.grid.name}: no product meets every --where.")
        made = {route.product for route in kept if route.share != 0}
        found.routes = [
            route if route.share != 0 else route._replace(line=None)
            for route in kept
            if route.share != 0 or route.product not in made
        ]


def _shares_in(layout: Layout, rows: list[Row], options: ReadOptions) -> list[float | None]:
    if (at := layout.share_position) is None:
        return [None] * len(rows)
    return read_shares(layout.grid, layout.texts[at], at, rows, options.decimal)


def _is_route(layout: Layout, row: Row, spellings: Spellings) -> bool:
    """Return whether a row is a route, and not a total, a heading or a note."""
    product, line = (text_of(layout.giving(each)[0].cell(row)) for each in ("product", "line"))
    is_total = {fold(product), fold(line)} & _SUMMARY and not (spellings.spelt(product) and line)
    is_note = not (product and line) and not any(map(is_number, row.cells))
    if is_total or (is_note and len(set(row.cells) - {""}) == 1 and not line):
        layout.leave_out_row(row, f"no rate, in {layout.grid.name}")
        return False
    return True


def route_names(names: ProductNames, routes: list[Route]) -> ProductNames:
    """Give each route a name of its own, for checking the joined table."""
    rows = [route.row for route in routes]
    own = ProductNames._make(tuple(texts[row] for row in rows) if texts else () for texts in names)
    labels = (f"{each.product} on {each.line}" if each.line else each.product for each in routes)
    return own._replace(products=tuple(labels))
