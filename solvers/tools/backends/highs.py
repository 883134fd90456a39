"""Linear programs for HiGHS, assembled from arrays."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.errors import SolverError
from lotwheel.solvers.tools.clock import Clock, holding_interrupts

Status = highspy.HighsModelStatus


def _check(status: Any) -> None:
    """Raise an error if HiGHS refuses, since it may crash if it is run after that."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS cannot take the numbers of this model, which span too many orders of "
            "magnitude. Bound the cycle with --min-cycle and --max-cycle."
        )


class Program:
    """A minimisation, with HiGHS's own interface as `highs`."""

    def __init__(self, **options: Any) -> None:
        self.highs = highspy.Highs()
        self._starts_threads = True
        # A forked worker would wait for ever on threads that it has not inherited.
        self.set(output_flag=False, threads=1, **options)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS {self.highs.version()} refuses {name}={value!r}.")

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: ArrayLike, integer: bool = False
    ) -> Ints:
        size = np.broadcast(cost, low, high).size
        cost, low, high = (np.full(size, x, dtype=float) for x in (cost, low, high))
        columns = np.arange(size, dtype=np.int32) + self.highs.getNumCol()
        none = np.empty(0, dtype=np.int32)
        starts = np.zeros(size, np.int32)
        _check(self.highs.addCols(size, cost, low, high, 0, starts, none, np.empty(0)))
        if integer:
            self.make_integer(columns)
        return np.asarray(columns)

    def make_integer(self, columns: Ints) -> None:
        if size := len(columns):
            self.highs.changeColsIntegrality(
                size, columns.astype(np.int32), np.ones(size, np.uint8)
            )

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        low, high = (np.full(len(columns), x, dtype=float) for x in (low, high))
        _check(self.highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high))

    def add_rows(
        self,
        columns: ArrayLike,
        values: ArrayLike,
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> None:
        """Add a row for each row of `columns` and `values`. Zeros are left out."""
        columns, values = np.broadcast_arrays(np.atleast_2d(columns), np.atleast_2d(values))
        size, kept = len(values), values != 0
        low, high = (np.array(np.broadcast_to(x, size), dtype=float) for x in (low, high))
        counts = kept.sum(axis=1)
        starts = (np.cumsum(counts) - counts).astype(np.int32)
        entries = columns[kept].astype(np.int32), values[kept].astype(float)
        if size:
            _check(self.highs.addRows(size, low, high, int(counts.sum()), starts, *entries))

    def add_dense_rows(self, values: Floats, high: Floats) -> None:
        """Add rows with an entry in every column, much faster than `add_rows` would."""
        size, width = values.shape
        cells = np.arange(size * width, dtype=np.int32)
        low = np.full(size, -np.inf)
        _check(
            self.highs.addRows(
                size, low, high, len(cells), cells[::width].copy(), cells % width, values.ravel()
            )
        )

    def add_terms(self, *terms: tuple[ArrayLike, ArrayLike], **limits: ArrayLike) -> None:
        """Add rows that each take one column and its coefficient from every term."""
        flat = [x.ravel() for x in np.broadcast_arrays(*(x for term in terms for x in term))]
        self.add_rows(np.column_stack(flat[::2]), np.column_stack(flat[1::2]), **limits)

    def run(self) -> Any:
        """Solve, and return the model's status.

        HiGHS has one pool of threads, and refuses a run that asks for another size. So a pool that
        other code has started is used as it is, and one that is started here is closed again.
        """
        failed = self.highs.run() == highspy.HighsStatus.kError
        if failed and self._starts_threads and self.highs.getModelStatus() == Status.kNotset:
            self._starts_threads = False
            self.set(threads=0)
            self.highs.run()
        if self._starts_threads:
            highspy.Highs.resetGlobalScheduler(True)
        return self.highs.getModelStatus()

    def run_until(self, clock: Clock) -> Any:
        """Solve a MILP, which the time limit or Ctrl-C may stop."""
        self.set(time_limit=clock.remaining)
        errors: list[BaseException] = []

        def stop_if_due(event: Any) -> None:
            try:
                event.interrupt(bool(presses) or clock.expired)
            except BaseException as error:  # HiGHS would take it for a failure of its own.
                errors.append(error)
                event.interrupt(True)

        self.highs.cbMipInterrupt.subscribe(stop_if_due)
        try:
            with holding_interrupts() as presses:
                status = self.run()
        finally:
            self.highs.cbMipInterrupt.clear()
        if errors:
            raise errors[0]
        return status
