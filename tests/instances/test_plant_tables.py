"""Reading a plant: Rates and Lines in the forms that planners keep, and their faults."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sheets import (
    CALENDAR,
    RATE,
    as_csv,
    as_xlsx,
    assert_is_the_plant,
    assumed,
    read,
    table,
    warned,
)

import lotwheel as lw

PRODUCTS = table({RATE: None})
SPEEDS = {"L1": [150, 100, 120, None, None], "L2": [None, 130, 90, 80, 60]}
NAMES = [row[0] for row in PRODUCTS[1:]]
ROUTES = [
    [name, line, speeds[at]]
    for at, name in enumerate(NAMES)
    for line, speeds in SPEEDS.items()
    if speeds[at]
]
LIST = [["product", "line", RATE], *ROUTES]
MATRIX_ROWS = [[n, *(s[at] or "" for s in SPEEDS.values())] for at, n in enumerate(NAMES)]
MATRIX = [["Rate [per h]", *SPEEDS], *MATRIX_ROWS]
LINES = [["line", "max_utilization"], ["L1", 0.8], ["L2", ""]]


def workbook(folder, products=PRODUCTS, options=None, **sheets):
    return read(folder, as_xlsx(products, **{"Rates": LIST, **sheets}), **options or {})


def assert_has_the_speeds(plant):
    assert sorted(plant.line_names) == list(SPEEDS) and list(plant.products) == NAMES
    for name, speeds in SPEEDS.items():
        line = plant[name]
        found = np.where(line.has_route, line.production_rate / 4000, np.nan)
        assert found == approx(np.array(speeds, dtype=float), nan_ok=True)
        assert line.demand_rate.tolist() == [row[1] for row in PRODUCTS[1:]]


def with_blank(filler):
    return [MATRIX[0], *([cell or filler for cell in row] for row in MATRIX_ROWS)]


RATES = {
    "list": LIST,
    "list by line": [
        ["Machine", "SKU", "Speed (units/h)"],
        *sorted([b, a, c] for a, b, c in ROUTES),
    ],
    "list in seconds": [
        ["Item", "Line", "Cycle time [s]"],
        *([a, b, 3600 / c] for a, b, c in ROUTES),
    ],
    "list with a title and a total": [["Speeds"], [], *LIST, ["Total", "", 730]],
    "list in other spellings": [LIST[0], *([a.upper(), b, c] for a, b, c in ROUTES)],
    "pivot": [LIST[0], *([a * (b == "L1" or a in NAMES[3:]), b, c] for a, b, c in ROUTES)],
    "units in the cells": [["product", "line", "Rate"], *([a, b, f"{c}/h"] for a, b, c in ROUTES)],
    "matrix": MATRIX,
    "matrix on its side": list(map(list, zip(*MATRIX, strict=True))),
    "matrix with the products last": [row[::-1] for row in MATRIX],
    "matrix with numbered rows": [[at or "No.", *row] for at, row in enumerate(MATRIX)],
    "matrix under a title": [["Line speeds in units per hour"], ["Product", *SPEEDS], *MATRIX_ROWS],
    "matrix with a unit for each line": [
        ["Product", "L1 [per h]", "L2 [per min]"],
        *([a, b, c and c / 60] for a, b, c in MATRIX_ROWS),
    ],
    "matrix with notes and totals": [
        [*MATRIX[0], "Total", "Note"],
        *([*row, 1, "ok then"] for row in MATRIX_ROWS),
        ["Total", 370, 360],
    ],
    **{f"matrix with {filler}": with_blank(filler) for filler in ("x", "-", "n/a", "0")},
}


@pytest.mark.parametrize("name", RATES)
def test_rates_as_people_keep_them(tmp_path, name):
    assert_has_the_speeds(workbook(tmp_path, Rates=RATES[name]))


@pytest.mark.parametrize("repeats", [True, False])
def test_a_product_row_for_each_line(tmp_path, repeats):
    own = {row[0]: row for row in PRODUCTS[1:]}
    rows = [
        [*PRODUCTS[0], "Line", RATE],
        *([*own[name], line, rate] for name, line, rate in ROUTES),
    ]
    for row in () if repeats else (rows[3], rows[5]):
        row[1] = row[5] = ""
    plant = read(tmp_path, rows)
    assert_has_the_speeds(plant)
    assert plant["L2"].holding_cost == approx(plant["L1"].holding_cost)
    rows[3][1] = 999
    with pytest.raises(lw.InputError, match=r"row 4, column 'demand_rate.*'Lid' has 999.*share"):
        read(tmp_path, rows)


def test_a_folder_files_and_frames_give_the_same_plant(tmp_path):
    tables = {"products": PRODUCTS, "rates": MATRIX, "lines": LINES}
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_bytes(as_csv(rows))
    (tmp_path / "settings.csv").write_text("name,value\nhours-per-day,16\ndays-per-year,250\n")
    (tmp_path / "junk.xlsx").write_bytes(b"PK\x03\x04 no workbook")
    files = {name: tmp_path / f"{name}.csv" for name in tables}
    frames = {name: pd.read_csv(path) for name, path in files.items()}
    for plant in (
        lw.read(tmp_path),
        lw.read(files["products"], rates=files["rates"], lines=files["lines"], **CALENDAR),
        lw.read(frames, **CALENDAR),
        lw.read(frames["products"], rates=frames["rates"], lines=frames["lines"], **CALENDAR),
    ):
        assert_has_the_speeds(plant)
        assert [line.line.max_utilization for line in plant.lines] == [0.8, None]


def test_a_lines_own_columns_win_and_an_empty_cell_is_the_products(tmp_path):
    rates = [[*LIST[0], "Setup time [h]", "unit_cost"], *([*r, "", ""] for r in ROUTES)]
    rates[3][3:] = [4, 10]
    products = table({RATE: None}, supplier_unit_markup=[0.2] * 5)
    plant = workbook(tmp_path, products, Rates=rates)
    assert [plant[line].setup_time[1] * 4000 for line in SPEEDS] == approx([1.5, 4])
    assert [plant[line].unit_cost[1] for line in SPEEDS] == [7.25, 10]
    assert [plant[line].supplier_unit_cost[1] for line in SPEEDS] == approx([1.2 * 7.25] * 2)


def test_without_rates_a_line_column_assigns_and_lines_alone_allow_all(tmp_path):
    plant = read(tmp_path, table(Line=["L1", "l1", "L2", "L1, L2", "*"]))
    assert plant.routes.astype(int).tolist() == [[1, 0], [1, 0], [0, 1], [1, 1], [1, 1]]
    assert not plant.today
    assert read(tmp_path, as_xlsx(table(), Lines=LINES)).routes.all()


def test_a_matrix_of_ticks_keeps_the_products_rates(tmp_path):
    ticks = [["", *SPEEDS], *([a, "x" * bool(b), "x" * bool(c)] for a, b, c in MATRIX_ROWS)]
    plant = workbook(tmp_path, table(), Rates=ticks)
    assert plant.routes.sum(axis=0).tolist() == [3, 4]
    assert_is_the_plant(plant["L2"])


def test_beside_rates_the_line_column_is_today(tmp_path):
    today = ["L1", "L2", "L1", "L2", "L2"]
    plant = workbook(tmp_path, table({RATE: None}, Line=today))
    assert list(plant.today.values()) == today
    today[0] = "L2"
    assert "'Cap' on L2 today" in warned(workbook(tmp_path, table({RATE: None}, Line=today)))


def test_one_line_of_a_plant_is_an_instance_with_its_own_limit(tmp_path):
    line = workbook(tmp_path, options={"where": {"line": "L1"}}, Lines=LINES)
    assert (line.products, line.production_rate.tolist()) == (
        ("Cap", "Lid", "Tub"),
        [6e5, 4e5, 4.8e5],
    )
    with pytest.warns(lw.InputWarning, match="line 'L1' has its own"):
        plan = lw.solve(line, lw.Limits(max_utilization=0.5))
    assert plan.limit_uses[0].limit == 0.8 and "lines" not in plan.to_dict()


def test_a_product_with_a_supplier_and_no_line_is_bought(tmp_path):
    products = table(
        {RATE: None},
        supplier_unit_cost=["", "", "", "", 1000],
        supplier_setup_cost=["", "", "", "", 9],
    )
    plant = workbook(tmp_path, products, Rates=LIST[:-1])
    assert "No line makes 'Pail'" in assumed(plant)
    for options in ({}, {"ratio": 0}, {"wheel": "regular"}):
        plan = lw.solve(plant, **options)
        assert (plan.sources["Pail"], plan.costs["purchases"]) == ("buy", approx(7.2e6))


def test_a_product_without_demand_needs_no_line(tmp_path):
    plan = lw.solve(workbook(tmp_path, [*PRODUCTS, ["Old", 0]]))
    assert plan.products["product"].tolist() == [*NAMES, "Old"] and plan.products.made.iloc[-1] == 0


def test_shares_pin_a_product(tmp_path):
    shares = ["", "60%", "40%", 0, "", "", ""]
    rates = [[*LIST[0], "Share"], *([*r, s] for r, s in zip(ROUTES, shares, strict=True))]
    plant = workbook(tmp_path, Rates=rates)
    assert plant.shares[1].tolist() == [0.6, 0.4] and plant.routes[2].tolist() == [False, True]


SHARED = [[*LIST[0], "share"], [*ROUTES[0], ""], [*ROUTES[1], 0.6], [*ROUTES[2], 0.3], *ROUTES[3:]]
FAULTS = {
    "no line": ({"Rates": LIST[:-1]}, r"'Sheet', row 6: no line makes 'Pail'.*Add it to .*'Rates'"),
    "product": ({"Rates": [*LIST, ["Pails", "L1", 5]]}, r"'Rates', row 9: 'Pails'.*mean 'Pail'"),
    "line": (
        {"Rates": [*LIST, ["Pail", "L11", 5]], "Lines": LINES},
        r"'Rates', row 9: 'L11' is no line in .*'Lines'. Did you mean 'L1'",
    ),
    "line in a matrix": (
        {"Rates": [["per h", "L1", "L22"], *MATRIX_ROWS], "Lines": LINES},
        r"'Rates', row 3, column 'L22': 'L22' is no line.*mean 'L2'",
    ),
    "pair twice": (
        {"Rates": [*LIST, ["lid", "l2", 5]]},
        r"row 9: 'Lid' on line 'L2' is also in row 4",
    ),
    "shares": ({"Rates": SHARED}, r"'Rates', row 3: the shares of 'Lid' add up to 90.0%"),
    "cell": (
        {"Rates": [*LIST, ["Pail", "L1", "fast"]]},
        r"'Rates', row 9, column 'prod.*'fast' is not",
    ),
    "no rate": (
        {"Rates": [*LIST, ["Pail", "L1", ""]]},
        r"'Rates', row 9, column 'prod.*needs a number",
    ),
    "matrix cell": (
        {"Rates": [*MATRIX[:-1], ["Pail", -4, 60]]},
        r"row 6, column 'L1': '-4' is not above",
    ),
    "no unit": ({"Rates": [["Product", *SPEEDS], *MATRIX_ROWS]}, r"'Rates', row 1.*Add its unit"),
    "line twice": ({"Lines": [*LINES, ["l1", 1]]}, r"'Lines', row 4: line 'l1' is given twice"),
    "limit": (
        {"Lines": [*LINES, ["L3", 85]]},
        r"'Lines', row 4, column 'max_utilization': '85'.*85%",
    ),
    "last product": (
        {"Lines": [["Line", "Last product"], ["L1", "Cop"], ["L2"]]},
        r"row 2.*mean 'Cap'",
    ),
    "changeovers": (
        {"Changeovers": [["from", "to", "minutes", "line"], ["*", "*", 5, "L22"]]},
        r"'Changeovers', row 2: 'L22' is no line.*mean 'L2'",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_table_row_and_remedy(tmp_path, name):
    sheets, message = FAULTS[name]
    with pytest.raises(lw.InputError, match=message):
        workbook(tmp_path, **sheets)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Rates": [["Currency", "Rate"], ["EUR", 1.1], ["GBP", 1.3]]},
        {"Rates": [["Machine", "Labour rate", "Overhead"], ["M1", 30, 12], ["M2", 35, 14]]},
        {"Rates": [["Product", "Freight", "Duty"], *([name, 2.5, 0.04] for name in NAMES)]},
        {"Lines": [["Order", "Line", "Product", "Qty"], [7, 1, "Cap", 5], [7, 2, "Lid", 9]]},
        {"Lines": [["Line", "Manager"], ["Kitchen", "A"], ["Garden", "B"]]},
        {"Rules": [["No.", "Rule"], [1, "Wash your hands"]]},
        {"settings": [["Lines", 3], ["Rates", "as of March"], ["Speed", 40]]},
    ],
    ids=str,
)
def test_a_sheet_that_only_has_the_title_changes_nothing(tmp_path, sheets):
    assert_is_the_plant(read(tmp_path, as_xlsx(table(), **sheets)))


def minutes(plant, line, origin, target):
    return plant[line].between.time[NAMES.index(origin), NAMES.index(target)] * 240_000


def test_a_changeover_row_without_a_line_holds_for_all(tmp_path):
    pairs = [["from", "to", "minutes", "line"], ["Lid", "Tub", 7, ""], ["Lid", "Tub", 9, "L2"]]
    plant = workbook(tmp_path, Changeovers=[*pairs, ["Tub", "Lid", 11, "L1"]])
    assert [minutes(plant, line, "Lid", "Tub") for line in SPEEDS] == approx([7, 9])
    assert [minutes(plant, line, "Tub", "Lid") for line in SPEEDS] == approx([11, 90])


def test_a_changeover_sheet_for_each_line(tmp_path):
    def matrix(cell):
        return [["from/to [min]", "Lid", "Tub"], ["Lid", "", cell], ["Tub", cell, ""]]

    plant = workbook(tmp_path, **{"Changeovers L1": matrix(7), "Changeovers L2": matrix(9)})
    assert [minutes(plant, line, "Lid", "Tub") for line in SPEEDS] == approx([7, 9])
    assert "not used" not in assumed(plant)


def test_none_and_column_reach_the_other_tables(tmp_path):
    rates = [["product", "Asset", "Nominal [per h]"], *ROUTES]
    columns = {"Asset": "line", "Nominal": "production_rate"}
    assert_has_the_speeds(workbook(tmp_path, options={"columns": columns}, Rates=rates))
    assert_is_the_plant(workbook(tmp_path, table(), {"rates": "none"}))
