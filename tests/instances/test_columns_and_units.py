"""Headers, units and measures as plants write them."""

import numpy as np
import pandas as pd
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
    read,
    table,
    warned,
)

import lotwheel as lw

SECONDS = [3600 / rate for rate in COLUMNS[RATE]]
HOURLY = [400, 300, 400, 300, 400]
KILOS = {DEMAND: "Demand (kg/yr)", RATE: "Run rate (kg/h)", COST: "Cost per kg"}


def headers(text):
    return dict(zip(COLUMNS, text.split(";"), strict=True))


SAME = {
    "french": headers(
        "Référence;Demande annuelle;Cadence (pièces/h);Coût de lancement (€);"
        "Temps de changement (min);Coût unitaire;Taux de possession (% par an)"
    ),
    "spanish": headers(
        "Artículo;Demanda anual (uds);Tasa de producción (uds/hora);Costo de preparación;"
        "Tiempo de cambio (minutos);Coste unitario;Tasa de mantenimiento (% anual)"
    ),
    "german without umlauts": headers(
        "Artikel-Nr.;Bedarf pro Jahr;Stundenleistung;Ruestkosten;Ruestzeit in Min.;"
        "Herstellkosten (EUR/Stk);Lagerkostensatz (%/Jahr)"
    ),
    "german hours": {SETUP_TIME: ("Rüstzeit (Std)", 1 / 60), DEMAND: ("Monatsbedarf", 1 / 12)},
    "erp": headers("Part #;Avg annual usage;UPH;C/O Cost;C/O (min);Std. Cost;Carrying cost %"),
    "symbols": {DEMAND: "D (units/yr)", RATE: "p (units/h)", SETUP_COST: "A", COST: "c"},
    "labels": {DEMAND: "Demand per year (FY26)", COST: "Unit cost (C)", RATE: "Run rate (P) per h"},
    "a year after the name": {DEMAND: "Annual demand 2026"},
    "capitals": {SETUP_TIME: ("SETUP TIME (H)", 1 / 60)},
    "thousands": {DEMAND: ("Demand (1000 pcs/year)", 1e-3)},
    "zeros": {DEMAND: ("Annual demand ('000)", 1e-3)},
    "per 100": {COST: ("Std cost per 100", 100)},
    "per 1,000 pcs": {COST: ("Unit cost ($/1,000 pcs)", 1000)},
    "hours per 1000": {RATE: ("Run time (h/1000 pcs)", [s / 3.6 for s in SECONDS])},
    "seconds a piece": {RATE: ("sec/pc", SECONDS)},
    "minutes and seconds": {RATE: ("Cycle time (mm:ss)", ["0:24", "0:36", "0:30", "0:45", "1:00"])},
    "tonnes and kilos": {**KILOS, DEMAND: ("Annual demand (t)", 1e-3)},
    "pounds": {**KILOS, RATE: ("Run rate (lb/h)", 1 / 0.45359237)},
    "litres": {DEMAND: ("Demand (hl/yr)", 0.01), RATE: "Run rate (l/h)", COST: "Unit cost (€/L)"},
    "cases throughout": {DEMAND: "Demand (cases/yr)", RATE: "Run rate (cases/h)"},
    "mixed cells": {SETUP_TIME: ("Setup", ["45 min", "1.5 h", "0:30", "2h", "1h 15min"])},
    "rates in cells": {RATE: ("Run rate", ["150/h", "100 pcs/h", "2/min", "80 per hour", "60/h"])},
    "percent in cells": {HOLDING: ("Annual carrying cost", ["20%"] * 5)},
    "cost of a minute": {SETUP_COST: ("Changeover cost ($/min)", [h / 60 for h in HOURLY])},
    "labour rate": {SETUP_COST: ("Labour rate", HOURLY)},
    "machine rate in money": {SETUP_COST: ("Machine rate (€/h)", HOURLY)},
}


@pytest.mark.parametrize("name", SAME)
def test_other_ways_to_write_the_plant(tmp_path, name):
    assert_is_the_plant(read(tmp_path, table(SAME[name])))


