from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lotwheel as lw
from lotwheel.solvers.common_cycle.exact.repricing import Repricing

EXAMPLE = Path(__file__).parents[2] / "examples" / "scenarios.toml"
RANGE = {"max-utilization": "0.3:0.7:0.1"}


def test_a_sweep_goes_on_past_infeasible_points(chiu):
    rows = lw.sweep(chiu, lw.Limits(budget=900_000), vary=RANGE)
    assert rows["max-utilization"].tolist() == [0.3, 0.4, 0.5, 0.6, 0.7]
    assert rows.status.tolist() == ["infeasible"] + ["optimal"] * 4
    assert np.isnan(rows.total_cost[0])
    assert "a budget of at least" in rows.reason[0]
    assert rows.total_cost[2] == approx(2_070_243.3)
    assert rows.binding[1] == ["max-utilization"]
    assert rows.changes[1:].tolist() == [[], ["4: split → make"], [], ["5: buy → make"]]


def test_each_kind_of_quantity(chiu):
    def cost(**axes):
        return lw.sweep(chiu, lw.Limits(max_utilization=0.8), **axes).total_cost[0]

    def solved(limits=None, **columns):
        return approx(lw.solve(chiu.replace(**columns), limits).total_cost)

    assert round(cost(vary={"ratio": [0.4]})) == 2_222_848
    assert cost(vary={"cycle_time": [0.4]}) == solved(lw.Limits(min_cycle=0.4, max_cycle=0.4))
    assert cost(vary={"setup_cost": [500]}) == solved(setup_cost=500)
    assert cost(vary={"unit_cost@1,5": [99]}) == solved(unit_cost={"1": 99, "5": 99})
    assert cost(scale={"holding_cost@2": [3]}) == solved(holding_cost={"2": 45})
    assert cost(scale={"max-utilization": [0.5]}) == solved(lw.Limits(max_utilization=0.4))
    assert cost(vary={"supplier_unit_markup": "10%"}) == solved(
        supplier_unit_cost=chiu.unit_cost * 1.1
    )


def test_a_swept_column_is_in_the_unit_of_its_header(chiu):
    frame = chiu.to_frame().rename(columns={"demand_rate": "demand_rate [per year]"})
    frame = frame.rename(
        columns=lambda c: f"{c} [per year]" if c.endswith(("n_rate", "k_rate", "g_cost")) else c
    )
    plant = lw.read(frame.assign(**{"setup_time [weeks]": 1}))
    rows = lw.sweep(plant, vary={"setup_time": [3]})
    assert rows.total_cost[0] == approx(lw.solve(chiu.replace(setup_time=3 / 52)).total_cost)


