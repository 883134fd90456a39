import re
from itertools import combinations

import pytest
import reference
from test_published import KNOWN, load

import lotwheel as lw
from lotwheel.models.errors import UndeterminedCycleError
from lotwheel.models.limits import KINDS
from lotwheel.solvers.diagnosis import explanation
from lotwheel.solvers.tools.backends.highs import Program, Status


def feasible(plant, limits, **options):
    try:
        lw.solve(plant, limits, diagnose=False, gap=0.5, **options)
    except lw.InfeasibleError:
        return False
    except UndeterminedCycleError:
        pass
    return True


def with_value(plant, limits, name, product, value):
    if product:
        return plant.replace(**{name: {product: value}}), limits
    return plant, limits.replace(**{name.replace("-", "_"): value})


def check_advice(plant, limits, **options):
    with pytest.raises(lw.InfeasibleError) as caught:
        lw.solve(plant, limits, **options)
    message, tried = str(caught.value), 0
    for conflict in caught.value.conflicts:
        if conflict.needed is None:
            continue
        line = next(
            x
            for x in message.splitlines()
            if f"{conflict.name} " in x and (conflict.product or "") in x
        )
        printed = float(re.search(r"(\S+) is needed", line)[1])
        kind = KINDS[conflict.name.replace("-", "_")]
        short = (
            printed - 1
            if kind.measure == "count"
            else printed * (1.0002 if kind.at_least else 0.9998)
        )
        for value, works in ((printed, True), (short if printed else 1e-4, False)):
            assert (
                feasible(
                    *with_value(plant, limits, conflict.name, conflict.product, value), **options
                )
                == works
            )
        tried += 1
    if together := re.search(r"together give a plan: (.*)\.", message):
        for product, name, value in re.findall(
            r"(?:product '(\w+)', |--)(\S+) ([\d.]+)", together[1]
        ):
            plant, limits = with_value(plant, limits, name, product, float(value))
        assert feasible(plant, limits, **options)
        tried += 1
    assert tried
    return caught.value.conflicts


@pytest.mark.parametrize("case", [c for c in KNOWN if not c["total_cost"]], ids=lambda c: c["file"])
def test_each_printed_value_works_and_a_little_less_does_not(case):
    check_advice(*load(case)[:2])


@pytest.mark.parametrize(
    "options", [{}, {"ratios": "shared"}, {"ratios": "given"}, {"method": "ipopt"}]
)
@pytest.mark.parametrize(
    "limits",
    [
        {"max_utilization": 0.45, "budget": 500_000},
        {"max_utilization": 0.4, "max_outsourced": 1},
        {"min_cycle": 0.6, "max_cycle": 0.5},
        {"min_cycle": 0.6, "storage": 5000},
        {"storage": 0, "min_cycle": 0.1},
    ],
)
def test_advice_under_every_method(chiu, limits, options):
    assert check_advice(chiu, lw.Limits(**limits), **options)


def test_the_conflict_is_a_smallest_one(chiu):
    given = {"max_utilization": 0.3, "budget": 500_000, "storage": 9000, "max_cycle": 2}
    names = [c.name.replace("-", "_") for c in check_advice(chiu, lw.Limits(**given))]
    assert names == ["max_utilization", "budget"]
    assert not feasible(chiu, lw.Limits(**{name: given[name] for name in names}))
    assert all(feasible(chiu, lw.Limits(**dict(one))) for one in combinations(given.items(), 1))


def test_one_culprit_among_many_product_limits():
    plant = lw.generate(60, load=0.8).replace(min_ratio=0.1, supplier_capacity=1e4)
    conflicts = check_advice(plant.replace(supplier_capacity={"P37": 1}), lw.Limits())
    assert [(c.name, c.product) for c in conflicts] == [
        ("min_ratio", "P37"),
        ("supplier_capacity", "P37"),
    ]


def test_a_large_plant_is_explained():
    conflicts = check_advice(lw.generate(300), lw.Limits(max_utilization=0.9, budget=2e7))
    assert [c.name for c in conflicts] == ["max-utilization", "budget"]


def test_a_value_that_needs_an_endless_cycle_comes_with_a_warning():
    plant, limits = lw.generate(100), lw.Limits(max_utilization=0.9, budget=7e6)
    with pytest.raises(lw.InfeasibleError, match="add --max-cycle") as caught:
        lw.solve(plant, limits)
    plan = lw.solve(plant, limits.replace(budget=caught.value.conflicts[1].needed))
    assert plan.status == "optimal"
    assert plan.cycle_time > 100


@pytest.mark.parametrize("seed", range(100, 125))
def test_random_limits_get_working_advice_or_a_plan(seed):
    plant, limits, _ = reference.random_case(seed, products=4)
    assert feasible(plant, limits) or check_advice(plant, limits)


def test_a_time_out_is_not_called_infeasible(chiu):
    limits = lw.Limits(max_utilization=0.5, budget=600_000)
    assert feasible(chiu, limits)
    with pytest.raises(lw.SolverError, match="--time-limit"):
        lw.solve(chiu, limits, time_limit=1e-9)


def test_a_solver_failure_is_not_called_infeasible(chiu, monkeypatch):
    monkeypatch.setattr(Program, "run", lambda _: Status.kSolveError)
    with pytest.raises(lw.SolverError, match="HiGHS failed"):
        lw.solve(chiu, lw.Limits(max_utilization=0.5, budget=600_000))


def test_a_diagnosis_that_runs_out_of_time_invents_no_value(chiu, monkeypatch):
    def too_slow(_problem, _rule, _row, clock):
        clock.time_limit = 0
        raise lw.SolverError("time")

    monkeypatch.setattr(explanation, "nearest_value", too_slow)
    with pytest.raises(lw.InfeasibleError, match="time ran out") as caught:
        lw.solve(chiu, lw.Limits(max_utilization=0.3, budget=500_000))
    assert [conflict.needed for conflict in caught.value.conflicts] == [None, None]
