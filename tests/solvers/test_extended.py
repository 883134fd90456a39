"""Constraints of one's own, with the sources chosen."""

import functools
import itertools
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from pytest import approx
from scipy.optimize import minimize

import lotwheel as lw

TIGHT = lw.Limits(max_utilization=0.3898)
ONE_OF_4_AND_5 = 2_125_608.8


@pytest.fixture
def m(chiu):
    return lw.build_model(chiu, TIGHT, sources="optimize")


def contract(m):
    m.own = pyo.Constraint(expr=m.ratio["3"] >= 2 * m.ratio["4"])


def rivals(m):
    m.own = pyo.Constraint(expr=m.buys["4"] + m.buys["5"] <= 1)


def short_or_long(m):
    m.own = Disjunction(expr=[[m.cycle_time <= 0.25], [m.cycle_time >= 1]])


def fee(m):
    m.fee = pyo.Var()
    m.curve = pyo.Piecewise(
        m.fee, m.ratio["4"], pw_pts=[0, 0.2, 1], f_rule=[0, 20_000, 25_000], pw_constr_type="EQ"
    )
    m.total_cost.expr += m.fee


def ordered_set(m):
    m.own = pyo.SOSConstraint(var=m.ratio, index=["4", "5"], sos=1)


def complementary(m):
    m.own = Complementarity(expr=complements(m.ratio["4"] >= 0, m.ratio["5"] >= 0))


def logic(m):
    m.bought = pyo.BooleanVar(["4", "5"])
    for product in m.bought:
        m.bought[product].associate_binary_var(m.buys[product])
    m.own = pyo.LogicalConstraint(expr=m.bought["4"].implies(~m.bought["5"]))


def own_binary(m):
    m.first = pyo.Var(domain=pyo.Binary)
    m.own = pyo.ConstraintList()
    m.own.add(m.ratio["4"] <= m.first)
    m.own.add(m.ratio["5"] <= 1 - m.first)


def whole_years(m):
    m.years = pyo.Var(domain=pyo.PositiveIntegers)
    m.own = pyo.Constraint(expr=m.cycle_time == m.years)


KNOWN = [
    (contract, 2_123_290.3, 0.5781),
    (short_or_long, 2_138_609.6, 1),
    (whole_years, 2_138_609.6, 1),
    *(
        (add, ONE_OF_4_AND_5, 0.5579)
        for add in (rivals, fee, ordered_set, complementary, logic, own_binary)
    ),
]


@pytest.mark.parametrize(("add", "cost", "cycle"), KNOWN, ids=[row[0].__name__ for row in KNOWN])
def test_known_optima(m, add, cost, cycle):
    add(m)
    plan = lw.solve_model(m)
    assert (plan.total_cost, plan.cycle_time) == (approx(cost, rel=1e-7), approx(cycle, abs=1e-4))
    assert plan.status == ("optimal" if add in (contract, rivals) else "feasible")
    assert plan.lower_bound is None if add is fee else 2_105_950 < plan.lower_bound <= cost
    assert pyo.value(m.total_cost) == approx(plan.total_cost)
    assert lw.plan_from(m).total_cost == approx(plan.total_cost)


@pytest.mark.parametrize("seed", range(12))
def test_with_nothing_added_it_is_solve(seed):
    plant, limits, always = reference.random_case(seed, products=(4, 40)[seed % 2])
    options = {"setup_charges": "always" if always else "used"}
    model = lw.build_model(plant, limits, sources="optimize", **options)
    try:
        best = lw.solve(plant, limits, **options)
    except lw.InfeasibleError:
        with pytest.raises(lw.InfeasibleError):
            lw.solve_model(model)
        return
    for _ in range(2):
        plan = lw.solve_model(model)
        assert (plan.status, plan.total_cost) == ("optimal", approx(best.total_cost, rel=1e-6))
        assert pyo.value(model.total_cost) == approx(plan.total_cost)
        model.add_component(f"slack_{id(plan)}", pyo.Constraint(expr=model.cycle_time <= 1e3))


