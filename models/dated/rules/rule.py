"""What the ledger, the linear programs and the solvers ask of a rule."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import Changeover, DatedProblem, Purchase, Run

Rows = Iterable[Any]
"""These are Pyomo constraints, as expressions."""
OnHand = Callable[[int, int], Any]
"""The expression of a product's stock at the end of a period, with its held units."""
Times = Mapping[Run, tuple[Any, Any]]
"""The variables of each run's start and end."""

# In units, or batches: what rounding may leave.
ROUNDING = 1e-6


class DatedRule:
    """A rule overrides the methods that concern it. Times are in a line's working hours."""

    name: ClassVar[str]
    """The rule's name, as it stands in a sentence."""
    takes_time: ClassVar[bool] = False
    """Whether it may be the cause of a shortage that more hours would cure as well."""

    def faults(self, ledger: Ledger) -> Iterable[Fault]:
        """Return what a schedule breaks."""
        return ()

    def check(self, problem: DatedProblem) -> None:
        """Raise an InputError that names both values, if the rule contradicts another."""

    def costs(self, ledger: Ledger) -> dict[str, float]:
        """Return the parts of the cost that only this rule has."""
        return {}

    def above_safety_stock(self, problem: DatedProblem) -> Floats | float:
        """Return what it adds to the floor of the stock, by product and day."""
        return 0.0

    def days_held(self) -> Ints | int:
        """Return, by product, the days until what is made can be shipped."""
        return 0

    def cuts(self, problem: DatedProblem, line: int) -> Iterable[float]:
        """Return the hours that no run may span."""
        return ()

    def changeover(self, problem: DatedProblem, run: Run, usual: Changeover) -> Changeover:
        """Return a run's changeover, which the rule may lengthen or put off."""
        return usual

    def room(self, problem: DatedProblem, stock: Floats, product: int) -> Floats:
        """Return, by day, how many more units of a product may have come by then.

        `stock` is by product and day, with the units that are held.
        """
        return np.full(problem.days, np.inf)

    def allowing(self, ledger: Ledger) -> "DatedRule":
        """Return the rule, eased just enough for the stock that this ledger has."""
        return self

    def run_rows(self, problem: DatedProblem, run: Run, made: Any) -> Rows:
        """Return the rows on the units of a run that is not fixed."""
        return ()

    def time_rows(self, ledger: Ledger, times: Times) -> Rows:
        """Return the rows on the starts and the ends of this schedule's runs."""
        return ()

    def purchase_rows(self, problem: DatedProblem, purchase: Purchase, bought: Any) -> Rows:
        return ()

    def stock_rows(self, problem: DatedProblem, days: Sequence[int], on_hand: OnHand) -> Rows:
        """Return the rows on the stock at the end of these days. The bound has them too."""
        return ()

    def polish_rows(self, ledger: Ledger, on_hand: OnHand) -> Rows:
        """Return the rows that keep the polish from making this schedule worse."""
        return ()

    def notes(self, problem: DatedProblem) -> Iterable[str]:
        """Return what a planner should know, whatever the schedule."""
        return ()

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        """Return the problem without this rule, to try whether it causes a shortage.

        None means that it cannot be the cause.
        """
        return None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        """Return the sentence for a product that is not short once the rule is lifted."""
        raise NotImplementedError
