"""Each way in which a product table was once misread, in other spellings and languages too."""

import datetime

import numpy as np
import pytest
from pytest import approx
from sheets import (
    COLUMNS,
    COST,
    DEMAND,
    HOLDING,
    PRODUCT,
    RATE,
    SETUP_COST,
    SETUP_TIME,
    as_xlsx,
    assert_is_the_plant,
    assumed,
    read,
    table,
    warned,
)

import lotwheel as lw

HEADER, *ROWS = table()
SECONDS = np.array([3600 / rate for rate in COLUMNS[RATE]])
CAVITIES, PACK = np.array([4, 2, 8, 1, 2]), np.array([12, 24, 6, 6, 4])
EITHER_FORMAT = pytest.mark.parametrize("write", [list, as_xlsx])


def scaled(column, factors):
    return (np.array(COLUMNS[column]) * factors).tolist()


@EITHER_FORMAT
@pytest.mark.parametrize(
    "rows",
    [
        [["", 13, 18, 5, 100, 1000, 7], HEADER],
        [[1, 2, 3, 4, 5, 6, 7], HEADER],
        [["Total", 247200, 510, 2050, 360, 36.25, 100], HEADER],
        [HEADER, [1, 2, 3, 4, 5, 6, 7]],
        [HEADER, ["", 1, 2, 3, 4, 5, 6]],
        [HEADER, ["Spalte", 2, 3, 4, 5, 6, 7]],
        [HEADER, ["(1)", "(2)", "(3)", "(4)", "(5)", "(6)", "(7)"]],
        [HEADER, [1, 4, 5, 9, 10, 13, 18]],
        [
            ["Item", "Demand", "Run rate", "Setup cost", "Setup time", "Unit cost", "Holding rate"],
            [1, 2, 3, 4, 5, 6, 7],
            ["", "pcs/yr", "pcs/h", "€", "min", "€", "% p.a."],
        ],
    ],
)
def test_a_row_of_numbers_at_the_header_is_no_factor(tmp_path, write, rows):
    assert_is_the_plant(read(tmp_path, write([*rows, *ROWS])))


SAME = [
    {DEMAND: ("Weekly demand (4 week average)", 1 / 52)},
    {DEMAND: ("Avg monthly sales, last 6 months", 1 / 12)},
    {DEMAND: ("Monatsbedarf (letzte 12 Monate)", 1 / 12)},
    {DEMAND: "Demand (last 12 months)"},
    {DEMAND: "Usage last 52 weeks"},
    {DEMAND: "12-month demand"},
    {DEMAND: "Sales L12M"},
    {DEMAND: "Ventes (12 derniers mois)"},
    {DEMAND: "Ventas últimos 12 meses"},
    {DEMAND: "Usage (365 days)"},
    {DEMAND: ("Forecast (next 6 months)", 1 / 2)},
    {DEMAND: ("Forecast next 13 weeks", 1 / 4)},
    {DEMAND: ("Usage (last 28 days)", 4 / 52)},
    {DEMAND: ("Usage (last 25 working days)", 1 / 10)},
    {DEMAND: ("Demand per 4 weeks", 4 / 52)},
    {DEMAND: ("Demand (pcs/24 h)", 1 / 250)},
    {DEMAND: "Annual demand (plant 1000)"},
    {DEMAND: "Annual demand (2)", COST: "Unit cost (3)", SETUP_COST: "Setup cost [10]"},
    {DEMAND: ("Annual demand (x1000)", 1e-3), SETUP_COST: ("Setup cost (k€)", 1e-3)},
    {DEMAND: ("Jahresbedarf (Tsd. Stk)", 1e-3), SETUP_COST: ("Rüstkosten (TEUR)", 1e-3)},
    {RATE: ("Output per shift (8 h)", 8)},
    {RATE: ("Run rate (pcs per 12 h shift)", 12)},
    {RATE: ("Leistung (Stk/24 h)", 24)},
    {RATE: ("Output per day (7.5 hours)", 7.5)},
    {RATE: "Run rate (pcs/h, line 2)"},
    {RATE: "Run rate (pcs/h at 100%)"},
    {SETUP_TIME: "Setup time (min, 2 people)"},
    {COST: "Unit cost (Q3)"},
]


