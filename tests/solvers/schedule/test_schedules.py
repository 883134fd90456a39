"""The dated schedule."""

import itertools
import signal
from random import Random

import numpy as np
import pytest
from dated_plants import CASES, WEEKDAYS, at, day, dues, plant_of, ragged_tables, schedule
from pytest import approx

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import Decisions, Purchase, Run
from lotwheel.solvers.schedule.evaluator import ScheduleEvaluator
from lotwheel.solvers.schedule.pipeline import SchedulePipeline
from lotwheel.solvers.schedule.programs import priced
from lotwheel.solvers.schedule.question import check
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.schedule.starts import fixed_lots
from lotwheel.solvers.schedule.styles import DEAR_STOCK, MELTED, SHORT_RUNS
from lotwheel.solvers.tools.clock import Clock

TWO = [{}, {"product": "B"}]


def test_one_order_is_made_early_on_its_day_and_proven():
    found = schedule(plant_of(demand=[("A", 2, 40)]))
    (run,) = found.run_records
    assert (run["setup_start"], run["start"], run["end"]) == (
        at(1, "15:00"),
        at(2, "08:00"),
        at(2, "12:00"),
    )
    assert (found.status, found.total_cost, found.lower_bound) == ("optimal", 100, approx(100))


def test_the_optimum_of_wagner_and_whitin():
    """Their example of 1958, with a setup cost of 85 throughout, against every choice of days."""
    demand = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]
    plans = ((0, *days) for n in range(12) for days in itertools.combinations(range(1, 12), n))
    best = min(
        85 * len(days)
        + sum(units * (t - max(d for d in days if d <= t)) for t, units in enumerate(demand))
        for days in plans
    )
    product = {"setup_cost": 85, "production_rate [per hour]": 1000}
    shifts = [{**WEEKDAYS[0], "day": "Mon-Sun"}]
    found = schedule(
        plant_of([product], [("A", *each) for each in enumerate(demand)], shifts),
        restart_after="1 h",
    )
    assert (found.status, found.total_cost) == ("optimal", approx(best))


def test_a_run_pauses_over_a_break_unless_that_restarts_it():
    plant = plant_of(demand=[("A", 7, 100)])
    (run,) = schedule(plant).run_records
    assert (run["start"], run["end"]) == (at(4, "14:00"), at(7, "16:00"))
    assert schedule(plant).lower_bound == approx(100 + 3 * 20)
    restarted = schedule(plant, restart_after="24 h")
    assert [run["made"] for run in restarted.run_records] == approx([30, 70])
    assert restarted.total_cost == approx(2 * 100 + 3 * 30)


def test_whole_batches_scrap_and_opening_stock():
    product = {"batch_multiple": 20, "max_batch_size": 45, "scrap_rate": 0.2, "stock_on_hand": 10}
    found = schedule(plant_of([product], [("A", 4, 70)]))
    assert sorted(found.runs.made) == [40, 40] and found.runs.good.sum() == approx(64)
    assert found.stock.A.iloc[-1] == approx(4)


def test_the_floor_is_kept_and_a_delivery_counts():
    plant = plant_of(
        [{"safety_stock": 20, "stock_on_hand": 20}], [("A", 3, 50)], deliveries=dues(("A", 2, 15))
    )
    found = schedule(plant)
    assert found.runs.made.tolist() == approx([35]) and found.stock.A.min() == approx(20)


def test_a_purchase_waits_for_its_lead_time_in_calendar_days():
    product = {
        "production_rate [per hour]": 0.1,
        **{"unit_cost": 1, "supplier_unit_cost": 2, "min_order_quantity": 500},
        "supplier_lead_time [days]": 7,
    }
    found = schedule(plant_of([product], [("A", 4, 100), ("A", 9, 100)]))
    assert found.purchase_records == [
        {"product": "A", "quantity": 500, "order_by": day(0), "arrives": day(7)}
    ]
    (shortage,) = found.shortages
    assert (shortage.first, shortage.last) == (
        day(4),
        day(6),
    ) and "arrives on Mon 11 Jan" in shortage.cause


def test_an_overloaded_plant_gets_the_least_shortage_and_its_cure_works():
    demand = [("A", 1, 200), ("A", 4, 0)]
    found = schedule(plant_of(demand=demand))
    assert found.unit_days_short == approx(50, abs=0.01) and found.status == "feasible"
    assert found.summary().startswith(
        "1 product runs short.\nA is up to 50 short from Tue 5 Jan. main has no time"
    )
    (cure,) = found.cures
    assert (cure.hours, cure.by) == (8, day(1))
    longer = [*WEEKDAYS, *found.shifts_to_add]
    assert not schedule(plant_of(demand=demand, shifts=longer)).shortages