REFUSED = {
    "litres against kg": ({**KILOS, RATE: "Run rate (litres/h)"}, "counts in l and"),
    "price per case": ({DEMAND: "Demand (pcs/yr)", COST: "Unit cost (per case)"}, "in cases"),
    "an unknown container": ({RATE: "Run rate (totes/h)", DEMAND: "Demand (pcs/yr)"}, "totes"),
    "which of two masses": ({DEMAND: "Demand (t/yr)", RATE: "Run rate (kg/h)"}, "not say which"),
    "cells of another measure": ({**KILOS, DEMAND: ("Demand/yr", ["1 t"] * 4 + ["9 l"])}, "in l "),
    "a bare cell among mixed": ({SETUP_TIME: ("Setup time", ["9 min", "1 h", 3, 4, 5])}, "no unit"),
    "a time as a cost": ({SETUP_COST: ("setup_cost", ["45 min", 1, 2, 3, 4])}, "does not fit"),
    "a range": ({SETUP_TIME: (SETUP_TIME, ["30-45 min", 1, 2, 3, 4])}, "is not a number"),
    "an unclear clock": ({RATE: ("Cycle time", ["0:24"] * 5)}, "h:mm or m:ss"),
    "a slow rate": ({RATE: "Run rate", SETUP_TIME: None}, "'Run rate [per hour]'"),
    "setups of years": ({RATE: ("Rate/year", 4000), SETUP_TIME: "Setup time"}, "take 75 years"),
    "no holding": ({HOLDING: None}, '--set "holding_rate'),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, name):
    changes, message = REFUSED[name]
    with pytest.raises(lw.InputError) as caught:
        read(tmp_path, table(changes))
    assert message in str(caught.value)


def test_units_in_number_formats(tmp_path):
    def edit(sheet):
        for row in range(2, 7):
            for at, code in ((2, '#,##0 "pcs/yr"'), (5, r"0\ \m\i\n"), (7, '0"% p.a."')):
                sheet.cell(row, at).number_format = code
            sheet.cell(row, 4).number_format = '_-* #,##0 "€"_-;-* #,##0 "€"_-'

    rows = table({DEMAND: "Demand", SETUP_TIME: "Setup time", HOLDING: "Holding rate"})
    assert_is_the_plant(read(tmp_path, as_xlsx(rows, edit)))


@pytest.mark.parametrize("mark", ["-", "–", "n/a", "N/A", "none", "#N/A", "0", "0.00"])
def test_no_supplier(tmp_path, mark):
    plant = read(tmp_path, table(**{"Buy price": [5, mark, 4, mark, 9], "MOQ": [9, mark, 9, 9, 9]}))
    assert plant.has_supplier.tolist() == [True, False, True, False, True]
    assert ("price of 0" in warned(plant)) == mark.startswith("0")


def test_a_free_supplier_in_a_dataframe_stays(chiu):
    assert lw.read(chiu.to_frame().assign(supplier_unit_cost=0.0)).has_supplier.all()


def test_prices_for_another_quantity_are_implausible(tmp_path):
    prices = [500, 800, 400, 1300, 990]
    with pytest.raises(lw.InputError, match="per 100"):
        read(tmp_path, table(supplier_unit_cost=prices))
    by_alias = read(tmp_path, table(**{"Buy price": prices}))
    assert "per 100" in warned(by_alias)
    assert not by_alias.has_supplier.any()


def test_a_general_hourly_rate_yields_to_a_setup_cost(tmp_path):
    plant = read(tmp_path, table(**{"Hourly rate": [999] * 5}))
    assert_is_the_plant(plant)
    assert "'Hourly rate': left out" in warned(plant)
    both = read(tmp_path, table(**{"setup_cost_rate [per h]": HOURLY}))
    assert both.cost_per_setup == approx(2 * np.array(COLUMNS[SETUP_COST]))


