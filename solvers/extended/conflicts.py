"""Which of the user's constraints leave no plan, and how far each would have to give."""

from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, Context

import numpy as np
import pyomo.core as pyo

from lotwheel.models.errors import Conflict, InfeasibleError, SolverError
from lotwheel.solvers.extended.edits import Edits
from lotwheel.solvers.extended.statement import Statement
from lotwheel.solvers.tools.backends.ipopt import Point
from lotwheel.solvers.tools.backends.smooth import ROUNDING, ModelRow, Smooth

# Each constraint takes a search of its own.
_MOST_TRIED = 12
# An amount is rounded up, so that the printed one works too.
_ROUNDED_UP = Context(prec=5, rounding=ROUND_CEILING)

Search = Callable[[Smooth], Point | None]


class OwnConflictError(InfeasibleError, SolverError):
    """It is a SolverError too, which is what callers catch for constraints of their own."""


def own_conflict(
    edits: Edits, statement: Statement, search: Search, is_proven: bool
) -> SolverError | None:
    """Return the error that names the constraints, or None if easing them gives no plan either.

    Each amount is that of a plan which the search found, so it is enough, if perhaps not the least.
    """
    own = [row for row in edits.own_rows(statement) if row.owner.ctype is pyo.Constraint]
    own = [row for row in own if statement.original(row.owner).model() is edits.model]
    together = list(_eased(statement, own, search)) if own else []
    if not together:
        return None
    named = {conflict.name for conflict in together}
    suspects = sorted(own, key=lambda row: row.owner.name not in named)[:_MOST_TRIED]
    alone = together
    if len(own) > 1:
        alone = [conflict for row in suspects for conflict in _eased(statement, [row], search)]
    verdict = "No plan exists" if is_proven else "No plan was found"
    lines = [f"{verdict} with the constraints that you added."]
    for conflict in alone or together:
        assert conflict.needed is not None
        amount = abs(conflict.needed - conflict.limit)
        lines.append(f"- '{conflict.name}' would have to give by {amount:.5g}.")
    if len(lines) > 2:
        lines.append("Any one of these gives a plan." if alone else "Together these give a plan.")
    if not is_proven:
        return SolverError("\n".join(lines))
    conflicts = alone or [Conflict(each.name, None, each.limit, None) for each in together]
    return OwnConflictError("\n".join(lines), tuple(conflicts), () if alone else (*together,))


def _eased(statement: Statement, rows: list[ModelRow], search: Search) -> Iterator[Conflict]:
    """Yield the rows that give way in the plan that breaks them least."""
    elastic = pyo.ConcreteModel()
    elastic.give = pyo.VarList(domain=pyo.NonNegativeReals)
    sides, eased_rows = [], []
    for row in rows:
        for sign, limit in ((1, row.high), (-1, row.low)):
            if np.isfinite(limit):
                # In units of the limit, so that a row in money does not outweigh one in shares.
                give, unit = elastic.give.add(), max(1.0, abs(limit))
                sides.append((row, limit, sign, give, unit))
                body = sign * row.body - unit * give
                eased_rows.append(ModelRow(row.owner, body, high=sign * limit, switch=row.switch))
    if not sides:
        return
    elastic.total = pyo.Objective(expr=sum(elastic.give.values()))
    eased = set(map(id, rows))
    smooth = Smooth(elastic.total, [r for r in statement.rows if id(r) not in eased] + eased_rows)
    if point := search(smooth):
        for row, limit, sign, give, unit in sides:
            if (amount := float(point.x[smooth.index[id(give)]])) > ROUNDING:
                needed = limit + sign * float(_ROUNDED_UP.create_decimal(amount * unit))
                yield Conflict(row.owner.name, None, limit, needed)
