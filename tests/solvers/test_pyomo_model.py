"""The model that users extend, and the adapter that hands it to Ipopt."""

import numpy as np
import pyomo.environ as pyo
import pytest
import reference
from pytest import approx

import lotwheel as lw
from lotwheel.solvers.tools.backends.ipopt import Adapter, run_ipopt, smooth_of
from lotwheel.solvers.tools.backends.presolve import Box

pytestmark = pytest.mark.usefixtures("each_ipopt")
TIGHT = lw.Limits(max_utilization=0.3898)


def dense(structure, values, shape):
    matrix = np.zeros(shape)
    matrix[structure] = values
    return matrix


def differences(function, x, step=1e-6):
    return np.array(
        [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]
    ).T


@pytest.mark.parametrize("ratios", ["free", "shared"])
def test_derivatives_against_finite_differences(chiu, ratios):
    plant = chiu.replace(setup_time=0.01, min_order_quantity=100, min_batch_size=100, max_ratio=0.9)
    model = lw.build_model(plant, lw.Limits(0.5, 0.1, 2, 1e6, 9000), ratios=ratios)
    a, b, time = model.ratio["1"], model.ratio["2"], model.cycle_time
    model.odd = pyo.ConstraintList()
    for body in (
        pyo.exp(a * b) - pyo.log(time + a) * pyo.sqrt(b),
        pyo.sin(a) * pyo.cos(b * time) / pyo.tanh(time) + pyo.log10(b),
        a**b + 2**time - (a - b) ** 3 + (a * a) ** 1.5,
        -(a * (b - time)) * sum(model.ratio.values()) ** 2,
    ):
        model.odd.add(body <= 10)
    smooth, random = smooth_of(model), np.random.default_rng(0)
    box = Box(smooth.low, smooth.high, np.ones(len(smooth.rows), dtype=bool), [])
    adapter = Adapter(smooth, box, smooth.current())
    x = random.uniform(0.2, 0.8, len(smooth.variables))
    weights, size = random.normal(size=len(adapter.rows)), len(x)

    def jacobian(x):
        return dense(adapter.jacobianstructure(), adapter.jacobian(x), (len(weights), size))

    for variable, value in zip(smooth.variables, x * adapter.unit, strict=True):
        variable.value = value
    bodies = [pyo.value(row.body) for row in smooth.rows]
    assert adapter.constraints(x) / adapter.weight[1:] == approx(bodies)
    assert adapter.gradient(x) == approx(differences(adapter.objective, x), rel=1e-6, abs=1e-6)
    assert jacobian(x) == approx(differences(adapter.constraints, x), abs=1e-6)
    lower = dense(adapter.hessianstructure(), adapter.hessian(x, weights, 0.7), (size, size))
    expected = differences(lambda x: 0.7 * adapter.gradient(x) + weights @ jacobian(x), x)
    assert lower == approx(np.tril(expected), rel=1e-6, abs=1e-6)


def test_hock_schittkowski_problem_71():
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    assert run_ipopt(m).objective == approx(17.0140173, abs=1e-6)


def test_the_model_states_the_papers_cost(chiu):
    model, ratios = lw.build_model(chiu, TIGHT), np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    model.cycle_time.value = 0.8
    model.ratio.set_values(dict(zip(chiu.products, ratios, strict=True)))
    state = reference.evaluate(chiu, 0.8, ratios)
    assert pyo.value(model.total_cost) == approx(state.cost, rel=1e-12)
    assert pyo.value(model.max_utilization.body) == approx(state.max_utilization, rel=1e-12)


def test_the_winning_sources_give_the_exact_plan(chiu):
    best = lw.solve(chiu, TIGHT)
    model = lw.build_model(chiu, TIGHT, sources=best.sources)
    plan = lw.solve_model(model)
    assert plan.total_cost == approx(best.total_cost, rel=1e-9)
    assert pyo.value(model.total_cost) == approx(plan.total_cost, rel=1e-12)
    assert (plan.status, plan.lower_bound, plan.notes) == ("feasible", None, ())


def test_a_constraint_of_ones_own(chiu):
    model = lw.build_model(chiu, TIGHT)
    model.contract = pyo.Constraint(expr=model.ratio["3"] >= 2 * model.ratio["4"])
    plan = lw.solve_model(model.clone())
    assert plan.ratios[2] == approx(2 * plan.ratios[3])
    assert plan.ratios[3] > 0.1
    assert plan.total_cost == approx(reference.evaluate(chiu, plan.cycle_time, plan.ratios).cost)
    assert "unused source" in plan.notes[0]


def test_a_cost_of_ones_own(chiu):
    model = lw.build_model(chiu, ratio=0.4)
    model.total_cost.expr += 50_000 * model.cycle_time**2
    plan = lw.solve_model(model)
    assert plan.costs["custom"] == approx(50_000 * plan.cycle_time**2)
    assert plan.cycle_time < 0.65


def test_fixed_variables_and_deactivated_limits_count(chiu):
    model = lw.build_model(chiu, TIGHT)
    model.ratio["2"].fix(0.25)
    model.max_utilization.deactivate()
    plan = lw.solve_model(model)
    assert plan.ratios == approx([0, 0.25, 0, 0, 0])
    assert plan.utilization > 0.6


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda m: abs(m.ratio["1"] - 0.5), "'own' uses abs"),
        (lambda m: pyo.Expr_if(m.cycle_time >= 1, m.ratio["1"], 0), "'own' uses Expr_if"),
        (lambda m: pyo.floor(m.cycle_time), "'own' uses floor"),
    ],
)
def test_what_the_adapter_cannot_take_is_named(chiu, body, message):
    model = lw.build_model(chiu)
    model.own = pyo.Constraint(expr=body(model) <= 0.5)
    with pytest.raises(lw.InputError, match=message):
        lw.solve_model(model)


def test_failures_are_typed(chiu):
    model = lw.build_model(chiu)
    model.impossible = pyo.Constraint(expr=model.ratio["1"] >= 2)
    with pytest.raises(lw.SolverError, match="constraints that you added"):
        lw.solve_model(model)
    with pytest.raises(lw.InfeasibleError, match="budget"):
        lw.solve_model(lw.build_model(chiu, lw.Limits(max_utilization=0.3, budget=5e5)))
    with pytest.raises(lw.SolverError, match="sources"):
        lw.solve_model(lw.build_model(chiu, lw.Limits(max_outsourced=2)))
    with pytest.raises(lw.InputError, match="build_model"):
        lw.solve_model(pyo.ConcreteModel())
    with pytest.raises(lw.InputError, match="no product '9'"):
        lw.build_model(chiu, sources={"9": "buy"})