def random_rows(seed, ratio, time):
    """Two constraints, each as what has to be 0 or more. They take numbers or variables."""
    random = np.random.default_rng(seed)
    a, b, c = (ratio[row] for row in random.permutation(len(ratio))[:3])
    rows = [
        a - random.uniform(0.3, 2) * b,
        random.uniform(0.5, 1.5) - a - b - c,
        c * time - random.uniform(0.05, 0.3),
        0.1 - a * b,
        random.uniform(1, 4) - sum(ratio) / time,
    ]
    return [rows[index] for index in random.permutation(len(rows))[:2]]


def add_random(model, seed, rows=random_rows):
    model.own = pyo.ConstraintList()
    for row in rows(seed, list(model.ratio.values()), model.cycle_time):
        model.own.add(row >= 0)
    return model


def enumerated_cost(plant, limits, seed, rows=random_rows):
    """The least cost over every choice of sources, without lotwheel's models or solvers."""
    choices = itertools.product(((0, 0), (1, 1), (0, 1)), repeat=len(plant))
    return min(cost_within(plant, limits, seed, ranges, rows) for ranges in choices)


def cost_within(plant, limits, seed, ranges, rows):
    """SLSQP over the ratios in their ranges and the cycle. The added rows are not convex."""
    low, high = np.array(ranges).T

    @functools.cache
    def state_at(*x):
        return reference.evaluate(plant, x[-1], np.array(x[:-1]), False, low < 1, high > 0)

    def state(x):
        return state_at(*x)

    def room(x):
        s, space = state(x), (limits.storage or 1e9) / 1000
        built_in = [limits.max_utilization - s.max_utilization, space - s.storage / 1000]
        orders = (s.bought - plant.min_order_quantity)[high > 0] / 1000
        return np.r_[built_in, orders, rows(seed, x[:-1], x[-1])]

    costs = [np.inf]
    for part, time in ((0.2, 0.4), (0.7, 1.0), (0.5, 2.5)):
        found = minimize(
            lambda x: np.log(state(x).cost),
            np.r_[low + part * (high - low), time],
            method="SLSQP",
            bounds=[*ranges, (0.01, 100)],
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-13, "maxiter": 60},
        )
        costs += [state(found.x).cost] * bool(room(found.x).min() > -1e-9)
    return min(costs)


@pytest.mark.parametrize("seed", range(6))
def test_against_enumeration(seed):
    plant = lw.generate(3, 1.1, seed).replace(min_order_quantity=300 * (seed % 2))
    limits = lw.Limits(0.9, storage=5000 if seed % 3 == 0 else None)
    model = add_random(lw.build_model(plant, limits, sources="optimize"), seed)
    assert lw.solve_model(model).total_cost == approx(
        enumerated_cost(plant, limits, seed), rel=1e-6
    )


def linear_rows(seed, ratio, _):
    """Two rows with weights of both signs, which some ratios meet."""
    random = np.random.default_rng(seed)
    weights, inside = random.uniform(-1, 1, (2, len(ratio))), random.uniform(0.3, 0.9, len(ratio))
    return [sum(row[at] * (ratio[at] - inside[at]) for at in range(len(ratio))) for row in weights]


@pytest.mark.parametrize("seed", range(4))
def test_linear_rows_are_proven_although_scrap_bends_the_ratios(seed):
    plant = lw.generate(3, 1.1, seed).replace(
        scrap_fraction=0.9, min_order_quantity=300 * (seed % 2)
    )
    limits = lw.Limits(0.9)
    model = add_random(lw.build_model(plant, limits, sources="optimize"), seed, linear_rows)
    plan, least = lw.solve_model(model), enumerated_cost(plant, limits, seed, linear_rows)
    assert (plan.status, plan.total_cost) == ("optimal", approx(least, rel=1e-6))
    assert plan.lower_bound <= least


A_FIFTH_OF_1 = {
    "row": lambda m: m.ratio["1"] >= 0.2,
    "rearranged": lambda m: 100 * (1 - m.ratio["1"]) <= 80,
    "squared": lambda m: m.ratio["1"] ** 2 >= 0.04,
    "bound": lambda m: m.ratio["1"].setlb(0.2),
    "fixed": lambda m: m.ratio["1"].fix(0.2),
}
A_QUARTER = {
    "weeks": lambda m: 52 * m.cycle_time <= 13,
    "frequency": lambda m: 1 / m.cycle_time >= 4,
    "equation": lambda m: m.cycle_time == 0.25,
}