@pytest.mark.parametrize("column", [{"OEE": [80] * 5}, {"OEE %": [0.8] * 5}, {"TRS": ["80%"] * 5}])
def test_efficiency(tmp_path, column):
    assert_is_the_plant(read(tmp_path, table({RATE: (RATE, 1.25)}, **column)))


def test_what_ifs_move_the_columns_that_plants_record(tmp_path):
    def cost(**columns):
        return lw.solve(read(tmp_path, table(**columns))).total_cost

    plant = read(tmp_path, table(scrap_rate=[0.1] * 5, efficiency=[0.9] * 5))
    less = cost(defect_rate=[0.05] * 5, scrap_fraction=[1] * 5, efficiency=[0.9] * 5)
    for column in ("scrap_rate", "defect_rate"):
        assert lw.sweep(plant, scale={column: [0.5]}).total_cost[0] == approx(less)
    assert lw.sweep(plant, vary={"yield_rate": [0.95]}).total_cost[0] == approx(less)
    same = lw.sweep(plant, scale={"production_rate": [1]}).total_cost[0]
    assert same == approx(lw.solve(plant).total_cost)


def test_scrap_beside_defects_is_not_guessed(tmp_path):
    with pytest.raises(lw.InputError, match="name the column scrap_fraction"):
        read(tmp_path, table(defect_rate=[0.1] * 5, scrap_rate=[0.05] * 5))
    assert read(tmp_path, table(scrap_rate=[0.05] * 5, yield_rate=[0.95] * 5)).scrap_fraction.all()


def test_a_sweep_is_in_the_rows_price_unit(tmp_path):
    plant = read(tmp_path, table({COST: (COST, 100)}, **{"Price unit": [100] * 5}))
    assert_is_the_plant(plant)
    swept = lw.sweep(plant, vary={"unit_cost@Cap": [450]})
    assert swept.total_cost[0] == approx(lw.solve(plant).total_cost)


def test_set_fills_only_what_is_missing(tmp_path):
    rows = table({HOLDING: None, SETUP_TIME: (SETUP_TIME, [45, 90, "", 120, 75])})
    assert_is_the_plant(read(tmp_path, rows, set={"holding_rate": "20%", "setup_time": 30}))
    assert_is_the_plant(read(tmp_path, rows, set={HOLDING: 20, "setup_time": "0.5 h"}))
    assert_is_the_plant(read(tmp_path, table(), set={"holding_cost [per year]": 99}))
    with pytest.raises(lw.InputError, match=r'--set "setup_time=soon": .* not a number'):
        read(tmp_path, rows, set={HOLDING: 20, "setup_time": "soon"})


@pytest.mark.parametrize(
    "header", ["Production date", "Order qty", "Scrap (kg)", "Product line", "Setup code", "Rate"]
)
def test_unrelated_columns_are_left_out(tmp_path, header):
    plant = read(tmp_path, table(**{header: [7, 8, 9, 7, 8]}))
    assert_is_the_plant(plant)
    assert [each.header for each in plant.receipt.columns_left_out] == [header]


@pytest.mark.parametrize("header", ["Rework cost", "MOQ", "Order cost", "Scrap cost"])
def test_a_column_without_effect_is_named(tmp_path, header):
    assert f"'{header}': it has no effect" in warned(read(tmp_path, table(**{header: [2] * 5})))


def test_no_costs_give_the_shortest_cycle(tmp_path):
    plan = lw.solve(read(tmp_path, table({SETUP_COST: None, COST: None, HOLDING: None})))
    assert plan.cycle_time == approx(6 / 4000 / (1 - 0.53))
    assert (plan.total_cost, plan.status) == (0, "optimal")
    assert "EPEI" in plan.summary()


def test_a_dataframe_with_two_header_levels():
    header, *rows = table({SETUP_COST: "Setup|cost", SETUP_TIME: "Setup|time [min]"})
    levels = [(*text.split("|"), "Unnamed: 1_level_1")[:2] for text in header]
    frame = pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(levels))
    assert list(lw.read(frame, hours_per_day=16, days_per_year=250).products) == COLUMNS[PRODUCT]
