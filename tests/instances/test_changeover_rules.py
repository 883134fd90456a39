"""Changeovers from rules on the products' attributes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sheets import CALENDAR, SETUP_COST, as_xlsx, read, table, warned

import lotwheel as lw

ATTRIBUTES = {
    "Allergen": ["Nut", "nut ", "Plain", "Plain", "Egg"],
    "Bottle": ["0.5", 0.5, 1, 1.5, 1.5],
}
HEADER = ["attribute", "from", "to", "setup_time [min]", "setup_cost"]
RULES = [
    ["Allergen", "Nut", "Egg", "x", ""],
    ["Allergen", "Nut", "*", 120, 300],
    ["Allergen", "", "", 10, ""],
    ["Bottle", "", "higher", 45, 20],
    ["Bottle", "*", "lower", 60, 30],
]
X = np.inf


def plant_with(folder, rules=RULES, header=HEADER, products=None, options=None, **sheets):
    content = as_xlsx(
        products or table(**ATTRIBUTES), **{"Changeover rules": [header, *rules]}, **sheets
    )
    return read(folder, content, **options or {})


def minutes(line):
    return np.where(np.eye(len(line)), 0, line.between.time * 240_000)


def test_the_first_rule_that_fits_counts_and_the_longest_attribute(tmp_path):
    plant = plant_with(tmp_path)
    # Cap and Lid differ in nothing, so each takes its own setup after the other.
    expected = [
        [0, 90, 120, 120, X],
        [45, 0, 120, 120, X],
        [60, 60, 0, 45, 45],
        [60, 60, 60, 0, 10],
        [60, 60, 60, 10, 0],
    ]
    assert minutes(plant) == approx(np.array(expected))
    assert plant.between.cost[0, 1:4].tolist() == [450, 320, 320]
    assert plant.between.cost[3, 4] == 500 and "Allergen" not in warned(plant)


def test_times_may_add_up(tmp_path):
    for plant in (
        plant_with(tmp_path, options={"rule_times": "sum"}),
        plant_with(tmp_path, settings=[["Rule times", "sum"]]),
    ):
        assert minutes(plant)[[0, 2, 3], [2, 0, 4]] == approx([165, 70, 10])


def test_a_tables_cell_wins_over_the_rules(tmp_path):
    pairs = [["from", "to", "minutes"], ["Cap", "Pail", 200], ["Tub", "Jar", "x"]]
    plant = plant_with(tmp_path, Changeovers=pairs)
    assert minutes(plant)[[0, 1, 2, 2], [4, 4, 3, 4]] == approx([200, X, X, 45])
    assert plant.changeovers.rules.reason(0, 4) == "Changeover table"


def test_the_run_list_says_why(tmp_path):
    plant = plant_with(tmp_path)
    reasons = [plant.changeovers.rules.reason(*pair) for pair in ((0, 2), (3, 4), (0, 1), (4, 2))]
    assert reasons == [
        "Allergen: Nut to Plain; Bottle: 0.5 to 1",
        "Allergen: Plain to Egg",
        "Own setup",
        "Bottle: 1.5 to 1",
    ]
    runs = lw.solve(plant, wheel="regular").runs
    after_nuts = runs[
        runs["product"].shift().isin(["Cap", "Lid"]) & runs["product"].isin(["Tub", "Jar"])
    ]
    assert (
        len(after_nuts) and after_nuts.setup_reason.str.startswith("Allergen: Nut to Plain").all()
    )


def test_a_rule_for_one_line(tmp_path):
    rules = [["Bottle", "", "", 5, "", "L2"], ["Bottle", "", "", 45, "", ""]]
    plant = plant_with(tmp_path, rules, [*HEADER, "line"], Lines=[["line"], ["L1"], ["L2"]])
    assert [minutes(line)[0, 2] for line in plant.lines] == approx([45, 5])


def test_rules_can_give_the_only_setup_costs(tmp_path):
    plant = plant_with(tmp_path, products=table({SETUP_COST: None}, **ATTRIBUTES))
    assert plant.between.cost[0, 1:3].tolist() == [0, 320]


def test_other_peoples_headers_and_an_attribute_written_once(tmp_path):
    header = ["Property", "Previous", "Next", "Duration (h)", "Cost (€)", "Comment"]
    rules = [["allergen", "NUT", "any", 2, 300, "CIP"], ["", "Plain", "Egg", 0.5, 0, ""]]
    assert minutes(plant_with(tmp_path, rules, header))[[0, 3], [2, 4]] == approx([120, 30])


def test_a_value_that_no_product_has_gets_a_warning(tmp_path):
    plant = plant_with(tmp_path, [["Allergen", "Nuts", "*", 120, ""]])
    assert "row 2: no product has 'Nuts' under 'Allergen'" in warned(plant)
    assert "Did you mean 'Nut'" in warned(plant)
    assert "Egg" not in warned(plant_with(tmp_path, options={"where": {"Allergen!": "Egg"}}))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (
            ["Alergen", "", "", 5, ""],
            r"'Changeover rules', row 2: .* no column 'Alergen'.*'Allergen'",
        ),
        (["Allergen", "", "higher", 5, ""], r"row 2, column 'Allergen': .* not a number"),
        (["Bottle", "", "", "long", ""], r"row 2, column 'setup_time \[min\]'.*'long' is not"),
        (["Bottle", "", "", 5, "", "L9"], r"row 2: the rule is for line 'L9'"),
    ],
)
def test_faults(tmp_path, rule, message):
    with pytest.raises(lw.InputError, match=message):
        plant_with(tmp_path, [rule], [*HEADER, "line"])


def test_a_failed_lookup_is_no_allergen(tmp_path):
    products = table(Allergen=["Nut", "#N/A", "Plain", "Plain", "Egg"])
    with pytest.raises(lw.InputError, match=r"row 3, column 'Allergen'.*error"):
        plant_with(tmp_path, RULES[:3], products=products)


def test_two_thousand_products():
    random, size = np.random.default_rng(0), 2000
    products = lw.generate(size, 0.5, 0, "long-tailed").to_frame()
    products = products.assign(Shade=random.permutation(size), Bottle=random.integers(4, size=size))
    rules = [
        ["Shade", "*", "lower", 2e-5],
        ["Shade", "*", "higher", 1e-6],
        ["Bottle", "*", "*", 1e-5],
    ]
    frame = pd.DataFrame(rules, columns=["attribute", "from", "to", "setup_time"])
    time = lw.read(products, changeover_rules=frame, **CALENDAR).changeovers.time
    shade, bottle = products.Shade.to_numpy(), products.Bottle.to_numpy()
    expected = np.where(
        shade < shade[:, None], 2e-5, np.where(bottle != bottle[:, None], 1e-5, 1e-6)
    )
    np.fill_diagonal(expected, np.nan)
    assert np.array_equal(time, expected, equal_nan=True)
