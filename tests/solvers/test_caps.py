"""Limits on resources of one's own."""

from pathlib import Path

import numpy as np
import pytest
import reference
from pytest import approx

import lotwheel as lw

LABOUR = lw.Limits(caps={"labour": 6000})


@pytest.fixture
def plant(chiu):
    return chiu.replace(labour_per_unit=[0.9, 0.3, 0.7, 0.2, 0.4], labour_per_setup=40)


def test_the_known_optimum_and_its_price(plant):
    plan = lw.solve(plant, LABOUR)
    assert (plan.status, plan.total_cost) == ("optimal", approx(2_113_247.4, rel=1e-7))
    assert plan.cycle_time == approx(0.5859, abs=1e-4)
    rows = lw.sweep(plant, vary={"cap.labour": [5999, 6001]}, gap=1e-9)
    assert plan.limits.shadow_price[1] == approx(-np.diff(rows.total_cost)[0] / 2, rel=1e-3)
    for sources in (plan.sources, "optimize"):
        model = lw.build_model(plant, LABOUR, sources=sources)
        assert lw.solve_model(model).total_cost == approx(plan.total_cost)


@pytest.mark.parametrize("seed", range(6))
def test_several_caps_against_enumeration(seed):
    plant, random = lw.generate(3, 0.8, seed), np.random.default_rng(seed)
    caps = {}
    for name in ("oven", "co2", "water"):
        made, bought, setup = random.uniform(0, [[1], [1], [200]], (3, 3))
        uses = {"per_unit": made, "per_unit_bought": bought, "per_setup": setup}
        plant = plant.replace(**{f"{name}_{use}": values for use, values in uses.items()})
        caps[name] = plant.demand_rate @ (made + bought) / 2 + 2 * setup.sum()
    limits = lw.Limits(caps=caps)
    assert lw.solve(plant, limits).total_cost == approx(
        reference.least_cost(plant, limits), rel=1e-6
    )


def test_from_the_command_line(cli, plant):
    frame = plant.to_frame().rename(columns={"labour_per_setup": "Labour per setup (h)"})
    frame.to_csv("p.csv", index=False)
    Path("s.toml").write_text("[Less]\ncap.labour = 5000\n[Half]\nscale.labour = 0.5\n")
    rows = cli("compare", "p.csv", "s.toml", "--cap", "labour=6000", "--json").json
    costs = [lw.solve(plant, lw.Limits(caps={"labour": v})).total_cost for v in (6000, 5000, 3000)]
    assert [row["total_cost"] for row in rows] == approx(costs)
    assert "one more unit of labour" in " ".join(
        cli("solve", "p.csv", "--cap", "labour=6000").out.split()
    )
    assert "Did you mean 'labour'" in cli("solve", "p.csv", "--cap", "labor=1", code=2).err
    advice = cli("solve", "p.csv", "--cap", "labour=900", "--budget", 9e5, code=3).err
    assert "--cap labour=900: a cap of at least" in advice