def test_a_shortage_with_a_price_is_weighed_against_the_setup():
    found = schedule(plant_of([{"shortage_cost": 2}], [("A", 0, 10), ("A", 3, 60)]))
    # The run starts in Wednesday's last hour, so the first order waits for only two days.
    assert found.total_cost == approx(100 + 2 * 10 * 2)
    assert "its shortage_cost" in found.shortages[0].cause


def test_storage_holds_at_each_days_end():
    plant = plant_of([{"setup_cost": 1000}], [("A", d, 30) for d in range(4)])
    assert len(schedule(plant).runs) == 1
    found = schedule(plant, lw.Limits(storage=30))
    assert found.stock.A.max() <= 30 + 1e-2 and not found.shortages


def test_a_forbidden_pair_and_the_last_product_decide_the_order():
    pairs = [
        {"from": "A", "to": "B", "setup_time [h]": "x"},
        {"from": "B", "to": "A", "setup_time [h]": 0.5},
    ]
    plant = plant_of(TWO, [("A", 1, 20), ("B", 2, 20)], changeovers=pairs)
    runs = schedule(plant).runs
    assert runs["product"].tolist() == ["B", "A"] and runs.setup_minutes.tolist() == approx(
        [60, 30]
    )


def test_closing_stock_lets_the_demand_go_on():
    plant = plant_of([{"demand [per week]": 150, "setup_cost": 4000}])
    ends = [
        schedule(plant, weeks=2, closing_stock=each).stock.A.iloc[-1] for each in ("none", "wheel")
    ]
    assert ends[0] == approx(0, abs=1e-2) and ends[1] > 10


def fixed(*runs):
    return [
        {"product": name, "start": str(at(d, clock)), "made": made} for name, d, clock, made in runs
    ]


def test_a_fixed_run_stays_and_the_rest_goes_round_it():
    plant = plant_of(TWO, [("A", 2, 60), ("B", 4, 30)], fixed=fixed(("B", 2, "13:00", 30)))
    first, second = schedule(plant).run_records
    assert (first["product"], first["end"]) == ("A", at(2, "12:00"))
    assert (second["start"], second["made"], second["fixed"]) == (at(2, "13:00"), 30, True)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"fixed": fixed(("A", 1, "10:00", 30), ("B", 1, "12:00", 5))},
            r"row 2: the run overlaps that of .*row 1",
        ),
        (
            {"fixed": fixed(("A", 1, "10:00", 30)), "downtime": [{"from": str(day(1))}]},
            r"row 1: the run of 'A' starts at 2027-01-05 10:00, in downtime",
        ),
        ({"fixed": fixed(("A", 0, "08:00", 30))}, r"row 1: .*no time for its changeover"),
        (
            {"lines": [{"line": "L1"}, {"line": "L2"}], "shifts": [{**WEEKDAYS[0], "line": "L1"}]},
            r"lines DataFrame, row 2: line 'L2' has no shifts",
        ),
        ({"deliveries": dues(("C", 1, 5))}, r"row 1: 'C' is no product"),
    ],
)
def test_faults_name_their_row(tables, message):
    with pytest.raises(lw.InputError, match=message):
        schedule(plant_of(TWO, [("A", 2, 10)], **tables))


def test_an_order_that_is_overdue_is_a_backlog():
    with pytest.warns(lw.InputWarning, match="count as a backlog"):
        found = schedule(plant_of(demand=[("A", -3, 30), ("A", 1, 0)]))
    assert found.run_records[0]["start"].date() == day(0) and found.runs.made.sum() == approx(30)


def test_too_many_days_are_refused_at_once_and_other_limits_are_named():
    plant = plant_of(demand=[("A", 2, 10)])
    with pytest.raises(lw.InputError, match="1 to 400 days"):
        schedule(plant, weeks=60)
    assert "--budget" in schedule(plant, lw.Limits(budget=5)).notes[0]


