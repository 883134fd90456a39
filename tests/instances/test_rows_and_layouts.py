"""Totals, headings, hidden rows, lines, and tables that are laid out otherwise."""

import datetime

import numpy as np
import pytest
from sheets import COLUMNS, DEMAND, PRODUCT, as_xlsx, assert_is_the_plant, read, table, warned

import lotwheel as lw
from lotwheel.instances.generator import FAMILIES

HEADER, *ROWS = table()


def summary(name, rows, statistic=np.sum, columns=6):
    figures = statistic([row[1:] for row in rows], axis=0).round(1).tolist()
    return [name, *figures[:columns], *[""] * (6 - columns)]


A, B = ROWS[:2], ROWS[2:]
SUMMARIES = {
    "another language": [*ROWS, summary("Yhteensä", ROWS)],
    "no name": [*ROWS, summary("", ROWS)],
    "only demand": [*ROWS, summary("", ROWS, columns=1)],
    "a stale total": [*ROWS, ["TOTAL:", 999, "", "", "", "", ""]],
    "sum and means": [*ROWS, ["Total", 247200, *summary("", ROWS, np.mean)[2:]]],
    "group rows on top": [summary("Closures", A), *A, summary("Containers", B), *B],
    "sparse groups": [summary("Closures", A, columns=1), *A, summary("Pots", B, columns=1), *B],
    "all on top": [summary("Total", ROWS), summary("Total X", A), *A, summary("Total Y", B), *B],
    "unnamed levels": [*A, summary("Closures", A), *B, summary("Pots", B), summary("Site", ROWS)],
    "a group of one": [*ROWS[:4], summary("Sous-total", ROWS[:4]), B[2], summary("P Total", B[2:])],
    "statistics": [
        *ROWS,
        [],
        *(
            summary(f.__name__.title(), ROWS, f)
            for f in (np.sum, np.mean, np.median, np.max, np.min)
        ),
    ],
    "an unknown word for the mean": [*ROWS, summary("Keskiarvo", ROWS, np.mean)],
    "headings": [["CLOSURES"], *A, [], ["Tubs and jars", ""], *B, ["* estimates"]],
}


@pytest.mark.parametrize("name", SUMMARIES)
def test_summaries_are_left_out(tmp_path, name):
    plant = read(tmp_path, [HEADER, *SUMMARIES[name]])
    assert_is_the_plant(plant)
    assert len(plant.receipt.rows_left_out) == len(list(filter(None, SUMMARIES[name]))) - 5


@pytest.mark.parametrize(
    "name", ["Total Care", "All Purpose", "Sum 41", "Pro Max", "Colgate Total"]
)
@pytest.mark.parametrize("demand", [30_000, 247_200, 7200, 0])
def test_a_name_alone_makes_no_total(tmp_path, name, demand):
    rows = [*ROWS, [name, demand, 900, 310, 40, 5, 20]]
    plant = read(tmp_path, [HEADER, *rows, summary("Total", rows)])
    assert plant.products == (*COLUMNS[PRODUCT], name)


def test_neat_tables_keep_every_row(tmp_path, chiu):
    names = ["Alpha", "Beta", "Gamma", "Delta"]
    rows = [[name, 100 * k, 1000 * k, 10 * k, k, k, k] for k, name in enumerate(names, 1)]
    assert len(read(tmp_path, [HEADER, *rows])) == 4
    frame = chiu.to_frame().assign(product=[*names, "Omega"])
    assert len(lw.read(frame.iloc[[0, 1, 3, 4, 2]])) == 5


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_plants_keep_every_row(family):
    frame = lw.generate(2000, seed=3, family=family).to_frame().iloc[:, :7]
    names = ["".join(chr(97 + int(digit)) for digit in f"{row:04}") for row in range(2000)]
    assert len(lw.read(frame.assign(product=names))) == 2000


def test_a_row_with_no_demand_needs_nothing_else(tmp_path):
    idle = [["Old", 0, 0, "#DIV/0!", "", "tbc", ""], ["Gone", "-", "", "", "", "", ""]]
    plant = read(tmp_path, [HEADER, *ROWS, *idle])
    assert plant.products[-2:] == ("Old", "Gone")
    assert lw.solve(plant).total_cost == lw.solve(read(tmp_path, table())).total_cost


def test_lines(tmp_path):
    rows = [[*HEADER, "Work centre"], *([*r, 10] for r in ROWS), *([*r, 20] for r in ROWS[:2])]
    plant = read(tmp_path, rows)
    assert (plant.line_names, plant.routes.sum(axis=0).tolist()) == (["10", "20"], [5, 2])
    assert_is_the_plant(read(tmp_path, as_xlsx(rows), where={"work centre": 10}))
    assert len(read(tmp_path, rows, where={"line": "20"})) == 2
    with pytest.raises(lw.InputError, match="no product has '30'"):
        read(tmp_path, rows, where={"line": "30"})


