"""Pyomo expressions compiled to numpy, with exact first and second derivatives.

An expression is split into additive terms. Terms of one shape, such as every product's holding
cost, differ only in their constants and variables, so one pass over arrays evaluates them all.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.errors import InputError

Shape = tuple[Any, ...]

_NEAR_ZERO = 1e-24
_LONG_SUM = 4


def _power(x: Any, n: float) -> tuple[Any, Any, Any]:
    if n.is_integer() or n < 0:
        return x**n, n * x ** (n - 1), n * (n - 1) * x ** (n - 2)
    # A root's slope at 0 is kept finite, so that it vanishes where the argument cannot move.
    x = np.where((x < 0) & (x > -1e-13), 0.0, x)
    off_zero = np.where(x >= 0, np.maximum(x, _NEAR_ZERO), x)
    return x**n, n * off_zero ** (n - 1), n * (n - 1) * off_zero ** (n - 2)


# Each gives a function's value, first derivative and second derivative.
_FUNCTIONS: dict[str, Callable[[Any], tuple[Any, Any, Any]]] = {
    "exp": lambda x: (np.exp(x),) * 3,
    "log": lambda x: (np.log(x), 1 / x, -1 / x**2),
    "log10": lambda x: (np.log10(x), 1 / (x * np.log(10)), -1 / (x**2 * np.log(10))),
    "sqrt": lambda x: _power(x, 0.5),
    "sin": lambda x: (np.sin(x), np.cos(x), -np.sin(x)),
    "cos": lambda x: (np.cos(x), -np.sin(x), -np.cos(x)),
    "tanh": lambda x: (np.tanh(x), 1 / np.cosh(x) ** 2, -2 * np.tanh(x) / np.cosh(x) ** 2),
}


class Jet(NamedTuple):
    """A jet has values with their nonzero derivatives, keyed by the term's variable slots."""

    value: Any
    first: dict[int, Any]
    second: dict[tuple[int, int], Any]


def _add_into(total: dict[Any, Any], part: dict[Any, Any], weight: Any = None) -> None:
    for key, entry in part.items():
        entry = entry if weight is None else entry * weight
        total[key] = total[key] + entry if key in total else entry


def _sum(parts: Sequence[Jet]) -> Jet:
    total = Jet(sum(part.value for part in parts), {}, {})
    for part in parts:
        _add_into(total.first, part.first)
        _add_into(total.second, part.second)
    return total


def _product(left: Jet, right: Jet) -> Jet:
    total = Jet(left.value * right.value, {}, {})
    for one, other in ((left, right), (right, left)):
        _add_into(total.first, one.first, other.value)
        _add_into(total.second, one.second, other.value)
    for i, a in left.first.items():
        for j, b in right.first.items():
            _add_into(total.second, {(max(i, j), min(i, j)): a * b * (1 + (i == j))})
    return total


def _chain(inner: Jet, outer: Any, slope: Any, bend: Any) -> Jet:
    total = Jet(outer, {}, {})
    _add_into(total.first, inner.first, slope)
    _add_into(total.second, inner.second, slope)
    pairs = {
        (i, j): a * b for i, a in inner.first.items() for j, b in inner.first.items() if j <= i
    }
    _add_into(total.second, pairs, bend)
    return total


def _evaluate(shape: Shape, variables: Floats, constants: Floats, seed: bool = True) -> Jet:
    """Evaluate a shape with its derivatives, or without a `seed` only its values."""
    kind = shape[0]
    if kind == "constant":
        return Jet(constants[shape[1]], {}, {})
    if kind == "variable":
        return Jet(variables[shape[1]], {shape[1]: 1.0} if seed else {}, {})
    if kind == "power":
        base, n = _evaluate(shape[2], variables, constants, seed), shape[1]
        return _chain(base, *_power(base.value, n))
    parts = [_evaluate(part, variables, constants, seed) for part in shape[1:]]
    if kind == "sum":
        return _sum(parts)
    if kind == "product":
        return _product(*parts)
    return _chain(parts[0], *_FUNCTIONS[kind](parts[0].value))


