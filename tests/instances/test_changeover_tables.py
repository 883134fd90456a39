from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

import lotwheel as lw

PLANT = """SKU,Family,Line,Demand [per hour],Rate [per hour],Setup time [min],Setup cost,Holding cost [per hour]
White,Light,L1,1,20,10,5,0.1
Cream,Light,L1,1,20,20,6,0.1
Black,Dark,L1,1,20,30,7,0.1
Resin,Clear,L2,1,20,30,7,0.1
"""  # noqa: E501
MINUTES = [[10, 15, 15], [25, 20, 15], [120, np.inf, 30]]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, plant=PLANT, **options):
        Path("plant.csv").write_text(plant)
        if isinstance(table, str):
            Path("co.csv").write_text(table)
        source = "co.csv" if isinstance(table, str) else table
        return lw.read("plant.csv", changeovers=source, where={"Line": "L1"}, **options)

    return run


@pytest.mark.parametrize(
    "table",
    [
        ",White,Cream,Black\nWhite,,15,15\nCream,25,,15\nBlack,120,x,\n",
        "from/to,Black,white,CREAM\nCream,15,25,-\nBlack,n/a,120,X\nWhite,15,0,15\n",
        "Changeovers in hours\n\n;White;Cream;Black\nWhite;;0,25;0,25\nCream;25 min;;0:15\nBlack;2;x;\n",  # noqa: E501
        ",To,,\nFrom,White,Cream,Black,Average\nWhite,,15,15,15\nCream,25,,15,20\nBlack,120,x,,120\nSee SOP 7\n",  # noqa: E501
        "min,White,Cream,Black,Notes\nWhite,,15,15,rinse\nCream,25,,15,\nBlack,120,x,,wash\n",
        ",Light,Light,Dark\n,White,Cream,Black\nWhite,,15,15\nCream,25,,15\nBlack,120,x,\n",
        "from,to,setup_time\nLight,Light,15\nLight,Dark,15\nDark,Light,120\nCream,White,25\nBlack,Cream,x\n",
        "To SKU,From SKU,Hours\nLight,Light,0.25\nDark,Light,0.25\nWhite,Dark,2\nWhite,Cream,25 min\nCream,Black,x\nResin,White,3\nClear,Dark,1\n",  # noqa: E501
        "Von;Nach;Rüstzeit (min);Line\nLight;Light;15;L1\nLight;Dark;15;\nDark;Light;120;L1\nCream;White;25;L1\nBlack;Cream;verboten;L1\nDark;Light;5;L2\n",  # noqa: E501
        pd.DataFrame(MINUTES, *[["White", "Cream", "Black"]] * 2).iloc[::-1],
    ],
)
def test_the_same_table_as_plants_keep_it(read, table):
    assert read(table).between.time * 60 == pytest.approx(np.array(MINUTES))


def test_an_empty_cell_falls_back_and_the_receipt_says_so(read):
    plant = read("from,to,setup_time,setup_cost\nLight,Dark,45,\nWhite,Black,,90\n")
    assert plant.between.time[:, 2] * 60 == pytest.approx([45, 45, 30])
    assert plant.between.cost[:, 2].tolist() == [90, 7, 7]
    assert plant.receipt.columns[-2].unit == "minutes (as setup_time)"
    assert "2 pairs of products, and forbids 0; 4 fall back" in plant.receipt.notes[-2]


def test_a_cost_table_stands_in_for_the_setup_cost(read):
    plant = PLANT.replace("Setup cost", "Old")
    costs = pd.DataFrame([[1, 2], [3, 4]], *[["Light", "Dark"]] * 2)
    with pytest.warns(lw.InputWarning, match="Old"):
        assert read(None, plant, changeover_costs=costs).between.cost[2].tolist() == [3, 3, 0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (",White,Creem\nWhite,,5\nCream,5,\n", "row 1, column C: 'Creem' .* Did you mean 'Cream'"),
        (
            ",White,Cream\nWhite,,soon\nCream,5,\n",
            "row 2, column 'Cream' .* 'soon' is not a number",
        ),
        ("from,to,setup_time\nWhite,Cream,-5\n", "row 2, column 'setup_time' .* out of range"),
        ("from,to,setup_time\nWhite,Cream,5\nwhite,Cream,6\n", "given again"),
        ("To,White,Cream\nWhite,,5\nCream,6,\n", "'To' can be read either way round"),
        ("from,to,Min,Max\nWhite,Cream,5,9\n", "no column gives the usual setup_time"),
        ("from,to,time,unit\nWhite,Cream,5,h\nCream,White,5,kg\n", "row 3.*'kg', which is no time"),
        ("min,White,Cream\nWhite,,5\nCream,6,\nAll times in hours\n", "says hours, but 'min'"),
        ("from,to,setup_time [days]\nWhite,Cream,5\n", "--hours-per-day"),
        ("from/to (€),White,Cream\nWhite,,5\nCream,5,\n", "--changeover-costs"),
        ("White,Cream\nWhite,,5\nCream,5,0\n", "corner cell"),
        ("," + ",".join(f"P{n}" for n in range(3000)) + "\n", "up to 2,000 products"),
        ("", "holds no changeovers"),
    ],
)
def test_faults_are_named(read, table, message):
    with pytest.raises(lw.InputError, match=message):
        read(table)


def test_one_triangle_is_never_taken_for_the_whole(read):
    table = "min,White,Cream,Black\nWhite,,5,6\nCream,,,7\nBlack,,,\n"
    with pytest.warns(lw.InputWarning, match="only one triangle"):
        assert read(table).between.time[1, 0] * 60 == pytest.approx(10)
    without = PLANT.replace("20,10,5", "20,,5")
    missing = "from 'Cream' to 'White' and 'Black' to 'White'. Only one triangle"
    with pytest.warns(lw.InputWarning), pytest.raises(lw.InputError, match=missing):
        read(table, without)


def test_a_sheet_of_the_workbook_with_time_cells(tmp_path):
    book = Workbook()
    sheet = book.active
    sheet.title = "Changeover matrix"
    for row in ([None, 1, 2], [1, None, timedelta(minutes=90)], [2, timedelta(hours=2), None]):
        sheet.append(row)
    products = book.create_sheet("Data")
    products.append(["sku", "demand [per hour]", "production_rate [per hour]"])
    products.append(["001", 1, 5])
    products.append(["002", 1, 5])
    book.save(path := tmp_path / "plant.xlsx")
    assert lw.solve(lw.read(path)).cycle_time == pytest.approx(3.5 / 0.6)
    assert lw.read(path, changeovers="none").changeovers is None


def test_the_templates_example_works_once_it_is_renamed(cli):
    cli("template", "plant.xlsx")
    assert cli("solve", "plant.xlsx", "--json").json["table_order_cost"] is None
    book = load_workbook("plant.xlsx")
    book["Changeovers example"].title = "Changeovers"
    book.save("plant.xlsx")
    assert "The order is Bracket → Hinge → Handle → Latch" in cli("solve", "plant.xlsx").out


def test_a_report_never_overwrites_the_table(cli, read):
    read(",White,Cream\nWhite,,5\nCream,5,\n")
    line = ("solve", "plant.csv", "--changeovers", "co.csv", "--output", "co.csv")
    assert "never overwritten" in cli(*line, code=2).err