@pytest.mark.parametrize("way", [*A_FIFTH_OF_1, *A_QUARTER])
def test_a_bound_is_proven_however_it_is_written(chiu, m, way):
    if way in A_QUARTER:
        built_in = lw.solve(chiu, TIGHT.replace(max_cycle=0.25))
    else:
        built_in = lw.solve(chiu.replace(min_ratio=[0.2, 0, 0, 0, 0]), TIGHT)
    if (row := (A_FIFTH_OF_1 | A_QUARTER)[way](m)) is not None:
        m.own = pyo.Constraint(expr=row)
    plan = lw.solve_model(m)
    assert (plan.status, plan.total_cost) == ("optimal", approx(built_in.total_cost, rel=1e-6))


def test_a_constraint_that_leaves_no_plan_is_named_with_what_it_must_give(m):
    m.harmless = pyo.Constraint(expr=m.cycle_time >= 0.1)
    m.total = pyo.Constraint(expr=sum(m.ratio.values()) <= 0.5)
    with pytest.raises(lw.InfeasibleError, match="'total' would have to give by") as caught:
        lw.solve_model(m)
    (conflict,) = caught.value.conflicts
    assert (conflict.name, conflict.limit) == ("total", 0.5)
    assert "utilization" not in str(caught.value)
    m.total.set_value(sum(m.ratio.values()) <= conflict.needed - 1e-3)
    with pytest.raises(lw.InfeasibleError):
        lw.solve_model(m)
    m.total.set_value(sum(m.ratio.values()) <= conflict.needed)
    assert conflict.needed - 1e-3 < lw.solve_model(m).ratios.sum() <= conflict.needed


def test_constraints_that_have_to_give_together(m):
    m.first = pyo.Constraint(expr=m.ratio["1"] + m.ratio["2"] >= 2.5)
    m.second = pyo.Constraint(expr=m.ratio["3"] + m.ratio["4"] >= 2.25)
    with pytest.raises(lw.InfeasibleError, match="Together") as caught:
        lw.solve_model(m)
    needed = {conflict.name: conflict.needed for conflict in caught.value.together}
    assert needed == approx({"first": 2, "second": 2}, abs=1e-4)


def test_seven_products_whose_proposals_mislead():
    # One constraint divides all the ratios by the cycle. The cost is from `enumerated_cost`.
    plant = lw.generate(7, 1.3, 13).replace(min_order_quantity=300)
    model = add_random(lw.build_model(plant, lw.Limits(0.9), sources="optimize"), 13)
    plan = lw.solve_model(model, time_limit=600)  # A slow machine must not cut the search short.
    assert plan.total_cost == approx(3_804_280.655, rel=1e-8)


def test_the_default_model_drops_nothing_either(chiu):
    model = lw.build_model(chiu, TIGHT)
    short_or_long(model)
    plan = lw.solve_model(model)
    assert plan.cycle_time == approx(1)
    assert 'sources="optimize"' in plan.notes[0]


def test_what_is_not_handled_is_named(m):
    m.left, m.right = Port(initialize={"x": m.ratio["1"]}), Port(initialize={"x": m.ratio["2"]})
    m.pipe = Arc(source=m.left, destination=m.right)
    with pytest.raises(lw.InputError, match="'pipe' is a Arc"):
        lw.solve_model(m)


@settings(max_examples=10)
@given(st.floats(0.5, 12), st.floats(0, 9), st.sampled_from([None, "optimize"]))
def test_an_inactive_bound_changes_nothing(chiu, longest, widest, sources):
    def solved(bounded):
        model = lw.build_model(chiu, TIGHT, sources=sources)
        model.extra = pyo.Var(bounds=(0, 10**widest if bounded else None))
        model.own = pyo.Constraint(expr=model.extra >= 0.01 + 0.1 * model.ratio["4"])
        model.total_cost.expr += 1000 * model.extra
        model.cycle_time.setub(10**longest if bounded else None)
        plan = lw.solve_model(model)
        return [plan.total_cost / 1e4, plan.cycle_time, model.extra.value, *plan.ratios]

    assert solved(True) == approx(solved(False), abs=1e-5)