def _is_constant(node: Any) -> bool:
    if isinstance(node, int | float) or not hasattr(node, "is_potentially_variable"):
        return True
    return not node.is_potentially_variable() or (node.is_variable_type() and node.fixed)


def _terms(node: Any, weight: float) -> Iterator[tuple[float, Any]]:
    if _is_constant(node):
        yield weight, node
    elif node.is_named_expression_type():
        yield from _terms(node.expr, weight)
    elif isinstance(node, nodes.SumExpression):
        for part in node.args:
            yield from _terms(part, weight)
    elif isinstance(node, nodes.NegationExpression):
        yield from _terms(node.args[0], -weight)
    elif isinstance(node, nodes.ProductExpression) and _is_constant(node.args[0]):
        yield from _terms(node.args[1], weight * value(node.args[0]))
    elif isinstance(node, nodes.ProductExpression) and _is_constant(node.args[1]):
        yield from _terms(node.args[0], weight * value(node.args[1]))
    elif isinstance(node, nodes.ProductExpression | nodes.DivisionExpression):
        # A long sum times a variable would be one term, as wide as the plant.
        for side in range(2 if isinstance(node, nodes.ProductExpression) else 1):
            if len(parts := list(_terms(node.args[side], weight))) > _LONG_SUM:
                for share, part in parts:
                    factors = (part, node.args[1]) if side == 0 else (node.args[0], part)
                    yield share, node.create_node_with_local_data(factors)
                return
        yield weight, node
    else:
        yield weight, node


class _Term:
    """One term, taken apart into its shape, its variables and its constants."""

    def __init__(self, node: Any, owner: Any) -> None:
        self.owner = owner
        self.variables: dict[int, tuple[int, Any]] = {}
        self.constants: list[float] = []
        self.shape = self._read(node)

    def _read(self, node: Any) -> Shape:
        if _is_constant(node):
            self.constants.append(value(node))
            return "constant", len(self.constants) - 1
        if node.is_variable_type():
            return "variable", self.variables.setdefault(id(node), (len(self.variables), node))[0]
        if node.is_named_expression_type():
            return self._read(node.expr)
        parts = node.args
        if isinstance(node, nodes.SumExpression):
            return "sum", *map(self._read, parts)
        if isinstance(node, nodes.ProductExpression):
            return "product", *map(self._read, parts)
        if isinstance(node, nodes.NegationExpression):
            return "product", self._read(-1.0), self._read(parts[0])
        if isinstance(node, nodes.DivisionExpression):
            return "product", self._read(parts[0]), ("power", -1.0, self._read(parts[1]))
        if isinstance(node, nodes.PowExpression):
            if not is_fixed(parts[1]):
                return "exp", ("product", ("log", self._read(parts[0])), self._read(parts[1]))
            n = float(value(parts[1]))
            return (
                self._read(parts[0] if n else 1.0)
                if n in (0, 1)
                else ("power", n, self._read(parts[0]))
            )
        if is_fixed(node):
            return self._read(float(value(node)))
        if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
            return node.getname(), self._read(parts[0])
        raise InputError(
            f"'{self.owner.name}' uses {node.getname()}, which lotwheel cannot differentiate for "
            f"Ipopt. Write it with + - * / **, {', '.join(_FUNCTIONS)}, or as several constraints."
        )


@dataclass
class _Group:
    shape: Shape
    rows: Ints
    weights: Floats
    columns: Ints
    """It is shaped (variable slot, term), as the constants are."""
    constants: Floats


class SparseEntries(NamedTuple):
    """These entries add up wherever their positions are equal."""

    positions: Ints
    """Its first axis has the expression, and a variable for each order of derivative."""
    values: Floats