def test_headings_that_name_lines(tmp_path):
    rows = [HEADER, ["Line 1"], *ROWS, ["Line 2"], ["Drum", *ROWS[0][1:]]]
    plant = read(tmp_path, rows)
    assert (plant.line_names, plant.routes.sum(axis=0).tolist()) == (["Line 1", "Line 2"], [5, 1])
    assert_is_the_plant(read(tmp_path, rows, where={"section": "line 1"}))


def test_where_takes_any_column_and_skips_the_faults_of_other_rows(tmp_path):
    rows = [[*HEADER, "Status"], *([*r, "Active"] for r in ROWS), ["Old", 5, "?", *"    ", "Obs"]]
    assert_is_the_plant(read(tmp_path, rows, where={"Status": "active"}))


def test_a_second_table_with_other_columns_is_refused(tmp_path):
    with pytest.raises(lw.InputError, match="row 5: a second table"):
        read(tmp_path, [HEADER, *A, [], *(row[::-1] for row in (HEADER, *B))])


@pytest.mark.parametrize("corner", ["product", "", "Parameter"])
@pytest.mark.parametrize("write", [list, as_xlsx])
def test_products_in_columns(tmp_path, corner, write):
    rows = [[corner, *HEADER[1:]], *ROWS, summary("Total", ROWS, columns=1)]
    turned = [["Plant data"], [], *map(list, zip(*rows, strict=True))]
    assert_is_the_plant(read(tmp_path, write(turned)))
    turned[4][2] = "fast"
    with pytest.raises(lw.InputError, match=r"column C, row 'production_rate \[per h\]': 'fast'"):
        read(tmp_path, write(turned))


@pytest.mark.parametrize(
    "rows",
    [
        [
            "Product;Demand;Production;Setup;;Unit cost;Holding rate",
            ";per year;pcs/h;cost;time (min);;% p.a.",
        ],
        [";Market;Machine;;;Money;", ";".join(HEADER)],
        [
            "Item;Annual;Run;Changeover;;Standard;Holding",
            ";demand;rate;cost;time;cost;rate",
            ";pcs;pcs/h;€;min;€;%/yr",
        ],
    ],
)
def test_headers_over_several_rows(tmp_path, rows):
    assert_is_the_plant(read(tmp_path, [*(row.split(";") for row in rows), *ROWS]))


def test_a_group_heading_tells_two_like_columns_apart(tmp_path):
    top = ["", "", "", "In-house", "", "", "", "Supplier", ""]
    plant = read(
        tmp_path, [top, [*HEADER, "Unit cost", "Setup cost"], *([*r, 8, 50] for r in ROWS)]
    )
    assert_is_the_plant(plant)
    assert (plant.supplier_unit_cost[0], plant.supplier_setup_cost[0]) == (8, 50)


MONDAY = datetime.date(2026, 1, 5)
PERIODS = [
    (12, ["Jan-26", "Feb-26", "Mar-26", "Apr-26"]),
    (12, ["Demand 2026-01", "Demand 2026-02", "Demand 2026-03", "Demand 2026-04"]),
    (12, ["Sep", "Okt", "Nov", "Dez"]),
    (12, [datetime.date(2026, month, 1) for month in range(1, 5)]),
    (12, [f"{month}/1/2026" for month in range(1, 5)]),
    (52, ["KW 1", "KW 2", "KW 3", "KW 4"]),
    (52, ["2026-W01", "2026-W02", "2026-W03", "2026-W04"]),
    (52, [MONDAY + datetime.timedelta(weeks=week) for week in range(4)]),
    (4, ["Q1 2026", "Q2 2026", "Q3 2026", "Q4 2026"]),
]


@pytest.mark.parametrize(("a_year", "labels"), PERIODS)
def test_demand_by_period(tmp_path, a_year, labels):
    header, *rows = table({DEMAND: None})
    for row, demand in zip(rows, COLUMNS[DEMAND], strict=True):
        row += [demand / a_year * season for season in (0.5, 1.5, 2)] + ["", demand]
    rows[0][-4:-1] = [rows[0][-4], rows[0][-3] / 2, rows[0][-3] / 2]
    plant = read(tmp_path, as_xlsx([[*header, *labels, "Total"], *rows]))
    assert_is_the_plant(plant)
    assert plant.time_unit == "year"
    assert "empty periods" in warned(plant)