def test_the_objective_stands_apart_from_the_cost(chiu):
    model = lw.build_model(chiu, lw.Limits(budget=1e6, max_cycle=1), sources="optimize")
    model.total_cost.deactivate()
    model.load_ = pyo.Objective(expr=model.max_utilization_used)
    plan = lw.solve_model(model)
    assert plan.total_cost == approx(reference.evaluate(chiu, plan.cycle_time, plan.ratios).cost)
    assert plan.objective == approx(plan.utilization) and plan.utilization < 0.33
    assert (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("sources", [None, "optimize"])
@pytest.mark.parametrize("factor", [1e-6, 1e3, -1])
def test_a_rescaled_objective(chiu, sources, factor):
    plans = []
    for scale in (1, factor):
        model = lw.build_model(chiu, TIGHT, sources=sources)
        contract(model)
        model.total_cost.expr *= scale
        model.total_cost.sense = pyo.minimize if scale > 0 else pyo.maximize
        plans.append(lw.solve_model(model))
    assert plans[1].total_cost == approx(plans[0].total_cost, rel=1e-8)
    assert plans[1].objective == approx(factor * plans[0].objective)
    assert plans[1].limits.shadow_price.tolist() == approx(
        plans[0].limits.shadow_price.tolist(), rel=1e-4
    )


def test_a_product_taken_out_of_the_shared_ratio(chiu):
    model = lw.build_model(chiu, TIGHT, ratios="shared")
    model.same_ratio["5"].deactivate()
    plan = lw.solve_model(model)
    assert plan.ratios[4] == 1 > plan.ratios[0] == approx(plan.ratios[3])


def test_roots_at_zero_and_named_exponents(chiu):
    for sources in ({"5": "buy"}, "optimize"):
        model = lw.build_model(chiu, TIGHT, sources=sources)
        model.power = pyo.Expression(expr=2)
        for product in model.products:
            model.total_cost.expr += 100 * pyo.sqrt(model.share_made[product] * model.cycle_time)
            model.total_cost.expr += 100 * pyo.sqrt(model.ratio[product])
        model.total_cost.expr += 100 * (model.ratio["1"] - 0.5) ** model.power
        plan = lw.solve_model(model)
        assert plan.ratios == approx([0, 0, 0, 0.5032, 1], abs=1e-4)
        assert plan.costs["custom"] == approx(
            100 * (0.25 + 1.709 + 3.7 * plan.cycle_time**0.5), rel=0.01
        )


def test_constraints_that_leave_no_freedom(chiu):
    model = lw.build_model(chiu)
    model.own = pyo.Constraint(expr=model.ratio["5"] == 3 * model.ratio["4"])
    model.ratio["5"].fix(0.3)
    model.ratio["4"].fix(0.1)
    assert lw.solve_model(model).ratios[3:] == approx([0.1, 0.3])
    shared = lw.build_model(chiu, ratios="shared")
    shared.ratio.fix(0.4)
    assert round(lw.solve_model(shared).total_cost) == 2_222_848
    twice = lw.build_model(chiu, TIGHT, ratios="shared")
    twice.again = pyo.Constraint(twice.products, rule=lambda m, p: m.ratio[p] + m.cycle_time == 1.1)
    assert lw.solve_model(twice).ratios == approx([0.4] * 5, abs=1e-3)


@pytest.mark.parametrize("sources", [None, "optimize"])
def test_deleted_and_rewritten_limits(chiu, sources):
    model = lw.build_model(chiu.replace(min_ratio=0.2), TIGHT, sources=sources)
    del model.min_ratio["1"]
    model.max_utilization.set_value(model.max_utilization_used <= 0.9)
    plan = lw.solve_model(model)
    assert plan.ratios[0] == 0 < plan.ratios[1:].min()
    assert plan.utilization > 0.3898


def test_a_range_with_variable_ends(m):
    m.own = pyo.Constraint(expr=pyo.inequality(m.ratio["4"], m.ratio["3"], m.ratio["5"]))
    ratios = lw.solve_model(m).ratios
    assert ratios[3] <= ratios[2] + 1e-9 <= ratios[4] + 2e-9


def test_pickling(m):
    rivals(m)
    assert lw.solve_model(pickle.loads(pickle.dumps(m))).status == "optimal"


@pytest.mark.parametrize("relation", ["__ge__", "__eq__"])
def test_duals_have_pyomos_signs(chiu, relation):
    def solved(least, most=0.3898):
        model = lw.build_model(chiu, lw.Limits(most), sources="optimize")
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.own = pyo.Constraint(expr=getattr(model.cycle_time, relation)(least))
        return model, lw.solve_model(model)

    model, plan = solved(0.8)
    slope = (solved(0.8001)[1].total_cost - plan.total_cost) / 1e-4
    assert model.dual[model.own] == approx(slope, rel=1e-3) and slope > 0
    assert plan.limits.set_index("name").shadow_price["own"] == approx(slope, rel=1e-3)
    slope = (solved(0.8, 0.3899)[1].total_cost - plan.total_cost) / 1e-4
    assert model.dual[model.max_utilization] == approx(slope, rel=1e-3) and slope < 0


def test_scip_solves_the_model(m):
    solver = pyo.SolverFactory("scip_direct")
    contract(m)
    solver.solve(m, timelimit=120)
    assert lw.plan_from(m).total_cost == approx(2_123_290.3, rel=1e-6)
    m.ratio["4"].value = 0.4
    with pytest.raises(lw.SolverError, match="'own'"):
        lw.plan_from(m)


@pytest.mark.parametrize("sources", [None, "optimize"])
def test_changed_domains_are_kept(chiu, sources):
    model = lw.build_model(chiu, lw.Limits(0.3), sources=sources)
    for ratio in model.ratio.values():
        ratio.domain = pyo.Binary
    plan = lw.solve_model(model)
    assert set(plan.ratios) == {0, 1}
    if sources:
        whole = itertools.product(("make", "buy"), repeat=5)
        costs = (reference.optimum_for(chiu, lw.Limits(0.3), each) for each in whole)
        assert plan.total_cost == approx(min(each[0] for each in costs if each))
    model = lw.build_model(chiu, lw.Limits(0.3), sources=sources)
    model.cycle_time.domain = pyo.Integers
    assert lw.solve_model(model).cycle_time == 1


def test_a_bound_on_a_helper_variable_is_kept(chiu):
    model = lw.build_model(chiu, lw.Limits(storage=6000), sources="optimize")
    model.storage_peak["1"].setlb(9000)
    plan = lw.solve_model(model)
    others = plan.products.peak_stock[1:].sum()
    assert others + 9000 * plan.cycle_time == approx(6000)


@pytest.mark.parametrize("is_used", [True, False])
@pytest.mark.parametrize(("bounds", "cost", "best"), [((1.4, 9), 10, 2), ((1, 8.6), -10, 8)])
def test_an_integer_stays_within_fractional_bounds(m, bounds, cost, best, is_used):
    m.trucks = pyo.Var(domain=pyo.Integers, bounds=bounds)
    m.trucks.set_value(0 if cost > 0 else 20, skip_validation=True)
    if is_used:
        m.total_cost.expr += cost * m.trucks
    lw.solve_model(m)
    assert m.trucks.value == best


@pytest.mark.parametrize(
    ("domain", "bounds"), [(pyo.Reals, (2, 1)), (pyo.Integers, (2, 1)), (pyo.Integers, (1.2, 1.8))]
)
def test_a_variable_with_no_value_is_named(m, domain, bounds):
    m.trucks = pyo.Var(domain=domain, bounds=bounds)
    with pytest.raises(lw.InputError, match="'trucks' has no"):
        lw.solve_model(m)


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.NonNegativeIntegers, pyo.Reals])
def test_an_unbounded_model_gives_no_plan(m, domain):
    m.trucks, m.drivers = pyo.Var(domain=domain), pyo.Var(domain=domain)
    m.own = pyo.Constraint(expr=m.trucks <= m.drivers)
    m.total_cost.expr += 10 * m.drivers - 30 * m.trucks
    with pytest.raises(lw.SolverError, match="improves without end"):
        lw.solve_model(m, time_limit=2)
    assert m.trucks.value is None