class Evaluated(NamedTuple):
    values: Floats
    sizes: Floats
    """The sum of the terms' magnitudes, against which rounding is judged."""
    first: SparseEntries
    second: SparseEntries
    """The lower triangles."""


def totals(slots: Ints, values: Floats, size: int = 0) -> Floats:
    """Return the sum of the values in each slot."""
    return np.bincount(slots, values, size).astype(float, copy=False)


class Compiled:
    """It evaluates expressions as functions of the vector of their unfixed variables."""

    def __init__(self, expressions: Sequence[tuple[Any, Any]], extra: Sequence[Any] = ()) -> None:
        """Compile pairs of an expression and the component to name in an error. `extra` are
        variables to number even if no expression has them."""
        self.size = len(expressions)
        found: dict[int, tuple[int, Any]] = {}
        by_shape = defaultdict(list)
        for row, (expression, owner) in enumerate(expressions):
            for weight, node in _terms(expression, 1.0):
                term = _Term(node, owner)
                columns = [
                    found.setdefault(key, (len(found), variable))[0]
                    for key, (_, variable) in term.variables.items()
                ]
                by_shape[term.shape].append((row, weight, columns, term.constants))
        for variable in extra:
            found.setdefault(id(variable), (len(found), variable))
        self.variables = [variable for _, variable in found.values()]
        self._groups = []
        for shape, terms in by_shape.items():
            rows, weights, slots, constants = zip(*terms, strict=True)
            self._groups.append(
                _Group(
                    shape,
                    np.array(rows),
                    np.array(weights, dtype=float),
                    np.array(slots, dtype=int).reshape(len(terms), len(slots[0])).T,
                    np.array(constants, dtype=float).T,
                )
            )
        self._positions: list[Ints] = []

    def changes(self, x: Floats, moved: Floats, block: Ints) -> SparseEntries:
        """Return how each expression changes as one block alone goes from `x` to `moved`.

        `block` numbers each variable's block, or is -1. Positions are the expression and the block.
        """
        positions, values = [np.empty((2, 0), int)], [np.empty(0)]
        with np.errstate(all="ignore"):
            for group in self._groups:
                blocks, here = block[group.columns], x[group.columns]
                before = _evaluate(group.shape, here, group.constants, seed=False).value
                for slot, own in enumerate(blocks):
                    first = (own >= 0) & ~(blocks[:slot] == own).any(axis=0)
                    if first.any():
                        there = np.where(blocks == own, moved[group.columns], here)
                        after = _evaluate(group.shape, there, group.constants, seed=False).value
                        positions.append(np.vstack([group.rows, own])[:, first])
                        values.append((group.weights * (after - before))[first])
        return SparseEntries(np.hstack(positions), np.concatenate(values))

    def evaluate(self, x: Floats) -> Evaluated:
        values: list[list[Floats]] = [[], [], []]
        positions: list[list[Ints]] = [[np.empty((order + 1, 0), int)] for order in range(3)]
        with np.errstate(all="ignore"):
            for group in self._groups:
                jet = _evaluate(group.shape, x[group.columns], group.constants)
                first = {(slot,): entry for slot, entry in jet.first.items()}
                for slots, entry in [((), jet.value), *first.items(), *jet.second.items()]:
                    values[len(slots)].append(group.weights * entry)
                    if not self._positions:
                        columns = np.sort(group.columns[list(slots)], axis=0)[::-1]
                        positions[len(slots)].append(np.vstack([group.rows, columns]))
        self._positions = self._positions or [np.hstack(parts) for parts in positions]
        zeroth, jacobian, hessian = (
            SparseEntries(where, np.concatenate([np.empty(0), *parts]))
            for where, parts in zip(self._positions, values, strict=True)
        )
        rows = zeroth.positions[0]
        sums, sizes = (
            totals(rows, part, self.size) for part in (zeroth.values, abs(zeroth.values))
        )
        return Evaluated(sums, sizes, jacobian, hessian)