@pytest.mark.parametrize("changes", SAME, ids=str)
def test_a_number_in_a_header_scales_only_in_listed_forms(tmp_path, changes):
    assert_is_the_plant(read(tmp_path, table(changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({DEMAND: "Demand (4 week average)"}, "'4 weeks'"),
        ({DEMAND: "Annual demand (25 kg)"}, "'25 kg'"),
        ({COST: "Unit cost (100)"}, "'100'"),
        ({RATE: "Run time (min per batch)"}, "batches"),
        ({DEMAND: "Annual demand (cs)", RATE: "Run rate (btl/h)"}, "btl"),
        ({DEMAND: "Jahresbedarf (Ktn)", RATE: "Leistung (Fl/h)"}, "different measures"),
        ({DEMAND: "Annual demand (pcs)", RATE: "Run rate (ibc/h)"}, "ibc"),
        ({PRODUCT: (PRODUCT, ["Cap", "#N/A", "Tub", "Jar", "Pail"])}, "row 3.*not a name"),
        ({PRODUCT: (PRODUCT, ["Cap", "Lid", "#BEZUG!", "Jar", "Pail"])}, "row 4.*not a name"),
    ],
)
def test_what_is_not_certain_is_asked(tmp_path, changes, message):
    with pytest.raises(lw.InputError, match=message):
        read(tmp_path, table(changes))


THOUSANDS, HOURS = {DEMAND: ("Annual demand", 1e-3)}, {SETUP_TIME: ("Setup time", 1 / 60)}


@EITHER_FORMAT
@pytest.mark.parametrize("on_top", [True, False])
@pytest.mark.parametrize(
    ("note", "changes"),
    [
        ("Demand in thousands of units", THOUSANDS),
        ("Plan 2027 - demand in '000", THOUSANDS),
        ("Note: all demand figures are in thousands.", THOUSANDS),
        ("Bedarf in Tsd. Stück", THOUSANDS),
        ("Demande en milliers", THOUSANDS),
        ("Demanda en miles", THOUSANDS),
        ("Demand (000s); setup times in hours", THOUSANDS | HOURS),
        ("All times in hours", HOURS),
        ("Alle Zeiten in Stunden", HOURS),
        ("* in hours", {SETUP_TIME: ("Setup time*", 1 / 60)}),
        ("Setup cost in k€", {SETUP_COST: (SETUP_COST, 1e-3)}),
        ("All times in hours", {}),
        ("Thousand Island line, plant (1000), top 1000 items", {}),
        ("Allow 2 hours for a wash", {}),
    ],
)
def test_a_title_or_footnote_counts(tmp_path, write, on_top, note, changes):
    rows = table(changes)
    plant = read(tmp_path, write([[note], *rows] if on_top else [*rows, [], [note]]))
    assert_is_the_plant(plant)
    assert (note in assumed(plant)) == bool(changes)


@pytest.mark.parametrize("note", ["Figures in thousands", "Plan 2027 ('000)", "Mengen in 1000 Stk"])
def test_a_scale_that_names_no_column_is_asked_about(tmp_path, note):
    with pytest.raises(lw.InputError, match=r"row 1: .* which columns are in 1,000s"):
        read(tmp_path, [[note], *table(THOUSANDS)])


def test_a_note_on_another_column_or_sheet(tmp_path):
    assert_is_the_plant(read(tmp_path, [["Revenue in k€"], *table(Revenue=[5] * 5)]))
    book = as_xlsx(table(THOUSANDS), Notes=[["Source: ERP"], ["Demand is in thousands."]])
    assert_is_the_plant(read(tmp_path, book))


def blocks(*headings, labels=("Jan", "Feb", "Mar")):
    """The block called "!" before its name holds the demand."""
    header, *rows = table({DEMAND: None})
    top = [""] * len(header)
    for heading in headings:
        top += [heading.lstrip("!"), "", ""]
        header += labels
        for row, demand in zip(rows, COLUMNS[DEMAND], strict=True):
            row += [demand / 12 * f for f in (0.5, 1, 1.5)] if heading[:1] == "!" else [70, 80, 95]
    return [top, header, *rows]


@EITHER_FORMAT
@pytest.mark.parametrize(
    "rows",
    [
        blocks("!Forecast", "Closing stock"),
        blocks("Stock", "!Demand", "Production"),
        blocks("Lagerbestand", "!Bedarf"),
        blocks("!Plan", "Inventory"),
        blocks("!", "Stock"),
        blocks("Actual", "!Forecast (pcs)", "Sales (€)"),
        blocks("Stock", "!Forecast", labels=[datetime.date(2027, m, 1) for m in (1, 2, 3)]),
    ],
)
def test_only_the_block_of_demand_is_demand(tmp_path, write, rows):
    plant = read(tmp_path, write(rows))
    assert_is_the_plant(plant)
    assert "Demand is the columns" in assumed(plant)


@pytest.mark.parametrize("rows", [blocks("", "!"), blocks("Sales", "!Forecast")])
def test_blocks_that_cannot_be_told_apart_are_asked_about(tmp_path, rows):
    with pytest.raises(lw.InputError, match="several blocks"):
        read(tmp_path, rows)


def test_min_beside_avg_and_max_is_no_unit(tmp_path):
    columns = {"Setup time min": [5] * 5, "Setup time max": [300] * 5}
    assert_is_the_plant(read(tmp_path, table({SETUP_TIME: "Setup time avg (min)"}, **columns)))


def test_a_time_with_a_column_of_units(tmp_path):
    rows = table({SETUP_TIME: None}, **{"Rüstzeit": [45, 1.5, 30, 2, 75]})
    units = ["Einheit", "MIN", "STD", "min", "h", "min"]
    assert_is_the_plant(read(tmp_path, [[*r, unit] for r, unit in zip(rows, units, strict=True)]))


@pytest.mark.parametrize(
    ("changes", "header"),
    [
        ({RATE: ("Cycle time (s)", (SECONDS * CAVITIES).tolist())}, "Cavities"),
        ({RATE: ("Zykluszeit (s)", (SECONDS * CAVITIES).tolist())}, "Kavitäten"),
        ({RATE: ("unit_run_time [s]", (SECONDS * CAVITIES).tolist())}, "cavities"),
        ({RATE: ("Run rate (shots/h)", scaled(RATE, 1 / CAVITIES))}, "Pieces per shot"),
        ({RATE: ("Cycle time (s/pc)", SECONDS.tolist())}, "Cavities"),
    ],
)
def test_cavities_divide_a_cycle_time_and_nothing_else(tmp_path, changes, header):
    assert_is_the_plant(read(tmp_path, table(changes, **{header: CAVITIES.tolist()})))


IN_CASES = {
    DEMAND: ("Annual demand (cases)", scaled(DEMAND, 1 / PACK)),
    RATE: "Run rate (btl/h)",
    COST: ("Cost per case", scaled(COST, PACK)),
}


@pytest.mark.parametrize(
    "header", ["Units per case", "Bottles/cs", "Pack size", "units_per_pack", "Case qty", "VPE"]
)
def test_a_pack_size_links_two_measures(tmp_path, header):
    plant = read(tmp_path, table(IN_CASES, **{header: PACK.tolist()}))
    assert_is_the_plant(plant)
    assert f"'Run rate (btl/h)' is converted to cases by '{header}'" in assumed(plant)


def test_packs_chain_and_a_missing_size_names_its_row(tmp_path):
    pallets = {**IN_CASES, DEMAND: ("Annual demand (pallets)", scaled(DEMAND, 1 / PACK / 50))}
    sizes = {"Units per case": PACK.tolist(), "Cases per pallet": [50] * 5}
    assert_is_the_plant(read(tmp_path, table(pallets, **sizes)))
    with pytest.raises(lw.InputError, match=r"row 3, column 'Units per case'.*needs a number"):
        read(tmp_path, table(IN_CASES, **{"Units per case": [12, "", 6, 6, 4]}))


WEEKLY = {DEMAND: ("Weekly demand", 1 / 52)}
A_FIFTH = np.array(scaled(DEMAND, 0.2 / 52))


@pytest.mark.parametrize(
    ("changes", "column"),
    [
        (WEEKLY, {"Std dev": A_FIFTH.tolist()}),
        ({}, {"Std dev of weekly demand": A_FIFTH.tolist()}),
        (WEEKLY, {"Weekly demand (std dev)": A_FIFTH.tolist()}),
        (WEEKLY, {"demand_cv": [0.2] * 5}),
        (WEEKLY, {"Forecast error %": [20] * 5}),
        (WEEKLY, {"Prognosefehler": ["20%"] * 5}),
        (WEEKLY, {"MAPE": ["16%"] * 5}),
        (WEEKLY, {"Forecast error (MAPE)": [16] * 5}),
        ({}, {"Weekly MAPE %": [16] * 5}),
        (WEEKLY, {"Std dev": A_FIFTH.tolist(), "MAPE": ["70%"] * 5, "Lead time std": [9] * 5}),
    ],
)
def test_the_spread_of_demand(tmp_path, changes, column):
    plant = read(tmp_path, table(changes, **column))
    week = plant.calendar.length("week", plant.time_unit)
    assert plant.demand_sd * np.sqrt(week) == approx(A_FIFTH)
    assert not plant.lead_time.any()
    assert ("1.25" in assumed(plant)) == ("MAPE" in next(iter(column)))


@pytest.mark.parametrize(
    "header", ["Service level (fill rate)", "Service level % (case fill)", "Servicegrad (Beta)"]
)
def test_a_fill_rate_is_no_service_level(tmp_path, header):
    plant = read(tmp_path, table(**{header: [0.98] * 5, "demand_sd": [500] * 5}))
    assert (plant.fill_rate == 0.98).all()
    assert "service_level" not in plant.given
    assert not read(tmp_path, table(**{header: [0.98] * 5})).has_service_level


@pytest.mark.parametrize(
    ("columns", "needs_it"),
    [
        ({"margin_per_unit": [5, -1, 3, 3, 3]}, {"limits": lw.Limits(caps={"margin": 9})}),
        ({"Shelf life (days)": [90, "long", 9, 9, 9]}, {"shelf_life_share": "1/3"}),
        ({"Std dev": [9] * 5, "Lead time": [14] * 5}, {"service_level": 0.9}),
        ({"Std dev": [9, -3, 9, 9, 9], "Service level": [0.9] * 5}, {"service_level": 0.9}),
    ],
)
def test_a_column_that_does_not_fit_waits_until_it_is_needed(tmp_path, columns, needs_it):
    plant = read(tmp_path, table(**columns))
    assert lw.solve(plant).total_cost == lw.solve(read(tmp_path, table())).total_cost
    assert "Left out" in warned(plant)
    with pytest.raises(lw.InputError, match=r"plant\.dat, row \d, column"):
        lw.solve(plant, **needs_it)


@pytest.mark.parametrize(
    "columns",
    [
        {"Lead time (days)": [14] * 5},
        {"C/O time (min)": [45] * 5, "Shelf life (weeks)": [26] * 5},
        {"service_level": [0.95] * 5},
        {"Std cost (USD)": [1] * 5, "Unit cost (€)": [0] * 5},
        {"Ausschuss": [12, 30, 4, 1, 1], "OEE": ["85%", "n/a", "tbd", "", ""]},
        {"Machine": ["a", "b", "c", "d", "e"], "Cost of capital": [0.1] * 5},
    ],
)
def test_a_table_with_no_units_is_not_stopped_by_later_columns(chiu, columns):
    frame = chiu.to_frame()[
        ["product", "demand_rate", "production_rate", "setup_cost", "holding_cost"]
    ]
    with pytest.warns(lw.InputWarning):
        plant = lw.read(frame.assign(**columns))
    assert lw.solve(plant).total_cost == lw.solve(lw.read(frame)).total_cost


def test_a_typing_error_in_one_of_our_columns_still_stops_the_table(tmp_path):
    for header in ("Purchase price", "scrap_rate", "Reject rate"):
        with pytest.raises(lw.InputError, match=f"row 3, column '{header}'"):
            read(tmp_path, table(**{header: [0.4, "0.1O", 0.3, 0.3, 0.3]}))
    german = {DEMAND: "Jahresbedarf", SETUP_TIME: ("Rüstzeit (min)", [45, "?", 30, 120, 75])}
    with pytest.raises(lw.InputError, match="row 3, column 'Rüstzeit"):
        read(tmp_path, table(german))


def test_fifteen_errors_of_one_kind_are_one_message(tmp_path):
    rows = [[f"P{n}", 100 + n, 50, "tbd", 30, 4, 20] for n in range(15)]
    with pytest.raises(lw.InputError) as caught:
        read(tmp_path, [HEADER, *rows, ["Odd", -5, 50, 9, 30, 4, 20]])
    many, one = caught.value.problems
    assert "row 2, column 'setup_cost': 'tbd' is not a number" in many
    assert many.endswith("row 15 and row 16.")
    assert "row 17, column 'demand_rate [per year]'" in one


def test_an_error_about_a_product_names_its_row(tmp_path):
    plant = read(tmp_path, table({RATE: (RATE, [150, 1, 120, 80, 60])}))
    with pytest.raises(lw.InfeasibleError, match=r"'Lid' \(row 3\) cannot be made"):
        lw.solve(plant)
    with pytest.raises(lw.InputError, match=r"'Tub' \(row 4\), column setup_cost"):
        plant.replace(setup_cost={"Tub": -1})


def test_one_family_in_several_spellings_or_written_once(tmp_path):
    for cells in (["Lids", "lids ", "Pots", "POTS", "Pots"], ["Lids", "", "Pots", "", ""]):
        plant = read(tmp_path, table({HOLDING: HOLDING}, Family=cells))
        assert plant.families == ("Lids", "Lids", "Pots", "Pots", "Pots")
        assert "'Family'" in assumed(plant)
    assert read(tmp_path, table(Family=["Nut", "", "", "", ""])).families[1] == ""
