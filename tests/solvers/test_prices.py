"""Shadow prices against finite differences."""

import pytest
import reference
from pytest import approx

import lotwheel as lw
from lotwheel.models.limits import KINDS


def moved(plant, limits, use, value):
    name = use.name.replace("-", "_")
    if use.product is None:
        return plant, limits.replace(**{name: value})
    return plant.replace(**{name: {use.product: value}}), limits


def checked_prices(plant, limits, **options):
    """The names of the limits whose positive price the finite difference confirms."""
    plan, names = lw.solve(plant, limits, gap=1e-9, **options), set()
    for use in plan.limit_uses:
        assert use.shadow_price >= 0
        if use.name == "max-outsourced" or (use.name == "max-utilization" and use.limit == 1):
            continue
        step = 1e-6 * use.limit
        looser = use.limit + (-step if KINDS[use.name.replace("-", "_")].at_least else step)
        after = lw.solve(*moved(plant, limits, use, looser), gap=1e-9, **options)
        assert after.sources == plan.sources
        slope = (plan.total_cost - after.total_cost) / step
        assert use.shadow_price == approx(slope, rel=5e-3, abs=1e-11 * plan.total_cost / step)
        names |= {use.name} if use.shadow_price else set()
    return names


@pytest.mark.parametrize(
    ("limits", "columns", "name"),
    [
        ({}, {}, "max-utilization"),
        ({"min_cycle": 0.7}, {}, "min-cycle"),
        ({"max_cycle": 0.45}, {}, "max-cycle"),
        ({"storage": 7500}, {}, "storage"),
        ({"budget": 811_000}, {}, "budget"),
        ({}, {"min_ratio": {"1": 0.2}}, "min_ratio"),
        ({}, {"max_ratio": 0.8}, "max_ratio"),
        ({}, {"supplier_capacity": 3000}, "supplier_capacity"),
        ({}, {"min_order_quantity": {"4": 1100}}, "min_order_quantity"),
        ({}, {"min_batch_size": {"1": 1900}}, "min_batch_size"),
    ],
)
@pytest.mark.parametrize("charges", ["used", "always"])
def test_each_limit_with_free_ratios(chiu, limits, columns, name, charges):
    plant, limits = chiu.replace(**columns), lw.Limits(max_utilization=0.3898, **limits)
    if charges == "used":
        assert name in checked_prices(plant, limits)
    else:
        looser = limits.replace(budget=limits.budget and 830_000)
        assert checked_prices(plant, looser, setup_charges=charges)


@pytest.mark.parametrize(
    "options", [{"ratio": 0.4}, {"ratio": 0.4, "method": "ipopt"}, {"ratios": "shared"}]
)
@pytest.mark.parametrize(
    "limits", [{}, {"min_cycle": 1.2}, {"storage": 6000, "max_utilization": 0.6}]
)
def test_fixed_and_shared_ratios(chiu, options, limits):
    limits = lw.Limits(**{"max_utilization": 0.45, **limits})
    assert checked_prices(chiu.replace(setup_time=0.01), limits, **options)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 9, 12, 14])
def test_random_mixes_of_limits(seed):
    plant, limits, _ = reference.random_case(seed, products=4)
    plant = plant.replace(supplier_setup_cost=plant.setup_cost / 3)
    try:
        assert checked_prices(plant, limits) <= {kind.label for kind in KINDS.values()}
    except lw.InfeasibleError:
        assert reference.least_cost(plant, limits) is None


def test_the_count_is_priced_by_solving_again(chiu):
    plant = chiu.replace(supplier_unit_cost={"1": 70, "2": 80})
    one, two = (lw.solve(plant, lw.Limits(max_outsourced=count)) for count in (1, 2))
    use = one.limit_uses[1]
    assert (use.name, use.binding) == ("max-outsourced", True)
    assert use.shadow_price == approx(one.total_cost - two.total_cost)
    assert use.shadow_price > 1000


def test_a_price_in_words(chiu):
    plan = lw.solve(chiu, lw.Limits(max_utilization=0.3898))
    assert plan.limit_uses[0].worth(chiu) == "one more point of utilization saves 3,866 a year"