@pytest.mark.parametrize(
    ("decisions", "fault"),
    [
        (Decisions([Run(0, 0, 0.5, 20)]), "no time for its changeover"),
        (Decisions([Run(0, 0, 1, 20), Run(0, 0, 3.5, 20)]), "overlaps"),
        (Decisions([Run(0, 0, 1, 25)]), "no whole number of batches"),
        (Decisions([Run(0, 0, 1, 10)]), "below min_batch_size"),
        (Decisions([Run(0, 0, 1, 60)]), "above max_batch_size"),
        (Decisions([Run(0, 0, 7, 20)]), "over a break"),
        (Decisions([Run(0, 0, 23, 20)]), "after the last day"),
        (Decisions([], [Purchase(0, 1, 5)]), "too soon or too small"),
    ],
)
def test_the_ledger_finds_each_fault(decisions, fault):
    product = {"batch_multiple": 10, "min_batch_size": 20, "max_batch_size": 50}
    problem = check(
        as_plant(plant_of([product], [("A", 2, 10)])), start=day(0), restart_after="9 h"
    ).problem
    assert any(fault in each for each in Ledger(problem, decisions).breaks())


@pytest.fixture(scope="module")
def plant():
    return lw.read(CASES / "schedules" / "plant-12-1")


@pytest.fixture(scope="module")
def first(plant):
    return lw.schedule(plant, weeks=3)


def test_an_invented_plant_is_near_the_prototype(plant):
    found = lw.schedule(plant)
    assert not found.shortages and found.lower_bound < found.total_cost < 1.02 * 20_901.5


def test_the_result_repeats(plant, first):
    assert lw.schedule(plant, weeks=3).run_records == first.run_records


def test_following_the_wheel_keeps_its_turns_and_says_what_that_costs():
    products = [
        {"product": n, "demand [per week]": d, "stock_on_hand": d}
        for n, d in zip("AB", (150, 60), strict=True)
    ]
    plant = plant_of([each | {"holding_cost [per year]": 100} for each in products])
    wheel, found = (
        lw.solve(plant, wheel="regular", turn="1 week"),
        schedule(plant, weeks=6, follow_wheel=True),
    )
    assert not found.shortages and not found.runs.off_wheel.any()
    for name, interval in zip("AB", wheel.products.interval, strict=True):
        weeks = [
            run["start"].isocalendar().week for run in found.run_records if run["product"] == name
        ]
        assert set(np.diff(weeks)) == {round(interval)}
    assert found.cost_without_wheel <= found.total_cost and "Following the wheel" in found.summary()
    spike = plant_of(
        [each | {"holding_cost [per year]": 100, "stock_on_hand": 0} for each in products],
        [("A", 0, 30), ("B", 0, 30), ("A", 13, 1)],
    )
    assert not schedule(spike, follow_wheel=True).shortages


def test_ctrl_c_and_the_time_limit_keep_the_best_so_far(plant):
    calls = itertools.count()

    def press(*_):
        if next(calls) == 0:
            signal.raise_signal(signal.SIGINT)

    stopped, hurried = lw.schedule(plant, progress=press), lw.schedule(plant, time_limit=0.01)
    assert stopped.interrupted and "Stopped by Ctrl-C" in stopped.notes[-1] and len(stopped.runs)
    assert "Stopped by the time limit" in hurried.notes[-1] and len(hurried.runs)


def test_a_timed_search_on_all_cores(plant, first):
    assert lw.schedule(plant, weeks=3, search_time=2).total_cost < 1.1 * first.total_cost


@pytest.mark.parametrize("style", [SHORT_RUNS, DEAR_STOCK, MELTED])
def test_each_style_keeps_a_fixed_run_and_is_priced_on_the_real_plant(style):
    fixed = [{"line": "L1", "product": "B", "start": f"{day(1)} 10:00", "made": 40}]
    tables = ragged_tables(1) | {"fixed": fixed}
    tables["products"][1] |= {"batch_multiple": None, "max_batch_size": None}
    problem = check(as_plant(plant_of(**tables)), start=day(0), closing_stock="none").problem
    pipeline = SchedulePipeline(problem, 0, Clock(60))
    evaluator = ScheduleEvaluator(pipeline.data, Clock(60), lambda _: None)
    search = ScheduleSearch(evaluator, pipeline.usual_setup, Random(0))
    start = evaluator.start_from(fixed_lots(problem))
    found = search.race(start, 1e6, [style])
    ledger = Ledger(problem, found.decisions(problem))
    assert found.cost < start.cost and not ledger.breaks()
    assert [entry.run for entry in ledger.entries if entry.run.is_fixed] == list(problem.fixed)
    assert found.cost == approx(priced(ledger, pipeline.data.prices.shortage), rel=1e-3)
