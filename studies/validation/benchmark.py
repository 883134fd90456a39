"""`benchmark`: the closed form against Ipopt, and what each freedom and each wheel is worth."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import LotwheelError
from lotwheel.instances.generator import generate
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import Wheel
from lotwheel.instances.plant import Plant, as_plant, only_line
from lotwheel.models.errors import InfeasibleError
from lotwheel.models.limits import Limits
from lotwheel.models.problem import make_problem
from lotwheel.solvers.common_cycle.fixed_sources import all_sources_on, warm_model
from lotwheel.solvers.tools.backends.ipopt import run_ipopt
from lotwheel.studies.running.cases import Case
from lotwheel.studies.running.rows import Row
from lotwheel.studies.running.runner import Runner, TaskProgress

SUITE_SIZES = (5, 30, 100, 1000)
_EVEN_LOAD = 0.8
# The setup times are scaled until the shortest feasible cycle is this multiple of T*.
_SETUP_TIMES = {"slack": 0.5, "binding": 1.5}
_FREEDOMS: dict[str, dict[str, Any]] = {
    "today's ratios": {"ratios": "given"},
    "best shared ratio": {"ratios": "shared"},
    "Ipopt's free ratios": {"method": "ipopt"},
    "exact optimum": {"method": "exact"},
}
_FIXED = (
    "setup_time",
    "method",
    "cycle_time",
    "total_cost",
    "cycle_difference",
    "cost_difference",
    "iterations",
    "seconds",
)
_FREE = ("plan", "status", "total_cost", "above_optimum", "cycle_time", "seconds", "reason")
_WHEELS = ("wheel", "status", "total_cost", "saving", "wheel_gap", "runs", "seconds", "reason")
# Above this size, the wheels' searches would take most of the time, so they wait to be asked for.
_MOST_FOR_WHEELS = 100


class _Comparisons(NamedTuple):
    fixed_ratios: pd.DataFrame
    """The differences are relative to the closed form."""
    freedoms: pd.DataFrame


class Benchmark(_Comparisons):
    """It unpacks to its first two tables."""

    _cases: Sequence[Case] = ()

    @cached_property
    def wheels(self) -> pd.DataFrame:
        """Return what each kind of wheel saves on the common cycle. The first use searches."""
        return self.search_wheels()

    def search_wheels(self, progress: TaskProgress | None = None) -> pd.DataFrame:
        """Work out `wheels` now, and report the progress."""
        runner = Runner(progress=progress)
        rows = runner.map(lambda case: list(_wheels(case)), self._cases)
        self.wheels = _frame(runner, self._cases, rows, _WHEELS)
        return self.wheels


def _even_ratios(plant: Instance, most: float) -> Floats:
    """Return one ratio for all that can be bought, which leaves a fifth of the time free."""
    flexible = plant.can_buy & plant.can_make
    room = _EVEN_LOAD * most - plant.load[~plant.can_buy].sum()
    ratio = np.clip(1 - room / (plant.load[flexible].sum() or 1.0), 0.0, 0.99)
    return np.where(flexible, ratio, plant.can_buy * 1.0)


def suite(sizes: Iterable[int] = SUITE_SIZES, seed: int = 0) -> list[Instance]:
    """Return generated plants at a load of 1.5, which today buy the same share of everything."""
    plants = (generate(size, seed=seed) for size in sizes)
    return [plant.replace(outsourcing_ratio=_even_ratios(plant, 1.0)) for plant in plants]


def benchmark(
    instances: Instance | Plant | Iterable[Instance | Plant] | None = None,
    limits: Limits | None = None,
    *,
    progress: TaskProgress | None = None,
    **options: Any,
) -> Benchmark:
    """Compare the methods on the given instances, or else on `suite()`.

    One solve runs at a time, so that the timings do not disturb each other. `wheel` is the last
    kind that `.wheels` tries.

    >>> import lotwheel as lw
    >>> fixed_ratios, freedoms = benchmark(lw.read("chiu2019"), lw.Limits(0.5))
    >>> freedoms.set_index("plan").total_cost.round()["exact optimum"].item()
    2070243.0
    """
    given = [instances] if isinstance(instances, Instance | Plant) else list(instances or suite())
    cases = [Case.of(only_line(as_plant(plant)), limits, options).checked() for plant in given]
    runner = Runner(progress=progress)
    results = runner.map(_comparisons, cases)
    result = Benchmark(
        _frame(runner, cases, {at: fixed for at, (fixed, _) in results.items()}, _FIXED),
        _frame(runner, cases, {at: free for at, (_, free) in results.items()}, _FREE),
    )
    result._cases = () if runner.interrupted else cases
    return result


def _frame(
    runner: Runner, cases: Sequence[Case], rows: Mapping[int, list[Row]], columns: Sequence[str]
) -> pd.DataFrame:
    named = [
        {"instance": cases[at].table.name, "products": len(cases[at].table), **row}
        for at in rows
        for row in rows[at]
    ]
    return runner.frame(named, ["instance", "products", *columns])


def _comparisons(case: Case) -> tuple[list[Row], list[Row]]:
    common = case.with_wheel("common")
    try:
        return list(_fixed_ratios(common)), _freedoms(common)
    except InfeasibleError:
        # A wheel may meet limits that no common cycle does.
        if not any("total_cost" in row for row in _wheels(case)):
            raise
        return [], []


def _failure(error: LotwheelError) -> Row:
    status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
    return {"status": status, "reason": str(error)}


def _wheels(case: Case) -> Iterator[Row]:
    kinds, plant = get_args(Wheel), case.table
    last = case.options.get("wheel", "free" if len(plant) <= _MOST_FOR_WHEELS else "common")
    if last == "common" or case.options.get("setup_charges") == "always" or not plant.has_costs:
        return
    common_cost = None
    for kind in kinds[: kinds.index(last) + 1]:
        try:
            plan = case.with_wheel(kind).solve_line(
                ratios=None, ratio=None, method=None, diagnose=False
            )
        except LotwheelError as error:
            yield {"wheel": kind, **_failure(error)}
            continue
        common_cost = plan.total_cost if kind == "common" else common_cost
        yield {
            "wheel": kind,
            "status": plan.status,
            "total_cost": plan.total_cost,
            "saving": None if common_cost is None else common_cost - plan.total_cost,
            "wheel_gap": plan.wheel_gap,
            "runs": len(plan.schedule.product),
            "seconds": plan.solve_seconds,
        }


def _fixed_ratios(case: Case) -> Iterator[Row]:
    """Yield each method's result, with setup times that bind and with ones that do not."""
    plant, most = case.table, case.limits.max_utilization
    if not plant.has_costs:
        return
    charges = case.options.get("setup_charges", "used")
    bare = replace(plant, changeovers=None).replace(
        min_ratio=0,
        max_ratio=1,
        supplier_capacity=np.nan,
        min_order_quantity=0,
        min_batch_size=0,
        setup_time=0,
    )
    limits, free = Limits(most), None
    for ratios in (plant.outsourcing_ratio, _even_ratios(plant, most)):
        trial = Case(
            as_plant(bare.replace(outsourcing_ratio=ratios)),
            limits,
            {"ratios": "given", "setup_charges": charges},
        )
        try:
            free = trial.solve_line(diagnose=False)
        except LotwheelError:
            continue
        if 0 < free.utilization < most:
            break
        free = None
    if free is None:
        return
    pattern = plant.setup_time * free.cycle.sources.setups
    pattern = pattern if pattern.any() else free.cycle.sources.setups * 1.0
    for name, multiple in _SETUP_TIMES.items():
        total = multiple * free.cycle_time * (most - free.utilization)
        timed = trial.table.replace(setup_time=pattern * total / pattern.sum())
        closed = replace(trial, plant=as_plant(timed)).solve_line()
        runs = {"closed form": (closed.cycle_time, closed.total_cost, 0, closed.solve_seconds)}
        for method, start in (("Ipopt cold", 1.0), ("Ipopt warm", closed.cycle_time)):
            began = time.perf_counter()
            model = warm_model(
                all_sources_on(make_problem(timed, limits, "given", None, charges)), start
            )
            found = run_ipopt(model)
            seconds = time.perf_counter() - began
            runs[method] = (
                found.values[model.cycle_time],
                found.objective,
                found.iterations,
                seconds,
            )
        for method, (cycle, cost, iterations, seconds) in runs.items():
            differences = (cycle / closed.cycle_time - 1, cost / closed.total_cost - 1)
            values = (name, method, cycle, cost, *differences, iterations, seconds)
            yield dict(zip(_FIXED, values, strict=True))


def _freedoms(case: Case) -> list[Row]:
    case = case.with_options(ratios=None, ratio=None, method=None)
    rows: list[Row] = []
    for name, options in _FREEDOMS.items():
        if options.get("ratios") == "given" and "outsourcing_ratio" not in case.table.given:
            continue
        if case.table.changeovers and {"shared", "ipopt"} & set(options.values()):
            continue
        # If even the exact method finds no plan, its error is the benchmark's.
        last = options.get("method") == "exact"
        try:
            plan = case.solve_line(**options, diagnose=last)
        except LotwheelError as error:
            if last:
                raise
            rows.append({"plan": name, **_failure(error)})
        else:
            found = {"total_cost": plan.total_cost, "cycle_time": plan.cycle_time}
            rows.append(
                {"plan": name, "status": plan.status, "seconds": plan.solve_seconds, **found}
            )
    least = rows[-1]["total_cost"]
    for row in rows:
        if "total_cost" in row:
            row["above_optimum"] = row["total_cost"] / least - 1 if least else 0.0
    return rows