def test_two_quantities(chiu):
    rows = lw.sweep(chiu, vary={"ratio": [0.2, 0.4]}, scale={"setup_cost": [1, 2, 3]})
    assert rows.iloc[:, :2].to_numpy().tolist() == [[r, s] for r in (0.2, 0.4) for s in (1, 2, 3)]
    assert round(rows.total_cost[3]) == 2_222_848


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"max-utilisation": "0.5"}, "Did you mean 'max-utilization'"),
        ({"budget": "0:1e12:1"}, "the most is 10,000"),
        ({"budget": "1:200:1", "storage": "1:200:1"}, "40,000 points"),
        ({"budget": "1:2:0"}, "step above 0"),
        ({"budget": "lots"}, "not a number"),
        ({"max-utilization": "0.5,60"}, "from 0 to 1"),
        ({"setup_cost@9": "1"}, "no product '9'"),
        ({"budget@1": "1"}, "whole plant"),
        ({}, "one or two"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_solve(chiu, axes, message):
    with pytest.raises(lw.InputError, match=message):
        lw.sweep(chiu, vary=axes, progress=pytest.fail)


def test_threads_processes_and_dask_give_the_same_rows(chiu):
    from dask.distributed import Client, LocalCluster

    def costs(**where):
        return lw.sweep(chiu, vary=RANGE, **where).total_cost.tolist()

    serial = costs()
    assert costs(jobs=2) == serial
    with ThreadPoolExecutor(2) as threads:
        assert costs(executor=threads) == serial
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        assert costs(executor=client.get_executor()) == serial
        assert len(lw.compare(chiu, EXAMPLE, executor=client.get_executor())) == 6


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_the_finished_rows(chiu, jobs):
    def progress(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.warns(lw.InputWarning, match="after 3 of 41"):
        rows = lw.sweep(
            chiu, vary={"max-utilization": "0.3:0.7:0.01"}, progress=progress, jobs=jobs
        )
    assert rows.status.tolist() == ["optimal"] * 3
    assert rows.attrs["interrupted"]


def test_the_example_scenarios(chiu):
    limits = lw.Limits(max_utilization=0.6)
    rows = lw.compare(chiu, EXAMPLE, limits).set_index("scenario")
    dearer = lw.solve(chiu.replace(supplier_unit_cost={"5": 165}), limits)
    assert rows.cost_change["Product 5 dearer"] == approx(
        dearer.total_cost - rows.total_cost["base"]
    )
    assert "5: buy → make" in rows.changes["Product 5 dearer"]
    assert rows.status["Less to spend"] == "infeasible"


def test_scenarios_drop_limits_and_set_options(chiu):
    scenarios = {"a": {"budget": "none"}, "b": {"budget": "none", "ratios": "given"}}
    rows = lw.compare(chiu, scenarios, lw.Limits(max_utilization=0.5, budget=1))
    assert rows.status[0] == "infeasible"
    assert rows.total_cost[1:].round().tolist() == [2_070_243, 2_222_848]


def test_every_fault_of_a_scenario_file_is_named(chiu, tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(
        '[a]\nbudgte = 5\nscale.setup_tme = 2\n[b]\nstorage = -1\nunit_cost = { "9" = 1 }\n'
    )
    with pytest.raises(lw.InputError) as caught:
        lw.compare(chiu, path)
    parts = ["Did you mean 'budget'", "Did you mean 'setup_time'", "0 or more", "no product '9'"]
    for problem, part in zip(caught.value.problems, parts, strict=True):
        assert part in problem
        assert "s.toml, scenario" in problem


@pytest.mark.parametrize(
    ("limits", "charges"),
    [
        ({}, "used"),
        ({"max_utilization": 0.3898}, "used"),
        ({"max_utilization": 0.5, "budget": 6e5}, "used"),
        ({}, "always"),
    ],
)
def test_a_source_changes_at_its_breakeven_price_and_not_before(chiu, limits, charges):
    limits = lw.Limits(**limits)
    rows = lw.breakeven(chiu, limits, setup_charges=charges).dropna(subset="breakeven_price")
    assert len(rows) >= 5
    for row in rows.itertuples():
        step = 2e-4 * np.sign(row.breakeven_price - row.supplier_unit_cost)
        sources = [
            lw.solve(
                chiu.replace(supplier_unit_cost={row.product: row.breakeven_price * factor}),
                limits,
                setup_charges=charges,
                gap=1e-9,
            ).sources[row.product]
            for factor in (1 - step, 1 + step)
        ]
        assert sources == [row.source, row.new_source]


@pytest.mark.parametrize(
    ("family", "seed", "columns"),
    [
        ("typical", 0, {"supplier_setup_cost": 0.0}),
        ("typical", 1, {"supplier_setup_cost": 0.0, "setup_cost": 0.0}),
        ("typical", 2, {"setup_cost": 0.0, "setup_time": 0.0}),
        ("ragged", 2, {}),
        ("ragged", 4, {}),
    ],
)
def test_the_quick_breakevens_equal_those_of_full_solves(family, seed, columns, monkeypatch):
    plant = lw.generate(7, seed=seed, family=family).replace(**columns)
    quick = lw.breakeven(plant)
    monkeypatch.setattr(Repricing, "crossing", lambda *_: None)
    full = lw.breakeven(plant)
    assert quick.breakeven_price.notna().sum() >= 3
    assert quick.new_source.fillna("").tolist() == full.new_source.fillna("").tolist()
    # As a year's purchases, they differ by no more than the gap that each is proven to.
    demand = quick["product"].map(dict(zip(plant.products, plant.demand_rate, strict=True)))
    difference = (quick.breakeven_price - full.breakeven_price).abs() * demand
    assert difference.max() <= 1e-8 * lw.solve(plant).total_cost


def test_a_product_too_small_for_the_proof_has_a_margin(chiu):
    tiny = {"demand_rate": {"1": 1e-3}, "setup_cost": {"1": 0.0}, "setup_time": {"1": 0.0}}
    rows = lw.breakeven(chiu.replace(**tiny, supplier_setup_cost={"1": 0.0}), products=["1", "5"])
    assert rows.price_margin.notna().tolist() == [True, False]


def test_a_source_that_never_changes_says_so(chiu):
    rows = lw.breakeven(chiu.replace(max_ratio={"1": 0}), products=["1"])
    assert rows.reason.tolist() == ["unchanged even at a price of 0"]


def test_where_buying_everything_wins(chiu):
    assert lw.buy_all_breakeven(chiu).value[0] == approx(0.6703, abs=5e-5)
    row = lw.buy_all_breakeven(chiu, scale={"supplier_unit_cost": "0.5:1:0.1"}).iloc[0]
    assert row.wins == "below"
    for factor, wins in ((0.999, True), (1.001, False)):
        plant = chiu.replace(supplier_unit_cost=chiu.supplier_unit_cost * row.value * factor)
        assert lw.solve(plant).ratios.all() == wins
    assert lw.buy_all_breakeven(chiu, vary={"ratio": "0:0.5"}).wins.tolist() == ["never"]
    rows = lw.buy_all_breakeven(chiu, lw.Limits(max_utilization=0.3898))
    assert rows.value.tolist() == approx([0.4, 0.6703], abs=1e-4)
    assert (rows.wins.tolist(), rows.unopposed.tolist()) == (["below", "above"], [True, False])


def test_benchmark(chiu):
    fixed, freedoms = lw.benchmark(chiu, lw.Limits(max_utilization=0.5))
    assert len(fixed) == 6
    assert fixed.cost_difference.abs().max() < 1e-7
    cycles = fixed.groupby("setup_time").cycle_time.first()
    assert cycles.to_dict() == approx({"slack": 0.6973, "binding": 1.5 * 0.6973}, abs=1e-4)
    assert freedoms.total_cost.round().tolist()[::2] == [2_222_848, 2_088_365]
    assert freedoms.total_cost.is_monotonic_decreasing


def test_the_benchmark_searches_wheels_only_when_they_are_asked_for(chiu, monkeypatch):
    from lotwheel.studies.validation import benchmark

    searched = []
    monkeypatch.setattr(benchmark, "_wheels", lambda case: searched.append(case) or [])
    result = lw.benchmark(chiu)
    assert not searched
    assert result.wheels is result.wheels
    assert len(searched) == 1


def test_limits_are_a_scenario_on_top_of_the_base(chiu):
    base, half = lw.Limits(max_cycle="13 weeks"), lw.Limits(0.5)
    expected = lw.solve(chiu, base.replace(max_utilization=0.5)).total_cost
    for scenarios in ({"Half": half}, half):
        assert lw.compare(chiu, scenarios, base).total_cost[1] == approx(expected)


def test_changes_that_are_valid_only_together(chiu):
    plant = chiu.replace(max_ratio=0.2)
    expected = lw.solve(chiu.replace(min_ratio=0.5, max_ratio=0.6)).total_cost
    rows = lw.compare(plant, {"More": {"min_ratio": 0.5, "max_ratio": 0.6}})
    assert rows.total_cost[1] == approx(expected)
    rows = lw.sweep(plant, vary={"min_ratio": [0.5], "max_ratio": [0.3, 0.6]})
    assert (rows.status[0], rows.total_cost[1]) == ("invalid", approx(expected))
