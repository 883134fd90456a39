"""Changeover tables as plants lay them out: which way round, where, and with which shorthand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sheets import as_csv, as_xlsx, assumed, read, warned

import lotwheel as lw

HEADER = ["SKU", "Description", "Family", "Demand/h", "Run rate/h", "Setup time (min)"]
ROWS = [
    ["A", "Sea salt", "Plain", 1, 20, 11],
    ["B-1", "Unsalted", "Plain", 1, 20, 12],
    ["C", "Satay", "Peanut", 1, 20, 13],
    ["D", "Nut mix", "Peanut", 1, 20, 14],
]
CODES = [row[0] for row in ROWS]
MINUTES = np.array([[11, 10, 30, 30], [10, 12, 30, 30], [120, 120, 13, 15], [120, 120, 15, 14.0]])
BY_FAMILY = [["from/to [min]", "Plain", "Peanut"], ["Plain", 10, 30], ["Peanut", 120, 15]]


def lines(text):
    return [line.split(",") for line in text.split(";")]


def assert_has_the_changeovers(plant, minutes=MINUTES):
    assert plant.between.time * 60 == approx(minutes)


TABLES = {
    "from on top": lines("min,,From,;,,Plain,Peanut;To,Plain,10,120;,Peanut,30,15"),
    "only a label on top": lines(",Previous product,;,Plain,Peanut;Plain,10,120;Peanut,30,15"),
    "only a label at the side": lines(",,Plain,Peanut;Nach,Plain,10,120;,Peanut,30,15"),
    "to before from": lines("to \\ from,Plain,Peanut;Plain,10,120;Peanut,30,15"),
    "arrows": lines("From → To ↓,Plain,Peanut;Plain,10,120;Peanut,30,15"),
    "a split corner": [["To\nFrom", "Plain", "Peanut"], *BY_FAMILY[1:]],
    "to over from": lines("To,Plain,Peanut;From,,;Plain,10,30;Peanut,120,15"),
    "a sentence above": lines("Columns = from;,Plain,Peanut;Plain,10,120;Peanut,30,15"),
    "a sentence below": lines(",Plain,Peanut;Plain,10,120;Peanut,30,15;Read from column to row"),
    "french": lines(",,De,;,,Plain,Peanut;Vers,Plain,10,120;,Peanut,30,15"),
    "a title that is no label": [["Line A"], ["Temps de changement"], *BY_FAMILY],
    "hours below": lines(",Plain,Peanut;Plain,0:10,0.5;Peanut,2,0.25;Note: all times in hours"),
    "a remark below": [*BY_FAMILY, ["Add 2 hours for a swab"]],
    "label rows and columns": lines(
        "min,Code,Plain,Peanut;Allergen no.,,0,7;Colour,,pale,brown;Plain,41,10,30;Peanut,42,120,15"
    ),
    "descriptions": [
        ["min", *(row[1] for row in ROWS)],
        *([row[1], *cells] for row, cells in zip(ROWS, MINUTES.tolist(), strict=True)),
    ],
    "letters": [["from/to [min]", *CODES], *([c, *m] for c, m in zip(CODES, MINUTES, strict=True))],
    "one cell": lines(
        "Pair,Min;A > B-1,10;B-1 - A,10;Plain/Peanut,30;Peanut to Plain,120;C<->D,15"
    ),
    "stars": lines("From,To,Minutes;*,*,10;*,Peanut,30;Peanut,*,120;Peanut,Peanut,15"),
    "blanks": lines("Von,Nach,Minuten;Peanut,Plain,120;C,D,15;D,C,15;,Peanut,30;,,10"),
    "any in a matrix": lines("min,Plain,Other;Plain,10,30;Peanut,120,15"),
    "written once": lines("From,To,Time;Plain,Plain,10;,Peanut,30;Peanut,Plain,120;,Peanut,15"),
    "statistics": lines(
        "Valid from,From,To,Count,Min time,Avg time,Max time,Std;"
        "2026-01-01,Plain,Plain,9,1,10,99,2;,Plain,Peanut,9,1,30,99,2;"
        ",Peanut,Plain,9,1,120,999,2;,Peanut,Peanut,9,1,15,99,2"
    ),
    "units": lines(
        "De,A,Tiempo,Unidad;Plain,Plain,600,s;Plain,Peanut,30,min;Peanut,Plain,2,horas;"
        "Peanut,Peanut,0.25,h"
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_one_table_in_many_layouts(tmp_path, name):
    (tmp_path / "co.csv").write_bytes(as_csv(TABLES[name]))
    assert_has_the_changeovers(read(tmp_path, [HEADER, *ROWS], changeovers=tmp_path / "co.csv"))
    assert_has_the_changeovers(read(tmp_path, as_xlsx([HEADER, *ROWS], Changeovers=TABLES[name])))


def test_a_pivoted_dataframe_with_from_in_its_columns(tmp_path):
    frame = pd.DataFrame(MINUTES.T, pd.Index(CODES, name="to"), pd.Index(CODES, name="from"))
    assert_has_the_changeovers(read(tmp_path, [HEADER, *ROWS], changeovers=frame))


def test_labels_that_contradict_each_other_are_asked_about(tmp_path):
    with pytest.raises(lw.InputError, match="'From' and 'from/to"):
        read(tmp_path, as_xlsx([HEADER, *ROWS], Changeovers=[["", "From"], *BY_FAMILY]))


@pytest.mark.parametrize(
    ("title", "corner"),
    [
        ("CO Matrix", ""),
        ("C-O", "C/O"),
        ("Sheet2", "from/to"),
        ("Fryer", "minutes"),
        ("Reinigung", ""),
        ("Set-up times", ""),
    ],
)
def test_a_sheet_under_any_name(tmp_path, title, corner):
    plant = read(
        tmp_path, as_xlsx([HEADER, *ROWS], **{title: [[corner, "Plain", "Peanut"], *BY_FAMILY[1:]]})
    )
    assert_has_the_changeovers(plant)
    assert f"sheet '{title}'" in assumed(plant)


def test_a_sheet_that_does_not_say_what_it_is_waits_to_be_named(tmp_path):
    sheets = {"Kim": [["", "Plain", "Peanut"], *BY_FAMILY[1:]], "CO matrix old": BY_FAMILY}
    plant = read(tmp_path, as_xlsx([HEADER, *ROWS], **sheets))
    assert plant.changeovers is None
    assert "'Kim' and 'CO matrix old' are not used" in assumed(plant)
    assert_has_the_changeovers(
        read(tmp_path, as_xlsx([HEADER, *ROWS], **sheets), changeovers="kim")
    )
    named = as_xlsx([HEADER, *ROWS], settings=[["changeovers", "Kim"]], **sheets)
    assert_has_the_changeovers(read(tmp_path, named))


def test_the_settings_sheet_cannot_name_another_file(tmp_path):
    (tmp_path / "co.csv").write_bytes(as_csv(BY_FAMILY))
    book = as_xlsx([HEADER, *ROWS], settings=[["changeovers", str(tmp_path / "co.csv")]])
    with pytest.raises(lw.InputError, match="no file or sheet"):
        read(tmp_path, book)


@pytest.mark.parametrize(
    "titles", [("Line 1", "Line 2"), ("CO L21", "CO L2"), ("Changeovers", "L2")]
)
def test_a_sheet_for_each_line(tmp_path, titles):
    other = "Line 21" if "CO L21" in titles else "Line 1"
    rows = [[*HEADER, "Line"], *([*r, other] for r in ROWS), *([*r, "Line 2"] for r in ROWS)]
    wrong = [BY_FAMILY[0], ["Plain", 1, 1], ["Peanut", 1, 1]]
    sheets = dict(zip(titles, (wrong, BY_FAMILY), strict=True))
    assert_has_the_changeovers(read(tmp_path, as_xlsx(rows, **sheets), where={"Line": "Line 2"}))
    (tmp_path / "co.xlsx").write_bytes(as_xlsx([["Read me"]], **sheets))
    plant = read(tmp_path, rows, where={"Line!": other}, changeovers=tmp_path / "co.xlsx")
    assert_has_the_changeovers(plant)


def with_families(*families):
    rows = [[*row[:2], family, *row[3:]] for row, family in zip(ROWS, families, strict=True)]
    return as_xlsx([HEADER, *rows], Changeovers=BY_FAMILY)


@pytest.mark.parametrize(
    "families", [("Plain", "PLAIN", "peanut", "Peanut"), ("Plain", "", "Peanut", "")]
)
def test_families_in_another_case_or_written_once(tmp_path, families):
    assert_has_the_changeovers(read(tmp_path, with_families(*families)))


def test_families_as_headings(tmp_path):
    header, *rows = ([*row[:2], *row[3:]] for row in (HEADER, *ROWS))
    book = as_xlsx([header, ["Plain"], *rows[:2], ["Peanut"], *rows[2:]], Changeovers=BY_FAMILY)
    assert_has_the_changeovers(read(tmp_path, book))


@pytest.mark.parametrize("typo", ["Peanuts", "Paenut", "Pea-nut"])
def test_a_misspelt_family_is_asked_about(tmp_path, typo):
    with pytest.raises(lw.InputError, match=rf"'D' \(row 5\): its family '{typo}'.*If 'Peanut'"):
        read(tmp_path, with_families("Plain", "Plain", "Peanut", typo))


@pytest.mark.parametrize("family", ["Cashew", "", "#N/A"])
def test_a_family_that_is_in_no_row_never_falls_back_in_silence(tmp_path, family):
    plant = read(tmp_path, with_families("Plain", "Plain", "Peanut", family))
    assert "no row for 'D' (row 5)" in warned(plant)
    assert "6 of 12 changeovers are not in" in assumed(plant)


def test_of_two_rules_for_any_product_the_longer_holds(tmp_path):
    rules = lines("from,to,minutes;C,*,90;*,A,40;*,B-1,x;*,*,5")
    plant = read(tmp_path, as_xlsx([HEADER, *ROWS], Changeovers=rules))
    assert plant.between.time[2:, :] * 60 == approx(
        np.array([[90, np.inf, 13, 90], [40, np.inf, 5, 14]])
    )
